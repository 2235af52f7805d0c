"""TAR and STAR in R against Python, at every origin of the paper's VIX and on VIX 2006-2010.

Needs `make r` and the VIX file. R's output goes to standard error.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from mpset.forecasting.registry import parse_model
from mpset.forecasting.smooth_transition import SmoothTransition
from mpset.pipeline.schema import validated
from mpset.pipeline.sources import load_series

VIX = validated(yaml.safe_load(Path("config/config.yaml").read_text()))["experiments"]["vix"]
CRISIS = VIX["prepare"] | {"start": "2006", "end": "2010", "fingerprint": {}}


def compare(train: pd.Series) -> dict[str, float]:
    row = {"largest change": train.abs().max()}
    for engine in ("python", "r"):
        tar, star = (replace(parse_model(name), engine=engine).build() for name in ("tar", "star"))
        tar.fit(train, 0)
        row[f"tar {engine}"] = tar.forecast(train, 1)[0]
        try:
            star.fit(train, len(train))
        except Exception:
            continue
        row[f"star {engine}"] = star.forecast(train, 1)[0]
        row[f"K {engine}"] = len(star.transitions.parts)
    if row.get("K r", 1) > 1:
        same_size = SmoothTransition(row["K r"], significance=None)
        same_size.fit(train, 0)
        row["sse ratio"] = (same_size.residuals(train) ** 2).sum() / (
            star.residuals(train) ** 2
        ).sum()
    return row


def report(title: str, prepare: dict, step: int) -> None:
    y = load_series(VIX["source"], prepare, 0).series["y"]
    table = pd.DataFrame([compare(y.iloc[:origin]) for origin in range(30, len(y), step)])
    fitted = table.dropna(subset="star r")
    gaps, linear = (fitted["star r"] - fitted["star python"]).abs(), fitted["K r"] == 1
    figures = {
        "origins": len(table),
        "largest TAR gap": (table["tar r"] - table["tar python"]).abs().max(),
        "STAR errors in R": len(table) - len(fitted),
        "STAR errors in Python": (~np.isfinite(table["star python"])).sum(),
        "linear in R": linear.sum(),
        "other linearity decision": (linear != (fitted["K python"] == 1)).sum(),
        "largest gap where linear": gaps[linear].max(),
        "nonlinear in R": (~linear).sum(),
        "of those, same K": (fitted["K r"] == fitted["K python"])[~linear].sum(),
        "of those, SSE within 1% at R's K": (fitted["sse ratio"] <= 1.01).sum(),
        "median gap where nonlinear": gaps[~linear].median(),
        "largest forecast over largest change, Python": (
            table["star python"].abs() / table["largest change"]
        ).max(),
    }
    print(title, *(f"  {name}: {value:.4g}" for name, value in figures.items()), sep="\n")


def report_python_alone(prepare: dict) -> None:
    y, star, sizes = load_series(VIX["source"], prepare, 0).series["y"], SmoothTransition(), []
    for train in (y.iloc[:origin] for origin in range(30, len(y))):
        star.fit(train, 0)
        sizes.append(abs(star.forecast(train, 1)[0]) / train.abs().max())
    print(f"Python at all {len(sizes)} origins: at most {np.max(sizes):.2f} of the largest change")


if __name__ == "__main__":
    report("VIX 2020-2025", VIX["prepare"], 1)
    report("VIX 2006-2010", CRISIS, 25)
    report_python_alone(CRISIS)
