"""A record's channels against time, with the stretches that were filled in or are doubted."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from cfcli.graph.arrays import Array
from cfcli.inputs.errors import listed
from cfcli.report.cells import number, plain
from cfcli.report.plots import canvas
from cfcli.report.plots.canvas import Plot, label, numbers
from cfcli.report.plots.view import View, at_medians, grouped
from cfcli.report.result import Record

_PANEL = 1.05  # inches
_LINE = 14  # characters of a channel's name that fit beside a panel
_HOURS_IN_A_YEAR = 8766.0
# The colour and the marker of each kind of stretch, by its first word. All others are doubts too.
_LOOKS = {
    "filled": (canvas.COLOURS[4], "s"),
    "outside": (canvas.COLOURS[3], "D"),
    "gap,": ("#8c8c8c", "o"),
    "spike": ("#000000", "v"),
    "stuck": (canvas.RED, "X"),
}
_OTHER_LOOKS = (("#7b3294", "P"), ("#8c510a", "^"), (canvas.COLOURS[5], "h"), ("#b2182b", "p"))


def plots(view: View) -> Iterator[Plot]:
    """Yield a plot of each record, with a panel for each of its channels."""
    channels, marks = (
        grouped(view.exhibit(t), "record") for t in ("record_channels", "record_marks")
    )
    for layout in view.exhibit("records"):
        if own := channels.get(key := (layout["record"],)):
            draw = partial(_draw, layout, own, marks.get(key, []))
            title = f"The loads in {label(layout['record'], most=70)}"
            yield Plot(
                "record",
                title,
                draw,
                True,
                0.7 + _PANEL * max(len(own), 1.6) + 0.3 * (key in marks),
            )


def _draw(layout: Record, channels: list[Record], marks: list[Record], axes: Axes) -> str:
    panels = canvas.panels(axes, len(channels))
    placed = _time_axis(layout, panels[-1])
    others = dict.fromkeys(m["kind"] for m in marks if str(m["kind"]).split()[0] not in _LOOKS)
    looks = dict(zip(others, _OTHER_LOOKS, strict=False))
    for panel, channel in zip(panels, channels, strict=True):
        times, colour = (
            placed(numbers(channel["times"])),
            canvas.GREEN if channel["made"] else canvas.BLUE,
        )
        panel.plot(
            times,
            numbers(channel["values"]),
            color=colour,
            linewidth=0.7 if times.size > 100 else 1.3,
        )
        name = textwrap.fill(
            label(str(channel["channel"]).replace("_", " "), most=3 * _LINE), _LINE
        )
        panel.set_ylabel(
            name + f"\n[{label(channel['unit'], most=_LINE)}]" * bool(channel["unit"]), size=8
        )
        panel.yaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.margins(x=0.005, y=0.12)
        for mark in (each for each in marks if each["channel"] in (None, channel["channel"])):
            look = _LOOKS.get(str(mark["kind"]).split()[0]) or looks.get(
                mark["kind"], _LOOKS["stuck"]
            )
            _shade(
                panel,
                placed(numbers(mark["starts"])),
                placed(numbers(mark["stops"])),
                label(mark["kind"]),
                *look,
            )
    panels[0].figure.align_ylabels(panels)
    canvas.legend(panels[0], "below", *panels[1:])
    return _caption(layout, channels, marks)


def _shade(axes: Axes, starts: Array, stops: Array, text: str, colour: str, marker: str) -> None:
    """Shade some stretches. A mark above each shows even one that is too short to be seen."""
    whole = axes.get_xaxis_transform()
    spans = list(zip(starts, stops - starts, strict=True))
    axes.broken_barh(spans, (0, 1), transform=whole, color=colour, alpha=0.3, linewidth=0.6)
    middles = (starts + stops) / 2
    axes.plot(
        middles,
        np.ones(middles.size),
        marker,
        color=colour,
        ms=4,
        transform=whole,
        clip_on=False,
        label=text,
    )


def _time_axis(layout: Record, axes: Axes) -> Callable[[Array], Array]:
    """Label the x axis, and return the function that places a record's times on it."""
    hours = number(layout, "hours")
    if hours is None:
        axes.set_xlabel("Reading")
        return lambda rows: rows
    if layout["start"] is None:
        units = ((_HOURS_IN_A_YEAR, "yr"), (1.0, "h"), (1 / 60, "min"))
        size, unit = next((each for each in units if hours >= 2 * each[0]), (1 / 3600, "s"))
        axes.set_xlabel(label("Time from the start of the record", unit))
        return lambda times: times / size
    start = datetime.fromisoformat(str(layout["start"]))
    zone = start.tzinfo or UTC  # Dates without a zone are shown as they were written.
    with suppress(KeyError, ValueError, OSError):  # The reader's machine may not know the zone.
        zone = ZoneInfo(str(layout["zone"])) if layout["zone"] else zone
    locator = dates.AutoDateLocator(zone, minticks=4, maxticks=10)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Date" + f" ({label(zone)})" * bool(start.tzinfo))
    origin = float(dates.date2num(start))  # type: ignore[no-untyped-call]
    return lambda times: origin + times / 24


def _caption(layout: Record, channels: list[Record], marks: list[Record]) -> str:
    text = f"{layout['rows']} rows"
    if (hours := number(layout, "hours")) is not None:
        text += f" over {canvas.rounded(hours, 6)} h"
    text += f" from {plain(layout['start'])[:16].replace('T', ' ')}" * bool(layout["start"])
    sentences = [f"The record has {text}, and {'recurs' if layout['repeats'] else 'runs once'}."]
    if any(channel["made"] for channel in channels):
        sentences.append("The component makes the green channels from the blue, logged ones.")
        sentences.append(at_medians(layout))
    sentences.append("No factor or offset is applied here.")
    if any(channel["decimated"] for channel in channels):
        sentences.append(
            "Each short stretch shows its lowest and highest value, so no peak is lost."
        )
    if layout["channels_left_out"]:
        sentences.append(f"Channels that are not shown: {layout['channels_left_out']}.")
    if found := list(map(_counted, marks)):
        sentences.append(f"Marked: {listed(found, 'and')}.")
        sentences.append("Those that could change the damage much have a warning.")
    return " ".join(sentences)


def _counted(mark: Record) -> str:
    """Return how many rows, or how many gaps, one kind of mark stands for."""
    count, plural = mark["count"], "s" * (mark["count"] != 1)
    if not mark["channel"]:
        return f"{count} gap{plural}"
    return f"{count} row{plural} of {label(mark['channel'])} ({label(mark['kind'])})"
