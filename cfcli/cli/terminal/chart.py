"""One small plot in text: the probability by age, or by location, as bars on a log scale."""

import math
from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from cfcli.cli.terminal.layout import words, wrapped
from cfcli.report.abridging import spaced
from cfcli.report.answers.governing import Governing, age_of
from cfcli.report.answers.rounding import Bounded, exact, figure, up
from cfcli.report.cells import cell, failure_by, number, shortened
from cfcli.report.result import Record

_MOST_BARS = 6
_LONGEST_BAR, _SHORTEST_BAR = 48, 12
_LONGEST_LABEL = 24
_MOST_DECADES = 12
_ROOM_FOR_NUMBER = 16  # with the indent and the gaps


def chart(quoted: Sequence[Governing], width: int, *, is_ascii: bool) -> Iterator[Text]:
    """Yield the plot of the main answer, if it has at least two values and there is room."""
    governing = next((each for each in quoted if "pf" in each.row), None)
    if governing is None:
        return
    title, bars = _bars(governing)
    values = [value for _, row in bars if (value := number(row, "pf"))]
    limit = _limit(governing)
    margin = max(cell_len(label) for label, _ in bars)
    length = min(width - margin - _ROOM_FOR_NUMBER, _LONGEST_BAR)
    if len(bars) < 2 or not values or length < _SHORTEST_BAR:
        return
    top = math.ceil(math.log10(max([*values, limit or 0.0])))
    bottom = max(math.ceil(math.log10(min([*values, limit or 1.0]))) - 2, top - _MOST_DECADES)

    def place(value: float) -> int:
        return max(round(length * (math.log10(value) - bottom) / (top - bottom)), 0)

    yield Text()
    scale = ", on a log scale" + (f"; | is the limit of {exact(limit)}" if limit else "")
    yield from wrapped(words(title + scale, "italic"), width, "  ", "    ")
    for label, row in bars:
        pf = Bounded.of(row, "pf")
        bar = ("#" if is_ascii else "█") * place(pf.value) if pf and pf.value else ""
        cells = list(bar.ljust(length + 1))
        if limit:
            cells[place(limit)] = "|"
        style = "red" if pf and limit and pf.value >= limit else "blue"
        name = " " * (margin - cell_len(label)) + label
        yield Text.assemble(f"  {name} ", ("".join(cells), style), f" {_label(pf)}")
    left, right = exact(10.0**bottom), exact(10.0**top)
    yield Text(" " * (margin + 3) + left + right.rjust(length + 1 - len(left)), "dim")


def _label(pf: Bounded | None) -> str:
    """Return the number beside a bar. A zero that is not proved shows its upper bound."""
    if pf is None:
        return "-"
    return f"<{figure(pf.upper, 2, up)}" if pf.upper and not pf.value else pf.text()


def _bars(governing: Governing) -> tuple[str, Sequence[tuple[str, Record]]]:
    """Return the plot's title, and the label and the row of each bar."""
    curve = sorted(governing.own("probability"), key=age_of)
    if len(curve) > 1 or len(governing.ranked) < 2:
        title = f"Probability of {failure_by(governing.limit_state)} by age"
        return title, [(cell(row, "at"), row) for row in spaced(curve, _MOST_BARS)]
    rows = governing.ranked[:_MOST_BARS]
    labels = (shortened(row["location"], _LONGEST_LABEL) for row in rows)
    return "Probability at the worst locations", list(zip(labels, rows, strict=True))


def _limit(governing: Governing) -> float | None:
    """Return the limit that a `require` sets on the probability itself."""
    verdict = governing.analysis.get("require")
    return None if verdict is None or "quantile" in verdict else verdict["pf_below"]
