"""Fits kept between runs, so that a longer series costs only its new origins.

Snakemake deletes a job's outputs before it runs the job again, so these are kept beside them. Each
fit is filed under a digest of all that decides its forecasts, the data that it read included.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from mpset.files import PathLike, read_json, write_json
from mpset.forecasting.rolling import FORECAST_COLUMNS, Schedule

_NAME = "kept.json"


def forget_fits(folder: PathLike) -> None:
    Path(folder, _NAME).unlink(missing_ok=True)


class FitStore:
    """One model's fits, shared by its jobs. `recipe` is what decides them, but for the data."""

    def __init__(self, folder: PathLike, recipe: object, series: pd.Series, plan: Schedule):
        self._path = Path(folder, _NAME)
        self._recipe = json.dumps(recipe, sort_keys=True).encode()
        self._values, self._plan = series.to_numpy(dtype=float), plan
        self._kept = self._read()

    def _read(self) -> dict[str, Any]:
        """By each fit's first origin. A damaged file only costs the time to fit again."""
        try:
            return read_json(self._path)
        except (FileNotFoundError, ValueError):
            return {}

    def _digest(self, origins: range) -> str:
        seen = self._values[self._plan.first_visible(origins[0]) : origins[-1]]
        return hashlib.sha256(self._recipe + seen.tobytes()).hexdigest()

    def holds(self, origins: range) -> bool:
        return self._kept.get(str(origins[0]), {}).get("digest") == self._digest(origins)

    def forecasts(self, fits: list[range]) -> pd.DataFrame:
        rows = [row for origins in fits for row in self._kept[str(origins[0])]["rows"]]
        return pd.DataFrame(rows, columns=FORECAST_COLUMNS).set_index("t")

    def makers(self, fits: list[range]) -> list[dict[str, Any]]:
        """The commits and package versions that made these fits, each once."""
        records = (self._kept[str(origins[0])]["made_by"] for origins in fits)
        return [json.loads(record) for record in dict.fromkeys(records)]

    def add(self, fits: list[range], made: pd.DataFrame, made_by: dict[str, Any]) -> None:
        """A fit that fell back is used in this run but not kept: its cause may pass."""
        rows: dict[int, list[Any]] = {}
        for row in made.itertuples():
            rows.setdefault(row[1], []).append(list(row))
        new = {}
        for origins in fits:
            own = [row for origin in origins for row in rows[origin]]
            digest = None if any(failure for *_, failure in own) else self._digest(origins)
            new[str(origins[0])] = {"digest": digest, "rows": own, "made_by": json.dumps(made_by)}
        self._kept |= new
        with FileLock(self._path.with_name(".lock")):
            write_json(self._read() | new, self._path)
