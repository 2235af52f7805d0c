"""Any table of losses or forecasts, as a record for each of its series."""

import logging
import os
import re
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpset.errors import InputError, located
from mpset.losses import LossFunction
from mpset.tables.frames import is_plain_matrix
from mpset.tables.hub import read_hub
from mpset.tables.layout import series_columns
from mpset.tables.options import ReadOptions
from mpset.tables.placing import series_of
from mpset.tables.reader import Source, Table, read_table
from mpset.tables.record import Record
from mpset.tables.text import RowError
from mpset.tables.tidying import tidied
from mpset.tables.time_column import joined_date_parts
from mpset.tables.timeline import parse_periods

__all__ = ["ReadOptions", "Record", "is_plain_matrix", "parse_periods", "read_records"]

logger = logging.getLogger(__name__)


def read_records(
    source: Source,
    options: ReadOptions | None = None,
    loss: str | LossFunction | None = None,
    on_error: Callable[[str, InputError], None] | None = None,
) -> list[Record]:
    """Read a file, a hub's folder or a DataFrame. Notes go to the log, once for the whole table.

    `loss` scores point forecasts, and is squared if not given. With `on_error`, a series with a
    faulty row is left out, and `on_error(name, error)` is told; otherwise the error is raised.
    """
    options = options or ReadOptions()
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with nullcontext() if path is None else located(source):
        try:
            table = (
                read_hub(path, options) if path and path.is_dir() else read_table(source, options)
            )
            table = replace(table, cells=joined_date_parts(table.cells, options))
            return _sound_records(table, loss, on_error)
        except MemoryError:
            raise InputError(
                "there is not enough memory to read this table; split it into smaller ones"
            ) from None


def _sound_records(
    table: Table,
    loss: str | LossFunction | None,
    on_error: Callable[[str, InputError], None] | None,
) -> list[Record]:
    """Each fault takes its series out, and the rest of the table is read again."""
    while True:
        try:
            records = tidied(table, loss)
        except RowError as error:
            table = _without_faulty_series(table, error, on_error)
        except InputError as error:
            raise _with_files(table, str(error)) from None
        else:
            for note in dict.fromkeys(table.notes):
                logger.warning("%s", note)
            return records


def _with_files(table: Table, message: str) -> InputError:
    """Rows gathered from many files are named by their own numbers and files."""
    if (place := table.place) is not None:
        message = re.sub(r"\brow (\d+)", lambda match: place(int(match[1])), message)
    return InputError(message)


def _without_faulty_series(
    table: Table, error: RowError, on_error: Callable[[str, InputError], None] | None
) -> Table:
    series, names = series_of(table, series_columns(table))
    if names == [None]:
        raise _with_files(table, str(error))
    rows = np.sort(error.rows)
    faulty, first = np.unique(series[table.cells.index.get_indexer(rows)], return_index=True)
    if on_error is None or len(faulty) == len(names):
        raise _with_files(table, f"series {names[faulty[first.argmin()]]!r}: {error}")
    for code, row in zip(faulty, rows[first], strict=True):
        on_error(str(names[code]), _with_files(table, error.describe(int(row))))
    return replace(table.rows(~np.isin(series, faulty)), notes=[])
