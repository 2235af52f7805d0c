"""One file of a forecast hub, cut down to the rows that are wanted."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from mpset.errors import InputError, located
from mpset.tables import names
from mpset.tables.filters import comparable
from mpset.tables.options import ReadOptions
from mpset.tables.reader import read_table
from mpset.tables.sizes import check_file
from mpset.tables.text import as_text, to_arrow

MODEL_COLUMN = "model_id"


def _as_strings(path: Path, options: ReadOptions) -> pa.Table:
    """Every column is text, so that location "01" stays "01"."""
    from pyarrow import parquet

    check_file(path)
    try:
        if path.suffix.lower() != ".csv":
            with parquet.ParquetFile(path) as file:
                cells = file.read(use_threads=False)
            header = [name for name in cells.column_names if not name.startswith("__index_level")]
            return pa.table({name: _strings(cells[name]) for name in header})
        with path.open("rb") as text:
            header = re.findall(r'[^",\r\n]+', text.readline(10_000).decode("utf-8-sig"))
        cells = arrow_csv.read_csv(
            path,
            arrow_csv.ReadOptions(use_threads=False),
            convert_options=arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(header, pa.string())
            ),
        )
        if len(header) > 1 and cells.column_names == [*dict.fromkeys(map(str.strip, header))]:
            return cells
    except (pa.ArrowException, ValueError, OSError):
        pass
    # The general reader is slower, but copes with more, and says what is wrong.
    frame = read_table(path, ReadOptions(encoding=options.encoding)).cells
    return pa.table(
        {name: to_arrow(as_text(frame[name])).cast(pa.string()) for name in frame if name}
    )


def _strings(column: pa.ChunkedArray) -> pa.ChunkedArray:
    text = column.cast(pa.string()).fill_null("")
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring_regex(text, r" 00:00:00(\.0+)?Z?$", "")
    return text


def _called(cells: pa.Table, wanted: tuple[str, ...]) -> str | None:
    columns = {names.folded(name): name for name in cells.column_names}
    return next((columns[name] for name in wanted if name in columns), None)


def _earliest_rows(cells: pa.Table, options: ReadOptions) -> list[int]:
    """For each cutoff, a row with the earliest time forecast: it tells what was not yet known."""
    time = _called(cells, (names.folded(options.time),) if options.time else names.TIME)
    cutoff = _called(cells, (names.folded(options.cutoff),) if options.cutoff else names.CUTOFF)
    if time is None or cutoff is None:
        return []
    rows = []
    for made in pc.unique(cells[cutoff]):
        times = pc.if_else(pc.equal(cells[cutoff], made), cells[time], "")
        # A hub writes its dates year first, so the least text is the earliest.
        if labels := set(pc.unique(times).to_pylist()) - {"", "NA"}:
            rows.append(pc.index(times, min(labels)).as_py())
    return rows


def row_filters(options: ReadOptions) -> dict[str, list[str]]:
    horizon = {} if options.horizon is None else {"horizon": [str(options.horizon)]}
    return options.filters() | horizon


class Part(NamedTuple):
    """What is kept of one file: some rows, their numbers, and the values that filters met."""

    cells: pa.Table
    numbers: np.ndarray
    found: dict[str, list[str]]


def scan_file(model: str, path: Path, options: ReadOptions) -> Part:
    with located(f"{path.parent.name}/{path.name}"):
        cells = _as_strings(path, options)
        if not _called(cells, (names.folded(value := options.value or "value"), *names.FORECAST)):
            raise InputError(f"a hub's file has a column {value!r}; name another with --value")
    filters, found = row_filters(options), {}
    if not _called(cells, (names.folded(options.model_column or MODEL_COLUMN), "model")):
        cells = cells.append_column(MODEL_COLUMN, pa.repeat(model, len(cells)))
    rows = np.arange(len(cells))
    for name, wanted in filters.items():
        if column := _called(cells, (names.folded(name),)):
            labels = cells[column] if len(rows) == len(cells) else cells[column].take(rows)
            values, found[name] = set(map(comparable, wanted)), pc.unique(labels).to_pylist()
            matches = [text for text in found[name] if comparable(text.strip()) in values]
            rows = rows[pc.is_in(labels, pa.array(matches, pa.string())).to_numpy()]
    # Samples are much of a hub, and cannot be scored.
    if (kind := _called(cells, ("outputtype",))) and kind not in filters:
        rows = rows[pc.not_equal(cells[kind].take(rows), "sample").to_numpy()]
    # These pass here, to be filtered out once they have served.
    rows = np.unique(np.append(rows, _earliest_rows(cells, options)).astype(np.int32))
    cells = cells.take(rows)
    # Labels repeat, so codes for them keep a large hub small.
    columns = {
        name: cells[name] if name == "value" else cells[name].dictionary_encode()
        for name in cells.column_names
    }
    return Part(pa.table(columns), rows + (2 if path.suffix.lower() == ".csv" else 1), found)
