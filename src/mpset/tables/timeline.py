"""Period labels as numbers that sort in time order, and back."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpset.arrays import Flags, Integers
from mpset.errors import InputError
from mpset.tables.dates import compact_dates, parse_labels
from mpset.tables.numbers import is_missing
from mpset.tables.text import TEXT, RowError, as_text, cell_text

# Dates are counted in microseconds.
DAY = 86_400_000_000


@dataclass(frozen=True)
class Timeline:
    """For each column that was read, every row's key and whether its label is blank."""

    kind: str  # "date", "number" or "text"
    keys: list[np.ndarray]
    blank: list[Flags]
    labels: Callable[[np.ndarray], pd.Index]
    date_order: str | None = None

    def label(self, key: float) -> str:
        return cell_text(self.labels(np.array([key]))[0])


def _dates(keys: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(keys.astype("datetime64[us]"))


def _keyed(values: pd.Index, keep_type: bool) -> tuple[str, np.ndarray, Callable]:
    """The kind, a key for each value, and the way back from keys to labels."""
    if isinstance(values, pd.PeriodIndex):
        keys, frequency = values.start_time.as_unit("us").asi8, values.freq
        return "date", keys, (lambda k: _dates(k).to_period(frequency)) if keep_type else _dates
    if isinstance(values, pd.DatetimeIndex):
        local, zone, unit = values.tz_localize(None), values.tz, values.unit
        in_utc = zone is not None and not local.is_normalized

        def restored(keys: np.ndarray) -> pd.Index:
            if in_utc:
                return _dates(keys).tz_localize("UTC").tz_convert(zone).as_unit(unit)
            first_of_two = np.ones(len(keys), bool)
            return _dates(keys).tz_localize(zone, first_of_two, "shift_forward").as_unit(unit)

        keys = (values if in_utc else local).as_unit("us").asi8
        return "date", keys, restored if keep_type else _dates
    if values.dtype.kind in "iuf":
        numbers = np.asarray(values.tolist())
        whole = bool((np.abs(numbers) < 2**62).all() and (numbers % 1 == 0).all())
        return "number", numbers.astype(np.int64 if whole else float), pd.Index
    return "text", np.arange(len(values)), lambda k: values.take(k, fill_value=np.nan)


def _are_other_objects(labels: pd.Series) -> bool:
    return len(labels) > 0 and isinstance(labels.iloc[0], tuple | pd.Interval | pd.Timedelta)


def read_timeline(
    columns: Sequence[pd.Series],
    date_order: str | None,
    keep_type: bool = False,
    text: bool = False,
) -> Timeline:
    """The columns are read as one, so they agree on the kind of label and the order of dates.

    With `keep_type`, labels keep their time zone or pandas period type. With `text`, labels
    that are text stay so, even if they look like times.
    """
    coded = [pd.factorize(column) for column in columns]
    pieces = [
        pd.Series(np.asarray(v) if v.dtype == "category" else v.to_flat_index()) for _, v in coded
    ]
    filled = [piece.infer_objects() for piece in pieces if len(piece)] or pieces[:1]
    kinds = {"f" if piece.dtype.kind in "iuf" else str(piece.dtype) for piece in filled}
    typed = kinds == {"f"} or (len(kinds) == 1 and kinds.pop().startswith(("datetime", "period")))
    # A frame's tuples, intervals and durations stay as they are.
    typed = typed or (keep_type and len(filled) == 1 and _are_other_objects(filled[0]))
    found = pd.concat(filled if typed else [as_text(p) for p in filled], ignore_index=True)
    if not typed:
        found = found.str.strip()
        found = found.mask(is_missing(found))
    merged, values = pd.factorize(found)
    starts = np.cumsum([0, *map(len, pieces)])
    codes = [
        np.append(merged[start:stop], -1)[column_codes]
        for (column_codes, _), start, stop in zip(coded, starts, starts[1:], strict=False)
    ]
    if not typed and len(values) and not text:
        parsed = parse_labels(pd.Series(values, dtype=TEXT), date_order)
        if parsed.faulty is not None and parsed.faulty.any():
            _refuse(columns, codes, parsed.faulty.to_numpy(bool), parsed.complaint)
        values, date_order = pd.Index(parsed.values), parsed.order or date_order
    elif values.dtype.kind in "iuf" and len(values) and not keep_type:
        days = compact_dates(values.to_numpy(float))
        values = values if days is None else pd.Index(days)
    kind, keys, labels = _keyed(values, keep_type and typed)
    keys = np.append(keys, 0)
    return Timeline(kind, [keys[c] for c in codes], [c < 0 for c in codes], labels, date_order)


def _refuse(
    columns: Sequence[pd.Series], codes: list[Integers], faulty: Flags, complaint: str
) -> None:
    marked = (np.append(faulty, False)[column_codes] for column_codes in codes)
    column, rows = next(pair for pair in zip(columns, marked, strict=True) if pair[1].any())
    error = RowError(
        column.index[rows],
        lambda row: f"row {row}, column {column.name!r}: {cell_text(column[row])!r} {complaint}",
    )
    # A doubt about the order of dates is no fault of the rows that show it.
    raise InputError(str(error)) if "--date-order" in complaint else error


def require_labels(column: pd.Series, blank: Flags) -> None:
    if blank.any():
        raise RowError(
            column.index[blank],
            lambda row: f"row {row}, column {column.name!r}: the label is missing",
        )


def in_file_order(timeline: Timeline, runs: Integers) -> Timeline:
    """Text labels, ordered so that each run of rows (one model's, in one series) keeps its order.

    The order of first appearance would misplace a period that the first run lacks.
    """
    order = np.argsort(runs, kind="stable")
    time, *cutoff = (np.where(b, -1, k) for k, b in zip(timeline.keys, timeline.blank, strict=True))
    time, same = time[order], np.diff(runs[order]) == 0
    pairs = []
    if cutoff:
        origin = cutoff[0][order]
        pairs += [(origin, time), (origin[:-1][same], origin[1:][same])]
        same &= np.diff(origin) == 0
    pairs.append((time[:-1][same], time[1:][same]))
    count = 1 + max(keys.max() for keys in timeline.keys)
    later, waiting = defaultdict(list), np.zeros(count, int)
    for before, after in np.unique(np.concatenate(pairs, axis=1), axis=1).T.tolist():
        if before != after and before >= 0 and after >= 0:
            later[before].append(after)
            waiting[after] += 1
    ready, ordered = np.flatnonzero(waiting == 0).tolist(), []
    while ready:
        ordered.append(heapq.heappop(ready))
        for after in later[ordered[-1]]:
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(ready, after)
    if len(ordered) < count:
        raise InputError(
            f"the period labels, such as {timeline.label(int(waiting.argmax()))!r}, are not "
            "understood as times, and the rows have them in several orders; write them as dates"
        )
    rank, old_keys = np.argsort(ordered), np.array([*ordered, -1])
    return Timeline(
        "text",
        [rank[keys] for keys in timeline.keys],
        timeline.blank,
        lambda keys: timeline.labels(old_keys[np.clip(keys, -1, count)]),
    )


def parse_periods(index: pd.Index, date_order: str | None = None) -> pd.Index:
    """Text labels such as "2018 Jan" as times; the index itself if they are not all understood."""
    if index.inferred_type != "string" or index.hasnans or not len(index):
        return index
    codes, labels = pd.factorize(index)
    parsed = parse_labels(pd.Series(labels, dtype=TEXT).str.strip(), date_order)
    if parsed.values.dtype == TEXT or (parsed.faulty is not None and parsed.faulty.any()):
        return index
    return pd.Index(parsed.values, name=index.name)[codes]
