"""How the default step c should shrink with the delay, on simulated multi-step forecasts.

Run: python benchmarks/delay_step.py [SEEDS]. No real series enters here.
The step is divided by (delay + 1) to each power in turn. `swing` is the standard deviation of the
set's size, as a share of the models, after averaging it over 20 periods.
"""

import sys
from unittest.mock import patch

import pandas as pd
from simulated_records import MODELS, multi_step

from mpset import backtest
from mpset.selection import methods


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
