"""The two-regime threshold autoregression, split on y[t-2] by minimum AIC (Tong)."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.forecasting.protocol import OneStepForecaster, lagged_cases, least_squares


class Regimes(NamedTuple):
    """Each regime has an intercept and, if its order is 1, a slope on y[t-1]."""

    threshold: float
    low: Floats
    high: Floats


def _leading_aic(lag: Floats, target: Floats) -> Floats:
    """AIC of orders 0 and 1 (rows) for the first 1, 2, ... cases (columns)."""
    lag, target = lag - lag[0], target - target[0]
    count = np.arange(1, len(target) + 1)
    lag_sum, target_sum = lag.cumsum(), target.cumsum()
    lag_spread = (lag**2).cumsum() - lag_sum**2 / count
    cross = (lag * target).cumsum() - lag_sum * target_sum / count
    flat_rss = (target**2).cumsum() - target_sum**2 / count
    explained = np.divide(cross**2, lag_spread, out=np.zeros_like(cross), where=lag_spread > 0)
    rss = np.maximum([flat_rss, flat_rss - explained], 1e-300)
    return count * np.log(rss / count) + np.array([[2], [4]])


def _regime(lag: Floats, target: Floats, aic_by_order: Floats) -> Floats:
    order = int(aic_by_order.argmin())
    return least_squares(np.vander(lag, order + 1, increasing=True), target)


class ThresholdAutoregression(OneStepForecaster):
    least_train = 12

    def fit(self, train: pd.Series, seed: int) -> None:
        self.regimes = self._estimate(train.to_numpy(dtype=float))

    def _estimate(self, values: Floats) -> Regimes:
        lags, target = lagged_cases(values, 2)
        by_switch = np.argsort(lags[:, 0], kind="stable")
        (switch, lag), target = lags[by_switch].T, target[by_switch]
        cases = len(target)
        sizes = np.arange(
            max(3, math.floor(0.05 * cases)), min(cases - 4, math.ceil(0.95 * cases)) + 1
        )
        low_aic = _leading_aic(lag, target)[:, sizes - 1]
        high_aic = _leading_aic(lag[::-1], target[::-1])[:, cases - sizes - 1]
        best = (low_aic.min(axis=0) + high_aic.min(axis=0)).argmin()
        size = sizes[best]
        return Regimes(
            float(switch[size - 1]),
            _regime(lag[:size], target[:size], low_aic[:, best]),
            _regime(lag[size:], target[size:], high_aic[:, best]),
        )

    def next_value(self, past: Floats, t: int) -> float:
        threshold, low, high = self.regimes
        return float(np.polyval((low if past[-2] <= threshold else high)[::-1], past[-1]))
