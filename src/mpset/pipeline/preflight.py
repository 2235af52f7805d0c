"""Checks that need the data, made before any job starts wherever the data is already here."""

import logging

from mpset.errors import located
from mpset.pipeline.config import Config
from mpset.pipeline.sizing import sizes_for_length
from mpset.pipeline.sources import load_record, load_series

logger = logging.getLogger(__name__)


def check_local_data(config: Config) -> None:
    """A download is checked by its own jobs, so that its failure holds up nothing else."""
    for name, experiment in config.experiments.items():
        if experiment.kind == "download":
            continue
        with located(f"experiments.{name}"):
            if experiment.schedule:
                prepared = load_series(experiment.source, experiment.prepare, 0)
                length = len(prepared.series)
                for note in prepared.notes:
                    logger.warning("%s: %s", name, note)
            else:
                length = len(load_record(experiment.source).losses)
            sizes_for_length(length, experiment.sizing)
