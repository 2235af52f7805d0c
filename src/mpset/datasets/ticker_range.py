"""Which days a ticker's kept file holds, against those that the config asks for."""

import datetime as dt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpset.errors import InputError
from mpset.files import read_json, sha256, write_json

EARLIEST = dt.date(1900, 1, 1)
# Holidays can close a market for this many weekdays on end.
_LONGEST_CLOSURE = 5


class Days(NamedTuple):
    """Both ends are included."""

    first: dt.date
    last: dt.date


def last_finished_day() -> dt.date:
    """Exchanges close by midnight UTC, so until then a day's bar may still change."""
    return dt.datetime.now(dt.UTC).date() - dt.timedelta(days=1)


def wanted_days(steps: dict[str, Any]) -> Days:
    first = pd.Timestamp(steps["start"]).date() if "start" in steps else EARLIEST
    last = pd.Period(steps["end"]).end_time.date() if "end" in steps else dt.date.max
    return Days(first, min(last, last_finished_day()))


def _receipt(path: Path) -> Path:
    return path.with_name(f"{path.name}.request.json")


def write_receipt(path: Path, ticker: str, days: Days) -> None:
    request = {"ticker": ticker, "first": str(days.first), "last": str(days.last)}
    write_json(request | {"sha256": sha256(path)}, _receipt(path))


def read_receipt(path: Path) -> tuple[str, Days] | None:
    """The ticker and days that the file was fetched for; None if the user put it there."""
    if not _receipt(path).is_file() or (kept := read_json(_receipt(path)))["sha256"] != sha256(
        path
    ):
        return None
    return kept["ticker"], Days(*(dt.date.fromisoformat(kept[end]) for end in Days._fields))


def shortfall_notes(held: Days, steps: dict[str, Any]) -> list[str]:
    """A note if weekdays are lacking at an end; an error if more than holidays could explain."""
    wanted, day = wanted_days(steps), dt.timedelta(days=1)
    lacking = {
        "start": np.busday_count(wanted.first, held.first) if "start" in steps else 0,
        "end": np.busday_count(held.last + day, wanted.last + day),
    }
    holds = f"of the days asked for, it holds only {held.first} to {held.last}"
    for key, weekdays in lacking.items():
        if key in steps and weekdays > _LONGEST_CLOSURE:
            raise InputError(
                f"{holds}, but prepare.{key} is {steps[key]}. Change prepare.{key}, or move the "
                "file away so that it is fetched again"
            )
    return [holds] if max(lacking.values()) > 0 else []
