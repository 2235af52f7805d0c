"""AR models with optional polynomial and harmonic trends, by conditional least squares."""

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.errors import InputError, check_between, check_integer
from mpset.forecasting.protocol import OneStepForecaster, lagged_cases, least_squares


class Autoregression(OneStepForecaster):
    def __init__(self, order: int = 1, poly: int = 0, harmonics: int = 0, season: float = 7):
        self.order = check_integer("order", order, 1)
        self.poly = check_integer("poly", poly, 0, 10)
        self.harmonics = check_integer("harmonics", harmonics, 0)
        self.season = check_between("season", season, 1)
        if 2 * harmonics >= season:
            raise InputError(f"harmonics ({harmonics}) must be below half of season ({season})")
        self.parameter_count = 1 + order + poly + 2 * harmonics
        self.least_train = order + self.parameter_count + 1

    def fit(self, train: pd.Series, seed: int) -> None:
        self._span = train.index[0], train.index[-1]
        self.coefficients = self._estimate(train)

    def _estimate(self, train: pd.Series) -> Floats:
        return least_squares(*self._regression(train))

    def next_value(self, past: Floats, t: int) -> float:
        row = np.concatenate([self._trend(np.array([t]))[0], past[-self.order :]])
        return float(row @ self.coefficients)

    def residuals(self, history: pd.Series) -> Floats:
        """One-step errors of the fitted model, for all but the first `order` values."""
        design, target = self._regression(history)
        return target - design @ self.coefficients

    def _regression(self, series: pd.Series) -> tuple[Floats, Floats]:
        lags, target = lagged_cases(series.to_numpy(dtype=float), self.order)
        return np.hstack([self._trend(series.index.to_numpy()[self.order :]), lags]), target

    def _trend(self, t: np.ndarray) -> Floats:
        first, last = self._span
        # Powers of t itself would be nearly collinear; the training span becomes [-1, 1].
        powers = np.vander(2 * (t - first) / (last - first) - 1, self.poly + 1, increasing=True)
        angles = 2 * np.pi * np.outer(t, np.arange(1, self.harmonics + 1)) / self.season
        return np.hstack([powers, np.sin(angles), np.cos(angles)])
