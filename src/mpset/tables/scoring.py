"""From a panel's values to its losses, and what to do about missing values."""

from dataclasses import replace

import numpy as np

from mpset.arrays import Flags, Floats
from mpset.errors import InputError
from mpset.limits import LARGEST_LOSS
from mpset.losses import LossFunction, evaluate_loss, weighted_interval_score
from mpset.tables.layout import Layout
from mpset.tables.panel import Panel, run_lengths, run_starts
from mpset.tables.reader import Table
from mpset.tables.text import RowError, listing

_MISSING_ADVICE = (
    "is missing; --missing absent leaves the model out of that period, and --missing drop "
    "leaves out the period (in YAML and the library: missing)"
)


def _refuse(panel: Panel, faulty: Flags, layout: Layout, complaint: str) -> None:
    def describe(row: int) -> str:
        model = panel.models[faulty[np.argmax(panel.rows == row)].argmax()]
        if layout.model:
            return f"the period of row {row}, model {model!r}: the value {complaint}"
        return f"row {row}, column {model!r}: the value {complaint}"

    if faulty.any():
        raise RowError(panel.rows[faulty.any(axis=1)], describe)


def _expected(panel: Panel, layout: Layout) -> Flags:
    """The models that should have a value in each row: in a long table, those of its series."""
    if not layout.model:
        return np.ones_like(panel.present)
    return in_its_series(panel)


def in_its_series(panel: Panel) -> Flags:
    starts = run_starts(panel.series)
    ever = np.logical_or.reduceat(panel.present, starts)
    return np.repeat(ever, run_lengths(starts, len(panel)), axis=0)


def refuse_missing(panel: Panel, layout: Layout) -> None:
    _refuse(panel, _expected(panel, layout) & ~panel.present, layout, _MISSING_ADVICE)


def complete_periods(panel: Panel, notes: list[str]) -> Panel:
    lacking = in_its_series(panel) & ~panel.present
    if lacking.any():
        models = [panel.models[model] for model in np.flatnonzero(lacking.any(axis=0))]
        notes.append(
            f"left out {lacking.any(axis=1).sum():,} of {len(panel):,} periods, "
            f"for lack of a value from {listing(models)}"
        )
    return panel.take(~lacking.any(axis=1))


def check_loss(table: Table, layout: Layout, panel: Panel, loss: object) -> None:
    """A loss that would have no effect is refused, unless it is only the caller's default."""
    standing = table.origin is not None or table.options.remembered
    if loss is None or (standing and (loss == "squared" or not layout.holds_forecasts)):
        return
    if not (layout.holds_forecasts or table.options.errors):
        raise InputError(
            "--loss needs --actual, the column of outcomes, or --errors if the values are errors"
        )
    if panel.quantiles:
        raise InputError(
            "quantile forecasts are scored by the weighted interval score; to use --loss, "
            f"choose one level as the forecast, as with --where {layout.quantile}=0.5"
        )


def _evaluated(loss: str | LossFunction, actual: Floats, forecasts: Floats) -> Floats:
    """A user's function never sees a missing value."""
    usable = ~np.isnan(forecasts) & ~np.isnan(actual)[:, None]
    if usable.all():
        return np.array(evaluate_loss(loss, actual, forecasts), order="C")
    losses = np.full(forecasts.shape, np.nan)
    if usable.any():
        outcomes = np.broadcast_to(actual[:, None], usable.shape)[usable]
        losses[usable] = evaluate_loss(loss, outcomes, forecasts[usable][:, None])[:, 0]
    return losses


def scored(panel: Panel, layout: Layout, loss: str | LossFunction, errors: bool) -> Panel:
    infinite = np.isinf(np.atleast_3d(panel.values)).any(axis=2)
    _refuse(panel, np.asarray(infinite), layout, "is infinite")
    due = panel.present
    if errors:
        # An error is the outcome minus the forecast.
        losses = _evaluated(loss, np.zeros(len(panel)), -panel.values)
    elif panel.actual is None:
        losses = panel.values
    elif np.isinf(panel.actual).any():
        raise RowError(panel.rows[np.isinf(panel.actual)], "row {}: the outcome is infinite".format)
    else:
        due = due & ~np.isnan(panel.actual)[:, None]
        if panel.quantiles:
            losses = weighted_interval_score(panel.actual[:, None], panel.values, panel.quantiles)
        else:
            losses = _evaluated(loss, panel.actual, panel.values)
    complaint = f"is not a finite number within ±{LARGEST_LOSS:g}"
    if losses is not panel.values:
        complaint += " once the loss function is applied to it"
    _refuse(panel, due & ~(np.abs(losses) <= LARGEST_LOSS), layout, complaint)
    return replace(panel, losses=losses)
