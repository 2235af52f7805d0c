"""Ready tables of losses or forecasts, and designed losses, in the form of a run's files."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mpset.datasets.designs import design_losses
from mpset.datasets.series import numbered
from mpset.errors import InputError
from mpset.losses import resolve_loss
from mpset.pipeline.code import own_files
from mpset.pipeline.coming import long_forecasts
from mpset.pipeline.parse_cache import parsed_once
from mpset.pipeline.sources import Source, local_paths
from mpset.pipeline.yaml_wording import in_yaml_words
from mpset.tables.reading import ReadOptions, Record, read_records


@dataclass
class Ready:
    """`labels` has the t of each of the record's rows."""

    record: Record
    labels: pd.Index
    notes: list[str] = field(default_factory=list)

    @property
    def length(self) -> int:
        """The rows up to the last outcome. The rest are the coming periods."""
        return int(np.flatnonzero(self.record.settled).max(initial=-1)) + 1

    def _by_model(self, values: np.ndarray, labels: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, labels, list(self.record.models))

    def losses(self) -> pd.DataFrame:
        """An earlier period that never got its outcome is an empty row, so that delays count it."""
        return self._by_model(self.record.losses, self.labels).iloc[: self.length]

    def series(self) -> pd.DataFrame:
        actual = np.nan if self.record.actual is None else self.record.actual
        return numbered(pd.Series(actual, self.record.periods)).iloc[: self.length]

    def forecasts(self) -> pd.DataFrame:
        """No rows if a period is a window of several steps; a row for each level of quantiles."""
        made, levels, labels = self.record.forecasts, self.record.quantiles, self.labels
        if made is None:
            return self.losses().iloc[:0]
        if levels is None:
            return self._by_model(made, labels).iloc[: self.length]
        rows = made[: self.length].swapaxes(1, 2).reshape(-1, made.shape[1])
        table = self._by_model(rows, labels[: self.length].repeat(len(levels))).reset_index()
        return table.set_axis(pd.Index(levels * self.length, name="quantile"))

    def coming(self) -> pd.DataFrame:
        record, rows = self.record, slice(self.length, None)
        made = record.losses if record.forecasts is None else record.forecasts
        dates = record.periods.astype(str) if record.labelled else [None] * len(self.labels)
        table = long_forecasts(
            self.labels[rows], dates[rows], record.models, made[rows], made[rows]
        )
        levels = record.quantiles or (None,)
        if record.quantiles:
            table["quantile"] = np.resize(record.quantiles, len(table))
        return table[record.present[rows].repeat(len(levels))]

    def delays(self) -> pd.DataFrame:
        """For each period, how many earlier ones had no outcome at its cutoff. Or else no rows."""
        if (delays := self.record.delays()) is None:
            return pd.DataFrame({"delay": []}, self.labels[:0])
        return pd.DataFrame({"delay": delays}, self.labels)


def _designed(source: Source, seed: int) -> Ready:
    table = design_losses(source["design"], source["length"], seed, source.get("reading", "width"))
    losses = table.to_numpy()
    return Ready(Record(table.index, tuple(table), losses, ~np.isnan(losses)), table.index)


def load_ready(source: Source, loss: str = "squared", seed: int = 0) -> Ready:
    if "design" in source:
        return _designed(source, seed)
    path = source.get("forecasts") or source["losses"]
    with in_yaml_words() as notes:
        # The reader refuses a loss that does not apply, so the default is left for it to fill in.
        chosen = None if loss == "squared" else resolve_loss(loss)
        records = read_records(path, ReadOptions.among(source), chosen)
    if not records:
        raise InputError(f"{path}: {'; '.join(notes)}")
    record, *others = records
    if others:
        column = record.reading.by[0] if record.reading and record.reading.by else "COLUMN"
        raise InputError(
            f"{path}: an experiment takes one series, but this table has {len(records)}, such as "
            f"{record.name!r}. Choose one with source.where: {{{column}: VALUE}}, or run them all "
            "with `mpset select`"
        )
    if "losses" in source:
        return Ready(
            replace(record, forecasts=None, quantiles=None), record.periods.rename("t"), notes
        )
    if record.forecasts is None and record.known_until is None:
        raise InputError(
            f"{path}: name the column of outcomes in source.actual, or their file in source.truth; "
            "if these are losses, write `losses` in place of `forecasts`"
        )
    return Ready(record, pd.RangeIndex(1, len(record.periods) + 1, name="t"), notes)


def ready_for_run(source: dict[str, Any], loss: str, seed: int) -> Ready:
    """As `load_ready`, with a file parsed once for all the steps of a run."""
    if "design" in source:
        return load_ready(source, loss, seed)
    files = [*local_paths(source), *own_files(resolve_loss(loss))]
    return parsed_once(lambda: load_ready(source, loss), [source, loss], files)
