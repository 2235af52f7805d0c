import json
import re
import shutil
from pathlib import Path

import pytest
from pipeline.test_ready_tables import overlapping
from pipeline.test_workflow import Project, sales
from support import ROOT

from mpset import InputError
from mpset.auditing.manifest import write_manifest
from mpset.auditing.publishing import publish
from mpset.files import read_csv, sha256, write_csv

PUBLISHED = Path("results/published")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    selectors = ["mps", "sharp", "bic", "shortlist"]
    evaluation = {"first_origin": 330, "horizon": 2}
    entry = sales("ar1", "ar3", "ma1", selectors=selectors, evaluation=evaluation)
    # Overlapping windows, in which one model skips some cutoffs.
    windows = overlapping()
    windows.assign(up=windows["up"].mask(windows["cutoff"] % 9 == 0)).to_csv(
        folder / "w.csv", index=False
    )
    source = {"forecasts": "w.csv", "missing": "absent"}
    Project(folder, x=entry, z={"source": source, "selectors": ["mps", "shortlist"]}).run()
    publish("mine", folder)
    return folder


@pytest.fixture
def audit(finished, mpset):
    shutil.copytree(finished, ".", dirs_exist_ok=True)
    return lambda *options: mpset("audit", *options)


def alter(path, row, column, factor):
    table = read_csv(path)
    table.loc[row, column] *= factor
    write_csv(table, path)


def cover_up():
    """Bring every hash into line with the altered files."""
    record = json.loads((PUBLISHED / "x/provenance.json").read_text())
    record["sha256"]["losses.csv"] = sha256(PUBLISHED / "x/losses.csv")
    (PUBLISHED / "x/provenance.json").write_text(json.dumps(record))
    write_manifest(PUBLISHED)


def test_an_honest_run_passes_and_publishes_no_series(audit):
    status, printed = audit()
    assert status == 0 and "refit: x: 3 models" in printed
    assert "x shortlist (rerun)" in printed and "z shortlist (rerun)" in printed
    names = {path.name for path in PUBLISHED.rglob("*")}
    assert not {"series.csv", "levels.csv", "forecasts.csv", "blend.csv", "next"} & names
    assert {"shortlist.csv", "delays.csv"} <= names
    config = PUBLISHED / "config.json"
    config.write_text(config.read_text().replace("sales.csv", "elsewhere.csv"))
    cover_up()
    status, printed = audit()
    assert status == 0 and "x skipped" in printed


def test_any_altered_file_is_named(audit):
    for path in [*PUBLISHED.rglob("*.csv"), *PUBLISHED.rglob("*.json")]:
        original = path.read_text()
        path.write_text(re.sub(r"\d", lambda digit: str(9 - int(digit[0])), original, count=1))
        status, printed = audit()
        assert status == 1 and f"{path}: altered" in printed
        path.write_text(original)


@pytest.mark.parametrize(
    ("file", "row", "column", "factor", "message"),
    [
        ("x/losses.csv", 3, "ar3", 1.001, "x/losses.csv: refitted cells of ar3"),
        ("summary.csv", 0, "miscoverage", 0.9, "summary.csv: x mps miscoverage"),
        ("summary.csv", 2, "mean_size", 2, "summary.csv: x bic mean_size"),
        ("summary.csv", 3, "periods", 2, "summary.csv: x shortlist periods"),
        ("z/delays.csv", 10, "delay", 4, "summary.csv: z mps"),
        ("z/sets/shortlist.csv", 3, "t", 2, "shortlist.csv: these are not the sets"),
        ("claims.csv", 0, "value", 0.5, "claims.csv: mps_on_target on x"),
    ],
)
def test_matching_hashes_do_not_hide_a_change(audit, file, row, column, factor, message):
    alter(PUBLISHED / file, row, column, factor)
    cover_up()
    status, printed = audit("--cells", 1000)
    assert status == 1 and message in printed


def test_only_this_versions_results_are_published(audit, monkeypatch):
    monkeypatch.setattr("mpset.__version__", "99")
    with pytest.raises(InputError, match="run the workflow again"):
        publish("mine")
    assert audit("--cells", 0)[0] == 0


def test_comparing_a_reviewers_run(audit):
    assert audit("--compare", "results/mine")[0] == 0
    alter("results/mine/x/losses.csv", 5, "ar1", 1.01)
    status, printed = audit("--compare", "results/mine")
    assert status == 1 and printed.count("FAILED") == 1 and "losses.csv: ar1 differs" in printed


def test_the_published_run_passes(mpset):
    status, printed = mpset("audit", ROOT / PUBLISHED, "--cells", 0)
    assert status == 0, printed
