"""From a file's bytes to a grid of text cells, indexed by the row numbers that its owner sees."""

import codecs
import csv
import datetime as dt
import io
import logging
import re
from collections import Counter
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from mpset.errors import InputError, suggest
from mpset.limits import check_shape

logger = logging.getLogger(__name__)

_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 200
# Allowed beside the models, for labels and outcomes. The exact count is checked later.
_OTHER_COLUMNS = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if even + odd > len(raw[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(raw)
    try:
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text = raw.decode("cp1252")
            logger.warning("not UTF-8, so read as Windows-1252; set --encoding if names look wrong")
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"cannot decode the text ({error}); set --encoding") from None
    if "\0" in text:
        raise InputError("this is not a CSV, TSV, xlsx or Parquet file")
    return text.removeprefix("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _sample(text: str, delimiter: str) -> list[list[str]]:
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        # A cell too long for the csv module: a wide table under the wrong delimiter.
        return [line.split(delimiter) for line in lines]


def _delimiter(text: str) -> str:
    """The mark that splits most lines alike. The comma comes last: it is also a decimal mark."""
    for delimiter in _DELIMITERS:
        widths = Counter(len(row) for row in _sample(text, delimiter) if "".join(row).strip())
        split = sum(count for width, count in widths.items() if width > 1)
        if split > max(1, widths.total() / 2):
            return delimiter
    return ","


def text_cells(text: str) -> tuple[pd.DataFrame, str]:
    """The cells and the delimiter."""
    if not text.strip():
        raise InputError("the file is empty")
    if declared := re.match(r"sep=(.)\n", text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    # One spare column takes a stray trailing delimiter.
    width = 1 + max(map(len, _sample(text, delimiter)))
    check_shape("the table", text.count("\n") - 1, max(1, width - _OTHER_COLUMNS))
    try:
        cells = pd.read_csv(
            io.BytesIO((delimiter * (width - 1) + "\n" + text).encode()),
            sep=delimiter,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if line := re.search(r"in line (\d+)", str(error)):
            raise InputError(f"row {int(line[1]) - 1} has more cells than the header") from None
        raise InputError(f"a quotation mark is never closed ({str(error).strip()})") from None
    return cells.iloc[1:], delimiter


def _cell_text(value: Any) -> str:
    if isinstance(value, dt.datetime | dt.date):
        return value.isoformat()
    return "" if value is None else str(value)


def _grid(rows: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(zip_longest(*rows), dtype=object).T


def sheet_cells(path: Path, sheet: str | None) -> pd.DataFrame:
    from openpyxl import load_workbook

    def rows_by_sheet(computed: bool) -> dict[str, list[Any]]:
        book = load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=computed)
        for page in book.worksheets:
            page.reset_dimensions()
        return {page.title: list(page.values) for page in book.worksheets}

    try:
        sheets = {name: rows for name, rows in rows_by_sheet(True).items() if any(rows)}
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"cannot read this as an xlsx workbook ({error})") from None
    if not sheets:
        raise InputError("the workbook is empty")
    if sheet is None:
        sheet = next(iter(sheets))
        if len(sheets) > 1:
            logger.warning("reading the sheet %r; set --sheet for another", sheet)
    elif sheet not in sheets:
        raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, sheets)}")
    cells = _grid(sheets[sheet])
    if cells.isna().any(axis=None):
        # A name such as "=x" is stored as a formula without a value.
        cells = cells.where(cells.notna(), _grid(rows_by_sheet(False)[sheet]))
    return cells.map(_cell_text).astype(str).set_axis(cells.index + 1)
