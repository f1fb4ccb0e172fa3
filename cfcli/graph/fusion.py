"""Merge neighbouring instructions of a tape, where one instruction can do the work of several.

The interpreter spends more on reading and writing registers than on sums and products. Merging
saves a third of the instructions of a crack's rates. It changes their rounding, and nothing else.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from cfcli.graph.operation import Opcode
from cfcli.graph.tape import Step

_LINEAR = (Opcode.LINEAR1, Opcode.LINEAR2, Opcode.LINEAR3)

Terms = list[tuple[int, float]]  # the slot and the weight of each term of a linear form


def fused(steps: Sequence[Step], kept: Collection[int]) -> list[Step]:
    """Return fewer steps, in the same order, that give the same values in the `kept` slots."""
    readers = Counter(slot for step in steps for slot in set(step.sources))
    made: dict[int, Step] = {}
    # A step may be worked out again within its only reader, and is then needed no more.
    read_once: dict[int, Step] = {}
    for step in steps:
        made[step.target] = _merged(step, made, read_once)
        if readers[step.target] == 1 and step.target not in kept:
            read_once[step.target] = made[step.target]
    needed, remaining = set(kept), list[Step]()
    for step in reversed(made.values()):
        if step.target in needed:
            needed.update(step.sources)
            remaining.append(step)
    return remaining[::-1]


def _merged(step: Step, made: dict[int, Step], read_once: dict[int, Step]) -> Step:
    """Return the step with as many of its sources as it can take in."""
    if step.operation is Opcode.MULTIPLY:
        for slot, other in (step.sources, step.sources[::-1]):
            if slot in made and made[slot].operation is Opcode.LINEAR1 and slot != other:
                (inner,), (offset, weight) = made[slot].sources, made[slot].constants
                return _product(step.target, (inner, other, other), (0.0, offset, weight, 0.0))
        return step
    if step.operation not in (*_LINEAR, Opcode.EXP):
        return step
    offset, terms = _form(step)
    for slot, weight in list(terms):
        source = made.get(slot)
        if source is None or source.operation not in _LINEAR:
            continue
        if source.operation is Opcode.LINEAR1 or slot in read_once:
            own_offset, own = _form(source)
            if len(terms) + len(own) - 1 <= len(_LINEAR):
                terms.remove((slot, weight))
                terms += [(inner, weight * factor) for inner, factor in own]
                offset += weight * own_offset
    if step.operation is Opcode.EXP:
        terms = [*terms, *[(terms[0][0], 0.0)] * 2][: len(_LINEAR)]
    elif product := _as_product(step.target, offset, terms, read_once):
        return product
    slots, weights = zip(*terms, strict=True)
    operation = step.operation if step.operation is Opcode.EXP else _LINEAR[len(terms) - 1]
    return replace(step, operation=operation, sources=slots, constants=(offset, *weights))


def _form(step: Step) -> tuple[float, Terms]:
    """Return the offset and the terms of the linear form that a step computes, or raises e to."""
    offset, *weights = step.constants
    terms = list(zip(step.sources, weights, strict=True))
    return offset, [term for term in terms if term[1]] or terms[:1]


def _as_product(
    target: int, offset: float, terms: Terms, read_once: dict[int, Step]
) -> Step | None:
    """Return a linear form as one `PRODUCT`, if it is a product and at most one further term."""
    for index, (slot, weight) in enumerate(terms if len(terms) <= 2 else []):
        source, others = read_once.get(slot), terms[:index] + terms[index + 1 :]
        if source is None or source.operation not in (Opcode.MULTIPLY, Opcode.PRODUCT):
            continue
        a, b = source.sources[:2]
        k0, k1, k2, k3 = source.constants or (0.0, 0.0, 1.0, 0.0)
        added = others + [(source.sources[-1], weight * k3)] * bool(k3)
        if len(added) <= 1:
            c, factor = added[0] if added else (b, 0.0)
            constants = offset + weight * k0, weight * k1, weight * k2, factor
            return _product(target, (a, b, c), constants)
    return None


def _product(target: int, sources: tuple[int, ...], constants: tuple[float, ...]) -> Step:
    return Step(Opcode.PRODUCT, target, sources, constants)
