"""Coverage counted from two CSV files. It imports nothing of mpset, so it shares no mistake."""

import csv
import json
import re
from pathlib import Path


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def recount(losses: Path, sets: Path) -> dict[str, float]:
    """Reads only each set's period and members, not its `covered`, `size` or `best`."""
    by_period = {row.pop("t"): row for row in _rows(losses)}
    issued = _rows(sets)
    misses = total_size = 0
    for row in issued:
        # A header cell that looks like a formula is stored after an apostrophe.
        loss_of = {
            re.sub(r"^'(?='*[=+\-@\t\r])", "", model): float(loss)
            for model, loss in by_period[row["t"]].items()
        }
        members = json.loads(row["set"])
        misses += min(loss_of[model] for model in members) > min(loss_of.values())
        total_size += len(members)
    periods = len(issued)
    return {"periods": periods, "miscoverage": misses / periods, "mean_size": total_size / periods}
