"""Finding a table's header among titles, empty rows and other programs' habits."""

import unicodedata

import numpy as np
import pandas as pd

from mpset.errors import InputError
from mpset.files import unguard_cell
from mpset.tables.dates import looks_like_date
from mpset.tables.numbers import is_number

_ROWS_SEARCHED = 50


def _is_data(cells: pd.Series) -> pd.Series:
    return is_number(cells) | looks_like_date(cells)


def column_name(cell: object) -> str:
    return unicodedata.normalize("NFC", unguard_cell(str(cell).strip()))


def _header_position(cells: pd.DataFrame) -> int:
    """The first row that spans the table, unless a better header follows it."""
    top = cells.iloc[:_ROWS_SEARCHED]
    filled = (top != "").sum(axis=1).to_numpy()
    width = int(np.median(filled[len(filled) // 2 :]))
    spans = (filled >= max(2, width - 1)) | (top.iloc[:, width - 1 :] != "").any(axis=1).to_numpy()
    header = int(spans.argmax())
    # A title with a comma in it can span a narrow table. The header is wider, or set off from it.
    for row in range(header + 1, len(top)):
        if spans[row] and (_is_data(top.iloc[row]).any() or top.iloc[row, 0] == "Ticker"):
            break
        set_off = top.index[row] > top.index[row - 1] + 1
        if filled[row] > filled[header] or (spans[row] and set_off):
            header = row
    return header


def with_header(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.apply(lambda column: column.str.strip())
    cells = cells[(cells != "").any(axis=1)]
    if len(cells) > 1:
        cells = cells.iloc[_header_position(cells) :]
    if len(cells) < 2:
        raise InputError("there are no rows of data under a header")
    cells = cells.loc[:, (cells != "").any()]
    header, body = cells.iloc[0], cells.iloc[1:]
    if (_is_data(header) | (header == "")).all() and not header.str.fullmatch(r"\d*").all():
        raise InputError(f"row {header.name} holds data; add a header row that names the columns")
    names = [column_name(cell) for cell in header]
    if len(body) > 2 and body.iloc[0, 0] == "Ticker":
        names, body = _yfinance_names(names, body), body.iloc[2:]
    elif names[0] and not names[-1] and (body.iloc[:, -1] != "").all():
        # R's write.table leaves the row numbers out of the header.
        if not body.iloc[:, 0].str.fullmatch(r"\d+").all():
            raise InputError(
                f"row {body.index[0]} has more cells than the header; "
                "name every column, and put numbers with decimal commas in quotation marks"
            )
        names = ["", *names[:-1]]
    return with_names(body, names, f"row {header.name}")


def _yfinance_names(fields_row: list[str], body: pd.DataFrame) -> list[str]:
    """Its header has three rows: fields, tickers, and the name of the date column."""
    tickers = body.iloc[0, 1:].tolist()
    if len(set(tickers)) == 1:
        return [column_name(body.iloc[1, 0]), *fields_row[1:]]
    pairs = zip(fields_row[1:], tickers, strict=True)
    return [column_name(body.iloc[1, 0]), *(f"{field} {ticker}" for field, ticker in pairs)]


def with_names(body: pd.DataFrame, names: list[str], header: str) -> pd.DataFrame:
    if names[0] in ("Unnamed: 0", "...1"):
        names[0] = ""
    seen: dict[str, int] = {}
    for position, name in enumerate(names, 1):
        if not name and position > 1:
            row = (body.iloc[:, position - 1] != "").idxmax()
            raise InputError(f"row {row} has a value in column {position}, which has no name")
        if seen.setdefault(name, position) != position:
            raise InputError(f"{header}: columns {seen[name]} and {position} are both {name!r}")
    return body.set_axis(names, axis=1)
