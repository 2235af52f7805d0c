"""Where each row of a table belongs: its series, its time and its cutoff."""

import numpy as np
import pandas as pd

from mpset.arrays import Integers
from mpset.errors import InputError
from mpset.tables.known import check_direction
from mpset.tables.layout import Layout
from mpset.tables.panel import Panel
from mpset.tables.reader import Table
from mpset.tables.text import distinct, first_rows, joint_codes
from mpset.tables.timeline import Timeline, in_file_order, read_timeline, require_labels


def series_of(table: Table, columns: list[str]) -> tuple[Integers, list[str | None]]:
    """Each row's series, and the names of the series, such as "US/1" for two columns."""
    if not columns:
        return np.zeros(len(table.cells), np.int64), [None]
    coded = [distinct(table.cells[name]) for name in columns]
    series = joint_codes(*(codes for codes, _ in coded))
    first = first_rows(series)
    parts = (texts.to_numpy()[codes[first]] for codes, texts in coded)
    names: list[str | None] = ["/".join(part) for part in zip(*parts, strict=True)]
    if len(set(names)) < len(names):
        raise InputError(f"joined by '/', the values of {columns} give two series the same name")
    return series, names


def require_series(table: Table, layout: Layout, panel: Panel) -> None:
    """A blank, as merged cells leave, would make a series of rows that belong to others."""
    for name in layout.by:
        column = table.cells[name].loc[panel.rows]
        codes, texts = distinct(column)
        require_labels(column, (texts == "").to_numpy()[codes])


def table_timeline(table: Table, layout: Layout) -> Timeline:
    """Without a time column, each series' rows are counted: from 1 in a file, from 0 in a frame."""
    if layout.time is None:
        series = pd.Series(series_of(table, layout.by)[0])
        counts = series.groupby(series).cumcount().to_numpy() + (table.origin is None)
        return Timeline("number", [counts], [np.zeros(len(counts), bool)], pd.Index)
    columns = [table.cells[name] for name in (layout.time, layout.cutoff) if name is not None]
    in_memory, stay_text = table.origin is not None, table.options.recall("labels") == "text"
    timeline = read_timeline(columns, table.options.date_order, in_memory, stay_text)
    if timeline.kind == "text" and not timeline.blank[0].all():
        example = timeline.label(timeline.keys[0][np.argmin(timeline.blank[0])])
        table.notes.append(
            f"the labels in column {layout.time!r}, such as {example!r}, are not understood as "
            "times, so they keep the file's order"
        )
        runs = [
            *layout.by,
            *layout.filtered,
            layout.model,
            layout.horizon if layout.model else None,
        ]
        codes = [distinct(table.cells[name])[0] for name in runs if name is not None]
        return in_file_order(timeline, joint_codes(np.zeros(len(table.cells)), *codes))
    if layout.cutoff is not None:
        check_direction(timeline, layout.time, layout.cutoff)
    return timeline


def places_of(table: Table, series: Integers, timeline: Timeline, chosen: np.ndarray) -> Panel:
    """A panel, still without values, of the `chosen` rows of the timeline. `table` has those."""
    time = timeline.keys[0][chosen]
    cutoff, has_cutoff = np.zeros_like(time), np.zeros(len(time), bool)
    if len(timeline.keys) > 1:
        cutoff, has_cutoff = timeline.keys[1][chosen], ~timeline.blank[1][chosen]
    rows = table.cells.index.to_numpy()
    return Panel((), rows, series, time, cutoff, has_cutoff, np.empty((len(rows), 0)))
