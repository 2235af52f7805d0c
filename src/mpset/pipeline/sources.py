"""An experiment's `source`: checking it, and reading what it names."""

import datetime as dt
import hashlib
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

from mpset.datasets.bundled import CREDITS, bundled_table
from mpset.datasets.designs import design_d_series, design_losses
from mpset.datasets.downloads import check_sha256, find_local
from mpset.datasets.series import Prepared, numbered, prepare_series
from mpset.errors import InputError, located
from mpset.files import sha256
from mpset.tables.reader import ReadOptions, read_table
from mpset.tables.records import Record, read_records

Source = dict[str, Any]

LOCAL_KEYS = ("file", "forecasts", "losses")
_READING = tuple(option.name for option in fields(ReadOptions))
_COMPANIONS = {
    "file": (*_READING, "sha256"),
    "url": (*_READING, "sha256", "save_as"),
    "ticker": (*_READING, "fallback_url", "save_as"),
    "forecasts": (*_READING, "actual"),
    "losses": _READING,
    "bundled": (),
    "design": ("length", "reading"),
}


def kind_of(source: Source) -> str:
    """The stage at which the source enters: download, series, forecasts or losses."""
    if "url" in source or "ticker" in source:
        return "download"
    if "losses" in source or source.get("design") in ("a", "b", "c"):
        return "losses"
    return "forecasts" if "forecasts" in source else "series"


def completed(source: Source, prepare: dict[str, Any], name: str, folder: Path) -> Source:
    """With its defaults, and with paths taken from the config's folder."""
    if len(main := [key for key in _COMPANIONS if key in source]) != 1:
        raise InputError(f"give exactly one of: {', '.join(_COMPANIONS)}")
    key, source = main[0], dict(source)
    if strays := sorted(source.keys() - {key, *_COMPANIONS[key]}):
        raise InputError(f"{strays[0]} does not go with {key}")
    if key in LOCAL_KEYS:
        source[key] = str(folder / Path(source[key]).expanduser())
    if key == "forecasts" and "actual" not in source:
        raise InputError("add `actual`, the name of the column of outcomes")
    if key == "design":
        source.setdefault("length", 2000)
    if key in ("url", "ticker"):
        # A ticker with no end date means "up to today", so its name changes daily.
        span = [prepare.get("start"), prepare.get("end", str(dt.date.today()))]
        request = json.dumps([source[key], span if key == "ticker" else None])
        source.setdefault(
            "save_as", f"{name}-{hashlib.sha256(request.encode()).hexdigest()[:8]}.csv"
        )
    return source


def raw_file(source: Source) -> Path | None:
    """None for a source that is no file, or is not downloaded yet."""
    if "save_as" in source:
        return find_local(source["save_as"])
    return next((Path(source[key]) for key in LOCAL_KEYS if key in source), None)


def series_in(path: Path, source: Source, prepare: dict[str, Any]) -> Prepared:
    return prepare_series(read_table(path, ReadOptions.among(source)), prepare)


def load_series(source: Source, prepare: dict[str, Any], seed: int) -> Prepared:
    if "design" in source:
        series = numbered(design_d_series(source["length"], seed)).assign(date=None)
        return Prepared(series, series)
    if "bundled" in source:
        return prepare_series(bundled_table(source["bundled"]), prepare)
    if (path := raw_file(source)) is None:
        raise InputError(f"{source['save_as']} is gone; fetch it again with --forcerun download")
    with located(path):
        if path.is_file():
            check_sha256(path, source.get("sha256"))
        return series_in(path, source, prepare)


def load_record(source: Source, seed: int = 0) -> Record:
    """A designed or ready loss matrix, or a ready table of forecasts."""
    if "design" in source:
        reading = source.get("reading", "width")
        return Record(design_losses(source["design"], source["length"], seed, reading))
    path = source.get("forecasts") or source["losses"]
    records = read_records(path, ReadOptions.among(source), source.get("actual"))
    if len(records) > 1 or ("forecasts" in source and records[0].forecasts is None):
        raise InputError(
            f"{path}: an experiment takes one series with one forecast a period; "
            "`mpset select` takes this table as it is"
        )
    return records[0]


def describe(source: Source, seed: int) -> dict[str, Any]:
    """For the provenance record. It names files but not folders, so that it can be published."""
    record = {
        key: Path(value).name if key in LOCAL_KEYS else value for key, value in source.items()
    }
    if "design" in source:
        return record | {"seed": seed}
    if path := raw_file(source):
        return record | {"sha256": sha256(path)}
    return record | {"credit": CREDITS[source["bundled"]]}
