"""The shortlist's miscoverage and size on simulated data, with each default changed in turn.

Run: python benchmarks/shortlist_defaults.py [SEEDS]. No real series enters here.
"""

import sys
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from simulated_records import epidemic, families

from mpset import backtest
from mpset.selection import shortlist

CHANGES = {
    "defaults": {},
    "one half-life": {"_HALF_LIVES": (100.0,)},
    "equal half-lives": {"_SKILL_POWER": 0},
    "no damping": {"_DAMPING": 0},
    "no runs": {"_RUN": 1},
    "no variance margin": {"_VARIANCE_MARGIN": 1},
    "a margin of 2": {"_VARIANCE_MARGIN": 2},
}


def problems(seed: int) -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    errors, counts = families(750, seed), epidemic(1, seed)
    yield "absolute", np.abs(errors), {"warmup": 200, "ahead": 28}
    yield "squared", errors**2, {"warmup": 200, "ahead": 28}
    yield "one period", np.abs(errors[:400]), {"warmup": 100, "ahead": 1}
    losses = np.abs(counts["forecasts"] - counts["actual"][:, None])
    yield "epidemic", losses, {"warmup": 20, "ahead": 4, "missing": "absent"}


def evaluate(seeds: int) -> pd.Series:
    rows = []
    for seed in range(seeds):
        for name, losses, settings in problems(seed):
            sets = backtest(losses, method="sharp", tolerance=0.1, **settings)
            rows.append((name, 1 - sets["covered"].mean(), sets["size"].mean()))
    table = pd.DataFrame(rows, columns=["problem", "missed", "size"])
    return table.groupby("problem", sort=False).mean().stack()


def main(seeds: int) -> None:
    results = {}
    for name, constants in CHANGES.items():
        with patch.dict(vars(shortlist), constants):
            results[name] = evaluate(seeds)
    print(pd.DataFrame(results).T.round(3).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
