"""The guarantee and the no-future rule when outcomes are late and models come and go."""

import numpy as np
import pandas as pd
import pytest
from support import random_forecasts, random_losses

from mpset import InputError, ModelPredictionSet, backtest

ALPHA, STEP = 0.2, 0.25


def worst_past(losses):
    return losses.mean().rank(pct=True)


METHODS = {
    "mps": {"lambda_floor": 0, "tau": 15},
    "streaming": {"lambda_floor": 0, "tau": 15, "bootstrap": "streaming"},
    "sharp": {"method": "sharp"},
    "shortlist": {"method": "sharp", "ahead": 3, "tolerance": 0.1},
    "mps ahead": {"lambda_floor": 0, "tau": 15, "ahead": 3, "tolerance": 0.1},
    "perverse": {"method": "sharp", "ranking": worst_past, "tau": 15},
}
EVERY_METHOD = METHODS | {"aci": {"method": "aci"}, "mcs": {"method": "mcs"}}


def worst_surplus(misses):
    """The most by which the misses of any window exceed their target."""
    drift = np.append(0, np.cumsum(np.asarray(misses) - ALPHA))
    return (drift - np.minimum.accumulate(drift)).max()


def with_gaps(table, seed):
    """Models skip periods at random; the last joins late, and the first leaves."""
    absent = np.random.default_rng(seed).random(table.shape) < 0.2
    absent[: len(table) // 2, -1] = absent[-len(table) // 4 :, 0] = True
    absent[:, 1] = False
    return table.mask(absent)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["mps", "streaming", "sharp", "perverse"])
def test_bound_with_random_delays_and_rosters_against_an_adversary(name, seed):
    rng, most_delay = np.random.default_rng(seed), 1 + 3 * seed
    selector = ModelPredictionSet(c=STEP, missing="absent", **METHODS[name])
    selector.fit(random_losses(30, 4).set_axis(range(-30, 0)))
    waiting, by_issue, by_verdict = [], {}, []
    for t in range(300):
        pool = [f"m{i}" for i in range(t // 100, 4 + t // 50)]
        roster = [model for model in pool if rng.random() < 0.8] or pool
        issued = selector.issue(t, candidates=roster)
        assert set() < set(issued) <= set(roster)
        waiting.append((t + rng.integers(most_delay + 1), t, roster, issued))
        for _, period, candidates, members in [entry for entry in waiting if entry[0] == t]:
            # Kind at first, to lower the penalty; then an outsider wins whenever there is one.
            outside = [model for model in candidates if model not in members] if t > 80 else []
            winner = rng.choice(outside or members)
            selector.update({model: float(model != winner) for model in candidates}, period=period)
            by_issue[period] = bool(outside)
            by_verdict.append(bool(outside))
    assert selector.miscoverage == np.mean(by_verdict) > 0.1
    allowed = (1 + STEP * (most_delay + 1)) / STEP
    assert worst_surplus(by_verdict) <= allowed
    in_order = [by_issue[period] for period in sorted(by_issue)]
    assert worst_surplus(in_order) <= allowed + 2 * ALPHA * most_delay


def test_a_delay_really_does_break_the_bound_that_ignores_it():
    selector = ModelPredictionSet(method="sharp", c=STEP, delay=12).fit(np.eye(4)[[1] * 30])
    misses = []
    for t in range(200):
        outside = sorted({0, 1, 2, 3} - set(selector.predict())) if t > 80 else []
        selector.update(1 - np.eye(4)[outside[0] if outside else selector.predict()[0]])
        misses.append(bool(outside))
    assert (1 + STEP) / STEP < worst_surplus(misses) <= (1 + STEP * 13) / STEP


@pytest.mark.parametrize("name", METHODS)
def test_verdicts_follow_the_definition_and_keep_the_bound(name):
    settings, delay = METHODS[name], 2
    ahead, tolerance = settings.get("ahead", 1), settings.get("tolerance", 0)
    losses = random_losses(260, 5) + np.eye(5)[np.arange(260) // 9 % 5]
    sets = backtest(losses, warmup=40, delay=delay, c=STEP, **settings).set_index("t")
    means = losses.rolling(ahead).mean().shift(1 - ahead).dropna().loc[40:]
    covered = [
        row[list(sets["set"][t])].min() <= (1 + tolerance) * row.min()
        for t, row in means.iterrows()
    ]
    assert sets["covered"].dropna().tolist() == covered
    assert sets["best"].dropna().tolist() == means.idxmin(axis=1).tolist()
    assert len(sets) - len(covered) == ahead - 1
    assert worst_surplus(~np.array(covered)) <= (1 + STEP * (delay + ahead)) / STEP


@pytest.mark.parametrize("delay", [0, 1, 5])
@pytest.mark.parametrize("name", EVERY_METHOD)
def test_nothing_unknown_at_a_cutoff_changes_its_set_or_blend(name, delay):
    forecasts, actual = random_forecasts(90, 5, delay)
    forecasts, cutoff = with_gaps(forecasts, delay), 42 + 7 * delay
    other_forecasts, other_actual = forecasts.assign(later=np.nan), actual.copy()
    other_forecasts.loc[cutoff + 1 :] = np.random.default_rng(1).normal(size=(89 - cutoff, 6))
    other_actual.loc[cutoff - delay :] += 9
    other_actual.loc[cutoff] = np.nan
    settings = EVERY_METHOD[name] | {"delay": delay, "missing": "absent", "blend": True}
    before, after = (
        backtest(forecasts=f, actual=y, warmup=40, **settings)
        .set_index("t")
        .drop(columns=["best", "covered"])
        for f, y in ((forecasts, actual), (other_forecasts, other_actual))
    )
    pd.testing.assert_frame_equal(before.loc[:cutoff], after.loc[:cutoff])
    # The last outcome that was known does count.
    other_actual.loc[cutoff - delay - 1] += 9
    moved = backtest(forecasts=other_forecasts, actual=other_actual, warmup=40, **settings)
    assert moved.set_index("t")["blend"][cutoff] != before["blend"][cutoff]


@pytest.mark.parametrize("seed", range(4))
def test_uneven_cutoffs_set_the_delay_themselves(seed):
    rng = np.random.default_rng(seed)
    forecasts, actual = random_forecasts(80, 4, seed)
    times = np.sort(rng.choice(np.arange(10, 130), 80, replace=False))
    table = forecasts.assign(ds=times, cutoff=times - 4, y=actual)
    cutoff = table["cutoff"][60]
    changed = table.assign(y=actual.mask(times > cutoff, 7))
    before, after = (
        backtest(rows, warmup=30, method="sharp", horizon=4, blend=True).set_index("t")
        for rows in (table, changed)
    )
    shown = ["alpha", "set", "blend"]
    pd.testing.assert_frame_equal(before.loc[: times[60], shown], after.loc[: times[60], shown])
    changed = table.assign(y=actual.mask(times == times[times <= cutoff][-1], 7))
    moved = backtest(changed, warmup=30, method="sharp", horizon=4, blend=True).set_index("t")
    assert moved["blend"][times[60]] != before["blend"][times[60]]


@pytest.mark.parametrize("name", EVERY_METHOD)
def test_an_absent_model_is_in_no_set_and_a_good_newcomer_is_found(name):
    losses = with_gaps(random_losses(200, 5) + 1, 3)
    losses["m4"] -= 1.1
    sets = backtest(losses, warmup=40, missing="absent", **EVERY_METHOD[name]).set_index("t")
    assert all(losses.loc[t, list(members)].notna().all() for t, members in sets["set"].items())
    if name != "perverse":
        since = sets.loc[losses["m4"].dropna().index[8:], "set"]
        assert all("m4" in members for members in since)


@pytest.mark.parametrize("settings", [{}, {"ahead": 5, "tolerance": 0.1}])
def test_skipping_the_hard_periods_neither_helps_nor_hurts(settings):
    rng = np.random.default_rng(0)
    hard = np.arange(1200) % 4 < 2
    losses = pd.DataFrame(rng.gamma(4, size=(1200, 4)) * np.where(hard, 20, 1)[:, None])
    losses.loc[hard, 0] = losses.loc[~hard, 1] = np.nan
    selector = ModelPredictionSet(method="sharp", missing="absent", **settings).fit(losses[:400])
    chances = []
    for t in range(400, 1200):
        selector.update(losses.iloc[t])
        if t % 10 == 0:
            chances.append(selector.explain(candidates=range(4))["chance"])
    mean = np.mean(chances, axis=0)
    assert mean[:2] == pytest.approx([mean[2:].mean()] * 2, abs=0.09)


@pytest.mark.parametrize("settings", [{"method": "sharp"}, {"method": "sharp", "ahead": 4}, {}])
@pytest.mark.parametrize("copies", [2, 7, 19])
def test_identical_models_are_in_or_out_together(settings, copies):
    base = random_losses(120, 3)
    twins = base.join(pd.concat([base["m1"].rename(f"twin{i}") for i in range(copies)], axis=1))
    group = {"m1", *twins.columns[3:]}
    sets = backtest(twins, warmup=30, **settings)["set"]
    assert {len(group & set(members)) for members in sets} <= {0, len(group)}
    assert (backtest(twins * 0, warmup=30, **settings)["size"] == twins.shape[1]).all()


def test_a_tolerance_lets_one_model_stand_for_its_like():
    rng = np.random.default_rng(0)
    regime = np.arange(500) // 3 % 2 * rng.random(500)
    losses = pd.DataFrame(1 + 0.05 * rng.random((500, 6))).add(regime, axis=0)
    losses[5] += 1
    alike, exact = (
        backtest(losses, warmup=100, method="sharp", ahead=10, tolerance=t) for t in (0.1, 0)
    )
    assert (alike["size"] == 1).all() and alike["covered"].mean() == 1
    assert exact["size"].mean() > 3 and not any(5 in members for members in alike["set"])


def test_the_shortlist_ignores_the_scale_of_the_losses():
    losses = with_gaps(random_losses(120, 5), 0)
    settings = {"method": "sharp", "ahead": 5, "tolerance": 0.1, "missing": "absent"}
    tables = [backtest(losses * 2.0**power, warmup=40, **settings) for power in (0, -900, 900)]
    assert tables[0].equals(tables[1]) and tables[0].equals(tables[2])


def test_a_tolerance_needs_losses_that_are_not_negative():
    losses = random_losses(50)
    with pytest.raises(InputError, match=r"'m0' in period 0 is -0\.36.*at least 0"):
        backtest(losses - 1, warmup=20, tolerance=0.1)
    with pytest.raises(InputError, match="qlike can be negative"):
        ModelPredictionSet(loss="qlike", tolerance=0.1)
    selector = ModelPredictionSet(method="sharp", tolerance=0.1).fit(losses)
    with pytest.raises(InputError, match="a loss is -1"):
        selector.update([1, -1, 1, 1])
    assert backtest(losses - 1, warmup=20, method="sharp", ahead=3)["covered"].count() == 28


def test_a_window_waits_for_a_late_outcome_but_not_for_ever():
    forecasts, actual = random_forecasts(60, 3)
    actual[[40, 57]] = np.nan
    sets = backtest(forecasts=forecasts, actual=actual, warmup=30, ahead=3).set_index("t")
    assert sets.index[sets["covered"].isna()].tolist() == [55, 56, 57, 58, 59]
    losses = forecasts.sub(actual, axis=0) ** 2
    assert sets["best"][39] == losses.loc[[39, 41]].mean().idxmin()
