"""Cracks, damage and other outputs as they age; and the histograms of outputs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cfcli.core.tables import OutputRole
from cfcli.report.abridging import spaced
from cfcli.report.cells import number
from cfcli.report.plots import canvas, evidence
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View, at_words, grouped
from cfcli.report.result import Record, prominence, role_of

_MOST_PATHS = 12
_MOST_MARKS = 20
_MOST_HISTOGRAMS = 4
# A wide prior would flatten the updated band. So it may add only this share of the axis, each way.
_ROOM_FOR_PRIOR = 0.5


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot of each output against age."""
    for (output,), rows in grouped(view.exhibit("courses"), "output").items():
        if any(number(row, "q05") or number(row, "median_inputs") for row in rows):
            draw = partial(_band, view, output, rows)
            yield Plot(
                "course", f"How {label(output)} changes with age", draw, is_wide=True, height=3.4
            )


def histograms(view: View) -> Iterator[Plot]:
    """Yield histograms of the lives first, and of each other output at its oldest age."""
    latest: dict[str, tuple[str, list[Record]]] = {}
    for name, records in view.tables("histogram").items():
        ages = grouped(records, "output", "at")
        own = {output: rows for (output, _), rows in sorted(ages.items(), key=_age)}
        latest |= {output: (name, rows) for output, rows in own.items() if output not in latest}
    analyses = view.result["analyses"]
    order = sorted(latest, key=lambda output: prominence(analyses[latest[output][0]], output))
    for output in order[:_MOST_HISTOGRAMS]:
        name, rows = latest[output]
        title = f"Distribution of {label(output)}{at_words(rows[0])}"
        yield Plot("histogram", title, partial(_histogram, view, name, rows), height=2.6)


def _age(entry: tuple[tuple[object, ...], list[Record]]) -> float:
    return number(entry[1][0], "at") or 0.0


def _of_some(statistics: Record) -> bool:
    """Whether they describe only the parts that are left."""
    return (number(statistics, "left_out") or 0.0) > 0.005


def _band(view: View, output: str, rows: list[Record], axes: Axes) -> str:
    ages, caption = column(rows, "at"), ["An illustration, with no error bounds."]
    ceiling = None  # the height at which an open band is cut off
    if "q50" in rows[0]:
        low, median, high = (column(rows, name) for name in ("q05", "q50", "q95"))
        if np.isnan(high).any():
            caption.append("A curve ends where the part is gone; the band is then open above.")
        top = np.nanmax([column(rows, key) for key in rows[0] if key.startswith(("q", "path_"))])
        ceiling = float(top) if np.isnan(high).any() else None
        high = np.where(np.isnan(high), top, high)
        axes.fill_between(
            ages, low, high, color=canvas.BLUE, alpha=0.18, linewidth=0, label="5% to 95%"
        )
        axes.plot(ages, median, color=canvas.BLUE, linewidth=2, zorder=3, label="median")
        caption[0] = "The band is an illustration from 100 samples, with no error bounds."
    else:
        text = "at median inputs"
        axes.plot(ages, column(rows, "median_inputs"), color=canvas.BLUE, zorder=3, label=text)
    paths = [(ages, column(rows, key)) for key in rows[0] if key.startswith("path_")]
    text = "single samples"
    simulator, simulated = view.first("paths")
    if simulated and role_of(view.result["analyses"][simulator], output) is OutputRole.DAMAGE:
        walks = list(grouped(simulated, "path").values())[:_MOST_PATHS]
        paths = [(column(path, "at"), column(path, "damage")) for path in walks]
        text = "simulated paths"
    for x, y in paths:
        axes.plot(x, y, color=canvas.GREY, linewidth=0.6, alpha=0.8, label=text)
    for name, records in view.tables("statistics").items():
        own = [r for r in records if r["output"] == output and r["at"] and not _of_some(r)]
        if own := spaced([r for r in own if (number(r, "at") or 0) <= ages[-1]], _MOST_MARKS):
            x, text = column(own, "at"), f"5%, median and 95%\nof {view.method(name)}"
            axes.vlines(x, column(own, "q05"), column(own, "q95"), color=canvas.RED, zorder=4)
            axes.plot(x, column(own, "q50"), "o", color=canvas.RED, zorder=4, label=text)
            break
    seen = [row for row in evidence.readings(view) if row["output"] == output]
    evidence.mark_results(axes, column(seen, "at"), seen)
    if "prior_q50" in rows[0]:
        _prior_band(axes, rows, ceiling)
        caption[0] = (
            f"The blue band is given all the inspections, and the grey one is without them. Each "
            f"is an illustration from {rows[0]['samples']} samples, with no error bounds."
        )
    elif evidence.readings(view):
        caption.append("The inputs are those given the inspections.")
    if any(number(row, "measured") is not None for row in seen):
        caption.append("Readings have errors of their own, so they may lie outside the band.")
    caption += evidence.foot_remarks(seen)
    if evidence.has_maintenance(view):
        caption.append("Maintenance is not in the band: no part is removed.")
    axes.set(xlabel=view.age_label, ylabel=label(output, rows[0]["unit"]))
    canvas.legend(axes, "beside")
    return " ".join(caption)


def _prior_band(axes: Axes, rows: list[Record], ceiling: float | None) -> None:
    """Draw the band without the inspections behind all that has been drawn."""
    ages, (bottom, top) = column(rows, "at"), axes.get_ylim()
    low, median, high = (column(rows, f"prior_{name}") for name in ("q05", "q50", "q95"))
    room, known = _ROOM_FOR_PRIOR * (top - bottom), np.concatenate([low, median, high])
    bottom = max(np.nanmin([bottom, *known]), bottom - room)
    top = min(np.nanmax([top, *known]), top + room)
    # An open band reaches the top of the plot, unless that would cut off a reading.
    if ceiling is not None and axes.dataLim.y1 <= ceiling:
        top = ceiling
    look: dict[str, Any] = {"color": evidence.FAINT, "zorder": 0.8}
    high, text = np.where(np.isnan(high), top, high), "5% to 95%\nwithout inspections"
    axes.fill_between(ages, low, high, alpha=0.22, linewidth=0, label=text, **look)
    axes.plot(ages, median, "--", label="median\nwithout inspections", **look)
    axes.set_ylim(bottom, top)


def _histogram(view: View, name: str, rows: list[Record], axes: Axes) -> str:
    edges = np.append(column(rows, "lower"), column(rows[-1:], "upper"))
    unit, role = rows[0]["unit"], role_of(view.result["analyses"][name], rows[0]["output"])
    if role.is_life and (factor := view.age(1.0, unit)):
        edges, unit = edges * factor, view.age_unit
    shares, widths = column(rows, "share"), np.diff(edges)
    axes.stairs(100 * shares, edges, fill=True, color=canvas.BLUE, alpha=0.75)
    if widths[-1] > 1.5 * widths[0]:
        canvas.log_axis(axes, "x")
    else:
        canvas.few_ticks(axes)
    axes.set(xlabel=label(rows[0]["output"], unit), ylabel="Share in the bin [%]")
    caption = f"From {view.method(name)}. The bins hold {100 * shares.sum():.3g}% of the values."
    for row in view.tables("statistics").get(name, []):
        if (row["output"], row["at"]) == (rows[0]["output"], rows[0]["at"]) and _of_some(row):
            caption += f" Left out are the {row['left_out']:.1%} of parts that are gone by then."
    return caption
