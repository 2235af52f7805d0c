import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def sales():
    """Makes a daily table of outcomes and four models' forecasts; with names, one for each."""

    def make(*names, rows=60, seed=0):
        if names:
            parts = {name: make(rows=rows, seed=seed + n) for n, name in enumerate(names)}
            return pd.concat(parts, names=["unique_id"]).reset_index(0).reset_index(drop=True)
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(50 + rng.normal(size=(rows, 4)) * [0.3, 0.5, 1, 2], columns=[*"abcd"])
        table.insert(0, "y", 50 + rng.normal(size=rows))
        table.insert(0, "ds", pd.date_range("2022-01-01", periods=rows))
        return table.round(dict.fromkeys("yabcd", 3))

    return make


class Run:
    """A finished command: its status, all that it printed, and its JSON."""

    def __init__(self, status, printed):
        self.status, self.printed = status, printed
        path = Path("out.json")
        self.json = (
            json.loads(path.read_text(), parse_constant=pytest.fail) if path.exists() else None
        )

    @property
    def results(self):
        return {result["series"]: result for result in self.json["results"]}

    @property
    def only(self):
        (result,) = self.json["results"]
        return result

    def events(self, series=None):
        (result,) = [
            r for r in self.json["results"] + self.json["without_set"] if r["series"] == series
        ]
        return {event["kind"]: event["subjects"] for event in result["events"]}


@pytest.fixture
def job(mpset):
    """`select` and `update` on a DataFrame, with the state `s`. Each returns a Run."""

    class Job:
        def run(self, command, table, flags):
            Path("out.json").unlink(missing_ok=True)
            table.to_csv("table.csv", index=False)
            run = Run(*mpset(*command, "table.csv", "--json", "out.json", *flags))
            if run.json:
                notes = [line[6:] for line in run.printed.splitlines() if line.startswith("note: ")]
                assert notes == run.json["notes"] and run.status == run.json["status"]
            return run

        def select(self, table, *flags, state="s"):
            outcomes = ["--actual", "y"] if "y" in table else []
            return self.run(
                ["select"], table, [*outcomes, *flags, *["--state", state] * bool(state)]
            )

        def update(self, table, *flags, state="s"):
            return self.run(["update", state], table, flags)

        def saved(self, state="s"):
            files = sorted(Path(state).iterdir()) if Path(state).is_dir() else [Path(state)]
            return {file.name: file.read_bytes() for file in files}

    return Job()
