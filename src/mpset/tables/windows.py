"""Tables with cutoffs. The rows that one cutoff forecasts for one series are its window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpset.arrays import Flags, Integers
from mpset.errors import InputError
from mpset.tables.options import ReadOptions
from mpset.tables.panel import Panel, run_lengths, run_starts
from mpset.tables.steps import Step, find_step, whole_steps
from mpset.tables.text import RowError, listing
from mpset.tables.timeline import DAY

# A whole window is the longest kind that is at least this common, against the commonest.
_USUAL = 0.2


class Window(NamedTuple):
    """What a whole window is: its number of rows, and its first and last step."""

    step: Step
    rows: int
    first: int
    last: int


def _sorted(panel: Panel) -> tuple[Panel, Integers, Integers]:
    """In order of cutoffs, with each window's start and length."""
    panel = panel.take(np.lexsort((panel.time, panel.cutoff, panel.series)))
    starts = run_starts(panel.series, panel.cutoff)
    return panel, starts, run_lengths(starts, len(panel))


def _keys_only(panel: Panel) -> Panel:
    return replace(panel, values=panel.values[:, :0], actual=None)


def usual_window(panel: Panel, kind: str, options: ReadOptions) -> Window | None:
    if (shape := options.recall("window")) is not None:
        step = Step(*options.recall("step"))
        return Window(step if step.fits(panel.time) else Step("key", DAY), *shape)
    if not panel.has_cutoff.any():
        return None
    panel, starts, lengths = _sorted(_keys_only(panel).take(panel.has_cutoff))
    # The last window of a series may be unfinished, so it only votes if it is the longest.
    is_last = np.append(np.diff(panel.series[starts]) != 0, True)
    counts = np.bincount(lengths[~is_last | (lengths == lengths.max())])
    rows = int(np.flatnonzero(counts >= _USUAL * counts.max())[-1])
    step = find_step(kind, panel.series, panel.time, panel.cutoff, lengths.max() == 1)
    time, cutoff = np.split(step.positions(np.concatenate([panel.time, panel.cutoff])), 2)
    steps, whole = whole_steps(time - cutoff), starts[lengths == rows]
    return Window(step, rows, int(steps[whole].min()), int(steps[whole + rows - 1].min()))


def with_coming_cutoffs(panel: Panel, window: Window, column: str | None) -> Panel:
    """Rows without a cutoff, as `forecast()` gives them, were made after the rows before them."""
    if panel.has_cutoff.all():
        return panel
    panel = panel.take(np.lexsort((panel.time, panel.series)))
    settled = np.zeros(len(panel), bool) if panel.actual is None else ~np.isnan(panel.actual)
    starts = run_starts(panel.series)
    lengths = run_lengths(starts, len(panel))

    def latest(keys: np.ndarray) -> np.ndarray:
        keys = np.where(panel.has_cutoff, keys, panel.time.min() - 1)
        return np.repeat(np.maximum.reduceat(keys, starts), lengths)

    early = panel.time <= np.where(settled, latest(panel.time), latest(panel.cutoff))
    if (early := early & ~panel.has_cutoff).any():
        raise RowError(
            panel.rows[early],
            lambda row: (
                f"row {row}, column {column!r}: the label is missing; only the coming "
                "forecasts, after the other rows, may lack their cutoff"
            ),
        )
    # They are cut into whole windows. One that follows a window without outcomes shares its cutoff.
    coming = np.flatnonzero(~panel.has_cutoff)
    firsts = run_starts(panel.series[coming])
    rank = np.arange(len(coming)) - np.repeat(firsts, run_lengths(firsts, len(coming)))
    opens = (rank == 0) | ((rank % window.rows == 0) & settled[coming - 1])
    head = coming[opens][np.cumsum(opens) - 1]
    made = window.step.after(panel.time[head], -window.first)
    # The row just before the window, in the same series, bounds what was known.
    before = np.maximum(head - 1, 0)
    follows = (panel.series[before] == panel.series[head]) & (panel.time[before] < panel.time[head])
    cutoff = panel.cutoff.copy()
    cutoff[coming] = np.where(follows, np.minimum(made, panel.time[before]), made)
    return replace(panel, cutoff=cutoff)


def numbered_steps(panel: Panel, window: Window) -> tuple[Panel, Integers]:
    """The panel in order of cutoffs, and each row's distance from its cutoff."""
    panel, starts, lengths = _sorted(panel)
    labels, codes = np.unique(np.concatenate([panel.time, panel.cutoff]), return_inverse=True)
    time, cutoff = np.split(codes, 2)
    positions = window.step.positions(labels)
    unbroken = (
        window.rows > 1 or window.step.unit == "weekday" or np.isin(time, cutoff).mean() > 0.5
    )
    if window.last == window.rows and unbroken:
        # A time that the whole table lacks, and that a whole window jumps over, is a holiday.
        ends = (starts + lengths - 1)[lengths == window.rows]
        ends = ends[time[ends] - cutoff[ends] == window.rows]
        opened, closed = (np.bincount(at[ends], minlength=len(labels)) for at in (cutoff, time))
        gaps = np.diff(positions)
        gaps = np.where(np.cumsum(opened - closed)[:-1] > 0, np.minimum(gaps, 1), gaps)
        positions = np.concatenate([[0], np.cumsum(gaps)])
    return panel, whole_steps(positions[time] - positions[cutoff])


def one_step(panel: Panel, steps: Integers, options: ReadOptions, notes: list[str]) -> Panel:
    chosen = steps == options.horizon
    if not chosen.any() and not options.remembered:
        found = np.unique(steps)
        unbroken = len(found) > 1 and (np.diff(found) == 1).all()
        choices = f"from {found[0]} to {found[-1]}" if unbroken else f"one of {listing(found, 30)}"
        raise InputError(f"--horizon must be {choices}, not {options.horizon}")
    windows = len(run_starts(panel.series, panel.cutoff))
    if (lacking := windows - chosen.sum()) > 0:
        notes.append(f"{lacking:,} of {windows:,} cutoffs have no row for step {options.horizon}")
    return panel.take(chosen)


def _whole(panel: Panel, steps: Integers, window: Window, remembered: bool) -> Flags:
    """Which windows have all their steps. Two kinds may be shorter than the table's usual one."""
    starts = run_starts(panel.series, panel.cutoff)
    lengths = run_lengths(starts, len(panel))
    series, last = panel.series[starts], panel.time[starts + lengths - 1]
    whole, followed = lengths >= window.rows, series[1:] == series[:-1]
    next_cutoff = panel.cutoff[starts[1:]]
    # Where windows do not overlap, one that runs up to the next cutoff, as February's days do.
    if not (followed & (last[:-1] > next_cutoff)).any():
        unbroken = steps[starts + lengths - 1] == lengths
        whole[:-1] |= followed & (last[:-1] == next_cutoff) & unbroken[:-1]
    # Those of a series with a horizon of its own, which only a longer history shows.
    firsts = run_starts(series)
    counts = run_lengths(firsts, len(series))
    alike = np.minimum.reduceat(lengths, firsts) == np.maximum.reduceat(lengths, firsts)
    return whole | np.repeat(alike & (counts > 2) & (not remembered), counts)


def averaged(
    panel: Panel, steps: Integers, window: Window, options: ReadOptions, notes: list[str]
) -> Panel:
    """A row for each window, with its mean loss, under the label of its last step."""
    assert panel.losses is not None
    starts = run_starts(panel.series, panel.cutoff)
    lengths = run_lengths(starts, len(panel))
    ends, unfinished = starts + lengths - 1, ~_whole(panel, steps, window, options.remembered)
    losses = np.add.reduceat(panel.losses, starts) / lengths[:, None]
    losses[unfinished] = np.nan
    present = np.logical_and.reduceat(panel.present, starts)
    remaining = np.where(unfinished, np.maximum(window.last - steps[ends], 0), 0)
    time = np.where(remaining, window.step.after(panel.time[ends], remaining), panel.time[ends])
    notes.append(
        f"each cutoff is one period, with the mean loss of its {window.rows} steps, labelled by "
        "the last; --horizon takes one step instead"
    )
    if unfinished.any():
        notes.append(
            f"windows with fewer than {window.rows} steps wait until whole: {unfinished.sum():,}"
        )
    # A window has no one forecast, so `values` only marks the models that are present.
    marks = replace(panel.take(ends), values=np.where(present, 0, np.nan), quantiles=None)
    return replace(marks, time=time, losses=losses, actual=None).take(present.any(axis=1))
