"""Data and paths that tests in several folders use."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from mpset.forecasting import r_bridge
from mpset.pipeline.schema import validated
from mpset.pipeline.sources import series_in

ROOT = Path(__file__).parents[1]


def reference(name):
    return pd.read_csv(ROOT / "tests/reference" / f"{name}.csv")


def paper_config():
    return yaml.safe_load((ROOT / "config/config.yaml").read_text())


@cache
def real_series(name, start=None, end=None):
    """Prepared as the paper's config says, from the raw file if that is at hand."""
    entry = validated(paper_config())["experiments"][name]
    folders = (ROOT / "data", Path(os.environ.get("MPSET_DATA_MIRROR", ROOT / "data")))
    files = [folder / entry["source"]["save_as"] for folder in folders]
    if not any(file.exists() for file in files):
        pytest.skip(f"{files[0].name} is not in data/ or MPSET_DATA_MIRROR")
    steps = entry["prepare"] | ({"start": start, "end": end, "fingerprint": {}} if start else {})
    return series_in(next(filter(Path.exists, files)), entry["source"], steps).series["y"]


def need_r(*packages):
    if problem := r_bridge.missing_parts(*packages):
        if not packages and os.environ.get("MPSET_TESTS_NEED_R"):
            pytest.fail(problem)
        pytest.skip(problem)


def random_losses(rows=200, models=4, seed=0):
    values = np.random.default_rng(seed).random((rows, models)) + 0.03 * np.arange(models)
    return pd.DataFrame(values, columns=[f"m{i}" for i in range(models)])


def random_forecasts(rows=300, models=6, seed=0):
    rng = np.random.default_rng(seed)
    forecasts = rng.normal(size=(rows, models)) * np.geomspace(0.05, 0.6, models)
    return pd.DataFrame(forecasts).add_prefix("m"), pd.Series(rng.normal(size=rows), name="y")
