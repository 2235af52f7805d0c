"""Checks that need the data, made before any job starts wherever the data is already here."""

from mpset.errors import located
from mpset.pipeline.config import Config
from mpset.pipeline.sizing import sizes_for_length
from mpset.pipeline.sources import load_record, load_series


def check_local_data(config: Config) -> None:
    """A download is checked by its own jobs, so that its failure holds up nothing else."""
    for name, experiment in config.experiments.items():
        if experiment.kind == "download":
            continue
        with located(f"experiments.{name}"):
            if experiment.schedule:
                length = len(load_series(experiment.source, experiment.prepare, 0).series)
            else:
                length = len(load_record(experiment.source).losses)
            sizes_for_length(length, experiment.sizing)
