"""Draw one block of samples, run the tape on them, and reduce them while they are in cache."""

from cfcli.graph.arrays import Array, Indices
from cfcli.graph.compiled.elementary import bits_of
from cfcli.graph.compiled.interpreter import execute
from cfcli.graph.compiled.jit import kernel, summing
from cfcli.graph.tape import TILE, Tape, registers_for
from cfcli.probability.compiled.generator import State, fill_normals, seed_block
from cfcli.probability.tally import BIN_SHIFT, BINS, FIRST_BIN, Tally, TallyPlan


def sample_block(plan: TallyPlan, block: int, samples: int, keep: int) -> Tally:
    """Tally the first `samples` samples of a block, and keep the first `keep` of them whole."""
    tape = plan.program
    assert isinstance(tape, Tape)
    tally = Tally.empty(plan, samples, keep)
    _sample(
        seed_block(plan.seed, block),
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
    return tally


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
    state: State,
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
        fill_normals(state, r, dimension)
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
