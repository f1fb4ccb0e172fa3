"""Answers from importance samples: where to walk first, and the check against those walks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.solvers.reliability.cross_check import RouteEstimate, disputed
from cfcli.solvers.reliability.estimate import Z95, Estimate, agree
from cfcli.solvers.sampling.importance_sampling import ROUTE
from cfcli.solvers.sampling.weighted_sample import COVERAGE
from cfcli.solvers.updating.answers import Answers
from cfcli.solvers.updating.questions import Linearised, Question, summed
from cfcli.solvers.updating.samplers import AdaptiveSampler
from cfcli.solvers.updating.term_walk import NEGLIGIBLE, RoughMean
from cfcli.solvers.updating.terms import Term

TEMPERING = "sequential Monte Carlo"
# A term gets a walk of its own if its error is more than this share of the answer.
_ROUGH_ENOUGH = 0.15
_COMMON = 0.02  # A share of the posterior's cloud from this on has been seen in all its ways.
_TOO_COMMON_TO_LOSE = 0.1  # Whatever the posterior's cloud lacks is small beside this probability.
_LOOSEST_CHECK = 1.3  # ln of the factor of a 95% interval, beyond which it confirms nothing
_REMOTE = 1e-15  # A probability below this is refined only where that is cheap.
_COSTLY = 5.0  # An error of so many times the tolerance needs 25 times the sample.
_FEW_PARTS = 30  # effective samples of the posterior
_MOST_RETRIES = 4  # the terms that are walked to again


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
            if chosen is not None:
                self.samplers[chosen[0]].explore(chosen[1])
            elif not (answer.value < _TOO_COMMON_TO_LOSE and self._finds_lost_failures([*parts])):
                return has_explored
            has_explored = True

    def _finds_lost_failures(self, terms: Sequence[tuple[int, Term]]) -> bool:
        """Check the latest failures of the part in service, by a walk in the opposite order."""
        ages = [term.by for index, term in terms if index == 0 and term.by is not None]
        return bool(ages) and self.samplers[0].finds_lost_failures(max(ages))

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
        if (spared := self._not_worth_refining(question, tolerance)) is not None:
            return spared
        routes: list[RouteEstimate] = []
        for is_last_try in (False, True):
            estimate, walked = self.refined(question, tolerance), self._by_walks(question)
            routes += [(TEMPERING, walked), (ROUTE, estimate)]
            if estimate.pf is None:
                return estimate, routes
            if self._lacks_posterior:
                return self._unbounded(estimate), routes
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

    def _not_worth_refining(
        self, question: Question, tolerance: float
    ) -> tuple[Estimate, list[RouteEstimate]] | None:
        """Return only a bound, if both routes find a remote value that is costly to refine.

        The sound locations of a survey have such values, and would take nearly all the time.
        """
        first, walked = self.current(question), self._by_walks(question)
        is_costly = first.pf and 0 < _COSTLY * tolerance < first.precision
        largest = max(first.upper or 1.0, walked.upper or 1.0)
        if not is_costly or largest > _REMOTE / 10 or self._lacks_posterior:
            return None
        bound = NEGLIGIBLE if largest < NEGLIGIBLE else _REMOTE
        return _below(bound, walked), [(TEMPERING, walked), (ROUTE, first)]

    @property
    def _lacks_posterior(self) -> bool:
        return min(each.sample.effective_size for each in self.samplers) < _FEW_PARTS

    def _unbounded(self, estimate: Estimate) -> Estimate:
        """Return a value without bounds, since a sample that lacks the posterior has false ones."""
        note = (
            "too few samples agree with the inspections for any bound, so the value may be far "
            "out: put fewer locations or random inputs into one case"
        )
        bare = replace(estimate, lower=None, upper=None, notes=())
        return bare.noting(NoteCode.FEW_SAMPLES, note, "warning")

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
            return _below(NEGLIGIBLE, walked)
        note = "none was found: it is impossible, too rare, or confined to a region that was missed"
        return walked.noting(NoteCode.NOTHING_FOUND, note, "warning")


def _below(bound: float, walked: Estimate) -> Estimate:
    """Return zero, with a bound that no decision depends on."""
    zero = Estimate(pf=0.0, lower=0.0, upper=bound, evaluations=walked.evaluations)
    return zero.noting(NoteCode.ROUTE, f"it is below {bound:g}, and is not worked out further")
