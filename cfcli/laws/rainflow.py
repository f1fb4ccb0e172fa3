"""Rainflow counting. Source: ASTM E1049-85, sections 5.4.4 and 5.4.5."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.graph.loops import COMPILED_FROM, compiled
from cfcli.quick_dataclass import dataclass

Rows = NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class CountedCycles:
    """The cycles of a rainflow count, in the order in which they close.

    A reversal on a plateau is at its last point.
    """

    first: Rows  # the point of one reversal
    second: Rows  # and of the next
    is_half: NDArray[np.bool_]
    # The highest of the companion values from the one to the other, plateaus included. It is empty
    # if there is no companion.
    peaks: Array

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
    if size < 2:
        no_rows = np.empty(0, np.int32)
        return CountedCycles(no_rows, no_rows, np.empty(0, np.bool_), np.empty(0))
    if closed:  # from where the last plateau at the maximum begins
        start = int(series.argmax())
        if start == 0 and series[-1] == series[0]:
            start = (size - int((series[::-1] != series[0]).argmax())) % size
    find, pair = _find_reversals, _pair_reversals
    if is_one_of_many or size >= COMPILED_FROM:
        find, pair = compiled(find), compiled(pair)
    companion = series[:0] if companion is None else companion
    # Only the pages that are written to take up memory.
    reversals, between = np.empty(size + 1, np.int32), np.empty(companion.size + 1)
    found = find(series, companion, start, closed, reversals, between)
    (first, second), is_half = np.empty((2, found), np.int32), np.empty(found, np.bool_)
    levels, peaks = np.empty(found), np.empty(found if companion.size else 0)
    count = pair(
        series, companion, closed, whole_loops, reversals[:found], between, levels,
        first, second, is_half, peaks,
    )  # fmt: skip
    return CountedCycles(first[:count], second[:count], is_half[:count], peaks[:count])


def _find_reversals(
    series: Array, companion: Array, start: int, closed: bool, reversals: Rows, between: Array
) -> int:
    """Write the points at which the series turns, with both its ends, and return their number.

    `between` gets the companion's peak on the way to each. Every point is written, and kept only
    if it is a reversal, since a branch on that would be mispredicted all the time in noise.
    """
    size, has_companion = len(series), len(companion) > 0
    count, last, previous, direction = 0, start, series[start], 0
    way = plateau = companion[start] if has_companion else 0.0
    # A closed series goes on from its first point, and ends where it started.
    for low, high in ((start + 1, size), (0, start + 1 if closed else 0)):
        part, its_companion = series[low:high], companion[low:high]
        for index in range(len(part)):
            value = part[index]
            turn = int(value > previous) - int(value < previous)
            is_reversal = (turn != 0) & (turn != direction)
            reversals[np.uint32(count)] = last
            if has_companion:
                between[np.uint32(count)], own = way, its_companion[index]
                way = max(plateau if is_reversal else way, own)
                plateau = max(plateau, own) if turn == 0 else own
            count += int(is_reversal)
            last, previous, direction = low + index, value, direction if turn == 0 else turn
    reversals[count] = last
    if has_companion:
        between[count] = way
    return count + 1


def _pair_reversals(
    series: Array,
    companion: Array,
    closed: bool,
    whole_loops: bool,
    stack: Rows,
    between: Array,
    levels: Array,
    first: Rows,
    second: Rows,
    is_half: NDArray[np.bool_],
    peaks: Array,
) -> int:
    """Write the cycles that the reversals make, and return their number.

    `stack` and `between` come with all the reversals. Those that are still open are kept in the
    places from `low` to `top`, which have been read already. `levels` has the value at each of
    them, negated at a trough, so that one comparison serves peaks and troughs.
    An unsigned index spares the compiled loop its test for a negative one.
    """
    size, has_companion, count, low, top = len(series), len(companion) > 0, 0, 0, 0
    sign = 1.0 if len(stack) > 1 and series[stack[0]] < series[stack[1]] else -1.0
    for index in range(len(stack)):
        last, sign = stack[index], -sign
        level, way = sign * series[np.uint32(last)], between[index] if has_companion else 0.0
        # Every loop that closes here does so on the last run, which is scanned only once.
        row, back = stack[top - 1] if whole_loops and top else last, -np.inf
        while top - low >= 2:
            older, newer, cycle = np.uint32(top - 2), np.uint32(top - 1), np.uint32(count)
            if level < levels[older]:
                break
            first[cycle], second[cycle], count = stack[older], stack[newer], count + 1
            is_half[cycle] = is_open = top - low == 2 and not closed
            if has_companion:
                peaks[cycle] = between[newer]
            if is_open:
                low += 1
                break
            top -= 2
            if has_companion and whole_loops:
                while row != last:
                    ahead = row + 1 if row + 1 < size else 0
                    if sign * series[ahead] > levels[older]:
                        break
                    row, back = ahead, max(back, companion[ahead])
                peaks[cycle] = max(peaks[cycle], back)
                back = max(back, between[older], between[newer])
            if has_companion:
                way = max(between[older], between[newer], way)
        stack[np.uint32(top)], levels[np.uint32(top)] = last, level
        if has_companion:
            between[top] = way
        top += 1
    for index in range(low, top - 1):
        first[count], second[count], is_half[count] = stack[index], stack[index + 1], True
        if has_companion:
            peaks[count] = between[index + 1]
        count += 1
    return count
