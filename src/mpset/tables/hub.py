"""A forecast hub's folder of submissions, scanned a file at a time into one long table."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from tqdm import tqdm

from mpset.errors import InputError
from mpset.limits import MOST_ROWS
from mpset.tables.filters import check_values, matching
from mpset.tables.options import ReadOptions
from mpset.tables.reader import Table, without_ignored
from mpset.tables.repeats import refuse_mixed_tasks
from mpset.tables.submissions import MODEL_COLUMN, Part, row_filters, scan_file
from mpset.tables.text import TEXT
from mpset.tables.truth import read_truth

_SUFFIXES = (".csv", ".parquet", ".pq")
_SECONDS_BEFORE_PROGRESS = 2
# Each holds one file in memory.
_MOST_THREADS = 4
_FILES_SAMPLED = 5


def _submissions(folder: Path) -> list[tuple[str, Path]]:
    """Each file with its model, whose name is that of the file's folder."""
    if (folder / "model-output").is_dir():
        folder = folder / "model-output"
    files = [
        (path.parent.name.removeprefix(f"{MODEL_COLUMN}="), path)
        for path in sorted(folder.glob("*/*"))
        if path.suffix.lower() in _SUFFIXES and "." not in (path.name[0], path.parent.name[0])
    ]
    if not files:
        raise InputError(
            "this is a folder, but not a hub's model-output, which holds a folder of CSV or "
            "Parquet files for each model"
        )
    return files


def _scan_all(files: list[tuple[str, Path]], options: ReadOptions) -> list[Part]:
    parts, total = [], 0
    pool = ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))
    scans = pool.map(lambda file: scan_file(file[0], file[1], options), files)
    delay = _SECONDS_BEFORE_PROGRESS
    try:
        with tqdm(scans, "reading", len(files), unit=" files", delay=delay, mininterval=2) as bar:
            for part in bar:
                parts.append(part)
                if (total := total + len(part.numbers)) > MOST_ROWS:
                    raise InputError(
                        f"the hub is over the limit of {MOST_ROWS:,} rows; choose some of them, "
                        "as with --where location=US --where horizon=1"
                    )
    finally:
        pool.shutdown(cancel_futures=True)
    return parts


def _gathered(parts: list[Part]) -> pd.DataFrame:
    cells = pa.concat_tables([part.cells for part in parts], promote_options="default")
    return cells.to_pandas(types_mapper={pa.string(): TEXT}.get, use_threads=False)


def _check_options(files: list[tuple[str, Path]], options: ReadOptions) -> None:
    """What a few files show to be wrong is told before the long scan."""
    sample = files[:: len(files) // _FILES_SAMPLED + 1]
    table = Table(_gathered([scan_file(*file, options) for file in sample]), options)
    chosen = table.find_all(options.by)
    if read_truth(table) is None:
        table.find_all(list(options.filters()))
    for name, wanted in row_filters(options).items():
        for column in table.matches(name):
            table = table.rows(matching(table.cells[column], wanted))
            chosen.append(column)
    unchosen = [name for name in table.called(("location", "horizon")) if name not in chosen]
    if mixed := [name for name in unchosen if table.cells[name].nunique() > 1]:
        refuse_mixed_tasks(table, np.zeros(len(table.cells), np.int64), mixed)


def read_hub(folder: Path, options: ReadOptions) -> Table:
    files = _submissions(folder)
    _check_options(files, options)
    parts = _scan_all(files, options)
    numbers = [part.numbers for part in parts]
    starts = np.cumsum([0, *map(len, numbers)])
    for name, wanted in row_filters(options).items():
        found = dict.fromkeys(text for part in parts for text in part.found.get(name, []))
        if found and not options.remembered:
            check_values(name, wanted, list(found))
    if not starts[-1]:
        raise InputError("there are no rows of data")

    def place(row: int) -> str:
        file = np.searchsorted(starts, row, "right") - 1
        return f"row {numbers[file][row - starts[file]]} of {files[file][1].relative_to(folder)}"

    return without_ignored(Table(_gathered(parts), options, ",", place=place))
