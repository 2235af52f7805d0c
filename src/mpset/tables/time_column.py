"""Which column labels the periods."""

import numpy as np
import pandas as pd

from mpset.tables import names
from mpset.tables.dates import compact_dates, looks_like_date
from mpset.tables.numbers import is_missing, is_number
from mpset.tables.text import TEXT, as_text, distinct

_ROWS_SEARCHED = 50
# Columns that together make a date, and how their cells are joined into one label.
_DATE_PARTS = {
    ("year", "month", "day", "hour"): "{}-{}-{} {}:00",
    ("year", "month", "day"): "{}-{}-{}",
    ("year", "week"): "{}-W{}",
    ("year", "month"): "{}-{}",
    ("year", "quarter"): "{}-Q{}",
}


def _sample(column: pd.Series) -> pd.Series:
    """Some cells from the top that are not blank."""
    cells = as_text(column.iloc[:_ROWS_SEARCHED])
    return cells[~is_missing(cells)]


def _starts_with_a_fraction(column: pd.Series) -> bool:
    """A quick test that spares most models' columns the slower ones."""
    try:
        first = column.iloc[0]
        return float(first) % 1 > 0 and not (isinstance(first, str) and len(first) == 7)
    except (TypeError, ValueError):
        return False


def holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind in "iufb" or _starts_with_a_fraction(column):
        return False
    return bool(looks_like_date(_sample(column)).mean() > 0.5)


def holds_text(column: pd.Series) -> bool:
    if column.dtype.kind in "iufb" or _starts_with_a_fraction(column):
        return False
    return bool(is_number(_sample(column)).mean() < 0.5)


def _numbers(column: pd.Series) -> pd.Series:
    cells = _sample(column).str.replace(",", ".").to_numpy(object)
    return pd.Series(pd.to_numeric(cells, errors="coerce"), dtype=float)


def holds_whole_numbers(column: pd.Series) -> bool:
    return not _starts_with_a_fraction(column) and bool((_numbers(column) % 1 == 0).all())


def holds_periods(column: pd.Series, leads: bool) -> bool:
    """For a column named like a time. A model may be called "t" too, but its losses do not rise."""
    if holds_dates(column) or holds_text(column):
        return True
    numbers = _numbers(column)
    if numbers.is_monotonic_increasing:
        return True
    return bool((leads or numbers.is_monotonic_decreasing) and (numbers % 1 == 0).mean() > 0.5)


def counts_rows(column: pd.Series) -> bool:
    steps = np.diff(_numbers(column))
    return len(steps) > 4 and bool((steps == 1).all() or (steps == -1).all())


def _holds_compact_dates(column: pd.Series) -> bool:
    if _starts_with_a_fraction(column) or not str(column.iloc[0]).startswith(("19", "20")):
        return False
    return len(column) > 4 and compact_dates(_numbers(column).to_numpy()) is not None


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


def joined_date_parts(cells: pd.DataFrame) -> pd.DataFrame:
    """Columns such as year and month, as one column named "year+month"."""
    present = {names.folded(name): name for name in cells.columns}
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
