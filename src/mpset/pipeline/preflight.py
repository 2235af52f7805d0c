"""Checks that need the data, made before any job starts wherever the data is already here."""

import logging

from mpset.errors import InputError, located
from mpset.pipeline.config import Config
from mpset.pipeline.experiment import Experiment
from mpset.pipeline.ready import ready_for_run
from mpset.pipeline.sizing import sizes_for_length
from mpset.pipeline.sources import series_for_run

logger = logging.getLogger(__name__)


def _check_experiment(experiment: Experiment) -> None:
    source, seed = experiment.source, experiment.data_seed
    if experiment.schedule:
        prepared = series_for_run(source, experiment.prepare, seed)
        length, notes = len(prepared.series), prepared.notes
    else:
        ready = ready_for_run(source, experiment.loss, seed)
        length, notes = ready.length, ready.notes
    for note in notes:
        logger.warning("%s: %s", experiment.name, note)
    predicted = sizes_for_length(length, experiment.sizing).predicted
    for selector in experiment.selectors:
        if (ahead := experiment.judging(selector)["ahead"]) > predicted:
            raise InputError(
                f"{selector} looks {ahead} periods ahead, but only {predicted} follow n; "
                "lower n or ahead"
            )


def check_local_data(config: Config) -> None:
    """A download is checked by its own jobs, so that its failure holds up nothing else."""
    for name, experiment in config.experiments.items():
        if experiment.kind != "download":
            with located(f"experiments.{name}"):
                _check_experiment(experiment)
