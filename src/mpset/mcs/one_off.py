"""One MCS on a whole table of losses, with an account of what it used."""

from typing import NamedTuple

import numpy as np

from mpset.arrays import Flags, Floats
from mpset.errors import InputError
from mpset.mcs.bootstrap import Bootstrap
from mpset.mcs.streaming import ModelStream


class TooFewRowsError(InputError):
    """No two models share enough rows for any test."""


class Outcome(NamedTuple):
    """A p-value for each model that was not left out. What was left out is listed by position."""

    pvalues: Floats
    block: int
    gaps: bool
    rows_left_out: list[int]
    models_left_out: list[int]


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
    absent = np.isnan(losses)
    if not absent.any():
        _check_rows(len(losses), settings, settings.least_block, "with losses")
        block = settings.block_for(losses)
        return Outcome(_pvalues(losses, settings, block, False), block, False, [], [])

    rows = ~absent.any(axis=1) if complete_rows_only else comparable(~absent)
    which = "with a loss for every model" if complete_rows_only else "with losses to compare"
    advice = "; set missing to absent to use the others too" if complete_rows_only else ""
    _check_rows(int(rows.sum()), settings, settings.least_block, which, advice)
    block, models = settings.block_for(losses[rows]), np.ones(losses.shape[1], bool)
    if absent[rows].any():
        settings.check_pairs(len(models))
        shared = shared_rows(~absent[rows])
        np.fill_diagonal(shared, 0)
        _check_rows(int(shared.max()), settings, block, "shared by two models")
        models = shared.max(axis=1) >= 2 * block
        rows &= comparable(~absent[:, models])
    used = np.ix_(rows, models)
    gaps = bool(absent[used].any())
    pvalues = _pvalues(losses[used], settings, block, gaps)
    rows_left_out, models_left_out = np.flatnonzero(~rows), np.flatnonzero(~models)
    return Outcome(pvalues, block, gaps, rows_left_out.tolist(), models_left_out.tolist())


def _check_rows(count: int, settings: Bootstrap, block: int, which: str, advice: str = "") -> None:
    if count < 2 * block:
        raise TooFewRowsError(
            f"too few periods {which}: {count}, but block_length {settings.block_length!r} "
            f"needs at least {2 * block}{advice}"
        )


def _pvalues(losses: Floats, settings: Bootstrap, block: int, gaps: bool) -> Floats:
    rows, models = losses.shape
    if settings.bootstrap != "streaming":
        return (settings.pvalues_with_gaps if gaps else settings.pvalues)(losses, block, rows)
    return ModelStream(settings, models, block).add(losses).pvalues(np.arange(models))
