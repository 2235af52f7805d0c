"""The public selector's steps: one period's arguments, checked in full before anything changes."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Integers, Name
from mpset.errors import InputError
from mpset.library.advice import members_of
from mpset.library.inputs import ONE_FORM
from mpset.library.periods import REMEMBERED, Key, Label, Standing
from mpset.library.rows import GAP_ADVICE, CheckedRow, Row, checked_row, losses_of
from mpset.library.tracker import Tracker
from mpset.limits import LARGEST_LOSS
from mpset.selection.settings import NEGATIVE_LOSS_ADVICE
from mpset.selection.snapshots import widened

Candidates = Iterable[Name]
# The warnings point at the line that called the public method.
_CALLER = 3


def _checked(tracker: Tracker, row: Row, what: str) -> CheckedRow:
    quantiles = tracker.traits.quantiles
    levels = (len(quantiles),) if quantiles and what == "forecasts" else ()
    if tracker.other_columns and isinstance(row, pd.Series | Mapping):
        row = {name: value for name, value in row.items() if name not in tracker.other_columns}
    gaps_ok = tracker.settings.missing in ("absent", "drop")
    return checked_row(row, tracker.models, what, gaps_ok, GAP_ADVICE, levels)


def _taking_part(
    tracker: Tracker, forecasts: Row | None, candidates: Candidates | None
) -> tuple[Integers, Floats | None, list[Name]]:
    if forecasts is None and candidates is None:
        return tracker.latest_candidates, None, []
    if forecasts is not None and candidates is not None:
        raise InputError("give forecasts or candidates, not both: a model with a forecast competes")
    if forecasts is None:
        names = [candidates] if isinstance(candidates, str) else candidates or ()
        row = _checked(tracker, dict.fromkeys(names, 0.0), "candidates")
    else:
        row = _checked(tracker, forecasts, "forecasts")
    if not len(row.present):
        raise InputError("no model takes part in this period")
    return row.present, None if forecasts is None else row.values, row.newcomers


def require_past_forecasts(tracker: Tracker) -> None:
    if not tracker.has_forecasts:
        raise InputError("to use forecasts, first fit or update with forecasts= and actual=")


def next_period(
    tracker: Tracker, forecasts: Row | None, candidates: Candidates | None
) -> tuple[Tracker, Integers, Floats | None]:
    """The tracker (a copy, if the period brings newcomers), the candidates and their forecasts."""
    if forecasts is not None and tracker.engine.ranking.reads_forecasts:
        require_past_forecasts(tracker)
    present, row, newcomers = _taking_part(tracker, forecasts, candidates)
    return tracker.joined_by(newcomers) if newcomers else tracker, present, row


def issue(
    tracker: Tracker, label: Label, forecasts: Row | None, candidates: Candidates | None
) -> tuple[Name, ...]:
    kind, key = tracker.log.key(label)
    if key not in tracker.awaited:
        if key in tracker.log or tracker.log.precedes(key, tracker.log.latest):
            raise InputError(f"period {label} comes too late: it, or a later one, is counted")
        present, row, newcomers = _taking_part(tracker, forecasts, candidates)
        if newcomers:
            tracker.add_models(newcomers)
        tracker.issue_and_wait(key, present, row)
        tracker.log.kind = kind
        tracker.move_to_cutoff()
    if (advice := tracker.awaited[key].advice) is None:
        raise InputError(f"period {label} belongs to the warm-up, which has no sets")
    return members_of(advice.issued, tracker.models)


def _outcome(
    tracker: Tracker, key: Key | None, losses: Row | None, forecasts: Row | None, actual: object
) -> tuple[CheckedRow, Floats, float]:
    """The row that was given or remembered, its losses, and the actual value."""
    if losses is not None and forecasts is None and actual is None:
        row = _checked(tracker, losses, "losses")
        return row, row.values, math.nan
    if losses is not None or actual is None:
        raise InputError(ONE_FORM)
    if forecasts is None:
        awaited = None if key is None else tracker.awaited.get(key)
        if awaited is None or awaited.period.forecasts is None:
            raise InputError(f"{ONE_FORM}; actual alone is for a period issued with its forecasts")
        values = widened(awaited.period.forecasts, len(tracker.models))
        row = CheckedRow(values, np.flatnonzero(~np.isnan(tracker.scoring.points(values))), [])
    else:
        row = _checked(tracker, forecasts, "forecasts")
    if not (isinstance(actual, float) and abs(actual) <= LARGEST_LOSS):
        gaps_ok = forecasts is None
        actual = checked_row([actual], ("actual",), "actual", gaps_ok).values[0]
        if math.isnan(actual):
            return replace(row, present=row.present[:0]), row.values, actual
    models = tracker.models + tuple(row.newcomers)
    return row, losses_of(tracker.scoring, row.values, actual, models), float(actual)


def _is_new(tracker: Tracker, label: object, key: Key, losses: Floats) -> bool:
    standing = tracker.log.standing(key, losses)
    if standing is Standing.REVISED:
        raise InputError(f"period {label} was already counted, with other losses")
    if standing is Standing.LATE:
        raise InputError(
            f"period {label} arrives late: later periods are already counted. "
            "To judge periods in any order, issue each one's set first"
        )
    if standing is Standing.FORGOTTEN:
        message = f"skipped a period older than the last {REMEMBERED}, as already counted"
        warnings.warn(message, stacklevel=_CALLER + 1)
    return standing is Standing.NEW


def update(
    tracker: Tracker,
    losses: Row | None,
    forecasts: Row | None,
    actual: float | None,
    label: Label | None,
) -> bool:
    given = losses if forecasts is None else forecasts
    if label is None and isinstance(given, pd.Series):
        label = given.name
    kind, key = tracker.log.kind, None
    if label is not None:
        kind, key = tracker.log.key(label)
        if given is None and actual is not None and key in tracker.log:
            return False
    elif tracker.awaited:
        key = next(iter(tracker.awaited))
    row, values, outcome = _outcome(tracker, key, losses, forecasts, actual)
    made = row.values if losses is None else None
    awaited = None if key is None else tracker.awaited.get(key)
    if not len(row.present) or (
        tracker.settings.missing == "drop" and len(row.present) < len(values) and not awaited
    ):
        if key is not None and awaited:
            tracker.void(key)
            tracker.move_to_cutoff()
        return False
    if tracker.settings.tolerance and np.nanmin(values) < 0:
        raise InputError(f"a loss is {np.nanmin(values):g}, but {NEGATIVE_LOSS_ADVICE}")
    if key is not None and not awaited and not _is_new(tracker, label, key, values):
        return False

    if row.newcomers:
        tracker.add_models(row.newcomers)
    if awaited:
        tracker.settle(key, awaited.period, values, made, outcome)
    elif key is not None and tracker.awaited and tracker.is_behind(key):
        tracker.backfill(key, values, made, outcome)
    else:
        if made is None and tracker.has_forecasts and tracker.engine.ranking.reads_forecasts:
            message = "without forecasts=, update judges the set that predict() gives without them"
            warnings.warn(message, stacklevel=_CALLER)
        # Those are the command's; here the set that `predict` gave is the one to judge.
        tracker.promised.clear()
        tracker.settle(key, tracker.issue(key, row.present, made), values, made, outcome)
    tracker.log.kind = kind
    tracker.move_to_cutoff()
    return True
