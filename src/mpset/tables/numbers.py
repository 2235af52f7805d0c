"""Numbers as people write them: decimal commas, grouped thousands and marks for "missing"."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mpset.arrays import Floats
from mpset.errors import InputError
from mpset.tables.text import RowError, as_text, to_arrow

MISSING = ("", ".", "..", "-", "na", "n/a", "#n/a", "nan", "null", "none", "<na>")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUP = "[ '\u2019\u00a0\u202f{other}]"


def _pattern(decimal: str) -> str:
    group = _GROUP.format(other="." if decimal == "," else ",")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}"


def _tidy(cells: pd.Series) -> pd.Series:
    return cells.str.replace("\u2212", "-")


def is_missing(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(MISSING)


def is_number(cells: pd.Series) -> pd.Series:
    return _tidy(cells).str.fullmatch(f"(?:{_pattern('.')}|{_pattern(',')}|[-+]?(?i:inf|infinity))")


def _plain(cells: pd.Series) -> Floats | None:
    """The numbers, if all are written as programs write them. This is the usual, quick case."""
    text = to_arrow(cells)
    blank = pc.is_in(text, pa.array(["", "NA"], text.type))
    if pc.any(blank).as_py():
        text = pc.if_else(blank, None, text)
    try:
        return text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _decimal_mark(columns: list[pd.Series], delimiter: str | None) -> str | None:
    """The mark that the numbers prove, if any; an error if they could be read both ways."""
    doubtful = None
    proofs = {".": 0, ",": 0}
    for column in columns:
        if delimiter != ";" and not pc.any(pc.match_substring(to_arrow(column), ",")).as_py():
            proofs["."] += pc.sum(pc.match_substring(to_arrow(column), ".")).as_py() or 0
            continue
        with_point, with_comma = (_tidy(column).str.fullmatch(_pattern(mark)) for mark in ".,")
        proofs["."] += (with_point & ~with_comma).sum()
        proofs[","] += (with_comma & ~with_point).sum()
        either = column[with_point & with_comma & column.str.contains("[.,]")]
        if len(either) and doubtful is None:
            doubtful = f"row {either.index[0]}, column {column.name!r}: {either.iloc[0]!r}"
    if any(proofs.values()):
        return "," if proofs[","] > proofs["."] else "."
    if doubtful:
        raise InputError(
            f"{doubtful} could hold a decimal mark or a thousands mark; "
            "set --decimal (in YAML, source.decimal) to '.' or ','"
        )
    return None


def _written(cells: pd.Series, decimal: str) -> Floats:
    cells = _tidy(cells).str.strip()
    missing = is_missing(cells)
    readable = missing | cells.str.fullmatch(f"(?:{_pattern(decimal)}|[-+]?(?i:inf|infinity))")
    if not readable.all():
        other_mark, only_text = is_number(cells[~readable]), (missing | ~readable).all()

        def describe(row: int) -> str:
            hint = "; if this column is not data, leave it out with --ignore" if only_text else ""
            if other_mark[row]:
                hint = f" with the decimal mark {decimal!r}; set --decimal if that is wrong"
            return f"row {row}, column {cells.name!r}: {cells[row]!r} is not a number{hint}"

        raise RowError(cells.index[~readable], describe)
    groups = _GROUP.format(other="." if decimal == "," else ",")
    plain = cells.str.replace(groups, "", regex=True).str.replace(",", ".").mask(missing, "nan")
    return to_arrow(plain).cast(pa.float64()).to_numpy(zero_copy_only=False)


def parse_numbers(
    columns: list[pd.Series], decimal: str | None, delimiter: str | None
) -> tuple[Floats, str | None]:
    """A matrix, with NaN for missing cells, and the decimal mark. Any other text is an error."""
    values = np.empty((len(columns[0]), len(columns)))
    texts = {}
    for position, column in enumerate(columns):
        if column.dtype.kind in "iufb":
            values[:, position] = column.to_numpy(float, na_value=np.nan)
        else:
            texts[position] = as_text(column)
    decimal = decimal or _decimal_mark(list(texts.values()), delimiter)
    for position, cells in texts.items():
        plain = None if decimal == "," else _plain(cells)
        values[:, position] = _written(cells, decimal or ".") if plain is None else plain
    return values, decimal
