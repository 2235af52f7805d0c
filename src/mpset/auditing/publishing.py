"""Copy a finished run's checkable results to results/published and figures/published."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from mpset.auditing.manifest import write_manifest
from mpset.files import copy_file, read_json
from mpset.pipeline.experiment import Experiment


def _replace_folder(target: Path, source: Path, files: Iterable[Path], manifest: bool) -> None:
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
        staged = Path(scratch, "new")
        for file in files:
            copy_file(file, staged / file.relative_to(source))
        if manifest:
            write_manifest(staged)
        if target.exists():
            target.rename(Path(scratch, "old"))
        shutil.move(staged, target)


def publish(run: str = "paper", root: Path = Path()) -> None:
    """Forecasts stay behind: with the losses, they would give the series away."""
    results, figures = root / "results" / run, root / "figures" / run
    config = read_json(results / "config.json")
    files = [results / name for name in ("config.json", "summary.csv", "claims.csv")]
    files += [*results.glob("frontier.csv"), *results.glob("robustness_*.csv")]
    for name in config["experiments"]:
        experiment = Experiment.from_record(config, name)
        files += [results / name / "losses.csv", results / name / "provenance.json"]
        files += [
            results / name / "sets" / f"{selector}.csv"
            for selector in experiment.selectors
            if not experiment.needs_only_losses(selector)
        ]
    _replace_folder(results.with_name("published"), results, files, manifest=True)
    if pictures := [*figures.glob("fig[1-6]_*"), *figures.glob("table1_*")]:
        _replace_folder(figures.with_name("published"), figures, pictures, manifest=False)


if __name__ == "__main__":
    publish()
