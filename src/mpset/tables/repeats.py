"""Rows that claim the same place, and the column that would tell them apart."""

import shlex

import numpy as np

from mpset.arrays import Integers
from mpset.errors import InputError
from mpset.tables import names
from mpset.tables.reader import Table
from mpset.tables.text import RowError, cell_text, distinct, first_rows, joint_codes, listing
from mpset.tables.time_column import holds_dates, holds_text, holds_whole_numbers


def advice(table: Table, columns: list[str], may_name_models: bool = False) -> str:
    where = (f"{name}={distinct(table.cells[name])[1][0]}" for name in columns)
    several = "s" if len(columns) > 1 else ""
    text = (
        f"choose with {' '.join(f'--where {shlex.quote(condition)}' for condition in where)}, "
        f"or make a series of each with {' '.join(f'--by {shlex.quote(n)}' for n in columns)}"
    )
    if may_name_models:
        text += "; if it names the models, use --model-column"
    if any(holds_dates(table.cells[name]) for name in columns):
        text += "; if it says when the forecast was made, use --cutoff"
    verb = "tell" if several else "tells"
    return f"the column{several} {listing(map(repr, columns))} {verb} them apart: {text}"


def _telling_columns(table: Table, place: Integers, others: list[str]) -> list[str]:
    """A few columns of labels, each of which leaves fewer rows in the same place."""
    rows, labels = len(place), {}
    often = place.max() < 0.75 * rows
    for name in others:
        column = table.cells[name]
        if (text := holds_text(column)) or (often and holds_whole_numbers(column)):
            codes, values = distinct(column)
            if text or len(values) <= rows / 2:
                known = names.folded(name) in names.TASK + names.HORIZON
                labels[name] = (not known, not text, len(values)), codes
    telling: list[str] = []
    for name in sorted(labels, key=lambda name: labels[name][0]):
        finer = joint_codes(place, labels[name][1])
        if finer.max() > place.max() + (0.1 * rows if telling else 0):
            telling.append(name)
            place = finer
    return telling


def refuse_repeats(
    table: Table, place: Integers, time: str, others: list[str], may_name_models: bool = False
) -> None:
    """`place` has a code for each row. `others` are the columns that have no role so far."""
    if place.max(initial=-1) + 1 == len(place):
        return
    numbers = table.cells.index
    earlier = first_rows(place)[place]
    repeats = numbers[earlier != np.arange(len(place))]

    def describe(row: int) -> str:
        label = cell_text(table.cells[time][row])
        first = numbers[earlier[numbers.get_loc(row)]]
        return f"row {row}, column {time!r}: {label} is already in row {first}"

    if telling := _telling_columns(table, place, others):
        raise InputError(f"{describe(repeats[0])}; {advice(table, telling, may_name_models)}")
    raise RowError(repeats, lambda row: f"{describe(row)}; remove one of the two")


def refuse_mixed_tasks(table: Table, series: Integers, columns: list[str]) -> None:
    """Forecasts for two places or horizons are not one series, even if no row repeats."""
    mixed = [
        name
        for name in columns
        if joint_codes(series, distinct(table.cells[name])[0]).max() > joint_codes(series).max()
    ]
    if mixed:
        values = "; ".join(
            f"{name}: {listing(distinct(table.cells[name])[1], 6)}" for name in mixed
        )
        raise InputError(f"the rows are of several series ({values}), and {advice(table, mixed)}")
