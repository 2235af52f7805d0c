"""Period labels: their order, and which of them a selector has already counted."""

import datetime as dt
import zlib
from contextlib import suppress
from enum import Enum, auto
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.errors import InputError
from mpset.selection.snapshots import Snapshot

# Numbers and dates have an order, so older ones can be forgotten. Text labels are all kept.
REMEMBERED = 1000

Label: TypeAlias = int | float | str | dt.date | np.datetime64 | pd.Period
# A label in a form that JSON holds and that, unless it is text, sorts in time order.
Key = int | float | str


def kind_and_key(label: object) -> tuple[str, Key]:
    if label is pd.NaT or (isinstance(label, float) and not np.isfinite(label)):
        raise InputError(f"a period's label is missing ({label})")
    if isinstance(label, Real):
        return "number", int(label) if isinstance(label, Integral) else float(label)
    if isinstance(label, pd.Period):
        label = label.start_time
    if isinstance(label, dt.date | np.datetime64):
        moment = pd.Timestamp(label)
        moment = moment.tz_convert(None) if moment.tz else moment
        return "date", moment.isoformat(timespec="nanoseconds")
    return "text", str(label)


def check_order(periods: pd.Index, what: str) -> None:
    if not periods.is_unique:
        raise InputError(f"{what}: period {periods[periods.duplicated()][0]} appears twice")
    if kind_and_key(periods[0])[0] != "text" and not periods.is_monotonic_increasing:
        raise InputError(f"{what}: the rows are not in time order; sort them with sort_index()")


class Standing(Enum):
    """Where a period with an outcome stands, given those counted so far."""

    NEW = auto()
    COUNTED = auto()
    # Counted, with other losses.
    REVISED = auto()
    # Never counted, though a later period is.
    LATE = auto()
    # Older than all that are remembered, and so presumably counted.
    FORGOTTEN = auto()


def _fingerprint(losses: Floats) -> list[int]:
    """A checksum, the number of models, and how many of them have a loss."""
    if not (absent := np.count_nonzero(np.isnan(losses))):
        return [zlib.crc32(losses.tobytes()), len(losses), len(losses)]
    # NaN has many bit patterns.
    marked = np.where(np.isnan(losses), np.inf, losses)
    return [zlib.crc32(marked.tobytes()), len(losses), len(losses) - int(absent)]


class PeriodLog:
    """The counted periods, each with a fingerprint of its losses."""

    def __init__(self) -> None:
        # "date", "number" or "text", once there is a label.
        self.kind: str | None = None
        self.latest: Key | None = None
        self._counted: dict[Key, list[int]] = {}
        self._forgotten_before: Key | None = None

    def __contains__(self, key: Key) -> bool:
        return key in self._counted

    def key(self, label: object) -> tuple[str, Key]:
        """The label's kind, which must be that of the earlier ones, and its key."""
        if self.kind == "date" and isinstance(label, str):
            with suppress(ValueError):
                label = dt.datetime.fromisoformat(label)
        kind, key = kind_and_key(label)
        if self.kind not in (None, kind):
            raise InputError(f"period {label} is labelled by {kind}, earlier ones by {self.kind}")
        return kind, key

    def keys(self, periods: pd.Index) -> tuple[str, list[Key]]:
        """As `key`, for a whole column at once."""
        kind = self.key(periods[0])[0]
        if periods.dtype.kind == "M":
            moments = periods.tz_convert(None) if periods.tz else periods
            # Nanoseconds reach only the year 2262, so coarser times get their zeros as text.
            unit, zeros = ("ns", "") if moments.unit == "ns" else ("us", "000")
            texts = np.datetime_as_string(moments.to_numpy(), unit=unit)  # type: ignore[call-overload]
            return kind, [text + zeros for text in texts.tolist()]
        if periods.dtype.kind in "iu":
            return kind, periods.tolist()
        return kind, [self.key(label)[1] for label in periods]

    def label(self, key: Key) -> Label:
        return pd.Timestamp(key) if self.kind == "date" else key

    def precedes(self, key: Key, other: Key | None) -> bool:
        """False where labels have no order."""
        return other is not None and self.kind != "text" and key < other  # type: ignore[operator]

    def recent(self, count: int) -> list[Key]:
        return list(self._counted)[-count:]

    def standing(self, key: Key, losses: Floats, all_columns: bool = True) -> Standing:
        """`all_columns` is false if the table has lost a model's column, and its losses with it."""
        if (counted := self._counted.get(key)) is not None:
            now = _fingerprint(losses[: counted[1]])
            comparable = all_columns or now[2] >= counted[2]
            return Standing.REVISED if comparable and now != counted else Standing.COUNTED
        if self.precedes(key, self._forgotten_before):
            return Standing.FORGOTTEN
        return Standing.LATE if self.precedes(key, self.latest) else Standing.NEW

    def add(self, key: Key, losses: Floats) -> None:
        self._counted[key] = _fingerprint(losses)
        if not self.precedes(key, self.latest):
            self.latest = key
        if self.kind != "text" and len(self._counted) > REMEMBERED:
            del self._counted[next(iter(self._counted))]
            if not self.precedes(oldest := next(iter(self._counted)), self._forgotten_before):
                self._forgotten_before = oldest

    def add_many(self, keys: list[Key], losses: Floats) -> None:
        # One more than are remembered, so that the forgetting is recorded.
        first = 0 if self.kind == "text" else max(0, len(keys) - REMEMBERED - 1)
        for key, row in zip(keys[first:], losses[first:], strict=True):
            self.add(key, row)

    def state(self) -> Snapshot:
        return {
            "kind": self.kind,
            "latest": self.latest,
            "keys": list(self._counted),
            "fingerprints": np.array(list(self._counted.values()), np.int64),
            "forgotten_before": self._forgotten_before,
        }

    def restore(self, saved: Snapshot) -> None:
        self.kind, self.latest = saved["kind"], saved["latest"]
        self._counted = dict(zip(saved["keys"], saved["fingerprints"].tolist(), strict=True))
        self._forgotten_before = saved["forgotten_before"]
