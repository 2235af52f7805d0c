"""Ranking by greedy cover."""

import numpy as np

from mpset.arrays import Flags, Floats
from mpset.compiling import kernel


@kernel()
def cover_gains(covers: Flags) -> Floats:
    """Models are picked in turn for covering the most scenarios (rows) that are still uncovered.

    Each gets the share of all scenarios that it added, so the shares never rise along the order.
    """
    scenarios, models = covers.shape
    counts, gains = np.zeros(models, np.int64), np.zeros(models)
    uncovered = np.ones(scenarios, np.bool_)
    for scenario in range(scenarios):
        for model in range(models):
            counts[model] += covers[scenario, model]
    while True:
        pick = counts.argmax()
        if not counts[pick]:
            return gains
        gains[pick] = counts[pick] / scenarios
        for scenario in range(scenarios):
            if uncovered[scenario] and covers[scenario, pick]:
                uncovered[scenario] = False
                for model in range(models):
                    counts[model] -= covers[scenario, model]
