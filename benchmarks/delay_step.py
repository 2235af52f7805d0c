"""How the default step c should shrink with the delay, on simulated multi-step forecasts.

Run: python benchmarks/delay_step.py [SEEDS]. No real series enters here.
The step is divided by (delay + 1) to each power in turn. `swing` is the standard deviation of the
set's size, as a share of the models, after averaging it over 20 periods.
"""

import sys
from unittest.mock import patch

import numpy as np
import pandas as pd

from mpset import backtest
from mpset.selection import methods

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


def main(seeds: int) -> None:
    rows = []
    for power in (0, 0.25, 0.5, 0.75, 1):
        for method in ("sharp", "mps"):
            for steps in (4, 12, 24):
                for seed in range(seeds):
                    with patch.object(methods, "_STEP_SHRINKAGE", power):
                        data = multi_step(800, steps, seed)
                        sets = backtest(**data, warmup=150, method=method, delay=steps - 1)
                    swing = (sets["size"] / MODELS).rolling(20).mean().std()
                    missed = 1 - sets["covered"].mean()
                    rows.append((method, steps, power, missed, sets["size"].mean(), swing))
    table = pd.DataFrame(rows, columns=["method", "steps", "power", "missed", "size", "swing"])
    print(table.groupby(["method", "steps", "power"]).mean().round(3).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
