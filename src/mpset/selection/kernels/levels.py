"""The small steps of every period, compiled because NumPy's call overhead would dominate them."""

import math

import numpy as np

from mpset.arrays import Floats
from mpset.compiling import kernel

# Costs that are equal on paper must tie, whatever rounding lambda has gathered.
_TIE = 1e-9


@kernel()
def all_within(values: Floats, bound: float) -> bool:
    """False too for NaN."""
    inside = True
    for value in values.flat:
        inside &= bool(abs(value) <= bound)
    return inside


@kernel()
def judge(levels: Floats, alpha: float, losses: Floats, tolerance: float) -> tuple[float, int, int]:
    """Beta (the highest level of any model that covers), the size of the set, and the best model.

    A model competes if it has both a level and a loss. If none does, the best is -1.
    """
    least, best, size = math.inf, -1, 0
    for model in range(len(levels)):
        size += levels[model] >= alpha
        if levels[model] >= 0 and losses[model] < least:
            least, best = losses[model], model
    beta, enough = 0.0, least * (1 + tolerance)
    for model in range(len(levels)):
        if levels[model] > beta and losses[model] <= enough:
            beta = levels[model]
    return beta, size, best


@kernel()
def _counts_below(values: Floats, steps: int) -> Floats:
    """For each k, how many values are below k / steps."""
    counts = np.zeros(steps + 2)
    for value in values:
        reached = int(value * steps + 0.5)
        counts[reached + (reached / steps <= value)] += 1
    for step in range(steps):
        counts[step + 1] += counts[step]
    return counts


@kernel()
def cheapest_level(levels: Floats, betas: Floats, miss_cost: float, steps: int) -> float:
    """The smallest k / steps that minimises size + miss_cost * (share of betas below it)."""
    dropped, missed = _counts_below(levels, steps), _counts_below(betas, steps)
    best, least = 0, math.inf
    for step in range(steps):
        cost = miss_cost * missed[step] / len(betas) - dropped[step]
        if cost + _TIE * (1 + abs(cost)) < least:
            best, least = step, cost
    return best / steps
