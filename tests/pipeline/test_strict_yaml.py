import subprocess
import sys

import pytest
from support import ROOT

from mpset import InputError
from mpset.pipeline.config import read_config

DESIGN = "experiments:\n  x: {source: {design: a, length: 60}, selectors: [mps]}\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", name="c.yaml"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return read_config(tmp_path / name)

    return from_text


def test_numbers_and_text(read):
    content = read("a: [1e-3, 1E3, -2.5e2, .5e1, '1e-3', 1e, e5]\nwhere: {x: 01, y: [NO, 2]}")
    assert repr(content["a"]) == "[0.001, 1000, -250.0, 5.0, '1e-3', '1e', 'e5']"
    assert content["where"] == {"x": "01", "y": ["NO", "2"]}
    assert read("a: é", "utf-8-sig") == {"a": "é"}
    assert read('{\n\t"a": 1e-3\n}', name="c.json") == {"a": 0.001}


def test_a_merged_key_may_be_overridden(read):
    assert read("a: &base {n: 1, m: 2}\nb: {<<: *base, n: 3}")["b"] == {"n": 3, "m": 2}


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        ("x:\n  models: [a]\n  n: 1\n  models: [b]", "utf-8", "'models'.* lines 2 and 4"),
        ("x: [{lags: 1, 'lags': 2}]", "utf-8", "'lags' is given twice, on line 1"),
        ("a: é", "cp1252", "save this file as UTF-8"),
        ("a: 1", "utf-16", "save this file as UTF-8"),
        ("a: [1", "utf-8", "(?s)not valid YAML.*at line 1"),
        ("a: 2021-13-01", "utf-8", "not valid YAML"),
        ("", "utf-8", "mapping of keys"),
    ],
)
def test_refusals(read, text, encoding, message):
    with pytest.raises(InputError, match=message):
        read(text, encoding)


def test_plain_snakemake_is_as_strict_and_takes_overrides(tmp_path):
    def dry_run(text):
        (tmp_path / "c.yaml").write_text(text)
        command = [sys.executable, "-m", "snakemake", "-n", "-s", ROOT / "Snakefile"]
        command += ["--configfile", "c.yaml", "--config", "run=other"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    status, printed = dry_run(DESIGN + "selection: {alpha: 1e-1}\nrun: mine")
    assert status == 0 and "results/other/x/losses.csv" in printed, printed
    status, printed = dry_run(DESIGN + DESIGN)
    assert status != 0 and "lines 1 and 3" in printed
