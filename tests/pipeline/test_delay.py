"""Late outcomes and the coming periods, for a series that the pipeline forecasts itself."""

import numpy as np
import pandas as pd
import pytest
from pipeline.jobs import Run

from mpset import InputError, backtest
from mpset.auditing.recount import recount

Y = 50 + np.random.default_rng(0).normal(size=121).cumsum()


def run(y=Y, folder="out", top=None, **entry):
    pd.DataFrame({"date": pd.date_range("2024-01-01", periods=len(y)), "y": y}).to_csv(
        "y.csv", index=False
    )
    entry = {"source": {"file": "y.csv"}, "models": ["ar1", "ar3", "ar1_poly1"], "n": 70} | entry
    return Run(entry, folder, **top or {})


@pytest.mark.parametrize(
    ("horizon", "period", "stated", "delay"),
    [(3, 1, 0, 2), (1, 3, 0, 0), (2, 3, 0, 1), (4, 3, 0, 1), (5, 3, 0, 2), (2, 1, 4, 4)],
)
def test_no_selector_sees_past_its_origin(horizon, period, stated, delay):
    entry = {"evaluation": {"horizon": horizon, "period": period}, "delay": stated}
    entry |= {"selectors": ["mps", "sharp", "aic", "cv"], "tau": 5}
    before, after = (
        run(**entry),
        run(np.where(np.arange(1, 122) > 90, 3 * Y[::-1], Y), "b", **entry),
    )
    assert before.x.total_delay == delay
    last_unaffected = 90 + horizon + period - 1
    for selector in entry["selectors"]:
        sets, changed = (each.sets(selector).set_index("t") for each in (before, after))
        columns = ["set", "alpha", "lambda"]
        assert sets.loc[:last_unaffected, columns].equals(changed.loc[:last_unaffected, columns])
    losses = before.table("losses")
    expected = backtest(losses, warmup=len(losses.loc[:70]), tau=5, delay=delay)
    assert before.sets("mps")[["t", "set"]].equals(expected[["t", "set"]])
    coming = before.coming("mps")["awaited"]
    assert [it["period"] for it in coming[:2]] == [losses.index[-1] + period * i for i in (1, 2)][
        : len(coming)
    ]


def test_a_longer_delay_holds_back_the_scores_too():
    prompt, late = (run(folder=f"d{d}", delay=d, selectors=["aic"]).sets("aic") for d in (0, 4))
    assert late["set"][4:].tolist() == prompt["set"][:-4].tolist() != prompt["set"][4:].tolist()


def test_the_coming_sets_and_blends_are_those_that_a_later_run_scores():
    entry = {"prepare": {"log": True, "difference": 1}, "evaluation": {"horizon": 3}}
    entry |= {"selectors": ["sharp", "mps"]}
    later, now = run(folder="later", **entry), run(Y[:-3], **entry)
    for selector in entry["selectors"]:
        coming = now.coming(selector)
        awaited = coming.pop("awaited")
        assert [tuple(it["set"]) for it in awaited] == later.sets(selector)["set"][-3:].tolist()
        assert coming == awaited[-1] and coming["uses_forecasts"] == (selector == "sharp")
        assert (coming["period"], coming["date"], coming["step"]) == (120, "2024-04-30", 3)
    blends = later.table("blend")["blend"]
    assert blends.index.tolist() == later.sets("sharp")["t"].tolist()
    assert [it["blend"] for it in awaited] == blends[-3:].tolist()
    assert coming["forecasts"] == later.table("forecasts").loc[120].to_dict()
    assert coming["original_scale"]["blend"] == pytest.approx(Y[-4] * np.exp(blends[-3:].sum()))
    assert sum(coming["weights"].values()) == pytest.approx(1)
    assert {row["model"]: row["weight"] for row in coming["models"]} == coming["weights"]
    assert now.table("forecasts").equals(later.table("forecasts").iloc[:-3])


def test_the_blend_can_be_turned_off():
    off = run(selectors=["sharp"], top={"selection": {"blend": False}})
    coming = off.coming("sharp")
    assert off.table("blend").empty and coming["blend"] is coming["weights"] is None
    assert len(coming["forecasts"]) == 3


def test_the_most_specific_ahead_and_tolerance_win():
    selection = {"ahead": 3, "tolerance": 0.05, "mcs": {"ahead": 2}, "shortlist": {"ahead": 9}}
    selectors = ["mps", "mcs", "bic", "shortlist"]
    done = run(selectors=selectors, shortlist={"tolerance": 0.2}, top={"selection": selection})
    summary = done.table("summary", "selector")
    assert summary["ahead"].tolist() == [3, 2, 3, 9]
    assert summary["tolerance"].tolist() == [0.05, 0.05, 0.05, 0.2]
    assert (summary["periods"] == 51 - summary["ahead"] + 1).all()
    for name, row in summary.iterrows():
        files = done.folder / "losses.csv", done.folder / f"sets/{name}.csv"
        counted = recount(*files, int(row["ahead"]), row["tolerance"])
        assert counted == pytest.approx(row[list(counted)].to_dict())
    with pytest.raises(InputError, match="shortlist looks 28 periods ahead, but only 21 follow n"):
        run(selectors=["shortlist"], n=100)
