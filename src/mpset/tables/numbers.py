"""Numbers as people write them: decimal commas, grouped thousands and marks for "missing"."""

import numpy as np
import pandas as pd

from mpset.errors import InputError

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


def decimal_mark(cells: pd.DataFrame, delimiter: str | None) -> str:
    """The mark that the table's own numbers prove; an error if they could be read both ways."""
    doubtful = None
    proofs = {".": 0, ",": 0}
    for name, column in cells.items():
        if delimiter != ";" and not column.str.contains(",", regex=False).any():
            proofs["."] += column.str.contains(".", regex=False).sum()
            continue
        with_point, with_comma = (_tidy(column).str.fullmatch(_pattern(mark)) for mark in ".,")
        proofs["."] += (with_point & ~with_comma).sum()
        proofs[","] += (with_comma & ~with_point).sum()
        either = column[with_point & with_comma & column.str.contains("[.,]")]
        if len(either) and doubtful is None:
            doubtful = f"row {either.index[0]}, column {name!r}: {either.iloc[0]!r}"
    if doubtful and not any(proofs.values()):
        raise InputError(
            f"{doubtful} could hold a decimal mark or a thousands mark; "
            "set --decimal (in YAML, source.decimal) to '.' or ','"
        )
    return "," if proofs[","] > proofs["."] else "."


def parse_numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """Missing cells become NaN; any other text is an error."""
    cells = _tidy(cells)
    missing = is_missing(cells)
    readable = missing | cells.str.fullmatch(f"(?:{_pattern(decimal)}|[-+]?(?i:inf|infinity))")
    if not readable.all():
        row = readable.idxmin()
        hint = f" with the decimal mark {decimal!r}" if is_number(cells.loc[[row]]).all() else ""
        if (missing | ~readable).all() and not hint:
            hint = "; if this column is not data, leave it out with --ignore"
        raise InputError(f"row {row}, column {cells.name!r}: {cells[row]!r} is not a number{hint}")
    groups = _GROUP.format(other="." if decimal == "," else ",")
    plain = cells.str.replace(groups, "", regex=True).str.replace(",", ".").mask(missing, "nan")
    return pd.Series(plain.to_numpy(object).astype(np.float64), cells.index, name=cells.name)
