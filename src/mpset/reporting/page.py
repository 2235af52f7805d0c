"""The run's report: one HTML page that needs no other file and no network."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mpset.files import read_csv, read_json
from mpset.library.sets_table import is_best
from mpset.reporting import rendering
from mpset.reporting.claims import VERDICTS


@dataclass
class Section:
    """One experiment, with its overview figure and its results folder."""

    name: str
    title: str
    picture: Path
    folder: Path
    selectors: list[str]

    @property
    def provenance(self) -> dict[str, Any]:
        return read_json(self.folder / "provenance.json")

    @property
    def models(self) -> pd.DataFrame:
        losses = read_csv(self.folder / "losses.csv", "t")
        wins = is_best(losses.to_numpy()).mean(axis=0)
        columns = {
            "mean loss": losses.mean(),
            "median loss": losses.median(),
            "share of wins": wins,
        }
        return pd.DataFrame(columns).rename_axis("model").reset_index()

    @property
    def upcoming(self) -> dict[str, list[str]]:
        paths = {name: self.folder / "next" / f"{name}.json" for name in self.selectors}
        return {name: read_json(path)["set"] for name, path in paths.items() if path.exists()}


def render(
    run: str,
    claims: pd.DataFrame,
    summary: pd.DataFrame,
    figures: dict[Path, str],
    sections: list[Section],
) -> str:
    """`figures` maps each PNG to its caption."""
    return rendering.render(
        "run.html",
        run=run,
        counts=claims["verdict"].value_counts().reindex(VERDICTS, fill_value=0),
        claims=claims.groupby("id", sort=False),
        summary=summary,
        figures=figures,
        sections=sections,
    )
