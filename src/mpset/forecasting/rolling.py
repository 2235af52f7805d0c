"""Forecasts from rolling origins. An origin is the number of observations that a model may see."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.forecasting.autoregression import Autoregression
from mpset.forecasting.naive import Naive
from mpset.forecasting.protocol import Forecaster
from mpset.seeds import derive_seed

logger = logging.getLogger(__name__)

FALLBACKS = {"ar1": Autoregression, "naive": Naive}
FORECAST_COLUMNS = ["t", "origin", "forecast", "failure"]


@dataclass(frozen=True)
class Schedule:
    """Origins are `period` apart; each forecasts `period` values, starting `horizon` ahead."""

    first_origin: int = 30
    window: int | None = None
    refit_every: int = 1
    horizon: int = 1
    period: int = 1

    @property
    def steps(self) -> int:
        return self.horizon + self.period - 1

    @property
    def delay(self) -> int:
        """How many later origins pass before a period's last value is known."""
        return (self.steps - 1) // self.period

    def origins(self, length: int) -> range:
        """Those whose period ends within the data, and so can be scored."""
        return range(self.first_origin, length - self.steps + 1, self.period)

    def fits(self, length: int, awaited: bool = False) -> list[range]:
        """The origins that each fit serves; it is made at the first of them.

        With `awaited`, also the origins whose period ends after the data.
        """
        origins = self.origins(length + self.steps * awaited)
        return [origins[i : i + self.refit_every] for i in range(0, len(origins), self.refit_every)]

    def share(self, length: int, part: int, parts: int, awaited: bool = False) -> list[range]:
        """Consecutive fits that hold about one part (from 1) in `parts` of the training data."""
        fits = self.fits(length, awaited)
        # The constant stands for the cost of a fit that does not depend on its size.
        costs = np.array([100 + min(origins[0], self.window or length) for origins in fits])
        owners = (costs.cumsum() - costs) * parts // costs.sum()
        return [origins for origins, owner in zip(fits, owners, strict=True) if owner == part - 1]

    def first_visible(self, origin: int) -> int:
        """How many observations lie before the window of this origin."""
        return max(0, origin - (self.window or origin))

    def visible(self, series: pd.Series, origin: int) -> pd.Series:
        return series.iloc[self.first_visible(origin) : origin].copy()


def _checked_forecast(forecaster: Forecaster, history: pd.Series, steps: int) -> Floats:
    values = np.asarray(forecaster.forecast(history, steps), dtype=float).ravel()
    if len(values) != steps:
        raise ValueError(f"{len(values)} forecasts for {steps} steps")
    if not np.isfinite(values).all():
        raise ValueError("the forecast is not finite")
    return values


def _reason(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def rolling_forecasts(
    forecaster: Forecaster,
    series: pd.Series,
    schedule: Schedule,
    fits: list[range],
    seed_key: tuple[int | str, ...],
    fallback: str = "ar1",
) -> pd.DataFrame:
    """By t: the origin, the forecast, and why the fallback made it, where it did."""
    rows: list[tuple[Any, ...]] = []
    for origins in fits:
        fit_failure = ""
        try:
            forecaster.fit(schedule.visible(series, origins[0]), derive_seed(*seed_key, origins[0]))
        except Exception as error:  # any model's failure is recorded, and judged by its share
            fit_failure = _reason(error)
        for origin in origins:
            failure = fit_failure
            if not failure:
                try:
                    history = schedule.visible(series, origin)
                    values = _checked_forecast(forecaster, history, schedule.steps)
                except Exception as error:
                    failure = _reason(error)
            if failure:
                logger.warning("origin %d falls back to %s: %s", origin, fallback, failure)
                substitute, history = FALLBACKS[fallback](), schedule.visible(series, origin)
                substitute.fit(history, 0)
                values = _checked_forecast(substitute, history, schedule.steps)
            steps = range(schedule.horizon, schedule.steps + 1)
            rows += [(origin + step, origin, values[step - 1], failure) for step in steps]
    return pd.DataFrame(rows, columns=FORECAST_COLUMNS).set_index("t")
