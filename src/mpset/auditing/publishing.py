"""Copy a finished run's checkable results to results/published and figures/published."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import mpset
from mpset.auditing.manifest import write_manifest
from mpset.errors import InputError
from mpset.files import copy_file, read_csv, read_json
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


def _check_version(provenance: Path) -> None:
    if (made_by := read_json(provenance)["versions"]["mpset"]) != mpset.__version__:
        raise InputError(
            f"{provenance}: made by mpset {made_by}, but this is {mpset.__version__}; "
            "run the workflow again before publishing"
        )


def publish(run: str = "paper", root: Path = Path()) -> None:
    """Forecasts and blends stay behind: with the losses, they would give the series away."""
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
            if selector == "shortlist" or not experiment.needs_only_losses(selector)
        ]
        # A table's cutoffs decide what each set could know, so the audit needs them.
        files += [path for path in (results / name).glob("delays.csv") if len(read_csv(path))]
        _check_version(results / name / "provenance.json")
    _replace_folder(results.with_name("published"), results, files, manifest=True)
    if pictures := [*figures.glob("fig[1-6]_*"), *figures.glob("table1_*")]:
        _replace_folder(figures.with_name("published"), figures, pictures, manifest=False)


if __name__ == "__main__":
    publish()
