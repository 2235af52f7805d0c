"""A selector's settings, and the ranking and calibrator that each method puts together."""

from dataclasses import dataclass, fields
from typing import Any

from mpset.arrays import Name
from mpset.errors import InputError, check_between, check_choice, check_integer
from mpset.limits import MOST_ROWS
from mpset.losses import LossFunction, named_loss
from mpset.mcs.bootstrap import Bootstrap
from mpset.selection.calibration import (
    AdaptiveLevel,
    Calibrator,
    FixedLevel,
    PenaltySearch,
    PenaltyThreshold,
)
from mpset.selection.chances import WinChances
from mpset.selection.rankings import (
    McsRanking,
    Ranking,
    RankingFunction,
    StreamingMcsRanking,
    UserRanking,
)

METHODS = ("mps", "sharp", "mcs", "aci")
DEFAULT_STEPS = {"mps": 0.2, "sharp": 0.05, "aci": 0.005}
# Where nothing can be predicted, lambda settles at m. Starting above that errs towards covering.
_FIRST_PENALTY_PER_MODEL = 1.5


@dataclass
class Settings:
    """The arguments of ModelPredictionSet, checked."""

    alpha: float
    tau: int
    method: str
    seed: int
    ranking: str | RankingFunction | None
    loss: str | LossFunction
    window: int | None
    statistic: str
    n_boot: int
    block_length: int | str
    bootstrap: str
    lambda_max: float | None
    c: float | None
    lambda_floor: float | None
    grid_size: int | None

    def __post_init__(self) -> None:
        self.alpha = check_between("alpha", self.alpha, 0, 1)
        self.tau = check_integer("tau", self.tau, 1, MOST_ROWS)
        check_choice("method", self.method, METHODS)
        if self.ranking is None:
            self.ranking = "chance" if self.method == "sharp" else "mcs"
        if not callable(self.ranking):
            check_choice("ranking", self.ranking, ("mcs", "chance"))
        if not callable(self.loss):
            named_loss(str(self.loss))
        self.mcs = Bootstrap(
            self.statistic, self.n_boot, self.block_length, self.bootstrap, self.seed
        )
        vars(self).update(vars(self.mcs))
        if self.window is not None:
            least = 2 * self.mcs.least_block if self.ranking == "mcs" else 1
            self.window = check_integer("window", self.window, least)
            if self.ranking == "chance" or self.bootstrap == "streaming":
                raise InputError("window needs ranking 'mcs' with a block bootstrap, or your own")
        if self.grid_size is not None:
            self.grid_size = check_integer("grid_size", self.grid_size, 2, 100_000)
        if self.c is not None:
            self.c = check_between("c", self.c, 0, 1)
        if self.lambda_max is not None:
            self.lambda_max = check_between("lambda_max", self.lambda_max, 0)
        if self.lambda_floor is not None:
            self.lambda_floor = check_between("lambda_floor", self.lambda_floor, -float("inf"))

    def storable(self) -> dict[str, Any]:
        """Functions become "custom": a state file never names code to run."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: "custom" if callable(value) else value for name, value in values.items()}

    def build_ranking(self, models: tuple[Name, ...]) -> Ranking:
        if callable(self.ranking):
            return UserRanking(self.ranking, models, self.window)
        if self.ranking == "chance":
            return WinChances(len(models), self.loss)
        self.mcs.check_size(len(models))
        if self.bootstrap == "streaming":
            return StreamingMcsRanking(self.mcs, len(models))
        return McsRanking(self.mcs, len(models), self.window)

    def build_calibrator(self, models: int) -> Calibrator:
        if self.method == "mcs":
            return FixedLevel(self.alpha)
        c = self.c or DEFAULT_STEPS[self.method]
        if self.method == "aci":
            return AdaptiveLevel(self.alpha, c)
        if self.method == "mps":
            cap, floor = self._range(2000.0, None)
            return PenaltySearch(self.alpha, self.tau, cap, c, floor, self.grid_size or 20)
        # Models whose chances are each below alpha / m add up to less than alpha.
        enough = models / self.alpha
        if self.ranking != "chance":
            cap, floor = self._range(enough, 0.0)
            return PenaltySearch(self.alpha, self.tau, cap, c, floor, self.grid_size or 100)
        cap, floor = self._range(enough, 1.0)
        floor = check_between("lambda_floor", floor, 0)
        return PenaltyThreshold(self.alpha, _FIRST_PENALTY_PER_MODEL * models, cap, c, floor)

    def _range(self, cap: float, floor: float | None) -> tuple[float, float | None]:
        cap = self.lambda_max or cap
        floor = floor if self.lambda_floor is None else self.lambda_floor
        if floor is not None and floor >= cap:
            raise InputError(f"lambda_floor ({floor}) must be below lambda_max ({cap})")
        return cap, floor
