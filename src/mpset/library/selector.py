"""The online selector."""

import math
import warnings
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Name
from mpset.errors import InputError, located
from mpset.files import PathLike
from mpset.library.evidence import Evidence, row_evidence, table_evidence
from mpset.library.inputs import as_row
from mpset.library.periods import PeriodLog
from mpset.library.state import read_state, restore_parts, write_state
from mpset.losses import LossFunction
from mpset.selection.chances import WinChances
from mpset.selection.engine import Engine
from mpset.selection.methods import Settings
from mpset.selection.rankings import RankingFunction


class ModelPredictionSet:
    """Keep a set of models that misses the next period's best at a long-run rate of alpha.

    Parameters
    ----------
    alpha
        The target miscoverage.
    tau
        How many recent periods the search for the level looks back on. It is unused where there
        is no search: by "mcs", "aci", and "sharp" with its own ranking.
    method
        "mps" is Algorithm 1 of Li and Zheng (2025). "sharp" ranks by the chance of winning and
        gives smaller sets. "aci" adapts the MCS level as in Gibbs and Candes (2021). "mcs" keeps
        the level at alpha, with no guarantee about the next period.
    seed
        Fixes the bootstrap.
    ranking
        "mcs", "chance", or a function from the DataFrame of past losses to a level in [0, 1] for
        each model, higher for a likelier winner. By default, the method's own.
    loss
        Applied to forecasts: "squared", "absolute", "qlike", "pinball:Q", or an elementwise
        function of arrays (actual, forecast).
    window
        Rank on this many recent rows, not on all of them.
    statistic, n_boot, block_length, bootstrap
        As in `model_confidence_set`.
    lambda_max, c, lambda_floor, grid_size
        The penalty's cap, relative step and floor, and the number of levels searched. By
        default, the method's own; see docs/method.md.
    """

    def __init__(
        self,
        alpha: float = 0.2,
        tau: int = 100,
        method: str = "mps",
        seed: int = 0,
        *,
        ranking: str | RankingFunction | None = None,
        loss: str | LossFunction = "squared",
        window: int | None = None,
        statistic: str = "max",
        n_boot: int = 100,
        block_length: int | str = 3,
        bootstrap: str = "block",
        lambda_max: float | None = None,
        c: float | None = None,
        lambda_floor: float | None = None,
        grid_size: int | None = None,
    ):
        self._settings = Settings(**{k: v for k, v in locals().items() if k != "self"})
        self._fitted: Engine | None = None
        self._log = PeriodLog()

    def __repr__(self) -> str:
        return f"ModelPredictionSet(alpha={self._settings.alpha}, method={self._settings.method!r})"

    @property
    def _engine(self) -> Engine:
        if self._fitted is None:
            raise InputError("this selector has no history yet: call fit first")
        return self._fitted

    @property
    def models(self) -> tuple[Name, ...]:
        """The models' names; for an array, its column numbers."""
        return self._engine.models

    @property
    def periods(self) -> int:
        """How many periods have been judged since `fit`."""
        return self._engine.periods

    @property
    def miscoverage(self) -> float:
        """The share of those periods whose set held no best model; NaN before the first."""
        return self._engine.misses / self.periods if self.periods else math.nan

    @property
    def mean_size(self) -> float:
        """The mean size of those periods' sets; NaN before the first."""
        return self._engine.total_size / self.periods if self.periods else math.nan

    def fit(self, losses: Any = None, *, forecasts: Any = None, actual: Any = None) -> Self:
        """Start afresh from past losses, or past forecasts and outcomes: a row for each period."""
        evidence, models, periods = table_evidence(losses, forecasts, actual, self._settings.loss)
        self._start(evidence, models, periods)
        return self

    def _start(self, evidence: Evidence, models: tuple[Name, ...], periods: Any) -> None:
        engine = Engine(self._settings, models)
        engine.warm_up(evidence)
        self._fitted, self._log = engine, PeriodLog.of(periods, evidence.losses)

    def _next_forecasts(self, forecasts: Any) -> Floats | None:
        if forecasts is None:
            return None
        ranking = self._engine.ranking
        if isinstance(ranking, WinChances) and not ranking.errors_seen:
            raise InputError("to use forecasts, first fit or update with forecasts= and actual=")
        return as_row(forecasts, self.models, "forecasts")

    def predict(self, forecasts: Any = None) -> tuple[Name, ...]:
        """The set for the next period, whose forecasts "sharp" can use. Changes nothing."""
        levels, alpha, _ = self._engine.issue(self._next_forecasts(forecasts))
        return tuple(compress(self.models, (levels >= alpha).tolist()))

    def explain(self, forecasts: Any = None) -> pd.DataFrame:
        """By model: `in_set`, `level`, the `alpha` it must reach, and its `chance` of winning.

        Only the "chance" ranking estimates chances; with others that column is NaN.
        """
        row, ranking = self._next_forecasts(forecasts), self._engine.ranking
        levels, alpha, _ = self._engine.issue(row)
        chance = ranking.chances(row) if isinstance(ranking, WinChances) else np.nan
        columns = {"in_set": levels >= alpha, "level": levels, "alpha": alpha, "chance": chance}
        return pd.DataFrame(columns, pd.Index(self.models, name="model"))

    def update(
        self, losses: Any = None, *, forecasts: Any = None, actual: Any = None, period: Any = None
    ) -> bool:
        """Learn from one period. Returns False, and does nothing, if it was already counted.

        The set judged is the one that `predict` gives with the same `forecasts`. `period` labels
        the row, and defaults to the name of a Series. A row that is refused changes nothing.
        """
        engine = self._engine
        evidence = row_evidence(losses, forecasts, actual, self._settings.loss, engine.models)
        given = losses if forecasts is None else forecasts
        if period is None and isinstance(given, pd.Series):
            period = given.name
        if period is not None and not self._log.is_new(period, evidence.losses[0]):
            return False
        if forecasts is None and getattr(engine.ranking, "errors_seen", False):
            message = "without forecasts=, update judges the set that predict() gives without them"
            warnings.warn(message, stacklevel=2)
        engine.step(evidence)
        if period is not None:
            self._log.add(period, evidence.losses[0])
        return True

    def save(self, path: PathLike) -> None:
        """Write the whole state, atomically."""
        header = {
            "settings": self._settings.storable(),
            "models": self.models,
            "periods": self._log.state(),
        }
        write_state(path, header, self._engine.parts)

    @classmethod
    def load(
        cls,
        path: PathLike,
        *,
        ranking: RankingFunction | None = None,
        loss: LossFunction | None = None,
    ) -> Self:
        """Continue from a saved state. Pass again any function that the selector was built with."""
        with located(path):
            header, arrays = read_state(path)
            try:
                selector = cls(**_with_functions(header["settings"], ranking=ranking, loss=loss))
                selector._fitted = Engine(selector._settings, tuple(header["models"]))
                selector._log = PeriodLog(**header["periods"])
                restore_parts(selector._fitted.parts, arrays)
            except (KeyError, TypeError) as error:
                raise InputError(f"this file is damaged: {error!r}") from None
        return selector


def _with_functions(settings: dict[str, Any], **functions: Any) -> dict[str, Any]:
    for name, function in functions.items():
        if settings[name] == "custom" and function is None:
            raise InputError(f"saved with your own {name} function: pass it again as {name}")
        if settings[name] != "custom" and function is not None:
            raise InputError(f"saved with the {name} {settings[name]!r}, which cannot change")
        settings[name] = function or settings[name]
    return settings
