"""One experiment at a glance: its losses, and which models were in the set when."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from mpset.library.sets_table import membership
from mpset.reporting.style import (
    BLUE,
    PAGE_WIDTH,
    SELECTORS,
    legend_above,
    mark_target,
    styled,
    time_values,
)

_MOST_NAMES = 40
_LONGEST_NAME = 32
_MOST_COLUMNS = 5000
_MEMBERS = LinearSegmentedColormap.from_list("members", ["white", BLUE])


def _strip_height(models: int) -> float:
    return 0.55 + 0.115 * min(models, _MOST_NAMES)


def _strip(
    axes: Axes,
    cells: np.ndarray,
    periods: pd.Series | pd.Index,
    models: list,
    colours: str | Colormap,
    top: float,
) -> AxesImage:
    """A row for each model. Periods are spread evenly between the first and the last."""
    t = time_values(periods)
    if t.dtype.kind == "M":
        t = date2num(t)
        axes.xaxis_date()
    half = (t[-1] - t[0]) / (len(t) - 1) / 2 if len(t) > 1 else 0.5
    shown = cells[:: -(-len(cells) // _MOST_COLUMNS)].T.astype(float)
    extent = t[0] - half, t[-1] + half, len(models) - 0.5, -0.5
    image = axes.imshow(
        shown, colours, aspect="auto", extent=extent, vmin=0, vmax=top, interpolation="nearest"
    )
    rows = range(0, len(models), -(-len(models) // _MOST_NAMES))
    names = [str(models[row]) for row in rows]
    short = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
    axes.set_yticks(rows, short, fontsize=7)
    return image


@styled
def members(panels: list[tuple[str, pd.DataFrame, list]]) -> Figure:
    """Each panel is a title, a sets table and its models."""
    figure = Figure((PAGE_WIDTH, 0.3 + sum(_strip_height(len(models)) for *_, models in panels)))
    grid = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (title, sets, models) in zip(grid, panels, strict=True):
        _strip(axes, membership(sets, models), sets["t"], models, _MEMBERS, 1)
        axes.set_title(f"{title}: models in the set (blue)")
    grid[-1].set_xlabel("Period")
    return figure


@styled
def overview(
    title: str,
    losses: pd.DataFrame,
    sets: dict[str, pd.DataFrame],
    curves: dict[str, pd.DataFrame],
    alpha: float,
) -> Figure:
    models = list(losses)
    losses = losses.set_axis(time_values(losses.index))
    heights = [_strip_height(len(models))] * (1 + len(sets)) + [1.4, 1.4]
    figure = Figure((PAGE_WIDTH, 0.6 + sum(heights)))
    matrix, *strips, miscoverage, size = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    ranks = losses.rank(axis=1, method="min").to_numpy()
    image = _strip(matrix, ranks, losses.index, models, "cividis", len(models))
    image.set_clim(1, max(2, len(models)))
    figure.colorbar(
        image, ax=matrix, label="Rank (1 = best)", pad=0.01, ticks=MaxNLocator(4, integer=True)
    )
    matrix.set_title(f"{title}: losses")
    for axes, (name, table) in zip(strips, sets.items(), strict=True):
        t = losses.index[-len(table) :]
        _strip(axes, membership(table, models), t, models, _MEMBERS, 1)
        axes.set_title(f"{SELECTORS[name]['label']}: models in the set (blue)")
        miscoverage.plot(t, curves[name]["miscoverage"], **SELECTORS[name])
        size.plot(t, curves[name]["size"], **SELECTORS[name])
    mark_target(miscoverage, alpha)
    miscoverage.set(ylabel="Miscoverage")
    size.set(xlabel="Period", ylabel="Mean size", xlim=image.get_extent()[:2], ylim=(0, None))
    legend_above(figure, miscoverage, columns=5)
    return figure
