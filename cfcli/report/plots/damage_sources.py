"""Plot the damage by block, by start-up and by month."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.inputs.errors import listed
from cfcli.report.cells import number
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, column, label, per_cent, rounded
from cfcli.report.plots.view import View, at_medians, grouped
from cfcli.report.result import Record

_NAMED = 3  # parts that a caption gives the numbers of
_MOST_TICKS = 8


def plots(view: View) -> Iterator[Plot]:
    """Yield the plot by block, and those along each record."""
    if rows := view.exhibit("damage_by_block"):
        what = "growth" if rows[0]["depends_on_order"] else "damage"
        title = f"Where the {what} comes from, by block"
        yield Plot("damage-blocks", title, partial(_by_block, rows), True, _height(rows))
    layouts = {layout["record"]: layout for layout in view.exhibit("records")}
    for (record, by), rows in grouped(view.exhibit("damage_along_records"), "record", "by").items():
        title, layout = f"Damage by {label(by)} in {label(record, most=70)}", layouts[record]
        if by == "start-up":
            yield Plot(
                "damage-starts", title, partial(_by_start_up, layout, rows), True, _height(rows)
            )
        elif column(rows, "amount").any():
            height = 1.0 + 1.3 * len(_by_measure(rows))
            yield Plot("damage-months", title, partial(_by_period, layout, rows), True, height)


def _by_measure(rows: list[Record]) -> dict[str, list[Record]]:
    """Return the rows of each kind of damage that there is any of."""
    groups = grouped(rows, "measure").items()
    return {label(name): own for (name,), own in groups if column(own, "amount").any()}


def _height(rows: list[Record]) -> float:
    return canvas.height_of(len(rows) // len(grouped(rows, "measure"))) - 0.3


def _colour(measure: str) -> str:
    """Return the colour of a kind of damage, which is the same in all these plots."""
    return canvas.RED if measure.startswith("Fatigue") else canvas.BLUE


def _ranked(rows: list[Record], axes: Axes) -> None:
    """Draw a panel of bars for each kind of damage, with each bar's amount and share beside it."""
    measures = _by_measure(rows)
    for panel, (measure, own) in zip(
        canvas.panels(axes, 1, len(measures)), measures.items(), strict=True
    ):
        amounts, is_rest = column(own, "amount"), np.array([bool(r.get("others")) for r in own])
        names = [f"the other {r['others']} together" if r.get("others") else r["part"] for r in own]
        places = canvas.rows_named(panel, names, 34)
        # The others together may dwarf each of the worst, so they get only their numbers.
        lengths = np.where(is_rest, 0.0, amounts)
        panel.barh(places, lengths, 0.65, color=_colour(measure))
        for place, length, amount in zip(places, lengths, amounts, strict=True):
            text = f"{rounded(amount)} ({per_cent(amount / amounts.sum())})" if amount else "none"
            panel.annotate(
                text,
                (length, place),
                (3, 0),
                textcoords="offset points",
                va="center_baseline",
                size=8,
            )
        room = 1.95 if len(measures) > 1 else 1.3  # for the text beside the longest bar
        panel.set(xlim=(0, room * lengths.max()), xlabel=label(measure, own[0].get("unit")))
        panel.xaxis.set_major_locator(
            ticker.MaxNLocator(3 if len(measures) > 1 else 6, steps=[1, 2, 5, 10])
        )
        panel.xaxis.set_major_formatter(canvas.Ticks())


def _totals(rows: list[Record]) -> str:
    """Return the sum of each kind of damage, as the end of a sentence."""
    totals = (
        f"the {name[:1].lower()}{name[1:]} is {rounded(column(own, 'amount').sum(), 4)} "
        f"{label(own[0].get('unit') or '')}".rstrip()
        for name, own in _by_measure(rows).items()
    )
    return listed(list(totals), "and")


def _one_pass(layout: Record, rows: list[Record]) -> str:
    span = "one steady pass of the record" if layout["repeats"] else "the whole record"
    zone = f" The dates are in {label(layout['zone'])}." * bool(layout["zone"])
    counts = any(name.startswith("Fatigue") for name in _by_measure(rows))
    cycles = " A cycle counts at the transient that makes it, such as a start-up." * counts
    if counts and layout.get("joined"):
        cycles += " That holds too for one that spans past and future, wherever it ends."
    return f"Over {span}, {_totals(rows)}.{cycles} {at_medians(layout)}{zone}"


def _by_block(rows: list[Record], axes: Axes) -> str:
    _ranked(rows, axes)
    first = rows[0]
    age = f"{rounded(number(first, 'at') or 0.0, 6)} {label(first['at_unit'])}".rstrip()
    near = "just before" if first["depends_on_order"] else "when"
    caption = (
        f"By the age of {age}{f', {near} the part fails' * bool(first['fails'])}, {_totals(rows)}."
    )
    if first["depends_on_order"]:
        caption += " Each bar is the rise while that block runs, so it depends on those before it."
    return f"{caption} {at_medians(first)}"


def _by_start_up(layout: Record, rows: list[Record], axes: Axes) -> str:
    _ranked(rows, axes)
    first = rows[0]
    down, running = (
        f"{rounded(number(first, level) or 0.0)} {label(first['channel_unit'])}"
        for level in ("down", "running")
    )
    return (
        f"A start-up is a rise of the {label(first['channel']).replace('_', ' ')} from below "
        f"{down} to above {running}, and the record has {first['start_ups']}. Each has the creep "
        "of the run that follows it, and the fatigue from the stop before it until the next stop. "
        "The worst come first. "
        f"{_one_pass(layout, rows)}"
    )


def _by_period(layout: Record, rows: list[Record], axes: Axes) -> str:
    measures, period = _by_measure(rows), label(rows[0]["by"])
    names = [label(row["part"]) for row in next(iter(measures.values()))]
    panels, worst = canvas.panels(axes, len(measures)), list[str]()
    for panel, (measure, own) in zip(panels, measures.items(), strict=True):
        amounts = column(own, "amount")
        if amounts.size <= 120:
            panel.bar(range(amounts.size), amounts, 0.8, color=_colour(measure))
        else:
            panel.stairs(
                amounts, np.arange(amounts.size + 1) - 0.5, fill=True, color=_colour(measure)
            )
        panel.set(xlim=(-0.6, amounts.size - 0.4), ylabel=measure)
        panel.yaxis.set_major_formatter(canvas.Ticks())
        panel.grid(axis="x", visible=False)
        worst.append(f"{measure} is highest in {_highest(names, amounts)}.")
    most = _MOST_TICKS if max(map(len, names)) < 10 else 6 if max(map(len, names)) < 12 else 4
    step = next(
        s for s in (1, 2, 3, 4, 6, 12, 24, 36, 60, 120, len(names)) if len(names) <= s * most
    )
    panels[-1].set_xticks(range(0, len(names), step), names[::step])
    panels[0].figure.align_ylabels(panels)
    if layout["start"]:
        panels[-1].set_xlabel(period.capitalize() if period == "hour" else f"Calendar {period}")
    else:
        panels[-1].set_xlabel(
            f"{period.capitalize()} of the record" + ", of 730.5 h" * (period == "month")
        )
    worst += [f"The first and the last {period} may be incomplete."] * bool(layout["start"])
    return " ".join([*worst, _one_pass(layout, rows)])


def _highest(names: list[str], amounts: Array) -> str:
    """Return the worst few periods with their damages and shares, for a caption."""
    order = [
        i for i in np.argsort(-amounts, kind="stable")[:_NAMED] if amounts[i] > 1e-3 * amounts.max()
    ]
    each = (
        f"{names[i]} ({rounded(amounts[i])}, or {per_cent(amounts[i] / amounts.sum())})"
        for i in order
    )
    return listed(list(each), "and")
