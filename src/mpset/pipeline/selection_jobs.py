"""The jobs of workflow/rules/selection.smk."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpset.evaluation.baselines import best_fixed_set, coin, least_score
from mpset.evaluation.metrics import moving_measures, summarise
from mpset.evaluation.r_comparison import compare_with_r
from mpset.files import read_csv, write_csv, write_json
from mpset.library.backtesting import replay
from mpset.library.selector import ModelPredictionSet
from mpset.library.sets_table import membership, read_sets, write_sets
from mpset.losses import evaluate_loss, resolve_loss
from mpset.pipeline.compile_cache import load_kernels
from mpset.pipeline.experiment import live_settings
from mpset.pipeline.sizing import sizes_of

logger = logging.getLogger(__name__)


@dataclass
class Scored:
    """An experiment's losses, with the forecasts and outcomes behind them where it has those."""

    losses: pd.DataFrame
    forecasts: pd.DataFrame | None = None
    actual: pd.Series | None = None

    @classmethod
    def read(cls, losses: str, series: str | None = None, forecasts: str | None = None) -> "Scored":
        if series is None or forecasts is None:
            return cls(read_csv(losses, "t"))
        made = read_csv(forecasts, "t")
        return cls(read_csv(losses, "t"), made, read_csv(series, "t")["y"].loc[made.index])

    def run(
        self, selector: str, settings: dict[str, Any], sizing: dict[str, Any]
    ) -> tuple[pd.DataFrame, ModelPredictionSet]:
        """The sets table, and the selector after the last period."""
        sizes = sizes_of(self.losses, sizing)
        online = ModelPredictionSet(tau=sizes.tau, **live_settings(settings))
        if self.informs(selector):
            return replay(online, sizes.warmup, None, self.forecasts, self.actual), online
        return replay(online, sizes.warmup, self.losses), online

    def informs(self, selector: str) -> bool:
        return selector == "sharp" and self.forecasts is not None

    def summary(self, selector: str, sets: pd.DataFrame, loss: str) -> dict[str, Any]:
        row = summarise(sets, self.losses) | {"average_forecast_loss": np.nan}
        if self.forecasts is not None and self.actual is not None:
            members = membership(sets, list(self.losses))
            average = self.forecasts.loc[sets["t"]].to_numpy().mean(axis=1, where=members)
            outcomes = self.actual.loc[sets["t"]].to_numpy()
            losses = evaluate_loss(resolve_loss(loss), outcomes, average[:, None])
            row["average_forecast_loss"] = losses.mean()
        return {"selector": selector} | row | {"uses_forecasts": int(self.informs(selector))}


def read_all_sets(paths: list[str]) -> dict[str, pd.DataFrame]:
    return {Path(path).stem: read_sets(path) for path in paths}


def select(
    sets: str,
    upcoming: str,
    sizing: dict[str, Any],
    selector: str,
    settings: dict[str, Any],
    **tables: str,
) -> None:
    load_kernels()
    scored = Scored.read(**tables)
    logger.info(
        "%s reads %s", selector, "forecasts" if scored.informs(selector) else "losses alone"
    )
    table, online = scored.run(selector, settings, sizing)
    write_sets(table, sets)
    reasons = online.explain().dropna(axis=1).reset_index().to_dict("records")
    write_json({"set": online.predict(), "models": reasons}, upcoming)


def select_by_score(losses: str, scores: str, sets: str, sizing: dict[str, Any]) -> None:
    matrix = read_csv(losses, "t")
    predicted = matrix.iloc[sizes_of(matrix, sizing).warmup :]
    write_sets(least_score(predicted, read_csv(scores, "t")), sets)


def measure(
    sets: list[str], moving: str, summary: str, experiment: str, loss: str, **tables: str
) -> None:
    scored, by_selector = Scored.read(**tables), read_all_sets(sets)
    curves = {name: moving_measures(table, scored.losses) for name, table in by_selector.items()}
    write_csv(pd.concat(curves, names=["selector"]).reset_index(), moving)
    rows = [scored.summary(name, table, loss) for name, table in by_selector.items()]
    write_csv(pd.DataFrame([{"experiment": experiment} | row for row in rows]), summary)


def trace_frontier(
    frontier: str,
    experiment: str,
    sizing: dict[str, Any],
    loss: str,
    all_settings: dict[str, dict[str, Any]],
    targets: list[float],
    **tables: str,
) -> None:
    load_kernels()
    scored, rows = Scored.read(**tables), []
    predicted = scored.losses.iloc[sizes_of(scored.losses, sizing).warmup :]
    for target in targets:
        sets = {
            name: scored.run(name, settings | {"alpha": target}, sizing)[0]
            for name, settings in all_settings.items()
            if name != "sharp" or scored.informs(name)
        }
        sets["coin"] = coin(predicted, target, all_settings["mps"]["seed"])
        sets["best_fixed"] = best_fixed_set(predicted, target)
        key = {"experiment": experiment, "target": target}
        rows += [key | scored.summary(name, table, loss) for name, table in sets.items()]
    write_csv(pd.DataFrame(rows), frontier)


def gather(parts: list[str], table: str) -> None:
    write_csv(pd.concat([read_csv(part, text=("experiment",)) for part in parts]), table)


def check_against_r(
    losses: str, table: str, r_check_at: list[int], settings: dict[str, Any]
) -> None:
    load_kernels()
    chosen = {key: settings[key] for key in ("statistic", "block_length", "seed")}
    write_csv(compare_with_r(read_csv(losses, "t"), r_check_at, n_boot=1000, **chosen), table)
