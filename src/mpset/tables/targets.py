"""Whether forecasts are of the quantity that a separate table of outcomes measures.

A hub may forecast both counts and proportions, and keep a file of outcomes for each, with no
column that says which it is.
"""

import numpy as np

from mpset.tables.record import Record

# Forecasts of the outcomes are within the first factor of them; beyond the second, they are not.
_NEAR, _FAR = 3, 30


def scale_gap(records: list[Record]) -> float:
    """The factor, at least 1, between typical forecasts and their outcomes; NaN if unknown."""
    forecast = actual = 0.0
    for record in records:
        if record.forecasts is not None and record.actual is not None:
            settled = record.settled
            values = record.forecasts[settled]
            if record.quantiles:
                values = values[:, :, len(record.quantiles) // 2]
            if len(values):
                forecast += np.abs(np.nanmedian(values, axis=1)).sum()
                actual += np.abs(record.actual[settled]).sum()
    return max(forecast / actual, actual / forecast) if forecast and actual else np.nan


def is_far(gap: float) -> bool:
    return gap > _FAR


def only_fitting(gaps: dict[str, float]) -> str | None:
    """The one target that is near the outcomes, if all others are far from them."""
    plausible = [target for target, gap in gaps.items() if not is_far(gap)]
    return plausible[0] if len(plausible) == 1 and gaps[plausible[0]] < _NEAR else None
