"""Cells as text, alike in every supported pandas, and errors that belong to certain rows."""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mpset.arrays import Integers
from mpset.errors import InputError

try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2 spells the same type differently
    TEXT = pd.StringDtype("pyarrow_numpy")


class RowError(InputError):
    """A fault of some rows only. `describe` gives the message for any one of `rows`."""

    def __init__(self, rows: Iterable[int], describe: Callable[[int], str]):
        self.rows, self.describe = np.asarray(rows), describe
        super().__init__(describe(int(self.rows.min())))

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def cell_text(value: Any) -> str:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, dt.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return str(value).strip()


def as_text(column: pd.Series) -> pd.Series:
    """Nulls become empty cells."""
    if column.dtype == TEXT:
        return column.fillna("") if column.hasnans else column
    cells = [cell_text(value) for value in column.tolist()]
    return pd.Series(cells, column.index, TEXT, column.name)


def distinct(column: pd.Series) -> tuple[Integers, pd.Series]:
    """A code for each row, and the text of each code, in order of appearance."""
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:
        raise InputError(f"column {column.name!r} holds tables or lists, not values") from None
    merged, texts = pd.factorize(as_text(pd.Series(values)).str.strip())
    return merged[codes], pd.Series(texts, dtype=TEXT, name=column.name)


def to_arrow(column: pd.Series) -> pa.Array | pa.ChunkedArray:
    return pa.array(column.array)


def text_frame(cells: pa.Table, rows: Any) -> pd.DataFrame:
    frame = cells.to_pandas(types_mapper={pa.large_string(): TEXT}.get, use_threads=False)
    frame.index = pd.Index(rows)
    return frame


def joint_codes(*codes: np.ndarray) -> Integers:
    """One code for each combination of the given keys, in order of appearance."""
    joint = pd.factorize(codes[0])[0]
    for more in codes[1:]:
        more, values = pd.factorize(more)
        joint = pd.factorize(joint * len(values) + more)[0]
    return joint


def first_rows(codes: Integers) -> Integers:
    """Where each code first occurs."""
    first = np.empty(codes.max(initial=-1) + 1, np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first


def listing(names: Iterable[object], most: int = 8) -> str:
    shown = [str(name) for name in names]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
