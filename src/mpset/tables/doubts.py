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
_MOST_ROWS = 2000


def _look_like_errors(values: Floats) -> bool:
    """Some column scatters around zero. Losses that can be negative move together instead."""
    negative = np.mean(values < 0, axis=0)
    around_zero = (np.abs(negative - 0.5) < 0.3) & (np.abs(values.mean(0)) < 0.6 * values.std(0))
    return bool(around_zero.any() or (negative.max() > 0.8 and negative.min() < 0.2))


def _look_like_forecasts(values: Floats) -> bool:
    """Two columns stay close to each other and far from zero, as losses seldom do."""
    if values.shape[1] < 2 or (values <= 0).any():
        return False
    spread = np.median(np.diff(np.sort(values), axis=1).min(axis=1) / np.median(values, axis=1))
    level = np.median(values, axis=1)
    return bool(spread < 0.15 and np.median(np.abs(np.diff(level)) / level[1:]) < 0.15)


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
    values = panel.values[:_MOST_ROWS]
    often = np.isnan(values).mean(axis=0) <= max(0.1, np.isnan(values).mean(axis=0).min())
    values = values[:, often][~np.isnan(values[:, often]).any(axis=1)]
    if len(values) < _LEAST_ROWS:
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
