"""Table 1: the machine-learning models as they were run."""

import pandas as pd

from mpset.forecasting.registry import ModelSpec

_TRAINING = "linear output layer, Adam, batch size {batch_size}, {epochs} epochs"
_DESCRIPTIONS = {
    "rf": "{lags} lags as features, {trees} trees, squared-error splits",
    "vnn": "{lags} lags as features, {depth} hidden ReLU layers of {units} units, " + _TRAINING,
    "lstm": "{lags} lags as a sequence, {units} units (tanh cell, sigmoid gates), " + _TRAINING,
    "transformer": (
        "{lags} lags as a sequence, {depth} decoder layers of width {width}, {heads} causal "
        "attention heads, sinusoidal positions, ReLU feed-forward of {feedforward}, " + _TRAINING
    ),
}


def specifications(models: list[ModelSpec]) -> pd.DataFrame:
    rows = []
    for model in models:
        if model.family in _DESCRIPTIONS:
            params = model.defaults() | model.params
            scaling = ", standardised data" if params.get("standardise") else ""
            rows.append((model.name, _DESCRIPTIONS[model.family].format(**params) + scaling))
    return pd.DataFrame(rows, columns=["Model", "Specification"])


def as_latex(table: pd.DataFrame) -> str:
    return table.to_latex(index=False, escape=True, column_format="lp{10cm}")
