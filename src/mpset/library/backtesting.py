"""A selector run over a whole history, one period at a time."""

from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from mpset.errors import InputError, check_integer
from mpset.library.evidence import table_evidence
from mpset.library.periods import PeriodLog
from mpset.library.selector import ModelPredictionSet
from mpset.library.sets_table import sets_table

_SECONDS_BEFORE_PROGRESS = 2


def default_warmup(rows: int, tau: int | None = None) -> int:
    """A third of the rows, at most 500, and at least tau if that leaves a row to predict."""
    return max(1, min(rows - 1, max(min(rows // 3, 500), tau or 0)))


def default_tau(warmup: int) -> int:
    return min(100, warmup)


def backtest(
    losses: Any = None,
    *,
    warmup: int,
    forecasts: Any = None,
    actual: Any = None,
    progress: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """The sets that a selector would have issued, had it seen the rows one by one.

    Parameters
    ----------
    losses
        A DataFrame or array with a row for each period and a column for each model.
    warmup
        How many rows to fit on. Each later row gets a set.
    forecasts, actual
        In place of `losses`: each period's forecasts, and its outcome.
    progress
        Show a progress bar if the run is long.
    settings
        Any argument of `ModelPredictionSet`.

    Returns
    -------
    The sets table, with columns t, alpha, lambda, size, set, best and covered.
    """
    selector = ModelPredictionSet(**settings)
    return replay(selector, warmup, losses, forecasts, actual, progress)


def replay(
    selector: ModelPredictionSet,
    warmup: int,
    losses: Any = None,
    forecasts: Any = None,
    actual: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """`backtest` with a given selector, which is left ready for the period after the last."""
    evidence, models, periods = table_evidence(losses, forecasts, actual, selector._settings.loss)
    rows = len(evidence.losses)
    if check_integer("warmup", warmup, 1) >= rows:
        raise InputError(f"warmup ({warmup}) leaves none of the {rows} rows to predict; lower it")
    selector._start(evidence.rows(0, warmup), models, None)
    members = np.empty((rows - warmup, len(models)), dtype=bool)
    alphas, penalties = np.empty((2, rows - warmup))
    step = selector._engine.step
    for row in tqdm(
        range(rows - warmup),
        desc=selector._settings.method,
        unit=" periods",
        disable=not progress,
        delay=_SECONDS_BEFORE_PROGRESS,
        mininterval=1,
    ):
        levels, alphas[row], penalties[row] = step(evidence.rows(warmup + row, warmup + row + 1))
        members[row] = levels >= alphas[row]
    selector._log = PeriodLog.of(periods, evidence.losses)
    labels = (pd.RangeIndex(rows) if periods is None else periods.to_flat_index())[warmup:]
    return sets_table(labels, models, members, evidence.losses[warmup:], alphas, penalties)
