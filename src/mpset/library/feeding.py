"""A table's rows handed to a selector that has already seen some of them, as in a nightly job."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from mpset.arrays import Flags, Floats, Integers
from mpset.errors import InputError
from mpset.library.backfilling import backfill, keep_standing_sets
from mpset.library.events import Event
from mpset.library.gaps import PERIODS_COMPARED, find_jumps
from mpset.library.inputs import check_tolerance
from mpset.library.periods import Key, Standing
from mpset.library.rows import losses_of
from mpset.library.spelling import as_known
from mpset.library.tracker import Role, Tracker
from mpset.selection.snapshots import widened
from mpset.tables.record import Record


@dataclass
class Fed:
    """What a table did to a selector."""

    # Outcomes taken in, sets issued for rows without an outcome, and rows that were not new.
    counted: int = 0
    issued: int = 0
    skipped: int = 0
    events: list[Event] = field(default_factory=list)


def feed(tracker: Tracker, record: Record, allow_gap: bool = False, warmup: int = 0) -> Fed:
    """Take in whatever is new in the record. Feeding the same record again changes nothing.

    Unless `allow_gap`, a period far after the others is left out, with all that follow it.
    The first `warmup` periods that the tracker ever sees get no set.
    After an InputError the tracker may be part-way through the record, and should not be saved.
    """
    if record.quantiles != tracker.traits.quantiles:
        raise InputError(
            f"the forecasts' quantile levels are {record.quantiles}, but the selector was started "
            f"with {tracker.traits.quantiles}; give those, or start a new selector"
        )
    check_tolerance(record, tracker.settings)
    record = replace(record, models=as_known(record.models, tracker.models))
    return _Feeding(tracker, record, warmup).run(allow_gap) if len(record.periods) else Fed()


class _Feeding:
    def __init__(self, tracker: Tracker, record: Record, warmup: int):
        self._tracker, self._record, self._warmup, self._fed = tracker, record, warmup, Fed()
        self._subjects: dict[str, list[object]] = defaultdict(list)
        try:
            tracker.log.kind, self._keys = tracker.log.keys(record.periods)
        except InputError as error:
            raise InputError(f"{error}; label them alike, or name the column with --time") from None
        self._cutoffs = cutoff_keys(tracker, record)
        self._after_skips: set[int] = set()
        self._settled = record.settled.tolist()
        known = set(tracker.models)
        if added := [model for model in record.models if model not in known]:
            tracker.add_models(added)
            self._subjects["model_added"] = list(added)
        self._all_columns = len(record.models) == len(tracker.models)
        self._losses = self._in_selectors_order(record.losses, np.nan)
        self._present = self._in_selectors_order(record.present, False)
        forecasts = record.forecasts
        self._forecasts = None if forecasts is None else self._in_selectors_order(forecasts, np.nan)

    def _in_selectors_order(self, table: Floats | Flags, absent: float) -> np.ndarray:
        models = self._tracker.models
        if self._record.models == models:
            return table
        number = {model: position for position, model in enumerate(models)}
        ordered = np.full((len(table), len(models), *table.shape[2:]), absent, table.dtype)
        ordered[:, [number[model] for model in self._record.models]] = table
        return ordered

    def run(self, allow_gap: bool) -> Fed:
        tracker = self._tracker
        before = set(tracker.latest_candidates.tolist())
        is_new = tracker.log.latest is None and not tracker.awaited
        for row in range(self._rows_to_trust(allow_gap)):
            self._take(row)
        if self._cutoffs is None:
            tracker.move_to_cutoff()
        after = set(tracker.latest_candidates.tolist())
        before = after if is_new else before
        self._subjects["model_gone"] = [tracker.models[model] for model in sorted(before - after)]
        gone = self._subjects["model_gone"]
        self._subjects["missing"] = [m for m in self._subjects["missing"] if m not in gone]
        joined = [tracker.models[model] for model in sorted(after - before)]
        self._subjects["model_back"] = [m for m in joined if m not in self._subjects["model_added"]]
        self._fed.events = [Event.about(*entry) for entry in self._subjects.items() if entry[1]]
        return self._fed

    def _rows_to_trust(self, allow_gap: bool) -> int:
        tracker, keys, log = self._tracker, self._keys, self._tracker.log
        first = len(keys)
        while first and not (
            (key := keys[first - 1]) in log or key in tracker.awaited or tracker.is_behind(key)
        ):
            first -= 1
        earlier = [*log.recent(PERIODS_COMPARED), *tracker.awaited]
        skips, unusual, far = find_jumps(
            str(log.kind), earlier, keys[first:], self._settled[first:], tracker.traits.usual_delay
        )
        self._after_skips = {first + position for position in skips}
        stop = len(keys) if allow_gap or not far else first + far[0]
        after_gaps = [first + position for position in sorted(unusual + far)]
        self._subjects["gap"] = [log.label(keys[row]) for row in after_gaps if row < stop]
        self._subjects["far_future"] = [log.label(key) for key in keys[stop:]]
        return stop

    def _note(self, kind: str, key: Key) -> None:
        self._subjects[kind].append(self._tracker.log.label(key))

    def _take(self, row: int) -> None:
        tracker, key = self._tracker, self._keys[row]
        forecasts = None if self._forecasts is None else self._forecasts[row]
        actual = math.nan if self._record.actual is None else float(self._record.actual[row])
        if key in tracker.awaited:
            self._take_awaited(row, forecasts, actual)
        elif self._settled[row]:
            self._take_outcome(row, forecasts, actual)
        elif key in tracker.log or not self._present[row].any():
            self._fed.skipped += 1
        elif tracker.log.precedes(key, tracker.log.latest):
            self._note("too_late_for_a_set", key)
        else:
            tracker.issue_and_wait(key, *self._opening(row, forecasts))
            self._fed.issued += 1

    def _opening(
        self, row: int, forecasts: Floats | None
    ) -> tuple[Integers, Floats | None, Key | None, Role]:
        """What the tracker needs to open a row's period. Notes the models that lack a value."""
        if not (present := self._record.present[row]).all():
            noted = self._subjects["missing"]
            noted += [m for m in compress(self._record.models, ~present) if m not in noted]
        cutoff = self._cutoffs[row] if self._cutoffs else None
        role = self._tracker.next_role(self._warmup)
        if row in self._after_skips and role is Role.SCORED:
            keep_standing_sets(self._tracker, self._keys[row])
        return np.flatnonzero(self._present[row]), forecasts, cutoff, role

    def _take_awaited(self, row: int, forecasts: Floats | None, actual: float) -> None:
        tracker, key, losses = self._tracker, self._keys[row], self._losses[row]
        period = tracker.awaited[key].period
        if not self._settled[row] and (period.forecasts is None or math.isnan(actual)):
            self._fed.skipped += 1
            return
        if period.forecasts is not None:
            issued_with = widened(period.forecasts, len(tracker.models))
            if not self._settled[row]:
                # The row gives the outcome alone.
                forecasts = issued_with
                losses = losses_of(tracker.scoring, forecasts, actual, tracker.models)
            elif forecasts is not None and np.any(np.abs(forecasts - issued_with) > 0):
                self._note("revised_forecasts", key)
        tracker.settle(key, period, losses, forecasts, actual)
        self._fed.counted += 1

    def _take_outcome(self, row: int, forecasts: Floats | None, actual: float) -> None:
        tracker, key, losses = self._tracker, self._keys[row], self._losses[row]
        standing = tracker.log.standing(key, losses, self._all_columns)
        if standing is Standing.REVISED:
            self._note("revised", key)
            # So that the same revision is not reported every night.
            tracker.log.add(key, losses)
        if standing not in (Standing.NEW, Standing.LATE):
            self._fed.skipped += 1
            return
        if tracker.is_behind(key):
            self._note("backfilled", key)
            backfill(tracker, key, losses, forecasts, actual)
        else:
            period = tracker.issue(key, *self._opening(row, forecasts))
            tracker.settle(key, period, losses, forecasts, actual)
        self._fed.counted += 1


def cutoff_keys(tracker: Tracker, record: Record) -> list[Key] | None:
    """For each row, the latest period that its set may know. Nothing can be unlearned, so a row
    knows no more than any later row does. Text labels have no order, so they go by the delay.
    """
    if record.known_until is None or tracker.log.kind == "text":
        return None
    keys = tracker.log.keys(record.known_until)[1]
    for row in reversed(range(len(keys) - 1)):
        if tracker.log.precedes(keys[row + 1], keys[row]):
            keys[row] = keys[row + 1]
    return keys
