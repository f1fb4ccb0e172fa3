"""Follow a loading in time by brute force: as many short steps, each with a steady load."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import rainflow

from differential.loading import Block, Stage

_PIECES = 12  # of a ramp. Each is two steps, at its two Gauss points
_GAUSS_POINTS = (np.arange(_PIECES)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5).ravel() / _PIECES
_FOR_EVER = 1e4  # times the length that an endless block was drawn with


def steps_of(stage, loading):
    """The steps of one pass. Idle time is a hold at no stress, and a record's cycle is instant."""
    if stage.rows:
        return _steps_of_record(stage, loading)
    *steps, last = stage.blocks
    if stage.is_endless:
        last = replace(last, duration=_FOR_EVER * last.duration, count=_FOR_EVER * last.count)
    idle = stage.one_pass - sum(block.duration for block in stage.blocks)
    return [*steps, last, *([Block(idle, 0.0, last.temperature)] if idle > 0 else [])]


def _steps_of_record(stage, loading):
    steps, cycles = [], _cycles_of(stage) if loading.cycles else []
    for index, (start, stop) in enumerate(pairwise(np.array(stage.rows)), start=1):
        duration = stop[0] - start[0]
        if loading.creeps:
            points = start + _GAUSS_POINTS[:, None] * (stop - start)
            steps += [Block(duration / len(points), stress, heat) for _, stress, heat in points]
        else:
            steps.append(Block(duration, 0.0, stop[2]))
        steps += [cycle for row, cycle in cycles if row == index]
    return steps


def _cycles_of(stage):
    """Each rainflow cycle, with the row of its second reversal."""
    stresses, rows = np.array(stage.rows)[:, 1], np.arange(len(stage.rows))
    if stage.period:  # from its highest peak round to that peak again, every cycle closes
        rows = (stresses.argmax() + rows - 1) % rows[-1] + 1
    return [
        (rows[second], Block(0.0, mean + size / 2, 0.0, mean - size / 2, count))
        for size, mean, count, _, second in rainflow.extract_cycles(stresses[rows])
    ]


def unrolled(loading, horizon):
    """Every step up to an age, with the periods written out."""
    steps, start = [], 0.0
    for stage in loading.stages:
        age, stop, one_pass = start, min(start + stage.length, horizon), steps_of(stage, loading)
        for step in one_pass * (int((stop - start) / stage.one_pass) + 1 if stage.period else 1):
            if age + step.duration <= stop * (1 + 1e-12):
                steps.append(step)
            elif age < stop:
                share = (stop - age) / step.duration
                steps.append(replace(step, duration=stop - age, count=share * step.count))
            age += step.duration
        start += stage.length
    return steps


class Accumulation:
    """A sum over a loading's steps, such as a damage, as a function of each sample's age.

    `amount(step)` is what a whole step adds. If `prorated`, a period adds its sum evenly.
    """

    def __init__(self, loading, amount, *, prorated=False):
        self._prorated, self._stages = prorated, []
        for stage in loading.stages:
            steps = steps_of(stage, loading)
            amounts = np.array(np.broadcast_arrays(np.zeros(1), *map(amount, steps)))
            knots = np.cumsum([0.0, *(step.duration for step in steps)])
            self._stages.append((stage, knots, amounts.cumsum(axis=0)))

    def __call__(self, ages):
        total, start = 0.0, 0.0
        for stage, knots, sums in self._stages:
            time = np.clip(ages - start, 0.0, stage.length)
            total = total + self._within(stage, knots, sums, time)
            start += stage.length
        return total

    def _within(self, stage: Stage, knots, sums, time):
        if stage.period and self._prorated:
            return time / stage.period * sums[-1]
        periods, time = np.divmod(time, stage.period) if stage.period else (0.0, time)
        step = np.minimum(np.searchsorted(knots, time, "right"), knots.size - 1)
        width, sample = knots[step] - knots[step - 1], np.arange(sums.shape[1])
        share = np.where(width > 0, (time - knots[step - 1]) / np.maximum(width, 1e-300), 1.0)
        before, after = sums[step - 1, sample], sums[step, sample]
        return periods * sums[-1] + before + np.minimum(share, 1.0) * (after - before)


def first_age(is_reached, size, horizon):
    """The age at which each sample first meets a test that stays true; infinite if not by then."""
    low, high = np.zeros(size), np.full(size, float(horizon))
    ever, at_once = is_reached(high), is_reached(low)
    for _ in range(24):  # down to 6e-8 of the horizon
        middle = (low + high) / 2
        reached = is_reached(middle)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(at_once, 0.0, np.where(ever, high, np.inf))
