"""Tally samples in single precision, and set aside those that it cannot be trusted with.

A sample is set aside if one of its normals is extreme, or if it is within its rounding error of a
threshold. It then adds nothing to the tally, and its random words are kept for double precision.
"""

import numpy as np

from cfcli.graph.arrays import Array, Indices, Singles
from cfcli.graph.compiled.jit import inner, kernel
from cfcli.graph.compiled.lanes import LANES, as_bits, count, filled, load, total, where
from cfcli.graph.compiled.single_interpreter import execute_single
from cfcli.graph.tape import TILE
from cfcli.probability.compiled.generator import (
    State,
    Words,
    mark_extremes,
    short_words,
    single_normals,
)
from cfcli.probability.tally import SinglePlan

TOO_MANY = -1


@kernel
def tally_singles(
    state: State,
    tiles: int,
    plan: SinglePlan,
    counted: Indices,
    watched: Indices,
    counts: Indices,
    sums: Array,
    words: Words,
    r: Singles,
    doubtful: Indices,
    set_aside: Words,
) -> int:
    """Tally whole tiles. Return how many samples are set aside, or TOO_MANY if they do not fit.

    `set_aside` receives their words, in tiles. `doubtful` is room for one bit of each sample.
    """
    waiting = 0
    width = doubtful.size * LANES  # With TILE itself, every loop would be unrolled at great length.
    for _ in range(tiles):
        short_words(state, words)
        mark_extremes(words, doubtful)
        single_normals(words, r, width)
        execute_single(plan.code, plan.constants, r, width)
        _count_failures(plan, counted, r, counts, doubtful)
        for group in range(doubtful.size):
            for lane in range(LANES if doubtful[group] else 0):
                if doubtful[group] >> lane & 1:
                    if waiting == len(set_aside) * TILE:
                        return TOO_MANY
                    sample = group * LANES + lane
                    _copy_words(words, sample, set_aside, waiting)
                    _withdraw(plan, counted, watched, r, counts, sample)
                    waiting += 1
        _add_powers(plan, watched, r, width, sums)
    return waiting


@inner
def _count_failures(
    plan: SinglePlan, counted: Indices, r: Singles, counts: Indices, doubtful: Indices
) -> None:
    """Count the samples that have surely failed, and mark those that may have."""
    least, width = filled(0.0), doubtful.size * LANES
    for k in range(counted.size):
        row, failed_up_to, safe_beyond = counted[k], plan.failed_up_to[k], plan.safe_beyond[k]
        if k == 0 or row != counted[k - 1]:
            least = filled(np.inf)
            for i in range(0, width, LANES):
                x = load(r, row, i)
                least = where(x < least, x, least)
        if not count(least <= safe_beyond):  # Most tiles have no failure at most ages.
            continue
        failures = 0
        for i in range(0, width, LANES):
            x = load(r, row, i)
            failures += count(x <= failed_up_to)
            doubtful[i // LANES] |= as_bits(x <= failed_up_to) ^ as_bits(x <= safe_beyond)
        counts[k] += failures


@inner
def _copy_words(words: Words, sample: int, set_aside: Words, place: int) -> None:
    tile, position = divmod(place, TILE)
    for pair in range(len(words)):
        set_aside[tile, pair, position] = words[pair, sample]
        set_aside[tile, pair, TILE + position] = words[pair, TILE + sample]


@inner
def _withdraw(
    plan: SinglePlan, counted: Indices, watched: Indices, r: Singles, counts: Indices, sample: int
) -> None:
    """Take a sample out of the counts, and give it the values that add nothing to the sums."""
    for k in range(counted.size):
        counts[k] -= r[counted[k], sample] <= plan.failed_up_to[k]
    for k in range(plan.centres.size):
        r[watched[k], sample] = plan.centres[k]


@inner
def _add_powers(plan: SinglePlan, watched: Indices, r: Singles, width: int, sums: Array) -> None:
    """Add the first, second and fourth powers of each described register's deviations."""
    for k in range(plan.centres.size):
        row, scale = watched[k], plan.scales[k]
        shift = plan.centres[k] * scale  # This is exact, since the scale is a power of two.
        first = second = fourth = filled(0.0)
        for i in range(0, width, LANES):
            deviation = load(r, row, i) * scale - shift
            square = deviation * deviation
            first, second, fourth = first + deviation, second + square, fourth + square * square
        unit = 1.0 / scale
        sums[k, 0] += total(first) * unit
        sums[k, 1] += total(second) * unit**2
        sums[k, 2] += total(fourth) * unit**4
