import re

import pytest
import yaml
from support import ROOT

from mpset import InputError
from mpset.forecasting import r_bridge
from mpset.forecasting.registry import FAMILIES
from mpset.pipeline.config import load_config
from mpset.pipeline.preflight import check_local_data
from mpset.pipeline.schema import SCHEMA_PATH


def load(top=None, **changes):
    entry = {"source": {"file": "sales.csv"}, "models": ["ar1", "tar"]} | changes
    content = {"engine": "python", "experiments": {"x": entry}} | (top or {})
    config = load_config(content, ROOT / "config/examples/mine.yaml")
    check_local_data(config)
    return config


def arima(**params):
    return {"models": ["ar1", {"name": "arima"} | params]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modles": []}, "experiments.x.modles: unknown key. Did you mean 'models'?"),
        (
            {"top": {"selection": {"alhpa": 0.1}}},
            "selection.alhpa: unknown key. Did you mean 'alpha'?",
        ),
        ({"top": {"selection": {"mps": {"c": 2}}}}, "settings of mps: c must be"),
        ({"top": {"run": "published"}}, "choose another name"),
        ({"top": {"run": "../up"}}, "run: '../up' does not match"),
        ({"models": ["ar1", "lstn"]}, "unknown model 'lstn'. Did you mean 'lstm'?"),
        ({"models": ["ar1", {"name": "lstm", "epoch": 3}]}, "Did you mean 'epochs'?"),
        ({"models": ["ar1", {"name": "rf", "trees": 0}]}, "rf: trees must be"),
        ({"models": ["ar1", "ar1"]}, "'ar1' is taken"),
        ({"models": ["ar1", "ar20"]}, "ar20 needs evaluation.first_origin of at least 42"),
        ({"models": ["ar1", {"class": "sklearn.svm:SVR"}]}, "use `family: sklearn`"),
        (arima(order=[1, 1, 0], trend="c"), "arima: change order, seasonal_order or trend"),
        (arima(seasonal_order=[1, 0, 0, 1]), "periodicity must be greater than 1"),
        (arima(order=[7, 0, 0], seasonal_order=[1, 0, 0, 7]), "in both the seasonal and non-"),
        ({"prepare": {"partial": "drop"}}, "only with prepare.resample"),
        ({"selectors": ["aic"]}, "aic compares only AR and MA"),
        ({"evaluation": {"loss": "absolut"}}, "Did you mean 'absolute'?"),
        ({"n": 420}, "n is 420, but must be from 31 to 419"),
        ({"n": 100, "tau": 80}, "lower tau to at most 70"),
        ({"prepare": {"column": "unit"}}, "Did you mean 'units'?"),
        ({"prepare": {"start": "03/04/2024"}}, "prepare.start"),
        ({"source": {"file": "a.csv", "losses": "b.csv"}}, "exactly one of"),
        ({"source": {"losses": "losses.csv"}}, "models does not apply"),
    ],
)
def test_mistakes_name_the_key_and_the_fix(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(**changes)


@pytest.mark.parametrize(
    ("engine", "installed", "expected"),
    [
        ("auto", ["R", "TSA", "tsDyn"], ["python", "r"]),
        ("auto", ["R", "TSA"], ["python", "python"]),
        ("python", ["R", "TSA", "tsDyn"], ["python", "python"]),
        ("r", ["R", "TSA"], ["r", "r"]),
        ("r", ["R"], "R lacks TSA: run `make r`"),
        ("r", [], "rpy2 and R do not load"),
    ],
)
def test_choice_of_engine(monkeypatch, engine, installed, expected):
    monkeypatch.setattr(r_bridge, "available", lambda *_: dict.fromkeys(installed, "1"))
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            load({"engine": engine})
    else:
        config = load({"engine": engine})
        assert [model.spec.engine for model in config.experiments["x"].models] == expected
        assert len(config.notes) == (engine == "auto")


def test_a_delay_that_the_models_do_not_share_gets_a_note():
    assert load(delay=2, evaluation={"horizon": 3}).notes == []
    assert "set evaluation.horizon to 3" in load(delay=2).notes[0]


def test_the_manual_names_every_key_and_family():
    def keys(node):
        for key, value in node.items() if isinstance(node, dict) else ():
            yield from value if key == "properties" else ()
            yield from keys(value)

    manual = set(re.findall(r"`(\w+)", (ROOT / "config/README.md").read_text()))
    assert {*keys(yaml.safe_load(SCHEMA_PATH.read_text())), *FAMILIES} - manual == set()
