"""The estimator of a part that has been inspected, or will be."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property

from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.inspections import MOST_PLANNED
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import FailedExamples
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.estimator import (
    CurveRequest,
    Estimator,
    JointEstimate,
    sampling_tolerance,
)
from cfcli.solvers.curves.failure_ages import END_OF_LOADING, as_age, as_number
from cfcli.solvers.curves.life import OLDEST_LIFE, starting_age
from cfcli.solvers.curves.undefined import with_undefined
from cfcli.solvers.reliability.cross_check import RouteEstimate
from cfcli.solvers.reliability.estimate import Estimate, RouteStep, certain
from cfcli.solvers.sampling.weighted_sample import thinned
from cfcli.solvers.updating.age_search import age_at
from cfcli.solvers.updating.answers import Answers
from cfcli.solvers.updating.questions import (
    Question,
    expected,
    failures,
    given_survival,
    mean_of,
    ratio,
)
from cfcli.solvers.updating.terms import Horizon, Term

_ROOM_FOR_THE_ROW = 0.95  # A life's sample must not have to grow again for the final row.
_MOST_WALKS_TO_A_LIFE = 8
_FEW_EXAMPLES = 200


@dataclass(eq=False)
class InspectedEstimator(Estimator):
    """Takes all the rows of one limit state from weighted samples of the parts that agree."""

    serves_all_ages = True

    problem: Problem
    name: str
    answers_to: Callable[[Horizon], Answers]  # gives fresh samples
    goal: float | None
    _request: CurveRequest = field(init=False)

    @override
    def expect(self, request: CurveRequest) -> None:
        self._request = request

    @override
    def release(self) -> None:
        # Each limit state has a sample of its own, and those of many locations would fill memory.
        vars(self).pop("answers", None)

    def dates(self, age: float) -> list[float]:
        """Return the planned inspections that come before an age."""
        problem = self.problem
        if problem.maintenance is None or not problem.limit_states[self.name].has_age:
            return []
        return problem.maintenance.dates(problem.last_seen, min(age, problem.model.end or age))

    def failure_by(self, age: float) -> Question:
        """Return the question of failure by an age, of the part or of any that replaces it."""
        if not (dates := self.dates(age)):
            return mean_of(Term(by=age))
        end = (self.problem.model.end or age) if age == END_OF_LOADING else age
        return expected(failures, dates, end, replaces=self.problem.new_part is not None)

    def _question(self, age: float, evidence: Evidence) -> Question:
        problem, since = self.problem, evidence.survived
        state = problem.limit_states[self.name]
        is_known = problem.failure is not None and problem.failure.includes(state)
        if since is None or (is_known and since <= (problem.intact_until or 0.0)):
            return self.failure_by(age)
        if self.dates(age):
            return given_survival(self.failure_by(age), self.failure_by(since))
        return ratio(mean_of(Term(after=since, by=age)), mean_of(Term(after=since)))

    def _proved(self, age: float) -> Estimate | None:
        """Return the probability if it is the same whatever the inputs."""
        if len(self.dates(age)) > MOST_PLANNED:
            note = f"more than {MOST_PLANNED} planned inspections come before this age"
            return Estimate.failed(NoteCode.TOO_COSTLY, note)
        event = self.problem.event(self.name, as_age(age))
        if not self.dates(age):
            return None if event.outcome is None else certain(event)
        # Maintenance may prevent a certain failure, but what no part can reach stays impossible.
        parts = filter(None, [self.problem, self.problem.new_part])
        is_impossible = all(each.event(self.name, as_age(age)).outcome is False for each in parts)
        return certain(event) if is_impossible else None

    @cached_property
    def answers(self) -> Answers:
        """The samples, fitted to all that has been requested."""
        request, evidence = self._request, self._request.evidence
        wanted = [(as_number(age), evidence) for age in request.ages]
        wanted += [(w.stop, evidence.surviving_to(w.start)) for w in request.hazard_windows]
        wanted = [(a, e) for a, e in wanted if not e.rules_out(a) and self._proved(a) is None]
        wanted.sort(key=lambda pair: pair[0])
        oldest = wanted[-1][0] if wanted else starting_age(self.problem, self.name, [], evidence)
        answers = self.answers_to(Horizon(oldest, seeks_lives=bool(request.life_targets)))
        questions = [self._question(*each) for each in wanted]
        for question in (*questions[:1], *questions[-1:]):
            answers.cover(question, insist=True)
        for question in questions:
            answers.cover(question)
        for target in request.life_targets:
            life = None
            for _ in range(_MOST_WALKS_TO_A_LIFE):
                life = self._life(answers.rough, target, evidence, life)
                if life is None or not answers.cover(self._question(life, evidence)):
                    break
            questions += [] if life is None else [self._question(life, evidence)]
        answers.fit(questions)
        return answers

    def _life(
        self,
        value: Callable[[Question], float],
        target: float,
        evidence: Evidence,
        near: float | None,
    ) -> float | None:
        """Return the age at which some samples reach a target, if they do."""
        problem, origin = self.problem, evidence.age_survived or 0.0
        guess = near or starting_age(problem, self.name, self._request.ages, evidence)
        latest, interval = OLDEST_LIFE, problem.maintenance and problem.maintenance.interval
        if interval:
            latest = problem.last_seen + MOST_PLANNED * interval

        def probability(age: float) -> float:
            return value(self._question(age, evidence))

        found = age_at(probability, target, origin, guess if guess > origin else 2 * origin, latest)
        return found and found[1]

    def _tolerance(self, age: float) -> float:
        return sampling_tolerance(self.goal or 0.0, self.answers.model_error(age))

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        number = as_number(age)
        if (estimate := self._proved(number)) is not None:
            return JointEstimate.among_agreeing(estimate)
        question = self._question(number, evidence)
        if not final:
            estimate = self.answers.current(question)
        else:
            estimate, routes = self.answers.final(question, self._tolerance(number))
            details = [*self._steps(age, routes), self._examples(age, question)]
            estimate = self._with_undefined(replace(estimate, details=details))
        joint = JointEstimate.among_agreeing(estimate)
        return replace(joint, goal=self.goal, model_error=self.answers.model_error(number))

    def _steps(self, age: Age, routes: Sequence[RouteEstimate]) -> Iterator[RouteStep]:
        for route, each in routes:
            yield RouteStep(
                limit_state=self.name,
                at=age,
                route=route,
                evaluations=each.evaluations,
                pf=each.pf,
                lower=each.lower,
                upper=each.upper,
            )

    def _examples(self, age: Age, question: Question) -> FailedExamples:
        """Return a few of the failures. Those of new parts are left out."""
        sample, influence = (
            self.answers.samplers[0].sample,
            self.answers.value(question).influences[0],
        )
        failing = {term: max(k, 0.0) for term, k in influence.items() if term.by is not None}
        chosen, weights = thinned(sample.weights * sample.values(failing), _FEW_EXAMPLES)
        x = sample.population.space.physical(sample.points[:, chosen])
        return FailedExamples(limit_state=self.name, at=age, inputs=x, weights=weights)

    def _with_undefined(self, estimate: Estimate) -> Estimate:
        """Return the estimate with a note on how likely a NaN is, if any margin has met one."""
        sampler = self.answers.samplers[0]
        if estimate.pf is None or (event := sampler.undefined_event) is None:
            return estimate
        sample = sampler.sample
        share = float(sample.weights @ event.where_undefined().contains(sample.points))
        assert event.undefined.u is not None
        place = self.problem.where_undefined(event, event.undefined.u)
        return with_undefined(estimate, Estimate(pf=share, lower=share, upper=share), place)

    @override
    def rough_life(self, target: float, evidence: Evidence) -> float | None:
        answers = self.answers

        def value(question: Question) -> float:
            return answers.value(question).value

        if (life := self._life(value, target, evidence, None)) is None:
            return None
        answers.refined(self._question(life, evidence), _ROOM_FOR_THE_ROW * self._tolerance(life))
        return self._life(value, target, evidence, life)
