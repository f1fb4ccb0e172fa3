"""The creep-fatigue diagram, on linear and on logarithmic axes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.report.cells import cell
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column
from cfcli.report.plots.view import View, at_words, grouped
from cfcli.report.result import Record

_WIDEST = 2.0  # of the linear axes
_SMALLEST = 1e-8


def plots(view: View) -> Iterator[Plot]:
    if not (envelope := view.exhibit("envelope")):
        return
    points = view.exhibits.get("damages", [])
    yield Plot("diagram", "Creep-fatigue diagram", partial(_linear, envelope, points), height=4.3)
    if (_plane(points) > _SMALLEST).all(axis=0).any():
        draw = partial(_logarithmic, envelope, points)
        yield Plot("diagram", "Creep-fatigue diagram, logarithmic", draw, height=4.3)


def _plane(records: list[Record]) -> Array:
    return np.array([column(records, "creep"), column(records, "fatigue")])


def _linear(envelope: list[Record], points: list[Record], axes: Axes) -> str:
    plane, levels = _plane(points), (0.25, 0.5, 0.75)
    reach = np.nanquantile(plane, 0.98, axis=1).max() if points else 0.0
    edge = float(np.clip(np.nan_to_num(reach), 1.0, _WIDEST)) * 1.05
    _draw(axes, _plane(envelope), levels, points)
    axes.set(xlim=(-0.02, edge), ylim=(-0.02, edge))
    beyond = int((~(plane <= edge)).any(axis=0).sum())
    return (
        "A part fails on or beyond the envelope, which is drawn at median inputs. The dotted "
        "curves are a normalised damage of 0.25, 0.5 and 0.75. The samples only illustrate the "
        "scatter." + f" Points beyond the axes: {beyond}." * (beyond > 0)
    )


def _logarithmic(envelope: list[Record], points: list[Record], axes: Axes) -> str:
    plane = canvas.positive(_plane(points))
    low = np.clip(np.nanmin(plane, axis=1) / 2, _SMALLEST, 0.03)
    high = np.clip(np.nanmax(plane, axis=1) * 1.5, 1.5, 1e4)
    # A straight edge is curved here, most of all near the axes.
    corners, near = _plane(envelope), np.geomspace(1e-10, 0.5, 30)
    steps = np.arange(corners.shape[1])
    along = np.unique([*near, *np.linspace(0, steps[-1], 6 * steps[-1] + 1), *(steps[-1] - near)])
    _draw(axes, np.array([np.interp(along, steps, c) for c in corners]), (0.01, 0.1), points)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    canvas.log_axis(axes, "x")
    canvas.log_axis(axes, "y")
    return "The dotted curves are a normalised damage of 0.01 and 0.1."


def _draw(axes: Axes, envelope: Array, levels: tuple[float, ...], points: list[Record]) -> None:
    axes.plot(*envelope, color="black", label="envelope")
    for level in levels:
        axes.plot(*level * envelope, ":", color=canvas.GREY, linewidth=1, label="constant damage")
    kinds = {kind: records for (kind,), records in grouped(points, "kind").items()}
    if samples := kinds.get("sample"):
        text = canvas.label(f"samples{at_words(samples[0])}")
        axes.plot(*_plane(samples), ".", color=canvas.BLUE, alpha=0.4, markersize=4, label=text)
    if medians := kinds.get("median"):
        ends = dict.fromkeys(cell(medians[i], "at") for i in (0, -1) if medians[i]["at"])
        text = ", ".join(filter(None, ["medians", " to ".join(ends)]))
        axes.plot(*_plane(medians), "s-", color=canvas.GREEN, linewidth=1, markersize=4, label=text)
    if found := kinds.get("design point"):
        text = "design points"
        axes.plot(*_plane(found), "D", color=canvas.RED, markersize=6, mec="white", label=text)
    axes.set(xlabel="Creep damage", ylabel="Fatigue damage")
    canvas.legend(axes, "below")
