"""The paper's Figures 1, 3, 4 and 5."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from mpset.reporting.style import (
    BLUE,
    PAGE_WIDTH,
    SELECTORS,
    legend_above,
    mark_target,
    styled,
    time_values,
)

Curves = dict[str, pd.DataFrame]

_BROWN = "#8a5a00"
# MPS is dark and MCS light or broken, so that they stay apart in grey.
_QUALITY: dict[str, dict[str, Any]] = {
    "mps": {"label": "MPS-W (quality sets)", "color": "black", "linewidth": 0.7},
    "mcs": {"label": "MCS-W", "color": _BROWN, "linewidth": 0.7, "linestyle": (0, (1, 1))},
}
# Opaque, since two translucent bands merge where they overlap.
_BANDS: dict[str, dict[str, Any]] = {
    "mps": {"label": "Losses in the MPS", "facecolor": "#6baed6", "linewidth": 0},
    "mcs": {
        "label": "Losses in the MCS",
        "facecolor": "#fdecc8",
        "edgecolor": _BROWN,
        "linewidth": 0.4,
    },
}


@styled
def selectors(title: str, curves: Curves, alpha: float) -> Figure:
    figure = Figure((5.2, 3))
    axes = figure.subplots()
    for name in ("aic", "bic", "cv", "mcs", "mps"):
        if name in curves:
            axes.plot(
                time_values(curves[name].index), curves[name]["miscoverage"], **SELECTORS[name]
            )
    mark_target(axes, alpha)
    axes.set(
        title=title, xlabel="Time t", ylabel="Miscoverage, last 100 periods", ylim=(-0.03, 1.03)
    )
    legend_above(figure, axes)
    return figure


def _mps_against_mcs(panels: list[Axes], curves: Curves, alpha: float) -> None:
    miscoverage, size, loss = panels
    t = time_values(curves["mps"].index)
    for name in ("mcs", "mps"):
        curve, style = curves[name], SELECTORS[name]
        miscoverage.plot(t, curve["miscoverage"], **style, linewidth=1.4)
        size.plot(t, curve["size"], **style, linewidth=1.4, zorder=3)
        size.plot(t, curve["quality_size"], **_QUALITY[name], drawstyle="steps-mid")
        loss.fill_between(t, curve["loss_low"], curve["loss_high"], **_BANDS[name])
    # Drawn last, so that the MCS's range still shows where it is the narrower one.
    loss.plot(t, curves["mcs"][["loss_low", "loss_high"]], color=_BROWN, linewidth=0.4)
    loss.plot(t, curves["mps"]["quality_loss"], **_QUALITY["mps"])
    mark_target(miscoverage, alpha)
    miscoverage.set_ylim(-0.02, max(0.44, miscoverage.get_ylim()[1]))
    miscoverage.yaxis.set_major_locator(MultipleLocator(0.2))
    size.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    loss.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    for axes, measure in zip(panels, ("Miscoverage", "Set size", "Loss"), strict=True):
        axes.set_ylabel(measure)
        axes.sharex(miscoverage)
    if t.dtype.kind != "M":
        # From the last warm-up period, which is often a round number and so gets a tick.
        loss.set_xlim(t[0] - 1, t[-1])
        loss.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _favoured(axes: Axes, curve: pd.DataFrame) -> None:
    rows, models = pd.factorize(curve["favoured"])
    t = time_values(curve.index)
    for row, model in enumerate(models):
        axes.fill_between(t, row - 0.42, row + 0.42, rows == row, color="#b5d4ea", linewidth=0.5)
        first = (rows == row).argmax()
        side = "left" if first < 0.85 * len(t) else "right"
        axes.text(t[first], row, f" {model} ", fontsize=7, ha=side, va="center")
    axes.set_yticks([])
    axes.set_xlim(t[0], t[-1])
    axes.set_ylim(max(1, len(models)) - 0.5, -0.5)
    axes.set_title("The model in the quality set, when it has only one", fontsize=8, pad=3)


@styled
def comparison(rows: list[tuple[str, Curves]], alpha: float, favoured: bool) -> Figure:
    heights = []
    for _, curves in rows:
        lines = max(1, curves["mps"]["favoured"].nunique())
        heights += [1.5, 0.14 * lines] if favoured else [1.35]
    figure = Figure((PAGE_WIDTH, 0.7 + sum(heights) + 0.5 * len(heights)))
    grid = figure.add_gridspec(len(heights), 3, height_ratios=heights)
    sizes = []
    for number, (title, curves) in enumerate(rows):
        line = number * (1 + favoured)
        panels = [figure.add_subplot(grid[line, column]) for column in range(3)]
        _mps_against_mcs(panels, curves, alpha)
        panels[0].set_title(title, fontweight="bold")
        sizes.append(panels[1])
        if favoured:
            _favoured(figure.add_subplot(grid[line + 1, :]), curves["mps"])
    top = max(axes.get_ylim()[1] for axes in sizes)
    for axes in sizes:
        axes.set_ylim(0, top)
    for axes in figure.axes[-1 if favoured else -3 :]:
        axes.set_xlabel("Time t")
    figure.align_ylabels()
    legend_above(figure, *panels, columns=4)
    return figure


@styled
def series(panels: list[tuple[str, pd.DataFrame, int]]) -> Figure:
    figure = Figure((PAGE_WIDTH, 2.5))
    grid = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, levels, n) in zip(grid, panels, strict=True):
        dates = time_values(levels["date"] if levels["date"].notna().all() else levels.index)
        axes.plot(dates, levels["y"], color=BLUE, linewidth=0.7)
        end = dates[levels.index.get_loc(n)]
        axes.axvline(end, color="black", linestyle="--", linewidth=0.8)
        axes.text(
            end, 1.01, f"n = {n}", ha="center", va="bottom", transform=axes.get_xaxis_transform()
        )
        axes.set(xlabel="Date", ylabel=title)
    return figure
