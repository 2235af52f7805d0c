"""The rules that choose a block length from the losses. Both give at least 3."""

import math
from itertools import combinations

import numpy as np

from mpset.arrays import Floats
from mpset.mcs.kernels.autocovariance import add_differences, empty_moments, largest_ar_order
from mpset.mcs.kernels.politis_white import longest_block

LEAST_BLOCK = 3
# Beyond this, each model is paired with the next column alone: m pairs, not m (m - 1) / 2.
ALL_PAIRS_UP_TO = 32


def _without_gaps(losses: Floats) -> Floats:
    """An absent model takes its row's mean. Only the block length ever sees such a value."""
    absent = np.isnan(losses)
    if not absent.any():
        return losses
    return np.where(absent, np.nanmean(losses, axis=1, keepdims=True), losses)


def automatic_block(losses: Floats) -> int:
    """Politis and White's length for the most persistent difference from the best model.

    Differences from the average model would not do: one wild model would drown their dependence.
    With gaps, the best is sought among the models with over half of the longest record.
    """
    totals = np.einsum("ij->j", losses)
    if np.isnan(totals).any():
        present = (~np.isnan(losses)).sum(axis=0)
        totals = np.where(2 * present > present.max(), _without_gaps(losses).sum(axis=0), np.inf)
    return max(LEAST_BLOCK, math.ceil(longest_block(losses, int(totals.argmin()))))


class ArBlockRule:
    """The rule of R's MCS package: the largest AR order of any loss difference."""

    def __init__(self, models: int):
        if models <= ALL_PAIRS_UP_TO:
            pairs = list(combinations(range(models), 2))
        else:
            pairs = [(model, (model + 1) % models) for model in range(models)]
        self._pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self._moments = empty_moments(len(pairs))
        self._seen = 0

    def length(self, losses: Floats) -> int:
        """The block length for `losses`, which must extend those of the previous call."""
        add_differences(_without_gaps(losses[self._seen :]), self._seen, self._pairs, self._moments)
        self._seen = len(losses)
        return max(LEAST_BLOCK, min(largest_ar_order(self._seen, self._moments), self._seen // 2))
