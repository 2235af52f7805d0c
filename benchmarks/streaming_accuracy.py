"""The streaming bootstrap beside the block bootstrap, on serially dependent losses."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from mpset import model_confidence_set

SAMPLES, ROWS, MODELS, LEVEL = 1000, 1000, 10, 0.1

results = []
for (dependence, block), skewed in product([(0, 3), (0.5, 3), (0.5, 20), (0.8, 40)], (False, True)):
    rng = np.random.default_rng(0)
    for seed in range(SAMPLES):
        errors = lfilter([1], [1, -dependence], rng.normal(size=(ROWS, MODELS)), axis=0)
        equal = errors**2 if skewed else errors
        unequal = equal + np.linspace(0, 0.4, MODELS) * equal.std()
        for bootstrap in ("block", "streaming"):
            settings = {"bootstrap": bootstrap, "block_length": block, "n_boot": 200, "seed": seed}
            kept = [
                len(model_confidence_set(x, **settings).included(LEVEL)) for x in (equal, unequal)
            ]
            results.append((dependence, block, skewed, bootstrap, kept[0] < MODELS, kept[1]))

keys = ["AR coefficient", "block", "squared", "bootstrap"]
table = pd.DataFrame(results, columns=[*keys, "test size", "set size"])
print(table.groupby(keys).mean().unstack().round(3).to_string())
