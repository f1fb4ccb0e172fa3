"""How sure a probability and a life are, over what is not known; and what is worth learning."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cfcli.report.cells import failure_by, number
from cfcli.report.plots import canvas, lives, probability
from cfcli.report.plots.canvas import Plot, column, label, per_cent
from cfcli.report.plots.view import View, at_words, by_risk, grouped
from cfcli.report.result import Record

_MOST_STATES = 2
_MOST_BARS = 15
_MEANING = (
    "The quantiles are over the inputs that stand for a lack of knowledge: with a confidence of "
    "95%, the true {} lies below the 95% quantile."
)


def plots(view: View) -> Iterator[Plot]:
    """Yield the bands of the probability and of the lives, and the inputs that widen them."""
    name, records = view.first("bands")
    for state in by_risk(records)[:_MOST_STATES]:
        rows, means = (
            _of_state(each, state) for each in (records, view.tables("probability").get(name, []))
        )
        title = f"How sure the probability of {failure_by(state)} is"
        if len(grouped(rows, "at")) > 1:
            yield Plot("bands", title, partial(_against_age, view, name, rows, means), True, 3.6)
        else:
            draw, height = (
                partial(_at_one_age, view, name, rows, means),
                canvas.height_of(len(rows) + 1),
            )
            yield Plot("bands", title + at_words(rows[0]), draw, True, height)
    name, records = view.first("life_bands")
    for state in sorted(
        {str(row["limit_state"]) for row in records}, key=lambda s: (s != "failure", s)
    )[:1]:
        rows = _of_state(records, state)[: 2 * _MOST_BARS]
        if any(number(row, "life") for row in rows):
            title = "How sure the life is" + f" ({label(state)})" * (state != "failure")
            yield Plot(
                "life-bands",
                title,
                partial(_lives, view, name, rows),
                True,
                canvas.height_of(len(rows)) + 0.2,
            )
    name, records = view.first("worth_learning")
    for (state,), own in list(grouped(records, "limit_state").items())[:1]:
        # A single input has all of the variance, which needs no picture.
        if len(rows := list(grouped(own, "at").values())[-1]) > 1:
            title = f"What is most worth learning, for {failure_by(state)}{at_words(rows[0])}"
            height = canvas.height_of(min(len(rows), _MOST_BARS))
            yield Plot(
                "worth-learning", title, partial(_worth, view.method(name), rows), True, height
            )


def _of_state(records: list[Record], state: str) -> list[Record]:
    return [row for row in records if row["limit_state"] == state]


def _quantile(row: Record) -> str:
    return f"{100 * (number(row, 'quantile') or 0.0):.6g}% quantile"


def _limits(view: View, name: str, rows: list[Record]) -> dict[float, str]:
    """Return the requirement of the analysis, which may be on a quantile."""
    verdict = view.result["analyses"][name].get("require")
    state = str(rows[0]["limit_state"])
    if not (verdict and "quantile" in verdict and verdict["pf_below"]):
        return probability.required(view, state, [name])
    quantile = _quantile({"quantile": verdict["quantile"]})
    text = f"required of the {quantile}:\nbelow {canvas.tick(verdict['pf_below'])}"
    return {verdict["pf_below"]: text} if verdict["limit_state"] in (None, state) else {}


def _against_age(view: View, name: str, rows: list[Record], means: list[Record], axes: Axes) -> str:
    curves = [own for _, own in sorted(grouped(rows, "quantile").items(), reverse=True)]
    for own, look in zip(curves, canvas.looks(), strict=False):
        probability.curve(axes, column(own, "at"), own, "pf", label=_quantile(own[0]), **look)
    ages, top, bottom = column(curves[0], "at"), column(curves[0], "pf"), column(curves[-1], "pf")
    order, limits = np.argsort(ages), _limits(view, name, rows)
    low, high = probability.log_limits([*rows, *means], "pf", *limits)
    axes.fill_between(
        ages[order],
        np.maximum(bottom, low)[order],
        top[order],
        color=canvas.BLUE,
        alpha=0.1,
        linewidth=0,
    )
    mean = {"color": "black", "marker": "x", "linestyle": "--", "label": "mean"}
    probability.curve(axes, column(means, "at"), means, "pf", **mean)
    for limit, text in limits.items():
        axes.axhline(limit, color="black", linestyle=(0, (6, 3)), linewidth=1, label=text)
    lives.mark_today(axes, view, [name])
    if canvas.spans_decades(ages, 30):
        canvas.log_axis(axes, "x")
    axes.set(ylim=(low, high), xlabel=view.age_label, ylabel=probability.PF)
    canvas.log_axis(axes, "y")
    canvas.legend(axes, "beside")
    return _caption(view, name, rows)


def _at_one_age(view: View, name: str, rows: list[Record], means: list[Record], axes: Axes) -> str:
    names, limits = [*map(_quantile, rows), *["mean"] * len(means)], _limits(view, name, rows)
    probability.marks(axes, canvas.rows_named(axes, names), [*rows, *means])
    for limit, text in limits.items():
        axes.axvline(limit, color=canvas.RED, linestyle=(0, (6, 3)), linewidth=1, label=text)
    axes.set(xlim=probability.log_limits([*rows, *means], "pf", *limits), xlabel=probability.PF)
    canvas.log_axis(axes, "x")
    canvas.legend(axes, "below")
    return _caption(view, name, rows)


def _caption(view: View, name: str, rows: list[Record]) -> str:
    return (
        f"From {view.method(name)}. {_MEANING.format('probability')} The mean is the probability "
        f"that the other plots show. {probability.remarks(rows)}"
    )


def _lives(view: View, name: str, rows: list[Record], axes: Axes) -> str:
    names = [
        f"{_quantile(row)}, at a probability of {canvas.tick(number(row, 'target_pf') or 0.0)}"
        for row in rows
    ]
    canvas.rows_named(axes, names, 60)
    if canvas.spans_decades(lives.draw_in_rows(view, name, rows, axes), 30):
        canvas.log_axis(axes, "x")
    return (
        f"From {view.method(name)}. The age at which the probability reaches its target. "
        f"{_MEANING.format('life')} A low quantile is therefore the cautious one. "
        f"{lives.remarks(rows)}"
    )


def _worth(analysis: str, ranked: list[Record], axes: Axes) -> str:
    rows = ranked[:_MOST_BARS]
    places, shares = (
        canvas.rows_named(axes, [row["variable"] for row in rows], 44),
        column(rows, "share"),
    )
    axes.barh(places, 100 * shares, 0.6, color=canvas.BLUE)
    for place, share in zip(places, shares, strict=True):
        axes.text(1.01, place, per_cent(share), transform=axes.get_yaxis_transform(), va="center")
    axes.set(xlim=(0, 100), xlabel="Share of the doubt that knowing it would remove [%]")
    top = f" The first {len(rows)} of {len(ranked)}." * (len(rows) < len(ranked))
    return (
        f"From {analysis}. The doubt is the variance of the reliability index over the inputs that "
        f"stand for a lack of knowledge. Measure or test the top one first.{top}"
    )
