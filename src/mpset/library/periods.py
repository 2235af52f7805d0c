"""Period labels: their order, and which of them a selector has already counted."""

import datetime as dt
import warnings
import zlib
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.errors import InputError

# Numbers and dates have an order, so older ones can be forgotten. Text labels are all kept.
REMEMBERED = 1000

Key = int | float | str


def check_order(periods: pd.Index, what: str) -> None:
    if not periods.is_unique:
        raise InputError(f"{what}: period {periods[periods.duplicated()][0]} appears twice")
    if _key(periods[0])[0] != "text" and not periods.is_monotonic_increasing:
        raise InputError(f"{what}: the rows are not in time order; sort them with sort_index()")


def _key(label: Any) -> tuple[str, Key]:
    """The label's kind, and a form of it that JSON holds and that sorts in time order."""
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


class PeriodLog:
    """Labels of counted periods, each with a checksum of its losses."""

    def __init__(self, kind: str | None = None, seen: Any = (), forgot: bool = False):
        self._kind = kind
        self._seen: dict[Any, int] = dict(seen)
        self._forgot = forgot

    @classmethod
    def of(cls, periods: pd.Index | None, losses: Floats) -> "PeriodLog":
        if periods is None:
            return cls()
        first = 0 if _key(periods[0])[0] == "text" else max(0, len(periods) - REMEMBERED)
        log = cls(forgot=first > 0)
        for label, row in zip(periods[first:], losses[first:], strict=True):
            log.add(label, row)
        return log

    def state(self) -> dict[str, Any]:
        return {"kind": self._kind, "seen": list(self._seen.items()), "forgot": self._forgot}

    def _key(self, label: Any) -> Any:
        if self._kind == "date" and isinstance(label, str):
            with suppress(ValueError):
                label = dt.datetime.fromisoformat(label)
        kind, key = _key(label)
        if self._kind not in (None, kind):
            raise InputError(
                f"period {label!r} is labelled by {kind}, earlier ones by {self._kind}"
            )
        return key

    def is_new(self, label: Any, losses: Floats) -> bool:
        """False for a period already counted; an error if it cannot be counted now."""
        key = self._key(label)
        if key in self._seen:
            if self._seen[key] != zlib.crc32(losses.tobytes()):
                raise InputError(f"period {label} was already counted, with other losses")
            return False
        if self._kind in (None, "text") or key > next(reversed(self._seen)):
            return True
        if self._forgot and key < next(iter(self._seen)):
            message = f"skipped a period older than the last {REMEMBERED}, as already counted"
            warnings.warn(message, stacklevel=3)
            return False
        raise InputError(f"period {label} arrives late: later periods are already counted")

    def add(self, label: Any, losses: Floats) -> None:
        self._kind = self._kind or _key(label)[0]
        self._seen[self._key(label)] = zlib.crc32(losses.tobytes())
        if self._kind != "text" and len(self._seen) > REMEMBERED:
            del self._seen[next(iter(self._seen))]
            self._forgot = True
