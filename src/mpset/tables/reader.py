"""The one reader of users' tables: CSV, TSV, xlsx and Parquet, as people save them."""

import logging
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpset.errors import InputError, suggest
from mpset.files import PathLike
from mpset.limits import MOST_BYTES
from mpset.tables.cells import decode, sheet_cells, text_cells
from mpset.tables.dates import looks_like_date, parse_labels
from mpset.tables.header import column_name, with_header, with_names
from mpset.tables.numbers import decimal_mark, is_missing, is_number, parse_numbers

logger = logging.getLogger(__name__)

_ROWS_SEARCHED = 50
_TIME_NAMES = (
    *("date", "datetime", "timestamp", "observation_date", "ds", "time", "t", "period"),
    *("day", "week", "month", "quarter", "year", "step", "index"),
)


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot always tell about itself."""

    time: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: list[str] | None = None

    @classmethod
    def among(cls, settings: dict[str, Any]) -> "ReadOptions":
        return cls(**{field.name: settings.get(field.name) for field in fields(cls)})


def _folded(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "iufM"


@dataclass
class Table:
    """Named columns whose index is the file's row numbers. Row names are under the name ""."""

    cells: pd.DataFrame
    options: ReadOptions
    delimiter: str | None = None

    def matches(self, name: str) -> list[str]:
        if name in self.cells:
            return [name]
        return [
            column for column in self.cells if _folded(str(column)) == _folded(column_name(name))
        ]

    def find(self, name: str) -> str:
        """The column that the user means, whatever its spaces and letter case."""
        if len(found := self.matches(name)) > 1:
            raise InputError(f"the column {name!r} could be any of {found}; spell it exactly")
        if not found:
            raise InputError(f"there is no column {name!r}. {suggest(name, self.named())}")
        return found[0]

    def named(self, *excluded: str | None) -> list[str]:
        return [name for name in self.cells.columns if name and name not in excluded]

    def time_column(self) -> str | None:
        if self.options.time:
            return self.find(self.options.time)
        for name in _TIME_NAMES:
            # A model may be called "t" too; its losses are neither whole nor rising.
            for column in self.matches(name):
                if self._holds_labels(column, named_as_time=True):
                    return column
        for column in self.named():
            if looks_like_date(self._text(column, _ROWS_SEARCHED)).mean() > 0.5:
                return column
        first = self.cells.columns[0]
        return first if not first or self._holds_labels(first, named_as_time=False) else None

    def counts_periods(self, column: str) -> bool:
        """Whether it rises or falls by one in every row, as no model's losses do."""
        steps = pd.to_numeric(self._text(column), errors="coerce").diff().iloc[1:]
        return len(steps) > 4 and bool((steps == 1).all() or (steps == -1).all())

    def spare_counters(self) -> list[str]:
        """Columns such as a step number beside the dates."""
        named_as_time = (column for name in _TIME_NAMES for column in self.matches(name))
        return list(filter(self.counts_periods, named_as_time))

    def _text(self, column: str, rows: int | None = None) -> pd.Series:
        return self.cells[column].iloc[:rows].astype(str).fillna("")

    def _holds_labels(self, column: str, named_as_time: bool) -> bool:
        cells = self._text(column, _ROWS_SEARCHED)
        if (
            looks_like_date(cells).mean() > 0.5
            or (is_number(cells) | is_missing(cells)).mean() < 0.5
        ):
            return True
        if named_as_time:
            numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
            leads = column == self.named()[0] or numbers.is_monotonic_decreasing
            return numbers.is_monotonic_increasing or (leads and (numbers % 1 == 0).mean() > 0.5)
        return self.counts_periods(column)

    def labels(self, column: str) -> pd.Series:
        return parse_labels(self._text(column), self.options.date_order)

    def timeline(self, column: str | None) -> pd.Series:
        """Each row's period, oldest first. Without a time column, rows count from 1."""
        if column is None:
            return pd.Series(np.arange(1, len(self.cells) + 1), self.cells.index)
        labels = self.labels(column)
        if (repeats := labels.duplicated()).any():
            row = repeats.idxmax()
            raise InputError(
                f"row {row}, column {column!r}: {self.cells[column][row]} is already in row "
                f"{(labels == labels[row]).idxmax()}"
            )
        if _is_text(labels) or labels.is_monotonic_increasing:
            return labels
        logger.info("sorted the rows by %r, oldest first", column)
        return labels.sort_values()

    def numbers(self, columns: list[str], missing_ok: bool = False) -> pd.DataFrame:
        text = [name for name in columns if self.cells[name].dtype.kind not in "iuf"]
        values = self.cells[columns].copy()
        if text:
            cells = values[text].astype(str).fillna("")
            mark = self.options.decimal or decimal_mark(cells, self.delimiter)
            values = pd.DataFrame(
                {
                    name: parse_numbers(cells[name], mark) if name in cells else values[name]
                    for name in columns
                }
            )
        values = values.astype(float)
        require_finite(values.fillna(0) if missing_ok else values)
        return values


def require_finite(values: pd.DataFrame, advice: str = "") -> None:
    if len(bad := np.argwhere(~np.isfinite(values.to_numpy()))):
        row, column = bad[0]
        problem = "missing" if np.isnan(values.to_numpy()[row, column]) else "infinite"
        place = f"row {values.index[row]}, column {values.columns[column]!r}"
        raise InputError(f"{place}: the value is {problem}{advice}")


def _parquet_cells(path: Path) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(path)
    except (ValueError, OSError) as error:
        raise InputError(f"cannot read this as a Parquet file ({error})") from None
    if frame.empty:
        raise InputError("there are no rows of data")
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(bool), int))
    frame.columns = frame.columns.get_level_values(0).map(str)
    if frame.index.names != [None] or not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[str(name or "") for name in frame.index.names])
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return with_names(frame, [column_name(name) for name in frame.columns], "the header")


def _read_whole(path: Path, options: ReadOptions) -> Table:
    if not path.is_file():
        raise InputError(
            "this is a folder, not a file" if path.is_dir() else "there is no such file"
        )
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"the file is over the limit of {MOST_BYTES:,} bytes")
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"PAR1":
        return Table(_parquet_cells(path), options)
    if signature == b"PK\x03\x04":
        return Table(with_header(sheet_cells(path, options.sheet)), options)
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError("this is an old .xls or a locked workbook; save it as xlsx or CSV")
    cells, delimiter = text_cells(decode(path.read_bytes(), options.encoding))
    return Table(with_header(cells), options, delimiter)


def read_table(path: PathLike, options: ReadOptions) -> Table:
    """The format is told from the content, not from the file's name."""
    table = _read_whole(Path(path), options)
    table.cells = table.cells.drop(columns=[table.find(name) for name in options.ignore or []])
    if table.cells.empty:
        raise InputError("every column is ignored")
    return table
