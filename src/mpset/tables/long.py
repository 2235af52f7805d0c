"""A table with a row for each model, as a panel."""

import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from mpset.arrays import Floats, Integers
from mpset.errors import InputError
from mpset.limits import check_shape
from mpset.tables import names
from mpset.tables.header import column_name
from mpset.tables.layout import Layout
from mpset.tables.numbers import parse_numbers
from mpset.tables.panel import Panel
from mpset.tables.reader import Table
from mpset.tables.repeats import refuse_mixed_tasks, refuse_repeats
from mpset.tables.text import RowError, distinct, first_rows, joint_codes, listing
from mpset.tables.timeline import require_labels


def _levels(table: Table, column: str | None) -> tuple[Integers, Floats]:
    """Each row's position among the quantile levels, and those levels; NaN for a point forecast."""
    if column is None:
        return np.zeros(len(table.cells), np.int64), np.array([np.nan])
    codes, texts = distinct(table.cells[column])
    texts.index = table.cells.index[first_rows(codes)]
    # Rounded, since 0.15 is often written as 0.15000000000000002.
    levels = parse_numbers([texts], None, None)[0][:, 0].round(7)
    if (outside := (levels < 0) | (levels > 1)).any():
        raise InputError(
            f"row {texts.index[outside][0]}, column {column!r}: a quantile level lies from 0 to 1, "
            f"not at {levels[outside][0]:g}"
        )
    levels, merged = np.unique(levels, return_inverse=True)
    return merged[codes], levels


def _outcomes(table: Table, column: str, values: Floats, place: Integers) -> Floats:
    """One outcome for each place; the rows of its models must agree."""
    outcomes, known = np.full(place.max() + 1, np.nan), ~np.isnan(values)
    outcomes[place[known][::-1]] = values[known][::-1]
    if (differs := known & ~np.isclose(values, outcomes[place], 1e-6, 0)).any():
        raise RowError(
            table.cells.index[differs],
            lambda row: (
                f"row {row}, column {column!r}: another row has a different outcome for "
                "the same period; if they are different series, name the column with --by"
            ),
        )
    return outcomes


def _common_levels(table: Table, panel: Panel, levels: Floats) -> Panel:
    """Scores at different levels cannot be compared, so all are scored at the commonest levels."""
    given = ~np.isnan(panel.values)
    made = given.any(axis=2)
    if (wanted := table.options.recall("quantiles")) is None:
        packed, counts = np.unique(np.packbits(given[made], axis=1), axis=0, return_counts=True)
        patterns = np.unpackbits(packed, axis=1, count=len(levels)).astype(bool)
        wanted = levels[patterns[np.lexsort((patterns.sum(axis=1), -counts))[0]]].tolist()
    used = np.isin(levels, wanted)
    whole = given[:, :, used].all(axis=2) & (used.sum() == len(wanted))
    models = np.array(panel.models)
    if (lacking := made & ~whole).any():
        table.notes.append(
            f"forecasts without all {len(wanted)} usual quantile levels count as missing: "
            f"{lacking.sum():,}, by {listing(models[lacking.any(axis=0)])}; "
            "choose levels that all models have with --where"
        )
    if (extra := whole & given[:, :, ~used].any(axis=2)).any():
        table.notes.append(
            f"all models are scored at the same {len(wanted)} quantile levels, so the further "
            f"levels of {listing(models[extra.any(axis=0)])} are left out"
        )
    values = np.full((*whole.shape, len(wanted)), np.nan)
    if whole.any():
        values[whole] = panel.values[whole][:, used]
    return replace(panel, values=values, quantiles=tuple(wanted)).take(whole.any(axis=1))


def _models(table: Table, column: str | None) -> tuple[Integers, pd.Index]:
    """Each row's model, and the models' names, which are tidied as a wide table's are."""
    codes, texts = distinct(table.cells[column])
    merged, models = pd.factorize(pd.Index([column_name(text) for text in texts]))
    spellings: dict[str, str] = {}
    for name in models:
        plain = unicodedata.normalize("NFKC", name).casefold().strip(".")
        if (first := spellings.setdefault(plain, name)) != name:
            table.notes.append(f"{first!r} and {name!r} are taken as two different models")
    return merged[codes], models


def _note_roles(table: Table, layout: Layout) -> None:
    roles = {
        "models": layout.model,
        "periods": layout.time,
        "cutoffs": layout.cutoff,
        "forecasts" if layout.holds_forecasts else "losses": layout.values[0],
        "outcomes": layout.actual,
    }
    found = ", ".join(f"{role} in {name!r}" for role, name in roles.items() if name)
    table.notes.append(f"read as a long table, with {found}")
    table.notes += [f"not used: {name} ({reason})" for name, reason in layout.left_out.items()]


def long_panel(
    table: Table, layout: Layout, places: Panel, blank_time: np.ndarray
) -> tuple[Panel, str | None]:
    """`places` has each row's series and times. Also returns the decimal mark."""
    outcomes = [] if layout.actual is None else [layout.actual]
    matrix, decimal = table.matrix([*layout.values, *outcomes])
    filled = ~np.isnan(matrix[:, 0])
    if layout.quantile:
        level, levels = _levels(table, layout.quantile)
        # Some hubs list a point forecast, with no level, among the quantiles.
        if (has_level := filled & ~np.isnan(levels[level])).any():
            filled = has_level
    table, places, matrix = table.rows(filled), places.take(filled), matrix[filled]
    if not len(places):
        return places, decimal
    require_labels(table.cells[layout.time], blank_time[filled])
    model, models = _models(table, layout.model)
    require_labels(table.cells[layout.model], models.isin(["", "NA"])[model])
    if not table.options.remembered:
        _note_roles(table, layout)
    level, levels = _levels(table, layout.quantile)
    roles = [*layout.by, layout.time, layout.cutoff, layout.model, layout.quantile, layout.actual]
    others = table.named(*roles, *layout.values)
    tasks = [name for name in others if names.folded(name) in names.TASK or name == layout.horizon]
    refuse_mixed_tasks(table, places.series, tasks)
    # Teams may forecast one week at one horizon on different days. The earliest is the cutoff.
    cutoffs = () if layout.horizon else (places.cutoff, places.has_cutoff)
    place = joint_codes(places.series, places.time, *cutoffs)
    refuse_repeats(table, joint_codes(place, model, level), str(layout.time), others)
    panel = places.take(first_rows(place))
    if layout.horizon and places.has_cutoff.any():
        earliest = (
            pd.Series(places.cutoff[places.has_cutoff]).groupby(place[places.has_cutoff]).min()
        )
        cutoff, has_cutoff = np.zeros_like(panel.cutoff), np.zeros(len(panel), bool)
        cutoff[earliest.index], has_cutoff[earliest.index] = earliest, True
        panel = replace(panel, cutoff=cutoff, has_cutoff=has_cutoff)
    check_shape("the table", len(panel), len(models))
    check_shape("the table, with a row for each level,", len(panel) * len(levels), len(models))
    values = np.full((len(panel), len(models), len(levels)), np.nan)
    values[place, model, level] = matrix[:, 0]
    actual = _outcomes(table, outcomes[0], matrix[:, 1], place) if outcomes else None
    panel = replace(panel, models=tuple(models.tolist()), values=values, actual=actual)
    if len(levels) == 1 and not table.options.recall("quantiles"):
        return replace(panel, values=values[:, :, 0]), decimal
    if not layout.holds_forecasts:
        raise InputError(
            f"each quantile level has its own loss; choose one with --where {layout.quantile}=0.5, "
            f"or make a series of each with --by {layout.quantile}"
        )
    return _common_levels(table, panel, levels), decimal
