"""Made the other files here, with release 1.0 (commit d833dd7) on the path and in this folder."""

import numpy as np
import pandas as pd

from mpset.cli import main

rng = np.random.default_rng(1)
parts = {}
for name in ("north", "South/East"):
    part = pd.DataFrame(rng.normal(size=(120, 3)) * [0.3, 0.5, 1.5], columns=["a", "b", "c"])
    cutoff = np.repeat(np.arange(60) * 2, 2)
    parts[name] = part.assign(y=rng.normal(size=120), cutoff=cutoff, ds=cutoff + [1, 2] * 60)
table = pd.concat(parts, names=["unique_id"]).reset_index("unique_id").round(2)
table.to_csv("table.csv", index=False)
table[table["ds"] <= 80].to_csv("history.csv", index=False)
flags = ["--horizon", "1", "--loss", "absolute", "--actual", "y"]
main(["select", "history.csv", *flags, "--state", "states"])
main(["select", "history.csv", *flags, "--state", "continued"])
main(["update", "continued", "table.csv", *flags, "--json", "continued.json"])
