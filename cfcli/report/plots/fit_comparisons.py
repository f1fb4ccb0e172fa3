"""The heats of a fit side by side, and likewise its candidate laws."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.abridging import spaced
from cfcli.report.cells import cell, number, plain
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import grouped
from cfcli.report.result import Record

_MOST_HEATS = 30
_MOST_STRENGTHS = 4


def of_heats(heats: list[Record], tests: list[Record]) -> Plot:
    """Return the plot of each heat's offset among its tests, from the lowest to the highest."""
    shown = spaced(sorted(heats, key=lambda row: number(row, "offset") or 0.0), _MOST_HEATS)
    draw = partial(_heats, shown, len(heats), tests)
    return Plot("heats", "How the heats differ", draw, height=canvas.height_of(len(shown)))


def _heats(heats: list[Record], count: int, tests: list[Record], axes: Axes) -> str:
    places = canvas.rows_named(axes, [row["heat"] for row in heats])
    by_heat = grouped(tests, "heat")
    for place, heat in zip(places, heats, strict=True):
        own = by_heat.get((heat["heat"],), [])
        ratios, stopped = (
            column(own, "observed") / column(own, "predicted"),
            column(own, "runout") > 0,
        )
        for which, marker in ((~stopped, "."), (stopped, ">")):
            row = np.full(which.sum(), place)
            axes.plot(ratios[which], row, marker, color="#aaaaaa", markersize=4)
    low, high = (np.exp(column(heats, end)) for end in ("q05", "q95"))
    axes.hlines(places, low, high, color=canvas.BLUE, linewidth=2, zorder=3)
    axes.plot(column(heats, "factor"), places, "o", color=canvas.BLUE)
    axes.axvline(1.0, color=canvas.GREY, linewidth=1)
    canvas.log_axis(axes, "x")
    axes.set(xlabel="Ratio to the mean heat", ylabel="Heat")
    some = f" {len(heats)} of {count} heats." * (len(heats) < count)
    return f"Each heat's factor with its 90% interval, among its tests in grey.{some}"


def condition(row: Record, key: str) -> str:
    """Return a cell of a column such as "temperature [degC]" in words: "temperature 550 degC"."""
    name, _, unit = key.removesuffix("]").partition(" [")
    return plain(f"{name} {cell(row, key)} {unit}").rstrip()


def of_candidates(candidates: list[Record]) -> Iterator[Plot]:
    """Yield a plot of the candidates' strengths for each life that was asked about."""
    rows = [row for row in candidates if number(row, "strength") is not None]
    fixed = list(rows[0]) if rows else []
    conditions = fixed[fixed.index("file") + 1 : fixed.index("status")] if rows else []
    for own in list(grouped(rows, *conditions).values())[:_MOST_STRENGTHS]:
        place = ", ".join(condition(own[0], key) for key in conditions)
        draw, height = partial(_strengths, own, place), canvas.height_of(len(own))
        yield Plot(
            "candidates", "The strength by each candidate law", draw, is_wide=True, height=height
        )


def _strengths(rows: list[Record], place: str, axes: Axes) -> str:
    def name(row: Record) -> str:
        above = number(row, "delta_aic")
        return label(row["candidate"], most=24) + ("" if above is None else f" (AIC +{above:.1f})")

    places = canvas.rows_named(axes, list(map(name, rows)), most=44)
    strengths = column(rows, "strength")
    low, high = column(rows, "q05"), column(rows, "q95")
    low, high = np.nan_to_num(low), np.where(np.isnan(high), strengths, high)
    axes.hlines(places, low, high, color=canvas.BLUE, linewidth=2)
    axes.plot(strengths, places, "o", color=canvas.BLUE)
    for row, strength in zip(places, strengths, strict=True):
        text = canvas.rounded(strength)
        axes.text(1.01, row, text, transform=axes.get_yaxis_transform(), va="center")
    axes.set(xlabel=label("Strength", rows[0]["unit"]))
    return (
        f"The stress that each law gives for {place}, with a 90% interval that trusts that law. "
        "The best fit to the tests has the lowest AIC and is at the top, but AIC does not judge "
        "an extrapolation."
    )
