"""The simulated experiments of the paper's Section 4.1."""

import numpy as np
import pandas as pd

from mpset.arrays import Floats

_MODELS = 10


def _special_columns(design: str, draws: Floats, reading: str) -> Floats:
    """The first two columns, from uniform draws on [0, 1]."""
    t = np.arange(1, len(draws) + 1)[:, None]
    if design == "b":
        return np.where((t - 1) % 50 < 25, 0.5, 1.0) + draws
    peak = 1 - np.abs(2 * t / len(draws) - 1)
    mu = np.hstack([peak, 1 - peak])
    return mu + draws * (1 - mu if reading == "bounds" else 1)


def design_losses(design: str, length: int, seed: int, reading: str = "width") -> pd.DataFrame:
    """Designs (a) to (c). In (c), U(mu, 1) has width 1, or with "bounds" ends at 1."""
    draws = np.random.default_rng(seed).random((length, _MODELS))
    losses = 2 * draws
    if design != "a":
        losses[:, :2] = _special_columns(design, draws[:, :2], reading)
    names = [f"m{number}" for number in range(1, _MODELS + 1)]
    return pd.DataFrame(losses, pd.RangeIndex(1, length + 1, name="t"), names)


def design_d_series(length: int, seed: int) -> pd.Series:
    """ARMA(1, 1) for the first half and AR(1) after, from y[0] = 0."""
    noise = np.random.default_rng(seed).standard_normal(length + 1)
    values = np.zeros(length + 1)
    for t in range(1, length + 1):
        values[t] = 0.3 * values[t - 1] + noise[t] + 0.3 * (t <= length // 2) * noise[t - 1]
    return pd.Series(values[1:], pd.RangeIndex(1, length + 1, name="t"), name="y")
