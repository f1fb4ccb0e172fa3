"""Each method's own trace."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from cfcli.graph.arrays import TINY, Array
from cfcli.quick_dataclass import dataclass
from cfcli.report.abridging import spaced
from cfcli.report.cells import cell, failure_by, number
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.probability import PF, log_limits
from cfcli.report.plots.view import View, at_words, by_risk, grouped
from cfcli.report.result import Record

_MOST_LINES = 5
_MOST_PLOTS = 8
_MOST_POINTS = 100
_KEYS = ("at", "candidate", "design_point", "parameter", "quantity", "route", "run")
_COUNTS = ("iteration", "level")  # the other x axes are logarithmic


@dataclass(frozen=True, slots=True)
class _Trace:
    """A kind of trace, known by its columns."""

    x: str
    y: str
    y_label: str
    caption: str
    is_log: bool = True


_NARROWS = "The probability as it settles, with its 95% bounds."
_RATIO = "Estimate over the final one"
_TRACES = (
    _Trace(
        "evaluations",
        "error",
        "Estimated error",
        "The numerical error of the probability, which falls as the integration is refined.",
    ),
    _Trace("samples", "pf", _RATIO, _NARROWS, is_log=False),
    _Trace("evaluations", "pf", _RATIO, _NARROWS, is_log=False),
    _Trace(
        "iteration",
        "beta",
        "Reliability index β",
        "The search for each design point, which ends once the index settles.",
        is_log=False,
    ),
    _Trace(
        "level",
        "probability",
        "Probability of the level",
        "Each level is a rarer event within the one before, and the last is failure.",
    ),
    _Trace(
        "step",
        "change",
        "Change over sampling error",
        "What halving the time step changes. Below 1, that is lost in the sampling error.",
    ),
    _Trace(
        "steps",
        "r_hat",
        "R-hat",
        "R-hat comes near to 1 once the chains of the sampler agree.",
        is_log=False,
    ),
    _Trace(
        "iteration",
        "log_likelihood",
        "Log likelihood",
        "The search for the constants that fit the tests best.",
        is_log=False,
    ),
    _Trace(
        "evaluations",
        "widest_interval",
        "Widest interval",
        "The 95% interval of the least certain Sobol index.",
    ),
)


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot of how each analysis converged."""
    tables = [*view.as_given("convergence").items(), *view.as_given("sampling").items()]
    for name, records in tables[:_MOST_PLOTS]:
        states = by_risk(view.tables("probability").get(name, records))
        state = next((s for s in states if any(r.get("limit_state") == s for r in records)), None)
        rows = [r for r in records if r.get("limit_state") == state and r.get("run") in (None, 1)]
        for trace in _TRACES:
            own = [r for r in rows if number(r, trace.x) is not None and number(r, trace.y)]
            lines = [line for line in grouped(own, *_KEYS).values() if len(line) > 1]
            if any(_moves(column(line, trace.y)) for line in lines):
                about = f" Limit state: {label(state)}." * (state not in (None, "failure"))
                draw = partial(_draw, trace, spaced(lines, _MOST_LINES), about)
                yield Plot("convergence", f"Convergence of {view.method(name)}", draw, height=3.3)
                break


def _moves(values: Array) -> bool:
    """Return whether a trace changes by more than rounding, so that its plot shows something."""
    return bool(np.ptp(values) > 1e-6 * np.abs(values).max())


def learning(view: View) -> Iterator[Plot]:
    """Yield a plot of how each surrogate's estimate settled as the real calls came in."""
    for name, records in list(view.as_given("learning").items())[:_MOST_PLOTS]:
        state = by_risk(records)[0]
        lines = list(grouped((r for r in records if r["limit_state"] == state), "at").values())
        if any(number(row, "upper") for row in records):
            title = f"How the surrogate learned: {label(name)}"
            yield Plot(
                "learning", title, partial(_learning, state, spaced(lines, _MOST_LINES)), True
            )


def _learning(state: str, lines: list[list[Record]], axes: Axes) -> str:
    for rows, look in zip(lines, canvas.looks(), strict=False):
        calls, lower, upper = (column(rows, name) for name in ("calls", "lower", "upper"))
        pf, text = canvas.positive(column(rows, "pf")), f"estimate{at_words(rows[0])}"
        axes.plot(calls, pf, label=text, **look)
        colour, lower = look["color"], np.maximum(lower, TINY)
        axes.fill_between(calls, lower, upper, color=colour, alpha=0.18, linewidth=0)
        axes.vlines(calls, lower, upper, color=colour, linewidth=0.8)
    axes.set_ylim(log_limits([row for rows in lines for row in rows]))
    canvas.log_axis(axes, "y")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(10, integer=True, min_n_ticks=1))
    axes.set(xlabel="Calls of the external program", ylabel=PF)
    canvas.legend(axes, "beside")
    return (
        f"A rough estimate of the probability of {failure_by(state)} after each round of calls. "
        "The band is only the surrogate's own doubt, and the learning stops once that is narrow "
        "enough or the calls are used up. The answer is then worked out with more samples."
    )


def _draw(trace: _Trace, lines: list[list[Record]], about: str, axes: Axes) -> str:
    keys = [key for key in _KEYS if len({line[0].get(key) for line in lines}) > 1]
    for line, look in zip(lines, canvas.looks(), strict=False):
        rows = spaced(line, _MOST_POINTS)
        x, y = column(rows, trace.x), column(rows, trace.y)
        words = [
            f"point {rows[0][key]}" if key == "design_point" else cell(rows[0], key)
            for key in keys
            if rows[0].get(key) is not None
        ]
        text = label(", ".join(words), most=34)
        last = y[-1] if trace.y == "pf" else 1.0
        y = y / column(rows, "sampling_error") if trace.y == "change" else y
        axes.plot(x, np.abs(y) if trace.is_log else y / last, markersize=3, label=text, **look)
        if trace.y == "pf":
            lower, upper = column(rows, "lower") / last, column(rows, "upper") / last
            axes.fill_between(x, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
    if trace.x in _COUNTS:
        canvas.few_ticks(axes, whole=True)
    else:
        canvas.log_axis(axes, "x")
    if trace.is_log:
        canvas.log_axis(axes, "y")
    elif trace.y == "pf":
        axes.set_ylim(max(axes.get_ylim()[0], 0), min(axes.get_ylim()[1], 3))
    axes.set(xlabel=trace.x.capitalize(), ylabel=trace.y_label)
    canvas.legend(axes, "below")
    return trace.caption + about
