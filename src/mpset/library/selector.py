"""The online selector."""

import math
from dataclasses import replace
from typing import Self, Unpack

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Name
from mpset.errors import InputError
from mpset.files import PathLike
from mpset.library import stepping
from mpset.library.advice import members_of
from mpset.library.inputs import Outcomes, Table, records_of
from mpset.library.keywords import Method, Missing, RankingFunction, TableKeywords, reading_options
from mpset.library.periods import Label
from mpset.library.replaying import start
from mpset.library.rows import Row
from mpset.library.state import load_tracker, save_tracker
from mpset.library.stepping import Candidates
from mpset.library.tracker import Tracker
from mpset.losses import LossFunction
from mpset.selection.settings import Settings


class ModelPredictionSet:
    """Keep a set of models that misses a coming period's best at a long-run rate of alpha.

    Parameters
    ----------
    alpha
        The target miscoverage: the share of sets that may miss.
    tau
        How many recent periods the search for the level looks back on. It is unused where there
        is no search: by "mcs", "aci", and "sharp" with its own ranking.
    method
        "mps" is Algorithm 1 of Li and Zheng (2025). "sharp" ranks by the chance of winning and
        gives smaller sets. "aci" adapts the MCS level as in Gibbs and Candes (2021). "mcs" keeps
        the level at alpha, with no guarantee about the next period.
    seed
        Fixes the bootstrap.
    delay
        How many earlier periods still await their outcome when a set is issued; h - 1 for
        forecasts h steps ahead. No set uses those outcomes, even if `update` has been given them.
    missing
        What a model without a value means: "error"; "absent", so that models may skip periods,
        join and leave; or "drop", to skip the period. By default "absent" after fitting on a long
        table, and otherwise "error".
    ahead, tolerance
        A set covers if it holds a model whose mean loss over the `ahead` periods that start with
        its own is at most 1 + `tolerance` times the least. 28 and 0.1 give a shortlist.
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

    Examples
    --------
    >>> y = pd.Series(np.random.default_rng(0).normal(size=100))
    >>> past = pd.DataFrame({"low": -0.5, "high": 0.5, "wild": 9.0}, index=y.index)
    >>> selector = ModelPredictionSet(method="sharp").fit(forecasts=past, actual=y)
    >>> selector.issue(100, forecasts={"low": -0.5, "high": 0.5, "wild": 9.0})
    ('low', 'high')
    >>> selector.update(actual=0.3, period=100)
    True
    >>> selector.miscoverage
    0.0
    """

    def __init__(
        self,
        alpha: float = 0.2,
        tau: int = 100,
        method: Method = "mps",
        seed: int = 0,
        *,
        delay: int = 0,
        missing: Missing | None = None,
        ahead: int = 1,
        tolerance: float = 0.0,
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
        self._settings = Settings(
            alpha=alpha,
            tau=tau,
            method=method,
            seed=seed,
            delay=delay,
            missing=missing,
            ahead=ahead,
            tolerance=tolerance,
            ranking=ranking,
            loss=loss,
            window=window,
            statistic=statistic,
            n_boot=n_boot,
            block_length=block_length,
            bootstrap=bootstrap,
            lambda_max=lambda_max,
            c=c,
            lambda_floor=lambda_floor,
            grid_size=grid_size,
        )
        self._fitted: Tracker | None = None

    def __repr__(self) -> str:
        return f"ModelPredictionSet(alpha={self._settings.alpha}, method={self._settings.method!r})"

    @property
    def _tracker(self) -> Tracker:
        if self._fitted is None:
            raise InputError("this selector has no history yet: call fit first")
        return self._fitted

    @property
    def models(self) -> tuple[Name, ...]:
        """The names of all models seen so far; for an array, its column numbers."""
        return self._tracker.models

    @property
    def periods(self) -> int:
        """How many sets have been judged since `fit`."""
        return self._tracker.engine.score.periods

    @property
    def miscoverage(self) -> float:
        """The share of those sets that missed; NaN before the first."""
        return self._tracker.engine.score.misses / self.periods if self.periods else math.nan

    @property
    def mean_size(self) -> float:
        """The mean size of those sets; NaN before the first."""
        return self._tracker.engine.score.total_size / self.periods if self.periods else math.nan

    def fit(
        self,
        losses: Table | None = None,
        *,
        forecasts: Table | None = None,
        actual: Outcomes | str | None = None,
        **reading: Unpack[TableKeywords],
    ) -> Self:
        """Start afresh from one series' past losses, or past forecasts and outcomes.

        The tables are those of `backtest`. Last rows without an outcome each get a set, as from
        `issue`.
        """
        settings = self._settings
        loss = None if settings.loss == "squared" else settings.loss
        options = reading_options(reading, settings.missing)
        records = records_of(losses, forecasts, actual, loss, options)
        if len(records) != 1:
            raise InputError(f"fit takes one series, not {len(records)}; pick one with where=")
        if not len(settled := np.flatnonzero(records[0].settled)):
            raise InputError("no period has its outcome yet, so there is nothing to fit on")
        self._fitted = start(settings, records[0], int(settled[-1]) + 1)
        if records[0].reading is not None:
            columns = getattr(losses if forecasts is None else forecasts, "columns", ())
            others = {name for name in columns if isinstance(name, str)} - set(self.models)
            self._fitted.other_columns = sorted(others)
        return self

    def predict(
        self, forecasts: Row | None = None, *, candidates: Candidates | None = None
    ) -> tuple[Name, ...]:
        """The set for the next period, whose forecasts "sharp" can use. Changes nothing.

        It is chosen among the models with a forecast; without forecasts, among the `candidates`,
        which by default are the models of the latest period.
        """
        tracker, present, row = stepping.next_period(self._tracker, forecasts, candidates)
        return members_of(tracker.next_engine().propose(present, row)[0], tracker.models)

    def explain(
        self, forecasts: Row | None = None, *, candidates: Candidates | None = None
    ) -> pd.DataFrame:
        """The reasons for `predict`'s set and `blend`'s forecast, by candidate.

        The columns are `in_set`, `level`, the `alpha` that it must reach, its `chance` of covering
        (NaN unless the ranking is "chance") and its `weight` in the blend (NaN without forecasts).
        """
        tracker, present, row = stepping.next_period(self._tracker, forecasts, candidates)
        return tracker.advise(tracker.next_engine(), present, row).table(tracker.models)

    def blend(self, forecasts: Row) -> float | Floats:
        """One forecast for the next period, or one for each quantile level. Changes nothing."""
        stepping.require_past_forecasts(self._tracker)
        tracker, _, row = stepping.next_period(self._tracker, forecasts, None)
        if row is None:
            raise InputError("a blend needs the period's forecasts")
        blended = tracker.next_engine().blend.mix(row)[0]
        return blended if tracker.traits.quantiles else float(blended)

    def issue(
        self, period: Label, forecasts: Row | None = None, *, candidates: Candidates | None = None
    ) -> tuple[Name, ...]:
        """As `predict`, and remember the set, for `update` to judge when the outcome comes.

        Any number of periods may await their outcome. Asked again, it gives the same set.
        """
        return stepping.issue(self._tracker, period, forecasts, candidates)

    def update(
        self,
        losses: Row | None = None,
        *,
        forecasts: Row | None = None,
        actual: float | None = None,
        period: Label | None = None,
    ) -> bool:
        """Judge a period's set and learn from it. Returns False if it was already counted.

        Give its losses, or its forecasts and outcome; after `issue` with forecasts, the outcome is
        enough. `period` defaults to the name of a Series, or else to the oldest that is awaited.
        If no set was issued for it, the one that `predict` gives with the same forecasts is
        judged. A row that is refused changes nothing.
        """
        return stepping.update(self._tracker, losses, forecasts, actual, period)

    def save(self, path: PathLike) -> None:
        """Write the whole state, with the sets that await their outcome, atomically."""
        save_tracker(self._tracker, path)

    @classmethod
    def load(
        cls,
        path: PathLike,
        *,
        ranking: RankingFunction | None = None,
        loss: LossFunction | None = None,
        missing: Missing | None = None,
    ) -> Self:
        """Continue from a saved state. Pass again any function that the selector was built with.

        `missing`, if given, replaces the saved setting.
        """
        selector, tracker = cls(), load_tracker(path, ranking, loss)
        if missing is not None:
            tracker.settings = replace(tracker.settings, missing=missing)
        selector._settings, selector._fitted = tracker.settings, tracker
        return selector
