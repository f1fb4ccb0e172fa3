"""The limit states and the locations side by side: against age, and ranked; and hazard rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.answers.governing import of_one_location
from cfcli.report.cells import failure_by, number
from cfcli.report.plots import canvas, lives
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.probability import (
    PF,
    PlottedCurve,
    curve,
    log_limits,
    marks,
    of_state,
    remarks,
)
from cfcli.report.plots.view import View, at_words, by_risk, grouped
from cfcli.report.result import Record

_MOST_BARS = 20
_MOST_CURVES = 6
_MOST_HAZARDS = 2
_ROOM_FOR_TARGET = 1e3


def plots(view: View) -> Iterator[Plot]:
    """Yield the plots that compare ways to fail or locations, and those of hazard rates."""
    name, rows = view.first("probability")
    ranker, ranked = view.first("ranking")
    states = {str(row["limit_state"]) for row in rows}
    local = of_one_location(states, view.result["analyses"][name], view.result) if rows else ()
    modes = [row for row in rows if row["limit_state"] not in local]
    if not view.swept:  # The sweep's own plots show these.
        yield from _curves(view, name, modes, "limit_state", "way to fail")
    yield from _curves(view, ranker, ranked, "location", "location")
    count = len(grouped(modes, "limit_state"))
    if ranked:
        due = view.tables("due").get(ranker, [])
        targets = sorted({target for row in due if (target := number(row, "target_pf"))})
        title = "The locations most likely to fail"
        yield _ranking(view.method(ranker), ranked, "location", title, targets[:1])
    if count > _MOST_CURVES or (count > 1 and len(grouped(modes, "at")) == 1):
        yield _ranking(view.method(name), modes, "limit_state", "The likeliest ways to fail")
    hazards = view.tables("hazard")
    for state in by_risk(row for rows in hazards.values() for row in rows)[:_MOST_HAZARDS]:
        draw = partial(_hazard, view, of_state(hazards, state))
        yield Plot("hazard", f"Hazard rate of {failure_by(state)}", draw, is_wide=True)


def _curves(view: View, analysis: str, rows: list[Record], key: str, noun: str) -> Iterator[Plot]:
    """Yield one plot with a curve for each limit state or location, if there are several."""
    groups = {str(name): own for (name,), own in grouped(rows, key).items()}
    order = by_risk(row | {"limit_state": row[key]} for row in rows)
    shown = [name for name in order if any(number(row, "pf") for row in groups[name])]
    if len(shown) > 1 and len({row["at"] for row in rows} - {None}) > 1:
        series = {name: groups[name] for name in shown[:_MOST_CURVES]}
        draw = partial(_against_age, view, analysis, series, len(groups))
        yield Plot("probability", f"Probability against age, for each {noun}", draw, True, 3.4)


def _against_age(view: View, analysis: str, series: PlottedCurve, count: int, axes: Axes) -> str:
    low, high = log_limits([row for own in series.values() for row in own if row["pf"]])
    is_raised = any(_raised(row, low) != row for own in series.values() for row in own)
    series = {name: [_raised(row, low) for row in own] for name, own in series.items()}
    for i, ((name, own), look) in enumerate(zip(series.items(), canvas.looks(), strict=False)):
        # Curves that agree lie on top of each other, so each is drawn smaller than the last.
        look |= {"markersize": max(7.5 - 1.5 * i, 4), "linestyle": canvas.LINES[i % 4]}
        curve(axes, column(own, "at"), own, "pf", label=label(name, most=28), **look)
    rows = [row for own in series.values() for row in own]
    today = lives.mark_today(axes, view, [analysis])
    if canvas.spans_decades(np.append(column(rows, "at"), today), 30):
        canvas.log_axis(axes, "x")
    axes.set(ylim=(low / (high / low) ** 0.05, high), xlabel=view.age_label, ylabel=PF)
    canvas.log_axis(axes, "y")
    canvas.legend(axes, "beside")
    top = f" The likeliest {len(series)} of {count}." * (len(series) < count)
    joined = "Lines only join the ages that were solved."
    foot = " One at the foot of the axis stands for a bound that is lower still." * is_raised
    marked = remarks(rows).replace("bound of a zero.", f"bound of a zero.{foot}")
    return f"From {view.method(analysis)}.{top} {joined} {marked}"


def _raised(row: Record, foot: float) -> Record:
    """Raise the bound of a zero to the foot of the axis, so that it does not flatten the curves."""
    upper = number(row, "upper")
    return row | {"upper": max(upper, foot)} if row["pf"] == 0 and upper else row


def _ranking(
    analysis: str, rows: list[Record], key: str, title: str, targets: Sequence[float] = ()
) -> Plot:
    oldest = max(rows, key=lambda row: number(row, "at") or 0.0)
    rows = [row for row in rows if row.get("at") in (None, oldest.get("at"))]
    # One that has no number cannot be called safe, so it comes first.
    rows.sort(key=lambda row: (row.get("pf") is not None, -(number(row, "pf") or 0.0)))
    height = canvas.height_of(min(len(rows), _MOST_BARS))
    return Plot(
        "ranking",
        title + at_words(oldest),
        partial(_bars, analysis, rows, key, targets),
        True,
        height,
    )


def _bars(
    analysis: str, ranked: list[Record], key: str, targets: Sequence[float], axes: Axes
) -> str:
    rows = ranked[:_MOST_BARS]
    places = canvas.rows_named(axes, [row.get(key) for row in rows], 40)
    low, high = log_limits(rows)
    low /= 3
    widths = np.nan_to_num(np.maximum(column(rows, "pf") - low, 0))
    axes.barh(places, widths, 0.65, left=low, color=canvas.COLOURS[5])
    marks(axes, places, rows)
    # A target far above every bar would press them all against the axis.
    for target in (each for each in targets if low < each < _ROOM_FOR_TARGET * high):
        text = f"a location is due at {canvas.tick(target)}"
        axes.axvline(target, color=canvas.RED, linestyle=(0, (6, 3)), linewidth=1, label=text)
        canvas.legend(axes, "below")
        high = max(high, 1.5 * target)
    axes.set_xlim(low, high)
    canvas.log_axis(axes, "x")
    axes.set_xlabel(PF)
    top = f" The first {len(rows)} of {len(ranked)}." * (len(rows) < len(ranked))
    return f"From {analysis}.{top} {remarks(rows)}"


def _hazard(view: View, series: PlottedCurve, axes: Axes) -> str:
    unit = next(iter(series.values()))[0]["unit"]
    series = {name: rows for name, rows in series.items() if rows[0]["unit"] == unit}
    for (name, own), look in zip(series.items(), canvas.looks(), strict=False):
        curve(axes, column(own, "at"), own, "hazard", label=view.method(name), **look)
    rows = [record for records in series.values() for record in records]
    axes.set_ylim(log_limits(rows, "hazard"))
    canvas.log_axis(axes, "y")
    axes.set(xlabel=view.age_label, ylabel=label("Failure rate", unit))
    canvas.legend(axes, "beside")
    meaning = "The rate at which the parts that have survived to an age then fail."
    return f"{meaning} {remarks(rows, 'hazard')}"
