"""Which column labels the periods."""

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.tables import names
from mpset.tables.dates import compact_dates, looks_like_date
from mpset.tables.numbers import MISSING, is_number
from mpset.tables.options import ReadOptions
from mpset.tables.text import TEXT, cell_text, distinct

_ROWS_SEARCHED = 50
# Columns that together make a date, and how their cells are joined into one label.
_DATE_PARTS = {
    ("year", "month", "day", "hour"): "{}-{}-{} {}:00",
    ("year", "month", "day"): "{}-{}-{}",
    ("year", "week"): "{}-W{}",
    ("year", "month"): "{}-{}",
    ("year", "quarter"): "{}-Q{}",
}


def _sample(column: pd.Series) -> list[str]:
    """Some cells that are not blank, from the top if it has any."""
    cells = [cell_text(cell) for cell in column.array[:_ROWS_SEARCHED].tolist()]
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if filled or len(column) <= _ROWS_SEARCHED:
        return filled
    cells = distinct(column)[1][:_ROWS_SEARCHED].tolist()
    return [cell for cell in cells if cell.lower() not in MISSING]


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


def _numbers(column: pd.Series) -> Floats:
    """Plain Python, since it runs for each of thousands of models."""
    return np.array([_number(cell) for cell in _sample(column)])


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iufb" or not np.isnan(_numbers(column)).any()


def holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind in "iufb":
        return False
    cells = _sample(column)
    # Months such as 03.2021 pass for numbers.
    if not cells or (len(cells[0]) != 7 and not np.isnan([*map(_number, cells)]).any()):
        return False
    return bool(looks_like_date(pd.Series(cells, dtype=TEXT)).mean() > 0.5)


def holds_text(column: pd.Series) -> bool:
    return (
        not _is_numeric(column) and is_number(pd.Series(_sample(column), dtype=TEXT)).mean() < 0.5
    )


def holds_whole_numbers(column: pd.Series) -> bool:
    numbers = _numbers(column)
    return bool(np.isfinite(numbers).all() and (numbers == numbers.round()).all())


def holds_periods(column: pd.Series, leads: bool) -> bool:
    """For a column named like a time. A model may be called "t" too, but its losses do not rise."""
    if holds_dates(column) or holds_text(column):
        return True
    numbers = pd.Series(_numbers(column))
    if numbers.is_monotonic_increasing or (leads and numbers.between(1800, 2200).all()):
        return True
    return bool((leads or numbers.is_monotonic_decreasing) and (numbers % 1 == 0).mean() > 0.5)


def counts_rows(column: pd.Series) -> bool:
    steps = np.diff(_numbers(column))
    return len(steps) > 4 and bool((steps == 1).all() or (steps == -1).all())


def _holds_compact_dates(column: pd.Series) -> bool:
    could = len(column) > 4 and 19e6 < _number(cell_text(column.array[0])) < 21e6
    return could and compact_dates(_numbers(column)) is not None


def find_time_column(cells: pd.DataFrame, columns: list[str], index: str | None) -> str | None:
    """One of `columns`, if any. `index` is the column that a DataFrame's index became."""
    if not columns:
        return None
    if index in columns and (holds_dates(cells[index]) or names.folded(index) in names.TIME):
        return index
    named = [name for name in columns if name]
    called = [name for name in named if names.folded(name) in names.TIME]
    called.sort(key=lambda name: names.TIME.index(names.folded(name)))
    for name in called:
        if holds_dates(cells[name]):
            return name
    # A part of the date, such as "month", yields to a column of whole dates.
    dated = next((name for name in [*named, ""] if name in columns and holds_dates(cells[name])), 0)
    for name in called:
        if isinstance(dated, str) and names.folded(name) in ("day", "week", "month", "year"):
            continue
        # With series or models in the rows, the time column is seldom first, and starts anew.
        leads = name == named[0] or len(columns) < cells.shape[1]
        if holds_periods(cells[name], leads):
            return name
    if isinstance(dated, str):
        return dated
    for name in named:
        if _holds_compact_dates(cells[name]):
            return name
    if index == "" and named and holds_text(cells[named[0]]) and not holds_text(cells[index]):
        return named[0]
    first = columns[0]
    labels = not first or first == index or holds_text(cells[first]) or counts_rows(cells[first])
    return first if labels else None


def joined_date_parts(cells: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Columns such as year and month, as one column named "year+month"."""
    named = [options.time or "", *(options.by or []), *(options.keep or []), *options.filters()]
    taken = set(map(names.folded, named))
    present = {names.folded(name): name for name in cells.columns}
    present = {part: name for part, name in present.items() if part not in taken}
    parts = next((parts for parts in _DATE_PARTS if present.keys() >= set(parts)), None)
    if parts is None or any(holds_dates(cells[name]) for name in cells.columns):
        return cells
    columns = [present[part] for part in parts]
    texts = []
    for part, name in zip(parts, columns, strict=True):
        codes, values = distinct(cells[name])
        pattern = r"[12]\d{3}" if part == "year" else r"(?:[QqWwMm]?\d\d?|[A-Za-z]{3,9})"
        if not values.str.fullmatch(pattern).all():
            return cells
        texts.append(values.str.replace(r"^[QqWwMm](\d)", r"\1", regex=True).to_numpy()[codes])
    labels = [_DATE_PARTS[parts].format(*row) for row in zip(*texts, strict=True)]
    joined = pd.Series(labels, cells.index, TEXT, "+".join(columns))
    return pd.concat([joined, cells.drop(columns=columns)], axis=1)
