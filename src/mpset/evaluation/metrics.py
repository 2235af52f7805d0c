"""The paper's measures of a sets table."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from mpset.arrays import Integers
from mpset.library.sets_table import is_best, membership

WINDOW = 100
QUALITY_WINDOW = 20


def quality_rows(sizes: pd.Series) -> Integers:
    """For each period, the row of the smallest of the last 20 sets; the newest, if they tie."""
    padded = np.concatenate([np.full(QUALITY_WINDOW - 1, np.inf), sizes])
    ages = sliding_window_view(padded, QUALITY_WINDOW)[:, ::-1].argmin(axis=1)
    return np.arange(len(sizes)) - ages


def period_measures(sets: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    """Each period's miss, size and losses, for the set and for the quality set."""
    values = losses.loc[sets["t"]].to_numpy()
    members = membership(sets, list(losses))
    quality = members[quality_rows(sets["size"])]
    wins = is_best(values)
    columns = {
        "miscoverage": 1 - sets["covered"].to_numpy(),
        "size": members.sum(axis=1),
        "loss_low": values.min(axis=1, where=members, initial=np.inf),
        "loss_high": values.max(axis=1, where=members, initial=-np.inf),
        "member_loss": values.mean(axis=1, where=members),
        "quality_size": quality.sum(axis=1),
        "quality_miscoverage": 1 - (wins & quality).any(axis=1),
        "quality_loss": values.mean(axis=1, where=quality),
    }
    return pd.DataFrame(columns, pd.Index(sets["t"]))


def favoured_models(sets: pd.DataFrame) -> pd.Series:
    """The model of each period's quality set, where that set has only one."""
    quality = sets["set"].to_numpy()[quality_rows(sets["size"])]
    only = [members[0] if len(members) == 1 else None for members in quality]
    return pd.Series(only, pd.Index(sets["t"]), dtype=object)


def moving_means(measures: pd.DataFrame) -> pd.DataFrame:
    """Over 100 periods, or over all of them if there are fewer; NaN until then."""
    return measures.rolling(min(WINDOW, len(measures))).mean()


def moving_measures(sets: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    """What the figures draw: 100-step means, but the quality set's size and model as they are."""
    measures = period_measures(sets, losses)
    moving = moving_means(measures)
    return moving.assign(quality_size=measures["quality_size"], favoured=favoured_models(sets))


def summarise(sets: pd.DataFrame, losses: pd.DataFrame) -> dict[str, float]:
    measures = period_measures(sets, losses)
    means = measures.mean()
    return {
        "periods": len(sets),
        "miscoverage": means["miscoverage"],
        "mean_size": means["size"],
        "worst_window": moving_means(measures)["miscoverage"].max(),
        "full_share": (measures["size"] == losses.shape[1]).mean(),
        "quality_size": means["quality_size"],
        "quality_miscoverage": means["quality_miscoverage"],
        "loss_range": means["loss_high"] - means["loss_low"],
        "member_loss": means["member_loss"],
        "quality_loss": means["quality_loss"],
    }
