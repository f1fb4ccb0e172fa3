"""The estimator that counts the failures among the samples of a Monte Carlo run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.model import HasLife
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import ConvergenceStep, Life
from cfcli.graph.budget import affordable
from cfcli.probability.tally import Tally
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.estimator import CurveRequest, Estimator, JointEstimate
from cfcli.solvers.curves.undefined import with_undefined
from cfcli.solvers.method import Context
from cfcli.solvers.reliability.estimate import Estimate, certain
from cfcli.solvers.sampling.binomial import FEW_FAILURES, life_quantile, proportion
from cfcli.solvers.sampling.monte_carlo_run import MonteCarloRun


@dataclass(frozen=True, kw_only=True)
class SamplingStep(ConvergenceStep):
    """The count of failures at one age, after some of the samples."""

    limit_state: str
    at: float | None
    samples: int
    failures: int
    pf: float | None
    lower: float | None
    upper: float | None


def coefficient_of_variation(failures: int, samples: int) -> float:
    """Return the relative standard error of the share of the samples that have failed."""
    return math.sqrt(1 / failures - 1 / samples) if failures else math.inf


@dataclass(eq=False)
class CountingEstimator(Estimator):
    """Counts among the samples that agree with the evidence, which gives exact binomial bounds.

    An age that the run did not count takes another pass over the same samples.
    """

    name: str
    run: MonteCarloRun
    tally: Tally
    history: Mapping[int, NDArray[np.int64]]  # the counts after each number of samples
    context: Context
    target_cov: float | None
    # The run has worked towards target_cov only at these ages and on this evidence.
    _targeted: Sequence[tuple[Age, Evidence]] = field(default=(), init=False)

    @property
    def _problem(self) -> Problem:
        return self.run.problem

    @override
    def expect(self, request: CurveRequest) -> None:
        self._targeted = [(age, request.evidence) for age in request.ages]

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        run, tally, since = self.run, self.tally, evidence.survived
        if not run.has(self.name, age):
            run = run.recount({self.name: [age] if since is None else [age, since]})
            tally = run.run(tally.samples, self.context.executor.map, lambda _: None)[0]
        failures, samples = run.failures(tally.counts, tally.samples, self.name, age, since)
        if not samples:
            note = "no sample survives to the age that the part is said to have"
            return JointEstimate.among_agreeing(Estimate.failed(NoteCode.NO_SURVIVORS, note))
        estimate, cov = proportion(failures, samples), coefficient_of_variation(failures, samples)
        if failures in (0, samples):
            event = evidence.with_failure(self._problem, self.name, age)
            if not event.is_random:
                estimate = certain(event)
            elif event.outcome is not None:
                estimate = estimate.with_notes(certain(event).notes)
        elif self.target_cov and cov > self.target_cov and (age, evidence) in self._targeted:
            note = (
                f"target_cov is not reached: it is {cov:.2g} at the cap of {tally.samples} samples"
            )
            estimate = estimate.noting(NoteCode.TOLERANCE_NOT_MET, note, "warning")
        if not (undefined := run.undefined(tally, self.name, age)):
            return JointEstimate.among_agreeing(estimate)
        chance, place = proportion(undefined, tally.samples), self._where_undefined(age)
        return JointEstimate.among_agreeing(
            estimate, lambda judged: with_undefined(judged, chance, place)
        )

    def _where_undefined(self, age: Age) -> str:
        event, rng = self._problem.event(self.name, age), np.random.default_rng(0)
        for spread in (1.0, 1.5, 2.0, 3.0):
            event.margin(spread * rng.standard_normal((event.dimension, affordable(4000, 0.1))))
        if event.undefined.u is None:
            return "the limit state is not a number (NaN) in some samples"
        return self._problem.where_undefined(event, event.undefined.u)

    @override
    def life(self, target: float, evidence: Evidence) -> Life | None:
        problem, name, run, tally = self._problem, self.name, self.run, self.tally
        early = 0
        if not evidence.is_empty:
            early = run.failures(tally.counts, 0, name, evidence.survived)[0]
        row = Life(limit_state=name, target_pf=target, unit=problem.model.clock or "")
        rarer = min(target, 1 - target)
        if rarer * (tally.samples - early) < 1:
            needed = FEW_FAILURES / rarer
            note = f"this life needs at least {needed:.2g} surviving samples, or another method"
            return replace(row, status="failed", notes=(Note(NoteCode.FEW_SAMPLES, note),))
        if not isinstance(problem.limit_states[name], HasLife) or run.undefined(tally, name, None):
            return None
        if not problem.event(name, 1.0).is_random:
            return None
        return life_quantile(row, run.histogram(tally, name), tally.samples, early)

    @override
    def workings(self, request: CurveRequest) -> Iterator[SamplingStep]:
        since = request.evidence.survived
        for age in request.ages:
            for drawn, counts in self.history.items():
                failures, samples = self.run.failures(counts, drawn, self.name, age, since)
                step = proportion(failures, samples) if samples else Estimate(pf=None)
                yield SamplingStep(
                    limit_state=self.name,
                    at=age,
                    samples=drawn,
                    failures=failures,
                    pf=step.pf,
                    lower=step.lower,
                    upper=step.upper,
                )
