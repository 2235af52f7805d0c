"""What `update` does about each ordinary accident."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mpset import ModelPredictionSet

SHARP = ("--method", "sharp", "--warmup", "20")
RELEASE_1 = Path(__file__).parent / "release_1"


def day(table, number):
    return table[table["ds"] == pd.Timestamp("2022-01-01") + pd.Timedelta(days=number)]


def before(table, number):
    return table[table["ds"] < pd.Timestamp("2022-01-01") + pd.Timedelta(days=number)]


def test_models_come_and_go(job, sales):
    table = sales()
    job.select(table[:50], *SHARP)
    added = job.update(table[:53].assign(e=table["a"][51:] + 0.1))
    assert added.status == 0 and added.only["counted"] == 3
    assert added.events() == {"model_added": ["e"], "missing": ["e"]}
    gone = job.update(table[53:54].drop(columns="a"))
    assert gone.events() == {"model_gone": ["a", "e"]}
    assert {row["model"] for row in gone.only["models"]} == {"b", "c", "d"}
    assert job.update(table[54:55]).events() == {"model_back": ["a"]}


@pytest.mark.parametrize(
    ("at_select", "at_update", "counted", "noted"),
    [
        ("", "", 3, True),
        ("", "--missing drop", 2, False),
        ("--missing drop", "", 2, False),
        ("--missing absent", "--strict", 3, False),
        ("", "--strict", None, False),
        ("", "--missing error", None, False),
        ("--missing error", "", None, False),
    ],
)
def test_a_missing_value(job, sales, at_select, at_update, counted, noted):
    table = sales()
    job.select(table[:50], *at_select.split())
    table.loc[51, "b"] = np.nan
    run = job.update(table[50:53], *at_update.split())
    if counted is None:
        assert run.status == 2 and "--missing absent" in run.printed
    else:
        assert (run.only["counted"], "missing" in run.events()) == (counted, noted)


def test_a_revised_outcome_keeps_what_was_counted(job, sales):
    table = sales()
    for state in ("s", "unrevised"):
        job.select(table[:50], *SHARP, state=state)
    expected = job.update(table, state="unrevised").only
    table.loc[45, "y"] += 5
    run = job.update(table)
    assert run.events() == {"revised": ["2022-02-15"]}
    assert run.only | {"events": []} == expected
    assert job.update(table).events() == {}


@pytest.mark.parametrize("delay", ["0", "2"])
def test_a_backfilled_day_is_judged_by_the_set_printed_for_it(job, sales, delay):
    table = sales()
    printed = job.select(table[:50], *SHARP, "--delay", delay).only["upcoming"][0]["set"]
    table.loc[50, "y"] = table.loc[50, min(set("abcd") - set(printed))]
    skipped = job.update(table[51:52])
    assert skipped.events() == {"gap": ["2022-02-21"]}
    filled = job.update(table[:52])
    assert filled.events() == {"backfilled": ["2022-02-20"]}
    was, now = skipped.only["score"], filled.only["score"]
    assert (was["periods"], now["periods"]) == (31, 32)
    assert now["mean_size"] * 32 == pytest.approx(was["mean_size"] * 31 + len(printed))
    assert now["miscoverage"] * 32 == pytest.approx(was["miscoverage"] * 31 + 1)
    assert job.update(table[:52]).only["score"] == now


def test_a_far_date_is_questioned(job, sales):
    table = sales()
    typo = table[50:51].assign(ds=pd.Timestamp("2042-02-20"))
    for run in (job.select(pd.concat([table[:50], typo]), *SHARP), job.update(typo)):
        assert run.status == 3 and run.events() == {"far_future": ["2042-02-20"]}
        assert "--allow-gap" in run.printed
    real = job.update(table)
    assert (real.status, real.events(), real.only["score"]["periods"]) == (0, {}, 40)
    assert job.update(typo, "--allow-gap").only["counted"] == 1


def test_a_night_between_intraday_periods_is_not_far(job, sales):
    table = sales().assign(ds=pd.date_range("2022-01-03 09:00", periods=60, freq="5min"))
    job.select(table[:59])
    run = job.update(table[59:].assign(ds=pd.Timestamp("2022-01-04 09:00")))
    assert (run.status, run.only["counted"]) == (0, 1)


def test_a_vanished_series_is_kept_and_may_return_much_later(job, sales):
    table = sales("north", "South/East", rows=130)
    job.select(before(table, 40), *SHARP)
    run = job.update(before(table, 129).query("unique_id == 'north'"))
    assert run.status == 0 and run.events("South/East") == {"vanished": []}
    back = job.update(day(table, 129))
    assert back.status == 0 and back.results["South/East"]["counted"] == 1
    everyone = job.update(day(table, 129).assign(ds=pd.Timestamp("2042-01-01")))
    assert everyone.status == 3 and not any(r["counted"] for r in everyone.results.values())


@pytest.mark.parametrize("flags", ["--method sharp", "--delay 2 --tau 5", "--ahead 2 --tau 4"])
def test_a_new_or_short_series_loses_no_period(job, sales, flags):
    table, flags = sales("old", "short", "new", rows=36), ["--warmup", "10", *flags.split()]
    starts = table["unique_id"].map({"old": 0, "short": 17, "new": 21})
    table = table[table["ds"].dt.day_of_year > starts]

    def night(number):
        return pd.concat([day(table, number - 1), day(table, number).assign(y=np.nan)])

    first = job.select(pd.concat([before(table, 19), night(20)]), *flags)
    assert first.status == 0 and first.events("short") == {"warming_up": ["4 of 10"]}
    assert job.update(night(21)).events("new") == {"new_series": [], "warming_up": ["1 of 10"]}
    assert len([ModelPredictionSet.load(file) for file in Path("s").iterdir()]) == 3
    for number in range(22, 36):
        nightly = job.update(night(number)).results
    whole = job.select(pd.concat([before(table, 34), night(35)]), *flags, state=None).results
    assert nightly.keys() == whole.keys() == {"old", "short", "new"}
    for name, result in whole.items():
        assert nightly[name]["models"] == result["models"]
        assert nightly[name]["score"] == next(iter(result["scores"].values()))


def test_a_bad_cell_or_a_damaged_state_blocks_no_other_series(job, sales):
    table = sales("first", "second", "third")
    job.select(before(table, 50), *SHARP)
    Path("s/first.mpset").write_bytes(job.saved()["first.mpset"][:900])
    saved, night = job.saved(), day(table, 50).astype({"b": object})
    night.loc[night["unique_id"] == "second", "b"] = "oops"
    assert job.update(night, "--strict").status == 2 and job.saved() == saved
    run = job.update(night)
    assert run.status == 3 and list(run.results) == ["third"]
    assert "restore it from a backup" in run.events("first")["failed"][0]
    assert "row 3" in run.events("second")["failed"][0]
    assert [name for name, now in job.saved().items() if now != saved[name]] == ["third.mpset"]
    Path("s/first.mpset").unlink()
    counts = {name: r["counted"] for name, r in job.update(before(table, 51)).results.items()}
    assert counts == {"first": 51, "second": 1, "third": 0}


@pytest.mark.parametrize(
    "accident",
    [
        lambda table: day(table, 51),
        lambda table: day(table, 50).assign(e=50.0),
        lambda table: day(table, 50)[:1],
        lambda table: day(table, 49).assign(y=0.0),
        lambda table: pd.concat([day(table, 50), day(table, 50)[:1].assign(unique_id="new")]),
    ],
)
def test_strict_fails_and_saves_nothing(job, sales, accident):
    table = sales("north", "south")
    job.select(before(table, 50))
    saved = job.saved()
    run = job.update(accident(table), "--strict")
    assert (run.status, run.json, job.saved()) == (2, None, saved)
    assert "without --strict" in run.printed
    assert job.update(day(table, 50), "--strict").status == 0


def test_a_long_growing_file_and_a_users_warning_make_no_raw_warning(job, sales, monkeypatch):
    code = (
        "import warnings\ndef loss(y, f):\n    warnings.warn('mind\\nthis')\n    return abs(y - f)"
    )
    Path("warning_loss.py").write_text(code)
    monkeypatch.syspath_prepend(".")
    table, own = sales(rows=1102), ("--loss", "warning_loss:loss")
    job.select(table[:-1], "--method", "aci", "--warmup", "1090", *own)
    assert "--loss module:function" in job.update(table).printed
    run = job.update(table, *own)
    assert run.json["notes"] == ["mind this"] and "Warning" not in run.printed
    assert run.only["counted"] == 1


def test_a_folder_of_the_last_release_continues_to_the_same_sets(job):
    shutil.copytree(RELEASE_1 / "states", "s")
    table = pd.read_csv(RELEASE_1 / "table.csv")
    # These states do not know the horizon, and learn it from the first update that gives it.
    first = job.update(table[table["ds"] <= 100], "--horizon", "1")
    second = job.update(table[table["ds"] > 100])
    for old in json.loads((RELEASE_1 / "continued.json").read_text())["results"]:
        new = second.results[old["series"]]
        assert first.results[old["series"]]["counted"] + new["counted"] == old.pop("counted")
        new["models"] = [{key: row[key] for key in old["models"][0]} for row in new["models"]]
        assert {key: new[key] for key in old} == old


def test_a_selector_from_the_library_keeps_its_numbered_models(job):
    losses = np.random.default_rng(0).random((52, 3))
    ModelPredictionSet(method="sharp").fit(losses[:50]).save("s")
    run = job.update(pd.DataFrame(losses[50:]).assign(t=[50, 51]))
    assert (run.events(), run.only["counted"]) == ({}, 2)
    assert sorted(row["model"] for row in run.only["models"]) == [0, 1, 2]


def test_a_model_in_other_case_is_the_same_unless_both_are_there(job, sales):
    table = sales().rename(columns={"a": "last_week"})
    job.select(table[:50])
    assert job.update(table[:51].rename(columns={"last_week": "Last Week"})).events() == {}
    assert job.update(table[51:52].assign(B=49.0)).events() == {"model_added": ["B"]}


def test_an_awaited_row_may_come_back_with_its_outcome_alone(job, sales):
    table = sales(rows=52)
    tonight = table[50:].assign(y=[table["y"][50], None])
    for state in ("s", "whole"):
        job.select(table[:51].assign(y=table["y"][:50]), *SHARP, state=state)
    expected = job.update(tonight, state="whole").only
    tonight.loc[50, [*"abcd"]] = None
    run = job.update(tonight)
    assert (run.events(), run.only["counted"]) == ({}, 1)
    assert run.only | {"table": None} == expected | {"table": None}


def test_a_state_whose_months_were_counted_as_text_goes_on(job):
    months = pd.date_range("2018-01-01", periods=36, freq="MS").strftime("%Y %b").rename("month")
    losses = pd.DataFrame(np.random.default_rng(0).random((36, 3)), months, [*"abc"])
    ModelPredictionSet(method="sharp").fit(losses[:24]).save("s")
    run = job.update(losses.reset_index())
    assert (run.only["counted"], run.only["skipped"]) == (12, 24)
