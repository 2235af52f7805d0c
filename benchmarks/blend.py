"""The blend's mean loss beside that of MLpol and of the plain mean, and its time for a step.

Run: python benchmarks/blend.py [FOLDER]. Without a folder, the panels are simulated. A folder
holds the real panels that docs/blend.md lists, with columns period, y and then one for each
model, and opera_mae.csv, which gives the error of MLpol in R's opera for each file.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from blend_designs import DESIGNS

from mpset.losses import named_loss
from mpset.selection.blend import Blend

LOSSES = ("absolute", "squared")
# The defaults were chosen on seeds below these.
SEEDS = range(100, 110)
DELAYED = {"epf_NP_hourly.csv": 23} | {
    f"flusight/{place}_h{horizon}.csv": horizon - 1
    for place in ("US", "CA", "TX")
    for horizon in (2, 4)
}


class MLpol:
    """Gaillard, Stoltz and van Erven (2014), on linearised losses, with absent models asleep."""

    def __init__(self, models, loss):
        self.slope = np.sign if loss == "absolute" else lambda error: 2 * error
        self.regrets, self.squares, self.largest = np.zeros(models), np.zeros(models), 1e-300

    def mix(self, forecasts):
        present = ~np.isnan(forecasts)
        weights = (np.maximum(self.regrets, 0) / (self.squares + self.largest))[present]
        return [np.average(forecasts[present], weights=weights if weights.any() else None)]

    def learn(self, forecasts, actual, mixture):
        regrets = np.nan_to_num(self.slope(mixture[0] - actual) * (mixture[0] - forecasts))
        self.regrets += regrets
        self.squares += regrets**2
        self.largest = max(self.largest, np.max(regrets**2))


def issued(rule, actual, forecasts, delay):
    mixtures = []
    for t, row in enumerate(forecasts):
        mixtures.append(rule.mix(row))
        if t >= delay:
            rule.learn(forecasts[t - delay], actual[t - delay], mixtures[t - delay])
    return np.array(mixtures)[:, 0]


def mean_losses(actual, forecasts, loss, delay=0):
    """Over the last three quarters of the rows."""
    models, scored = forecasts.shape[1], slice(len(actual) // 4, None)
    rules = {
        "blend": issued(Blend(models, loss), actual, forecasts, delay),
        "mlpol": issued(MLpol(models, loss), actual, forecasts, delay),
        "mean": np.nanmean(forecasts, axis=1),
    }
    return pd.Series({k: named_loss(loss)(actual, f)[scored].mean() for k, f in rules.items()})


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def show(title, table):
    table = table.assign(
        over_mlpol=table["blend"] / table["mlpol"], over_mean=table["blend"] / table["mean"]
    )
    print(f"\n{title}\n{table.to_string(float_format='{:.5g}'.format)}")
    print("geometric mean:", geometric_mean(table.filter(like="over_")).round(3).to_dict())


def simulated():
    for loss, delay in [*((loss, 0) for loss in LOSSES), ("absolute", 12)]:
        rows = {}
        for design in DESIGNS:
            panels = [design(np.random.default_rng(seed)) for seed in SEEDS]
            runs = pd.DataFrame([mean_losses(*panel, loss, delay) for panel in panels])
            rows[design.__name__] = geometric_mean(runs)
        show(f"{loss} loss, delay {delay}", pd.DataFrame(rows).T)


def real(folder):
    opera = pd.read_csv(folder / "opera_mae.csv", index_col="file")["mlpol"]
    for loss in LOSSES:
        for title, delays in [("no delay", dict.fromkeys(opera.index, 0)), ("delayed", DELAYED)]:
            rows = {}
            for name, delay in delays.items():
                panel = pd.read_csv(folder / name, index_col="period").astype(float)
                rows[name] = mean_losses(panel.pop("y").to_numpy(), panel.to_numpy(), loss, delay)
            table = pd.DataFrame(rows).T
            if loss == "absolute" and title == "no delay":
                table = table.assign(mlpol=opera, mlpol_here=table["mlpol"])
            show(f"{loss} loss, {title}", table)


def speed():
    forecasts = np.random.default_rng(0).uniform(1, 2, (20_000, 10))
    print()
    for loss in (*LOSSES, "pinball:0.9", "qlike", named_loss("squared")):
        blend = Blend(10, loss)
        blend.learn(forecasts[0], 1.5, blend.mix(forecasts[0]))
        start = time.process_time()
        for row in forecasts:
            blend.learn(row, 1.5, blend.mix(row))
        each = (time.process_time() - start) / len(forecasts) * 1e6
        print(f"{loss if isinstance(loss, str) else 'a function'}: {each:.1f} microseconds a step")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        real(Path(sys.argv[1]))
    else:
        simulated()
        speed()
