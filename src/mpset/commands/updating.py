"""`mpset update` for one series."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpset.commands.plan import Plan, warmup_of
from mpset.commands.results import Result, answer_of, reached_by, score_of, table_of
from mpset.commands.store import Store
from mpset.errors import InputError
from mpset.library.events import Event
from mpset.library.feeding import Fed, feed
from mpset.library.state import DamagedStateError, load_tracker
from mpset.library.tracker import Tracker
from mpset.selection.settings import Settings
from mpset.tables.record import Record


def advance(tracker: Tracker, record: Record | None, allow_gap: bool) -> Fed:
    """Take in the record, then issue the coming set, so that the set shown is the one judged."""
    warmup = warmup_of(tracker)
    fed = Fed() if record is None else feed(tracker, record, allow_gap, warmup)
    periods = tracker.engine.next_number
    if periods >= warmup:
        tracker.promise_next()
    if not tracker.upcoming():
        fed.events.append(Event("warming_up", [f"{min(periods, warmup)} of {warmup}"]))
    return fed


def _if_function(given: object) -> Callable[..., Any] | None:
    return given if callable(given) else None


def load(file: Path, store: Store, ranking: object, loss: object) -> Tracker:
    """Any fault in the file becomes an InputError that names the remedy."""
    try:
        return load_tracker(file, _if_function(ranking), _if_function(loss))
    except DamagedStateError as error:
        afresh = (
            "delete it to start that series afresh"
            if store.is_folder
            else "make it anew with `mpset select --state --force`"
        )
        raise DamagedStateError(f"{error}; restore it from a backup, or {afresh}") from None
    except OSError as error:
        raise DamagedStateError(f"cannot read {file} ({error.strerror}); allow that") from None


@dataclass
class Update:
    """Called with each series' record, perhaps in another process."""

    store: Store
    plan: Plan
    # Those of one of the store's selectors, with the user's own functions in place.
    settings: Settings
    # Whether the user has said that models may be absent, so that it needs no note.
    expects_gaps: bool

    def __call__(self, record: Record | None, allow_gap: bool) -> Result:
        series = None if record is None else record.name
        file, settings, result = self.store.file(series), self.settings, Result(series)
        if record is not None and not file.exists():
            tracker = self.plan.start(settings, record)
            result.events.append(Event("new_series", []))
        else:
            tracker = load(file, self.store, settings.ranking, settings.loss)
            if tracker.settings.loss != settings.loss:
                raise InputError(
                    f"{file} was made with the loss {tracker.settings.loss!r}, and others here "
                    f"with {settings.loss!r}; move it to a folder of its own"
                )
        promised = len(tracker.promised)
        fed = advance(tracker, record, allow_gap)
        result.reached = reached_by(tracker)
        result.events += [e for e in fed.events if e.kind != "missing" or not self.expects_gaps]
        if (answer := answer_of(tracker)) is not None:
            result.answer = answer | {
                "counted": fed.counted,
                "issued": fed.issued,
                "skipped": fed.skipped,
                "score": score_of(tracker),
                "table": record and table_of(record),
            }
        changed = fed.counted or fed.issued or fed.events or len(tracker.promised) != promised
        if self.plan.keep_in(tracker, series) or changed:
            result.staged = self.store.stage(tracker, series)
        return result
