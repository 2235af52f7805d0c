"""A reviewer's own loss matrices against the published ones, model by model."""

from pathlib import Path
from typing import Any

import pandas as pd

from mpset.files import read_csv, read_json
from mpset.forecasting.registry import ModelSpec

# The mean absolute difference in loss, as a share of the model's mean loss. See docs/auditing.md.
EXACT, ITERATIVE, NETWORK, STAR_ACROSS_ENGINES = 1e-8, 1e-3, 0.01, 0.05


def tolerance(published: ModelSpec | None, engine: str) -> float:
    """`published` is None for a column that no model was fitted for."""
    if published is None:
        return EXACT
    if published.is_network:
        return NETWORK
    if engine != published.engine:
        return STAR_ACROSS_ENGINES if published.family == "star" else ITERATIVE
    return ITERATIVE if published.family in ("ma", "star", "ets", "arima", "rf") else EXACT


def discrepancy(published: pd.Series, own: pd.Series) -> float:
    """Over the periods of `own`. NaN if it has others, or if only one of the two has a gap."""
    published, own = (column.set_axis(column.index.astype(str)) for column in (published, own))
    same_periods = published.reindex(own.index)
    gaps = (same_periods - own).abs().mask(same_periods.isna() & own.isna(), 0)
    return gaps.mean(skipna=False) / (published.abs().mean() or 1)


def compare_runs(folder: Path, own_folder: Path, config: dict[str, Any]) -> list[str]:
    problems = []
    for name, entry in config["experiments"].items():
        path = own_folder / name / "losses.csv"
        if not path.is_file():
            problems.append(f"{path}: missing")
            continue
        published, own = read_csv(folder / name / "losses.csv", "t"), read_csv(path, "t")
        if set(published) != set(own) or not published.index.equals(own.index):
            problems.append(f"{path}: its models or periods are not the published ones")
            continue
        specs = {model["spec"]["name"]: ModelSpec(**model["spec"]) for model in entry["models"]}
        fitted = read_json(path.with_name("provenance.json")).get("models", [])
        engines = {model["name"]: model["engine"] for model in fitted}
        for model in published.columns:
            engine = engines.get(model, "python")
            gap, allowed = (
                discrepancy(published[model], own[model]),
                tolerance(specs.get(model), engine),
            )
            print(f"compare: {name} {model} ({engine}): differs by {gap:.1e}, {allowed:g} allowed")
            if not gap <= allowed:
                problems.append(f"{path}: {model} differs by {gap:.3g}, over {allowed:g}")
    return problems
