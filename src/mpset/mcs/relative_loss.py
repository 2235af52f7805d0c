"""A summary of each model's losses that is fair when models cover different periods."""

import numpy as np

from mpset.arrays import Floats
from mpset.mcs.one_off import shared_rows


def relative_losses(losses: Floats, least_shared: int) -> Floats:
    """The geometric mean, over a model's rivals, of its loss over theirs in the rows they share.

    The model itself counts as a rival. Ratios with a total of 0 are passed over; a model with no
    other ratio gets NaN. Losses must not be negative.
    """
    present = ~np.isnan(losses)
    totals = np.where(present, losses, 0).T @ present
    compared = (shared_rows(present) >= least_shared) & (totals > 0) & (totals.T > 0)
    logs = np.log(np.where(compared, totals, 1))
    rivals = compared.sum(axis=1)
    return np.exp((logs - logs.T).sum(axis=1) / np.where(rivals > 1, rivals, np.nan))
