"""What all plots share: their look, their axes, and their way to SVG."""

from __future__ import annotations

import html
import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle
from typing import Any, Literal

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import number, plain, shortened
from cfcli.report.result import Record

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes serve in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
MARKERS = ("o", "s", "D", "^", "P", "X", "h", "p")
LINES = ("-", "--", ":", "-.")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#666666"
MOST_SERIES = len(COLOURS)
_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a user's $ is a dollar
    "svg.fonttype": "none",  # text stays text, in any script that the viewer has a font for
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.w_pad": 0.09,  # the viewer's font may be a little wider
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
}
_METADATA = ("Creator", "Date", "Format", "Type")  # left out, so that a rerun gives the same bytes
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


@dataclass(frozen=True, slots=True)
class Plot:
    """A plot that is yet to be drawn. Its `draw` returns the caption."""

    kind: str  # names its file, so it is never a user's text
    title: str
    draw: Callable[[Axes], str]  # returns the caption
    is_wide: bool = False
    height: float = 3.0  # inches


def to_svg(plot: Plot, name: str) -> tuple[str, str]:
    """Return the picture and its caption.

    `name` keeps its ids apart from those of others on a page.
    """
    style: Any = ["default", _STYLE | {"svg.hashsalt": name}]
    with _ONE_AT_A_TIME, matplotlib.style.context(style), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that only the viewer needs, and of empty axes
        figure = Figure((8.0 if plot.is_wide else 3.9, plot.height), layout="constrained")
        with np.errstate(all="ignore"):
            caption = plot.draw(figure.add_subplot())
            text = io.StringIO()
            figure.savefig(text, format="svg", metadata=dict.fromkeys(_METADATA))
    svg = text.getvalue()
    opening, _, rest = svg[svg.index("<svg") :].partition(">")
    rest = re.sub(r'<g id="[\w.]+"', "<g", rest)
    return f"{opening}>\n <title>{html.escape(plain(plot.title))}</title>{rest}", caption


def column(records: Iterable[Record], name: str) -> Array:
    """Return a column as an array, with NaN where there is no number."""
    return np.array([number(record, name) for record in records], dtype=float)


def numbers(listed: object) -> Array:
    """Return the numbers of a cell that lists them with commas between."""
    return np.array(str(listed).split(","), dtype=float)


def panels(axes: Axes, rows: int, columns: int = 1) -> list[Axes]:
    """Divide a plot into panels that share an x axis if stacked, and a y axis if side by side."""
    figure = axes.figure
    axes.remove()
    return list(
        figure.subplots(rows, columns, sharex=rows > 1, sharey=columns > 1, squeeze=False).flat
    )


def rounded(value: float, digits: int = 3) -> str:
    """Return a number to a few digits, for a caption."""
    return tick(float(f"{value:.{digits}g}"))


def per_cent(share: float) -> str:
    """Return a share for a caption or a bar, without rounding a part to all or to nothing."""
    if 0 < share < 0.001 or 0.999 < share < 1 - 1e-6:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def positive(values: Array) -> Array:
    """Return the values with NaN in place of those that a log scale cannot show."""
    return np.where(values > 0, values, np.nan)


def label(text: object, unit: object = "", most: int = 44) -> str:
    """Return the label of an axis, with its unit."""
    unit = str(unit or "").replace("*m^0.5", "√m")
    return shortened(text, most) + (f" [{shortened(unit, 24)}]" if unit else "")


def looks() -> Iterable[dict[str, Any]]:
    """Yield a colour and a marker for each series in turn."""
    return ({"color": c, "marker": m} for c, m in cycle(zip(COLOURS, MARKERS, strict=True)))


def legend(
    axes: Axes, place: Literal["beside", "within", "below"] = "within", *others: Axes
) -> None:
    """Add a legend of all that has a label, in these axes and in any other panels."""
    # Asked for by name, since matplotlib would skip a user's label that starts with "_".
    artists = [
        a for each in (axes, *others) for a in (*each.lines, *each.collections, *each.patches)
    ]
    named = [(a, str(a.get_label())) for a in artists]
    entries = {text: a for a, text in named if not re.fullmatch(r"_(child\d+|nolegend_)|", text)}
    if not entries:
        return
    handles, texts = list(entries.values()), [re.sub("^_", " _", text) for text in entries]
    if place == "within":
        axes.legend(handles, texts, frameon=True, edgecolor="none", framealpha=0.8)
    elif place == "beside":
        axes.legend(handles, texts, loc="upper left", bbox_to_anchor=(1.01, 1))
    else:
        room = 16 * axes.figure.bbox.width / axes.figure.dpi  # characters
        across = int(np.clip(room // (max(map(len, texts)) + 7), 1, 4))
        axes.figure.legend(handles, texts, loc="outside lower center", ncols=across)


def spans_decades(values: Array, ratio: float = 50) -> bool:
    """Return whether positive values differ by enough to need a log scale."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() > ratio * finite.min())


def log_axis(axes: Axes, which: Literal["x", "y"]) -> None:
    """Call it after drawing. The labels are written as in the tables, and need no mathtext."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(_Decades(5 if which == "x" else 8))
    axis.set_major_formatter(Ticks())
    axis.set_minor_locator(ticker.NullLocator())


class Ticks(ticker.Formatter):
    """Writes the labels of an axis as the tables write numbers."""

    @override
    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        """All with an exponent, or none."""
        is_far = any("e" in tick(value) for value in values)
        return [tick(value, in_powers=is_far) for value in values]


class _Decades(ticker.Locator):
    """Powers of ten; or finer round values, where there are too few of those."""

    def __init__(self, most: int) -> None:
        self.most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        first, last = math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 308)
        stride = max(math.ceil((last - first - 1) / self.most), 1)
        for steps in ((1,), (1, 3), (1, 2, 5)):
            ticks = [s * 10.0**e for e in range(first, last + 1) if e % stride == 0 for s in steps]
            if len(ticks := [t for t in ticks if low <= t <= high]) >= 3 or stride > 1:
                return ticks
        even = ticker.MaxNLocator(self.most - 1, steps=[1, 2, 5, 10])
        return [t for t in even.tick_values(low, high) if t > 0]

    @override
    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        locator = ticker.LogLocator()
        locator.set_axis(self.axis)
        return locator.nonsingular(v0, v1)


def tick(value: float, *, in_powers: bool = False) -> str:
    """Return the label of a tick."""
    if value in (0, 1) or (1e-3 <= abs(value) < 1e6 and not in_powers):
        return f"{value:.6g}"
    return re.sub(r"\.?0*e\+?(-?)0*(?=\d)", r"e\1", f"{value:.5e}")


def few_ticks(axes: Axes, *, whole: bool = False) -> None:
    """Use few ticks on a narrow plot's x axis, where long numbers would collide."""
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=whole, steps=[1, 2, 2.5, 5, 10]))


def rows_named(axes: Axes, names: Sequence[object], most: int = 28) -> Array:
    """Make a y axis of names, the first at the top, and return their places."""
    places = np.arange(len(names), dtype=float)
    axes.set_yticks(places, [label(name, most=most) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0)
    return places


def height_of(rows: int) -> float:
    """Return the height in inches of a plot with so many named rows."""
    return max(1.1 + 0.24 * rows, 1.8)
