"""A fitted law against its tests, and the posterior of its parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.report.abridging import spaced
from cfcli.report.cells import number, split_names
from cfcli.report.plots import canvas, fit_comparisons
from cfcli.report.plots.canvas import Plot, column, label
from cfcli.report.plots.view import View, grouped
from cfcli.report.result import Record

_MOST_TESTS = 1500
_MOST_DRAWS = 800
_MOST_PARAMETERS = 8
_MOST_CONDITIONS = 2
_MOST_STRENGTHS = 2
_PARITY = "Observed against predicted"
_BY_CONDITION = "Residuals against"


def plots(view: View) -> Iterator[Plot]:
    """Yield the plots of a fit against its tests."""
    name, records = view.first("residuals")
    yield from fit_comparisons.of_candidates(view.tables("candidates").get(name, []))
    for rank, ((candidate,), own) in enumerate(grouped(records, "candidate").items()):
        for plot in _of_one_law(view, name, own):
            if candidate is None:
                yield plot
            elif rank and plot.title.startswith(_BY_CONDITION):
                continue  # The best candidate's are enough.
            elif plot.title != _PARITY and not (rank and plot.kind == "heats"):
                # Those two look the same for every candidate.
                yield replace(plot, title=f"{plot.title}: {label(candidate)}")
    yield from _of_posterior(view)


def _best(records: list[Record]) -> list[Record]:
    """Return the rows of the first candidate, which has the lowest AIC; or all, of a single law."""
    return next(iter(grouped(records, "candidate").values()), [])


def _of_one_law(view: View, name: str, records: list[Record]) -> Iterator[Plot]:
    """Yield the plots of one law of the analysis of this name, given its residuals."""

    def own(table: str) -> list[Record]:
        rows = view.tables(table).get(name, [])
        return [row for row in rows if row.get("candidate") == records[0].get("candidate")]

    for layout in view.exhibit("fit_plots"):
        tests = spaced(records, _MOST_TESTS)
        response = label(layout["response"], tests[0]["unit"] or layout["plain_unit"])
        about = f"From {view.method(name)}."
        about += f" {len(tests)} of {len(records)} tests." * (len(tests) < len(records))
        about += " A hollow triangle is a run-out." * any(test["runout"] for test in tests)
        conditions = {key.partition(" [")[0]: key for key in tests[0] if key not in view.swept}
        varied = [
            conditions[role]
            for role in split_names(layout["conditions"])
            if role in conditions and len(grouped(tests, conditions[role])) > 1
        ]
        if varied:
            fitted = own("predictions"), own("strengths")
            draw = partial(_curves, tests, *fitted, varied[0], varied[1:], response, about)
            yield Plot("fit", "The fit against the tests", draw, is_wide=True, height=3.5)
        yield Plot("fit", _PARITY, partial(_parity, tests, response, about))
        yield Plot("fit", "Residuals", partial(_residuals, tests, response, about))
        for condition in varied[:_MOST_CONDITIONS]:
            draw = partial(_residuals_against, tests, condition, about)
            yield Plot("fit", f"{_BY_CONDITION} {label(condition.partition(' [')[0])}", draw)
        if heats := own("heats"):
            yield fit_comparisons.of_heats(heats, tests)


def _of_posterior(view: View) -> Iterator[Plot]:
    """Yield the plots of the draws of a posterior; among candidates, of the best one's."""
    name, draws = view.first("posterior")
    draws = _best(draws)
    candidate = draws[0].get("candidate") if draws else None
    parameters = grouped(view.tables("parameters").get(name, []), "candidate").get((candidate,), [])
    whose = "" if candidate is None else f": {label(candidate)}"
    parameters = [row for row in parameters if draws and row["parameter"] in draws[0]]
    for row in parameters[:_MOST_PARAMETERS]:
        draw = partial(_posterior, row, column(draws, str(row["parameter"])))
        yield Plot("posterior", f"Posterior of {label(row['parameter'])}{whose}", draw, height=2.6)
    if len(parameters) > 1:
        draw = partial(_pair, parameters, spaced(draws, _MOST_DRAWS))
        yield Plot("posterior", f"The two most correlated parameters{whose}", draw, height=2.6)


def _tests(axes: Axes, tests: list[Record], x: Array, y: Array, arrow: str, **look: Any) -> None:
    """A run-out points to where its true life lies."""
    stopped = column(tests, "runout") > 0
    look = {"color": canvas.BLUE, "marker": "o", "linestyle": "none"} | look
    axes.plot(x[~stopped], y[~stopped], markersize=4 if len(tests) < 200 else 2, **look)
    if stopped.any():
        look |= {"marker": arrow, "markerfacecolor": "white", "label": None}
        axes.plot(x[stopped], y[stopped], markersize=6, **look)


def _curves(
    tests: list[Record],
    predictions: list[Record],
    strengths: list[Record],
    load: str,
    others: list[str],
    response: str,
    about: str,
    axes: Axes,
) -> str:
    groups, fitted = grouped(tests, *others), grouped(predictions, *others)
    if len(groups) > canvas.MOST_SERIES:
        commonest = sorted(groups, key=lambda key: -len(groups[key]))[: canvas.MOST_SERIES]
        rest = [test for key, own in groups.items() if key not in commonest for test in own]
        look = {"color": "#bbbbbb", "label": "other conditions"}
        _tests(axes, rest, column(rest, "observed"), column(rest, load), ">", **look)
        groups = {key: groups[key] for key in commonest}
    for (key, own), look in zip(sorted(groups.items()), canvas.looks(), strict=False):
        text = label(", ".join(fit_comparisons.condition(own[0], key) for key in others), most=64)
        _tests(axes, own, column(own, "observed"), column(own, load), ">", label=text, **look)
        rows = sorted(fitted.get(key, []), key=lambda row: number(row, load) or 0.0)
        y, ends = column(rows, load), [canvas.positive(column(rows, q)) for q in ("q05", "q95")]
        axes.plot(column(rows, "median"), y, color=look["color"], marker="|" * (len(rows) == 1))
        axes.fill_betweenx(y, ends[0], ends[1], color=look["color"], alpha=0.15, linewidth=0)
    stars = _strengths(axes, strengths, str(tests[0]["unit"]), load, others)
    canvas.log_axis(axes, "x")
    if (column(tests, load) > 0).all():
        canvas.log_axis(axes, "y")
    axes.set(xlabel=response, ylabel=label(load))
    canvas.legend(axes, "beside")
    of_heats = ", of any heat" * ("heat" in tests[0])
    return f"{about} A line is the median; its band holds 90% of further tests{of_heats}.{stars}"


def _strengths(axes: Axes, rows: list[Record], unit: str, load: str, others: list[str]) -> str:
    """Star the strengths that were asked for, which shows how far they lie beyond the tests."""
    life = f"life [{unit}]"
    rows = [
        row
        for row in rows
        if number(row, life) and number(row, "strength") and load == f"stress [{row['unit']}]"
    ][:_MOST_STRENGTHS]
    for row, colour in zip(rows, ("black", canvas.GREY), strict=False):
        own = [fit_comparisons.condition(row, key) for key in others if key in row]
        lives, text = column([row], life), label(", ".join(["strength", *own]), most=64)
        axes.vlines(lives, column([row], "q05"), column([row], "q95"), color=colour, linewidth=1)
        axes.plot(lives, column([row], "strength"), "*", color=colour, markersize=11, label=text)
    return " A star is a strength that was asked for, with its 90% interval." * bool(rows)


def _parity(tests: list[Record], response: str, about: str, axes: Axes) -> str:
    predicted, observed = column(tests, "predicted"), column(tests, "observed")
    ends = np.array(
        [np.nanmin([predicted, observed]) / 1.5, np.nanmax([predicted, observed]) * 1.5]
    )
    for factor, line in ((1, "-"), (2, ":"), (0.5, ":")):
        axes.plot(ends, factor * ends, line, color=canvas.GREY, linewidth=1)
    _tests(axes, tests, predicted, observed, "^")
    axes.set(xlabel=f"Predicted {response}", ylabel=f"Observed {response}")
    canvas.log_axis(axes, "x")
    canvas.log_axis(axes, "y")
    return f"{about} The dotted lines are a factor of 2 either way."


def _residuals(tests: list[Record], response: str, about: str, axes: Axes) -> str:
    caption = _residuals_against(tests, "predicted", about, axes)
    axes.set_xlabel(f"Predicted {response}")
    canvas.log_axis(axes, "x")
    return caption


def _residuals_against(tests: list[Record], across: str, about: str, axes: Axes) -> str:
    for level, line in ((0, "-"), (-2, ":"), (2, ":")):
        axes.axhline(level, linestyle=line, color=canvas.GREY, linewidth=1)
    _tests(axes, tests, column(tests, across), column(tests, "residual"), "^")
    axes.set(xlabel=label(across), ylabel="Residual [standard deviations]")
    return f"{about} A trend among the failures points to a law of the wrong form."


def _name(row: Record) -> str:
    return label(row["parameter"], row.get("unit"), 28)


def _posterior(row: Record, draws: Array, axes: Axes) -> str:
    low, high = np.nanquantile(draws, [0.005, 0.995])
    is_log = low > 0 and high > 30 * low
    counts, edges = np.histogram(draws, (np.geomspace if is_log else np.linspace)(low, high, 36))
    axes.stairs(100 * counts / draws.size, edges, fill=True, color=canvas.BLUE, alpha=0.75)
    for name, line in (("estimate", "-"), ("q05", ":"), ("q95", ":")):
        if (value := number(row, name)) is not None:
            axes.axvline(value, linestyle=line, color="black", linewidth=1)
    if is_log:
        canvas.log_axis(axes, "x")
    else:
        canvas.few_ticks(axes)
    axes.set(xlabel=_name(row), ylabel="Share in the bin [%]")
    return f"From {draws.size} draws. The lines are the estimate and its 5% and 95% points."


def _pair(parameters: list[Record], draws: list[Record], axes: Axes) -> str:
    values = np.array([column(draws, str(row["parameter"])) for row in parameters])
    correlations = np.triu(np.nan_to_num(np.corrcoef(values)), 1)
    i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    axes.plot(values[i], values[j], ".", color=canvas.BLUE, alpha=0.4, markersize=3)
    canvas.few_ticks(axes)
    axes.set(xlabel=_name(parameters[i]), ylabel=_name(parameters[j]))
    return f"Their correlation in these {len(draws)} draws is {correlations[i, j]:.4f}."
