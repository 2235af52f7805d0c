"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mpset.arrays import Floats
from mpset.errors import InputError, check_choice, check_integer
from mpset.limits import MOST_CELLS, MOST_REPLICATES, MOST_ROWS
from mpset.selection.block_length import LEAST_BLOCK, ArBlockRule
from mpset.selection.inputs import Name, as_matrix
from mpset.selection.kernels.elimination import mcs_pvalues
from mpset.selection.kernels.resampling import block_replicates, stream_rows, streamed_replicates


@dataclass
class Bootstrap:
    """The settings of one MCS."""

    statistic: str
    n_boot: int
    block_length: int | str
    bootstrap: str
    seed: int

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, ("max", "range"))
        check_choice("bootstrap", self.bootstrap, ("block", "cran", "streaming"))
        self.n_boot = check_integer("n_boot", self.n_boot, 2, MOST_REPLICATES)
        self.seed = check_integer("seed", self.seed, 0, 2**63 - 1)
        if self.block_length != "ar":
            # Distinct blocks of one row would be the sample itself, reordered.
            least = 2 if self.bootstrap == "cran" else 1
            name = "block_length, unless it is 'ar',"
            self.block_length = check_integer(name, self.block_length, least, MOST_ROWS // 2)
        elif self.bootstrap == "streaming":
            raise InputError("bootstrap 'streaming' needs a fixed block_length, not 'ar'")

    @property
    def least_block(self) -> int:
        return LEAST_BLOCK if self.block_length == "ar" else int(self.block_length)

    def check_size(self, models: int) -> None:
        for name, count in (("n_boot", self.n_boot), ("block_length", self.least_block)):
            if count * models > MOST_CELLS:
                raise InputError(f"{name} times {models:,} models is over {MOST_CELLS:,}")

    def block_for(self, losses: Floats, rule: ArBlockRule | None = None) -> int:
        if self.block_length != "ar":
            return self.least_block
        return (rule or ArBlockRule(losses.shape[1])).length(losses)

    def pvalues(self, losses: Floats, block: int, period: int) -> Floats:
        """From a fresh block bootstrap, whose draws depend on the seed and `period` alone."""
        distinct = self.bootstrap == "cran"
        replicates = block_replicates(losses, self.n_boot, block, distinct, self.seed, period)
        return mcs_pvalues(*replicates, self.statistic == "range")


class StreamingReplicates:
    """Bootstrap replicates that take each row once and keep no history."""

    def __init__(self, settings: Bootstrap, models: int):
        self._settings = settings
        self.seen = 0
        self.recent = np.zeros((settings.least_block, models))
        self.totals = np.zeros(models)
        self.sums = np.zeros((models + 1, settings.n_boot))

    def add(self, losses: Floats) -> None:
        stream_rows(losses, self.seen, self._settings.seed, self.recent, self.totals, self.sums)
        self.seen += len(losses)

    def pvalues(self) -> Floats:
        replicates = streamed_replicates(self.seen, len(self.recent), self.totals, self.sums)
        return mcs_pvalues(*replicates, self._settings.statistic == "range")


@dataclass(frozen=True, eq=False)
class ConfidenceSet:
    """MCS p-values by model, and the block length that gave them."""

    pvalues: pd.Series
    block_length: int

    def included(self, alpha: float) -> tuple[Name, ...]:
        """The models whose p-value is at least alpha."""
        if not 0 <= alpha <= 1:
            raise InputError(f"alpha must be from 0 to 1, not {alpha!r}")
        return tuple(self.pvalues.index[self.pvalues >= alpha])


def model_confidence_set(
    losses: Any,
    *,
    statistic: str = "max",
    n_boot: int = 1000,
    block_length: int | str = 3,
    bootstrap: str = "block",
    seed: int = 0,
) -> ConfidenceSet:
    """Test which models may have the least expected loss (Hansen, Lunde and Nason, 2011).

    Parameters
    ----------
    losses
        A DataFrame or array with a row for each period and a column for each model.
    statistic
        "max" compares each model with the average of those left; "range" compares all pairs.
    n_boot
        The number of bootstrap replicates.
    block_length
        A number of rows, or "ar" for the largest AR order of any loss difference (at least 3).
    bootstrap
        "block" is the moving-block bootstrap. "cran" draws distinct block starts, as R's MCS
        package does. "streaming" draws each block a Poisson number of times.
    """
    settings = Bootstrap(statistic, n_boot, block_length, bootstrap, seed)
    values, models, _ = as_matrix(losses)
    settings.check_size(len(models))
    if len(values) < 2 * settings.least_block:
        raise InputError(
            f"losses has {len(values)} rows, but block_length {block_length!r} needs at least "
            f"{2 * settings.least_block}"
        )
    block = settings.block_for(values)
    if bootstrap == "streaming":
        replicates = StreamingReplicates(settings, len(models))
        replicates.add(values)
        pvalues = replicates.pvalues()
    else:
        pvalues = settings.pvalues(values, block, len(values))
    names = losses.columns if isinstance(losses, pd.DataFrame) else None
    return ConfidenceSet(pd.Series(pvalues, names, name="pvalue", copy=False), block)
