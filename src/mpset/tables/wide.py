"""A table with a column for each model, as a panel."""

from dataclasses import replace

import numpy as np

from mpset.errors import InputError
from mpset.tables.layout import Layout
from mpset.tables.panel import Panel
from mpset.tables.reader import Table
from mpset.tables.repeats import refuse_repeats
from mpset.tables.suspects import Rows, kept_columns, suspects_by_value
from mpset.tables.text import joint_codes, listing
from mpset.tables.timeline import require_labels


def wide_panel(
    table: Table, layout: Layout, places: Panel, blank_time: np.ndarray, dated: bool
) -> tuple[Panel, str | None]:
    """`places` has each row's series and times. Also returns the decimal mark.

    Columns that turn out not to be models move from `layout.values` to `layout.left_out`.
    """
    kept = kept_columns(table)
    if layout.time is not None:
        timed = places.take(~blank_time)
        place = joint_codes(timed.series, timed.time, timed.cutoff, timed.has_cutoff)
        others = [name for name in table.named(*layout.taken) if name not in kept]
        refuse_repeats(table.rows(~blank_time), place, layout.time, others, len(others) < 3)
    outcomes = [] if layout.actual is None else [layout.actual]
    matrix, decimal = table.matrix([*layout.values, *outcomes])
    actual = matrix[:, -1].copy() if outcomes else None
    matrix = matrix[:, : len(layout.values)]
    origin = np.where(places.has_cutoff, places.cutoff, places.time)
    # The library takes a frame of nothing but numbers as it is, constant columns included.
    only_numbers = table.origin is not None and layout.taken == [table.origin.index_column]
    rows = Rows(places.series, origin, places.time, dated)
    suspects = suspects_by_value(layout.values, matrix, rows, layout.holds_forecasts, only_numbers)
    suspects = {name: reason for name, reason in suspects.items() if name not in kept}
    if len(suspects) == len(layout.values):
        # With no other model, constant losses are the likelier reading.
        suspects = {name: reason for name, reason in suspects.items() if reason != "constant"}
    if len(suspects) == len(layout.values):
        raise InputError(
            f"no column looks like a model ({_reasons(suspects)}); name those that are with --keep"
        )
    layout.left_out |= suspects
    if layout.left_out:
        table.notes.append(
            f"not taken as models: {_reasons(layout.left_out)}; --keep takes a column as one"
        )
    matrix = np.ascontiguousarray(matrix[:, [name not in suspects for name in layout.values]])
    layout.values = [name for name in layout.values if name not in suspects]
    labels = table.origin.labels if table.origin else {}
    models = tuple(labels.get(name, name) for name in layout.values)
    filled = ~np.isnan(matrix).all(axis=1)
    later_table = table.options.remembered and table.options.missing == "absent"
    if later_table and actual is not None and layout.cutoff is None:
        # A saved selector has kept the forecasts of the periods that awaited these outcomes.
        filled |= ~np.isnan(actual) & ~blank_time
    if not filled.all():
        table.notes.append(f"left out rows in which no model has a value: {np.sum(~filled):,}")
    if layout.time is not None:
        require_labels(table.cells[layout.time], blank_time & filled)
    return replace(places, models=models, values=matrix, actual=actual).take(filled), decimal


def _reasons(columns: dict[str, str]) -> str:
    by_reason: dict[str, list[str]] = {}
    for name, reason in columns.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{listing(names)} ({reason})" for reason, names in by_reason.items())
