"""Time labels as people write them."""

import pandas as pd

from mpset.errors import InputError

_CLOCK = r"(?:[ T,]+\d{1,2}:\d\d.*)?"
_YEAR_LAST = rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})[-/.] ?(\d{{4}}|\d\d)({_CLOCK})"
_YEAR_FIRST = (
    rf"\d{{4}}(?:[-/.]\d{{1,2}}[-/.]\d{{1,2}}{_CLOCK}|[-/]\d{{1,2}}|[- ]?[Qq][1-4]|M\d\d?)"
)
_MONTH_NAMED = r"(?i:.*\b\d*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[^a-z]*\d\d.*)"
_MONTH_YEAR = r"\d\d?/\d{4}"
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[-+]\d\d:?\d\d)$"


def looks_like_date(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(f"(?:{_YEAR_LAST}|{_YEAR_FIRST}|{_MONTH_NAMED}|{_MONTH_YEAR})")


def _timestamps(cells: pd.Series) -> pd.Series:
    """Midnights are calendar days whatever their offset; other times with offsets become UTC."""

    def parse(text: pd.Series) -> pd.Series:
        moments = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if moments.isna().any():
            moments = pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
        return moments.dt.tz_localize(None)

    local = parse(cells.str.replace(_OFFSET, r"\1", regex=True))
    return local if local.dt.normalize().equals(local) else parse(cells)


def _year_last(cells: pd.Series, order: str | None) -> pd.Series:
    first, mark, second, third, clock = (
        column for _, column in cells.str.extract(f"^{_YEAR_LAST}$").fillna("").items()
    )
    layouts = {"dmy": (third, second, first), "mdy": (third, first, second)}
    layouts["ymd"] = (first, second, third)
    readings = {}
    for name in [order] if order else ["dmy"] if (mark == ".").all() else ["dmy", "mdy"]:
        year, month, day = layouts[name]
        year = year.where(year.str.len() == 4, year.lt("69").map({True: "20", False: "19"}) + year)
        date = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
        valid = pd.to_datetime(date, format="%Y-%m-%d", errors="coerce").notna()
        readings[name] = _timestamps((date + clock).where(valid, ""))
    whole = [reading for reading in readings.values() if reading.notna().all()]
    if len(whole) == 2 and not whole[0].equals(whole[1]):
        row = (whole[0] != whole[1]).idxmax()
        raise InputError(
            f"row {row}, column {cells.name!r}: {cells[row]!r} could have the day or the month "
            "first, and no other row settles it; set --date-order (in YAML, source.date_order) "
            "to dmy or mdy"
        )
    return max(readings.values(), key=pd.Series.count)


def parse_labels(cells: pd.Series, date_order: str | None) -> pd.Series:
    """Dates, whole numbers or decimals if most cells are; else the text itself."""
    if (cells == "").any():
        raise InputError(
            f"row {(cells == '').idxmax()}, column {cells.name!r}: the label is missing"
        )
    if cells.str.fullmatch(r"(?:19|20)\d{6}").all():
        compact = pd.to_datetime(cells, format="%Y%m%d", errors="coerce")
        if compact.notna().all():
            return compact
    if (whole := cells.str.fullmatch(r"-?\d{1,18}(?:[.,]0+)?")).all():
        return cells.str.replace(r"[.,]0+$", "", regex=True).astype("int64")
    if cells.str.fullmatch(r"-?\d+(?:[.,]\d+)?").all():
        return cells.str.replace(",", ".").astype(float)
    if (dated := looks_like_date(cells)).mean() < 0.5:
        if whole.mean() > 0.5:
            row = whole.idxmin()
            raise InputError(f"row {row}, column {cells.name!r}: {cells[row]!r} is not a number")
        return cells
    year_last = cells.str.fullmatch(_YEAR_LAST)
    others = cells[~year_last].where(dated, "").str.replace(r"^(\d{4})M", r"\1-", regex=True)
    others = others.str.replace(r"^([A-Za-z]{3,9})[- ](\d\d)$", r"1 \1 \2", regex=True)
    parts = [_timestamps(others.str.replace(r"^(\d{4})[- ]?[Qq]", r"\1Q", regex=True))]
    if year_last.any():
        parts.append(_year_last(cells[year_last], date_order))
    moments = pd.concat([part for part in parts if len(part)]).loc[cells.index]
    if moments.isna().any():
        row = moments.isna().idxmax()
        raise InputError(f"row {row}, column {cells.name!r}: {cells[row]!r} is not a date")
    return moments.rename(cells.name)
