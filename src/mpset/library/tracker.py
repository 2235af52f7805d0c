"""One series' selector: the engine, with names for its models and labels for its periods.

The public class, the backtest and the commands are all loops over `issue` and `settle`.
"""

import copy
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Integers, Name
from mpset.library.advice import Advice, members_of
from mpset.library.periods import REMEMBERED, Key, Label, PeriodLog
from mpset.library.rows import own_levels
from mpset.limits import check_shape
from mpset.losses import Scoring
from mpset.selection.blend import Blend
from mpset.selection.engine import Engine, OpenPeriod
from mpset.selection.judging import Judge, Verdict
from mpset.selection.methods import Traits, build_calibrator, build_ranking
from mpset.selection.settings import Settings
from mpset.selection.snapshots import Snapshot


class Role(Enum):
    """What a period is for."""

    # Only the ranking and the blend learn from it.
    HISTORY = auto()
    # Its set is made and judged only for the calibrator to learn from.
    REHEARSAL = auto()
    SCORED = auto()


class Awaited(NamedTuple):
    """A period that has its set but not its outcome. A warm-up period has no advice."""

    period: OpenPeriod
    advice: Advice | None


class Upcoming(NamedTuple):
    """The set issued for a coming period."""

    # None for a period that the table has no row for yet.
    period: Label | None
    # How many periods after the latest outcome it comes, from 1.
    step: int
    members: tuple[Name, ...]
    advice: Advice


class Tracker:
    def __init__(self, settings: Settings, traits: Traits, models: Iterable[Name]):
        self.settings, self.traits = settings, traits
        self.scoring = Scoring(settings.loss, traits.quantiles)
        # A list, so that the user's ranking function sees the models that join later.
        self._names = list(models)
        self.models = tuple(self._names)
        count, ranking = len(self.models), settings.ranking
        own = partial(own_levels, ranking, self._names) if callable(ranking) else None
        self.engine = Engine(
            build_ranking(settings, traits, count, own),
            build_calibrator(settings, traits),
            Judge(settings.ahead, settings.tolerance),
            Blend(count, settings.loss, traits.quantiles),
            count,
        )
        self.log = PeriodLog()
        self.awaited: dict[Key, Awaited] = {}
        # Sets given out for periods without a row yet. The next rows to arrive are judged by them.
        self.promised: list[Advice] = []
        # Those of the latest period; they are expected in the next, unless the user says otherwise.
        self.latest_candidates = np.arange(count)
        # Whether any outcome has come with forecasts.
        self.has_forecasts = False
        # Columns of the first table that were not models; a later row may have them too.
        self.other_columns: list[str] = []
        # Anything that JSON holds, saved for the caller: the commands keep how a table is read.
        self.remembered: dict[str, Any] = {}
        # In a table with cutoffs: the periods that were still in the future at the latest cutoff.
        self._after_cutoff: deque[tuple[Key, int]] = deque()
        self._latest_settled = -1

    def add_models(self, names: list[Name]) -> None:
        check_shape("the selector", 1, len(self.models) + len(names))
        self._names += names
        self.models = tuple(self._names)
        self.engine.add_models(len(names))

    def joined_by(self, names: list[Name]) -> "Tracker":
        """A copy of this tracker, with these newcomers."""
        larger = copy.deepcopy(self)
        larger.add_models(names)
        return larger

    def next_engine(self) -> Engine:
        """The engine as it will stand when the next set is issued. Changes nothing."""
        return self.engine.having_learned(self.engine.next_number - 1 - self.traits.usual_delay)

    def move_to_cutoff(self, known_until: Key | None = None) -> None:
        """Learn what is known when the next set is issued: by its cutoff, or else by the delay."""
        latest = self.engine.next_number - 1
        if known_until is None:
            self.engine.learn_through(latest - self.traits.usual_delay)
            return
        future = self._after_cutoff
        while future and not self.log.precedes(known_until, future[0][0]):
            future.popleft()
        by_cutoff = future[0][1] - 1 if future else latest
        self.engine.learn_through(min(by_cutoff, latest - self.settings.delay))

    def first_rehearsal(self, warmup: int) -> int:
        """A rehearsal counts only once it is judged, so they start that much earlier."""
        wanted = self.engine.calibrator.rehearsals
        return warmup - (wanted and wanted + self.traits.usual_delay + self.settings.ahead - 1)

    def next_role(self, warmup: int) -> Role:
        if (number := self.engine.next_number) >= warmup:
            return Role.SCORED
        return Role.HISTORY if number < self.first_rehearsal(warmup) else Role.REHEARSAL

    def issue(
        self,
        key: Key | None,
        candidates: Integers,
        forecasts: Floats | None,
        known_until: Key | None = None,
        role: Role = Role.SCORED,
    ) -> OpenPeriod:
        """Open the next period. If a set was promised for it, that is its set."""
        engine = self.engine
        self.move_to_cutoff(known_until)
        if role is Role.HISTORY:
            issued, estimates = None, engine.ranking.estimate(candidates, forecasts)
        else:
            issued, estimates = engine.propose(candidates, forecasts)
            issued = issued if role is Role.SCORED else replace(issued, scored=False)
        if self.promised:
            issued = self.promised.pop(0).issued
        if known_until is not None and key is not None:
            self._after_cutoff.append((key, engine.next_number))
        self.latest_candidates = candidates
        return engine.issue(forecasts, issued, estimates)

    def issue_and_wait(
        self,
        key: Key,
        candidates: Integers,
        forecasts: Floats | None,
        known_until: Key | None = None,
        role: Role = Role.SCORED,
    ) -> Awaited:
        """As `issue`, for a period whose outcome is not in. Its set replaces any promised ones."""
        self.move_to_cutoff(known_until)
        advice = self.advise(self.engine, candidates, forecasts) if role is Role.SCORED else None
        self.promised.clear()
        period = self.issue(key, candidates, forecasts, known_until, role)
        self.awaited[key] = Awaited(period, advice)
        return self.awaited[key]

    def pass_over(self) -> list[Verdict]:
        """Count off a period in which no model takes part."""
        return self.engine.void(self.engine.issue(None, None, None).number)

    def advise(self, engine: Engine, candidates: Integers, forecasts: Floats | None) -> Advice:
        return Advice.of(engine, candidates, forecasts, self.has_forecasts)

    def settle(
        self,
        key: Key | None,
        period: OpenPeriod,
        losses: Floats,
        forecasts: Floats | None,
        actual: float,
    ) -> list[Verdict]:
        """Hand in the outcome of an open period."""
        self._count(key, losses, forecasts)
        self._latest_settled = max(self._latest_settled, period.number)
        verdicts = self.engine.resolve(period, losses, forecasts, actual)
        # An outcome that is this overdue could no longer be told from one already counted.
        while self.awaited:
            key, (oldest, _) = next(iter(self.awaited.items()))
            if oldest.number >= period.number - REMEMBERED:
                break
            verdicts += self.void(key)
        return verdicts

    def void(self, key: Key) -> list[Verdict]:
        """Give up on an awaited period."""
        return self.engine.void(self.awaited.pop(key).period.number)

    def is_behind(self, key: Key) -> bool:
        """Whether a later period is already counted or issued."""
        later = (self.log.latest, next(reversed(self.awaited), None))
        return any(self.log.precedes(key, other) for other in later)

    def backfill(self, key: Key, losses: Floats, forecasts: Floats | None, actual: float) -> None:
        """Learn from a period that was passed over. It had no set, so there is none to judge."""
        self._count(key, losses, forecasts)
        self.engine.hold(OpenPeriod(self.engine.next_number - 1), losses, forecasts, actual)

    def _count(self, key: Key | None, losses: Floats, forecasts: Floats | None) -> None:
        self.has_forecasts |= forecasts is not None
        if key is not None:
            self.awaited.pop(key, None)
            self.log.add(key, losses)

    def promise_next(self) -> None:
        """Unless a coming period has its set, issue sets up to the first that uses every outcome.

        They rest on past losses alone, and are kept to be judged when their periods arrive.
        """
        if any(period.number > self._latest_settled for period, _ in self.awaited.values()):
            return
        engine, delay = self.engine, self.traits.usual_delay
        for step in range(len(self.promised), delay + 1):
            known = self.engine.next_number - 1 - delay + step
            if engine is self.engine:
                engine = engine.having_learned(known)
            else:
                engine.learn_through(known)
            self.promised.append(self.advise(engine, self.latest_candidates, None))

    def upcoming(self) -> list[Upcoming]:
        """The sets issued for the periods after the latest outcome, oldest first."""
        coming: list[tuple[Label | None, Advice]] = [
            (self.log.label(key), advice)
            for key, (period, advice) in self.awaited.items()
            if advice is not None and period.number > self._latest_settled
        ]
        coming += [(None, advice) for advice in self.promised]
        return [
            Upcoming(label, step, members_of(advice.issued, self.models), advice)
            for step, (label, advice) in enumerate(coming, 1)
        ]

    def explain(self) -> pd.DataFrame:
        """The reasons for the newest upcoming set, which is issued first if there is none."""
        self.promise_next()
        return self.upcoming()[-1].advice.table(self.models)

    def state(self) -> Snapshot:
        return {
            "engine": self.engine.state(),
            "log": self.log.state(),
            "awaited": [
                [key, period.state(), advice and advice.state()]
                for key, (period, advice) in self.awaited.items()
            ],
            "promised": [advice.state() for advice in self.promised],
            "latest_candidates": self.latest_candidates,
            "has_forecasts": self.has_forecasts,
            "other_columns": self.other_columns,
            "remembered": self.remembered,
            "after_cutoff": list(self._after_cutoff),
            "latest_settled": self._latest_settled,
        }

    def restore(self, saved: Snapshot) -> None:
        self.engine.restore(saved["engine"])
        self.log.restore(saved["log"])
        self.awaited = {
            key: Awaited(OpenPeriod.restored(period), advice and Advice.restored(advice))
            for key, period, advice in saved["awaited"]
        }
        self.promised = [Advice.restored(advice) for advice in saved["promised"]]
        self.latest_candidates = np.arange(len(self.models))[saved["latest_candidates"]]
        self.has_forecasts, self.remembered = saved["has_forecasts"], saved["remembered"]
        self._after_cutoff = deque((key, number) for key, number in saved["after_cutoff"])
        self._latest_settled, self.other_columns = saved["latest_settled"], saved["other_columns"]
