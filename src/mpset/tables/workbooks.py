"""One sheet of an xlsx workbook, as a grid of text cells."""

import logging
from contextlib import closing
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from mpset.errors import InputError, suggest
from mpset.limits import MOST_BYTES
from mpset.tables.cells import SAMPLE_LINES
from mpset.tables.options import ReadOptions
from mpset.tables.sizes import check_grid
from mpset.tables.text import cell_text

logger = logging.getLogger(__name__)


def _has_cells(page: Any) -> bool:
    page.reset_dimensions()
    return any(cell is not None for row in page.values for cell in row)


def _chosen(book: Any, sheet: str | None) -> Any:
    if sheet is not None:
        pages = {page.title: page for page in book.worksheets}
        if str(sheet) not in pages:
            raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, pages)}")
        return pages[str(sheet)]
    visible = [page for page in book.worksheets if page.sheet_state == "visible"]
    if not (filled := list(filter(_has_cells, visible))):
        raise InputError("the workbook is empty, but for any hidden sheets; --sheet reads those")
    if len(filled) > 1:
        logger.warning("reading the sheet %r; set --sheet for another", filled[0].title)
    return filled[0]


def _rows(file: BinaryIO, options: ReadOptions) -> list[Any]:
    from zipfile import ZipFile

    from openpyxl import load_workbook

    if sum(part.file_size for part in ZipFile(file).infolist()) > MOST_BYTES:
        raise InputError(f"unpacked, the workbook is over the limit of {MOST_BYTES:,} bytes")
    with closing(load_workbook(file, read_only=True, data_only=True)) as book:
        page = _chosen(book, options.sheet)
        # The size that a sheet declares is often wrong.
        page.reset_dimensions()
        values = page.values
        rows = list(islice(values, SAMPLE_LINES))
        check_grid([[cell_text(cell) for cell in row] for row in rows], len(rows), options)
        rows += values
    if any(None in row for row in rows):
        # A name such as "=x" is stored as a formula without a value.
        with closing(load_workbook(file, read_only=True)) as book:
            page = book[page.title]
            page.reset_dimensions()
            rows = [
                [typed if cell is None else cell for cell, typed in zip_longest(row, formulas)]
                for row, formulas in zip(rows, page.values, strict=True)
            ]
    return rows


def sheet_cells(path: Path, options: ReadOptions) -> pa.Table:
    with path.open("rb") as file:
        try:
            rows = _rows(file, options)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error class of its own for a damaged file
            raise InputError(f"cannot read this as an xlsx workbook ({error})") from None
    columns = ([cell_text(cell) for cell in column] for column in zip_longest(*rows))
    return pa.table({str(i): pa.array(cells, pa.large_string()) for i, cells in enumerate(columns)})
