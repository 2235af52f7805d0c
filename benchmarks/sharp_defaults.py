"""Mean set size of `sharp` on simulated data, with each of its defaults changed in turn.

Run: python benchmarks/sharp_defaults.py [SEEDS]. No real series enters here.
"""

import sys
from unittest.mock import patch

import numpy as np
import pandas as pd

from mpset import backtest
from mpset.datasets.designs import design_losses
from mpset.selection import chances

ROWS, WARMUP = 1000, 200
CHANGES = {
    "defaults": {},
    "one win memory": {"_WIN_HALF_LIVES": (100.0,)},
    "one error memory": {"_ERROR_HALF_LIVES": (100.0,)},
    "no smoothing": {"_SMOOTHING": 0.0},
    "twice the smoothing": {"_SMOOTHING": 2 * chances._SMOOTHING},
    "no volatility scaling": {"_VOLATILITY_HALF_LIFE": 1e6},
    "no skill weighting": {"_SKILL_POWER": 0},
    "twice the skill power": {"_SKILL_POWER": 2 * chances._SKILL_POWER},
    "slower mixing": {"_LEARNING_RATE": chances._LEARNING_RATE / 3},
    "faster mixing": {"_LEARNING_RATE": chances._LEARNING_RATE * 3},
}


def _garch(rng: np.random.Generator) -> np.ndarray:
    values, variance, shock = np.zeros(ROWS), 1.0, 0.0
    for t in range(1, ROWS):
        variance = 0.05 + 0.15 * shock**2 + 0.8 * variance
        shock = np.sqrt(variance) * rng.standard_t(5) / 1.29
        values[t] = -0.1 * values[t - 1] + shock
    return values


def _smoothers(y: np.ndarray) -> np.ndarray:
    past = pd.Series(y).shift().fillna(0)
    columns = [past.ewm(alpha=weight).mean() for weight in (0.02, 0.05, 0.1, 0.3, 0.6, 0.9)]
    lagged = [past.shift(6).fillna(0), past.rolling(7, min_periods=1).mean(), 0.9 * past]
    return np.column_stack([*columns, *lagged])


def problems(seed: int) -> dict[str, dict[str, np.ndarray]]:
    rng = np.random.default_rng(1000 + seed)

    def noisy(signal: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        return signal[:, None] + spreads * rng.standard_normal((ROWS, spreads.shape[-1]))

    zero, noise = np.zeros(ROWS), rng.standard_normal(ROWS)
    walk = (
        0.4 * rng.standard_normal(ROWS).cumsum() + np.sin(2 * np.pi * np.arange(ROWS) / 7) + noise
    )
    skills = np.geomspace(0.3, 5, 8)
    switching = np.repeat([rng.permutation(skills) for _ in range(5)], ROWS // 5, axis=0)
    with_forecasts = {
        "garch": (noisy(zero, np.geomspace(0.03, 0.6, 10)), _garch(rng)),
        "walk": (_smoothers(walk), walk),
        "switching": (noisy(zero, switching), 0.5 * noise),
        "three": (noisy(zero, np.array([0.3, 0.5, 2])), noise),
        "forty": (noisy(zero, np.geomspace(0.2, 3, 40)), noise),
    }
    cases = {name: {"losses": design_losses(name, ROWS, 1000 + seed)} for name in "abc"}
    for name, (forecasts, actual) in with_forecasts.items():
        cases[name] = {"losses": (forecasts - actual[:, None]) ** 2}
        cases[name + "+f"] = {"forecasts": forecasts, "actual": actual}
    return cases


def evaluate(seeds: int, **settings: object) -> pd.Series:
    rows = []
    for seed in range(seeds):
        for name, data in problems(seed).items():
            sets = backtest(**data, warmup=WARMUP, **{"method": "sharp"} | settings)
            misses = 1 - sets["covered"]
            rows.append(
                (name, sets["size"].mean(), misses.mean(), misses.rolling(100).mean().max())
            )
    table = pd.DataFrame(rows, columns=["problem", "size", "miscoverage", "window"])
    sizes = table.groupby("problem", sort=False)["size"].mean()
    overall = {
        "geometric mean": np.exp(np.log(sizes).mean()),
        "worst miscoverage": table["miscoverage"].max(),
        "worst window": table["window"].max(),
    }
    return pd.concat([sizes, pd.Series(overall)])


def main(seeds: int) -> None:
    results = {}
    for name, constants in CHANGES.items():
        with patch.dict(vars(chances), constants):
            results[name] = evaluate(seeds)
    results["c 0.02"] = evaluate(seeds, c=0.02)
    results["c 0.1"] = evaluate(seeds, c=0.1)
    search = {"lambda_max": 30, "c": 0.05, "lambda_floor": 0, "grid_size": 100}
    results["grid search for the level"] = evaluate(seeds, method="mps", ranking="chance", **search)
    results["mps"] = evaluate(seeds, method="mps")
    print(pd.DataFrame(results).T.round(3).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
