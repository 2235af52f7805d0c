"""Which outcomes were known at each cutoff."""

import numpy as np
import pandas as pd

from mpset.errors import InputError
from mpset.tables.timeline import DAY, Timeline


def known_until(timeline: Timeline, cutoffs: np.ndarray) -> np.ndarray:
    """The last time that is no later than the cutoff, and earlier than all that it forecasts.

    `timeline` is that of the whole table: a hub's horizon 0 shows that the week of the cutoff is
    not yet reported, whichever horizon is chosen.
    """
    if len(timeline.keys) == 1:
        return cutoffs
    time, cutoff = (keys[~np.any(timeline.blank, axis=0)] for keys in timeline.keys)
    earliest = pd.Series(time).groupby(cutoff).min()
    first = earliest.to_numpy()
    if first.dtype.kind == "f":
        before = np.nextafter(first, -np.inf)
    else:
        before = first - (DAY if timeline.kind == "date" and not (time % DAY).any() else 1)
    last = np.where(first > earliest.index, earliest.index, before)
    found = earliest.index.get_indexer(cutoffs)
    return np.where(found < 0, cutoffs, np.append(last, 0)[found])


def check_direction(timeline: Timeline, time: str | None, cutoff: str | None) -> None:
    labelled = ~np.any(timeline.blank, axis=0)
    if labelled.any() and (timeline.keys[0] < timeline.keys[1])[labelled].all():
        raise InputError(
            f"every {time!r} is earlier than its {cutoff!r}, so these are not forecasts; name the "
            "time that is forecast with --time, and the time of forecasting with --cutoff"
        )
