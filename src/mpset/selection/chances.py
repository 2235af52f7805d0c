"""Each model's chance of having the least loss next period.

Several simple estimates ("experts") are mixed with weights that follow how well each has
predicted the winners. Some read past losses; the others need the next period's forecasts.
"""

import numpy as np

from mpset.arrays import Floats
from mpset.library.evidence import Evidence
from mpset.library.sets_table import is_best
from mpset.losses import LossFunction, evaluate_loss
from mpset.selection.rankings import with_top_at_one

# Chosen on simulated data by benchmarks/sharp_defaults.py.
_WIN_HALF_LIVES = np.array([4.0, 16, 64, 256, 1024])
_MEMORY = 400
_ERROR_HALF_LIVES = np.array([25.0, 100, 400])
_VOLATILITY_HALF_LIFE = 8.0
_SKILL_HALF_LIFE = 50.0
_SKILL_POWER = 4
_SMOOTHING = 0.5
_LEARNING_RATE = 0.15
_PRIOR_WINS = 1.0
# Keeps every expert's weight within reach of recovery.
_WEIGHT_SHARE = 1e-3


def _decay(half_life: float | Floats) -> Floats:
    return np.asarray(0.5 ** (1 / half_life))


def _win_shares(losses: Floats) -> Floats:
    """Along the last axis: 1 for the least loss, split if it is shared."""
    wins = is_best(losses)
    return wins / wins.sum(axis=-1, keepdims=True)


def _as_chances(counts: Floats) -> Floats:
    counts = counts + _PRIOR_WINS / counts.shape[-1]
    return counts / counts.sum(axis=-1, keepdims=True)


def _reweighted(weights: Floats, experts: Floats, wins: Floats) -> Floats:
    """A small step towards the posterior, which seeks the best blend and not the best expert."""
    posterior = weights * (experts @ wins)
    target = (1 - _WEIGHT_SHARE) * posterior / posterior.sum() + _WEIGHT_SHARE / len(weights)
    return weights + _LEARNING_RATE * (target - weights)


def _pushed(newest_first: Floats, row: Floats) -> Floats:
    return np.concatenate([row[None], newest_first[:-1]])


class WinChances:
    stored: tuple[str, ...] = (
        *("win_counts", "recent_wins", "loss_weights"),
        *("errors_seen", "errors", "model_errors", "volatility", "forecast_weights"),
    )

    def __init__(self, models: int, loss: str | LossFunction):
        self._loss = loss
        self.win_counts = np.zeros((len(_WIN_HALF_LIVES), models))
        self.recent_wins = np.zeros((_MEMORY, models))
        self.errors_seen = 0
        # By age, then raw or volatility-scaled, then median or skill-weighted forecast.
        self.errors = np.zeros((_MEMORY, 2, 2))
        self.model_errors = np.zeros(models)
        self.volatility = np.zeros(2)
        self.loss_weights = _as_chances(np.zeros(len(_WIN_HALF_LIVES) + 1))
        self.forecast_weights = _as_chances(np.zeros(1 + 4 * len(_ERROR_HALF_LIVES)))
        self._age_weights = _decay(_ERROR_HALF_LIVES)[:, None] ** np.arange(_MEMORY)
        self._known: tuple[bytes, Floats] | None = None

    def chances(self, forecasts: Floats | None) -> Floats:
        if forecasts is None or not self.errors_seen:
            return self.loss_weights @ self._loss_experts()
        return self.forecast_weights @ self._forecast_experts(forecasts)

    def levels(self, forecasts: Floats | None) -> Floats:
        return with_top_at_one(self.chances(forecasts))

    def observe(self, evidence: Evidence) -> None:
        for row, losses in enumerate(evidence.losses):
            wins = _win_shares(losses)
            if evidence.forecasts is not None and evidence.actual is not None:
                self._observe_outcome(evidence.forecasts[row], evidence.actual[row], wins)
            self.loss_weights = _reweighted(self.loss_weights, self._loss_experts(), wins)
            self.win_counts = self.win_counts * _decay(_WIN_HALF_LIVES)[:, None] + wins
            self.recent_wins = _pushed(self.recent_wins, wins)
            self._known = None

    def _observe_outcome(self, forecasts: Floats, actual: float, wins: Floats) -> None:
        if self.errors_seen:
            experts = self._forecast_experts(forecasts)
            self.forecast_weights = _reweighted(self.forecast_weights, experts, wins)
        errors = actual - self._centres(forecasts)
        usual = np.where(self.volatility > 0, self.volatility, np.abs(errors))
        with np.errstate(over="ignore"):
            scaled = np.divide(errors, usual, out=np.zeros(2), where=usual > 0)
        self.errors = _pushed(self.errors, np.stack([errors, scaled]))
        self.errors_seen += 1
        # A plain mean at first, so that the starting zero leaves no trace.
        step, skill_step = np.maximum(
            1 / self.errors_seen, 1 - _decay(np.array([_VOLATILITY_HALF_LIFE, _SKILL_HALF_LIFE]))
        )
        self.volatility = self.volatility + step * (np.abs(errors) - self.volatility)
        self.model_errors = self.model_errors + skill_step * (
            np.abs(actual - forecasts) - self.model_errors
        )

    def _loss_experts(self) -> Floats:
        """Win shares at several memory lengths, and who won after the last winner before."""
        alike = self.recent_wins[1:] @ self.recent_wins[0]
        followers = alike @ self.recent_wins[:-1]
        return _as_chances(np.vstack([self.win_counts, followers]))

    def _centres(self, forecasts: Floats) -> Floats:
        """The median forecast, and a mean that favours the recently accurate models."""
        errors = self.model_errors
        skill = np.divide(errors.min(), errors, out=np.ones_like(errors), where=errors > 0)
        skill **= _SKILL_POWER
        return np.array([np.median(forecasts), skill @ forecasts / skill.sum()])

    def _forecast_experts(self, forecasts: Floats) -> Floats:
        """Replay past errors around the new forecasts, and count which model would win."""
        if self._known is None or self._known[0] != forecasts.tobytes():
            count = min(self.errors_seen, _MEMORY)
            # A past error stands for its neighbourhood, or narrow gaps would count as impossible.
            blur = _SMOOTHING * np.array([-1.0, 0, 1])[:, None, None, None] * self.volatility
            with np.errstate(all="ignore"):
                errors = self.errors[:count] * np.stack([np.ones(2), self.volatility])
                outcomes = self._centres(forecasts) + errors + blur
            losses = evaluate_loss(self._loss, outcomes.ravel(), forecasts)
            wins = _win_shares(np.where(np.isnan(losses), np.inf, losses))
            wins = wins.reshape(3, count, -1).mean(axis=0)
            counts = (self._age_weights[:, :count] @ wins).reshape(-1, len(forecasts))
            self._known = forecasts.tobytes(), np.vstack([self.chances(None), _as_chances(counts)])
        return self._known[1]
