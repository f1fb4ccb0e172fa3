"""What to reduce a stream of samples to, and the reduced form, whose size is fixed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Singles
from cfcli.graph.tape import Tape, TapeResult
from cfcli.probability.sobol_points import sobol_normals
from cfcli.quick_dataclass import dataclass

# Histograms bin a positive double by its leading bits: 4096 bins per doubling, each at most
# 0.025% wide, from 2^-30 to 2^66. The first and the last bin take all that lies beyond.
BIN_SHIFT = 40
FIRST_BIN = (1023 - 30) << 12
BINS = 96 << 12

# The two random streams of a tape share their first blocks. After those, stream 2 draws half as
# many bits, which single precision can use.
SHARED_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class EvaluatedBatch:
    """Stands in for a tape where the trace cannot be compiled. Its rows are the registers."""

    dimension: int
    evaluate: Callable[[Array], Array]
    results: tuple[TapeResult, ...]
    masks: Mapping[int, int]  # for a register, the one that is 1 in the samples to leave out


class SinglePlan(NamedTuple):
    """A tape and its tally in single precision, with the room that its rounding needs."""

    code: NDArray[np.int64]
    constants: Singles
    failed_up_to: Singles  # for each count; a sample between this and the next is in doubt
    safe_beyond: Singles
    centres: Singles  # of the described registers
    scales: Singles  # They bring the deviations near 1, whose fourth powers then stay in range.


@dataclass(frozen=True, eq=False)
class TallyPlan:
    """What a sampler is to count, sum and keep. Each integer array lists registers of its tape."""

    program: Tape | EvaluatedBatch
    seed: int
    counted: NDArray[np.int64]  # count the samples at or below `thresholds`
    thresholds: Array
    watched: NDArray[np.int64]  # sum powers about `centres`, and count NaNs
    centres: Array
    binned: NDArray[np.int64]  # fill a histogram
    described: int = 0  # this many of the watched, the first, also have samples kept
    is_quasi_random: bool = False  # a batch then draws scrambled Sobol points
    random_stream: int = 1  # which numbers a tape draws from the seed
    single: SinglePlan | None = None  # set where single precision is shown to be safe


@dataclass(eq=False)
class Tally:
    """The counts, sums and histograms of some samples."""

    samples: int
    counts: NDArray[np.int64]
    sums: Array  # first, second and fourth powers of each watched register's deviation
    undefined: NDArray[np.int64]
    left_out: NDArray[np.int64]
    kept: Array  # NaN where a sample is left out
    histograms: NDArray[np.int64]

    @classmethod
    def empty(cls, plan: TallyPlan, samples: int, keep: int) -> Tally:
        """Return a tally with room for all that a plan asks for, and nothing counted yet."""
        return cls(
            samples=samples,
            counts=np.zeros(plan.counted.size, np.int64),
            sums=np.zeros((plan.watched.size, 3)),
            undefined=np.zeros(plan.watched.size, np.int64),
            left_out=np.zeros(plan.watched.size, np.int64),
            kept=np.empty((plan.described, keep)),
            histograms=np.zeros((plan.binned.size, BINS), np.int64),
        )

    def add(self, block: Tally) -> None:
        """Add the next block. The caller keeps their order, so sums round the same every time."""
        self.kept[:, self.samples : self.samples + block.kept.shape[1]] = block.kept
        self.samples += block.samples
        self.counts += block.counts
        self.sums += block.sums
        self.undefined += block.undefined
        self.left_out += block.left_out
        self.histograms += block.histograms


def order_statistic(histogram: NDArray[np.int64], rank: int) -> tuple[float, float]:
    """Return the edges of the bin that holds the rank-th smallest sample, counting from 1."""
    index = int(np.searchsorted(np.cumsum(histogram), rank))
    bits = (np.array([index, index + 1], np.int64) + FIRST_BIN) << BIN_SHIFT
    low, high = bits.view(np.float64)
    return (float(low) if index else 0.0), (float(high) if index < BINS - 1 else math.inf)


def tally_batch(plan: TallyPlan, block: int, samples: int, keep: int) -> Tally:
    """Tally a block of samples with NumPy, as the compiled sampler does with a tape."""
    batch = plan.program
    assert isinstance(batch, EvaluatedBatch)
    rng = np.random.default_rng(np.random.SeedSequence(plan.seed, spawn_key=(block,)))
    if plan.is_quasi_random:
        u = sobol_normals(batch.dimension, samples, rng)
    else:
        u = rng.standard_normal((samples, batch.dimension)).T.copy()
    r = batch.evaluate(u)
    tally = Tally.empty(plan, samples, keep)
    for k, (row, threshold) in enumerate(zip(plan.counted, plan.thresholds, strict=True)):
        tally.counts[k] = samples - np.count_nonzero(r[row] > threshold)  # a NaN is never safe
    for k, row in enumerate(plan.watched):
        out = r[batch.masks[row]] == 1 if row in batch.masks else np.zeros(samples, bool)
        with np.errstate(all="ignore"):
            deviations = r[row][~out] - plan.centres[k]
            squares = deviations * deviations
            tally.sums[k] = deviations.sum(), squares.sum(), np.square(squares).sum()
        tally.undefined[k], tally.left_out[k] = np.isnan(deviations).sum(), out.sum()
        if k < plan.described:
            tally.kept[k] = np.where(out, np.nan, r[row])[:keep]
    for histogram, row in zip(tally.histograms, plan.binned, strict=True):
        places = (r[row].view(np.int64) >> BIN_SHIFT) - FIRST_BIN
        np.add.at(histogram, np.clip(places, 0, BINS - 1), 1)
    return tally
