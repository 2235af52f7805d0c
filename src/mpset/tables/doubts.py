"""Tables that are read as losses, but look like forecasts or signed errors."""

import numpy as np

from mpset.arrays import Floats
from mpset.errors import InputError
from mpset.tables import names
from mpset.tables.layout import Layout
from mpset.tables.panel import Panel
from mpset.tables.reader import Table
from mpset.tables.suspects import kept_columns

_LEAST_ROWS = 10
_MOST_ROWS, _MOST_COLUMNS = 2000, 50


def _look_like_errors(values: Floats) -> bool:
    """Some column scatters around zero. Losses that can be negative move together instead."""
    values = values / max(1, np.abs(values).max())
    negative = np.mean(values < 0, axis=0)
    around_zero = (np.abs(negative - 0.5) < 0.3) & (np.abs(values.mean(0)) < 0.6 * values.std(0))
    return bool(around_zero.any() or (negative.max() > 0.8 and negative.min() < 0.2))


def _look_like_forecasts(values: Floats) -> bool:
    """Two columns move together, close to each other and steadily far from zero."""
    values = values[:, np.ptp(values, axis=0) > 0][:, :_MOST_COLUMNS]
    if values.shape[1] < 2 or (values <= 0).any():
        return False
    values = values / values.max()
    level = np.median(values, axis=1)
    together = np.triu(np.corrcoef(values.T), 1).max() > 0.5
    close = np.median(np.diff(np.sort(values), axis=1).min(axis=1) / level) < 0.15
    smooth = np.median(np.abs(np.diff(level)) / level[1:]) < 0.15
    return bool(together and close and (smooth or np.quantile(level, 0.1) > 0.6 * np.median(level)))


def question_losses(table: Table, layout: Layout, panel: Panel) -> None:
    if table.options.remembered:
        return
    kept = kept_columns(table)
    outcomes = [name for name in table.called(names.OUTCOME) if name in layout.values]
    # Models may be called x, y and z.
    if outcomes and not layout.model and outcomes[0] not in kept and not table.called(("x", "z")):
        doubt = (
            f"column {outcomes[0]!r} looks like the outcomes, so the others are forecasts and not "
            f"losses; add --actual {outcomes[0]}, or --keep {outcomes[0]} if it is a model's losses"
        )
        if table.origin is None:
            raise InputError(doubt)
        table.notes.append(doubt)
        return
    quantities = [name for name in table.called(names.QUANTITY) if name in layout.values]
    if quantities and not layout.model and len(layout.values) > 1 and quantities[0] not in kept:
        table.notes.append(
            f"column {quantities[0]!r} is read as a model's losses; if it holds the outcomes, and "
            f"the others forecasts, add --actual {quantities[0]}"
        )
        return
    if layout.cutoff is not None and not layout.model:
        table.notes.append(
            "there is no column of outcomes, so the values are read as losses; if they are "
            "forecasts, add --actual or --truth"
        )
        return
    values = panel.values[:_MOST_ROWS]
    often = np.isnan(values).mean(axis=0) <= max(0.1, np.isnan(values).mean(axis=0).min())
    values = values[:, often][~np.isnan(values[:, often]).any(axis=1)]
    if len(values) < _LEAST_ROWS or not np.isfinite(values).all():
        return
    if _look_like_errors(values):
        table.notes.append(
            "the values look like signed errors, but are read as losses, so the most negative "
            "wins; if they are errors, add --errors"
        )
    elif _look_like_forecasts(values) and not names.SCORE.fullmatch(names.folded(layout.values[0])):
        table.notes.append(
            "the values look like forecasts, but are read as losses, so the lowest wins; "
            "if they are forecasts, name the column of outcomes with --actual"
        )
