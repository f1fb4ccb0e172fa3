"""What every probability of a noisy damage must say: its criterion, and how often it falls."""

from __future__ import annotations

import numpy as np

from cfcli.core.model import Model
from cfcli.core.noise import noise_of
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Hazard, Life, Probability, Row, RowWithStatus, Solution, Statistics
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.case import Job

_OFTEN = 0.05  # Negative increments that are likelier than this get a warning.
_SAMPLES = 4096  # of the other inputs, over which their probability is averaged
_EXCEEDANCE = Note(
    NoteCode.NEGLECTED_EFFECT,
    "exceedance misses the paths that failed and came back, so it is on the unsafe side",
    fix='Remove "criterion: exceedance", so that a part counts as failed from its first crossing.',
)
_OFTEN_FALLS = Note(
    NoteCode.OUT_OF_RANGE,
    "the noise often gives a negative increment of the damage, which real damage never has",
    fix="Use a smaller noise intensity, or give the scatter to the material's constants instead.",
)


@dataclass(frozen=True, kw_only=True)
class NegativeIncrement(RowWithStatus):
    """The probability that a noisy damage falls over an interval, which real damage never does."""

    table = "negative_increment"
    at: float | None
    interval: float
    unit: str
    probability: float


def with_noise(solution: Solution, job: Job, problem: Problem) -> Solution:
    """Add the table `negative_increment`, and doubt the rows that count only exceedance."""
    if (noise := noise_of(problem)) is None or not isinstance(job.method, ProbabilityMethod):
        return solution
    ages = job.ages
    rows = [
        _doubted(row, problem.model) if job.criterion == "exceedance" else row
        for row in solution.rows
    ]
    u = np.random.default_rng(0).standard_normal((problem.space.dimension, _SAMPLES))
    with np.errstate(all="ignore"):
        interval, chances = noise.negative_increments(problem.space.physical(u), ages)
    for age, chance in zip(ages, map(np.mean, chances), strict=True):
        row = NegativeIncrement(
            at=age, interval=interval, unit=problem.model.clock or "", probability=float(chance)
        )
        rows.append(row.with_notes([_OFTEN_FALLS], "warning") if chance > _OFTEN else row)
    return Solution(rows, solution.notes)


def _doubted(row: Row, model: Model) -> Row:
    of_life = isinstance(row, Statistics) and model.role_of(row.output).is_life
    if isinstance(row, RowWithStatus) and (of_life or isinstance(row, Probability | Life | Hazard)):
        return row.with_notes([_EXCEEDANCE], "warning")
    return row
