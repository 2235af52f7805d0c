"""The paper's Figures 1, 3, 4 and 5."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mpset.reporting.style import (
    BLUE,
    GREEN,
    PAGE_WIDTH,
    PINK,
    SELECTORS,
    legend_above,
    mark_target,
    styled,
    time_values,
)

Curves = dict[str, pd.DataFrame]

_QUALITY: dict[str, dict[str, Any]] = {
    "mps": {"label": "MPS-W (quality sets)", "color": GREEN},
    "mcs": {"label": "MCS-W", "color": PINK},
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
        miscoverage.plot(t, curve["miscoverage"], **style)
        size.plot(t, curve["size"], **style, zorder=3)
        size.plot(t, curve["quality_size"], **_QUALITY[name], linewidth=0.7, drawstyle="steps-mid")
        band = t, curve["loss_low"], curve["loss_high"]
        loss.fill_between(*band, color=style["color"], alpha=0.2, linewidth=0)
        for edge in band[1:]:
            loss.plot(t, edge, **style, linewidth=0.6)
    loss.plot(t, curves["mps"]["quality_loss"], **_QUALITY["mps"])
    mark_target(miscoverage, alpha)
    miscoverage.set(ylabel="Miscoverage", ylim=(-0.02, max(0.5, miscoverage.get_ylim()[1])))
    size.set(ylabel="Set size", ylim=(0, None))
    size.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    loss.set(ylabel="Loss")


def _favoured(axes: Axes, curve: pd.DataFrame) -> None:
    rows, models = pd.factorize(curve["favoured"])
    axes.scatter(time_values(curve.index)[rows >= 0], rows[rows >= 0], 30, GREEN, marker="|")
    axes.set_yticks(range(len(models)), models, fontsize=7)
    axes.set(xlabel="Time t", ylabel="Quality set of one", ylim=(max(1, len(models)) - 0.5, -0.5))
    axes.grid(axis="y", linewidth=0.3)


@styled
def comparison(rows: list[tuple[str, Curves]], alpha: float, favoured: bool) -> Figure:
    figure = Figure((PAGE_WIDTH, 0.4 + (3.3 if favoured else 1.85) * len(rows)))
    for block, (title, curves) in zip(
        figure.subfigures(len(rows), squeeze=False).flat, rows, strict=True
    ):
        upper, *lower = block.subfigures(1 + favoured, squeeze=False).flat
        panels = list(upper.subplots(1, 3, sharex=True))
        _mps_against_mcs(panels, curves, alpha)
        panels[0].set_title(title, fontweight="bold")
        for strip in lower:
            _favoured(strip.subplots(), curves["mps"])
        for axes in panels:
            axes.set_xlabel("Time t")
    legend_above(figure, *panels)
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
