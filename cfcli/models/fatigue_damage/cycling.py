"""Count fatigue damage cycle by cycle, in compiled code. It is kept as loss = −ln(1 − D).

Where one cycle, or one period, changes the next very little, many are taken in one leap along the
smooth flow that passes through them. A block is a row with the `columns`.
"""

import math
from collections.abc import Callable
from typing import Any

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.jit import inline, inner, kernel
from cfcli.laws.damage import fatigue_loss
from cfcli.models.fatigue_damage.columns import (
    AMOUNT,
    ENDURANCE,
    HIGH,
    LOW,
    OF_ONE_SIZE,
    STEADY,
    STRENGTH,
    WEIGHT,
    K,
    M,
)

_CHANGE = 0.025  # of the rate, within one leap
_BEND = 2e-4  # the same for the second difference of the rate

_loss = inline(fatigue_loss)


@inner
def _in_cycle(block: Array, loss: float, cap: float) -> float:
    """Return the loss in one cycle. Past the cap it is held, so that a margin goes on smoothly."""
    if block[STEADY] >= 0:
        return float(block[STEADY])
    scale, total = math.exp(min(loss, cap)), 0.0
    for i in range(0, len(block) - HIGH, OF_ONE_SIZE):
        if block[i + WEIGHT] == 0:
            break
        high, low = scale * block[i + HIGH], scale * block[i + LOW]
        odds = _loss(
            high, low, block[i + K], block[i + M], block[i + STRENGTH], block[i + ENDURANCE]
        )
        total += block[i + WEIGHT] * math.log1p(odds[0])
    return total


def _repeater(once: Callable[[Array, float, float], float]) -> Any:
    """Return the compiled function that repeats a unit, of which `once` gives the loss."""

    @inner
    def flow(data: Array, loss: float, cap: float) -> float:
        return once(data, loss - once(data, loss, cap) / 2, cap)

    @inner
    def repeat(
        data: Array, loss: float, count: float, cap: float, stop: float
    ) -> tuple[float, float]:
        """Return the loss after the whole units that end short of `stop`, and their number."""
        done, count, reach = 0.0, math.floor(min(count, 9e15)), math.inf
        while done < count:
            step = once(data, loss, cap)
            if not step > 0:
                return loss + step, count
            room = (stop - loss) / step
            if room <= 1:
                break
            leap = min(count - done, reach, 0.97 * room) // 1
            if leap < 8:
                loss, done, reach = loss + step, done + 1, reach * 1.05
                continue
            first = flow(data, loss, cap)
            second = flow(data, loss + leap * first / 2, cap)
            third = flow(data, loss + leap * second / 2, cap)
            fourth = flow(data, loss + leap * third, cap)
            # The bend shows a block that begins to do damage within the leap.
            bend = abs(first - second - third + fourth) / first / _BEND
            excess = max(abs(fourth / first - 1) / _CHANGE, math.sqrt(bend), 0.1)
            if excess <= 1:
                loss = loss + leap * (first + 2 * second + 2 * third + fourth) / 6
                done = done + leap
            reach = max(leap * max(0.8 / excess, 0.05), 1.0) if excess == excess else 1.0
        return loss, done

    return repeat


_cycles = _repeater(_in_cycle)


@inner
def _in_block(
    block: Array, loss: float, count: float, cap: float, stop: float
) -> tuple[float, float]:
    """Return the loss after the cycles and their number; or `stop` and the cycles until then."""
    loss, done = _cycles(block, loss, count, cap, stop)
    step, rest = _in_cycle(block, loss, cap), min(count - done, 1.0)
    if loss + rest * step >= stop:
        return stop, done + (stop - loss) / step
    return loss + rest * step, count


@inner
def _in_period(blocks: Array, start: float, cap: float) -> float:
    loss, first = start, 0.0
    for i in range(len(blocks)):
        first += blocks[i, AMOUNT] * _in_cycle(blocks[i], start, cap)
    if first < 1e-9:  # the difference of two losses would be mostly rounding
        return first
    for i in range(len(blocks)):
        loss = _in_block(blocks[i], loss, blocks[i, AMOUNT], cap, math.inf)[0]
    return loss - start


_periods = _repeater(_in_period)


@kernel
def follow(samples: Array, loss: Array, caps: Array, stops: Array, goal: Array) -> None:
    """Take each sample's loss to its goal (period, block, cycles), or to its stop.

    Where it meets the stop first, the goal becomes that place.
    """
    for n in range(len(samples)):
        blocks, cap, stop = samples[n], caps[n], stops[n]
        loss[n], period = _periods(blocks, loss[n], goal[0, n], cap, stop)
        while loss[n] < stop and period <= goal[0, n]:
            is_last = period == goal[0, n]
            for index in range(int(goal[1, n]) + 1 if is_last else len(blocks)):
                count = goal[2, n] if is_last and index == goal[1, n] else blocks[index, AMOUNT]
                loss[n], done = _in_block(blocks[index], loss[n], count, cap, stop)
                if loss[n] >= stop:
                    goal[0, n], goal[1, n], goal[2, n] = period, index, done
                    break
            period += 1
