"""The rainflow matrix of a record: how many cycles it has of each range and mean."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm

from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View, at_medians
from cfcli.report.result import Record

# Even half a cycle must stand out from the white of an empty class.
_SHADES = ListedColormap(colormaps["Blues"](np.linspace(0.22, 1, 16)))
_FEWEST_MEANS = 8  # classes across the plot, so that a single one is not drawn as a stripe


def plots(view: View) -> Iterator[Plot]:
    """Yield the matrix of each record whose cycles the model counts."""
    for matrix in view.exhibit("rainflow"):
        title = f"Rainflow matrix of {label(matrix['record'], most=70)}"
        yield Plot("rainflow", title, partial(_draw, matrix), True, 3.4)


def _draw(matrix: Record, axes: Axes) -> str:
    names = ("range_width", "mean_width", "lowest_mean", "means", "largest", "factor")
    height, width, lowest, means, largest, factor = (column([matrix], name)[0] for name in names)
    counts = canvas.numbers(matrix["counts"]).reshape(-1, int(means))
    rows, columns = np.nonzero(counts)
    x, y, filled = lowest + (columns + 0.5) * width, (rows + 0.5) * height, counts[rows, columns]
    scale = LogNorm(0.5, max(filled.max(), 10))
    colours = _SHADES(scale(filled))
    axes.bar(x, height, width, y - height / 2, color=colours, edgecolor="white", linewidth=0.4)
    for across, up, count in zip(x, y, filled, strict=True):
        text = (
            f"{count:g}"
            if count < 1000
            else f"{count:.0f}"
            if count < 1e5
            else f"{count / 1e3:.0f}k"
        )
        ink = "white" if scale(count) > 0.5 else "black"
        axes.text(across, up, text, ha="center", va="center_baseline", size=6.5, color=ink)
    spare = width * max(_FEWEST_MEANS - means, 0) / 2
    quantity, unit = label(matrix["quantity"]), matrix["unit"]
    axes.set(xlim=(lowest - spare, lowest + means * width + spare), ylim=(0, len(counts) * height))
    axes.set(xlabel=label(f"Mean {quantity}", unit), ylabel=label(f"Range of {quantity}", unit))
    ticks = [10.0**power for power in range(int(np.log10(max(filled.max(), 10))) + 1)]
    bar = axes.figure.colorbar(
        ScalarMappable(scale, _SHADES), ax=axes, label="Cycles", ticks=ticks, pad=0.02
    )
    bar.ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: canvas.tick(value)))
    bar.minorticks_off()
    bar.solids.set_rasterized(False)  # type: ignore[union-attr]
    total = counts.sum()
    caption = (
        f"The {total:.10g} cycle{'s' * int(total != 1)} that the model counts in one pass of the "
        f"record. The largest range is {canvas.rounded(largest, 4)} {label(unit)}".rstrip()
        + "."
    )
    if matrix["joined"]:
        caption += " A cycle that spans past and future belongs to the record in which it ends."
    if factor != 1:
        caption += f" The record's {quantity} is multiplied by {canvas.rounded(factor, 4)}."
    return f"{caption} {at_medians(matrix)}" if factor != 1 or matrix["location"] else caption
