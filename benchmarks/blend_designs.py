"""Simulated panels for benchmarks/blend.py. Each design returns outcomes and forecasts."""

import numpy as np
from scipy.signal import lfilter

ROWS, MODELS = 600, 10


def _persistent(rng, shape, memory):
    """Autoregressions of order one down the rows, with unit variance."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks, axis=0)


def _panel(rng, errors, noise=1.0):
    signal = 50 + 5 * _persistent(rng, len(errors), 0.9)
    return signal + noise * rng.standard_normal(len(errors)), signal[:, None] + errors


def equal(rng):
    """Equally good models with independent errors: the plain mean cannot be beaten."""
    return _panel(rng, rng.standard_normal((ROWS, MODELS)))


def uneven(rng):
    return _panel(rng, rng.standard_normal((ROWS, MODELS)) * np.geomspace(0.5, 4, MODELS))


def dominant(rng):
    """One good model among many that share an error."""
    errors = rng.standard_normal((ROWS, MODELS)) + 1.5 * rng.standard_normal((ROWS, 1))
    errors[:, 0] = 0.3 * rng.standard_normal(ROWS)
    return _panel(rng, errors)


def switching(rng):
    """The models trade places every 120 rows."""
    sizes = [rng.permutation(np.geomspace(0.4, 3, MODELS)) for _ in range(ROWS // 120)]
    common = 0.6 * rng.standard_normal((ROWS, 1))
    errors = common + 0.8 * rng.standard_normal((ROWS, MODELS))
    return _panel(rng, errors * np.repeat(sizes, 120, axis=0))


def drifting(rng):
    """Every model has a bias that wanders."""
    bias = _persistent(rng, (ROWS, MODELS), 0.98) + _persistent(rng, (ROWS, 1), 0.95)
    return _panel(rng, bias + 0.5 * rng.standard_normal((ROWS, MODELS)))


def spiky(rng):
    """Two families and their averages, with heavy tails and changing volatility."""
    volatility = np.exp(0.6 * _persistent(rng, ROWS, 0.97))
    families = []
    for size in rng.uniform(0.3, 0.7, 2):
        shared = size * (rng.standard_t(4, (ROWS, 1)) + 0.5 * _persistent(rng, (ROWS, 1), 0.9))
        own = rng.standard_t(3, (ROWS, 4)) + 0.5 * _persistent(rng, (ROWS, 4), 0.95)
        members = shared + rng.uniform(0.25, 0.6, 4) * own
        families += [members, members.mean(axis=1, keepdims=True)]
    return volatility * rng.standard_t(3, ROWS), volatility[:, None] * np.hstack(families)


def epidemic(rng):
    """Three short seasons, errors in proportion to the level, and 60 teams that come and go."""
    weeks, teams = 87, 60
    season, week = np.divmod(np.arange(weeks), 29)
    peak, height = rng.uniform(10, 17, 3)[season], rng.uniform(2.5, 4, 3)[season]
    level = height * np.exp(-(((week - peak) / 8) ** 2)) + 0.15 * _persistent(rng, weeks, 0.7)
    growth = np.diff(level, prepend=level[0])[:, None]
    own = 0.7 * rng.standard_t(4, (weeks, teams)) + _persistent(rng, (weeks, teams), 0.8)
    errors = rng.lognormal(-2.1, 0.5, teams) * own - rng.uniform(0, 1, teams) * growth
    errors += 0.1 * _persistent(rng, (weeks, 1), 0.3) + rng.normal(-0.03, 0.05, teams)
    forecasts = np.exp(level[:, None] + errors)
    absent = (rng.random((3, teams)) < 0.4)[season] | (rng.random((weeks, teams)) < 0.1)
    return np.exp(level), np.where(absent, np.nan, forecasts)


def smoothers(rng):
    """Exponential smoothers and lags of a seasonal series with a wandering level."""
    cycle = rng.uniform(0, 1.5) * np.sin(2 * np.pi * np.arange(ROWS + 14) / 7)
    y = cycle + 3 * _persistent(rng, ROWS + 14, 0.98) + rng.standard_t(5, ROWS + 14)
    smooth = [lfilter([0, rate], [1, rate - 1], y) for rate in (0.03, 0.1, 0.3, 0.6, 1)]
    return y[14:], np.column_stack([*smooth, np.roll(y, 7), np.roll(y, 14)])[14:]


def shock(rng):
    """Models with offsets from low to high, and an outcome that drops and slowly recovers."""
    errors = np.linspace(-4, 4, 20) + _persistent(rng, (ROWS, 20), 0.7)
    y, forecasts = _panel(rng, errors, noise=0.6)
    since = np.arange(ROWS) - ROWS // 3
    return y - 4 * (since > 0) * np.exp(-np.abs(since) / 80), forecasts


def blunders(rng):
    """One forecast in a hundred is far out."""
    y, forecasts = uneven(rng)
    return y, forecasts + 30 * (rng.random(forecasts.shape) < 0.01)


DESIGNS = [
    equal,
    uneven,
    dominant,
    switching,
    drifting,
    spiky,
    epidemic,
    smoothers,
    shock,
    blunders,
]
