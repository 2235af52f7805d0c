"""The periods whose outcome is still awaited: next_forecasts.csv."""

from typing import Any

import numpy as np
import pandas as pd

from mpset.datasets.original_scale import following_dates, to_original_scale


def after_the_series(
    forecasts: pd.DataFrame, levels: pd.DataFrame, prepare: dict[str, Any]
) -> pd.DataFrame:
    """A row for each period and model. `forecasts` begins right after the last of `levels`."""
    periods, models = forecasts.shape
    original = to_original_scale(forecasts.to_numpy(), levels["y"].to_numpy(), prepare)
    columns = {
        "t": forecasts.index.repeat(models),
        "date": np.repeat(np.array(following_dates(levels["date"], periods)), models),
        "model": np.tile(forecasts.columns, periods),
        "forecast": forecasts.to_numpy().ravel(),
        "original_scale": original.ravel(),
    }
    return pd.DataFrame(columns)
