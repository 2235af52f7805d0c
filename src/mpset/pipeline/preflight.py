"""Checks that need the data, made before any job starts wherever the data is already here."""

import numpy as np

from mpset.errors import located
from mpset.pipeline.config import Config
from mpset.pipeline.sizing import period_ends, resolve_sizes
from mpset.pipeline.sources import load_record, load_series


def check_local_data(config: Config) -> None:
    """A download is checked by its own jobs, so that its failure holds up nothing else."""
    for name, experiment in config.experiments.items():
        if experiment.kind == "download":
            continue
        with located(f"experiments.{name}"):
            if experiment.schedule:
                series = load_series(experiment.source, experiment.prepare, 0).series
                ends = period_ends(experiment.schedule, len(series))
            else:
                ends = np.arange(1, len(load_record(experiment.source).losses) + 1)
            resolve_sizes(experiment.sizing, ends)
