"""A period that was skipped, and comes later, is judged by the set that stood at its time."""

from mpset.arrays import Floats
from mpset.library.periods import Key
from mpset.library.tracker import Tracker
from mpset.selection.engine import OpenPeriod
from mpset.selection.judging import IssuedSet

_GAPS_KEPT = 10
# The engine numbers periods in the order of issue, in which a skipped one has no place.
_OUT_OF_TURN = -1


def keep_standing_sets(tracker: Tracker, key: Key) -> None:
    """Call before opening a period that follows a gap."""
    if tracker.settings.ahead > 1:
        return
    sets = [advice.issued for advice in tracker.promised] or [
        tracker.next_engine().propose(tracker.latest_candidates, None)[0]
    ]
    before = max(key for key in (tracker.log.latest, *tracker.awaited) if key is not None)
    gap = [before, key, [issued.state() for issued in sets]]
    tracker.remembered["gaps"] = [*tracker.remembered.get("gaps", []), gap][-_GAPS_KEPT:]


def backfill(
    tracker: Tracker, key: Key, losses: Floats, forecasts: Floats | None, actual: float
) -> None:
    """If no set was kept for the period, it is only learned from."""
    for before, after, sets in tracker.remembered.get("gaps", []):
        if before < key < after:
            # With a delay, a set was promised for each of the first few periods.
            issued = IssuedSet(*(sets.pop(0) if len(sets) > 1 else sets[0]))
            tracker.engine.judge.waiting[_OUT_OF_TURN] = issued
            tracker.settle(key, OpenPeriod(_OUT_OF_TURN, issued), losses, forecasts, actual)
            return
    tracker.backfill(key, losses, forecasts, actual)
