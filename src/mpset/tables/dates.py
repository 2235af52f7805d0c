"""Time labels as people write them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpset.tables.spans import first_day
from mpset.tables.text import TEXT

_CLOCK = r"(?:[ T,]+\d{1,2}:\d\d.*)?"
_ISO_DAY = r"\d{4}-\d\d-\d\d"
_YEAR_LAST = rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})[-/.] ?(\d{{4}}|\d\d)({_CLOCK})"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d{{1,2}}[-/.]\d{{1,2}}{_CLOCK}"
# How pandas writes a week.
_RANGE = r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MONTH_NAMED = rf"(?i:.*\b\d*{_MONTH}[^a-z]*\d\d.*|\d{{4}}[^a-z]*{_MONTH}[^a-z]*\d.*)"
_DAY = f"(?:{_YEAR_LAST}|{_YEAR_FIRST}|{_RANGE})"
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[-+]\d\d:?\d\d)$"
_COULD_BE_SPAN = r"(?:.*[^-+\d.,eE].*|\d+-\d+)"


class Parsed(NamedTuple):
    """`faulty` marks the labels that `complaint` is about. `order` is the date order in use."""

    values: pd.Series
    faulty: pd.Series | None = None
    complaint: str = ""
    order: str | None = None


def _spans(cells: pd.Series) -> pd.Series:
    """Months, quarters and weeks as ISO dates; other cells as they are."""
    could = cells.str.fullmatch(_COULD_BE_SPAN) & ~cells.str.fullmatch(_DAY)
    if cells.str.fullmatch(r"(?:0[1-9]|1[0-2])\.(?:19|20)\d\d").all():
        could = cells != ""
    # As decimals, October's 2018.10 would equal January's 2018.1.
    dotted = cells.str.fullmatch(r"(?:19|20)\d\d\.(?:[1-9]|1[0-2])")
    if dotted.all() and cells.str.len().nunique() > 1:
        cells, could = cells.str.replace(".", "-", regex=False), dotted
    if not could.any():
        return cells
    days = {cell: str(first_day(cell) or cell) for cell in cells[could].unique()}
    return pd.Series([days.get(cell, cell) for cell in cells.tolist()], cells.index, TEXT)


def _is_day(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(rf"(?:{_DAY}|{_MONTH_NAMED}|\d{{4}}[-/]\d\d?)")


def looks_like_date(cells: pd.Series) -> pd.Series:
    # The usual cases are told without the long patterns, which take a while to compile.
    iso = cells.str.fullmatch(_ISO_DAY)
    return iso if iso.all() or not cells.str.contains(r"\d\d").any() else _is_day(_spans(cells))


def _timestamps(cells: pd.Series) -> pd.Series:
    """Midnights are calendar days whatever their offset; other times with offsets become UTC."""

    def parse(text: pd.Series) -> pd.Series:
        moments = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if moments.isna().any():
            moments = pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
        return moments.dt.tz_localize(None).dt.as_unit("us")

    if not cells.str.contains(":", regex=False).any():
        return parse(cells)
    local = parse(cells.str.replace(_OFFSET, r"\1", regex=True))
    return local if local.dt.normalize().equals(local) else parse(cells)


def _year_last(cells: pd.Series, order: str | None) -> Parsed:
    first, mark, second, third, clock = (
        column for _, column in cells.str.extract(f"^{_YEAR_LAST}$").fillna("").items()
    )
    layouts = {"dmy": (third, second, first), "mdy": (third, first, second)}
    layouts["ymd"] = (first, second, third)
    readings = {}
    for name in [order] if order else ["dmy"] if (mark == ".").all() else ["dmy", "mdy"]:
        year, month, day = layouts[name]
        year = year.where(year.str.len() == 4, ("19" + year).where(year >= "69", "20" + year))
        date = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
        valid = pd.to_datetime(date, format="%Y-%m-%d", errors="coerce").notna()
        readings[name] = _timestamps((date + clock).where(valid, ""))
    whole = [reading for reading in readings.values() if reading.notna().all()]
    if len(whole) == 2:
        complaint = (
            "could have the day or the month first, and no other row settles it; "
            "set --date-order (in YAML, source.date_order) to dmy or mdy"
        )
        return Parsed(whole[0], whole[0] != whole[1], complaint)
    order = max(readings, key=lambda name: readings[name].count())
    return Parsed(readings[order], order=order)


def compact_dates(numbers: np.ndarray) -> pd.Series | None:
    """The dates, if all are written like 20210304."""
    if not ((numbers > 19_000_000) & (numbers < 21_000_000) & (numbers % 1 == 0)).all():
        return None
    days = pd.to_datetime(numbers.astype(np.int64).astype(str), format="%Y%m%d", errors="coerce")
    return None if days.hasnans else pd.Series(days.as_unit("us"))


def _financial_years(cells: pd.Series) -> pd.Series | None:
    """The first years, if all labels are like 2018/19."""
    if not cells.str.fullmatch(r"\d{4}[-/]\d\d").all():
        return None
    year, next_year = cells.str[:4].astype("int64"), cells.str[5:].astype("int64")
    not_months = len(cells) > 2 or next_year.max() > 12
    return year if not_months and ((year + 1) % 100 == next_year).all() else None


def _are_days_without_a_year(cells: pd.Series) -> bool:
    """ "Dec 30" is a day, not December 2030, if the label after it is mostly of the same month."""
    if len(cells) < 3 or not cells.str.fullmatch(r"[A-Za-z]{3,9}[- ](?:[0-2]?\d|3[01])").all():
        return False
    months = cells.str[:3]
    return bool((months == months.shift()).iloc[1:].mean() > 0.5)


def _are_weeks(cells: pd.Series, date_order: str | None) -> bool:
    """ "2018-05" is a week if several such labels go beyond 12."""
    if not cells.str.fullmatch(r"\d{4}[-/](?:[0-4]?\d|5[0-3])").all():
        return False
    return date_order == "yw" or (cells.str[5:].astype("int64") > 12).sum() > 1


def parse_labels(cells: pd.Series, date_order: str | None) -> Parsed:
    """Dates, whole numbers or decimals if most cells are; else the text itself."""
    if cells.str.fullmatch(_ISO_DAY).all():
        moments = _timestamps(cells)
        return Parsed(moments, moments.isna(), "is not a date")
    if (whole := cells.str.fullmatch(r"-?\d{1,18}(?:[.,]0+)?")).all():
        numbers = cells.str.replace(r"[.,]0+$", "", regex=True).astype("int64")
        days = compact_dates(numbers.to_numpy())
        return Parsed(numbers if days is None else days)
    if (years := _financial_years(cells)) is not None:
        return Parsed(years)
    if _are_days_without_a_year(cells):
        return Parsed(cells)
    if _are_weeks(cells, date_order):
        weeks = parse_labels(cells.str.replace(r"[-/]", "-W", regex=True), None)
        return weeks._replace(order="yw")
    days = _spans(cells)
    if days.str.fullmatch(r"-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?").all():
        return Parsed(cells.str.replace(",", ".").astype(float))
    if (dated := _is_day(days)).mean() < 0.5:
        return Parsed(cells, ~whole if whole.mean() > 0.5 else None, "is not a number")
    year_last = days.str.fullmatch(_YEAR_LAST)
    others = days[~year_last].where(dated, "").str.replace(f"^{_RANGE}$", r"\1", regex=True)
    parts, order = [_timestamps(others)] if len(others) else [], None
    if year_last.any():
        parsed = _year_last(days[year_last], None if date_order == "yw" else date_order)
        if parsed.faulty is not None and parsed.faulty.any():
            return parsed._replace(faulty=parsed.faulty.reindex(cells.index, fill_value=False))
        parts, order = [*parts, parsed.values], parsed.order
    moments = pd.concat(parts).sort_index()
    if moments.isna().all() and len(cells) > 2 and not days.str.fullmatch(_DAY).any():
        return Parsed(cells)
    return Parsed(moments, moments.isna(), "is not a date", order)
