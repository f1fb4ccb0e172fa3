"""The marks by which several plots show inspections: when they were, and what they saw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.inputs.errors import listed
from cfcli.report.cells import cell
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import column
from cfcli.report.plots.view import View
from cfcli.report.result import Record

FAINT = "#9a9a9a"  # for all that is without the inspections
MANY_READINGS = 30  # More than these need small marks, or they would hide each other.
_MOST_LINES = 12  # More ages than these would hatch the whole plot, so they get short ticks.
_TICK = 0.025  # of the plot's height
_FOOT = 0.035  # of the plot's height; a result without a size is marked there
_MOST_LISTED = 5  # ages in a caption


def readings(view: View) -> list[Record]:
    """Return the case's inspections in the order of their ages, without the part's survival."""
    return [row for row in view.first("readings")[1] if row["result"] != "intact"]


def has_maintenance(view: View) -> bool:
    """Return whether any analysis counts on inspections that are still to come."""
    return bool(view.whole("maintenance") or view.whole("plan_span"))


def is_contradicted(reading: Record) -> bool:
    """Return whether the model makes this result so unlikely that it has a warning."""
    return reading.get("status") == "warning"


def _ages(records: Sequence[Record]) -> Array:
    """Return the distinct ages of some records, rising."""
    ages = column(records, "at")
    return np.unique(ages[np.isfinite(ages)])


def mark_ages(axes: Axes, view: View, oldest: float, *, is_log: bool) -> None:
    """Mark the past inspections on an axis of age, and those planned before the oldest age."""
    past, planned = _ages(readings(view)), _ages(view.exhibit("maintenance_dates"))
    for text, ages, colour, line in (
        ("past inspection", past, "#444444", ":"),
        ("planned inspection", planned[planned < oldest], canvas.GREEN, "--"),
    ):
        shown = ages[ages > 0] if is_log else ages
        height, style = (1.0, line) if shown.size <= _MOST_LINES else (_TICK, "-")
        for age in shown:
            axes.axvline(age, 0, height, color=colour, linestyle=style, linewidth=0.8, label=text)


def ages_remark(view: View) -> str:
    """Return the ages of the past inspections, for the caption of a plot with no axis of age."""
    ages = [cell({"at": age, "at_unit": view.age_unit}, "at") for age in _ages(readings(view))]
    if len(ages) > _MOST_LISTED:
        return f" The part was inspected at {len(ages)} ages, from {ages[0]} to {ages[-1]}."
    return f" The part was inspected at {listed(ages, 'and')}." if ages else ""


def foot_remarks(rows: Sequence[Record]) -> list[str]:
    """Return a sentence on the marks of finds and no-finds, if there are any."""
    has_any = any(row["result"] in ("found", "not found") for row in rows)
    return ["A square at the foot marks only an age, not a size."] * has_any


def mark_results(axes: Axes, x: Array, rows: Sequence[Record]) -> None:
    """Mark what each inspection saw at its place x, and ring those that the model contradicts."""
    if not rows:
        return
    size = 5.0 if len(rows) <= MANY_READINGS else 2.5
    look: dict[str, Any] = {"color": "black", "linestyle": "", "markersize": size, "zorder": 5}
    measured, above, below = (column(rows, name) for name in ("measured", "above", "below"))
    # Each triangle points to the side on which the value lies.
    for text, y, marker in (
        ("measured", measured, "D"),
        ("seen to be above", above, "^"),
        ("seen to be below", below, "v"),
    ):
        if (given := np.isfinite(y)).any():
            axes.plot(x[given], y[given], marker=marker, label=text, **look)
    if (both := np.isfinite(above + below)).any():
        axes.vlines(x[both], above[both], below[both], color="black", linewidth=1, zorder=5)
    odd = np.array([is_contradicted(row) for row in rows])
    ring: dict[str, Any] = look | {"color": canvas.RED, "label": "contradicted by\nthe model"}
    ring.update(marker="o", markersize=11, mfc="none", mew=1.6)
    level = np.where(np.isfinite(measured), measured, np.fmax(above, below))
    if (ringed := odd & np.isfinite(level)).any():
        axes.plot(x[ringed], level[ringed], **ring)
    foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    results = np.array([row["result"] for row in rows])
    for text, chosen, face in (
        ("found, not sized", results == "found", "black"),
        ("nothing found", results == "not found", "white"),
    ):
        if chosen.any():
            y = np.full(chosen.sum(), _FOOT)
            axes.plot(x[chosen], y, marker="s", mfc=face, label=text, **look, **foot)
    if (ringed := odd & np.isnan(level)).any():
        axes.plot(x[ringed], np.full(ringed.sum(), _FOOT), **ring, **foot)
    if np.isnan(level).any():  # Without this room, a mark at the foot would look like a size.
        axes.set_ymargin(3 * _FOOT)
