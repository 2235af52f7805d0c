"""The numbers on which claims are judged."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from mpset.evaluation.metrics import WINDOW, favoured_models, moving_means, period_measures
from mpset.selection.methods import DEFAULT_STEPS

# A shorter spell as the favoured model is noise, not a stage.
LEAST_SPELL = 10


@dataclass
class Outcome:
    """One experiment's losses, its sets by selector, and the settings of its MPS."""

    losses: pd.DataFrame
    sets: dict[str, pd.DataFrame]
    settings: dict[str, Any]

    @property
    def alpha(self) -> float:
        return self.settings["alpha"]

    def aims_at_winner(self) -> bool:
        """Whether its MPS has the paper's goal: the best model of a single period."""
        return self.settings.get("ahead", 1) == 1 and not self.settings.get("tolerance")

    def judges_at_once(self) -> bool:
        """Theorem 1 needs each set's verdict before the next set is issued."""
        return self.settings.get("ahead", 1) == 1 and not self.settings.get("delay")

    def present(self, selector: str) -> pd.Series:
        """How many models took part in each judged period."""
        return self.losses.count(axis=1).loc[self.each[selector].index]

    @cached_property
    def each(self) -> dict[str, pd.DataFrame]:
        """Measures for each period."""
        return {name: period_measures(table, self.losses) for name, table in self.sets.items()}

    def moving(self, selector: str) -> pd.DataFrame:
        return moving_means(self.each[selector]).dropna(subset="miscoverage")

    def mean(self, selector: str, measure: str) -> float:
        return self.each[selector][measure].mean()

    def gap(self, selector: str) -> float:
        return abs(self.mean(selector, "miscoverage") - self.alpha)

    def window_gaps(self, selector: str) -> pd.Series:
        return (self.moving(selector)["miscoverage"] - self.alpha).abs().round(9)

    def full_share(self, selector: str, last: float = 1) -> float:
        full = self.each[selector]["size"] >= self.present(selector)
        return full.iloc[-round(last * len(full)) :].mean()

    def bound_used(self, side: int, from_start: bool = False) -> float:
        """The largest surplus (side 1) or shortfall (-1) of misses, over Theorem 1's allowance."""
        drift = side * np.append(0, np.cumsum(self.each["mps"]["miscoverage"] - self.alpha))
        c = self.settings.get("c", DEFAULT_STEPS["mps"])
        return (drift - (0 if from_start else np.minimum.accumulate(drift))).max() * c / (c + 1)

    def size_against_coin(self, selector: str) -> float:
        """The coin gives all models or one at random, and is matched in miscoverage."""
        models = self.present(selector).mean()
        return self.mean(selector, "size") / max(
            1, models * (1 - self.mean(selector, "miscoverage"))
        )

    def range_inside_share(self) -> float:
        mps, mcs = self.moving("mps"), self.moving("mcs")
        return (
            (mps["loss_low"] >= mcs["loss_low"]) & (mps["loss_high"] <= mcs["loss_high"])
        ).mean()

    def loss_range(self, selector: str) -> float:
        return self.mean(selector, "loss_high") - self.mean(selector, "loss_low")

    @cached_property
    def favoured(self) -> pd.Series:
        return favoured_models(self.sets["mps"])

    def late_share(self, model: str) -> float:
        return (self.favoured.iloc[-len(self.favoured) // 4 :] == model).mean()

    def stages_in_order(self, *stages: str) -> int:
        """The length of the longest run of `stages`, in order, among the favoured models."""
        longest = [0] * len(stages)
        for model, spell in groupby(self.favoured.dropna()):
            if model in stages and len(list(spell)) >= LEAST_SPELL:
                position = stages.index(model)
                longest[position] = 1 + max(longest[:position], default=0)
        return max(longest)

    def follows_leader_share(self) -> float:
        """In the second half: is the favoured model the one with the least recent mean loss?"""
        recent = self.losses.rolling(WINDOW, min_periods=1).mean().idxmin(axis=1)
        leaders = recent.iloc[len(recent) // 2 :]
        return (self.favoured.reindex(leaders.index) == leaders).mean()
