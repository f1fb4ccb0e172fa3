"""What is known of a part in service, on which its probabilities are conditioned.

The simplest evidence is that the part has survived to some age. Most limit states are then
conditioned on not having been reached by that age. That means nothing for one without an age, such
as "the life is below 30 years". It means too little for one of several competing ways to fail,
since it would count the parts that failed in another way as survivors. Such limit states are
conditioned on the survival of the whole part.

Inspections are evidence too. They weigh the inputs and are no event, so only an estimator that is
made for them can use such evidence.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import conditional_of
from cfcli.core.event import JUST_SAFE, Age, Event
from cfcli.core.model import LimitState, Model
from cfcli.core.problem import Problem, trace_over
from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# A `GivenSurvival` has been reached at this age in the parts that did not survive.
BEFORE_ANY_AGE = -math.inf


@dataclass(frozen=True, slots=True)
class Evidence:
    """What is known about one limit state of a part. By default nothing is, as for a new part.

    By Bayes' rule, the probability of failure is that of `with_failure` divided by that of `event`.
    """

    survived: float | None = None  # the age by which the limit state had not been reached
    is_inspected: bool = False  # The inspections of the problem count too, past and planned.

    @classmethod
    def of(cls, problem: Problem, state: LimitState, survived: float | None) -> Evidence:
        """Return all that a problem's inspections, and survival to an age, say of a limit state."""
        if not problem.is_inspected:
            return cls.of_survival(state, survived)
        if problem.failure is None:
            return cls(survived if state.has_own_survival else None, is_inspected=True)
        is_fatal = state.has_age and problem.failure.includes(state)
        return cls(problem.intact_until if is_fatal else None, is_inspected=True)

    @classmethod
    def of_survival(cls, state: LimitState, age: float | None) -> Evidence:
        """Return what the survival of the part to this age says about a limit state."""
        if isinstance(state, GivenSurvival):
            return cls(BEFORE_ANY_AGE)
        return cls(age if state.has_own_survival else None)

    @property
    def is_empty(self) -> bool:
        """Whether nothing is known, so that there is nothing to condition on."""
        return self.survived is None and not self.is_inspected

    @property
    def age_survived(self) -> float | None:
        """The age survived as a reader knows it, if it is an age of this limit state's own."""
        return None if self.survived == BEFORE_ANY_AGE else self.survived

    def rules_out(self, age: Age) -> bool:
        """Return whether the part is known not to have failed by this age."""
        return self.survived is not None and age is not None and age <= self.survived

    def surviving_to(self, age: float) -> Evidence:
        """Return the same evidence for the parts that reach this age, as a hazard rate needs."""
        known = self.survived if self.is_inspected else None
        return replace(self, survived=age if known is None else max(age, known))

    def event(self, problem: Problem, limit_state: str) -> Event:
        """Return the event that a part agrees with the evidence, which must not be empty."""
        assert self.survived is not None
        assert not self.is_inspected
        return problem.event(limit_state, self.survived).complement()

    def with_failure(self, problem: Problem, limit_state: str, age: Age) -> Event:
        """Return the event that a part agrees with the evidence and has failed by this age."""
        assert not self.is_inspected
        return problem.event(limit_state, age, self.survived)


NO_EVIDENCE = Evidence()


@dataclass(frozen=True, eq=False)
class GivenSurvival(LimitState):
    """A limit state that also counts the parts that did not survive, from before any age.

    A method leaves those parts out as it leaves out any early failures: by conditioning on the
    survival of this limit state, here to `BEFORE_ANY_AGE`.
    """

    state: LimitState
    part: LimitState  # the failure of the part as a whole
    survived: float

    @property
    @override
    def has_age(self) -> bool:
        return self.state.has_age

    def _same_as_failure_by(self, age: Age) -> float | None:
        """Return any age at which the part's own margin says all that this one does at `age`."""
        if age == BEFORE_ANY_AGE:
            return self.survived
        if self.state.failure_age is not None:
            return max(self.state.failure_age, self.survived)
        if self.state.is_competing and age is not None and age <= self.survived:
            return self.survived
        is_fatal = not self.has_age and all(map(self._fails_the_part, self.state.members))
        return self.survived if is_fatal else None

    def is_ruled_out(self, age: Age) -> bool:
        """Return whether no part that has survived can reach it by this age."""
        return self._same_as_failure_by(age) == self.survived

    def _fails_the_part(self, member: LimitState) -> bool:
        return bool(self.part.joined(lambda each: -1.0 if each is member else 1.0) <= 0)

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        if (same := self._same_as_failure_by(age)) is not None:
            return self.part.margin(x, same)
        return np.minimum(self.state.margin(x, age), self.part.margin(x, self.survived))

    def is_intersection(self, age: Age, since: float | None) -> bool:
        """Return whether the survivors that reach it may lie far from the earlier failures."""
        return since == BEFORE_ANY_AGE and self._same_as_failure_by(age) is None

    @override
    def late_margin(self, x: Inputs, age: Age, since: float) -> Real | None:
        if not self.is_intersection(age, since):
            return None
        if is_fixed(own := self.state.margin(x, age)) and own > 0:
            return own  # No part reaches it, whether it has survived or not.
        # A margin of exactly zero has failed, so it must not count as surviving too.
        has_survived = JUST_SAFE - self.part.margin(x, self.survived)
        return np.maximum(own, has_survived)

    @override
    def margin_inaccuracy(self, model: Model, age: Age) -> float:
        if (same := self._same_as_failure_by(age)) is not None:
            return self.part.margin_inaccuracy(model, same)
        early = self.part.margin_inaccuracy(model, self.survived)
        return max(early, self.state.margin_inaccuracy(model, age))

    def is_independent(self, space: RandomSpace) -> bool:
        """Return whether the part's survival tells nothing about it."""
        if self.has_age:
            return False
        own = _inputs_of(lambda x: self.state.margin(x, None), space)
        if self.part.lacks_margin and (given := conditional_of(self.part, space)):
            others = [space.names.index(name) for name in given.names]
        else:
            others = _inputs_of(lambda x: self.part.margin(x, self.survived), space)
        # A part that no input affects may be certain to have failed, which a method must report.
        return bool(others) and not space.correlation[np.ix_(own, others)].any()


def _inputs_of(margin: Callable[[Inputs], Real], space: RandomSpace) -> list[int]:
    needed = trace_over(space, lambda x: [margin(x)])[0]
    return [space.names.index(name) for name in needed.names]
