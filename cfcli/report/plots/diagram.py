"""A model's failure diagram, on linear axes and perhaps on logarithmic ones too."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.inputs.errors import listed
from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import cell
from cfcli.report.plots import canvas, evidence
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View, at_words, grouped
from cfcli.report.result import Record, exhibit_of

_WIDEST = 2.0  # times the boundary's extent; on wider linear axes the boundary would be lost
_SMALLEST = 1e-8  # a coordinate below this is as good as zero, and gets no logarithmic axis
_LINEAR_LEVELS, _LOGARITHMIC_LEVELS = (0.25, 0.5, 0.75), (0.01, 0.1)  # of the utilisation
_PRESSED = 0.05  # A typical coordinate below this cannot be read on a linear axis.
_PATH_STYLES = ("-", "--", "-.")


def plots(view: View) -> Iterator[Plot]:
    """Yield the plots of the failure diagram, if the result has one."""
    layouts, boundary = view.exhibit("diagram"), view.exhibit("diagram_boundary")
    if not (layouts and boundary):
        return
    points = exhibit_of(view.result, "diagram_points")
    diagram = _Diagram(
        layouts[0], _plane(boundary), points, view.exhibit("diagram_paths"), _given(view, points)
    )
    layout = diagram.layout
    title = label(layout["title"])
    plane = _plane(points)
    if points and layout["spans_decades"] and not (is_used := plane.any(axis=1)).all():
        # With only one kind of damage, the plane would be empty but for one of its edges.
        axis = int(is_used.argmax())
        title = f"{label(layout['xy'[axis] + '_label'])} against its limit"
        yield Plot("diagram", title, partial(diagram.draw_one_axis, axis), True, 1.9)
        return
    # The logarithmic plot is for points that the linear one would press against an axis.
    is_pressed = points and (np.nanmedian(plane, axis=1) < _PRESSED).any()
    if layout["spans_decades"] and is_pressed and (plane > _SMALLEST).all(axis=0).any():
        yield Plot("diagram", title, diagram.draw_linear, height=4.3)
        yield Plot("diagram", f"{title}, logarithmic", diagram.draw_logarithmic, height=4.3)
    else:
        yield Plot("diagram", title, partial(diagram.draw_linear, is_wide=True), True, 4.0)


def _given(view: View, points: list[Record]) -> str:
    """Return the end of a caption, which says what the points take into account."""
    is_updated = any(point.get("kind") == "prior sample" for point in points)
    text = " The medians and the blue samples are given the inspections." * is_updated
    return text + " Maintenance is not in the points." * evidence.has_maintenance(view)


def _ages(points: list[Record]) -> str:
    """Return the first and the last age of some points, as the end of their label."""
    ends = dict.fromkeys(cell(points[i], "at") for i in (0, -1) if points[i]["at"] is not None)
    if not any(point["at"] for point in points):
        return ""
    return f", {' to '.join(ends)}" if ends else ""


def _plane(records: list[Record]) -> Array:
    """Return the records' coordinates, shaped (2, n)."""
    return np.array([column(records, "x"), column(records, "y")])


@dataclass(frozen=True, slots=True)
class _Diagram:
    """The stored exhibits of a failure diagram. Each way to draw it returns its caption."""

    layout: Record
    boundary: Array  # (2, vertices)
    points: list[Record]
    paths: list[Record]
    remark: str  # on inspections and maintenance

    def draw_one_axis(self, axis: int, axes: Axes) -> str:
        kinds = grouped((p for p in self.points if p["kind"] != "design point"), "kind")
        looks = {
            "median": ("medians", "s", canvas.GREEN, 1.0),
            "sample": ("samples", "|", canvas.BLUE, 0.4),
            "prior sample": ("without inspections", "|", evidence.FAINT, 0.4),
        }
        names = []
        for place, ((kind,), own) in enumerate(kinds.items()):
            text, marker, colour, alpha = looks[kind]
            names.append(f"{text}{_ages(own)}")
            size = 12 if marker == "|" else 5
            axes.plot(_plane(own)[axis], [place] * len(own), marker, c=colour, alpha=alpha, ms=size)
        canvas.rows_named(axes, names, 44)
        limit, values = float(np.nanmax(self.boundary[axis])), _plane(self.points)[axis]
        axes.axvline(limit, color="black")
        edge = 1.05 * float(np.clip(np.nanmax(values), limit, _WIDEST * limit))
        axes.set(xlim=(-0.01 * edge, edge), xlabel=label(self.layout["xy"[axis] + "_label"]))
        beyond = int((values > edge).sum())
        caption = "A part fails at the black line." + self._meanings(with_design_points=False)
        return caption + self.remark + f" Points beyond the axis: {beyond}." * (beyond > 0)

    def _meanings(self, *, with_design_points: bool = True) -> str:
        """Return what the kinds of points stand for, as far as there are any."""
        kinds = {point["kind"] for point in self.points}
        text = " The samples only illustrate the scatter." * ("sample" in kinds)
        has_any = with_design_points and "design point" in kinds
        return text + " A design point is the likeliest way to fail by one of the ages." * has_any

    def draw_linear(self, axes: Axes, *, is_wide: bool = False) -> str:
        plane, extent = _plane(self.points), np.nanmax(self.boundary)
        reach = np.nanquantile(plane, 0.98, axis=1).max() if self.points else 0.0
        edge = float(np.clip(np.nan_to_num(reach), extent, _WIDEST * extent)) * 1.05
        dotted = self._draw(axes, self.boundary, _LINEAR_LEVELS)
        axes.set(xlim=(-0.02, edge), ylim=(-0.02, edge))
        canvas.legend(axes, "beside" if is_wide else "below")
        beyond = int((~(plane <= edge)).any(axis=0).sum())
        return (
            f"A part fails on or beyond the {self.layout['boundary']}, which is drawn at median "
            f"inputs. {dotted}{self._meanings()}"
            + f" {self.layout.get('remark') or ''}".rstrip()
            + f" Points beyond the axes: {beyond}." * (beyond > 0)
        )

    def draw_logarithmic(self, axes: Axes) -> str:
        plane = canvas.positive(_plane(self.points))
        low = np.clip(np.nanmin(plane, axis=1) / 2, _SMALLEST, 0.03)
        high = np.clip(np.nanmax(plane, axis=1) * 1.5, 1.5, 1e4)
        # A straight edge is curved here, most of all near the axes, so it needs more vertices.
        near, steps = np.geomspace(1e-10, 0.5, 30), np.arange(self.boundary.shape[1])
        last = steps[-1]
        along = np.unique([*near, *np.linspace(0, last, 6 * last + 1), *(last - near)])
        dense = np.array([np.interp(along, steps, each) for each in self.boundary])
        dotted = self._draw(axes, dense, _LOGARITHMIC_LEVELS)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        canvas.log_axis(axes, "x")
        canvas.log_axis(axes, "y")
        canvas.legend(axes, "below")
        return dotted

    def _draw(self, axes: Axes, boundary: Array, levels: tuple[float, ...]) -> str:
        """Draw the boundary, its scaled copies and the points, and say what the copies are."""
        utilisation = label(self.layout["utilisation"])
        axes.plot(*boundary, color="black", label=label(self.layout["boundary"]))
        for level in levels:
            axes.plot(*level * boundary, ":", color=canvas.GREY, linewidth=1, label=utilisation)
        kinds = {kind: records for (kind,), records in grouped(self.points, "kind").items()}
        if priors := kinds.get("prior sample"):
            text = "without inspections"
            axes.plot(*_plane(priors), "x", color=evidence.FAINT, markersize=3, mew=0.6, label=text)
        if samples := kinds.get("sample"):
            text = label(f"samples{at_words(samples[0])}")
            axes.plot(*_plane(samples), ".", color=canvas.BLUE, alpha=0.4, markersize=4, label=text)
        for ((name,), line), style in zip(grouped(self.paths, "path").items(), cycle(_PATH_STYLES)):
            axes.plot(*_plane(line), style, color=canvas.GREEN, linewidth=1.5, label=label(name))
        if medians := kinds.get("median"):
            text = f"medians{_ages(medians)}"
            plane, style = _plane(medians), "s" if self.paths else "s-"
            axes.plot(*plane, style, color=canvas.GREEN, linewidth=1, markersize=4, label=text)
        if found := kinds.get("design point"):
            text = "design points"
            axes.plot(*_plane(found), "D", color=canvas.RED, markersize=6, mec="white", label=text)
        axes.set(xlabel=label(self.layout["x_label"]), ylabel=label(self.layout["y_label"]))
        dotted = f"The dotted curves are a {utilisation} of {listed(map(str, levels), 'and')}."
        return dotted + self.remark
