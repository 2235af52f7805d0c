"""Raw files: from data/, else from the mirror folder, else from the network into data/."""

import datetime as dt
import logging
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import requests

from mpset.datasets.series import Prepared
from mpset.datasets.ticker_range import (
    Days,
    read_receipt,
    shortfall_notes,
    wanted_days,
    write_receipt,
)
from mpset.errors import InputError, located
from mpset.files import atomic_path, sha256, write_csv
from mpset.limits import MOST_BYTES

logger = logging.getLogger(__name__)

DATA = Path("data")
MIRROR_VARIABLE = "MPSET_DATA_MIRROR"
ATTEMPTS = 3
PAUSE_SECONDS = 2.0
SILENCE_SECONDS = 20.0
TOTAL_SECONDS = 600.0


class TransientError(Exception):
    """A failure that another attempt may not meet."""


def find_local(name: str) -> Path | None:
    folders = [DATA, *([Path(mirror)] if (mirror := os.environ.get(MIRROR_VARIABLE)) else [])]
    return next((folder / name for folder in folders if (folder / name).is_file()), None)


def check_sha256(path: Path, expected: str | None) -> None:
    if expected and (found := sha256(path)) != expected.lower():
        raise InputError(f"its SHA-256 is {found}, not {expected}")


def _from_url(url: str, target: Path) -> None:
    deadline = time.monotonic() + TOTAL_SECONDS
    try:
        with requests.get(url, stream=True, timeout=SILENCE_SECONDS) as reply:
            if not reply.ok:
                passing = reply.status_code >= 500 or reply.status_code in (408, 429)
                raise (TransientError if passing else InputError)(f"HTTP {reply.status_code}")
            with target.open("wb") as file:
                for chunk in reply.iter_content(1 << 14):
                    file.write(chunk)
                    if file.tell() > MOST_BYTES or time.monotonic() > deadline:
                        raise InputError(f"over {MOST_BYTES:,} bytes or {TOTAL_SECONDS:g} seconds")
    except requests.RequestException as error:
        raise TransientError(type(error).__name__) from error


def _from_yahoo(ticker: str, days: Days, target: Path) -> None:
    import yfinance

    # Yahoo's end is exclusive.
    begin, stop = str(days.first), str(days.last + dt.timedelta(days=1))
    try:
        frame = yfinance.download(
            ticker, begin, stop, auto_adjust=False, progress=False, timeout=SILENCE_SECONDS
        )
    except Exception as error:  # yfinance passes on the errors of several HTTP libraries
        raise TransientError(repr(error)) from error
    if frame is not None and not frame.empty:
        frame = frame.set_axis(frame.columns.get_level_values(0), axis=1).tz_localize(None)
        # Yahoo may add today's unfinished bar whatever the end.
        frame = frame[frame.index < stop]
    if frame is None or frame.dropna(how="all").empty:
        raise TransientError("no rows came back (a rate limit, or an unknown ticker)")
    write_csv(frame.rename_axis("Date"), target)


def _with_retries(fetch: Callable[[Path], None], target: Path) -> None:
    for attempt in range(1, ATTEMPTS):
        try:
            return fetch(target)
        except TransientError as error:
            logger.warning("attempt %d of %d failed: %s", attempt, ATTEMPTS, error)
            time.sleep(PAUSE_SECONDS * attempt)
    return fetch(target)


def _is_outgrown(path: Path, ticker: str, wanted: Days) -> bool:
    """Whether the file was fetched for other days. The user's own file is never replaced."""
    if (receipt := read_receipt(path)) is None:
        return False
    fetched_ticker, fetched = receipt
    return fetched_ticker != ticker or wanted.first < fetched.first or wanted.last > fetched.last


def _kept_notes(path: Path, steps: dict[str, Any], accept: Callable[[Path], Prepared]) -> list[str]:
    with located(path):
        if not isinstance(dates := accept(path).read, pd.DatetimeIndex):
            return []
        notes = shortfall_notes(Days(dates[0].date(), dates[-1].date()), steps)
    for note in (notes := [f"{path.name}: {note}" for note in notes]):
        logger.warning(note)
    return notes


def obtain(
    source: dict[str, Any], steps: dict[str, Any], accept: Callable[[Path], Prepared]
) -> dict[str, Any]:
    """Make the source's file available, and say where it came from.

    `accept` raises InputError for a download with the wrong content, which is then not kept.
    """
    name, ticker, days = source["save_as"], source.get("ticker"), wanted_days(steps)
    local = find_local(name)
    if local and not (ticker and _is_outgrown(local, ticker, days)):
        record = {"origin": "the data folder" if local.parent == DATA else "the mirror folder"}
        unvouched = ticker and read_receipt(local) is None
        return record | ({"notes": _kept_notes(local, steps, accept)} if unvouched else {})
    fetchers: dict[str, Callable[[Path], None]] = {}
    if ticker:
        fetchers[f"Yahoo Finance ({ticker})"] = partial(_from_yahoo, ticker, days)
    if url := source.get("url") or source.get("fallback_url"):
        fetchers[url] = partial(_from_url, url)
    failures: list[str] = []
    for origin, fetch in fetchers.items():
        try:
            with atomic_path(DATA / name) as scratch:
                _with_retries(fetch, scratch)
                check_sha256(scratch, source.get("sha256"))
                accept(scratch)
        except (TransientError, InputError) as error:
            failures.append(f"{origin}: {error}")
            logger.warning("gave up on %s", failures[-1])
        else:
            if ticker:
                write_receipt(DATA / name, ticker, days)
            return {"origin": origin, "failed_sources": failures}
    if local:
        failures.insert(0, f"{local} was fetched for other days or another ticker")
    raise InputError(
        f"cannot get {name} ({'; '.join(failures)}). Get it from {list(fetchers)[-1]} and save it "
        f"as {DATA / name}, or put it in a folder and name that folder in {MIRROR_VARIABLE}."
    )
