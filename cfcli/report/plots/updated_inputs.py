"""The range of each random input, before the inspections and after them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.report.cells import shortened
from cfcli.report.plots import canvas, evidence
from cfcli.report.plots.canvas import Plot, column
from cfcli.report.plots.view import View
from cfcli.report.result import Record

_MOST_INPUTS = 12
_ROW_HEIGHT = 0.32  # inches, for two bars
_SHIFT = 0.17  # of each bar from the middle of its row


class _Change(NamedTuple):
    """The 5%, 50% and 95% quantiles of one input, before and after, in its own unit."""

    name: str
    unit: str
    before: Array
    after: Array

    def scaled(self, values: Array) -> Array:
        """Return distances from the prior median, in halves of the prior range.

        Quantiles set the scale, since a long tail inflates a standard deviation.
        """
        low, median, high = self.before
        distances: Array = (values - median) / ((high - low) / 2)
        return distances

    @property
    def size(self) -> float:
        """The furthest that a quantile has moved, which counts both a shift and a narrowing."""
        return float(np.abs(self.scaled(self.after) - self.scaled(self.before)).max())


def plots(view: View) -> Iterator[Plot]:
    """Yield the plot of the inputs that the inspections have changed most."""
    analysis, rows = view.first("updated_inputs")
    priors = {row["variable"]: _quantiles(row) for row in view.exhibit("random_inputs")}
    changes = [
        _Change(str(row["variable"]), str(row["unit"] or ""), before, _quantiles(row))
        for row in rows
        if (before := priors.get(row["variable"])) is not None and before[2] > before[0]
    ]
    if changes:
        changes.sort(key=lambda change: -change.size)
        height = 1.4 + _ROW_HEIGHT * min(len(changes), _MOST_INPUTS)
        draw = partial(_draw, _source(view, analysis), changes)
        yield Plot("inputs", "The inputs before and after the inspections", draw, True, height)


def _source(view: View, analysis: str) -> str:
    """Return the name of the analysis, and what its samples are worth if they are weighted.

    Where they are worth few, the ranges move by chance too.
    """
    worth = column(view.tables("effective_samples").get(analysis, []), "effective")
    return view.method(analysis) + (
        f", with {worth[0]:.0f} effective samples" if worth.size else ""
    )


def _quantiles(row: Record) -> Array:
    """Return the three quantiles of a row."""
    return np.concatenate([column([row], name) for name in ("q05", "q50", "q95")])


def _draw(analysis: str, ranked: list[_Change], axes: Axes) -> str:
    """Draw a pair of bars for each input, and return the caption."""
    changes = ranked[:_MOST_INPUTS]
    places = canvas.rows_named(axes, [change.name for change in changes], 40)
    for text, shift, colour, ranges in (
        ("before", -_SHIFT, evidence.FAINT, [each.scaled(each.before) for each in changes]),
        ("after", _SHIFT, canvas.BLUE, [each.scaled(each.after) for each in changes]),
    ):
        low, median, high = np.transpose(ranges)
        axes.hlines(places + shift, low, high, color=colour, linewidth=4, label=text)
        axes.plot(median, places + shift, "o", color=colour, mfc="white", markersize=5.5)
    for place, each in zip(places, changes, strict=True):
        text = f"{each.before[1]:.4g} → {each.after[1]:.4g} {shortened(each.unit, 16)}".rstrip()
        axes.text(1.01, place, text, transform=axes.get_yaxis_transform(), va="center")
    axes.set_xlabel("Distance from the earlier median, in half-lengths of the earlier bar")
    canvas.legend(axes, "below")
    which = f"The {len(changes)} of {len(ranked)} inputs that changed most."
    return (
        f"From {analysis}. Each bar runs from 5% to 95%. A circle is the median, whose values are "
        f"on the right. {which if len(changes) < len(ranked) else 'The most changed comes first.'}"
    )
