"""From a finished panel to a record for each series."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from mpset.tables.known import known_until
from mpset.tables.layout import Layout
from mpset.tables.options import ReadOptions
from mpset.tables.panel import Panel, run_starts
from mpset.tables.record import Record
from mpset.tables.timeline import Timeline
from mpset.tables.windows import Window


def decided_options(
    options: ReadOptions,
    layout: Layout,
    timeline: Timeline,
    window: Window | None,
    quantiles: tuple[float, ...] | None,
) -> ReadOptions:
    """Options under which a later table, however short, is read as this one was."""
    learned = dict(options.learned or {})
    if window is not None:
        learned |= {"step": learned.get("step", list(window.step)), "window": list(window[1:])}
    if timeline.kind == "text":
        learned["labels"] = "text"
    if quantiles:
        learned["quantiles"] = list(quantiles)
    found = ReadOptions(
        time=layout.time,
        cutoff=layout.cutoff,
        by=layout.by or None,
        actual=layout.actual,
        model_column=layout.model,
        value=layout.values[0] if layout.model else None,
        ignore=[name for name in layout.left_out if name not in (layout.horizon, *layout.values)]
        or None,
        keep=None if layout.model else layout.values,
        learned=learned,
    )
    decided = options.overridden_by(found)
    if isinstance(options.truth, str):
        return replace(decided, truth=str(Path(options.truth).absolute()))
    if options.truth is not None:
        return replace(decided, truth=None, actual=options.actual or "y")
    return decided


def _for_kernels(array: np.ndarray) -> np.ndarray:
    return np.require(array, requirements=["C", "W"])


def split(
    panel: Panel, names: list[str | None], timeline: Timeline, layout: Layout, reading: ReadOptions
) -> list[Record]:
    """The records' arrays are slices of the panel's, so that many series cost little."""
    assert panel.losses is not None
    periods = timeline.labels(panel.time).rename("t")
    known = known_labels = None
    if reading.recall("window") is not None:
        known = known_until(timeline, panel.cutoff)
        known_labels = timeline.labels(known)
    present, starts = np.ascontiguousarray(panel.present), run_starts(panel.series)
    ever = np.logical_or.reduceat(present, starts)
    tables = [_for_kernels(part) for part in (panel.losses, present, panel.values)]
    narrow = layout.model is not None or reading.missing == "drop" or len(starts) > 1
    records = []
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], len(panel)], strict=True)):
        rows, models = slice(int(start), int(stop)), panel.models
        losses, here, values = (part[rows] for part in tables)
        if narrow and not (used := ever[number]).all():
            models = tuple(compress(models, used))
            losses, here, values = (part.compress(used, axis=1) for part in (losses, here, values))
        record = Record(periods[rows], models, losses, here, reading=reading)
        record.name, record.labelled = names[panel.series[start]], layout.time is not None
        if panel.actual is not None:
            record.forecasts, record.actual = values, panel.actual[rows]
            record.quantiles = panel.quantiles
        if known is not None and known_labels is not None:
            record.known_until = known_labels[rows]
            if timeline.kind == "text":
                last = np.searchsorted(panel.time[rows], known[rows], "right") - 1
                record.known_until = record.periods.take(last, fill_value=np.nan)
        records.append(record)
    return records
