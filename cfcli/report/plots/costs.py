"""The expected cost of a plan, by its number of inspections."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from cfcli.report.cells import plain
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View
from cfcli.report.result import Record

_MOST_PLOTS = 6
# Too few inspections can cost a hundred times the least, which would flatten the bars that matter.
_HIGHEST = 4.0  # times the least cost
_HEADROOM = 1.12
_PARTS = (
    ("inspection_cost", "inspections", canvas.BLUE),
    ("repair_cost", "repairs", canvas.COLOURS[5]),
    ("failure_cost", "failures", canvas.RED),
)


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot for each analysis that has compared costs."""
    for name, rows in list(view.as_given("costs").items())[:_MOST_PLOTS]:
        title = f"Expected cost by the number of inspections, for the plan {label(name)}"
        yield Plot("costs", title, partial(_draw, rows), is_wide=True, height=3.2)


def _draw(rows: list[Record], axes: Axes) -> str:
    """Draw the parts of each cost on top of each other, and return the caption."""
    counts, totals = column(rows, "inspections"), np.zeros(len(rows))
    for name, text, colour in _PARTS:
        part = np.nan_to_num(column(rows, name))
        axes.bar(counts, part, 0.7, bottom=totals, color=colour)[0].set_label(text)
        totals = totals + part
    axes.vlines(counts, column(rows, "lower"), column(rows, "upper"), color="black", linewidth=1)
    top = _HEADROOM * min(totals.max(), _HIGHEST * totals.min() or np.inf) or 1.0
    caption = ["The inspections are equally spaced. Whiskers bound the numerical error."]
    for count, total, row in zip(counts, totals, rows, strict=True):
        if row["cheapest"]:
            axes.plot(count, total + 0.06 * top, "v", color="black", ms=8, label="cheapest")
            every = plain(f" at intervals of {row['interval']:.4g} {row['unit'] or ''}").rstrip()
            which = (
                f"{count:.0f} inspection{'s' * int(count > 1)}{every}" if count else "no inspection"
            )
            caption.insert(0, f"The cheapest plan has {which}, and costs {canvas.rounded(total)}.")
        if total > top:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            text = canvas.rounded(total)
            axes.text(count, 0.97 * top, text, ha="center", va="top", rotation=90, size=8, bbox=box)
    if (totals > top).any():
        caption.append("A bar that is cut off has its total written on it.")
    if doubted := sum(row["status"] != "ok" for row in rows):
        caption.append(f"Costs with a warning: {doubted}.")
    axes.set(ylim=(0, top), xlabel="Number of inspections", ylabel="Expected cost")
    axes.set_xlim(counts.min() - 0.6, counts.max() + 0.6)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(20, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="x", visible=False)
    canvas.legend(axes, "beside")
    return " ".join(caption)
