"""Answer questions from the samples: with bounds, and to a tolerance."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.solvers.curves.failure_ages import as_age
from cfcli.solvers.reliability.cross_check import RouteEstimate
from cfcli.solvers.reliability.estimate import Z95, Estimate
from cfcli.solvers.sampling.binomial import FEW_FAILURES
from cfcli.solvers.sampling.importance_sampling import DOMINANT_SHARE
from cfcli.solvers.sampling.weighted_sample import effective_sample_size
from cfcli.solvers.updating.questions import Linearised, Question
from cfcli.solvers.updating.samplers import PlainSampler, Sampler
from cfcli.solvers.updating.terms import STATE, Term
from cfcli.solvers.updating.weighted_parts import SamplingError

_AIM = 1.1  # A sample grows a little more than seems needed, so that one step usually suffices.
_UNSEEN = 3.69  # So many are expected at most, at 97.5%, where a sample has none.
_NO_PARTS = "no part is found to be still in service at this age"
_THRIFTY = "max_evaluations allows only a plain sample, weighted by the inspections, and no check"


class Answers(ABC):
    """The samples of the part in service and of any new parts, for one limit state."""

    samplers: Sequence[Sampler]
    coverage: float  # the standard errors to either end of a 95% interval
    _seeks_failures = False  # It draws more points while it has found no failure.

    def value(self, question: Question) -> Linearised:
        """Return the answer from the samples as they stand."""

        def means(population: int, terms: Sequence[Term]) -> list[float]:
            sample = self.samplers[population].sample
            sample.prepare(terms)
            return [sample.mean(term) for term in terms]

        return question(means)

    def rough(self, question: Question) -> float:
        """Return a first value, which is known before the samples are fitted."""
        return self.value(question).value

    def cover(self, question: Question, *, insist: bool = False) -> bool:
        """Explore whatever a question needs, and return whether anything new was explored."""
        return False

    def fit(self, questions: Sequence[Question]) -> None:  # noqa: B027
        """Make the samples suit these questions, which have been covered."""

    @property
    def evaluations(self) -> int:
        """The size of the samples."""
        return sum(sampler.sample.drawn for sampler in self.samplers)

    def model_error(self, age: float) -> float:
        """Return the relative error that the model's approximations may put into a probability."""
        sampler, problem = self.samplers[0], self.samplers[0].population.problem
        assert sampler.watched is not None
        assert sampler.state is not None
        rough = sampler.watched.event(STATE, age).roughness
        ages = (as_age(age), problem.last_seen)
        return rough + max(sampler.state.margin_inaccuracy(problem.model, each) for each in ages)

    def _standing(self, question: Question) -> tuple[Estimate, list[SamplingError]]:
        found = self.value(question)
        pairs = zip(self.samplers, found.influences, strict=False)
        errors = [sampler.sample.error(influence) for sampler, influence in pairs]
        if math.isnan(found.value):
            return Estimate.failed(NoteCode.NO_SURVIVORS, _NO_PARTS), errors
        if found.value <= 0:
            return Estimate(pf=0.0, lower=0.0, evaluations=self.evaluations), errors
        error = math.hypot(*(max(each.standard_error, each.largest_effect) for each in errors))
        # Where every point gives the same value, one that the sample lacks may not.
        error = error or found.value / self.samplers[0].sample.effective_size
        precision = self.coverage * error / found.value
        return Estimate.about(found.value, precision, self.evaluations), errors

    def current(self, question: Question) -> Estimate:
        """Return the answer with its bounds, from the samples as they stand."""
        return self._standing(question)[0]

    def refined(self, question: Question, tolerance: float) -> Estimate:
        """Grow the samples until an answer meets a tolerance, or no more is allowed.

        A tolerance of zero sets no goal.
        """
        while True:
            estimate, errors = self._standing(question)
            total = math.hypot(*(each.standard_error for each in errors))
            # The error of a sample that adds little to the whole need not be well known.
            is_lumpy = [
                each.largest_share > DOMINANT_SHARE and each.largest_effect > total / 3
                for each in errors
            ]
            is_done = estimate.precision <= tolerance and not any(is_lumpy)
            if is_done or not tolerance or not (estimate.pf or self._seeks_failures):
                break
            factor = _AIM * max(min(estimate.precision / tolerance, 10.0), 1.0) ** 2
            order = sorted(range(len(errors)), key=lambda i: -errors[i].standard_error)
            worth = [i for i in order if errors[i].standard_error >= total / 4]
            if not any(self.samplers[i].grow(factor) for i in worth):
                break
        if not any(is_lumpy):
            return estimate
        note = "one sample weighs so much that the value and its bounds are unsteady"
        return estimate.noting(NoteCode.FEW_SAMPLES, note, "warning")

    @abstractmethod
    def final(self, question: Question, tolerance: float) -> tuple[Estimate, list[RouteEstimate]]:
        """Return an answer that has passed all the checks, and the estimate of each route."""


class PlainAnswers(Answers):
    """Answers from samples of the prior, each point weighted by its likelihood."""

    coverage, _seeks_failures = Z95, True

    def __init__(self, samplers: Sequence[PlainSampler], *, is_thrifty: bool = False) -> None:
        self.samplers, self._is_thrifty = samplers, is_thrifty

    @override
    def final(self, question: Question, tolerance: float) -> tuple[Estimate, list[RouteEstimate]]:
        estimate, sample = self.refined(question, tolerance), self.samplers[0].sample
        if estimate.pf is not None:
            # A failure that no sample has met would weigh at most as much as the heaviest point.
            unseen = _UNSEEN * max(float(each.sample.weights.max()) for each in self.samplers)
            count = self._effective_failures(question)
            if count < FEW_FAILURES:
                note = (
                    f"the weighted samples that failed are worth only {count:.2g}, of "
                    f"{sample.drawn} drawn: use the bounds, more samples, or the method auto"
                )
                upper = min((estimate.upper or 0.0) + unseen, 1.0)
                estimate = replace(estimate, upper=upper, notes=())
                estimate = estimate.noting(NoteCode.FEW_SAMPLES, note, "warning")
        if self._is_thrifty:
            estimate = estimate.noting(NoteCode.EVALUATION_LIMIT, _THRIFTY, "warning")
        return estimate, [("weighted sampling", estimate)]

    def _effective_failures(self, question: Question) -> float:
        """Return how many equally weighted points the answer rests on."""
        influences, amounts = self.value(question).influences, []
        for sampler, influence in zip(self.samplers, influences, strict=False):
            amounts.append(sampler.sample.weights * np.maximum(sampler.sample.values(influence), 0))
        return effective_sample_size(np.concatenate(amounts))
