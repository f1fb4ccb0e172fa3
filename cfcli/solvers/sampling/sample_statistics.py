"""Output statistics from a tally: moments from every sample, quantiles from those kept."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from cfcli.core.model import Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Bin, Quantile, Row, Statistics
from cfcli.graph.arrays import Array
from cfcli.graph.tape import TapeResult
from cfcli.probability.tally import Tally, TallyPlan
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.ranks import Ranked

_LOWER_HALF = (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4)
PROBABILITIES = (*_LOWER_HALF, 0.5, *(round(1 - p, 3) for p in reversed(_LOWER_HALF)))
_DOUBTFUL_STD = 0.05  # its relative standard error
_NOTABLE = 0.05  # of the samples, left out
_MOST = 0.5  # With more than this left out, the statistics no longer describe a typical part.
SOME_ARE_LEFT_OUT = Note(
    NoteCode.FAILED_EARLIER,
    "the statistics describe the parts that have not failed by then; left_out is the rest",
)
_BINS = 40
_MOST_BINS = 20_000  # of all outputs together, as far as ten for each allows


def describe_outputs(
    outputs: Sequence[Output],
    results: Sequence[TapeResult],
    plan: TallyPlan,
    tally: Tally,
    bins: int = _BINS,
) -> Iterator[Row]:
    """Yield the statistics, the quantiles and the histogram of each output."""
    watched = {int(register): k for k, register in enumerate(plan.watched)}
    bins = min(bins, max(10, _MOST_BINS // max(len(outputs), 1)))

    @lru_cache(maxsize=4)
    def ranked(k: int) -> Ranked:
        return Ranked(tally.kept[k])

    @cache
    def constant(count: int) -> Ranked:
        return Ranked(np.zeros(count))

    for output, result in zip(outputs, results, strict=True):
        row = Statistics(output=output.name, at=output.age, unit=output.unit)
        if result.register is None:
            sample = _Sample(constant(0 if output.ended else tally.kept.shape[1]), result)
            row = replace(row, mean=result.offset, std=0.0, left_out=float(output.ended))
            undefined = math.isnan(result.offset)
        else:
            k = watched[result.register]
            sample, n = _Sample(ranked(k), result), tally.samples - int(tally.left_out[k])
            row = _with_moments(row, result, plan.centres[k], tally.sums[k], n)
            row = replace(row, left_out=float(tally.left_out[k] / tally.samples))
            undefined = bool(tally.undefined[k])
        if undefined:
            note = f"{output.name} is not a number in some samples"
            yield replace(
                row,
                mean=None,
                std=None,
                status="failed",
                notes=(Note(NoteCode.NOT_A_NUMBER, note),),
            )
        elif not sample.ranked.size:
            note = "the part has failed by then in all the samples, so there are no statistics"
            notes = (Note(NoteCode.FAILED_EARLIER, note),)
            yield replace(row, mean=None, std=None, status="ok", notes=notes)
        else:
            yield from _described(row, sample, bins)


@dataclass(frozen=True, slots=True)
class _Sample:
    """An output's kept values, as those of the register that it is a multiple of."""

    ranked: Ranked
    result: TapeResult

    def quantiles(self) -> dict[float, float]:
        n = self.ranked.size
        ranks = np.minimum((np.array(PROBABILITIES) * n).astype(int), n - 1)
        values = np.sort(self.result.offset + self.result.scale * self.ranked.at(ranks))
        return dict(zip(PROBABILITIES, values.tolist(), strict=True))

    def cdf(self, values: Array) -> Array:
        raw = (values - self.result.offset) / self.result.scale
        if self.result.scale > 0:
            return self.ranked.count_before(raw, "right") / self.ranked.size
        return 1 - self.ranked.count_before(raw, "left") / self.ranked.size


def _described(row: Statistics, sample: _Sample, bins: int) -> Iterator[Row]:
    if not math.isfinite(row.mean or 0.0):
        note = f"{row.output} is infinite in some samples, so it has no mean"
        row = replace(
            row,
            mean=None,
            std=None,
            status="warning",
            notes=(Note(NoteCode.INFINITE_OUTPUT, note),),
        )
    if row.left_out > _MOST:
        note = "the part has failed by then in most samples, and the statistics describe the rest"
        row = row.doubted(NoteCode.PART_GONE, note)
    elif row.left_out > _NOTABLE:
        row = row.with_notes([SOME_ARE_LEFT_OUT])
    quantiles = sample.quantiles()
    yield replace(row, q05=quantiles[0.05], q50=quantiles[0.5], q95=quantiles[0.95])
    place: dict[str, Any] = {"output": row.output, "at": row.at, "unit": row.unit}
    for p, value in quantiles.items():
        if min(p, 1 - p) * sample.ranked.size >= 10:
            yield Quantile(**place, probability=p, value=value)
    finite = [value for value in quantiles.values() if math.isfinite(value)]
    if bins and finite and finite[0] < finite[-1]:
        spread = np.geomspace if 0 < 1000 * finite[0] < finite[-1] else np.linspace
        edges = spread(finite[0], finite[-1], bins + 1)
        cdf = sample.cdf(np.append(np.nextafter(edges[0], -np.inf), edges[1:])).tolist()
        for (lower, upper), (before, after) in zip(pairwise(edges), pairwise(cdf), strict=True):
            yield Bin(**place, lower=lower, upper=upper, share=after - before, cdf=after)


def distribution_rows(row: Statistics, values: Array) -> Iterator[Row]:
    """Yield the quantiles and the histogram that go with the statistics of these values."""
    rows = _described(row, _Sample(Ranked(values), TapeResult(0, 1.0, 0.0)), _BINS)
    return (each for each in rows if not isinstance(each, Statistics))


def kept_values(results: Sequence[TapeResult], plan: TallyPlan, tally: Tally, count: int) -> Array:
    """Return the first samples of each result, (result, sample); NaN where one is left out."""
    watched = {int(register): k for k, register in enumerate(plan.watched)}
    values = np.zeros((len(results), min(count, tally.kept.shape[1])))
    for row, result in zip(values, results, strict=True):
        raw = 0.0 if result.register is None else tally.kept[watched[result.register], :count]
        row[:] = result.offset + result.scale * raw
    return values


def _with_moments(
    row: Statistics, result: TapeResult, centre: float, sums: Array, n: int
) -> Statistics:
    with np.errstate(all="ignore"):
        first, second, fourth = sums
        mean = result.offset + result.scale * (centre + first / n)
        std = abs(result.scale) * np.sqrt(np.maximum(second - first * first / n, 0.0) / (n - 1))
        error = np.sqrt(np.maximum(fourth / second / second - 1 / n, 0.0)) / 2 if second else 0.0
    row = replace(row, mean=float(mean), std=float(std))
    if error <= _DOUBTFUL_STD and n > 30:
        return row
    text = "a few samples carry the mean and std of an output; its quantiles are safer"
    note = Note(NoteCode.FEW_SAMPLES, text, fix="Read the quantiles, or use more samples.")
    return row.with_notes([note], "warning")
