"""Users' tables and rows, checked and turned into plain arrays."""

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Name
from mpset.errors import InputError
from mpset.limits import LARGEST_LOSS, check_shape
from mpset.selection.kernels.levels import all_within


class Matrix(NamedTuple):
    """`periods` is None when the rows came without labels."""

    values: Floats
    models: tuple[Name, ...]
    periods: pd.Index | None


def _model_names(labels: list[Any], what: str) -> tuple[Name, ...]:
    names = tuple(
        label if type(label) is str else int(label) if isinstance(label, Integral) else str(label)
        for label in labels
    )
    if len(set(names)) < len(names):
        raise InputError(f"{what}: the model {Counter(names).most_common(1)[0][0]!r} appears twice")
    return names


def _as_floats(cells: Any, what: str, models: tuple[Name, ...], rows: Any = None) -> Floats:
    """A contiguous, writable array: any other kind would compile every kernel again."""
    try:
        if cells.dtype.kind in "mMc":
            raise TypeError
        values = np.ascontiguousarray(cells, dtype=float)
    except (TypeError, ValueError):
        values = (
            pd.DataFrame(cells).astype(str).apply(pd.to_numeric, errors="coerce").to_numpy(float)
        )
    if not (values.flags.writeable and values.flags.c_contiguous):
        values = values.copy()
    if not all_within(values, LARGEST_LOSS):
        row, column = np.argwhere(~(np.abs(values) <= LARGEST_LOSS))[0]
        place = "" if rows is None else f"row {rows[row]}, "
        raise InputError(
            f"{what}: {place}column {models[column]!r} holds {cells[row, column]}, "
            f"not a finite number within ±{LARGEST_LOSS:g}"
        )
    return values


def as_matrix(table: Any, what: str = "losses") -> Matrix:
    """A DataFrame or array with a row for each period and a column for each model."""
    if isinstance(table, Mapping):
        table = pd.DataFrame(table)
    labelled = isinstance(table, pd.DataFrame)
    try:
        shape = np.shape(table)
    except ValueError:
        raise InputError(f"{what}: the rows differ in length") from None
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            f"{what} needs a row for each period and a column for each model, not shape {shape}"
        )
    check_shape(what, *shape)
    models = _model_names(table.columns.tolist(), what) if labelled else tuple(range(shape[1]))
    cells = table.to_numpy() if labelled else np.asarray(table)
    periods = table.index if labelled else None
    values = _as_floats(cells, what, models, range(shape[0]) if periods is None else periods)
    return Matrix(values, models, periods)


def as_row(row: Any, models: tuple[Name, ...], what: str) -> Floats:
    """One period's values in the order of `models`; a Series or dict is matched by name."""
    if type(row) is not np.ndarray:
        if isinstance(row, pd.Series):
            row = _by_name(row.index.tolist(), row.to_numpy(), models, what)
        elif isinstance(row, Mapping):
            row = _by_name(list(row), list(row.values()), models, what)
        try:
            row = np.asarray(row)
        except ValueError:
            raise InputError(f"{what} must hold one number for each model") from None
    if row.shape != (len(models),):
        raise InputError(f"{what} needs {len(models)} values, one a model, not shape {row.shape}")
    return _as_floats(row[None], what, models)[0]


def _by_name(labels: list[Any], values: Any, models: tuple[Name, ...], what: str) -> Any:
    if tuple(labels) == models:
        return values
    given = dict(zip(_model_names(labels, what), values, strict=True))
    missing = [model for model in models if model not in given]
    unknown = sorted(given.keys() - set(models), key=str)
    if missing or unknown:
        raise InputError(f"{what}: the models do not match (missing {missing}, unknown {unknown})")
    return [given[model] for model in models]
