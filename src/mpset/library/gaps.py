"""Jumps in the period labels: a day that was skipped, or a year that was mistyped."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpset.library.periods import Key, PeriodLog
from mpset.tables.record import Record

# How many earlier periods show what a usual step is.
PERIODS_COMPARED = 60
_LEAST_STEPS = 3
# Nine steps in ten are at most the usual one, so weekends and long months count as usual.
_USUAL_SHARE = 0.9
_UNUSUAL, _FAR = 1.5, 50
# A mistyped date sorts to the end. A jump with more periods than this after it is real.
_LAST_QUESTIONED = 5


class Jumps(NamedTuple):
    """Positions among the new periods."""

    unusual: list[int]
    far: list[int]


def _as_numbers(kind: str, keys: list[Key]) -> list[float]:
    if kind == "date":
        return np.array([str(key)[:26] for key in keys], "datetime64[us]").view("int64").tolist()
    return [float(key) for key in keys]


def find_jumps(
    kind: str, earlier: list[Key], new: list[Key], settled: list[bool], delay: int
) -> Jumps:
    """Which of the `new` periods, all after the `earlier` ones, follow a long gap.

    A jump is far if it spans 50 usual steps, or is unusual and lands on an outcome dated after
    tomorrow. A period that awaits its outcome may lie `delay` steps further on.
    """
    jumps = Jumps([], [])
    if kind == "text" or len(earlier) <= _LEAST_STEPS or not new:
        return jumps
    times = _as_numbers(kind, sorted(earlier) + new)
    steps = [later - before for before, later in pairwise(times)]
    past = sorted(steps[: len(earlier) - 1])
    usual = past[int(_USUAL_SHARE * (len(past) - 1))]
    tomorrow = (np.datetime64("now", "us") + np.timedelta64(1, "D")).astype("int64")
    for position, time in enumerate(times[len(earlier) :]):
        length = steps[len(past) + position] / usual - (0 if settled[position] else delay)
        if length > _UNUSUAL:
            not_yet = kind == "date" and settled[position] and times[len(past)] <= tomorrow < time
            (jumps.far if length > _FAR or not_yet else jumps.unusual).append(position)
    return jumps


def without_far_ending(record: Record, delay: int) -> tuple[Record, list[object]]:
    """A history without any last few periods that lie far after the rest, and their labels."""
    recent = record.periods[-PERIODS_COMPARED - _LAST_QUESTIONED :]
    kind, keys = PeriodLog().keys(recent)
    first = max(len(keys) - _LAST_QUESTIONED, _LEAST_STEPS + 1)
    settled = record.settled[-len(keys) :].tolist()
    far = find_jumps(kind, keys[:first], keys[first:], settled[first:], delay).far
    if not far:
        return record, []
    stop = len(record.periods) - len(keys) + first + far[0]
    by_row = ("periods", "losses", "present", "forecasts", "actual", "known_until")
    cut = {name: rows[:stop] for name in by_row if (rows := getattr(record, name)) is not None}
    return replace(record, **cut), list(record.periods[stop:])
