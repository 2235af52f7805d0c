"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mpset.arrays import Name
from mpset.errors import InputError
from mpset.library.inputs import as_matrix
from mpset.mcs.bootstrap import Bootstrap
from mpset.mcs.one_off import one_mcs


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
    block_length: int | str = "auto",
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
    outcome = one_mcs(as_matrix(losses).values, settings)
    names = losses.columns if isinstance(losses, pd.DataFrame) else None
    pvalues = pd.Series(outcome.pvalues, names, name="pvalue", copy=False)
    return ConfidenceSet(pvalues, outcome.block)
