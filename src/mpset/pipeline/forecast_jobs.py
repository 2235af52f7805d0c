"""The jobs of workflow/rules/forecasts.smk."""

import logging
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from mpset.errors import InputError
from mpset.files import read_csv, read_json, write_csv, write_json
from mpset.forecasting import r_bridge
from mpset.forecasting.criteria import holdout_scores, information_scores
from mpset.forecasting.registry import ModelSpec
from mpset.forecasting.rolling import Schedule, rolling_forecasts
from mpset.losses import evaluate_loss, resolve_loss
from mpset.pipeline.provenance import hashes, software
from mpset.pipeline.sizing import sizes_for_length

logger = logging.getLogger(__name__)

_FAILURE_COLUMNS = ["model", "origin", "fallback", "failure"]


def fit(
    series: str,
    forecasts: str,
    record: str,
    model: dict[str, Any],
    schedule: dict[str, Any],
    seed_key: list[Any],
    fallback: str,
    share: list[int],
    untracked: SimpleNamespace,
) -> None:
    spec, plan, y = ModelSpec(**model), Schedule(**schedule), read_csv(series, "t")["y"]
    sizes_for_length(len(y), untracked.sizing)
    fits, key = plan.share(len(y), *share), (*seed_key, spec.name)
    logger.info("%s: %d fits, engine %s", spec.name, len(fits), spec.engine)
    write_csv(rolling_forecasts(spec.build(), y, plan, fits, key, fallback), forecasts)
    made_by = software()
    if spec.engine == "r":
        made_by["versions"] |= r_bridge.versions(*filter(None, [spec.built_in.r_package]))
    write_json(model | {"seed_key": key, "fallback": fallback} | made_by, record)


def join_fits(
    parts: list[str],
    records: list[str],
    source: str,
    forecasts: str,
    failures: str,
    record: str,
    max_failed_share: float,
) -> None:
    models: dict[str, dict[str, Any]] = {}
    tables = []
    for part, about in zip(parts, map(read_json, records), strict=True):
        made_by = {key: about.pop(key) for key in ("commit", "versions")}
        model = models.setdefault(about["name"], about | {"made_by": []})
        if len(table := read_csv(part, text=("failure",))):
            tables.append(table.assign(model=about["name"], fallback=about["fallback"]))
            model["made_by"] += [] if made_by in model["made_by"] else [made_by]
    rows = pd.concat(tables)
    failed = rows.dropna(subset="failure").drop_duplicates(["model", "origin"])[_FAILURE_COLUMNS]
    origins = rows["origin"].nunique()
    for name, cases in failed.groupby("model"):
        logger.warning("%s: the fallback stood in at %d of %d origins", name, len(cases), origins)
        if len(cases) / origins > max_failed_share:
            first = cases.iloc[0]
            raise InputError(
                f"{name} failed at {len(cases)} of {origins} origins, above max_failed_share "
                f"({max_failed_share}). First, at origin {first['origin']}: {first['failure']}. "
                "Every case is in that model's files under fits/. Raising the share refits nothing."
            )
    write_csv(rows.pivot(index="t", columns="model", values="forecast")[list(models)], forecasts)
    write_csv(failed, failures)
    summary = {"models": list(models.values()), "failed_fits": failed.to_dict("records")}
    write_json(read_json(source) | summary, record)


def loss_matrix(y: pd.Series, forecasts: pd.DataFrame, loss: str, period: int = 1) -> pd.DataFrame:
    """A period of several observations has their mean loss, and the last one's t."""
    values = evaluate_loss(
        resolve_loss(loss), y.loc[forecasts.index].to_numpy(), forecasts.to_numpy()
    )
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0]
        raise InputError(
            f"the {loss} loss of {forecasts.columns[column]} at t = {forecasts.index[row]} is "
            f"{values[row, column]}; its forecast was {forecasts.iloc[row, column]}"
        )
    means = values.reshape(-1, period, values.shape[1]).mean(axis=1)
    return pd.DataFrame(means, forecasts.index[period - 1 :: period], forecasts.columns)


def score(
    series: str,
    forecasts: str,
    record: str,
    losses: str,
    provenance: str,
    loss: str,
    schedule: dict[str, Any] | None,
) -> None:
    y, period = read_csv(series, "t")["y"], schedule["period"] if schedule else 1
    write_csv(loss_matrix(y, read_csv(forecasts, "t"), loss, period), losses)
    scoring = {"schedule": schedule, "loss": loss, "sha256": hashes(series, forecasts, losses)}
    write_json(read_json(record) | scoring | software(), provenance)


def score_criterion(
    series: str,
    scores: str,
    model_identities: list[dict[str, Any]],
    schedule: dict[str, Any],
    criterion: str,
    cv: dict[str, Any],
) -> None:
    """Each row is labelled with the period that it chooses for."""
    y, plan = read_csv(series, "t")["y"], Schedule(**schedule)
    specs = [replace(ModelSpec(**identity), engine="python") for identity in model_identities]
    models: list[Any] = [spec.build() for spec in specs]
    rows = {}
    for origin in plan.origins(len(y)):
        train = plan.visible(y, origin)
        rows[origin + plan.steps] = (
            holdout_scores(models, train, **cv)
            if criterion == "cv"
            else information_scores(models, train, criterion)
        )
    table = pd.DataFrame(rows, index=[spec.name for spec in specs]).T
    write_csv(table.rename_axis("t"), scores)
