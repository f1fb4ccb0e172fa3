"""Split a traced margin into its smooth branches.

Corners come from min, max, abs and conditions. Searching each smooth piece on its own finds
design points that sit on a corner, or that hide behind a nearer failure mode.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.graph.bounds import ranges
from cfcli.graph.operation import Fork
from cfcli.graph.tracing import Affine, Symbol, Trace, affine

# Each branch costs a search for a design point, so a margin is split into no more than this.
MAX_PIECES = 400
# How many corners deep to split. The first is all that Python's stack allows, and the others are
# tried in turn if that gives too many branches.
_DEPTHS = (150, 4, 2, 1)

CutSet = frozenset[Affine]  # failure is every branch of any one cut set being at or below zero


class _TooManyPieces(Exception):
    pass


def cut_sets(margin: Real) -> list[CutSet]:
    """Return the cut sets of the margin.

    Where they would be too many, its inner corners stay in.
    """
    with np.errstate(all="ignore"):
        for depth in _DEPTHS:
            try:
                return _expand(margin, depth, {})
            except (_TooManyPieces, RecursionError):
                continue
    return [frozenset([affine(margin)])]


def domain_limits(margin: Real) -> list[CutSet]:
    """Return a cut set for each edge of a function's domain that its argument may cross.

    Beyond such an edge the margin may be NaN, as it is for the root of a negative number.
    """
    if not isinstance(margin, Symbol):
        return []
    trace, distances = margin.trace, list[Real]()
    for index in trace.needed_by([margin.form]):
        if primitive := (node := trace.nodes[index]).primitive:
            argument, (low, high) = trace.value(node.arguments[0]), primitive.domain
            distances += [argument - low] if math.isfinite(low) else []
            distances += [high - argument] if math.isfinite(high) else []
    forms = list(dict.fromkeys(map(affine, distances)))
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


def _joined(fork: Fork, expand: Callable[[Real], list[CutSet]]) -> list[CutSet]:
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


def _fork(trace: Trace, form: Affine, *, jumps_only: bool = False) -> Fork | None:
    """The first corner or jump in a linear form, with the rest of the form moved inside it."""
    for index, weight in form.weights:
        if (inner := _fork_of_node(trace, index, jumps_only=jumps_only)) is not None:
            others = tuple(term for term in form.weights if term[0] != index)
            rest = trace.value(Affine(form.offset, others))
            return inner.map(lambda part: rest + weight * part, falling=weight < 0)  # noqa: B023
    return None


def _fork_of_node(trace: Trace, index: int, *, jumps_only: bool) -> Fork | None:
    node = trace.nodes[index]
    if (primitive := node.primitive) is None or (jumps_only and index not in trace.jumping):
        return None
    values = [trace.value(form) for form in node.arguments]
    if primitive.fork and (primitive.jumps or not jumps_only) and (own := primitive.fork(*values)):
        return own
    if primitive.passes_corners:
        inner = _fork(trace, node.arguments[0], jumps_only=jumps_only)
        return inner and inner.map(primitive.function, falling=primitive.trend < 0)
    # A corner cannot be moved out through every function, but a jump can.
    for k, form in enumerate(node.arguments):
        if (inner := _fork(trace, form, jumps_only=True)) is not None:
            return inner.map(lambda part: primitive.function(*values[:k], part, *values[k + 1 :]))  # noqa: B023
    return None
