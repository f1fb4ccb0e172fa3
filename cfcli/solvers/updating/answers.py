"""Answer questions from the samples: to a tolerance, with bounds, and confirmed where asked."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.solvers.curves.failure_ages import as_age
from cfcli.solvers.reliability.cross_check import RouteEstimate, disputed
from cfcli.solvers.reliability.estimate import Z95, Estimate, agree
from cfcli.solvers.sampling.binomial import FEW_FAILURES
from cfcli.solvers.sampling.importance_sampling import DOMINANT_SHARE, ROUTE
from cfcli.solvers.sampling.weighted_sample import COVERAGE, effective_sample_size
from cfcli.solvers.updating.exploration import NEGLIGIBLE, RoughMean
from cfcli.solvers.updating.questions import Linearised, Question, summed
from cfcli.solvers.updating.samplers import AdaptiveSampler, PlainSampler, Sampler
from cfcli.solvers.updating.terms import STATE, Term
from cfcli.solvers.updating.weighted_parts import SamplingError

TEMPERING = "sequential Monte Carlo"

# A term gets a walk of its own if its error is more than this share of the answer.
_ROUGH_ENOUGH = 0.15
_COMMON = 0.02  # A share of the posterior's cloud from this on has been seen in all its ways.
_LOOSEST_CHECK = 1.3  # ln of the factor of a 95% interval, beyond which it confirms nothing
_AIM = 1.1  # A sample grows a little more than seems needed, so that one step usually suffices.
_UNSEEN = 3.69  # So many are expected at most, at 97.5%, where a sample has none.
_MOST_RETRIES = 4  # the terms that are walked to again
_NO_PARTS = "no part is found to be still in service at this age"


class Answers(ABC):
    """The samples of the part in service and of any new parts, for one limit state."""

    samplers: Sequence[Sampler]
    coverage: float  # the standard errors to either end of a 95% interval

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
        assert sampler.questions is not None
        assert sampler.state is not None
        rough = sampler.questions.event(STATE, age).roughness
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
        return Estimate.about(
            found.value, self.coverage * error / found.value, self.evaluations
        ), errors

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
        note = "one sample carries much of the estimate's variance"
        return estimate.noting(NoteCode.FEW_SAMPLES, note, "warning")

    _seeks_failures = False  # It draws more points while it has found no failure.

    @abstractmethod
    def final(self, question: Question, tolerance: float) -> tuple[Estimate, list[RouteEstimate]]:
        """Return an answer that has passed all the checks, and the estimate of each route."""


class PlainAnswers(Answers):
    """Answers from samples of the prior, each point weighted by its likelihood."""

    coverage, _seeks_failures = Z95, True

    def __init__(self, samplers: Sequence[PlainSampler]) -> None:
        self.samplers = samplers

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
        return estimate, [("weighted sampling", estimate)]

    def _effective_failures(self, question: Question) -> float:
        """Return how many equally weighted points the answer rests on."""
        influences, amounts = self.value(question).influences, []
        for sampler, influence in zip(self.samplers, influences, strict=False):
            amounts.append(sampler.sample.weights * np.maximum(sampler.sample.values(influence), 0))
        return effective_sample_size(np.concatenate(amounts))


class AdaptiveAnswers(Answers):
    """Answers from importance samples, which the walks that guided them can confirm."""

    coverage = COVERAGE
    samplers: Sequence[AdaptiveSampler]

    def __init__(self, samplers: Sequence[AdaptiveSampler], *, confirms: bool) -> None:
        self.samplers, self._confirms = samplers, confirms
        self._fitted: list[Question] = []

    def _rough(self, question: Question) -> tuple[Linearised, dict[tuple[int, Term], RoughMean]]:
        """Return the answer from the walks, and each term's amount and error in it."""
        known: dict[tuple[int, Term], RoughMean] = {}

        def means(population: int, terms: Sequence[Term]) -> list[float]:
            found = self.samplers[population].rough(terms)
            known.update(zip(((population, term) for term in terms), found, strict=True))
            return [each.mean for each in found]

        answer = question(means)
        return answer, {
            (i, term): RoughMean(*(abs(coefficient) * part for part in known[i, term]))
            for i, influence in enumerate(answer.influences)
            for term, coefficient in influence.items()
            if coefficient
        }

    @override
    def rough(self, question: Question) -> float:
        return self._rough(question)[0].value

    @override
    def cover(self, question: Question, *, insist: bool = False) -> bool:
        """`insist` gives the largest term a walk of its own, even if another walk has met it."""
        has_explored = False
        while True:
            answer, parts = self._rough(question)
            open_terms = [key for key in parts if self.samplers[key[0]].may_explore(key[1])]
            allowed = _ROUGH_ENOUGH * answer.value if answer.value > 0 else 0.0
            due = [key for key in open_terms if parts[key].avoidable > allowed]
            # The latest failures are the likeliest, and may make the earlier ones negligible.
            chosen = max(due, key=lambda key: (parts[key].error, key[1].by or 0.0), default=None)
            if chosen is None and insist and not has_explored and answer.value < _COMMON:
                failing = [key for key in parts if key[1].by is not None]
                largest = max(failing, key=lambda key: parts[key].mean, default=None)
                chosen = largest if largest in open_terms else None
            if chosen is None:
                return has_explored
            self.samplers[chosen[0]].explore(chosen[1])
            has_explored = True

    @override
    def fit(self, questions: Sequence[Question]) -> None:
        self._fitted = list(questions)
        answers = [self._rough(question)[0] for question in questions]
        for index, sampler in enumerate(self.samplers):
            sampler.fit(
                [summed([(1 / a.value, a.influences[index])]) for a in answers if a.value > 0]
            )

    def _by_walks(self, question: Question) -> Estimate:
        answer, parts = self._rough(question)
        error = math.hypot(*(part.error for part in parts.values()))
        walks = (each.sample.drawn for sampler in self.samplers for each in sampler.walks.values())
        count = self.samplers[0].posterior.cloud.points.shape[1] + sum(walks)
        if not answer.value > 0:
            return Estimate(pf=0.0, lower=0.0, upper=min(Z95 * error, 1.0), evaluations=count)
        # A term that no walk has met adds to the upper bound, and not to the scatter.
        unseen = sum(part.error for part in parts.values() if not part.mean)
        error = math.hypot(*(part.error for part in parts.values() if part.mean))
        error = max(error, answer.value / count)
        estimate = Estimate.about(answer.value, Z95 * error / answer.value, count)
        return replace(estimate, upper=min((estimate.upper or 0.0) + unseen, 1.0))

    @override
    def final(self, question: Question, tolerance: float) -> tuple[Estimate, list[RouteEstimate]]:
        if self.cover(question):
            self.fit([*self._fitted, question])
        routes: list[RouteEstimate] = []
        for is_last_try in (False, True):
            estimate, walked = self.refined(question, tolerance), self._by_walks(question)
            routes += [(TEMPERING, walked), (ROUTE, estimate)]
            if estimate.pf is None:
                return estimate, routes
            if not walked.pf and (estimate.pf or 0.0) <= (walked.upper or 0.0):
                return self._not_found(question, walked), routes
            is_sharp = walked.pf and math.log((walked.upper or 1.0) / walked.pf) <= _LOOSEST_CHECK
            if (agrees := agree(estimate, walked)) and (is_sharp or not self._confirms):
                note = f"by {ROUTE}, confirmed by {TEMPERING}"
                return estimate.noting(NoteCode.ROUTE, note) if self._confirms else estimate, routes
            if not is_last_try:
                self._try_harder(question)
        earlier = routes[1][1]
        if (walked.pf or 0.0) < (estimate.pf or 0.0) and not agrees and agree(earlier, estimate):
            # A walk can lose its way to a region that the search for its centres has found.
            note = f"by {ROUTE}, confirmed by a second such sample; {TEMPERING} was inconclusive"
            return estimate.noting(NoteCode.ROUTE, note), routes
        if agrees:
            note = f"by {ROUTE}; {TEMPERING} is too imprecise to confirm it"
            return estimate.noting(NoteCode.NOT_CONFIRMED, note, "warning"), routes
        return disputed(routes[-2:]), routes

    def _try_harder(self, question: Question) -> None:
        """Walk again with more points to the terms that matter, and fit new samples."""
        parts = self._rough(question)[1]
        doubtful = sorted(parts, key=lambda key: -parts[key].error)[:_MOST_RETRIES]
        for sampler in self.samplers:
            sampler.enlarge_walks()
        for population, term in doubtful:
            self.samplers[population].explore(term)
        self.fit([*self._fitted, question])

    def _not_found(self, question: Question, walked: Estimate) -> Estimate:
        """Return zero. It is trusted if every walk has gone far towards a failure that exists."""
        parts = self._rough(question)[1]
        is_far = (walked.upper or 0.0) < NEGLIGIBLE
        if is_far and all(t.by is None or self.samplers[i].can_fail(t.by) for i, t in parts):
            note = f"it is below {NEGLIGIBLE:g}, and is not worked out further"
            return replace(walked, upper=NEGLIGIBLE).noting(NoteCode.ROUTE, note)
        note = "none was found: it is impossible, too rare, or confined to a region that was missed"
        return walked.noting(NoteCode.NOTHING_FOUND, note, "warning")
