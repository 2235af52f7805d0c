"""Rankings give each model a level in [0, 1]; the set at alpha holds the levels >= alpha.

The top level is always 1, so the sets are nested, never empty, and complete at alpha = 0.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Name
from mpset.errors import InputError
from mpset.library.evidence import Evidence
from mpset.library.inputs import as_row
from mpset.limits import check_shape
from mpset.mcs.block_length import ArBlockRule
from mpset.mcs.bootstrap import Bootstrap, StreamingReplicates

RankingFunction = Callable[[pd.DataFrame], Any]


class Ranking(Protocol):
    # The attributes that a saved selector keeps. Their names are part of the file format.
    stored: tuple[str, ...]

    def observe(self, evidence: Evidence) -> None: ...

    def levels(self, forecasts: Floats | None) -> Floats:
        """For the next period, whose forecasts may be known."""


def with_top_at_one(levels: Floats) -> Floats:
    return np.where(levels == levels.max(), 1.0, levels)


class _History:
    """Keeps every row of losses, or the last `window` of them."""

    stored: tuple[str, ...] = ("seen", "history")

    def __init__(self, models: int, window: int | None):
        self._window = window
        self.seen = 0
        self.history = np.empty((0, models))

    @property
    def history(self) -> Floats:
        return self._buffer[self._start : self._stop]

    @history.setter
    def history(self, rows: Floats) -> None:
        self._buffer, self._start, self._stop = rows, 0, len(rows)

    def observe(self, evidence: Evidence) -> None:
        count, models = evidence.losses.shape
        if self._stop + count > len(self._buffer):
            kept = self.history
            check_shape("the selector's history", len(kept) + count, models)
            self.history = np.concatenate([kept, np.empty((len(kept) + count, models))])
            self._stop = len(kept)
        self._buffer[self._stop : self._stop + count] = evidence.losses
        self._stop += count
        self.seen += count
        if self._window:
            self._start = max(self._start, self._stop - self._window)


class McsRanking(_History):
    """MCS p-values from a fresh bootstrap each period; all 1 until there are two blocks of rows."""

    def __init__(self, settings: Bootstrap, models: int, window: int | None):
        super().__init__(models, window)
        self._settings = settings
        grows = settings.block_length == "ar" and window is None
        self._rule = ArBlockRule(models) if grows else None

    def levels(self, forecasts: Floats | None) -> Floats:
        losses = self.history
        if len(losses) < 2 * self._settings.least_block:
            return np.ones(losses.shape[1])
        block = self._settings.block_for(losses, self._rule)
        return self._settings.pvalues(losses, block, self.seen)


class StreamingMcsRanking(StreamingReplicates):
    stored: tuple[str, ...] = ("seen", "recent", "totals", "sums")

    def observe(self, evidence: Evidence) -> None:
        self.add(evidence.losses)

    def levels(self, forecasts: Floats | None) -> Floats:
        return self.pvalues() if self.seen >= 2 * len(self.recent) else np.ones(len(self.totals))


class UserRanking(_History):
    def __init__(self, function: RankingFunction, models: tuple[Name, ...], window: int | None):
        super().__init__(len(models), window)
        self._function = function
        self._models = models

    def levels(self, forecasts: Floats | None) -> Floats:
        past = pd.DataFrame(self.history, columns=list(self._models), copy=True)
        levels = as_row(self._function(past), self._models, "the ranking's levels")
        if levels.min() < 0 or levels.max() > 1:
            raise InputError(
                f"the ranking's levels must be from 0 to 1, not {levels.min()} to {levels.max()}"
            )
        return with_top_at_one(levels)
