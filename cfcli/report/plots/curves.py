"""The curves that a model tabulates for one sample, drawn as the model asks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.abridging import spaced
from cfcli.report.cells import number, plain, split_names
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View
from cfcli.report.result import Record

_MOST_POINTS = 1000  # of one curve; a page could not show more


def plots(view: View) -> Iterator[Plot]:
    """Yield each stored `CurvePlot` whose table some analysis has."""
    for layout in view.exhibit("curve_plots"):
        name, rows = view.first(str(layout["table"]))
        if rows and layout["columns"]:
            # The kind becomes a file's name, and anyone may have edited the result.
            kind = re.sub(r"[^a-z-]", "", str(layout["kind"]))[:20] or "curve"
            yield Plot(kind, label(layout["title"]), partial(_draw, view, layout, name, rows))


def _draw(view: View, layout: Record, analysis: str, rows: list[Record], axes: Axes) -> str:
    rows, names = spaced(rows, _MOST_POINTS), split_names(layout["columns"])
    x, x_label = column(rows, str(layout["x"])), label(layout["x_label"]) or view.age_label
    cycles = column(rows, "cycles")
    if layout["x"] == "at" and np.unique(x).size < np.unique(cycles).size / 2:
        x, x_label = cycles, "Cycles"  # most of the cycles take no time
    curves = [(number(layout, "y_factor") or 1.0) * column(rows, name) for name in names]
    for name, y, colour, line in zip(names, curves, canvas.COLOURS, canvas.LINES, strict=False):
        axes.plot(x, y, line, color=colour, label=label(name))
    if layout["is_log"] or canvas.spans_decades(np.concatenate(curves)):
        canvas.log_axis(axes, "y")
    if layout["is_log"]:
        canvas.log_axis(axes, "x")
    else:
        canvas.few_ticks(axes)
    axes.set(xlabel=x_label, ylabel=label(layout["y_label"]).replace("*m^0.5", "√m"))
    if len(names) > 1:
        canvas.legend(axes)
    return f"{plain(layout['caption'])} From {view.method(analysis)}.".strip()
