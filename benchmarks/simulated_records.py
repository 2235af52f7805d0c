"""Simulated forecast records with the faults of real ones, on which defaults are chosen."""

import numpy as np
import pandas as pd

MODELS = 10


def multi_step(rows: int, steps: int, seed: int) -> dict[str, np.ndarray]:
    """A random walk, forecast by biased smoothers whose errors overlap as real ones do."""
    rng = np.random.default_rng(seed)
    volatility = np.exp(pd.Series(rng.normal(0, 5, rows)).ewm(alpha=0.02).mean().clip(-1, 1))
    y = (volatility * rng.standard_t(5, rows)).cumsum()
    smoothed = [y.ewm(alpha=weight).mean() for weight in rng.uniform(0.1, 1, MODELS)]
    drifts = pd.DataFrame(rng.normal(0, 3, (rows, MODELS))).ewm(alpha=0.05).mean() * steps**0.5
    forecasts = (pd.concat(smoothed, axis=1) + drifts).to_numpy()
    return {"forecasts": forecasts[50:-steps], "actual": y.to_numpy()[50 + steps :]}


def _persistent(rng: np.random.Generator, memory: float, shape: tuple[int, int]) -> np.ndarray:
    """Stationary AR(1) columns of variance 1."""
    values = rng.standard_normal(shape)
    for row in range(1, shape[0]):
        values[row] = memory * values[row - 1] + np.sqrt(1 - memory**2) * values[row]
    return values


def families(rows: int, seed: int) -> np.ndarray:
    """Errors of three families of similar models, with spikes, and with skill that drifts."""
    rng, shape = np.random.default_rng(seed), (rows, MODELS)
    shared = rng.standard_t(4, (rows, 1))
    by_family = 0.7 * _persistent(rng, 0.4, (rows, 3))[:, np.arange(MODELS) % 3]
    skill = rng.uniform(0.2, 0.7, MODELS) * np.exp(0.3 * _persistent(rng, 0.99, shape))
    own = skill * _persistent(rng, 0.2, shape) + 0.3 * _persistent(rng, 0.97, shape)
    return np.exp(0.5 * _persistent(rng, 0.95, (rows, 1))) * (shared + by_family + own)


def epidemic(steps: int, seed: int) -> dict[str, np.ndarray]:
    """Three seasons of weekly counts. The 60 models lag the trend, skip weeks, join and leave."""
    rng, weeks, models = np.random.default_rng(seed), 86, 60
    season, week = np.divmod(np.arange(weeks), 29)
    peak, width, height = (rng.uniform(*span, 3)[season] for span in ((9, 17), (4, 7), (2, 3.5)))
    log_y = 5 + height * np.exp(-(((week - peak) / width) ** 2)) + rng.normal(0, 0.08, weeks)
    shocks = np.convolve(rng.standard_t(4, weeks + steps - 1), np.ones(steps), "valid")
    shared = 0.07 * shocks - 0.4 * steps * np.gradient(log_y)
    own = _persistent(rng, 0.5, (weeks, models)) * rng.lognormal(-1.8, 0.5, models) * steps**0.5
    forecasts = np.exp(log_y[:, None] + shared[:, None] * rng.uniform(0.3, 1.7, models) + own)
    enrolled = rng.random((3, models)) < np.array([[0.45], [0.6], [0.7]])
    present = enrolled[season] & (rng.random((weeks, models)) < 0.88)
    return {"forecasts": np.where(present, forecasts, np.nan), "actual": np.exp(log_y)}
