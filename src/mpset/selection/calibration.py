"""Calibrators choose each period's level alpha from the misses so far. They see only levels.

The guarantees in docs/method.md rest on one property that all but FixedLevel share: each miss
pushes a bounded quantity towards the end of its range at which the set is complete.
"""

import math
from typing import Protocol

import numpy as np

from mpset.arrays import Floats
from mpset.selection.kernels.levels import cheapest_level

# Lambda is a running sum; reaching its cap on paper must count as reaching it.
_ALMOST = 1 - 1e-9


class Calibrator(Protocol):
    # The attributes that a saved selector keeps. Their names are part of the file format.
    stored: tuple[str, ...]
    penalty: float

    def level(self, levels: Floats) -> float: ...

    def record(self, beta: float, missed: bool) -> None:
        """Learn from one period; beta is the highest level that would have covered."""


class FixedLevel:
    stored: tuple[str, ...] = ()
    penalty = math.nan

    def __init__(self, target: float):
        self._target = target

    def level(self, levels: Floats) -> float:
        return self._target

    def record(self, beta: float, missed: bool) -> None:
        """A fixed level learns nothing."""


class AdaptiveLevel:
    """Adaptive conformal inference (Gibbs and Candes, 2021)."""

    stored: tuple[str, ...] = ("alpha",)
    penalty = math.nan

    def __init__(self, target: float, step: float):
        self._target, self._step = target, step
        self.alpha = target

    def level(self, levels: Floats) -> float:
        return min(max(self.alpha, 0.0), 1.0)

    def record(self, beta: float, missed: bool) -> None:
        self.alpha += self._step * (self._target - missed)


class PenaltySearch:
    """Algorithm 1 of Li and Zheng: the grid level with the least size plus penalised miss rate."""

    stored: tuple[str, ...] = ("penalty", "betas", "beta_count", "started")

    def __init__(
        self, target: float, tau: int, cap: float, c: float, floor: float | None, grid: int
    ):
        self._target, self._cap, self._step, self._grid = target, cap, c * cap, grid
        self._floor = -math.inf if floor is None else floor
        self.penalty = max(cap / 2, self._floor)
        self.betas = np.zeros(tau)
        self.beta_count = 0
        self.started = False

    def level(self, levels: Floats) -> float:
        if not self.started:
            return self._target
        if self.penalty >= self._cap * _ALMOST:
            return 0.0
        return cheapest_level(levels, self.betas, self.penalty * (1 - self._target), self._grid)

    def remember(self, beta: float) -> None:
        self.betas[self.beta_count % len(self.betas)] = beta
        self.beta_count += 1

    def record(self, beta: float, missed: bool) -> None:
        self.remember(beta)
        self.penalty = max(self._floor, self.penalty + self._step * (missed - self._target))
        self.started = True


class PenaltyThreshold:
    """For levels that are chances: size + lambda * P(miss) is least at the level 1 / lambda.

    Lambda moves by factors, so one step size suits thresholds of any magnitude.
    """

    stored: tuple[str, ...] = ("penalty",)

    def __init__(self, target: float, start: float, cap: float, c: float, floor: float):
        self._target, self._cap, self._floor = target, cap, floor
        self._step = c * math.log(cap / floor)
        self.penalty = min(max(start, floor), cap)

    def level(self, levels: Floats) -> float:
        return 0.0 if self.penalty >= self._cap * _ALMOST else min(1.0, 1 / self.penalty)

    def record(self, beta: float, missed: bool) -> None:
        moved = self.penalty * math.exp(self._step * (missed - self._target))
        self.penalty = max(self._floor, moved)
