"""Each inspection against what the model predicted from those before it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.core.location_names import location_in, without_location
from cfcli.report.abridging import spaced
from cfcli.report.cells import number
from cfcli.report.plots import canvas, evidence
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View
from cfcli.report.result import Record

_MOST_QUANTITIES = 4
_MOST_TICKS = 10
_MOST_NAMED_TICKS = 6  # A location's name is wider than an age.
_BAR_ROOM = 160.0  # points, which the bars share
_WIDEST_BAR = 10.0  # points
_VALUES = ("measured", "above", "below", "q05", "q50", "q95")


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot for each quantity that was inspected, with the contradicted ones first."""
    groups: dict[tuple[str, str], list[Record]] = {}
    has_locations = bool(view.exhibit("part_limit_states"))  # or else a dot is in an input's path
    for row in evidence.readings(view):
        # The same quantity at several locations shares one plot.
        quantity = without_location(row["output"]) if has_locations else str(row["output"])
        groups.setdefault((quantity, str(row["unit"])), []).append(row)
    order = sorted(groups, key=lambda key: not any(map(evidence.is_contradicted, groups[key])))
    left = f" Only {_MOST_QUANTITIES} of the {len(order)} inspected quantities have a plot."
    left *= len(order) > _MOST_QUANTITIES
    for quantity, unit in order[:_MOST_QUANTITIES]:
        rows = groups[quantity, unit]
        name = quantity if _is_spread(rows) else str(rows[0]["output"])
        title = f"Readings of {label(name)} against their predictions"
        yield Plot("readings", title, partial(_as_read, view, rows, label(name, unit), left), True)
        # Over many readings, the trend dwarfs the distance of each from its prediction.
        if sum(row["measured"] is not None for row in rows) > evidence.MANY_READINGS:
            yield Plot("readings", f"{title}, scaled", partial(_as_scaled, view, rows), True)


def _is_spread(rows: list[Record]) -> bool:
    """Return whether the readings are from more than one location."""
    return len({row["output"] for row in rows}) > 1


def _as_read(view: View, rows: list[Record], quantity: str, left: str, axes: Axes) -> str:
    """Draw the readings in their own unit, and return the caption."""
    _draw(view, rows, axes)
    axes.set_ylabel(quantity)
    caption = (
        "Each bar is the reading to be expected, with its error, given the inspections before it "
        "and any survival of the part. About one sound reading in ten lies outside its bar."
    )
    caption = " ".join([caption, *evidence.foot_remarks(rows)])
    if odd := sum(map(evidence.is_contradicted, rows)):
        caption += f" The model contradicts {odd} of {len(rows)}."
    return caption + left


def _as_scaled(view: View, rows: list[Record], axes: Axes) -> str:
    """Draw the readings so that all their predictions look alike, and return the caption."""
    _draw(view, [_scaled(row) for row in rows], axes)
    axes.set_ylabel("Distance from the prediction")
    return (
        "Each prediction is scaled to have its median at 0, and its 5% and 95% at −1 and 1. A long "
        "run of readings on one side suggests that the model has the wrong shape."
    )


def _scaled(row: Record) -> Record:
    """Return a reading with its values as shares of the way from the median to an end."""
    low, median, high = (column([row], name)[0] for name in ("q05", "q50", "q95"))
    scaled = dict(row)
    for name in _VALUES:
        if (value := number(row, name)) is not None:
            reach = high - median if value > median else median - low
            scaled[name] = float((value - median) / reach) if reach > 0 else None
    return scaled


def _draw(view: View, rows: list[Record], axes: Axes) -> None:
    """Draw the readings side by side, since many may have the same age."""
    x, width = np.arange(len(rows), dtype=float), min(_BAR_ROOM / len(rows), _WIDEST_BAR)
    low, median, high = (column(rows, name) for name in ("q05", "q50", "q95"))
    text, pale = "predicted, 5% to 95%", canvas.COLOURS[5]
    if len(rows) <= evidence.MANY_READINGS:
        axes.vlines(x, low, high, color=pale, linewidth=width, alpha=0.6, label=text)
        axes.plot(x, median, "_", color=canvas.BLUE, ms=width + 4, mew=2, label="predicted median")
    else:
        edges = np.column_stack([x - 0.5, x + 0.5]).ravel()
        low, high = np.repeat(low, 2), np.repeat(high, 2)
        axes.fill_between(edges, low, high, color=pale, alpha=0.5, linewidth=0, label=text)
        axes.plot(x, median, color=canvas.BLUE, linewidth=0.8, label="predicted median")
    evidence.mark_results(axes, x, rows)
    is_spread = _is_spread(rows)
    ticks = spaced(range(len(rows)), _MOST_NAMED_TICKS if is_spread else _MOST_TICKS)
    axes.set_xticks(ticks, [_tick(rows[i], is_spread=is_spread) for i in ticks])
    margin = 0.5 + 0.015 * len(rows)
    axes.set_xlim(-margin, len(rows) - 1 + margin)
    axes.set_xlabel(label("Age at each inspection, in their order", view.age_unit))
    axes.grid(axis="x", visible=False)
    canvas.legend(axes, "beside")


def _tick(row: Record, *, is_spread: bool) -> str:
    """Return the age of a reading, and under it the location if there are several."""
    age = number(row, "at")
    text = "no age" if age is None else canvas.tick(float(f"{age:.4g}"))
    location = location_in(row["output"])
    return text + f"\n{label(location, most=12)}" * is_spread
