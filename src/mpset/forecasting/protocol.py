"""What a forecaster is, and the lag handling that most families share."""

from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from mpset.arrays import Floats


@runtime_checkable
class Forecaster(Protocol):
    """Both methods get a Series indexed by t, which counts observations from 1."""

    def fit(self, train: pd.Series, seed: int) -> None:
        """Estimate from scratch, keeping nothing from an earlier fit."""

    def forecast(self, history: pd.Series, steps: int) -> Floats:
        """The next `steps` values after `history`, which may run past the training data."""


class OneStepForecaster(ABC):
    """A forecaster that reaches further ahead by taking its own forecasts as data."""

    @abstractmethod
    def fit(self, train: pd.Series, seed: int) -> None: ...

    @abstractmethod
    def next_value(self, past: Floats, t: int) -> float:
        """The forecast of observation t from the values before it."""

    def forecast(self, history: pd.Series, steps: int) -> Floats:
        values = history.to_numpy(dtype=float)
        for step in range(1, steps + 1):
            values = np.append(values, self.next_value(values, int(history.index[-1]) + step))
        return values[-steps:]


def lagged_cases(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """Rows of the `lags` values before each target, oldest first, and the targets."""
    windows = sliding_window_view(values, lags + 1)
    return windows[:, :-1], windows[:, -1]


def least_squares(design: Floats, target: Floats) -> Floats:
    # Unit-length columns keep the rank decision independent of the series' units.
    lengths = np.linalg.norm(design, axis=0)
    lengths[lengths == 0] = 1
    return np.linalg.lstsq(design / lengths, target, rcond=None)[0] / lengths


def location_and_scale(values: Floats, standardise: bool = True) -> tuple[float, float]:
    return (float(values.mean()), float(values.std()) or 1.0) if standardise else (0.0, 1.0)
