"""Which inputs matter: directions at a design point, and shares of an output's variance."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.cells import failure_by, number
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View, at_words, by_risk, grouped
from cfcli.report.result import Record, ResultCell

_MOST_BARS = 15
_MOST_PLOTS = 4
_OF_A_FIT = re.compile(r"\.fit\d+$")
_ALIKE = 0.2  # Directions that differ by less in every input rank them much the same.


def plots(view: View) -> Iterator[Plot]:
    """Yield the plots of which inputs matter most."""
    name, records = view.first("importance")
    nearest = [record for record in records if record["design_point"] == 1]
    states = {state: rows for (state,), rows in grouped(nearest, "limit_state").items()}
    ranked = [s for s in by_risk(view.tables("probability").get(name, [])) if s in states]
    drawn: list[dict[ResultCell, float]] = []
    for state in ranked[:2]:
        ages = list(grouped(states[state], "at").values())
        for rows in [ages[-1], ages[0]] if len(ages) > 1 and len(ranked) == 1 else ages[-1:]:
            own = {row["variable"]: number(row, "gamma") or 0.0 for row in rows}
            if len(rows) > 1 and not any(_are_alike(own, other) for other in drawn):
                drawn.append(own)
                title = f"The inputs that matter most for {failure_by(state)}{at_words(rows[0])}"
                draw = partial(_directions, view.method(name), rows)
                yield Plot("importance", title, draw, True, _height(rows))
    name, records = view.first("sobol")
    for outputs in list(grouped(records, "output").values())[:_MOST_PLOTS]:
        rows = list(grouped(outputs, "at").values())[-1]
        if len(rows) > 1 and any(number(row, "total") is not None for row in rows):
            title = f"What makes up the scatter of {label(rows[0]['output'])}{at_words(rows[0])}"
            draw = partial(_shares, view.method(name), rows)
            yield Plot("sobol", title, draw, True, _height(rows))


def _are_alike(first: dict[ResultCell, float], second: dict[ResultCell, float]) -> bool:
    """Return whether a second plot of directions would tell nothing new."""
    return all(abs(first.get(k, 0.0) - second.get(k, 0.0)) < _ALIKE for k in first | second)


def _height(rows: list[Record]) -> float:
    return canvas.height_of(min(len(rows), _MOST_BARS))


def _largest(axes: Axes, rows: list[Record], by: str) -> tuple[list[Record], str]:
    top = sorted(rows, key=lambda row: -abs(number(row, by) or 0.0))[:_MOST_BARS]
    canvas.rows_named(axes, [row["variable"] for row in top], 50)
    return top, f" The {len(top)} largest of {len(rows)}." * (len(top) < len(rows))


def _directions(analysis: str, records: list[Record], axes: Axes) -> str:
    rows, remark = _largest(axes, records, "gamma")
    places, alpha, gamma = np.arange(len(rows)), column(rows, "alpha"), column(rows, "gamma")
    if np.allclose(alpha, gamma, atol=0.005):
        axes.barh(places, alpha, 0.6, color=canvas.BLUE)
    else:
        axes.barh(places - 0.2, alpha, 0.4, color=canvas.COLOURS[5])[0].set_label("alpha")
        axes.barh(places + 0.2, gamma, 0.4, color=canvas.BLUE)[0].set_label("gamma")
        remark += " The inputs are correlated, so rank them by gamma."
    if any(_OF_A_FIT.search(str(row["variable"])) for row in rows):
        remark += (
            " Those that end in fit1, fit2 and so on are together the doubt in a fitted law's "
            "constants. None of them stands for one constant."
        )
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
    axes.set_xlabel("Low values are harmful  ←  direction cosine  →  high values are harmful")
    canvas.legend(axes, "beside")
    return (
        f"At the nearest design point of {analysis}, which is the likeliest way to fail. The "
        f"longer an input's bar, the more its scatter matters.{remark}"
    )


def _shares(analysis: str, records: list[Record], axes: Axes) -> str:
    rows, remark = _largest(axes, records, "total")
    for shift, name, colour in (
        (-0.2, "first_order", canvas.COLOURS[5]),
        (0.2, "total", canvas.BLUE),
    ):
        places, stem = np.arange(len(rows)) + shift, name.partition("_")[0]
        bars = axes.barh(places, np.nan_to_num(column(rows, name)), 0.4, color=colour)
        bars[0].set_label(name.replace("_", " "))
        ends = column(rows, f"{stem}_lower"), column(rows, f"{stem}_upper")
        axes.hlines(places, *ends, color="black", linewidth=1)
    axes.set_xlabel("Share of the variance")
    canvas.legend(axes, "beside")
    return (
        f"Sobol indices from {analysis}, with 95% intervals. The first order is an input's own "
        f"share, and the total adds its interactions with the others.{remark}"
    )
