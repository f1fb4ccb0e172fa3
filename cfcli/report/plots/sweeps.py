"""A sweep's curves and surfaces."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.report.abridging import spaced
from cfcli.report.cells import cell, failure_by, number
from cfcli.report.plots import canvas, probability
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View, by_risk, grouped
from cfcli.report.result import AnalysisResult, Record, prominence, role_of

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?")
# By table: the column of the value, and those that tell one quantity from another.
_TABLES = {
    "probability": ("pf", ("limit_state",)),
    "life": ("life", ("limit_state", "target_pf")),
    "outputs": ("value", ("output",)),
    "statistics": ("q50", ("output",)),
    "parameters": ("estimate", ("parameter",)),
}
_MOST_QUANTITIES = 2  # of a table
_MOST_PLOTS = 12
_MOST_CATEGORIES = 20
_MOST_CELLS = 120  # along one side of a surface


@dataclass(frozen=True, slots=True)
class _Axis:
    column: str
    title: str
    places: dict[object, float]  # by the column's values
    is_numeric: bool

    def of(self, rows: list[Record]) -> Array:
        return np.array([self.places[row.get(self.column)] for row in rows])

    @property
    def is_log(self) -> bool:
        """Where that spaces its values more evenly."""
        values = np.unique(list(self.places.values()))
        if not (self.is_numeric and canvas.spans_decades(values, 9)):
            return False
        steps = [np.diff(each) / np.ptp(each) for each in (values, np.log(values))]
        return bool(steps[1].max() < steps[0].max())


@dataclass(frozen=True, slots=True)
class _Quantity:
    name: str
    title: str  # with its unit
    value: str  # its column
    rows: list[Record]
    axes: list[_Axis]
    source: str
    limits: dict[float, str]  # the required probabilities, with their labels
    is_life: bool  # then its least value is the worst


def plots(view: View) -> Iterator[Plot]:
    """Yield the plots of the main results against what a sweep varies."""
    return islice((plot for q in _quantities(view) for plot in _plots_of(q)), _MOST_PLOTS)


def _quantities(view: View) -> Iterator[_Quantity]:
    for table, (value, keys) in _TABLES.items() if view.swept else ():
        is_pf = table == "probability"
        if table == "statistics" and view.whole("probability"):
            continue
        for analysis, records in list(view.whole(table).items())[: 2 if is_pf else 1]:
            groups = grouped(map(view.converted, records), *keys)
            stored = view.result["analyses"][analysis]
            for key in _in_order(table, groups, stored)[:_MOST_QUANTITIES]:
                rows = groups[key]
                if not any(number(row, value) or number(row, "upper") for row in rows):
                    continue
                name = {
                    "probability": f"Probability of {failure_by(key[0])}",
                    "life": f"Life to {failure_by(key[0])} at pf = {key[-1]}",
                    "statistics": f"Median of {key[0]}",
                }.get(table, str(key[0]))
                axes = [_axis(path, path, rows) for path in view.swept]
                axes.append(_axis("at", view.age_label, rows))
                yield _Quantity(
                    label(name, most=70),
                    label(name, rows[0].get("unit"), 56),
                    value,
                    rows,
                    [axis for axis in axes if len(axis.places) > 1],
                    f"From {view.method(analysis)}.",
                    probability.required(view, key[0], [analysis]) if is_pf else {},
                    is_life=table == "life"
                    or ("output" in keys and role_of(stored, key[0]).is_life),
                )


def _in_order(
    table: str, groups: dict[tuple[Any, ...], list[Record]], analysis: AnalysisResult
) -> list[tuple[Any, ...]]:
    """Return the keys of a table's quantities, with those that a reader wants most first."""
    if table == "probability":
        return [(state,) for state in by_risk(row for rows in groups.values() for row in rows)]
    if table == "life":
        return sorted(groups, key=lambda key: key[0] != "failure")
    return sorted(groups, key=lambda key: prominence(analysis, key[0]))


def _axis(path: str, title: str, rows: list[Record]) -> _Axis:
    """Numeric if all its values are numbers in one unit."""
    values = list(dict.fromkeys(row.get(path) for row in rows))
    found = [match for value in values if (match := _QUANTITY.fullmatch(str(value)))]
    if len(found) == len(values) and len({match[2] for match in found}) == 1:
        places = {value: float(match[1]) for value, match in zip(values, found, strict=True)}
        if len(set(places.values())) == len(values):
            return _Axis(path, label(title, found[0][2]), dict(places.items()), True)
    return _Axis(path, label(title), {value: i for i, value in enumerate(values)}, False)


def _plots_of(quantity: _Quantity) -> Iterator[Plot]:
    inputs = [axis for axis in quantity.axes if axis.column != "at"]
    inputs.sort(key=lambda axis: (not axis.is_numeric, -len(axis.places)))
    ages = [axis for axis in quantity.axes if axis.column == "at" and axis.is_numeric]
    dense = [axis for axis in [*inputs, *ages] if axis.is_numeric and len(axis.places) > 4]
    if len(dense) > 1 and len({row[quantity.value] for row in quantity.rows} - {None}) > 1:
        x, y = sorted(dense[:2], key=lambda axis: axis.column != "at")
        title = f"{quantity.name} over {_word(x)} and {_word(y)}"
        yield Plot("surface", title, partial(_surface, quantity, x, y), is_wide=True, height=4.4)
    for x in [*ages, *inputs[:2]] if quantity.value == "pf" else inputs[:1] or ages:
        title = f"{quantity.name} against {_word(x)}"
        yield Plot("sweep", title, partial(_curves, quantity, x), is_wide=True, height=4.2)


def _word(axis: _Axis) -> str:
    return "age" if axis.column == "at" else label(axis.column)


def _short_names(axis: _Axis, rows: list[Record]) -> dict[object, str]:
    """Its values; of a mapping, such as a distribution, just what tells it from the others."""
    texts: dict[object, str] = {row.get(axis.column): cell(row, axis.column) for row in rows}
    entries = {v: text[1:-1].split(", ") for v, text in texts.items() if text.startswith("{")}
    shared = set.intersection(*map(set, entries.values())) if entries else set()
    for value, own in entries.items():
        telling = [entry for entry in own if entry not in shared] or own[:1]
        texts[value] = ", ".join(telling).removeprefix("distribution: ")
    return {value: label(text, most=30) for value, text in texts.items()}


def _curves(quantity: _Quantity, x: _Axis, axes: Axes) -> str:
    rows, caption = quantity.rows, [quantity.source]
    others = [axis for axis in quantity.axes if axis is not x]
    age = next((axis for axis in others if axis.column == "at"), None)
    if age and len(others) > 1:
        oldest = max(age.places, key=age.places.__getitem__)
        rows, others = [row for row in rows if row["at"] == oldest], others[:-1]
        caption.append(f"At {cell(rows[0], 'at')}.")
    if not x.is_numeric:
        kept = spaced(list(x.places), _MOST_CATEGORIES)
        rows = [row for row in rows if row.get(x.column) in kept]
        names = _short_names(x, quantity.rows)
        turned: dict[str, Any] = {"rotation": 20, "ha": "right"} if len(kept) > 4 else {}
        axes.set_xticks([x.places[v] for v in kept], [names[v] for v in kept], **turned)
        axes.set_xlim(-0.5, len(x.places) - 0.5)
        caption += [f"{len(kept)} of {len(x.places)} values."] * (len(kept) < len(x.places))
    lines = list(grouped(rows, *(axis.column for axis in others)).values())
    if len(lines) > 12:
        caption.append(f"{canvas.MOST_SERIES} of {len(lines)} curves, from lowest to highest.")
        lines.sort(key=lambda line: np.nanmax([*column(line, quantity.value), -np.inf]))
        lines = spaced(lines, canvas.MOST_SERIES)
    short = {axis.column: _short_names(axis, rows) for axis in others}
    for i, (line, look) in enumerate(zip(lines, canvas.looks(), strict=False)):
        if len(others) == 2 and max(len(axis.places) for axis in others) <= 4:
            first, second = (list(a.places).index(line[0].get(a.column)) for a in others)
            look = {"color": canvas.COLOURS[first], "marker": canvas.MARKERS[second]}
            look["linestyle"] = ("-", "--", "-.", ":")[second]
        else:
            look["linestyle"] = "-" if i < canvas.MOST_SERIES else "--"
        look |= {} if x.is_numeric else {"linestyle": "none"}
        text = "; ".join(names[line[0].get(path)] for path, names in short.items())
        probability.curve(
            axes, x.of(line), line, quantity.value, label=label(text, most=56), **look
        )
    for limit, text in quantity.limits.items():
        axes.axhline(limit, color="black", linestyle=(0, (6, 3)), linewidth=1, label=text)
    rows = [row for line in lines for row in line]
    if quantity.value == "pf":
        axes.set_ylim(probability.log_limits(rows, "pf", *quantity.limits))
    if quantity.value == "pf" or canvas.spans_decades(column(rows, quantity.value)):
        canvas.log_axis(axes, "y")
    if x.is_log:
        canvas.log_axis(axes, "x")
    axes.set(xlabel=x.title, ylabel=quantity.title)
    canvas.legend(axes, "beside")
    if others and (legend := axes.get_legend()):
        legend.set_title(";\n".join(map(_word, others)))
        legend.get_title().set(size=8, weight="bold")
        legend.set_alignment("left")
    return " ".join([*caption, probability.remarks(rows, quantity.value)])


def _surface(quantity: _Quantity, x: _Axis, y: _Axis, axes: Axes) -> str:
    xs, ys = (np.unique(list(axis.places.values())) for axis in (x, y))
    rows, caption = quantity.rows, [quantity.source]
    cells = np.searchsorted(ys, y.of(rows)), np.searchsorted(xs, x.of(rows))
    z = np.full((ys.size, xs.size), np.nan)
    is_life = quantity.is_life
    (np.fmin if is_life else np.fmax).at(z, cells, column(rows, quantity.value))
    if others := [_word(axis) for axis in quantity.axes if axis not in (x, y)]:
        caption.append(f"The {'least' if is_life else 'largest'} over {' and '.join(others)}.")
    i, j = spaced(range(ys.size), _MOST_CELLS), spaced(range(xs.size), _MOST_CELLS)
    grid, z = (xs[j], ys[i]), z[np.ix_(i, j)]
    is_log = quantity.value == "pf" or canvas.spans_decades(z)
    if is_log:
        z = np.log10(np.maximum(z, max(np.nanmin(canvas.positive(z)), np.nanmax(z) * 1e-12)))
        caption.append("The lowest shade holds all smaller values too.")
    locator = ticker.MaxNLocator(12, integer=is_log, steps=[1, 2, 5, 10])
    levels = locator.tick_values(np.nanmin(z), np.nanmax(z))
    filled = axes.contourf(*grid, z, levels, cmap="YlGnBu" if is_life else "YlOrRd")
    axes.contour(*grid, z, levels, colors="#555555", linewidths=0.3, linestyles="solid")
    written = ticker.FuncFormatter(lambda v, _: canvas.tick(float(f"{10**v if is_log else v:.3g}")))
    axes.figure.colorbar(filled, ax=axes, format=written, label=quantity.title)
    if quantity.value == "pf":  # the top decade is one shade
        marked = {np.log10(pf): f"{pf:g}" for pf in (0.5, 0.9, 0.99)}
        lines = axes.contour(*grid, z, list(marked), colors="white", linewidths=0.7, linestyles="-")
        axes.clabel(lines, fmt=marked, fontsize=8)
    for limit, text in quantity.limits.items():
        axes.contour(*grid, z, [np.log10(limit)], colors="black", linestyles="dashed")
        caption.append(f"The dashed line is what is {text}.")
    doubted = spaced([row for row in rows if row.get("status") != "ok"], 1000)
    if doubted:
        axes.plot(x.of(doubted), y.of(doubted), "x", color="black", markersize=3, clip_on=False)
        caption.append("A cross has a warning, or no number.")
    if x.is_log:
        canvas.log_axis(axes, "x")
    if y.is_log:
        canvas.log_axis(axes, "y")
    axes.grid(visible=False)
    axes.set(xlabel=x.title, ylabel=y.title)
    return " ".join([*caption, f"Interpolated between {xs.size} × {ys.size} points."])
