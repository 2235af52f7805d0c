"""What a selector learns from: losses, or the forecasts and outcomes that give them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Name
from mpset.errors import InputError
from mpset.library.inputs import as_matrix, as_row
from mpset.library.periods import check_order
from mpset.losses import LossFunction, evaluate_loss


class Evidence(NamedTuple):
    """Checked rows, a period each."""

    losses: Floats
    forecasts: Floats | None = None
    actual: Floats | None = None

    def rows(self, start: int, stop: int) -> "Evidence":
        if self.forecasts is None or self.actual is None:
            return Evidence(self.losses[start:stop])
        return Evidence(
            self.losses[start:stop], self.forecasts[start:stop], self.actual[start:stop]
        )

    @property
    def first_forecasts(self) -> Floats | None:
        return None if self.forecasts is None else self.forecasts[0]


def _check_one_form(losses: Any, forecasts: Any, actual: Any) -> None:
    if (losses is None) == (forecasts is None) or (forecasts is None) != (actual is None):
        raise InputError("give either losses, or forecasts together with actual")


def table_evidence(
    losses: Any, forecasts: Any, actual: Any, loss: str | LossFunction
) -> tuple[Evidence, tuple[Name, ...], pd.Index | None]:
    """The evidence, the models' names and the periods' labels, if the rows have any."""
    _check_one_form(losses, forecasts, actual)
    what = "losses" if forecasts is None else "forecasts"
    values, models, periods = as_matrix(losses if forecasts is None else forecasts, what)
    if periods is not None:
        check_order(periods, what)
    if forecasts is None:
        return Evidence(values), models, periods
    outcomes = _outcomes(actual, periods, len(values))
    computed = pd.DataFrame(evaluate_loss(loss, outcomes, values), periods, list(models))
    return Evidence(as_matrix(computed, "the loss").values, values, outcomes), models, periods


def _outcomes(actual: Any, periods: pd.Index | None, rows: int) -> Floats:
    if isinstance(actual, pd.Series) and periods is not None and not actual.index.equals(periods):
        if not actual.index.is_unique:
            raise InputError("actual: its index repeats a period")
        if len(absent := periods.difference(actual.index)):
            raise InputError(f"actual has no value for period {absent[0]}; it is matched by index")
        actual = actual.loc[periods]
    if np.shape(actual) != (rows,):
        raise InputError(f"actual needs {rows} values, one a period, not shape {np.shape(actual)}")
    return as_matrix(pd.DataFrame({"actual": np.asarray(actual)}, periods), "actual").values[:, 0]


def row_evidence(
    losses: Any, forecasts: Any, actual: Any, loss: str | LossFunction, models: tuple[Name, ...]
) -> Evidence:
    _check_one_form(losses, forecasts, actual)
    if forecasts is None:
        return Evidence(as_row(losses, models, "losses")[None])
    values = as_row(forecasts, models, "forecasts")[None]
    outcome = as_row([actual], ("actual",), "actual")
    computed = as_row(evaluate_loss(loss, outcome, values)[0], models, "the loss")
    return Evidence(computed[None], values, outcome)
