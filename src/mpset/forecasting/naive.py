"""Forecasts that repeat the past."""

import pandas as pd

from mpset.arrays import Floats
from mpset.errors import check_integer
from mpset.forecasting.protocol import OneStepForecaster


class SeasonalNaive(OneStepForecaster):
    def __init__(self, season: int = 7):
        self.season = self.least_train = check_integer("season", season, 1)

    def fit(self, train: pd.Series, seed: int) -> None:
        """There is nothing to estimate."""

    def next_value(self, past: Floats, t: int) -> float:
        return float(past[-self.season])


class Naive(SeasonalNaive):
    def __init__(self) -> None:
        super().__init__(season=1)
