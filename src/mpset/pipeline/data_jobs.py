"""The jobs of workflow/rules/data.smk."""

import logging
from typing import Any

from mpset.datasets.downloads import obtain
from mpset.datasets.series import numbered
from mpset.files import read_json, write_csv, write_json
from mpset.pipeline.provenance import hashes, software
from mpset.pipeline.sources import Source, describe, kind_of, load_record, load_series, series_in

logger = logging.getLogger(__name__)


def download(record: str, source: Source, prepare: dict[str, Any]) -> None:
    write_json(obtain(source, prepare, lambda path: series_in(path, source, prepare)), record)


def make_series(
    origin: str,
    series: str,
    levels: str,
    record: str,
    source: Source,
    prepare: dict[str, Any],
    data_seed: int,
) -> None:
    prepared = load_series(source, prepare, data_seed)
    write_csv(prepared.series, series)
    write_csv(prepared.levels, levels)
    fetched = read_json(origin) if kind_of(source) == "download" else {}
    notes = [*fetched.pop("notes", []), *prepared.notes]
    for note in prepared.notes:
        logger.warning(note)
    about = {
        "source": describe(source, data_seed) | fetched,
        "prepare": prepare,
        "corrections_applied": prepared.corrections,
        "notes": notes,
    }
    write_json(about, record)


def import_forecasts(origin: str, series: str, forecasts: str, record: str, source: Source) -> None:
    ready = load_record(source)
    assert ready.actual is not None and ready.forecasts is not None
    outcomes = numbered(ready.actual)
    write_csv(outcomes, series)
    write_csv(ready.forecasts.set_axis(outcomes.index), forecasts)
    write_json({"source": describe(source, 0)}, record)


def import_losses(
    origin: str, losses: str, provenance: str, source: Source, data_seed: int
) -> None:
    write_csv(load_record(source, data_seed).losses, losses)
    record = {"source": describe(source, data_seed), "sha256": hashes(losses)}
    write_json(record | software(), provenance)
