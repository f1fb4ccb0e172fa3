"""The distributions of the inputs and the outputs, given the inspections."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Row, RowWithStatus, Share, Statistics, UpdatedExamples
from cfcli.graph.arrays import Array, Inputs
from cfcli.graph.budget import affordable
from cfcli.graph.evaluation import evaluator
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.sample_statistics import SOME_ARE_LEFT_OUT, distribution_rows
from cfcli.solvers.sampling.weighted_sample import (
    effective_sample_size,
    thinned,
    weighted_quantiles,
)
from cfcli.solvers.updating.weighted_parts import WeightedParts

_MOST_POINTS = 60_000  # for which the outputs are worked out
_MOST_VALUES = 30_000_000  # of all the outputs together
_FEW_POINTS = 2000  # are enough for the share that raises a flag
_FEWEST_EFFECTIVE = 100
_TOO_FEW = "a few weighted samples carry these statistics"
_NOTABLE = 0.05  # of the parts, that are gone


@dataclass(frozen=True, kw_only=True)
class UpdatedInput(RowWithStatus):
    """One random input, before the inspections and after them."""

    table = "updated_inputs"
    variable: str
    prior_mean: float
    prior_std: float
    mean: float
    std: float
    q05: float
    q50: float
    q95: float
    unit: str


def _moments(values: Array, weights: Array) -> tuple[float, float]:
    mean = float(weights @ values)
    return mean, math.sqrt(float(weights @ (values - mean) ** 2))


def updated_inputs(sample: WeightedParts) -> Iterator[UpdatedInput]:
    """Yield each input that the case gave, in the unit that it was given in."""
    problem, x = sample.population.problem, sample.population.space.physical(sample.points)
    # With locations, an input that each of them draws for itself stands for none of them.
    copied = {name.partition(" at ")[0] for name in x if " at " in name}
    for name, law in problem.space.marginals.items():
        if name in copied or problem.is_own_chance(name):
            continue
        unit, (mean, std) = problem.units[name], _moments(x[name], sample.weights)
        q05, q50, q95 = map(unit.express, weighted_quantiles(x[name], sample.weights).tolist())
        row = UpdatedInput(
            variable=name,
            prior_mean=unit.express(law.mean),
            prior_std=law.std / unit.factor,
            mean=unit.express(mean),
            std=std / unit.factor,
            q05=q05,
            q50=q50,
            q95=q95,
            unit=unit.text,
        )
        is_sound = sample.effective_size >= _FEWEST_EFFECTIVE
        yield row if is_sound else row.doubted(NoteCode.FEW_SAMPLES, _TOO_FEW)


def _at_most(sample: WeightedParts, count: int) -> tuple[Array, Array]:
    """Return the points and the weights of a sample, thinned if it has more than so many."""
    if sample.weights.size <= count:
        return sample.points, sample.weights
    chosen, weights = thinned(sample.weights, count)
    return sample.points[:, chosen], weights


def statistics(
    sample: WeightedParts, outputs: Callable[[Inputs], list[Output]], *, in_full: bool
) -> Iterator[Row]:
    """Yield the statistics of some outputs; in full, also their quantiles and histograms."""
    population = sample.population
    with np.errstate(all="ignore"):
        traced = outputs(population.symbols)
    most = min(_MOST_POINTS, _MOST_VALUES // (2 * len(traced) + 1))
    points, weights = _at_most(sample, max(affordable(most), min(most, _FEW_POINTS)))
    evaluate = evaluator(population.trace, [v for each in traced for v in (each.value, each.ended)])
    results = evaluate(points)
    for output, values, ended in zip(traced, results[::2], results[1::2], strict=True):
        row = Statistics(
            output=output.name,
            at=output.age,
            unit=output.unit,
            left_out=float(weights @ (ended > 0)),
        )
        values, own = values[ended == 0], weights[ended == 0]
        yield (row := _described(row, values, own, sample.effective_size))
        if in_full and row.q50 is not None:
            size = int(min(sample.effective_size * (1 - row.left_out), _MOST_POINTS)) + 1
            chosen, shares = thinned(own, size)
            yield from distribution_rows(
                row, np.repeat(values[chosen], np.rint(shares * size).astype(int))
            )


def _described(row: Statistics, values: Array, weights: Array, worth: float) -> Statistics:
    if np.isnan(values).any():
        note = Note(NoteCode.NOT_A_NUMBER, f"{row.output} is not a number in some samples")
        return row.with_notes([note], "failed")
    if min(effective_sample_size(weights), worth * (1 - row.left_out)) < _FEWEST_EFFECTIVE:
        if row.left_out > 0.5:
            note = Note(
                NoteCode.FAILED_EARLIER, "the part has failed by then in almost all the samples"
            )
            return row.with_notes([note])
        row = row.doubted(NoteCode.FEW_SAMPLES, _TOO_FEW)
    weights = weights / weights.sum()
    q05, q50, q95 = weighted_quantiles(values, weights).tolist()
    row = replace(row, q05=q05, q50=q50, q95=q95)
    if row.left_out > _NOTABLE:
        row = row.with_notes([SOME_ARE_LEFT_OUT])
    if not np.isfinite(values).all():
        text = f"{row.output} is infinite in some samples, so it has no mean"
        return row.doubted(NoteCode.INFINITE_OUTPUT, text)
    mean, std = _moments(values, weights)
    return replace(row, mean=mean, std=std)


def shares(sample: WeightedParts, ages: Sequence[Age]) -> Iterator[Row]:
    """Yield the share of the parts that raise each of the model's flags, and a few of the parts."""
    model, (points, weights) = sample.population.problem.model, _at_most(sample, _FEW_POINTS)
    x, flags = sample.population.space.physical(points), model.validity_flags(ages)
    yield UpdatedExamples(inputs=x, weights=weights)
    with np.errstate(all="ignore"):
        excesses = model.excesses(x, flags)
    for flag, excess in zip(flags, excesses, strict=True):
        share = min(float(np.sum(weights * (excess > 0))), 1.0)
        yield Share(
            circumstance=flag.name, after=flag.after, at=flag.age, share=share, samples=weights.size
        )
