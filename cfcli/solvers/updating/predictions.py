"""Each inspection against what the model predicted from those before it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.inspections import Inspection
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import RowWithStatus
from cfcli.graph.arrays import Array, Inputs
from cfcli.inputs.errors import listed
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import reliability_index, tail
from cfcli.solvers.sampling.weighted_sample import weighted_quantiles
from cfcli.solvers.updating.posterior import Posterior

_UNLIKELY = 1e-3
# Among hundreds of sound readings one will have so small a tail. Beyond this many, the limit falls
# in proportion, so that sound readings give a warning in at most 1% of cases.
_FEW_READINGS = 10
_ENOUGH_FOR_SCATTER = 5  # readings
_MOST_VALUES = 6_000_000  # of the sizes that are held at once
_MOST_NAMED = 3
_NOTABLE = 1e-3  # of the prior


@dataclass(frozen=True, kw_only=True)
class Reading(RowWithStatus):
    """What one inspection saw, the reading that was predicted, and how likely the result was."""

    table = "readings"
    inspection: str
    at: float | None
    output: str
    result: str
    measured: float | None = None
    above: float | None = None
    below: float | None = None
    q05: float | None = None
    q50: float | None = None
    q95: float | None = None
    unit: str = ""
    tail_probability: float


def readings(posterior: Posterior) -> tuple[list[Reading], list[Note]]:
    """Return the table `readings`, and a note on each way in which they contradict the model."""
    rows, scores = [], []
    for row, score in _predicted(posterior):
        rows.append(row)
        scores += [] if score is None else [score]
    limit = _UNLIKELY * min(1.0, _FEW_READINGS / len(rows))
    odd = sorted((r for r in rows if r.tail_probability < limit), key=lambda r: r.tail_probability)
    fix = _advice_on_spots(posterior.population.problem.inspections)
    rows = [
        row.with_notes([replace(_contradiction([row]), fix=fix)], "warning") if row in odd else row
        for row in rows
    ]
    notes = [_contradiction(odd)] if odd else [*_too_scattered(scores), *_far_from_prior(posterior)]
    return rows, [*(replace(note, fix=fix) for note in notes), *_undefined(posterior)]


def _advice_on_spots(inspections: Sequence[Inspection]) -> str:
    """Return what to do if readings of one thing share a date, and otherwise no text."""
    measured = (each for each in inspections if each.measured is not None)
    counts = Counter((each.inspected.name, each.age) for each in measured if each.age is not None)
    if (most := max(counts.values(), default=0)) < 2:
        return ""
    return (
        f"Up to {most} readings share a date. If they are of different spots, list the spots under "
        '"locations", and give each reading its "location". Otherwise check the readings, their '
        "unit and their error; and then the model."
    )


def _predicted(posterior: Posterior) -> Iterator[tuple[Reading, float | None]]:
    """Yield each row, and for a measurement the standard normal score of its residual.

    The walk from the prior took the inspections in their order. So its points, weighted by the
    likelihood up to any one of them, are a sample of what was known just before that one.
    """
    population, walk = posterior.population, posterior.walk
    count = sum(cloud.points.shape[1] for cloud in walk.clouds) * len(population.stages)
    points, logs, *_ = walk.pooled(every=1 + count // _MOST_VALUES)
    (sizes, is_intact), x = population.seen(points), population.space.physical(points)
    if population.intact_until is not None:
        weights = _normalised(logs)
        yield (
            Reading(
                inspection="survival",
                at=population.intact_until,
                output="failure",
                result="intact",
                tail_probability=min(float(weights[is_intact].sum()), 1.0),
            ),
            None,
        )
    logs = np.where(is_intact, logs, -np.inf)
    errors = np.random.default_rng(0).normal(size=logs.size)
    for each, size in zip(population.problem.inspections, sizes, strict=True):
        logs, size = np.where(np.isnan(size), -np.inf, logs), np.nan_to_num(size)
        with np.errstate(all="ignore"):
            yield _row(each, x, size, _normalised(logs), errors, population.space.medians)
            own = each.log_likelihood(x, size)
            is_within = each.excess(x, size) <= 0 if each.has_sharp_bounds else True
        logs = np.where(is_within & ~np.isnan(own), logs + own, -np.inf)


def _normalised(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    shares: Array = weights / weights.sum()
    return shares


def _row(
    each: Inspection, x: Inputs, size: Array, weights: Array, errors: Array, medians: Inputs
) -> tuple[Reading, float | None]:
    technique, factor, chances, score = each.technique, each.inspected.factor, [1.0], None
    if technique.detection is not None:
        seen = technique.detection(x, size)[0 if each.found else 1]
        chances.append(float(weights @ seen))
        weights = weights * seen / chances[-1] if each.found and chances[-1] else weights
    if each.measured is not None:
        higher, lower = (float(weights @ p) for p in technique.chance_above(x, size, each.measured))
        chances.append(2 * min(higher, lower))
        score = reliability_index(max(min(higher, lower), _UNLIKELY**3))
    ends = [(side, end) for side, end in enumerate((each.above, each.below)) if end is not None]
    chances += [
        len(ends) * float(weights @ technique.chance_above(x, size, end(x))[i]) for i, end in ends
    ]
    q05, q50, q95 = weighted_quantiles(technique.reading(x, size, errors), weights) / factor
    result = "measured" if each.measured is not None else "within bounds" if ends else "found"
    row = Reading(
        inspection=each.place,
        at=each.age,
        output=each.inspected.name,
        result="not found" if each.found is False else result,
        measured=None if each.measured is None else _rounded(each.measured / factor),
        above=_rounded(float(each.above(medians)) / factor) if each.above else None,
        below=_rounded(float(each.below(medians)) / factor) if each.below else None,
        q05=q05,
        q50=q50,
        q95=q95,
        unit=each.inspected.unit,
        tail_probability=min(chances),
    )
    return row, score


def _rounded(value: float) -> float:
    """Return a value without the noise of its way through internal units."""
    return float(f"{value:.12g}")


def _note(text: str, place: str = "inspections") -> Note:
    return Note(NoteCode.CONTRADICTED_BY_INSPECTION, text, place)


def _contradiction(rows: Sequence[Reading]) -> Note:
    names = [
        "the part's survival" if row.inspection == "survival" else row.inspection
        for row in rows[:_MOST_NAMED]
    ]
    names += [f"{len(rows) - _MOST_NAMED} more"] * (len(rows) > _MOST_NAMED)
    text = (
        f"the model contradicts {listed(names, 'and')}: it gives a result so extreme a probability "
        f"of {rows[0].tail_probability:.1g}, so the reading or the model may be wrong"
    )
    return _note(text, rows[0].inspection.partition(" ")[0].replace("survival", "inspections"))


def _too_scattered(scores: Sequence[float]) -> Iterator[Note]:
    """Yield a note if the readings, none of them odd alone, miss their predictions too often."""
    from scipy.special import chdtrc

    total = float(np.square(scores).sum())
    if len(scores) >= _ENOUGH_FOR_SCATTER and chdtrc(len(scores), total) < _UNLIKELY:
        yield _note(
            f"the readings miss their predictions by {math.sqrt(total / len(scores)):.2g} times "
            "what their error allows, so that error is too small or the model has the wrong shape"
        )


def _far_from_prior(posterior: Posterior) -> Iterator[Note]:
    """Yield a note if the readings have, step by step, driven an input far into its tail."""
    space = posterior.population.space
    shifts = np.abs(space.factor @ posterior.cloud.points.mean(axis=1))
    if 2 * tail(float(shifts.max())) < _UNLIKELY / shifts.size:
        yield _note(
            f"the inspections put {space.names[int(shifts.argmax())]} {shifts.max():.1f} standard "
            "deviations into the tail of its distribution, so that or the readings may be wrong"
        )


def _undefined(posterior: Posterior) -> Iterator[Note]:
    if (share := posterior.population.undefined_share(posterior.walk.clouds[0].points)) > _NOTABLE:
        text = (
            f"what is inspected is not a number (NaN) for {share:.1%} of the inputs; such parts "
            "are taken not to agree with the inspections"
        )
        yield Note(NoteCode.NOT_A_NUMBER, text, "inspections")
