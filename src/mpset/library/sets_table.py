"""The sets table: one row for each predicted period."""

import json
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from mpset.arrays import Flags, Floats, Name
from mpset.files import PathLike, read_csv, write_csv


def is_best(losses: Floats) -> Flags:
    """Along the last axis: which models have the least loss. Ties all count."""
    return losses == losses.min(axis=-1, keepdims=True)


def sets_table(
    periods: Any,
    models: Sequence[Name],
    members: Flags,
    losses: Floats,
    alpha: Floats | float = np.nan,
    penalty: Floats | float = np.nan,
) -> pd.DataFrame:
    """`members` and `losses` have a row for each period and a column for each model."""
    # Equal sets share one tuple, which keeps a million rows small.
    known: dict[bytes, tuple[Name, ...]] = {}
    sets = np.empty(len(members), dtype=object)
    for row, flags in enumerate(members):
        if (key := flags.tobytes()) not in known:
            known[key] = tuple(compress(models, flags))
        sets[row] = known[key]
    wins = is_best(losses)
    columns = {
        "t": periods,
        "alpha": alpha,
        "lambda": penalty,
        "size": members.sum(axis=1),
        "set": sets,
        "best": pd.Index(models).take(wins.argmax(axis=1)),
        "covered": (wins & members).any(axis=1).astype(int),
    }
    return pd.DataFrame(columns, copy=False)


def membership(sets: pd.DataFrame, models: Sequence[Name]) -> Flags:
    """Whether each model (a column) is in each period's set."""
    codes, distinct = pd.factorize(sets["set"])
    flags = [[model in members for model in models] for members in map(set, distinct)]
    return np.array(flags, dtype=bool)[codes]


def write_sets(sets: pd.DataFrame, path: PathLike) -> None:
    as_json = {members: json.dumps(members, ensure_ascii=False) for members in set(sets["set"])}
    write_csv(sets.assign(set=[as_json[members] for members in sets["set"]]), path)


def read_sets(path: PathLike) -> pd.DataFrame:
    sets = read_csv(path, text=("best",))
    return sets.assign(set=[tuple(json.loads(members)) for members in sets["set"]])
