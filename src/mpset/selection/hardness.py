"""Fair comparisons of models that took part in different periods.

A loss is taken to be the period's hardness times the model's ratio, so that a model gains
nothing by skipping the hard periods. Tables have a row for each period and NaN for the absent.
"""

import numpy as np

from mpset.arrays import Floats

_ROUNDS = 20


def from_zero(losses: Floats) -> tuple[Floats, float]:
    """Ratios need a zero point. Where losses are negative, the least of them serves."""
    origin = min(0.0, float(np.fmin.reduce(losses, axis=None)))
    return losses - origin, origin


def ratio(top: Floats, bottom: Floats) -> Floats:
    """1 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.ones_like(top), where=bottom > 0)


def hardness_of(losses: Floats) -> Floats:
    """Each period's mean loss, had every model taken part. No loss may be negative."""
    present = ~np.isnan(losses)
    if present.all():
        return losses.mean(axis=1)
    filled, weights = np.where(present, losses, 0), present.astype(float)
    by_period, by_model = filled.sum(axis=1), filled.sum(axis=0)
    ratios = np.ones(losses.shape[1])
    # Iterative proportional fitting: each of the two is the best fit, given the other.
    for _ in range(_ROUNDS):
        hardness = by_period * ratio(np.ones(len(losses)), weights @ ratios)
        ratios = ratio(by_model, hardness @ weights)
    return hardness * ratios.mean()


def fair_means(losses: Floats) -> Floats:
    """Each column's mean, with its gaps made up by its ratio. NaN for a column without values."""
    present = ~np.isnan(losses)
    if (present == present[:1]).all():
        return losses.mean(axis=0)
    above, origin = from_zero(losses)
    hardness = hardness_of(above)
    expected = origin + hardness[:, None] * ratio(np.nansum(above, axis=0), hardness @ present)
    return np.where(present.any(axis=0), np.where(present, losses, expected).mean(axis=0), np.nan)
