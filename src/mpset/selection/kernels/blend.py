"""The blend's steps. Arrays have a row for each model and a column for each quantile level."""

import math

import numpy as np

from mpset.arrays import Floats
from mpset.compiling import kernel


@kernel()
def mix(state: Floats, forecasts: Floats, weights: Floats, mixture: Floats) -> None:
    models, levels = forecasts.shape
    for level in range(levels):
        total, present = 0.0, 0
        for model in range(models):
            regret, size = state[model, level, 0], state[model, level, 1]
            weights[model, level] = 0.0
            if not math.isnan(forecasts[model, level]):
                present += 1
                if regret > 0:
                    weights[model, level] = regret / size / size
                    total += weights[model, level]
        blend = 0.0
        for model in range(models):
            if not math.isnan(forecasts[model, level]):
                weights[model, level] = weights[model, level] / total if total else 1 / present
                blend += weights[model, level] * forecasts[model, level]
        mixture[0, level] = mixture[1, level] = blend


@kernel()
def learn(state: Floats, forecasts: Floats, mixture: Floats, slopes: Floats) -> None:
    models, levels = forecasts.shape
    for level in range(levels):
        for model in range(models):
            regret = slopes[level] * (mixture[1, level] - forecasts[model, level])
            if np.isfinite(regret):
                state[model, level, 0] += regret
                state[model, level, 1] = math.hypot(state[model, level, 1], regret)
