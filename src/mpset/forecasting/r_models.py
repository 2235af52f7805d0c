"""The statistical families estimated in R. They forecast by the same formulas as in Python."""

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.forecasting.autoregression import Autoregression
from mpset.forecasting.moving_average import MovingAverage
from mpset.forecasting.protocol import lagged_cases, least_squares
from mpset.forecasting.r_bridge import call, floats
from mpset.forecasting.smooth_transition import SmoothTransition, Transitions
from mpset.forecasting.threshold import Regimes, ThresholdAutoregression


class RAutoregression(Autoregression):
    def _estimate(self, train: pd.Series) -> Floats:
        trend = self._trend(train.index.to_numpy())
        fitted = floats(call("arima", train.to_numpy(), np.array([self.order, 0, 0]), trend[:, 1:]))
        oldest_first = fitted[: self.order][::-1]
        # R fits a trend with AR errors. As a regression on lags, its trend is this filtered one.
        earlier, now = lagged_cases(trend @ fitted[self.order :], self.order)
        filtered = least_squares(trend[self.order :], now - earlier @ oldest_first)
        return np.concatenate([filtered, oldest_first])


class RMovingAverage(MovingAverage):
    def _estimate(self, values: Floats) -> Floats:
        no_regressors = np.empty((len(values), 0))
        return np.roll(
            floats(call("arima", values, np.array([0, 0, self.order]), no_regressors)), 1
        )


class RThresholdAutoregression(ThresholdAutoregression):
    def _estimate(self, values: Floats) -> Regimes:
        threshold, low, high = map(floats, call("tar", values))
        return Regimes(threshold.item(), low, high)


class RSmoothTransition(SmoothTransition):
    def fit(self, train: pd.Series, seed: int) -> None:
        significance = 1.0 if self.significance is None else self.significance
        fitted = call("star", train.to_numpy(), self.max_regimes, significance, seed)
        self.transitions = Transitions(*(floats(part).reshape(-1, 2) for part in fitted))
