"""Aggregating a series to a coarser frequency."""

import re

import pandas as pd

from mpset.errors import InputError

# Spellings that pandas has dropped, and that most tutorials still use.
_OLD_ALIASES = {
    **{name: f"{name}E" for name in ("M", "Q", "Y", "SM", "BM", "BQ", "BY")},
    **{"A": "YE", "AS": "YS", "BA": "BYE", "BAS": "BYS"},
    **{"H": "h", "BH": "bh", "T": "min", "S": "s"},
}


def current_alias(rule: str) -> str:
    """As pandas now spells it: 3M becomes 3ME, and A-JUN becomes YE-JUN."""
    return re.sub(r"(?<![-A-Za-z])[A-Za-z]+", lambda word: _OLD_ALIASES.get(word[0], word[0]), rule)


def _counts(times: pd.DatetimeIndex, rule: str) -> pd.Series:
    return pd.Series(0, times).resample(rule).size()


def _partial_ends(times: pd.DatetimeIndex, rule: str) -> dict[str, pd.Timestamp]:
    """The first and last period, if they have room for another row."""
    counts = _counts(times, rule)
    if len(times) < 2:
        return {}
    step = times.to_series().diff().median()
    on_weekdays = step == pd.Timedelta(days=1) and len(times) > 5 and times.day_of_week.max() < 5
    offset = pd.offsets.BDay() if on_weekdays else step
    # With holidays or opening hours, a whole period can have room too, but is as full as most.
    evenly_spaced = times.equals(pd.date_range(times[0], periods=len(times), freq=offset))
    usual = float("inf") if evenly_spaced or len(counts) < 3 else counts.iloc[1:-1].median()
    ends = {}
    for name, end, neighbour in (("first", 0, times[0] - offset), ("last", -1, times[-1] + offset)):
        extended = _counts(times.union(pd.DatetimeIndex([neighbour])), rule)
        has_room = len(extended) == len(counts) and extended.iloc[end] > counts.iloc[end]
        if has_room and counts.iloc[end] < usual:
            ends[name] = counts.index[end]
    return ends


def resampled(
    values: pd.Series, rule: str, aggregate: str, partial: str | None
) -> tuple[pd.Series, list[str]]:
    """The new series, and a note on each partial period that `partial` does not decide."""
    frequency = current_alias(rule)
    try:
        bins = values.resample(frequency)
    except ValueError:
        raise InputError(
            f"prepare.resample: {rule!r} is not a frequency such as D, W or MS"
        ) from None
    coarse = bins.agg(aggregate).where(bins.count() > 0)
    ends = {} if partial == "keep" else _partial_ends(pd.DatetimeIndex(values.index), frequency)
    if partial == "drop":
        return coarse.drop(list(ends.values())), []
    return coarse, [
        f"the data covers only part of the {name} period of prepare.resample "
        f"({str(label).removesuffix(' 00:00:00')}); it is kept. Set prepare.partial to drop or keep"
        for name, label in ends.items()
    ]
