"""Smooth-transition autoregression: an AR(1) plus AR(1) parts gated logistically by y[t-2].

Regimes are added one at a time while a Taylor-expansion F-test rejects (Terasvirta, 1994).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, fdtrc

from mpset.arrays import Floats
from mpset.errors import check_between, check_integer
from mpset.forecasting.protocol import (
    OneStepForecaster,
    lagged_cases,
    least_squares,
    location_and_scale,
)

# Gates are searched on the standardised series.
_SLOPES = np.geomspace(1, 300, 8)
_SLOPE_BOUNDS = (np.log(0.5), np.log(2000))
_CENTRES = 60
_SEARCHES = 3
# A regime made of a few outliers forecasts wildly.
_TRIMMED_SHARE, _TRIMMED_CASES = 0.02, 6


class Transitions(NamedTuple):
    """Rows of (intercept, slope), the ungated one first, and rows of (gate slope, gate centre)."""

    parts: Floats
    gates: Floats


def _openings(gates: Floats, switch: Floats) -> Floats:
    return expit(gates[:, 0] * (switch[:, None] - gates[:, 1]))


def _design(gates: Floats, lag: Floats, switch: Floats) -> Floats:
    weights = np.column_stack([np.ones_like(lag), _openings(gates, switch)])
    return np.stack([weights, weights * lag[:, None]], axis=2).reshape(len(lag), -1)


class _Cases:
    """The regression of y[t] on y[t-1] and y[t-2], with the linear parts concentrated out."""

    def __init__(self, values: Floats):
        lags, self.target = lagged_cases(values, 2)
        self.switch, self.lag = lags.T

    def solve(self, gates: Floats) -> tuple[Floats, Floats]:
        design = _design(gates, self.lag, self.switch)
        parts = least_squares(design, self.target)
        return parts.reshape(-1, 2), self.target - design @ parts

    def gate_slopes(self, parts: Floats, gates: Floats) -> Floats:
        """Derivatives of the fit by each gate's log slope and centre."""
        opening = _openings(gates, self.switch)
        common = (parts[1:, 0] + np.outer(self.lag, parts[1:, 1])) * opening * (1 - opening)
        by_log_slope = common * gates[:, 0] * (self.switch[:, None] - gates[:, 1])
        return np.stack([by_log_slope, -common * gates[:, 0]], axis=2).reshape(len(common), -1)

    def pvalue_of_another_regime(self, gates: Floats) -> float:
        parts, errors = self.solve(gates)
        null = np.hstack([_design(gates, self.lag, self.switch), self.gate_slopes(parts, gates)])
        powers = self.switch[:, None] ** np.arange(1, 4)
        # As in tsDyn, only the tests after the first also look for a moving intercept.
        taylor = np.hstack([self.lag[:, None] * powers, *([powers] if len(gates) else [])])
        restricted, free = (
            np.sum((errors - design @ least_squares(design, errors)) ** 2)
            for design in (null, np.hstack([null, taylor]))
        )
        terms = taylor.shape[1]
        freedom = len(errors) - null.shape[1] - terms
        if freedom < 1 or not 0 < free < restricted:
            return 1.0
        return float(fdtrc(terms, freedom, (restricted - free) / terms / (free / freedom)))

    def add_gate(self, gates: Floats) -> Floats:
        trimmed = min(0.4, max(_TRIMMED_SHARE, _TRIMMED_CASES / len(self.switch)))
        centres = np.quantile(self.switch, np.linspace(trimmed, 1 - trimmed, _CENTRES))
        bounds = [_SLOPE_BOUNDS, (centres[0], centres[-1])] * (len(gates) + 1)
        searches = []
        for new_gate in self._promising_gates(gates, centres):
            start = np.vstack([gates, new_gate])
            start[:, 0] = np.log(start[:, 0])
            searches.append(
                minimize(self._objective, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds)
            )
        return self._unpack(min(searches, key=lambda search: search.fun).x)

    def _promising_gates(self, gates: Floats, centres: Floats) -> Floats:
        """The grid's best centre for each slope, and of those the best few."""
        grid = np.stack(np.meshgrid(_SLOPES, centres, indexing="ij"), axis=2)
        basis = np.linalg.qr(_design(gates, self.lag, self.switch))[0]
        opening = _openings(grid.reshape(-1, 2), self.switch)
        errors = self.solve(gates)[1]
        level, slope = (
            columns - basis @ (basis.T @ columns)
            for columns in (opening, opening * self.lag[:, None])
        )
        level /= np.linalg.norm(level, axis=0) + 1e-9
        slope -= level * (level * slope).sum(axis=0)
        slope /= np.linalg.norm(slope, axis=0) + 1e-9
        gain = ((errors @ level) ** 2 + (errors @ slope) ** 2).reshape(grid.shape[:2])
        best_slopes = np.argsort(-gain.max(axis=1))[:_SEARCHES]
        return grid[best_slopes, gain.argmax(axis=1)[best_slopes]]

    @staticmethod
    def _unpack(point: Floats) -> Floats:
        return np.column_stack([np.exp(point[::2]), point[1::2]])

    def _objective(self, point: Floats) -> tuple[float, Floats]:
        gates = self._unpack(point)
        parts, errors = self.solve(gates)
        return float(errors @ errors), -2 * errors @ self.gate_slopes(parts, gates)


class SmoothTransition(OneStepForecaster):
    """A `significance` of None skips the tests and fits exactly `max_regimes` regimes."""

    least_train = 20

    def __init__(self, max_regimes: int = 5, significance: float | None = 0.05):
        self.max_regimes = check_integer("max_regimes", max_regimes, 1, 20)
        if significance is not None:
            check_between("significance", significance, 0, 1)
        self.significance = significance

    def fit(self, train: pd.Series, seed: int) -> None:
        self.transitions = self._estimate(train.to_numpy(dtype=float))

    def _estimate(self, values: Floats) -> Transitions:
        location, scale = location_and_scale(values)
        # The test's terms change with the series' level, so it sees the series uncentred.
        cases = _Cases(values / scale)
        centred = _Cases((values - location) / scale)
        shift = np.array([0, location / scale])
        gates = np.empty((0, 2))
        while len(gates) + 1 < self.max_regimes and (
            self.significance is None
            or cases.pvalue_of_another_regime(gates + shift) < self.significance
        ):
            gates = centred.add_gate(gates)
        gates = gates + shift
        return Transitions(cases.solve(gates)[0] * [scale, 1], gates * [1 / scale, scale])

    def next_value(self, past: Floats, t: int) -> float:
        parts, gates = self.transitions
        return float(_design(gates, past[-1:], past[-2:-1])[0] @ parts.ravel())

    def residuals(self, history: pd.Series) -> Floats:
        lags, target = lagged_cases(history.to_numpy(dtype=float), 2)
        parts, gates = self.transitions
        return target - _design(gates, lags[:, 1], lags[:, 0]) @ parts.ravel()
