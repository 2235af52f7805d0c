"""The compiled parts of sharp and the shortlist, against plain versions of their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpset import ModelPredictionSet
from mpset.losses import Scoring, named_loss
from mpset.selection.hardness import fair_means
from mpset.selection.kernels import replays
from mpset.selection.kernels.cover import cover_gains

seeds = st.integers(0, 2**32 - 1)


def shares(losses):
    wins = losses == losses.min(axis=-1, keepdims=True)
    return wins / wins.sum(axis=-1, keepdims=True)


def as_chances(counts):
    counts = counts + 1 / counts.shape[-1]
    return counts / counts.sum(axis=-1, keepdims=True)


def reweighted(weights, experts, wins):
    posterior = weights * (experts @ wins)
    return 0.85 * weights + 0.15 * (0.999 * posterior / posterior.sum() + 0.001 / len(weights))


def plain_chances(forecasts, actual, loss):
    """Sharp's chances for the last row of forecasts, as docs/method.md describes them."""
    models = forecasts.shape[1]
    wins, errors = np.zeros((1, models)), []
    loss_weights, weights = np.full(6, 1 / 6), np.full(13, 1 / 13)
    volatility, model_errors = np.zeros(2), np.zeros(models)
    for t, row in enumerate(forecasts):
        ages = np.arange(len(wins))
        counts = [0.5 ** (ages / life) @ wins for life in (4, 16, 64, 256, 1024)]
        loss_experts = as_chances(np.array([*counts, (wins[1:] @ wins[0]) @ wins[:-1]]))
        skill = (model_errors.min() / model_errors) ** 4 if t else np.ones(models)
        centres = np.array([np.median(row), skill @ row / skill.sum()])
        experts = [loss_weights @ loss_experts]
        for life in (25, 100, 400) if t else ():
            for scaled, centre in np.ndindex(2, 2):
                past = np.array(errors)[:, scaled, centre] * (volatility[centre] if scaled else 1)
                outcomes = centres[centre] + past + volatility[centre] * np.c_[[-0.5, 0, 0.5]]
                won = shares(loss(outcomes[..., None], row)).mean(axis=0)
                experts.append(as_chances(0.5 ** (np.arange(t) / life) @ won))
        if t == len(actual):
            return weights @ np.array(experts)
        winners = shares(loss(actual[t], row))
        weights = reweighted(weights, np.array(experts), winners) if t else weights
        loss_weights = reweighted(loss_weights, loss_experts, winners)
        wins, error = np.vstack([winners, wins]), actual[t] - centres
        errors.insert(0, [error, error / (volatility if t else np.abs(error))])
        volatility += max(1 / (t + 1), 1 - 0.5 ** (1 / 8)) * (np.abs(error) - volatility)
        model_errors += max(1 / (t + 1), 1 - 0.5**0.02) * (np.abs(actual[t] - row) - model_errors)


@pytest.mark.parametrize("name", ["squared", "absolute", "pinball:0.8", "qlike"])
@pytest.mark.parametrize("own_function", [False, True])
def test_chances_are_those_of_the_plain_version(name, own_function):
    rng, loss = np.random.default_rng(0), named_loss(name)
    forecasts, actual = 8 + rng.normal(size=(41, 5)), 8 + rng.normal(size=40)
    forecasts[:, 4] = forecasts[:, 2]
    selector = ModelPredictionSet(method="sharp", loss=loss if own_function else name)
    selector.fit(forecasts=forecasts[:-1], actual=actual)
    chances = selector.explain(forecasts[-1])["chance"]
    assert chances.tolist() == pytest.approx(plain_chances(forecasts, actual, loss), rel=1e-9)


@given(seeds, st.integers(1, 7), st.sampled_from(["squared", "absolute", "pinball:0.25"]))
def test_wins_from_sorted_forecasts_are_those_from_losses_even_with_ties(seed, models, name):
    rng = np.random.default_rng(seed)
    ascending = np.sort(rng.integers(0, 5, models)).astype(float)
    outcomes, weights = rng.integers(-4, 24, (4, 3, 9)) / 4, rng.random((2, 9))
    counted = replays.count_wins(outcomes, ascending, Scoring(name).borders(ascending), weights)
    won = shares(named_loss(name)(outcomes[..., None], ascending)).mean(axis=1)
    assert counted == pytest.approx(np.einsum("ha,kam->hkm", weights, won))


@given(seeds, st.integers(1, 9))
def test_the_spread_is_the_upper_median_distance_from_each_centre(seed, models):
    forecasts = np.random.default_rng(seed).normal(size=models)
    anchor = replays.anchor_of(forecasts, forecasts.argsort(), np.ones(models), np.ones(2), 4, True)
    assert anchor[0] == pytest.approx([np.median(forecasts), forecasts.mean()])
    distances = np.sort(np.abs(forecasts[:, None] - anchor[0]), axis=0)[models // 2]
    assert anchor[2] == pytest.approx(np.where(distances > 0, distances, 1))


@given(seeds)
def test_cover_gains_are_greedy(seed):
    covers = left = np.random.default_rng(seed).random((30, 6)) < 0.25
    gains = np.zeros(6)
    while left.any():
        pick = left.sum(axis=0).argmax()
        gains[pick], left = left[:, pick].sum() / 30, left[~left[:, pick]]
    assert cover_gains(covers).tolist() == gains.tolist()


@given(seeds)
def test_fair_means_recover_the_means_that_gaps_hide(seed):
    rng = np.random.default_rng(seed)
    whole = np.outer(rng.lognormal(size=20), rng.uniform(1, 3, 4))
    absent = rng.random(whole.shape) < 0.3
    absent[:, 0] = absent[:3] = False
    assert fair_means(np.where(absent, np.nan, whole)) == pytest.approx(whole.mean(axis=0), 1e-3)
