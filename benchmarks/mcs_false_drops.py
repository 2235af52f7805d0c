"""How often the MCS drops one of several equally good models whose forecasts overlap.

Run: python benchmarks/mcs_false_drops.py [RUNS]. Every cell uses the seeds 0 to RUNS - 1.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.mcs.bootstrap import Bootstrap

ROWS, ALPHA, N_BOOT = 500, 0.1, 500
STEPS = (1, 2, 4, 7, 12, 24)
MODELS = (2, 4, 10, 30)
LOSSES = ("squared", "absolute", "pinball", "shared shocks", "heavy tails", "wild rival", "summed")
SETTINGS = list(product((3, "auto"), ("max", "range")))


def simulate(rng: np.random.Generator, steps: int, models: int, loss: str) -> Floats:
    """An error is the sum of the last `steps` shocks. Equal models are the first `models`."""
    shape = (ROWS + steps, models)
    shocks = rng.standard_t(5, shape) if loss == "heavy tails" else rng.normal(size=shape)
    if loss == "shared shocks":
        shocks = shocks / 2 + rng.normal(size=(len(shocks), 1))
    if loss == "summed":  # the loss itself is a sum over the steps, and so the most persistent
        shocks = np.abs(shocks)
    totals = shocks.cumsum(axis=0)
    errors = (totals[steps:] - totals[:-steps]) / np.sqrt(steps)
    if loss == "wild rival":
        errors = np.c_[errors, 10 * rng.normal(size=ROWS)]
    if loss == "pinball":
        return np.maximum(0.9 * (errors - 1.28), -0.1 * (errors - 1.28))
    return np.abs(errors) if loss in ("absolute", "summed") else errors**2


def drop_rates(steps: int, models: int, loss: str, runs: int, handicap: float = 1) -> Floats:
    """Of any model; or of the first, if `handicap` multiplies its loss."""
    drops = np.zeros(len(SETTINGS))
    for run in range(runs):
        losses = simulate(np.random.default_rng(run), steps, models, loss)
        losses[:, 0] *= handicap
        for column, (block, statistic) in enumerate(SETTINGS):
            mcs = Bootstrap(statistic, N_BOOT, block, "block", run)
            pvalues = mcs.pvalues(losses, mcs.block_for(losses), ROWS)
            drops[column] += pvalues[: models if handicap == 1 else 1].min() < ALPHA
    return drops / runs


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    columns = pd.MultiIndex.from_tuples(SETTINGS, names=["block", "statistic"])
    cells = pd.MultiIndex.from_product([STEPS, MODELS, LOSSES], names=["steps", "models", "loss"])
    rates = pd.DataFrame([drop_rates(*cell, runs) for cell in cells], cells, columns)
    print(f"Share of {runs} runs with a false drop at level {ALPHA}, on {ROWS} rows")
    print(rates.round(3).to_string())
    print(rates.groupby("steps").agg(["min", "mean", "max"]).round(3).to_string())
    print(f"Monte Carlo standard error at {ALPHA}: {np.sqrt(ALPHA * (1 - ALPHA) / runs):.3f}")
    print("Share that drop a model with twice the squared loss of its three rivals")
    power = [drop_rates(steps, 4, "squared", runs, handicap=2) for steps in STEPS]
    print(pd.DataFrame(power, STEPS, columns).round(3).to_string())
