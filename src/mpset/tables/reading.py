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
from mpset.tables.arranging import arranged
from mpset.tables.doubts import question_losses
from mpset.tables.filters import chosen_rows
from mpset.tables.frames import is_plain_matrix
from mpset.tables.hub import read_hub
from mpset.tables.layout import find_layout, series_columns
from mpset.tables.long import long_panel
from mpset.tables.options import ReadOptions
from mpset.tables.placing import places_of, series_of, table_timeline
from mpset.tables.reader import Source, Table, read_table
from mpset.tables.record import Record
from mpset.tables.scoring import check_loss
from mpset.tables.splitting import decided_options, split
from mpset.tables.text import RowError, listing
from mpset.tables.time_column import joined_date_parts
from mpset.tables.timeline import parse_periods
from mpset.tables.truth import with_truth
from mpset.tables.wide import wide_panel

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
            if options.time is None or not table.matches(options.time):
                table = replace(table, cells=joined_date_parts(table.cells))
            return _sound_records(table, loss, on_error)
        except MemoryError:
            raise InputError(
                "there is not enough memory to read this table; save it as Parquet, or split it"
            ) from None


def _sound_records(
    table: Table,
    loss: str | LossFunction | None,
    on_error: Callable[[str, InputError], None] | None,
) -> list[Record]:
    """Each fault takes its series out, and the rest of the table is read again."""
    while True:
        try:
            records = _records(table, loss)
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


def _records(table: Table, loss: str | LossFunction | None) -> list[Record]:
    options, layout = table.options, find_layout(table)
    timeline = table_timeline(table, layout)
    chosen = chosen_rows(table, layout)
    if not chosen.any():
        table.notes.append(f"no row has {listing(options.where or [f'horizon={options.horizon}'])}")
        return []
    table = table.rows(chosen)
    series, names = series_of(table, layout.by)
    places, blank_time = places_of(table, series, timeline, chosen), timeline.blank[0][chosen]
    if layout.model:
        panel, decimal = long_panel(table, layout, places, blank_time)
    else:
        panel, decimal = wide_panel(table, layout, places, blank_time, timeline.kind == "date")
    if not len(panel):
        if not options.remembered:
            raise InputError("no model has a value in any row")
        return []
    check_loss(table, layout, panel, loss)
    if options.truth is not None:
        panel = with_truth(table, layout, panel, timeline)
    elif layout.holds_forecasts and panel.actual is None:
        table.notes.append(f"there is no column {options.actual!r}, so every outcome is awaited")
        panel = replace(panel, actual=np.full(len(panel), np.nan))
    elif not layout.holds_forecasts and not options.errors:
        question_losses(table, layout, panel)
    missing = options.missing or ("absent" if layout.model else "error")
    quantiles = panel.quantiles
    panel, window = arranged(table, layout, panel, timeline, loss or "squared", missing)
    reading = decided_options(options, layout, window, quantiles)
    reading = replace(reading, missing=missing, decimal=decimal, date_order=timeline.date_order)
    if empty := [names[code] for code in np.setdiff1d(series, panel.series)]:
        whose = f" for the series {listing(empty)}" if layout.by else ""
        if not len(panel) and not options.remembered:
            raise InputError("; ".join([f"no period is left{whose}", *table.notes[-1:]]))
        table.notes.append(f"no period is left{whose}")
    return split(panel, names, timeline, layout, reading) if len(panel) else []
