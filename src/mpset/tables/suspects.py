"""Columns that are not models: told by their names, or by values that no model would give."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Integers
from mpset.tables import names
from mpset.tables.numbers import is_missing
from mpset.tables.reader import Table
from mpset.tables.text import distinct, joint_codes
from mpset.tables.time_column import holds_dates, holds_text, holds_whole_numbers

# With fewer periods than this, a pattern in the values may be chance.
_LEAST_PERIODS, _LEAST_FOR_CONSTANT = 5, 3
DATES = "dates; if they say when each forecast was made, name them with --cutoff"


class Rows(NamedTuple):
    """Where each row of a table belongs. `origin` is its cutoff, or else its time."""

    series: Integers
    origin: np.ndarray
    time: np.ndarray
    dated: bool


def kept_columns(table: Table) -> set[str]:
    return set(table.find_all(table.options.keep))


def _reason_in_name(table: Table, name: str, has_outcomes: bool) -> str | None:
    folded = names.folded(name)
    extension = names.EXTENSION.fullmatch(name)
    if names.COMPANION.fullmatch(name) or (extension and extension[1] in table.cells):
        return "part of a forecast distribution"
    if names.TIMING.fullmatch(folded) or table.cells[name].dtype.kind == "m":
        return "a timing"
    if folded in names.NEVER_A_MODEL or name.startswith("Unnamed: "):
        return "describes the row"
    if has_outcomes and table.options.truth is not None and folded in names.OUTCOME:
        return "outcomes"
    return None


def suspects_by_name(table: Table, columns: list[str], has_outcomes: bool) -> dict[str, str]:
    """With the reason for each. Dates and unchanging text count too: they are not numbers."""
    kept, found = kept_columns(table), {}
    for name in columns:
        if name in kept:
            continue
        column = table.cells[name]
        if reason := _reason_in_name(table, name, has_outcomes):
            found[name] = reason
        elif holds_dates(column):
            found[name] = DATES
        elif holds_text(column) and len(column) > 1:
            texts = distinct(column)[1]
            if len(texts) == 1 and not is_missing(texts).all():
                found[name] = "constant"
        elif names.folded(name) in names.HORIZON and holds_whole_numbers(column):
            found[name] = "describes the row"
    return found


def _counts(values: Floats, same_series: np.ndarray) -> bool:
    """Whether it moves by equal steps, in runs of equal length, or in a cycle such as 1 2 3 1 2."""
    steps = np.diff(values)[same_series]
    moves = steps[steps != 0]
    if len(moves) < 2:
        # Two folds of equal length.
        return len(values) >= 20 and moves.tolist() == [1] and steps[(len(steps) - 1) // 2] == 1
    if (moves == moves[0]).all():
        runs = np.diff(np.flatnonzero(steps))
        # The first and last run may be cut short.
        if len(runs) == 1:
            runs = np.diff(np.flatnonzero(np.r_[1, steps]))
        regular = abs(moves[0]) == 1 and np.mean(runs == np.median(runs)) > 0.75
        return len(moves) == len(steps) or bool(regular)
    cycle = np.ptp(values) + 1
    return bool(2 < cycle <= len(steps) / 2 and (steps % cycle == 1).all())


class _Calendar:
    """The numbers that can be made from a column of dates."""

    def __init__(self, keys: Integers):
        self._keys, self._first, self._codes = np.unique(keys, True, True)

    @cached_property
    def _parts(self) -> Floats:
        """A row for each part of the date; the last is the year with its fraction."""
        days = pd.DatetimeIndex(self._keys.astype("datetime64[us]"))
        year, month, day = (part.to_numpy(np.int64) for part in (days.year, days.month, days.day))
        iso_year, week, weekday = days.isocalendar().to_numpy(np.int64).T
        parts = [year, year % 100, iso_year, month, day, days.quarter, days.day_of_year, week]
        parts += [weekday, weekday - 1, weekday % 7, weekday % 7 + 1, days.hour, days.minute]
        parts += [year * 100 + month, iso_year * 100 + week, year * 10 + days.quarter]
        parts += [(year * 100 + month) * 100 + day, (year % 100 * 100 + month) * 100 + day]
        return np.array([*parts, year + (days.day_of_year - 1) / 365.25])

    def explains(self, values: Floats) -> bool:
        by_date = values[self._first]
        if len(by_date) < _LEAST_PERIODS or not np.array_equal(by_date[self._codes], values):
            return False
        if (self._parts == by_date).all(axis=1).any():
            return True
        # A decimal year; or days, as spreadsheets count them, or seconds since some epoch.
        elapsed, rise = (self._keys - self._keys[0]) / 1e6, by_date - by_date[0]
        return by_date[0] > 1000 and (
            np.allclose(by_date, self._parts[-1], 0, 0.01)
            or any(
                np.allclose(rise, elapsed / s, 1e-6, 1e-4) for s in (86_400, 1, 1e-3, 1e-6, 1e-9)
            )
        )


def suspects_by_value(
    columns: list[str], matrix: Floats, rows: Rows, holds_forecasts: bool, named_only: bool
) -> dict[str, str]:
    """`matrix` has the values of `columns`. With `named_only`, the name must be suspect too."""
    filled = np.asarray(~np.isnan(matrix).all(axis=1))
    order = np.lexsort((rows.time, rows.origin, rows.series))
    order = order[filled[order]]
    if not len(order):
        return {}
    same_series = np.diff(rows.series[order]) == 0
    origins = joint_codes(rows.series[order], rows.origin[order]).max() + 1
    long_enough = origins / (1 + np.sum(~same_series)) >= _LEAST_PERIODS
    # Most models show themselves within a few rows, by varying fractions far from any date.
    top = matrix[order[:20]]
    fractions = (top > np.floor(top)).any(axis=0)
    doubtful = ~fractions | (top == top[0]).all(axis=0)
    if rows.dated:
        doubtful |= (top[0] > 1000) & (top[1:] >= top[:-1]).all(axis=0)
    found, dated = {}, rows.dated and doubtful.any()
    calendars = [_Calendar(keys[order]) for keys in (rows.time, rows.origin) if dated]
    for position in np.flatnonzero(doubtful):
        name, values = columns[position], matrix[order, position]
        named = names.is_seldom_a_model(name)
        if not np.isfinite(values).all() or (named_only and not named):
            continue
        whole, steps = bool((values % 1 == 0).all()), np.diff(values)[same_series]
        rises = (steps >= 0).all() or (steps <= 0).all()
        if named and whole and (rises or fractions.any()):
            found[name] = "describes the row"
        elif (values == values[0]).all():
            if origins >= _LEAST_FOR_CONSTANT and not (
                holds_forecasts and names.CONSTANT_FORECAST.search(names.folded(name))
            ):
                found[name] = "constant"
        elif not long_enough:
            continue
        elif whole and not steps.any():
            found[name] = "constant"
        elif any(calendar.explains(values) for calendar in calendars):
            found[name] = "the date, or a part of it"
        elif whole and (
            _counts(values, same_series)
            or _counts(matrix[filled, position], np.ones(len(order) - 1, bool))
            # Forecasts of a running total may rise in every period, but losses do not.
            or (not holds_forecasts and len(steps) > 10 and abs(np.sign(steps).mean()) == 1)
        ):
            found[name] = "a counter"
    return found
