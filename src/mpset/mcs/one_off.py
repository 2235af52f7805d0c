"""One MCS on a whole table of losses, with an account of what it used."""

from dataclasses import dataclass

import numpy as np

from mpset.arrays import Flags, Floats
from mpset.errors import InputError
from mpset.mcs.bootstrap import Bootstrap
from mpset.mcs.streaming import ModelStream


class TooFewRowsError(InputError):
    """No two models share enough rows for any test."""


@dataclass(frozen=True)
class Outcome:
    """`rows` and `models` mark what was used. There is a p-value for each model used."""

    pvalues: Floats
    block: int
    rows: Flags
    models: Flags
    gaps: bool


def comparable(present: Flags) -> Flags:
    """Which rows hold two models, or the only one. No other row says anything about who is best."""
    counts = present.view(np.uint8) @ np.ones(present.shape[1], np.float32)
    return counts >= min(2, present.shape[1])


def shared_rows(present: Flags) -> Floats:
    """How many rows each two models share."""
    weights = present.astype(float)
    return weights.T @ weights


def one_mcs(losses: Floats, settings: Bootstrap, complete_rows_only: bool = False) -> Outcome:
    """NaN marks an absent model. One that shares under two blocks with every rival is left out."""
    settings.check_size(losses.shape[1])
    rows, models = np.ones(len(losses), bool), np.ones(losses.shape[1], bool)
    present = ~np.isnan(losses)
    if gaps := not present.all():
        rows = present.all(axis=1) if complete_rows_only else comparable(present)
        losses, present = losses[rows], present[rows]
        gaps = not present.all()
    _check_rows(len(losses), settings, settings.least_block, "can be used")
    block = settings.block_for(losses)
    if gaps:
        settings.check_pairs(len(models))
        shared = shared_rows(present)
        np.fill_diagonal(shared, 0)
        _check_rows(int(shared.max()), settings, block, "are shared by any two models")
        models = shared.max(axis=1) >= 2 * block
        kept = comparable(present[:, models])
        rows[rows] = kept
        losses = losses[np.ix_(kept, models)]
        gaps = bool(np.isnan(losses).any())
    return Outcome(_pvalues(losses, settings, block, gaps), block, rows, models, gaps)


def _check_rows(count: int, settings: Bootstrap, block: int, which: str) -> None:
    if count < 2 * block:
        raise TooFewRowsError(
            f"only {count} of the periods {which}, but block_length {settings.block_length!r} "
            f"needs at least {2 * block}"
        )


def _pvalues(losses: Floats, settings: Bootstrap, block: int, gaps: bool) -> Floats:
    rows, models = losses.shape
    if settings.bootstrap != "streaming":
        return (settings.pvalues_with_gaps if gaps else settings.pvalues)(losses, block, rows)
    empty = ModelStream(settings, models, block)
    stream = empty.with_gaps() if gaps else empty
    stream.add(losses)
    return stream.pvalues(np.arange(models))
