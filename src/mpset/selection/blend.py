"""One forecast from many, with weights learned online."""

from collections.abc import Mapping

import numpy as np

from mpset.arrays import Floats, Integers
from mpset.errors import InputError
from mpset.losses import LossFunction, evaluate_loss
from mpset.selection.kernels import blend as kernels


class Blend:
    """Forecasts have an entry for each model, NaN where absent, and a column for each quantile."""

    def __init__(
        self, models: int, loss: str | LossFunction, quantiles: tuple[float, ...] | None = None
    ) -> None:
        self._loss = loss
        self._quantiles = None if quantiles is None else np.array(quantiles)
        self._levels = 1 if quantiles is None else len(quantiles)
        self._models = np.zeros((models, self._levels, 2))

    def add_models(self, count: int) -> None:
        self._models = np.concatenate([self._models, np.zeros((count, *self._models.shape[1:]))])

    def _mix(self, forecasts: Floats) -> tuple[Floats, Floats]:
        table = forecasts.reshape(len(self._models), self._levels)
        weights, mixture = np.empty(table.shape), np.empty((2, self._levels))
        kernels.mix(self._models, table, weights, mixture)
        return weights, mixture

    def mix(self, forecasts: Floats) -> Floats:
        """The blend, followed by what `learn` will need. Changes nothing."""
        mixture = self._mix(forecasts)[1]
        mixture[0].sort()
        return mixture[:, 0] if self._quantiles is None else mixture

    def learn(self, forecasts: Floats, actual: float, mixture: Floats) -> None:
        """Take in the outcome of the period for which `mix` gave `mixture`."""
        table, mixture = forecasts.reshape(len(self._models), -1), mixture.reshape(2, -1)
        if self._quantiles is None:
            step = 1e-5 * (np.nanmax(table) - np.nanmin(table))
            if step == 0:
                return
            around = mixture[1:] + np.array([-step, step])
            slopes = np.diff(evaluate_loss(self._loss, np.array([actual]), around)[0]) / (2 * step)
        else:
            slopes = (mixture[1] > actual) - self._quantiles
        kernels.learn(self._models, table, mixture, slopes)

    def weights(self, candidates: Integers, forecasts: Floats | None) -> Floats:
        """A weight for each candidate: those behind `mix(forecasts)`, or else the standing ones."""
        if forecasts is None:
            forecasts = np.full((len(self._models), self._levels), np.nan)
            forecasts[candidates] = 0.0
        return self._mix(forecasts)[0].mean(axis=1)[candidates]

    def state(self) -> dict[str, np.ndarray]:
        return {"blend_models": self._models.copy()}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        if np.shape(saved.get("blend_models", ())) != self._models.shape:
            raise InputError("blend_models does not fit its settings")
        self._models = np.array(saved["blend_models"], dtype=float)
