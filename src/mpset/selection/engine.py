"""One period's step: issue a set, judge it, learn."""

from typing import Any, NamedTuple

from mpset.arrays import Floats, Name
from mpset.errors import InputError
from mpset.library.evidence import Evidence
from mpset.selection.calibration import PenaltySearch
from mpset.selection.chances import WinChances
from mpset.selection.kernels.levels import judge
from mpset.selection.methods import Settings


class Issued(NamedTuple):
    """One period's set: the models whose level is at least alpha."""

    levels: Floats
    alpha: float
    penalty: float


class Engine:
    """A ranking and a calibrator stepping through evidence that is already checked."""

    stored = ("periods", "misses", "total_size")

    def __init__(self, settings: Settings, models: tuple[Name, ...]):
        self.models = models
        self.ranking = settings.build_ranking(models)
        self.calibrator = settings.build_calibrator(len(models))
        self.periods = self.misses = self.total_size = 0
        self._next: Issued | None = None

    @property
    def parts(self) -> dict[str, Any]:
        return {"ranking": self.ranking, "calibrator": self.calibrator, "score": self}

    def warm_up(self, evidence: Evidence) -> None:
        rows = len(evidence.losses)
        if not isinstance(self.calibrator, PenaltySearch):
            self.ranking.observe(evidence)
            return
        tau = len(self.calibrator.betas)
        if rows < tau:
            raise InputError(f"tau ({tau}) cannot exceed the {rows} warm-up rows; lower it")
        self.ranking.observe(evidence.rows(0, rows - tau + 1))
        for row in range(rows - tau + 1, rows):
            period = evidence.rows(row, row + 1)
            levels = self.ranking.levels(period.first_forecasts)
            self.calibrator.remember(judge(levels, 0.0, period.losses[0])[0])
            self.ranking.observe(period)

    def issue(self, forecasts: Floats | None) -> Issued:
        informed = forecasts is not None and isinstance(self.ranking, WinChances)
        if self._next is not None and not informed:
            return self._next
        levels = self.ranking.levels(forecasts)
        issued = Issued(levels, self.calibrator.level(levels), self.calibrator.penalty)
        if not informed:
            self._next = issued
        return issued

    def step(self, period: Evidence) -> Issued:
        """Judge the set issued for one period, then learn from that period."""
        issued = self.issue(period.first_forecasts)
        beta, size = judge(issued.levels, issued.alpha, period.losses[0])
        self.ranking.observe(period)
        self.calibrator.record(beta, beta < issued.alpha)
        self._next = None
        self.periods += 1
        self.misses += beta < issued.alpha
        self.total_size += size
        return issued
