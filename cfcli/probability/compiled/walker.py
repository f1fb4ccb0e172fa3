"""Step a tile of random paths through one leg, and find where they first meet their barriers.

A path's numbers come from its own key, so they do not depend on the paths beside it. It has one
uniform number too, and meets a barrier when its chance of having missed it so far falls below that.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import TINY, Array, Indices
from cfcli.graph.compiled.elementary import normal_pair, normal_radius
from cfcli.graph.compiled.interpreter import execute, whole_groups
from cfcli.graph.compiled.jit import inline, inner, kernel
from cfcli.graph.tape import TILE
from cfcli.probability.compiled.generator import fill_normals

_Y, _TIME, _STEP, _NORMAL = range(4)  # the registers that move
_NEXT, _VARIANCE, _BARRIERS = range(3)  # the results; then before, after and missed for each


@inline
def _mixed(word: np.uint64, salt: int) -> np.uint64:
    """The SplitMix64 hash."""
    z = word + np.uint64(salt + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def _meeting(before: float, after: float, variance: float, key: np.uint64) -> float:
    """The share of a step at which a Brownian bridge that meets zero first does so.

    share / (1 − share) is inverse Gaussian, drawn by the method of Michael, Schucany and Haas.
    """
    normal = normal_pair(normal_radius(np.int64(_mixed(key, 0))), np.int64(_mixed(key, 1)))[0]
    mean = before / max(abs(after), TINY)
    spread = normal * normal * variance * mean / (2 * before * before)
    shrink = 1 / (1 + spread + math.sqrt(spread) * math.sqrt(2 + spread))
    is_early = (_mixed(key, 2) >> np.uint64(11)) * 2.0**-53 * (1 + shrink) <= 1
    return 1 - 1 / (1 + (mean * shrink if is_early else mean / shrink))


def workspace(barriers: int) -> tuple[NDArray[np.uint64], Array, Array, Array, Array, Array]:
    """Return the last arguments of `walk`."""
    generators, normals = np.ones(3 * TILE + 1, np.uint64), np.zeros((2, TILE + 8))
    limits, chances = np.zeros((2, barriers, TILE))
    return generators, normals, np.zeros(TILE), np.zeros(TILE), limits, chances


@inner
def _has_met_all(limits: Array, lane: int) -> bool:
    unmet = 0
    for k in range(len(limits)):
        unmet += limits[k, lane] >= 0
    return not unmet


@kernel
def walk(
    code: Indices,
    constants: Array,
    curves: Array,
    r: Array,
    results: Indices,
    fixed: Array,
    lanes: Indices,
    keys: NDArray[np.uint64],
    leg: int,
    draws: int,
    bridges: bool,
    floor: float,
    start: Array,
    span: Array,
    step: Array,
    is_watched: NDArray[np.bool_],
    uniform: Array,
    y: Array,
    missed: Array,
    met: Array,
    generators: NDArray[np.uint64],
    normals: Array,
    ends: Array,
    steps: Array,
    limits: Array,
    chances: Array,
) -> None:
    """Advance these lanes. Each step adds up `draws` normals, to share them with a finer run.

    `missed` is each barrier's chance so far; `met` gets the time, where that is still infinite.
    A path that is not watched stops once it has met them all.
    """
    state, time, dt, normal = r[_Y], r[_TIME], r[_STEP], r[_NORMAL]
    for first in range(0, lanes.size, TILE):
        count, drawn, generators[-1] = min(TILE, lanes.size - first), 0, 1
        for i in range(count):
            n = lanes[first + i]
            for word in range(3):
                generators[word * TILE + i] = _mixed(keys[n], 4 * leg + word)
            state[i], time[i], ends[i], steps[i] = y[n], start[n], start[n] + span[n], step[n]
            for j in range(len(fixed)):
                r[_NORMAL + 1 + j, i] = fixed[j, n]
            for k in range(len(met)):
                chances[k, i] = missed[k, n]
                limits[k, i] = uniform[n] if met[k, n] == math.inf else -math.inf
        going = 1
        while going:
            for i in range(count):
                left = ends[i] - time[i]
                dt[i] = steps[i] if left > 1.000001 * steps[i] else max(left, 0.0)
                normal[i] = 0.0
            for _ in range(draws):
                if drawn % 2 == 0:
                    fill_normals(generators, normals, len(normals))
                fresh, drawn = normals[drawn % 2], drawn + 1
                for i in range(count):
                    normal[i] += fresh[i] * draws**-0.5
            execute(code, constants, curves, r, whole_groups(count))
            for k in range(len(met)):
                rows, chance, limit = results[_BARRIERS + 3 * k :], chances[k], limits[k]
                factor, news = r[rows[2]], 0
                for i in range(count):
                    chance[i] *= factor[i]
                    news += (not chance[i] > limit[i]) & (limit[i] >= 0)
                for i in range(count if news else 0):
                    if chance[i] > limit[i] or limit[i] < 0:
                        continue
                    n, before, after = lanes[first + i], r[rows[0], i], r[rows[1], i]
                    share = before / (before - after) if before > 0 else 0.0
                    if bridges and before > 0:
                        key = _mixed(keys[n], 4 * leg + 3)
                        share = _meeting(before, after, r[results[_VARIANCE], i], key)
                    met[k, n] = time[i] + share * dt[i] + 0.0 * chance[i]  # a NaN comes through
                    limit[i] = -math.inf
                    if not is_watched[n] and _has_met_all(limits, i):
                        ends[i] = time[i]
            following, going = r[results[_NEXT]], 0
            for i in range(count):
                moved = following[i] if (dt[i] > 0) & (state[i] > floor) else state[i]
                state[i] = floor if moved < floor else moved
                time[i] = ends[i] if ends[i] - time[i] <= dt[i] else time[i] + dt[i]
                going += (time[i] < ends[i]) & (state[i] > floor)
        for i in range(count):
            n = lanes[first + i]
            y[n] = state[i]
            for k in range(len(met)):
                missed[k, n] = chances[k, i]
