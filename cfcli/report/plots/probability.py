"""The probability of failure: against age, or by method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import TINY, Array
from cfcli.report.abridging import spaced
from cfcli.report.answers.rounding import Bounded
from cfcli.report.cells import cell, failure_by, number
from cfcli.report.plots import canvas, evidence, lives
from cfcli.report.plots.canvas import Plot, column, label, positive
from cfcli.report.plots.view import View, at_words, by_risk, grouped
from cfcli.report.result import Record

PF = "Probability of failure"
_MOST_STATES = 4
_MOST_BARS = 20
_MOST_POINTS = 300
_MOST_MARKERS = 30
_DEPTH = 1e-16  # of the axis, below the largest value
_BASELINE_LOOKS: tuple[dict[str, Any], ...] = (  # without inspections, and without maintenance
    {"color": evidence.FAINT, "marker": "x", "linestyle": "--"},
    {"color": canvas.GREY, "marker": "+", "linestyle": "-.", "markersize": 6},
)

PlottedCurve = dict[str, list[Record]]


def plots(view: View) -> Iterator[Plot]:
    """Yield the plots of the probability of failure against age."""
    tables = view.tables("probability")
    # The sweep's own plots show these, but not what inspections or maintenance have changed.
    if view.swept and not view.tables("baseline"):
        return
    states = by_risk(record for records in tables.values() for record in records)
    for state in _on_their_own(view, tables, states):
        series = of_state(tables, state)
        rows = [record for records in series.values() for record in records]
        compared = [row for own in _baselines(view, state).values() for row in own]
        if not any(number(row, "pf") or number(row, "upper") for row in [*rows, *compared]):
            continue
        title = f"Probability of {failure_by(state)}"
        reached = of_state(view.tables("life"), state).values()
        points = [*rows, *(point for own in reached for point in _lives(view, own))]
        if len({row["at"] for row in points} - {None}) > 1:
            draw = partial(_against_age, view, state, series)
            yield Plot("probability", f"{title} against age", draw, is_wide=True, height=3.8)
        elif (count := len(rows) + len(compared)) > 1 or len(states) == 1:
            # A lone value among several limit states is left to the ranking.
            draw, height = partial(_by_method, view, state, series), canvas.height_of(count)
            yield Plot("probability", title + at_words(rows[0]), draw, True, min(height, 6))


def _on_their_own(view: View, tables: PlottedCurve, states: list[str]) -> list[str]:
    """Return the limit states that get a plot each. All of them share one in `comparisons`.

    They are those with a requirement, the first, and one more that has several curves.
    """
    verdicts = (each["require"] for each in view.result["analyses"].values() if "require" in each)
    named = {verdict["limit_state"] for verdict in verdicts}
    locations = {row["location"] for row in view.first("ranking")[1]}
    compared = (
        state
        for state in states[1:_MOST_BARS]
        if state not in locations and (len(of_state(tables, state)) > 1 or _baselines(view, state))
    )
    chosen = [*(state for state in states if state in named), *states[:1], *islice(compared, 1)]
    return list(dict.fromkeys(chosen))[:_MOST_STATES]


def of_state(tables: PlottedCurve, state: str) -> PlottedCurve:
    """Return the rows of one limit state, by the analyses that have any."""
    found = {
        name: [r for r in rows if r.get("limit_state") == state] for name, rows in tables.items()
    }
    return {name: rows for name, rows in found.items() if rows}


def _baselines(view: View, state: str) -> PlottedCurve:
    """Return the curves for comparison by their labels, from the analysis that has the most."""
    rows = max(of_state(view.tables("baseline"), state).values(), key=len, default=[])
    # A part that is never inspected is not maintained either.
    nor = {"inspections": "\nor maintenance"} if view.tables("maintenance") else {}
    return {
        f"without {label(without)}{nor.get(without, '')}": [row | {"status": "ok"} for row in own]
        for (without,), own in grouped(rows, "without").items()
    }


def _baseline_remark(baselines: PlottedCurve) -> str:
    """Return what the curves for comparison take into account, as the end of a caption."""
    meanings = {
        "inspections": " Without inspections, the part is not known to have survived either.",
        "maintenance": " Without maintenance, any past inspections still count.",
    }
    return "".join(meanings.get(str(rows[0]["without"]), "") for rows in baselines.values())


def curve(axes: Axes, x: Array, rows: Sequence[Record], value: str, **look: Any) -> None:
    """Draw rows with their bounds.

    A doubted point is hollow, and a zero is a triangle at its upper bound.
    """
    order = [int(i) for i in np.argsort(x) if np.isfinite(x[i])]
    peak = sorted(order, key=lambda i: number(rows[i], value) or 0.0)[-1:]
    order = sorted({*spaced(order, _MOST_POINTS), *peak}, key=lambda i: x[i])
    x, rows = x[order], [rows[i] for i in order]
    y, lower, upper = (column(rows, name) for name in (value, "lower", "upper"))
    if value not in ("pf", "hazard"):
        shown, zero = y, np.zeros(y.size, dtype=bool)
    else:
        shown, zero = positive(y), (y == 0) & (upper > 0)
        lower = np.maximum(lower, TINY)
    colour, every = look["color"], 1 + len(rows) // _MOST_MARKERS
    axes.plot(x, shown, markevery=every, **look)
    doubted = spaced([i for i, row in enumerate(rows) if row.get("status") == "warning"], 60)
    hollow: dict[str, Any] = look | {"label": None, "linestyle": "", "markerfacecolor": "white"}
    axes.plot(x[doubted], shown[doubted], **hollow)
    hollow.update(marker="v", markersize=6)
    axes.plot(x[zero], upper[zero], markevery=every, **hollow)
    bounded = np.isfinite(shown + lower + upper)
    if every > 1:
        axes.fill_between(x, lower, upper, list(bounded), color=colour, alpha=0.2, linewidth=0)
    else:
        axes.vlines(x[bounded], lower[bounded], upper[bounded], color=colour, linewidth=1)
        ends = np.append(lower[bounded], upper[bounded])
        axes.plot(np.tile(x[bounded], 2), ends, "_", color=colour, markersize=4, zorder=1)


def log_limits(rows: Sequence[Record], value: str = "pf", *others: float) -> tuple[float, float]:
    """Return the limits of a log axis, from the values and their upper bounds."""
    lower, values = column(rows, "lower"), column(rows, value)
    near = lower[lower > values / 30]
    shown = positive(np.concatenate([values, column(rows, "upper"), near, others]))
    if np.isnan(shown).all():
        return 1e-9, 1.0
    top = float(np.nanmax(shown))
    bottom = min([max(float(np.nanmin(shown)), top * _DEPTH), *others])
    margin = max((top / bottom) ** 0.05, 1.05)
    return bottom / margin, top * margin


def remarks(rows: Sequence[Record], value: str = "pf") -> str:
    """Return what the marks mean, as far as there are any, and what has no mark."""
    values, upper = column(rows, value), column(rows, "upper")
    is_log = value in ("pf", "hazard")
    unseen = (values < log_limits(rows, value)[0]) & ~((values == 0) & (upper > 0)) & is_log
    found = {
        "Whiskers bound the numerical error, and may be smaller than the marks.": (upper > 0).any(),
        "A hollow mark has a warning.": any(row.get("status") == "warning" for row in rows),
        "A triangle is the upper bound of a zero.": is_log and ((values == 0) & (upper > 0)).any(),
        f"Values that are not drawn, being zero or too small: {unseen.sum()}.": unseen.any(),
        f"Rows without a number: {np.isnan(values).sum()}.": np.isnan(values).any(),
    }
    return " ".join(text for text, applies in found.items() if applies)


def required(view: View, state: str, analyses: Sequence[str]) -> dict[float, str]:
    """Return the limits that apply, with their labels."""
    verdicts = (view.result["analyses"][name].get("require") for name in analyses)
    return {
        v["pf_below"]: f"required: below {canvas.tick(v['pf_below'])}"
        + at_words({"at": v["at"], "at_unit": v["at_unit"]})
        for v in verdicts
        if v and v["limit_state"] in (None, state) and v["pf_below"] and "quantile" not in v
    }


def _name(view: View, analysis: str, row: Record) -> str:
    if row.get("survived") is None:
        return view.method(analysis)
    own = view.whole("probability")[analysis][0]  # in the analysis's own unit
    return f"{view.method(analysis)},\nhaving survived {cell(own, 'survived')}"


def _lives(view: View, rows: list[Record]) -> Iterator[Record]:
    """As further points of the curve."""
    for row in rows:
        if age := view.age(number(row, "life"), row["unit"]):
            point: Record = {"at": age, "pf": row["target_pf"], "status": row["status"]}
            yield point | {"words": lives.life_words(view, row)}


def _mark_lives(
    axes: Axes, view: View, stars: list[Record], colour: str, *, is_first: bool
) -> None:
    """Star the lives of one analysis. The legend gives those of the first analysis that has any."""
    ages, targets = column(stars, "at"), column(stars, "pf")
    pairs = list(zip(stars, targets, strict=True))[:_MOST_STATES]
    lines = [f"{star['words']} at {canvas.tick(target)}" for star, target in pairs]
    text = f"life: {lines[0]}" if len(lines) == 1 else "\n".join(["life:", *lines])
    axes.plot(ages, targets, "*", markersize=13, color=colour, label=text if is_first else None)


def _against_age(view: View, state: str, series: PlottedCurve, axes: Axes) -> str:
    shown = dict(list(series.items())[: canvas.MOST_SERIES])
    rows = [record for records in shown.values() for record in records]
    reached, limits = of_state(view.tables("life"), state), required(view, state, list(shown))
    targets, life_ages = list[float](), list[float]()
    for i, ((name, own), look) in enumerate(zip(shown.items(), canvas.looks(), strict=False)):
        # Methods that agree lie on top of each other, so each is drawn smaller than the last.
        size = 4 + 1.6 * min(len(shown) - 1 - i, 3)
        look |= {"markersize": size, "linestyle": canvas.LINES[i % len(canvas.LINES)]}
        stars = list(_lives(view, reached.get(name, [])))
        targets += list(column(stars, "pf"))
        life_ages += list(column(stars, "at"))
        whole = [*own, *stars]
        curve(axes, column(whole, "at"), whole, "pf", label=_name(view, name, own[0]), **look)
        if stars:
            _mark_lives(axes, view, stars, look["color"], is_first=len(targets) == len(stars))
    baselines = _baselines(view, state)
    for text, own in baselines.items():
        look = _BASELINE_LOOKS[own[0]["without"] == "maintenance"]
        curve(axes, column(own, "at"), own, "pf", label=text, zorder=1.5, **look)
        rows += own
    if baselines:  # An updated probability of zero has a bound too far down for the usual axis.
        targets += [bound for row in rows if row["pf"] == 0 and (bound := number(row, "upper"))]
    for limit, text in limits.items():
        axes.axhline(limit, color="black", linestyle=(0, (6, 3)), linewidth=1, label=text)
    ages = np.array([*column(rows, "at"), *life_ages, *lives.mark_today(axes, view, shown)])
    is_log = canvas.spans_decades(ages, 30)
    evidence.mark_ages(axes, view, float(np.nanmax(column(rows, "at"))), is_log=is_log)
    if is_log:
        canvas.log_axis(axes, "x")
    axes.set_ylim(log_limits(rows, "pf", *limits, *targets))
    canvas.log_axis(axes, "y")
    axes.set(xlabel=view.age_label, ylabel=PF)
    canvas.legend(axes, "beside")
    left = f" The first {len(shown)} of {len(series)} analyses." * (len(shown) < len(series))
    left += _baseline_remark(baselines)
    return f"Lines only join the ages that were solved. {remarks(rows)}{left}"


def marks(axes: Axes, places: Array, rows: Sequence[Record]) -> None:
    """Draw probabilities in rows, each with its bounds and with its value on the right."""
    for place, row in zip(places, rows, strict=True):
        pf, lower, upper = (number(row, name) for name in ("pf", "lower", "upper"))
        face = "black" if row.get("status") == "ok" else "white"
        if pf and upper is not None and lower is not None:
            axes.plot([max(lower, TINY), upper], [place] * 2, "|-", color="black", linewidth=1)
        if pf is not None and (shown := pf or upper):
            axes.plot(shown, place, "o" if pf else "<", color="black", markerfacecolor=face)
        value = Bounded.of(row, "pf")
        text = value.text() if value else "no number"
        axes.text(1.01, place, text, transform=axes.get_yaxis_transform(), va="center")


def _by_method(view: View, state: str, series: PlottedCurve, axes: Axes) -> str:
    named = [(_name(view, n, row), row) for n, rows in series.items() for row in rows][:_MOST_BARS]
    baselines = _baselines(view, state)
    named += [(text, row) for text, rows in baselines.items() for row in rows]
    rows, limits = [row for _, row in named], required(view, state, list(series))
    marks(axes, canvas.rows_named(axes, [name for name, _ in named], 64), rows)
    for limit, text in limits.items():
        axes.axvline(limit, color=canvas.RED, linestyle=(0, (6, 3)), linewidth=1, label=text)
    low, high = log_limits(rows, "pf", *limits)
    # An axis that only just held one value would make its error look large.
    axes.set_xlim((low, high) if len(rows) > 1 else (low / 10, min(high * 10, max(high, 1.0))))
    canvas.log_axis(axes, "x")
    axes.set_xlabel(PF)
    canvas.legend(axes, "below")
    return remarks(rows) + evidence.ages_remark(view) + _baseline_remark(baselines)
