"""The methods on one panel, and that panel's row of the summary."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mpset.library.backtesting import replay
from mpset.losses import evaluate_loss
from mpset.pipeline.records.config import Panel
from mpset.reporting.history import History
from mpset.reporting.standings import blend_against_rivals
from mpset.tables.record import Record


def record_of(table: pd.DataFrame, loss: str) -> Record:
    models = table.drop(columns="y")
    forecasts, actual = (np.array(part, dtype=float, order="C") for part in (models, table["y"]))
    losses = np.array(evaluate_loss(loss, actual, forecasts), order="C")
    return Record(table.index, tuple(models), losses, ~np.isnan(forecasts), forecasts, actual)


def run_selector(record: Record, panel: Panel, selector: str) -> pd.DataFrame:
    """Only sharp sees the coming period's forecasts, and its table carries the blend."""
    if selector != "sharp":
        record = replace(record, forecasts=None, actual=None)
    return replay(panel.settings(selector), record, panel.warmup, blend=selector == "sharp")[1]


def summary_row(record: Record, panel: Panel, sets: dict[str, pd.DataFrame]) -> dict[str, object]:
    """Each `blend_over_` column is the blend's mean loss over a rival's, on the rival's periods."""
    histories = {name: History.of(record, table) for name, table in sets.items()}
    row: dict[str, object] = {
        "title": panel.title,
        "held_out": not panel.shaped_defaults,
        "periods": len(sets["sharp"]),
        "models_present": histories["sharp"].mean_present,
    }
    for name, history in histories.items():
        row[f"{name}_miscoverage"] = 1 - history.held / history.judged
        row[f"{name}_size"] = history.mean_size
    named = [panel.ensemble] if panel.ensemble else []
    rivals = blend_against_rivals(record, sets["sharp"], panel.loss, named).set_index("rival")
    ratios = rivals["blend_loss"] / rivals["loss"]
    return row | {
        "blend_loss": rivals.loc["mean", "blend_loss"],
        "blend_over_mean": ratios["mean"],
        "blend_over_best": ratios["best"],
        "blend_over_ensemble": ratios.get("named", np.nan),
        "best_model": rivals.loc["best", "model"],
        "best_periods": rivals.loc["best", "periods"],
    }
