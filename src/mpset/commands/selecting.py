"""`mpset select` for one series."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from mpset.commands.plan import Plan
from mpset.commands.results import Json, Result, answer_of, reached_by, score_of, table_of
from mpset.commands.store import Store
from mpset.commands.updating import advance
from mpset.library.backtesting import default_tau, default_warmup, replay_to_log
from mpset.library.events import Event
from mpset.library.gaps import without_far_ending
from mpset.library.replaying import start, traits_of
from mpset.selection.settings import Settings
from mpset.tables.record import Record

logger = logging.getLogger(__name__)

# A fresh bootstrap costs time in proportion to the rows so far, so a whole run is quadratic.
_STREAMING_ABOVE = 10_000
# With absent models a stream keeps sums for each pair, and saves them every night.
_MOST_STREAMED_SUMS = 5_000_000


@dataclass
class Request:
    """What the user asked for. None leaves a value to each series' length."""

    settings: Settings
    warmup: int | None
    tau: int | None
    bootstrap: str | None

    @property
    def least_rows(self) -> int:
        return 1 + (self.warmup or self.tau or 1)

    def warmup_for(self, record: Record) -> int:
        if self.warmup is not None:
            return self.warmup
        settled = np.flatnonzero(record.settled)
        if not len(settled):
            return len(record.periods)
        # The warm-up ends with that many outcomes, whatever rows among them still await theirs.
        wanted = max(default_warmup(len(settled), self.tau), min(self.tau or 0, len(settled)))
        return max(1, min(int(settled[wanted - 1]) + 1, len(record.periods) - 1))

    def settings_for(self, record: Record, warmup: int) -> Settings:
        tau = self.tau or default_tau(max(1, int(record.settled[:warmup].sum())))
        return replace(self.settings, tau=tau, bootstrap=self._bootstrap_for(record))

    def _bootstrap_for(self, record: Record) -> str:
        settings, (rows, models) = self.settings, record.losses.shape
        if self.bootstrap is not None or rows <= _STREAMING_ABOVE:
            return settings.bootstrap
        too_wide = not record.present.all() and models**2 * settings.n_boot > _MOST_STREAMED_SUMS
        if isinstance(settings.block_length, str) or settings.window is not None or too_wide:
            return settings.bootstrap
        logger.info("over %d rows, so MCS uses --bootstrap streaming", _STREAMING_ABOVE)
        return "streaming"

    def plan_like(self, record: Record) -> Plan:
        """For series that are too short now, or come later, to be treated like this one."""
        warmup = self.warmup_for(record)
        settings = self.settings_for(record, warmup)
        reading = {} if record.reading is None else record.reading.given()
        return Plan.like(settings, traits_of(record, warmup, settings.delay), reading, self.warmup)


@dataclass
class Selection:
    """Called with each series' record, perhaps in another process."""

    request: Request
    plan: Plan
    store: Store | None
    # The ranking and the loss as the user spelled them, for the JSON.
    spelled: Json
    keep_sets: bool
    blend: bool
    progress: bool

    def __call__(self, record: Record, allow_gap: bool) -> Result:
        result, table = Result(record.name), table_of(record)
        if self.store is not None and not allow_gap:
            record, far = without_far_ending(record, self.request.settings.delay)
            result.events += [Event.about("far_future", far)] if far else []
        warmup = self.request.warmup_for(record)
        short = len(record.periods) < max(self.request.least_rows, warmup + 1)
        if short and record.name is not None:
            tracker, warmup = self.plan.start(self.request.settings, record), self.plan.warmup
            result.events += advance(tracker, record, allow_gap=True).events
        else:
            settings = self.request.settings_for(record, warmup)
            tracker, log = replay_to_log(settings, record, warmup, self.blend, self.progress)
            tracker.promise_next()
            result.sets = log.columns() if self.keep_sets else None
        if (answer := answer_of(tracker)) is not None:
            settings = tracker.settings
            scores = {settings.method: score_of(tracker)}
            if settings.method != "mcs":
                scores["mcs"] = self._baseline(settings, record, warmup)
            shown = settings.storable() | self.spelled | {"warmup": warmup}
            result.answer = answer | {"settings": shown, "scores": scores, "table": table}
        if self.store is not None:
            result.reached = reached_by(tracker)
            self.plan.keep_in(tracker, record.name)
            result.staged = self.store.stage(tracker, record.name)
        return result

    def _baseline(self, settings: Settings, record: Record, warmup: int) -> Json:
        """How the plain MCS does under the same delay, gaps and judging."""
        plain = replace(settings, method="mcs", ranking="mcs", window=None)
        losses_only = replace(record, forecasts=None, actual=None, quantiles=None)
        # It is not saved, so it needs no labels but to compare with cutoffs.
        losses_only.labelled &= record.known_until is not None
        return score_of(start(plain, losses_only, warmup, progress=self.progress))
