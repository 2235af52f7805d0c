"""Every series of a table in one set of arrays, on the way to records."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpset.arrays import Flags, Floats, Integers, Name


@dataclass
class Panel:
    """Each array has an entry for each row. Times and cutoffs are keys of a Timeline."""

    models: tuple[Name, ...]
    # The row's number in the file; for a long table, that of the first row that went into it.
    rows: Integers
    series: Integers
    time: np.ndarray
    cutoff: np.ndarray
    has_cutoff: Flags
    # Losses or forecasts, NaN where missing. Quantile forecasts have a third axis.
    values: Floats
    actual: Floats | None = None
    losses: Floats | None = None
    quantiles: tuple[float, ...] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def present(self) -> Flags:
        return ~np.isnan(self.values[:, :, 0] if self.quantiles else self.values)

    def take(self, chosen: ArrayLike) -> "Panel":
        """The rows that a mask or a list of positions chooses."""
        chosen = np.asarray(chosen)
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        if np.array_equal(positions, np.arange(len(self))):
            return self
        arrays: dict[str, Any] = {
            name: part[positions]
            for name, part in vars(self).items()
            if isinstance(part, np.ndarray)
        }
        return replace(self, **arrays)


def run_starts(*keys: np.ndarray) -> Integers:
    """Where each run of rows with equal keys starts."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(starts)


def run_lengths(starts: Integers, rows: int) -> Integers:
    return np.diff(starts, append=rows)
