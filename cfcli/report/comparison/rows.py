"""A pair of figures as the text of a table's row, and which pairs a short table keeps."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from cfcli.report.answers.rounding import Rounder, down
from cfcli.report.answers.rounding import figure as to_digits
from cfcli.report.cells import number, plain
from cfcli.report.comparison.figures import Figure
from cfcli.report.comparison.pairing import Change, Pair

_FEWEST_DIGITS, _MOST_DIGITS = 3, 7
_OF_RISK = ("probability", "bands", "ranking")
_OF_LIVES = ("life", "life_bands", "plan", "due")


class ComparedRow(NamedTuple):
    """One row of a comparison, as text."""

    label: str
    old: str
    new: str
    ratio: str
    change: str
    is_notable: bool  # It is beyond the bounds.
    point: str = ""  # of a sweep, which stands above its rows


def row_of(pair: Pair) -> ComparedRow:
    """Return a pair as text, with enough digits to show any change that is more than error."""
    change, digits, ratio = pair.change, _FEWEST_DIGITS, pair.ratio
    old, new = (side.value if side else None for side in (pair.old, pair.new))
    words = str(change)
    if change in (Change.BEYOND, Change.UNBOUNDED) and old is not None and new is not None:
        while digits < _MOST_DIGITS and to_digits(old, digits) == to_digits(new, digits):
            digits += 1
        if pair.old and pair.old.std:
            words = f"{to_digits(abs(new - old) / pair.old.std, 2)} times its old std"
    return ComparedRow(
        pair.latest.label,
        _cell(pair.old, digits),
        _cell(pair.new, digits),
        "" if ratio is None or change is Change.NONE else to_digits(ratio, digits),
        words,
        change is Change.BEYOND,
        pair.where,
    )


def _cell(figure: Figure | None, digits: int) -> str:
    if figure is None:
        return "-"
    rounder: Rounder = down if figure.table in _OF_LIVES else round  # as in the answers
    if figure.value is not None:
        text = f"{to_digits(figure.value, digits, rounder)} {figure.unit}"
    elif figure.lower and figure.status != "failed":
        text = f"over {to_digits(figure.lower, digits, down)} {figure.unit}"
    else:
        text = "no number"
    remarks = [] if (rank := number(figure.row, "rank")) is None else [f"rank {rank:g}"]
    remarks += [figure.status] * (figure.status != "ok")
    return plain(text.rstrip() + f" ({', '.join(remarks)})" * bool(remarks))


def foremost(pairs: Sequence[Pair], most: int) -> list[Pair]:
    """Return the pairs that matter most, in their order.

    The worst figure of each result is among them, even if the other result lacks it.
    """
    if len(pairs) <= most:
        return list(pairs)
    indices = range(len(pairs))
    worst = [
        min(indices, key=lambda i: _safety(pairs[i].new)),
        min(indices, key=lambda i: _safety(pairs[i].old)),
    ]
    worst *= pairs[0].latest.table in (*_OF_RISK, *_OF_LIVES)
    others = heapq.nsmallest(most, indices, key=lambda i: _turn(pairs[i]))
    return [pairs[i] for i in sorted(list(dict.fromkeys([*worst, *others]))[:most])]


def _safety(figure: Figure | None) -> float:
    """Return a key by which the worst of a table's figures is the least."""
    if figure is None:
        return math.inf
    if figure.value is None:
        return -math.inf if figure.status == "failed" else math.inf
    if figure.table in _OF_RISK:
        return -figure.value
    return figure.value if figure.table in _OF_LIVES else 0.0


def _turn(pair: Pair) -> tuple[bool, float, bool, float]:
    """Figures that both results have come first: the worst, and then those that moved most."""
    moved = abs(math.log(pair.ratio)) if pair.ratio else math.inf
    is_still = pair.change is Change.NONE
    return not (pair.old and pair.new), min(_safety(pair.old), _safety(pair.new)), is_still, -moved
