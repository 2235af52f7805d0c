"""The length of a table's step, and distances in time counted in such steps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Integers
from mpset.tables.timeline import DAY

# A rarer gap between labels is an accident, such as the day of 23 hours when clocks change.
_RARE = 0.05
# Rounded labels and changing clocks put a distance this many steps beside a whole number.
_SLACK = 0.1


def _days(keys: np.ndarray) -> np.ndarray:
    return (keys // DAY).astype("datetime64[D]")


def _months(keys: np.ndarray) -> np.ndarray:
    return _days(keys).astype("datetime64[M]")


class Step(NamedTuple):
    """`length` units. "key" is the labels' own unit; "yyyymm" is months written like 202103."""

    unit: str = "key"  # or "month", "month end", "weekday", "yyyymm"
    length: float = 1

    def in_units(self, keys: np.ndarray) -> np.ndarray:
        if self.unit.startswith("month"):
            return _months(keys).astype(np.int64)
        if self.unit == "weekday":
            return np.busday_count(np.datetime64("1970-01-01"), _days(keys))
        return keys // 100 * 12 + keys % 100 - 1 if self.unit == "yyyymm" else keys

    def positions(self, keys: np.ndarray) -> Floats:
        units = self.in_units(keys)
        return (units - units.min()) / self.length

    def after(self, keys: np.ndarray, steps: Integers | int) -> np.ndarray:
        """The labels that many steps later."""
        units = steps * self.length
        if self.unit == "key":
            return keys + units if keys.dtype.kind == "i" else np.round(keys + units, 9)
        if self.unit == "yyyymm":
            year, month = np.divmod(self.in_units(keys) + units, 12)
            return year * 100 + month + 1
        if self.unit == "weekday":
            days = np.busday_offset(_days(keys), units, "forward")
        else:
            months = _months(keys) + units
            days = (months + 1).astype("datetime64[D]") - 1
            if self.unit == "month":
                days = np.minimum(days, months + (_days(keys) - _months(keys)))
        return days.astype(np.int64) * DAY + keys % DAY

    def fits(self, keys: np.ndarray) -> bool:
        return self.unit != "weekday" or bool(np.is_busday(_days(keys)).all())


def whole_steps(distances: Floats) -> Integers:
    """A cutoff between two labels is a whole step before the second."""
    return np.ceil(distances - _SLACK).astype(np.int64)


def _unit(kind: str, time: np.ndarray, cutoff: np.ndarray) -> str:
    times, labels = pd.unique(time), pd.unique(np.concatenate([time, cutoff]))
    if kind == "number" and labels.dtype.kind == "i":
        month = labels % 100
        months = (labels > 190_000) & (labels < 210_000) & (month >= 1) & (month <= 12)
        return "yyyymm" if months.all() else "key"
    if kind != "date":
        return "key"
    days, months = _days(labels), _months(times)
    day = (_days(times) - months).astype(int) + 1
    one_a_month = len(np.unique(months)) == len(times) and (
        day.min() == day.max() or day.max() <= 4 or day.min() >= 26
    )
    spaced = len(times) > 1 or (time - cutoff).min() >= 28 * DAY
    if one_a_month and spaced and np.mean(_months(time) > _months(cutoff)) >= 0.5:
        return "month end" if day.min() >= 26 and day.max() > 28 else "month"
    if len(np.unique(days)) == len(labels) and np.is_busday(days).all():
        weekends = np.busday_count(_days(cutoff), _days(time)) < (time - cutoff) // DAY
        if weekends.any() and len(np.unique(_days(times).astype(int) % 7)) > 3:
            return "weekday"
    return "key"


def _common_length(gaps: np.ndarray) -> float:
    gaps, counts = np.unique(np.abs(gaps[gaps != 0]), return_counts=True)
    if not len(gaps):
        return 1
    if gaps.dtype.kind == "f":
        short = gaps < 1.5 * gaps[0]
        return float(np.average(gaps[short], weights=counts[short]))
    return int(np.gcd.reduce(gaps[counts >= _RARE * counts.max()]))


def find_step(
    kind: str, series: Integers, time: np.ndarray, cutoff: np.ndarray, single: bool
) -> Step:
    """The longest step that fits the usual gaps between a series' times.

    If each cutoff has a `single` row, the step must fit the distance from the cutoff too.
    """
    step = Step(_unit(kind, time, cutoff))
    time, cutoff = step.in_units(time), step.in_units(cutoff)
    order = np.lexsort((time, series))
    gaps = np.diff(time[order])[np.diff(series[order]) == 0]
    if single:
        gaps = np.concatenate([gaps, time - cutoff])
    return step._replace(length=_common_length(gaps))
