"""AIC, BIC and hold-out scores of AR and MA models, from the data up to one origin."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mpset.forecasting.autoregression import Autoregression
from mpset.forecasting.moving_average import MovingAverage

LinearModel = Autoregression | MovingAverage
SCORED_FAMILIES = ("ar", "ma")


def _lags(model: LinearModel) -> int:
    return model.order if isinstance(model, Autoregression) else 0


def information_scores(
    models: Sequence[LinearModel], train: pd.Series, criterion: str
) -> list[float]:
    """Gaussian AIC or BIC, with every model fitted to the same targets."""
    skipped = max(map(_lags, models))
    cases = len(train) - skipped
    cost = 2 if criterion == "aic" else math.log(cases)
    scores = []
    for model in models:
        sample = train.iloc[skipped - _lags(model) :]
        model.fit(sample, 0)
        variance = max(float(np.mean(model.residuals(sample) ** 2)), np.finfo(float).tiny.item())
        scores.append(cases * math.log(variance) + cost * (model.parameter_count + 1))
    return scores


def holdout_scores(
    models: Sequence[LinearModel], train: pd.Series, holdout: float, refit: bool
) -> list[float]:
    """The mean squared one-step error over the last share `holdout` of the data."""
    held = max(1, round(holdout * len(train)))
    split = len(train) - held
    spans = [(end, end + 1) for end in range(split, len(train))] if refit else [(split, len(train))]
    scores = []
    for model in models:
        total = 0.0
        for start, stop in spans:
            model.fit(train.iloc[:start], 0)
            total += np.sum(model.residuals(train.iloc[:stop])[start - stop :] ** 2)
        scores.append(total / held)
    return scores
