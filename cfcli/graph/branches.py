"""Split a traced margin into its smooth branches.

Corners come from min, max, abs and conditions. Searching each smooth piece on its own finds
design points that sit on a corner, or that hide behind a nearer failure mode.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.graph.bounds import ranges
from cfcli.graph.tracing import Affine, Symbol, Trace

MAX_PIECES = 400

CutSet = frozenset[Affine]  # failure is every branch of any one cut set being at or below zero


@dataclass(frozen=True, slots=True)
class _Fork:
    kind: str  # "minimum", "maximum", or "select" with the margin of its condition
    first: Real
    second: Real
    condition: Real = None

    def map(self, function: Callable[[Real], Real], *, falling: bool = False) -> "_Fork":
        kind = self.kind
        if falling and kind != "select":
            kind = "maximum" if kind == "minimum" else "minimum"
        return _Fork(kind, function(self.first), function(self.second), self.condition)


class _TooManyPieces(Exception):
    pass


def cut_sets(margin: Real) -> list[CutSet]:
    """The cut sets of the margin; where they would be too many, its inner corners stay in."""
    with np.errstate(all="ignore"):
        for depth in (150, 4, 2, 1):
            try:
                return _expand(margin, depth, {})
            except (_TooManyPieces, RecursionError):
                continue
    return [frozenset([margin.form])]


def domain_limits(margin: Real) -> list[CutSet]:
    """Where the margin may turn NaN: each argument of log or sqrt that can be negative."""
    if not isinstance(margin, Symbol):
        return []
    trace = margin.trace
    nodes = [trace.nodes[index] for index in trace.needed_by([margin.form])]
    forms = list(dict.fromkeys(n.arguments[0] for n in nodes if n.operation in ("log", "sqrt")))
    lowest = [low for low, _ in ranges(trace, [trace.value(form) for form in forms])]
    return [frozenset([f]) for f, low in zip(forms, lowest, strict=True) if low < 0][:MAX_PIECES]


def _expand(value: Real, depth: int, known: dict[tuple[Affine, int], list[CutSet]]) -> list[CutSet]:
    if not isinstance(value, Symbol):
        return [] if value > 0 else [frozenset()]
    if (key := (value.form, depth)) not in known:
        if len(known) > 4 * MAX_PIECES:
            raise _TooManyPieces
        fork = _fork(value.trace, value.form) if depth else None
        inner = partial(_expand, depth=depth - 1, known=known)
        known[key] = _joined(fork, inner) if fork else [frozenset([value.form])]
    return known[key]


def _joined(fork: _Fork, expand: Callable[[Real], list[CutSet]]) -> list[CutSet]:
    first, second = expand(fork.first), expand(fork.second)
    if fork.kind == "select":
        # A side that fails only where the other does needs no condition. So k of n stays small.
        first, second = (
            own if _implies(own, other) else _both(own, expand(sign * fork.condition))
            for own, other, sign in ((first, second, 1.0), (second, first, -1.0))
        )
    return _both(first, second) if fork.kind == "maximum" else _minimal(first + second)


def _implies(first: list[CutSet], second: list[CutSet]) -> bool:
    return all(any(b <= a for b in second) for a in first)


def _both(first: list[CutSet], second: list[CutSet]) -> list[CutSet]:
    if len(first) * len(second) > MAX_PIECES:
        raise _TooManyPieces
    return _minimal([a | b for a in first for b in second])


def _minimal(sets: list[CutSet]) -> list[CutSet]:
    unique = list(dict.fromkeys(sets))
    if sum(map(len, unique)) > MAX_PIECES:
        raise _TooManyPieces
    return [a for a in unique if not any(b < a for b in unique)]


def _fork(trace: Trace, form: Affine, *, jumps_only: bool = False) -> _Fork | None:
    """The first corner or jump in a linear form, with the rest of the form moved inside it."""
    for index, weight in form.weights:
        if (inner := _fork_of_node(trace, index, jumps_only=jumps_only)) is not None:
            others = tuple(term for term in form.weights if term[0] != index)
            rest = trace.value(Affine(form.offset, others))
            return inner.map(lambda part: rest + weight * part, falling=weight < 0)  # noqa: B023
    return None


def _fork_of_node(trace: Trace, index: int, *, jumps_only: bool) -> _Fork | None:
    node = trace.nodes[index]
    if node.routine or (jumps_only and index not in trace.jumping):
        return None
    values: list[Any] = [trace.value(form) for form in node.arguments]
    match node.operation:
        case "select":
            return _Fork("select", values[1], values[2], 0.5 - values[0])
        case "less" | "less_equal":
            return _Fork("select", np.float64(1.0), np.float64(0.0), values[0] - values[1])
        case "sum":
            return _fork(trace, node.arguments[0], jumps_only=jumps_only)
        case "minimum" | "maximum" if not jumps_only:
            return _Fork(node.operation, *values)
        case "absolute" if not jumps_only:
            return _Fork("maximum", values[0], -values[0])
        case "log" | "sqrt":
            inner = _fork(trace, node.arguments[0], jumps_only=jumps_only)
            return inner and inner.map(getattr(np, node.operation))
    # A corner cannot be moved out through any function, but a jump can.
    for k, form in enumerate(node.arguments):
        if (inner := _fork(trace, form, jumps_only=True)) is not None:
            function = getattr(np, node.operation)
            return inner.map(lambda part: function(*values[:k], part, *values[k + 1 :]))  # noqa: B023
    return None
