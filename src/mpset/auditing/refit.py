"""A random sample of the published cells, computed again from the raw data."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpset.auditing.comparison import discrepancy, tolerance
from mpset.files import read_csv
from mpset.forecasting import r_bridge
from mpset.forecasting.registry import ModelSpec
from mpset.forecasting.rolling import Schedule, rolling_forecasts
from mpset.pipeline.experiment import Experiment
from mpset.pipeline.forecast_jobs import loss_matrix
from mpset.pipeline.ready import load_ready
from mpset.pipeline.sources import load_series, raw_file


def _refitted(
    experiment: Experiment, spec: ModelSpec, y: pd.Series, fits: list[range], fallback: str
) -> pd.Series:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    plan = Schedule(**experiment.schedule or {})
    key = experiment.seed, experiment.name, spec.name
    made = rolling_forecasts(spec.build(), y, plan, fits, key, fallback)
    return loss_matrix(y, made[["forecast"]], experiment.loss, plan.period)["forecast"]


def _missing_tool(spec: ModelSpec) -> str | None:
    if absent := spec.missing_module():
        return f"{absent} is not installed"
    packages = filter(None, [spec.built_in.r_package])
    return r_bridge.missing_parts(*packages) if spec.engine == "r" else None


def _sampled_losses(
    experiment: Experiment, cells: int, generator: np.random.Generator, fallback: str
) -> dict[str, pd.Series]:
    if experiment.kind == "forecasts":
        print(f"refit: {experiment.name} skipped: its forecasts were made elsewhere")
        return {}
    if experiment.schedule is None:
        return dict(load_ready(experiment.source, experiment.loss, experiment.data_seed).losses())
    y = load_series(experiment.source, experiment.prepare, experiment.data_seed).series["y"]
    fits, columns = Schedule(**experiment.schedule).fits(len(y)), {}
    for spec in (model.spec for model in experiment.models):
        chosen = [fits[i] for i in sorted(generator.permutation(len(fits))[:cells])]
        if reason := _missing_tool(spec):
            print(f"refit: {experiment.name} {spec.name} skipped: {reason}")
        elif spec.is_network:
            # TensorFlow can crash when one process compiles several networks.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                job = pool.submit(_refitted, experiment, spec, y, chosen, fallback)
                columns[spec.name] = job.result()
        else:
            columns[spec.name] = _refitted(experiment, spec, y, chosen, fallback)
    return columns


def check_cells(folder: Path, config: dict[str, Any], cells: int, seed: int) -> list[str]:
    print(f"refit: {cells} cells of each model, chosen with --seed {seed}")
    problems, generator = [], np.random.default_rng(seed)
    for name in config["experiments"] if cells else []:
        experiment, path = Experiment.from_record(config, name), folder / name / "losses.csv"
        raw = raw_file(experiment.source)
        if not experiment.source.keys() & {"design", "bundled"} and not (raw and raw.exists()):
            print(f"refit: {name} skipped: its raw data is not in data/ or MPSET_DATA_MIRROR")
            continue
        published, specs = read_csv(path, "t"), {m.spec.name: m.spec for m in experiment.models}
        gaps = {}
        for model, own in _sampled_losses(experiment, cells, generator, config["fallback"]).items():
            spec = specs.get(model)
            gaps[model] = discrepancy(published[model], own)
            if not gaps[model] <= tolerance(spec, spec.engine if spec else "python"):
                problems.append(f"{path}: refitted cells of {model} differ by {gaps[model]:.3g}")
        if gaps:
            print(f"refit: {name}: {len(gaps)} models, largest difference {max(gaps.values()):.1e}")
    return problems
