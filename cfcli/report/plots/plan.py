"""The dates of an inspection plan, along the ages that it covers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.abridging import spaced
from cfcli.report.cells import failure_by, number, shortened
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View
from cfcli.report.result import Record

_MOST_PLANS = 6
_MOST_NAMED = 16  # rows; a longer plan names only some of its inspections


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot of each plan, in the unit of age of its own analysis."""
    dates = view.as_given("plan")
    for name, (span, *_) in list(view.as_given("plan_span").items())[:_MOST_PLANS]:
        if span["status"] != "failed":
            rows = dates.get(name, [])
            height = canvas.height_of(min(len(rows) + 1, _MOST_NAMED)) + 0.3
            title = f"When to inspect, by the plan {label(name)}"
            yield Plot("plan", title, partial(_draw, span, rows), True, height)


def _draw(span: Record, rows: list[Record], axes: Axes) -> str:
    """Draw one row for each stretch of service and the inspection that ends it."""
    (start,), (until,) = column([span], "start"), column([span], "until")
    at, lower, upper = (column(rows, name) for name in ("at", "lower", "upper"))
    # A plan with a warning may have stopped early, and its last stretch must not look safe.
    is_whole, unit = span["status"] == "ok", shortened(span["unit"] or "", 16)
    names = [f"inspection {row['inspection']}" for row in rows]
    names.append("to the end" if rows or not is_whole else "no inspection")
    places, edges = canvas.rows_named(axes, names), np.array([start, *at, until])
    bars = axes.barh(
        places, np.diff(edges), 0.5, left=edges[:-1], color=canvas.COLOURS[5], alpha=0.6
    )
    if not is_whole:
        bars[-1].set(facecolor="none", edgecolor=canvas.RED, hatch="///", label="in doubt")
    if rows or is_whole:
        bars[0].set_label("in service")
    size = 6 if len(names) <= _MOST_NAMED else 3
    for text, face, is_ok in (("due", "black", True), ("due, with a warning", "white", False)):
        if chosen := [i for i, row in enumerate(rows) if (row["status"] == "ok") is is_ok]:
            axes.plot(
                at[chosen], chosen, "D", color="black", mfc=face, ms=size, zorder=3, label=text
            )
    for place in np.flatnonzero(upper > lower):
        axes.plot([lower[place], upper[place]], [place] * 2, "|-", color="black", ms=2 * size, lw=1)
    named = spaced(range(len(names)), _MOST_NAMED)
    axes.set_yticks(named, [names[i] for i in named])
    for i in named:
        ends = [lower[i], upper[i]] if i < len(rows) and upper[i] > lower[i] else [edges[i + 1]]
        text = " to ".join(canvas.tick(float(f"{end:.5g}")) for end in ends) + f" {unit}".rstrip()
        axes.text(1.02, i, text, transform=axes.get_yaxis_transform(), va="center")
    axes.set(xlim=(start, until), xlabel=label("Age", unit))
    canvas.legend(axes, "below")
    return _caption(span, rows)


def _caption(span: Record, rows: list[Record]) -> str:
    """Return what the plan achieves, and how far it can be trusted."""
    target, is_whole = number(span, "target_pf"), span["status"] == "ok"
    failure = failure_by(span["limit_state"])
    if target is None:
        text = "The cheapest of the plans with equal intervals."
    elif rows:
        text = (
            f"Each date is the latest that keeps the probability of {failure} "
            f"since the date before at {canvas.tick(target)}. Whiskers bound the numerical error, "
            "and may be smaller than the marks. Their ends are on the right: inspect by the first."
        )
    elif is_whole:
        text = f"The probability of {failure} stays below {canvas.tick(target)} with no inspection."
    else:
        text = "No date was found."
    return text + " The plan has a warning, and may stop short: read its notes." * (not is_whole)
