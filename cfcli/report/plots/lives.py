"""How plots show a life at a target probability, and the age that the part has today."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.report.answers.rounding import Bounded, down
from cfcli.report.cells import number, plain
from cfcli.report.plots import canvas
from cfcli.report.plots.view import View
from cfcli.report.result import Record


def life_words(view: View, row: Record) -> str:
    """Return a row's life as the answers give it: rounded down, to what its bounds support."""
    ends = {name: view.age(number(row, name), row["unit"]) for name in ("life", "lower", "upper")}
    life = Bounded.of({**ends}, "life")
    return plain(f"{life.text(down)} {view.age_unit}").rstrip() if life else "no age"


def in_age_unit(view: View, rows: Sequence[Record], column: str = "life") -> Array:
    """Return a column of lives in the plots' unit of age, with NaN where there is none."""
    return np.array([view.age(number(row, column), row["unit"]) for row in rows], dtype=float)


def mark_today(axes: Axes, view: View, analyses: Iterable[str]) -> list[float]:
    """Mark the age that these analyses take the part to have survived, and return each such age."""
    tables = view.whole("life") | view.whole("probability")
    firsts = (tables[name][0] for name in analyses if name in tables)
    found = (
        view.age(number(row, "survived"), row.get("survived_unit") or row.get("at_unit"))
        for row in firsts
    )
    ages = sorted({age for age in found if age})
    for age in ages:
        text = (
            f"{'today' if len(ages) == 1 else 'survived'}: {canvas.rounded(age, 6)} {view.age_unit}"
        )
        axes.axvline(
            age, color=canvas.COLOURS[3], linewidth=3, alpha=0.6, zorder=1, label=plain(text)
        )
    return ages


def draw_in_rows(view: View, analysis: str, rows: Sequence[Record], axes: Axes) -> Array:
    """Draw lives in named rows, each with its bounds and its value, and return them."""
    ages, lower, upper = (in_age_unit(view, rows, name) for name in ("life", "lower", "upper"))
    for place, (row, age) in enumerate(zip(rows, ages, strict=True)):
        face = "black" if row.get("status") == "ok" else "white"
        axes.plot([lower[place], upper[place]], [place] * 2, "|-", color="black", linewidth=1)
        axes.plot(age, place, "o", color="black", markerfacecolor=face)
        text = life_words(view, row)
        axes.text(1.01, place, text, transform=axes.get_yaxis_transform(), va="center")
    mark_today(axes, view, [analysis])
    axes.set_xlabel(view.age_label)
    canvas.legend(axes, "below")
    return ages


def remarks(rows: Sequence[Record]) -> str:
    """Return what the marks of such rows mean."""
    found = {
        "Each is a total age, from new. Whiskers bound the numerical error.": True,
        "A hollow mark has a warning.": any(row.get("status") == "warning" for row in rows),
        "The table says why a row has no age.": any(row["life"] is None for row in rows),
    }
    return " ".join(text for text, applies in found.items() if applies)
