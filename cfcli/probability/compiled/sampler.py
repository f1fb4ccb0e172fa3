"""Draw one block of samples, run the tape on them, and reduce them while they are in cache.

Where the plan allows it, `single_sampler` takes most of the block, and leaves the rest to this.
"""

from enum import IntEnum

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.graph.compiled.elementary import bits_of
from cfcli.graph.compiled.interpreter import execute
from cfcli.graph.compiled.jit import kernel, summing
from cfcli.graph.compiled.lanes import LANES
from cfcli.graph.tape import TILE, Tape, aligned_zeros, registers_for
from cfcli.probability.compiled.generator import (
    State,
    Words,
    exact_normals,
    fill_normals,
    seed_block,
    short_words,
)
from cfcli.probability.compiled.single_sampler import TOO_MANY, tally_singles
from cfcli.probability.single_plan import MOST_SET_ASIDE
from cfcli.probability.tally import BIN_SHIFT, BINS, FIRST_BIN, SHARED_BLOCKS, Tally, TallyPlan


class _Source(IntEnum):
    """The random words from which the sampler makes its normals in double precision."""

    LONG_WORDS = 0  # new words of 64 bits
    SHORT_WORDS = 1  # new words of 32 bits
    SET_ASIDE = 2  # the words of the samples that single precision has set aside


def sample_block(plan: TallyPlan, block: int, samples: int, keep: int) -> Tally:
    """Tally the first `samples` samples of a block, and keep the first `keep` of them whole."""
    is_shared = plan.random_stream == 1 or block < SHARED_BLOCKS
    may_be_single = plan.single and not (is_shared or keep)
    if may_be_single and (tally := _tally_in_single(plan, block, samples)):
        return tally
    tally = Tally.empty(plan, samples, keep)
    source = _Source.LONG_WORDS if is_shared else _Source.SHORT_WORDS
    _tally_in_double(plan, tally, samples, source, seed_block(plan.seed, block), _words(plan)[None])
    return tally


def _tally_in_single(plan: TallyPlan, block: int, samples: int) -> Tally | None:
    """Return the tally that double precision would give; or None if too many samples need that."""
    assert isinstance(plan.program, Tape)
    assert plan.single
    tally, state, words = Tally.empty(plan, samples, 0), seed_block(plan.seed, block), _words(plan)
    tiles, rest = divmod(samples, TILE)
    set_aside = np.empty((1 + int(MOST_SET_ASIDE * tiles), *words.shape), np.int32)
    waiting = tally_singles(
        state,
        tiles,
        plan.single,
        plan.counted,
        plan.watched,
        tally.counts,
        tally.sums,
        words,
        registers_for(plan.program, np.float32),
        np.empty(TILE // LANES, np.int64),
        set_aside,
    )
    if waiting == TOO_MANY:
        return None
    _tally_in_double(plan, tally, waiting, _Source.SET_ASIDE, state, set_aside)
    if rest:
        _tally_in_double(plan, tally, rest, _Source.SHORT_WORDS, state, words[None])
    return tally


def _words(plan: TallyPlan) -> Words:
    """Return room for the short words of one tile."""
    return aligned_zeros((plan.program.dimension + 1) // 2, 2 * TILE, np.int32)


def _tally_in_double(
    plan: TallyPlan, tally: Tally, samples: int, source: _Source, state: State, words: Words
) -> None:
    tape = plan.program
    assert isinstance(tape, Tape)
    _sample(
        int(source),
        state,
        words,
        samples,
        tape.dimension,
        tape.code,
        tape.constants,
        tape.curves,
        registers_for(tape),
        plan.counted,
        plan.thresholds,
        tally.counts,
        plan.watched,
        plan.centres,
        tally.sums,
        tally.undefined,
        tally.kept,
        plan.binned,
        tally.histograms,
    )


@summing
def _power_sums(r: Array, row: int, n: int, centre: float) -> tuple[float, float, float]:
    first = second = fourth = 0.0
    for i in range(n):
        deviation = r[row, i] - centre
        square = deviation * deviation
        first += deviation
        second += square
        fourth += square * square
    return first, second, fourth


@kernel
def _sample(
    source: int,
    state: State,
    words: Words,
    samples: int,
    dimension: int,
    code: Indices,
    constants: Array,
    curves: Array,
    r: Array,
    counted: Indices,
    thresholds: Array,
    counts: Indices,
    watched: Indices,
    centres: Array,
    sums: Array,
    undefined: Indices,
    kept: Array,
    binned: Indices,
    histograms: Indices,
) -> None:
    width = min(TILE, r.shape[1])  # TILE itself, as a literal, would compile `execute` anew
    for start in range(0, samples, TILE):
        n = min(TILE, samples - start)
        if source == _Source.LONG_WORDS:
            fill_normals(state, r, dimension)
        elif source == _Source.SHORT_WORDS:
            short_words(state, words[0])
            exact_normals(words[0], r)
        else:
            exact_normals(words[start // TILE], r)
        execute(code, constants, curves, r, width)
        for k in range(counted.size):
            row, threshold, count = counted[k], thresholds[k], 0
            for i in range(n):
                count += not r[row, i] > threshold  # a NaN is never safe
            counts[k] += count
        for k in range(watched.size):
            row = watched[k]
            first, second, fourth = _power_sums(r, row, n, centres[k])
            sums[k, 0] += first
            sums[k, 1] += second
            sums[k, 2] += fourth
            if second != second:  # a sum of squares is NaN only if a term is
                for i in range(n):
                    undefined[k] += r[row, i] != r[row, i]
            for i in range(min(n, kept.shape[1] - start) if k < len(kept) else 0):
                kept[k, start + i] = r[row, i]
        for k in range(binned.size):
            row = binned[k]
            for i in range(n):
                place = (bits_of(r[row, i]) >> BIN_SHIFT) - FIRST_BIN
                histograms[k, min(max(place, 0), BINS - 1)] += 1
