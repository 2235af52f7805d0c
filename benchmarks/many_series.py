"""Time `mpset select` and `mpset update` on many series, as whole commands.

    python benchmarks/many_series.py [--series 10 1000 10000] [--cores N]

Each series has 60 periods of 10 models' forecasts, and a coming row. The update brings that row's
outcome and the next row. Times are the least of the repeats. CPU time includes the workers'.
Memory is the peak, over the run, of the proportional set sizes of the command and its workers.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

PERIODS, MODELS = 60, 10


def write_tables(folder: Path, series: int) -> None:
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=PERIODS + 2)
    rows = series * len(days)
    errors = rng.normal(size=(rows, MODELS)) * np.geomspace(0.2, 2, MODELS)
    table = pd.DataFrame(100 + errors).add_prefix("model")
    table.insert(0, "y", 100 + rng.normal(size=rows))
    table.insert(0, "ds", np.tile(days, series))
    table.insert(0, "unique_id", np.repeat([f"item{n}" for n in range(series)], len(days)))
    for name, first, last in (("history", days[0], days[-2]), ("night", days[-2], days[-1])):
        part = table[table["ds"].between(first, last)]
        part = part.assign(y=part["y"].where(part["ds"] < last))
        part.to_csv(folder / f"{name}.csv", index=False, float_format="%.3f")


def megabytes(process: int) -> float:
    """Of a process and its children; 0 where the system has no /proc."""
    with suppress(OSError, IndexError):
        own = Path(f"/proc/{process}/smaps_rollup").read_text().split("Pss:")[1].split()[0]
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        return int(own) / 1024 + sum(megabytes(int(child)) for child in children)
    return 0.0


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(folder: Path, arguments: list[str]) -> dict[str, float]:
    command = [sys.executable, "-m", "mpset", *arguments]
    started, cpu, memory = time.perf_counter(), cpu_seconds(), 0.0
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.returncode is None:
            memory = max(memory, megabytes(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    if process.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed")
    return {"seconds": time.perf_counter() - started, "cpu": cpu_seconds() - cpu, "MB": memory}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[10, 1000, 10_000])
    parser.add_argument("--cores")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    common = ["--quiet", *(["--cores", options.cores] if options.cores else [])]
    select = ["select", "history.csv", "--actual", "y", "--method", "sharp", *common]
    commands = {
        "select": select,
        "select --state --json -o": [*select, "--state", "s", "--json", "j", "-o", "sets.csv"],
        "update --json": ["update", "s", "night.csv", "--json", "j", *common],
    }
    rows = []
    for series in options.series:
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(folder := Path(scratch), series)
            for _ in range(options.repeats):
                shutil.rmtree(folder / "s", ignore_errors=True)
                for name, arguments in commands.items():
                    rows.append({"command": name, "series": series} | measure(folder, arguments))
    print(pd.DataFrame(rows).groupby(["command", "series"]).min().round(2).to_string())


if __name__ == "__main__":
    main()
