"""Bootstrap replicates that take each row once and keep no history."""

from dataclasses import dataclass

import numpy as np

from mpset.arrays import Floats, Integers
from mpset.mcs.bootstrap import Bootstrap
from mpset.mcs.kernels.pair_resampling import stream_pairs
from mpset.mcs.kernels.resampling import stream_rows, streamed_replicates


@dataclass
class PairStream:
    """For losses with gaps: running sums for each pair of models, over the rows that it shares."""

    settings: Bootstrap
    seen: int
    recent: Floats
    totals: Floats
    sums: Floats

    def add(self, losses: Floats) -> "PairStream":
        stream_pairs(losses, self.seen, self.settings.seed, self.recent, self.totals, self.sums)
        self.seen += len(losses)
        return self

    def with_gaps(self, newcomers: int = 0) -> "PairStream":
        """A stream that accepts absent models, with `newcomers` more, absent so far."""
        if not newcomers:
            return self
        models = self.recent.shape[1] + newcomers
        self.settings.check_pairs(models)
        added = (0, models * (models - 1) // 2 - self.totals.shape[1])
        return PairStream(
            self.settings,
            self.seen,
            np.pad(self.recent, [(0, 0), (0, newcomers)], constant_values=np.nan),
            np.pad(self.totals, [(0, 0), added]),
            np.pad(self.sums, [(0, 0), added, (0, 0)]),
        )

    def pvalues(self, candidates: Integers) -> Floats:
        among = np.tri(len(candidates), k=-1, dtype=bool)
        pairs = np.add.outer(candidates * (candidates - 1) // 2, candidates)[among]
        excess, shared = self.totals[0, pairs], self.totals[1, pairs]
        deviations = self.sums[1, pairs]
        deviations *= (-excess / np.maximum(shared, 1))[:, None]
        deviations += self.sums[0, pairs]
        replicates = excess, shared, deviations
        return self.settings.test_pairs(replicates, len(candidates), self.seen, len(self.recent))


class ModelStream:
    """For losses without gaps: running sums for each model."""

    def __init__(self, settings: Bootstrap, models: int, block: int):
        self.settings = settings
        self.seen = 0
        self.recent = np.zeros((block, models))
        self.totals = np.zeros(models)
        self.sums = np.zeros((models + 1, settings.n_boot))

    def add(self, losses: Floats) -> "ModelStream | PairStream":
        """Returns the stream to go on with: this one, or one by pair from the first gap on."""
        seed = self.settings.seed
        taken = stream_rows(losses, self.seen, seed, self.recent, self.totals, self.sums)
        self.seen += taken
        return self if taken == len(losses) else self.with_gaps().add(losses[taken:])

    def with_gaps(self, newcomers: int = 0) -> PairStream:
        """The same replicates by pair, with `newcomers` more models, absent so far."""
        self.settings.check_pairs(len(self.totals))
        model, rival = np.tril_indices(len(self.totals), -1)
        totals = np.stack([self.totals[model] - self.totals[rival], np.full(len(model), self.seen)])
        sums = np.empty((2, len(model), self.settings.n_boot))
        sums[0], sums[1] = self.sums[model] - self.sums[rival], self.sums[-1] * len(self.recent)
        stream = PairStream(self.settings, self.seen, self.recent.copy(), totals, sums)
        return stream.with_gaps(newcomers)

    def pvalues(self, candidates: Integers) -> Floats:
        means, deviations = streamed_replicates(self.seen, len(self.recent), self.totals, self.sums)
        if len(candidates) < len(means):
            means, deviations = means[candidates], deviations[candidates]
        return self.settings.test_models((means, deviations), self.seen, len(self.recent))
