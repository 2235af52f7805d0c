"""Raw files: from data/, else from the mirror folder, else from the network into data/."""

import logging
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import requests

from mpset.errors import InputError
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


def _from_yahoo(ticker: str, start: str | None, end: str | None, target: Path) -> None:
    import yfinance

    # Yahoo's end is exclusive.
    stop = end and f"{pd.Period(end).end_time + pd.Timedelta(days=1):%Y-%m-%d}"
    begin = f"{pd.Timestamp(start or '1900'):%Y-%m-%d}"
    try:
        frame = yfinance.download(
            ticker, begin, stop, auto_adjust=False, progress=False, timeout=SILENCE_SECONDS
        )
    except Exception as error:  # yfinance passes on the errors of several HTTP libraries
        raise TransientError(repr(error)) from error
    if frame is None or frame.dropna(how="all").empty:
        raise TransientError("no rows came back (a rate limit, or an unknown ticker)")
    frame = frame.set_axis(frame.columns.get_level_values(0), axis=1)
    write_csv(frame.tz_localize(None).rename_axis("Date"), target)


def _with_retries(fetch: Callable[[Path], None], target: Path) -> None:
    for attempt in range(1, ATTEMPTS):
        try:
            return fetch(target)
        except TransientError as error:
            logger.warning("attempt %d of %d failed: %s", attempt, ATTEMPTS, error)
            time.sleep(PAUSE_SECONDS * attempt)
    return fetch(target)


def obtain(
    source: dict[str, Any], steps: dict[str, Any], accept: Callable[[Path], object]
) -> dict[str, Any]:
    """Make the source's file available, and say where it came from.

    `accept` raises InputError for a download with the wrong content, which is then not kept.
    """
    name = source["save_as"]
    if local := find_local(name):
        return {"origin": "the data folder" if local.parent == DATA else "the mirror folder"}
    fetchers: dict[str, Callable[[Path], None]] = {}
    if ticker := source.get("ticker"):
        fetchers[f"Yahoo Finance ({ticker})"] = partial(
            _from_yahoo, ticker, steps.get("start"), steps.get("end")
        )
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
            return {"origin": origin, "failed_sources": failures}
    raise InputError(
        f"cannot get {name} ({'; '.join(failures)}). Get it from {list(fetchers)[-1]} and save it "
        f"as {DATA / name}, or put it in a folder and name that folder in {MIRROR_VARIABLE}."
    )
