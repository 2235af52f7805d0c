"""How an update's time, the saved state and peak memory grow. Each case has its own process."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from mpset import ModelPredictionSet, backtest

SIZES = [(1000, 10), (10_000, 10), (100_000, 10), (1000, 100), (1000, 1000)]
SETTINGS = {
    "block": {},
    "block, AR rule": {"block_length": "ar"},
    "streaming": {"bootstrap": "streaming"},
    "sharp": {"method": "sharp"},
}


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def updates(shape: tuple[int, int], name: str) -> dict[str, object]:
    losses = np.random.default_rng(0).random(shape)
    selector, times = ModelPredictionSet(tau=20, **SETTINGS[name]).fit(losses[:-50]), []
    for row in losses[-50:]:
        start = time.process_time()
        selector.update(row)
        selector.predict()
        times.append(time.process_time() - start)
    with tempfile.TemporaryDirectory() as folder:
        selector.save(path := Path(folder, "state"))
        kilobytes = path.stat().st_size / 1000
    measures = {"ms": 1000 * np.median(times), "state kB": kilobytes, "peak MB": peak_megabytes()}
    return {"settings": name, "size": shape} | measures


def million_rows() -> str:
    losses, start = np.random.default_rng(0).random((1_000_000, 10)), time.perf_counter()
    sets = backtest(losses, warmup=500, bootstrap="streaming")
    seconds, missed = time.perf_counter() - start, 1 - sets["covered"].mean()
    return f"a million rows: {seconds:.1f} s, {peak_megabytes():.0f} MB, miscoverage {missed:.4f}"


if __name__ == "__main__":
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        rows = [pool.submit(updates, shape, name).result() for name in SETTINGS for shape in SIZES]
        print(pd.DataFrame(rows).round(3).to_string(index=False))
        print(pool.submit(million_rows).result())
