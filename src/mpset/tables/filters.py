"""The rows that `where` and `horizon` choose."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from mpset.arrays import Flags
from mpset.errors import InputError, suggest
from mpset.tables.layout import Layout
from mpset.tables.reader import Table
from mpset.tables.text import distinct, listing

# With a leading zero, as in "01", it is a code and not a number.
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_SCORED_TYPES = ("quantile", "median", "mean", "point")


@lru_cache(maxsize=4096)
def comparable(text: str) -> str | float:
    """So that 1 equals 1.0, and a date equals its midnight."""
    if _NUMBER.fullmatch(text) and (len(text) < 16 or "." in text):
        return round(float(text), 7)
    return text.removesuffix(" 00:00:00")


def matching(column: pd.Series, wanted: list[str]) -> Flags:
    codes, texts = distinct(column)
    values = set(map(comparable, wanted))
    return np.array([comparable(text) in values for text in texts.tolist()], bool)[codes]


def check_values(column: str, wanted: list[str], found: list[str]) -> None:
    values = set(map(comparable, found))
    for value in wanted:
        if comparable(value) not in values:
            padded = [text for text in found if text.lstrip("0") == value]
            raise InputError(f"no row has {column}={value}. {suggest(value, padded or found)}")


def chosen_rows(table: Table, layout: Layout) -> Flags:
    options = table.options
    filters = options.filters()
    if options.horizon is not None and uses_horizon_column(layout):
        filters[str(layout.horizon)] = [str(options.horizon)]
    chosen = np.ones(len(table.cells), bool)
    for name, wanted in filters.items():
        # A filter may be meant for the file of outcomes, which checks it.
        if options.truth is not None and not table.matches(name):
            continue
        for column in table.find_all(name):
            if not options.remembered:
                check_values(column, wanted, distinct(table.cells[column])[1].tolist())
            chosen &= matching(table.cells[column], wanted)
    if not chosen.any() and not options.remembered:
        conditions = (f"{name}={'|'.join(wanted)}" for name, wanted in filters.items())
        raise InputError(f"no row has all of {listing(conditions)}")
    if layout.model and chosen.any() and (kinds := table.called(("outputtype",))):
        chosen &= _scored_type(table, kinds[0], chosen)
    return chosen


def uses_horizon_column(layout: Layout) -> bool:
    """A long table numbers its own steps; in a wide one, the distance from the cutoff decides."""
    return layout.horizon is not None and (layout.model is not None or layout.cutoff is None)


def _scored_type(table: Table, column: str, chosen: Flags) -> Flags:
    """A hub mixes quantiles with samples and probabilities of classes. One type is scored."""
    found = distinct(table.cells[column][chosen])[1].tolist()
    if (kind := next((kind for kind in _SCORED_TYPES if kind in found), None)) is None:
        raise InputError(
            f"forecasts whose {column} is {listing(found)} cannot be scored; "
            f"choose rows of {listing(_SCORED_TYPES)} with --where"
        )
    if others := [other for other in found if other != kind]:
        table.notes.append(f"took the rows with {column}={kind}, and left out {listing(others)}")
    return matching(table.cells[column], [kind])
