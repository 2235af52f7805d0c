from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd
import pytest
from mcs import twins
from support import random_forecasts, random_losses

from mpset import ModelPredictionSet, backtest, model_confidence_set
from mpset.datasets.designs import design_losses
from mpset.reporting.claims import winning_streak

ROWS, MODELS, WARMUP = 700, 5, 100


def hostile_streams():
    rng = np.random.default_rng(1)
    noise, t = rng.random((ROWS, MODELS)), np.arange(ROWS)
    outlier = noise.copy()
    outlier[150, 2] = 1e300
    return {
        "rotating": 1 - np.eye(MODELS)[t % MODELS],
        "slowly rotating": noise - np.eye(MODELS)[t // 120 % MODELS],
        "ties": (noise < 0.7).astype(float),
        "constant": np.tile([2.0, 1, 1, 3, 2], (ROWS, 1)),
        "all equal": np.zeros((ROWS, MODELS)),
        "tiny": noise * 1e-310,
        "huge": noise * 1e299,
        "outlier": outlier,
    }


def worst_past(losses):
    return losses.mean().rank(pct=True)


# Settings, the surplus of misses allowed, and whether that holds on every window or from the start.
GUARANTEES = {
    "mps": ({}, 6, False),
    "mps as in the paper": ({"bootstrap": "cran", "block_length": "ar"}, 6, False),
    "mps with a floor": ({"lambda_floor": 0}, 6, True),
    "streaming": ({"bootstrap": "streaming", "lambda_floor": 0, "statistic": "range"}, 6, True),
    "sharp": ({"method": "sharp"}, 21, True),
    "sharp on a window": ({"method": "sharp", "ranking": "mcs", "window": 40}, 21, True),
    "a perverse ranking": ({"method": "sharp", "ranking": worst_past}, 21, True),
    "aci": ({"method": "aci", "c": 0.05}, 5, False),
}


def surplus(misses, every_window):
    drift = np.append(0, np.cumsum(np.asarray(misses) - 0.2))
    return (drift - np.minimum.accumulate(drift) * every_window).max()


@pytest.mark.parametrize("stream", hostile_streams())
@pytest.mark.parametrize("name", GUARANTEES)
def test_upper_bound_on_hostile_streams(name, stream):
    settings, allowed, every_window = GUARANTEES[name]
    losses = hostile_streams()[stream]
    sets = backtest(losses, warmup=WARMUP, **settings)
    misses = [
        row[list(s)].min() > row.min() for row, s in zip(losses[WARMUP:], sets["set"], strict=True)
    ]
    assert (sets["covered"] == 1 - np.array(misses)).all()
    assert sets["size"].min() >= 1 and sets["alpha"].between(0, 1).all()
    assert surplus(misses, every_window) <= allowed


@pytest.mark.parametrize("name", GUARANTEES)
def test_upper_bound_against_an_adversary_who_sees_the_set(name):
    settings, allowed, every_window = GUARANTEES[name]
    selector = ModelPredictionSet(**settings).fit(random_losses(WARMUP, MODELS).to_numpy())
    misses = []
    for t in range(900):
        outside = sorted(set(range(MODELS)) - set(selector.predict()))
        winner = outside[t % len(outside)] if outside and t > 300 else selector.predict()[0]
        misses.append(winner in outside)
        selector.update(1 - np.eye(MODELS)[winner])
    assert selector.miscoverage == np.mean(misses) > 0.1
    assert surplus(misses, every_window) <= allowed


@pytest.mark.parametrize("scale", [0, 1e-160, 1, 1e140])
def test_upper_bound_with_misleading_forecasts(scale):
    forecasts, actual = random_forecasts(500)
    actual[300:] = forecasts["m0"][300:]
    sets = backtest(forecasts=forecasts * scale, actual=actual * scale, warmup=50, method="sharp")
    assert sets["size"].min() >= 1
    assert surplus(1 - sets["covered"], every_window=True) <= 21


def test_sharp_recovers_from_a_winning_streak_and_the_papers_rule_does_not():
    def worst_window(method):
        return (
            1
            - backtest(winning_streak(), warmup=200, method=method)["covered"]
            .rolling(100)
            .mean()
            .min()
        )

    assert worst_window("sharp") <= 0.41 < 0.8 < worst_window("mps")


@pytest.mark.parametrize(
    ("target", "lambda_max", "c"),
    [("1/5", 2000, "1/5"), ("13/100", 2000, "1/5"), ("1/5", 20, "1/4")],
)
def test_calibration_is_algorithm_1(target, lambda_max, c):
    losses, target, c = random_losses(220, 5).to_numpy(), Fraction(target), Fraction(c)
    pvalues_at = cache(
        lambda t: model_confidence_set(losses[:t], n_boot=100, block_length=3).pvalues.to_numpy()
    )
    alphas, penalties, sets = zip(
        *twins.algorithm_1(losses, pvalues_at, 60, 20, target, lambda_max, c), strict=True
    )
    table = backtest(
        losses, warmup=60, tau=20, alpha=float(target), lambda_max=lambda_max, c=float(c)
    )
    assert table["alpha"].tolist() == [float(alpha) for alpha in alphas]
    assert table["lambda"].tolist() == pytest.approx(
        [float(penalty) for penalty in penalties], abs=1e-8
    )
    assert [set(members) for members in table["set"]] == list(sets)
    assert table["alpha"].nunique() > 3


def test_sets_are_nested_and_complete_at_level_zero():
    losses = random_losses(300, 8) + np.eye(8)[7]
    tables = [backtest(losses, warmup=50, method="mcs", alpha=a)["set"] for a in (0.05, 0.3, 0.9)]
    assert all(set(a) >= set(b) >= set(c) > set() for a, b, c in zip(*tables, strict=True))
    result = model_confidence_set(losses)
    assert result.pvalues["m7"] == 0 and len(result.included(0)) == 8


@pytest.mark.parametrize("name", GUARANTEES)
def test_no_set_sees_its_own_or_a_later_outcome(name):
    forecasts, actual = random_forecasts()
    later_forecasts, later_actual = forecasts.copy(), actual.copy()
    later_forecasts.loc[201:] *= -7
    later_actual.loc[200:] *= -3
    before, after = (
        backtest(forecasts=f, actual=y, warmup=100, **GUARANTEES[name][0]).set_index("t")[
            ["alpha", "lambda", "set"]
        ]
        for f, y in ((forecasts, actual), (later_forecasts, later_actual))
    )
    pd.testing.assert_frame_equal(before.loc[:200], after.loc[:200])
    assert not before.equals(after)


def test_sharp_gains_only_where_there_is_something_to_predict():
    noise = backtest(design_losses("a", 3000, 5), warmup=500, method="sharp")
    assert noise["size"].mean() == pytest.approx(8, abs=0.25)
    forecasts, actual = random_forecasts(800, 10)
    mps, sharp = (
        backtest(forecasts=forecasts, actual=actual, warmup=200, method=m) for m in ("mps", "sharp")
    )
    assert sharp["size"].mean() < mps["size"].mean() / 2
    assert sharp["covered"].mean() >= 0.79


def test_chances_follow_the_users_loss():
    actual = np.random.default_rng(0).normal(size=400)
    forecasts = np.tile([-1.0, 1.0], (400, 1))

    def chance_of_the_high_forecast(loss):
        selector = ModelPredictionSet(method="sharp", loss=loss).fit(
            forecasts=forecasts, actual=actual
        )
        chances = selector.explain([0.0, 2.0])["chance"]
        assert chances.sum() == pytest.approx(1)
        return chances[1]

    assert chance_of_the_high_forecast("pinball:0.1") < 0.35
    assert chance_of_the_high_forecast(lambda y, f: np.maximum(9 * (y - f), f - y)) > 0.65
