"""The old and the new probability of failure against age, in one plot."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.answers.ages import hours_in
from cfcli.report.answers.governing import governing_rows
from cfcli.report.cells import failure_by, point_label, shortened
from cfcli.report.comparison.figures import Figure
from cfcli.report.comparison.pairing import Pair
from cfcli.report.comparison.whole import ComparedAnalysis, Comparison
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot
from cfcli.report.plots.probability import curve, log_limits, remarks

_MOST_PLOTS = 3
_LOOKS: dict[str, dict[str, Any]] = {
    "old": {"color": canvas.GREY, "marker": "s", "linestyle": "--", "markersize": 6},
    "new": {"color": canvas.BLUE, "marker": "o"},
}


def plots(comparison: Comparison) -> Iterator[Plot]:
    """Yield a plot for the limit state that governs each of the first few analyses."""
    order = [] if comparison.new.alteration else governing_rows(comparison.new.result)
    quoted = {each.name: each.row for each in order}
    turn = {name: index for index, name in enumerate(quoted)}
    drawn = set[object]()
    for analysis in sorted(comparison.analyses, key=lambda a: turn.get(a.new or "", len(turn))):
        pairs = analysis.tables.get("probability", [])
        if analysis.old is None or analysis.new is None or not pairs:
            continue
        chosen = quoted.get(analysis.new)
        main = next((p for p in pairs if p.new and p.new.row == chosen), None)
        main = main or max(pairs, key=lambda pair: pair.latest.value or 0.0)
        state, series = main.latest.row.get("limit_state"), _series(pairs, main)
        has_numbers = any(each.value or each.upper for own in series.values() for each in own)
        if has_numbers and state not in drawn and len(drawn) < _MOST_PLOTS:
            drawn.add(state)
            draw = partial(_draw, comparison, analysis, series)
            yield Plot("probability", f"Probability of {failure_by(state)}", draw, True, 3.6)


def _series(pairs: list[Pair], main: Pair) -> dict[str, list[Figure]]:
    """Return each result's figures of the main pair's limit state, at one point of any sweep."""
    state, series = main.latest.row.get("limit_state"), {}
    for name, side in (("old", [p.old for p in pairs]), ("new", [p.new for p in pairs])):
        own = [each for each in side if each and each.row.get("limit_state") == state]
        point = main.latest.point
        alike = [f for f in own if all(point.get(k, v) == v for k, v in f.point.items())] or own
        if alike:
            worst = max(alike, key=lambda each: each.value or 0.0)
            series[name] = list({f.subject: f for f in alike if f.point == worst.point}.values())
    return series


def _draw(
    comparison: Comparison, analysis: ComparedAnalysis, series: dict[str, list[Figure]], axes: Axes
) -> str:
    rows = [figure.row for own in series.values() for figure in own]
    unit = comparison.unit
    clocks = {None if row.get("at") is None else bool(hours_in(row.get("at_unit"))) for row in rows}
    has_ages = clocks in ({True}, {False})
    for place, (name, own) in enumerate(series.items()):
        first, ages = own[0], canvas.column((each.row for each in own), "at")
        scale = (hours_in(first.row.get("at_unit")) or unit.hours) / unit.hours
        words = [name, point_label(first.row, first.point)]
        words += [f"having survived {first.survived}"] * bool(first.survived)
        label = shortened(", ".join(filter(None, words)), 70)
        x = ages * scale if has_ages else np.full(len(own), float(place))
        curve(axes, x, [each.row for each in own], "pf", label=label, **_LOOKS[name])
    limits = _limits(comparison, analysis, rows[0].get("limit_state"))
    for limit in limits:
        label = f"required: below {canvas.tick(limit)}"
        axes.axhline(limit, color=canvas.RED, linestyle=":", linewidth=1, label=label)
    canvas.log_axis(axes, "y")
    axes.set_ylim(*log_limits(rows, "pf", *limits))
    axes.set_ylabel("Probability of failure")
    if has_ages:
        axes.set_xlabel(
            canvas.label("Age", unit.text if True in clocks else rows[0].get("at_unit"))
        )
    else:
        axes.set_xticks(range(len(series)), list(series))
        axes.set_xlim(-0.5, len(series) - 0.5)
    canvas.legend(axes, "below")
    return f"By the analysis {analysis.heading}. {remarks(rows)}"


def _limits(comparison: Comparison, analysis: ComparedAnalysis, state: object) -> list[float]:
    """Return the probability that the new result requires of a limit state, if it has one."""
    verdict = comparison.new.result["analyses"][analysis.new or ""].get("require")
    if not verdict or verdict["limit_state"] not in (None, state) or "quantile" in verdict:
        return []
    return [verdict["pf_below"]] if verdict["pf_below"] else []
