"""The keyword arguments that the public functions pass on, for type checkers and editors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal, TypedDict

import pandas as pd

from mpset.errors import suggest
from mpset.files import PathLike
from mpset.library.rows import Row
from mpset.losses import LossFunction
from mpset.tables.options import ReadOptions

Method = Literal["mps", "sharp", "mcs", "aci"]
Missing = Literal["error", "absent", "drop"]
RankingFunction = Callable[[pd.DataFrame], Row]


class TableKeywords(TypedDict, total=False):
    """How a table is read; see docs/tables.md."""

    time: str
    cutoff: str
    horizon: int
    model_column: str
    value: str
    by: str | Sequence[str]
    where: Mapping[str, object] | Sequence[str]
    truth: PathLike | pd.DataFrame
    ignore: str | Sequence[str]
    keep: str | Sequence[str]
    errors: bool
    decimal: str
    date_order: str
    encoding: str
    sheet: str


class BacktestKeywords(TableKeywords, total=False):
    alpha: float
    tau: int
    method: Method
    seed: int
    ranking: str | RankingFunction | None
    loss: str | LossFunction
    window: int | None
    statistic: str
    n_boot: int
    block_length: int | str
    bootstrap: str
    lambda_max: float | None
    c: float | None
    lambda_floor: float | None
    grid_size: int | None
    delay: int
    missing: Missing | None
    ahead: int
    tolerance: float


def reading_options(keywords: Mapping[str, Any], missing: str | None) -> ReadOptions:
    """A misspelt keyword is a TypeError, as it is for any Python function."""
    for name in keywords.keys() - {field.name for field in fields(ReadOptions)}:
        advice = suggest(name, BacktestKeywords.__annotations__)
        raise TypeError(f"unexpected keyword argument {name!r}. {advice}")
    return ReadOptions.among({**keywords, "missing": missing})
