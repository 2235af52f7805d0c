"""Jumps in the period labels: a day that was skipped, or a year that was mistyped."""

import time
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from mpset.library.periods import Key, PeriodLog
from mpset.tables.record import Record

# How many earlier periods show what a usual step is.
PERIODS_COMPARED = 60
LEAST_COMPARED = 4
# Nine steps in ten are at most the usual one, so weekends and long months count as usual.
_USUAL_SHARE = 0.9
_UNUSUAL, _FAR = 1.5, 50
# A mistyped date sorts to the end. A jump with more periods than this after it is real.
_LAST_QUESTIONED = 5
# Dates are compared in microseconds.
_DAY = 86_400_000_000


class Jumps(NamedTuple):
    """Positions among the new periods."""

    # A period may have been skipped before these; weekends are among them.
    skips: list[int]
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

    A jump is far if it spans 50 usual steps and over a week, or is unusual and lands on an outcome
    dated after tomorrow. A period that awaits its outcome may lie `delay` steps further on.
    Without enough earlier periods, all but the last few new ones stand in for them.
    """
    jumps, first = Jumps([], [], []), 0
    if len(earlier) < LEAST_COMPARED:
        first = max(len(new) - _LAST_QUESTIONED, LEAST_COMPARED - len(earlier))
        earlier = [*earlier, *new[:first]][-PERIODS_COMPARED:]
    if kind == "text" or len(new) <= first:
        return jumps
    times = _as_numbers(kind, sorted(earlier) + new[first:])
    steps = [later - before for before, later in pairwise(times)]
    past = sorted(steps[: len(earlier) - 1])
    median, usual = past[len(past) // 2], past[int(_USUAL_SHARE * (len(past) - 1))]
    dated, tomorrow = kind == "date", time.time() * 1e6 + _DAY
    for position, step, moment in zip(count(first), steps[len(past) :], times[len(earlier) :]):
        if step <= _UNUSUAL * median:
            continue
        jumps.skips.append(position)
        if (length := step / usual - (0 if settled[position] else delay)) > _UNUSUAL:
            not_yet = dated and settled[position] and times[len(past)] <= tomorrow < moment
            far = not_yet or (length > _FAR and (not dated or step > 7 * _DAY))
            (jumps.far if far else jumps.unusual).append(position)
    return jumps


def without_far_ending(record: Record, delay: int) -> tuple[Record, list[object]]:
    """A history without any last few periods that lie far after the rest, and their labels."""
    kind, keys = PeriodLog().keys(record.periods[-PERIODS_COMPARED - _LAST_QUESTIONED :])
    far = find_jumps(kind, [], keys, record.settled[-len(keys) :].tolist(), delay).far
    if not far:
        return record, []
    stop = len(record.periods) - len(keys) + far[0]
    by_row = ("periods", "losses", "present", "forecasts", "actual", "known_until")
    cut = {name: rows[:stop] for name in by_row if (rows := getattr(record, name)) is not None}
    return replace(record, **cut), list(record.periods[stop:])
