"""Outcomes that are kept in a table of their own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Integers
from mpset.errors import InputError, located
from mpset.tables import names
from mpset.tables.filters import check_values, comparable, matching
from mpset.tables.layout import Layout
from mpset.tables.options import ReadOptions
from mpset.tables.panel import Panel
from mpset.tables.reader import Table, read_table
from mpset.tables.repeats import refuse_repeats
from mpset.tables.text import distinct, first_rows, joint_codes, listing
from mpset.tables.time_column import holds_text
from mpset.tables.timeline import Timeline, read_timeline

_KEYS = (*names.TASK, "horizon", "outputtype")


def _outcome_column(truth: Table, actual: str | None, taken: list[str]) -> str:
    if actual is not None:
        return truth.find(actual)
    numeric = [name for name in truth.named(*taken) if not holds_text(truth.cells[name])]
    known = [name for name in truth.called((*names.OUTCOME, "value")) if name in numeric]
    if not known and len(numeric) != 1:
        raise InputError(f"name the column of outcomes with --actual (one of: {listing(numeric)})")
    return (known or numeric)[0]


def _shared_codes(ours: pd.Series, theirs: pd.Series) -> Integers:
    """Codes for the rows of both columns, equal where their values are."""
    (our_codes, our_texts), (their_codes, their_texts) = distinct(ours), distinct(theirs)
    values = [comparable(text) for text in [*our_texts, *their_texts]]
    merged = pd.factorize(np.array(values, object))[0]
    if not np.isin(merged[: len(our_texts)], merged[len(our_texts) :]).any():
        raise InputError(
            f"column {theirs.name!r} has none of the forecasts' values: it has "
            f"{listing(their_texts, 4)}, and they have {listing(our_texts, 4)}"
        )
    return np.concatenate([merged[our_codes], merged[len(our_texts) + their_codes]])


def _filtered(truth: Table, table: Table) -> Table:
    """By the conditions on columns that only the outcomes have."""
    for name, wanted in table.options.filters().items():
        if table.matches(name) or (table.options.remembered and not truth.matches(name)):
            continue
        if not truth.matches(name):
            table.find(name)
        column = truth.cells[truth.find(name)]
        check_values(name, wanted, distinct(column)[1].tolist())
        truth = truth.rows(matching(column, wanted))
    return truth


def _joined(truth: Table, table: Table, layout: Layout, panel: Panel, timeline: Timeline) -> Floats:
    ours = [*layout.by, *layout.filtered, *table.called(_KEYS)]
    skipped = (layout.time, layout.cutoff, layout.model, layout.quantile, *layout.values)
    keys = {name: truth.find(name) for name in ours if truth.matches(name) and name not in skipped}
    if shared := [name for name in layout.by if name not in (*keys, layout.horizon, *skipped)]:
        table.notes.append(f"the outcomes have no column {listing(shared)}, so all share them")
    revisions = truth.called(("asof",))
    same_name = truth.matches(layout.time) if layout.time else []
    time = same_name[0] if same_name else truth.time_column(*keys.values(), *revisions)
    if time is None or layout.time is None:
        raise InputError("the outcomes are matched by period, so both tables need a time column")
    column = _outcome_column(truth, table.options.actual, [time, *keys.values(), *revisions])
    theirs = read_timeline([truth.cells[time]], timeline.date_order, truth.origin is not None)
    if theirs.kind != timeline.kind:
        raise InputError(
            f"periods are labelled by {theirs.kind}, the forecasts' by {timeline.kind}"
        )
    times = [panel.time, theirs.keys[0]]
    if timeline.kind == "text":
        times = [timeline.labels(times[0]).to_numpy(), theirs.labels(times[1]).to_numpy()]
    cells = table.cells.loc[panel.rows, list(keys)]
    shared_codes = (_shared_codes(cells[name], truth.cells[same]) for name, same in keys.items())
    wanted, offered = np.split(joint_codes(np.concatenate(times), *shared_codes), [len(panel)])
    used = np.isin(offered, wanted) & ~theirs.blank[0]
    outcomes = np.full(wanted.max() + 1, np.nan)
    if not used.any() and not table.options.remembered:
        raise InputError(
            f"no outcome is for a period that was forecast, such as {timeline.label(panel.time[0])}"
            f"; column {time!r} starts with {theirs.label(theirs.keys[0][0])}"
        )
    truth, offered = truth.rows(used), offered[used]
    if revisions and used.any():
        dates = pd.Series(read_timeline([truth.cells[revisions[0]]], timeline.date_order).keys[0])
        latest = (dates == dates.groupby(offered).transform("max")).to_numpy()
        truth, offered = truth.rows(latest), offered[latest]
        table.notes.append(f"took each outcome's latest revision, by {revisions[0]!r}")
    values = truth.matrix([column])[0][:, 0]
    # The same outcome may be listed twice; two different ones may not.
    once = np.zeros(len(values), bool)
    once[first_rows(joint_codes(offered, np.nan_to_num(values)))] = True
    once &= ~np.isnan(values)
    others = truth.named(time, column, *keys.values())
    refuse_repeats(truth.rows(once), joint_codes(offered[once]), time, others)
    outcomes[offered[once]] = values[once]
    table.notes.append(f"the outcomes are column {column!r} of the truth table")
    return outcomes[wanted]


def _name(options: ReadOptions) -> str:
    return options.truth if isinstance(options.truth, str) else "truth"


def read_truth(table: Table) -> Table | None:
    if (options := table.options).truth is None:
        return None
    own = ReadOptions(encoding=options.encoding)
    if not options.remembered:
        own = replace(own, decimal=options.decimal)
    with located(_name(options)):
        truth = read_table(options.truth, own)
    return _filtered(truth, table)


def with_truth(truth: Table, table: Table, layout: Layout, panel: Panel, time: Timeline) -> Panel:
    with located(_name(table.options)):
        return replace(panel, actual=_joined(truth, table, layout, panel, time))
