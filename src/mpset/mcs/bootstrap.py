"""The bootstraps behind the model confidence set."""

from dataclasses import dataclass

import numpy as np

from mpset.arrays import Floats
from mpset.errors import InputError, check_choice, check_integer
from mpset.limits import MOST_CELLS, MOST_REPLICATES, MOST_ROWS
from mpset.mcs.block_length import LEAST_BLOCK, ArBlockRule
from mpset.mcs.kernels.elimination import mcs_pvalues
from mpset.mcs.kernels.pair_elimination import pairwise_pvalues
from mpset.mcs.kernels.pair_resampling import pair_replicates
from mpset.mcs.kernels.resampling import block_replicates, stream_rows, streamed_replicates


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

    def check_pairs(self, models: int) -> None:
        if models * (models - 1) * self.n_boot > MOST_CELLS:
            raise InputError(
                f"with absent models the MCS compares every pair, and {models:,} models squared "
                f"times n_boot is over {MOST_CELLS:,}; use fewer models, a smaller n_boot or "
                "missing='drop'"
            )

    def block_for(self, losses: Floats, rule: ArBlockRule | None = None) -> int:
        if self.block_length != "ar":
            return self.least_block
        return (rule or ArBlockRule(losses.shape[1])).length(losses)

    def pvalues(self, losses: Floats, block: int, period: int) -> Floats:
        """From a fresh block bootstrap, whose draws depend on the seed and `period` alone."""
        distinct = self.bootstrap == "cran"
        replicates = block_replicates(losses, self.n_boot, block, distinct, self.seed, period)
        return mcs_pvalues(*replicates, self.statistic == "range")

    def pvalues_with_gaps(self, losses: Floats, block: int, period: int) -> Floats:
        """The same where NaN marks an absent model: each pair is compared on the rows it shares."""
        models = losses.shape[1]
        self.check_pairs(models)
        distinct = self.bootstrap == "cran"
        replicates = pair_replicates(losses, self.n_boot, block, distinct, self.seed, period)
        return pairwise_pvalues(*replicates, models, block, self.statistic == "range")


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
