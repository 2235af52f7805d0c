"""Figure 6: mean set size against miscoverage, over several targets."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mpset.reporting.style import PAGE_WIDTH, SELECTORS, legend_above, styled

_MARKERS = {"mps": "o", "mcs": "s", "aci": "^", "sharp": "D", "sharp_losses": "v", "coin": "x"}


@styled
def frontier(table: pd.DataFrame, titles: dict[str, str]) -> Figure:
    columns = min(3, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = Figure((PAGE_WIDTH, 0.6 + 2.3 * rows))
    for position, (experiment, title) in enumerate(titles.items(), 1):
        axes = figure.add_subplot(rows, columns, position)
        for name, points in table[table["experiment"] == experiment].groupby(
            "selector", sort=False
        ):
            points = points.sort_values("target")
            style: dict[str, Any] = SELECTORS[str(name)] | {
                "marker": _MARKERS.get(str(name), "+"),
                "markersize": 3,
            }
            if name == "sharp":
                style["label"] = "Sharp, with forecasts"
            axes.plot(points["miscoverage"], points["mean_size"], **style)
        axes.set(title=title, xlabel="Measured miscoverage", ylabel="Mean set size", ylim=(0, None))
    legend_above(figure, *figure.axes, columns=4)
    return figure
