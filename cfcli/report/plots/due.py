"""The ages at which the locations of a part reach a target probability, the soonest first."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.cells import number
from cfcli.report.plots import canvas, lives
from cfcli.report.plots.canvas import Plot, label
from cfcli.report.plots.view import View, grouped
from cfcli.report.result import Record

_MOST_BARS = 20
_MOST_TARGETS = 2


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot for each of the lowest target probabilities."""
    name, records = view.first("due")
    for (target,), rows in sorted(grouped(records, "target_pf").items())[:_MOST_TARGETS]:
        if any(number(row, "life") for row in rows):
            title = f"When each location reaches a probability of {canvas.tick(target)}"
            height = canvas.height_of(min(len(rows), _MOST_BARS)) + 0.2
            yield Plot("due", title, partial(_draw, view, name, rows), True, height)


def _draw(view: View, analysis: str, ranked: list[Record], axes: Axes) -> str:
    rows = ranked[:_MOST_BARS]
    places = canvas.rows_named(axes, [row["location"] for row in rows], 40)
    asked = (number(row, "at") or 0.0 for row in view.tables("probability").get(analysis, []))
    if oldest := max(asked, default=0.0):
        text = label(f"the oldest age asked: {canvas.rounded(oldest, 6)} {view.age_unit}".strip())
        axes.axvline(oldest, color=canvas.RED, linestyle=(0, (6, 3)), linewidth=1, label=text)
    ages = lives.draw_in_rows(view, analysis, rows, axes)
    axes.barh(places, np.nan_to_num(ages), 0.65, color=canvas.COLOURS[5], zorder=0.9)
    axes.set_xlim(left=0)
    top = f" The first {len(rows)} of {len(ranked)}." * (len(rows) < len(ranked))
    return f"From {view.method(analysis)}.{top} {lives.remarks(rows)}"
