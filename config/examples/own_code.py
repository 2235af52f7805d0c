"""The three things that own_code.yaml plugs in."""

import numpy as np
import pandas as pd


class RecentMedian:
    def __init__(self, days: int):
        self.days = days

    def fit(self, train: pd.Series, seed: int) -> None:
        """A median of recent days has nothing to estimate."""

    def forecast(self, history: pd.Series, steps: int) -> np.ndarray:
        return np.full(steps, history.tail(self.days).median())


def stock_cost(actual: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Running out costs three times as much as having too many."""
    return np.maximum(3 * (actual - forecast), forecast - actual)


def by_recent_loss(losses: pd.DataFrame) -> pd.Series:
    return losses.tail(10).mean().rank(ascending=False, pct=True)
