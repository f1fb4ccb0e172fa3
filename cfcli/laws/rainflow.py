"""Rainflow counting. Source: ASTM E1049-85, sections 5.4.4 and 5.4.5."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass

Rows = NDArray[np.int32]

_COMPILED_FROM = 100_000  # points; below that, loading the compiler takes longer than counting


@dataclass(frozen=True, slots=True)
class CountedCycles:
    """The cycles of a rainflow count, in the order in which they close.

    A reversal on a plateau is at its last point.
    """

    first: Rows  # the point of one reversal
    second: Rows  # and of the next
    is_half: NDArray[np.bool_]
    peaks: Array  # the highest of the companion values from the one to the other, plateaus included

    @property
    def counts(self) -> Array:
        """The number of cycles that each stands for: 1, or 0.5 for a half cycle."""
        return np.where(self.is_half, 0.5, 1.0)


def count_cycles(
    series: Array,
    companion: Array | None = None,
    *,
    closed: bool = False,
    whole_loops: bool = False,
    is_one_of_many: bool = False,
) -> CountedCycles:
    """Count the cycles of a series by rainflow.

    A closed series recurs, and has only whole cycles; otherwise its residue counts as half cycles.
    With `whole_loops`, the peak of a whole cycle includes its way back to its first level.
    A caller that counts very many short series says so, and has the loop compiled for them too.
    """
    size, start = series.size, 0
    if closed and size:  # from where the last plateau at the maximum begins
        start = int(series.argmax())
        if start == 0 and series[-1] == series[0]:
            start = (size - int((series[::-1] != series[0]).argmax())) % size
    # Only the pages that are written to take up memory.
    first, second, stack = (np.empty(size + 1, np.int32) for _ in range(3))
    is_half, peaks, between = np.empty(size + 1, np.bool_), np.empty(size + 1), np.empty(size + 1)
    count = (_compiled() if is_one_of_many or size >= _COMPILED_FROM else _count)(
        series, series if companion is None else companion, start, closed, whole_loops,
        first, second, is_half, peaks, stack, between,
    )  # fmt: skip
    return CountedCycles(first[:count], second[:count], is_half[:count], peaks[:count])


@cache
def _compiled() -> Callable[..., int]:
    from cfcli.graph.compiled.jit import kernel

    return kernel(_count)


def _count(
    series: Array,
    companion: Array,
    start: int,
    closed: bool,
    whole_loops: bool,
    first: Rows,
    second: Rows,
    is_half: NDArray[np.bool_],
    peaks: Array,
    stack: Rows,
    between: Array,
) -> int:
    """`between` has the companion's peak on the way to each reversal on the stack."""
    size, count, low, top = len(series), 0, 0, 0
    if size < 2:
        return 0
    last, direction, steps = start, 0, size + 1 if closed else size
    way, plateau = companion[start], companion[start]
    for step in range(1, steps + 1):
        here, turn = start + step - (size if start + step >= size else 0), 2
        if step < steps:
            turn = int(series[here] > series[last]) - int(series[here] < series[last])
        if turn != 0 and turn != direction:
            # Every loop that closes here does so on the last run, which is scanned only once.
            row, back = stack[top - 1] if top else last, -np.inf
            stack[top], between[top], top, way = last, way, top + 1, plateau
            while top - low >= 3:
                a, b, c = series[stack[top - 3]], series[stack[top - 2]], series[stack[top - 1]]
                if (c < a) if a > b else (c > a):
                    break
                first[count], second[count] = stack[top - 3], stack[top - 2]
                peaks[count], is_half[count] = between[top - 2], top - low == 3 and not closed
                if is_half[count]:
                    low += 1
                else:
                    while whole_loops and row != last:
                        ahead = row + 1 if row + 1 < size else 0
                        if (series[ahead] > a) if a > b else (series[ahead] < a):
                            break
                        row, back = ahead, max(back, companion[ahead])
                    if whole_loops:
                        peaks[count] = max(peaks[count], back)
                        back = max(back, between[top - 3], between[top - 2])
                    between[top - 3] = max(between[top - 3], between[top - 2], between[top - 1])
                    stack[top - 3], top = stack[top - 1], top - 2
                count += 1
            direction = turn
        if step < steps:
            plateau = max(plateau, companion[here]) if turn == 0 else companion[here]
            last, way = here, max(way, companion[here])
    for index in range(low, top - 1):
        first[count], second[count] = stack[index], stack[index + 1]
        peaks[count], is_half[count] = between[index + 1], True
        count += 1
    return count
