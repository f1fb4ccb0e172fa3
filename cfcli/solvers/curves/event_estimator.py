"""The estimator that solves the event at each age on its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field, replace
from functools import partial

from typing_extensions import override

from cfcli.core.event import Age, Event
from cfcli.core.evidence import Evidence
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.estimator import Estimator, JointEstimate, sampling_tolerance
from cfcli.solvers.curves.undefined import weigh_undefined
from cfcli.solvers.reliability.estimate import Estimate, agree, by_rarer_side

_ROOM_FOR_THE_RATIO = 0.98  # The bounds of a ratio are a little wider than its two errors together.


@dataclass(eq=False)
class EventEstimator(Estimator):
    """Estimates a curve with any algorithm that gives the probability of one event, with bounds."""

    problem: Problem
    name: str
    solve: Callable[[Event, float], Estimate]  # a rare event, to a tolerance; 0 sets no goal
    goal: Callable[[Event], float | None]  # the relative half-width that `ok` promises
    # A quicker algorithm that checks nothing, for the steps of a search. It may give no answer.
    guide: Callable[[Event, float], Estimate | None] | None = field(default=None, kw_only=True)
    _guided: dict[Event, Estimate] = field(default_factory=dict, init=False)
    _events: dict[tuple[Age, Evidence], Event] = field(default_factory=dict, init=False)
    _evidence: dict[tuple[Evidence, float], Estimate] = field(default_factory=dict, init=False)

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        event = self.event(age, evidence)
        tolerance, agreeing = self.tolerance(event), None
        if not evidence.is_empty:
            # Survival is usually near certain, and then leaves most of the tolerance to the event.
            agreeing = self.of_evidence(evidence, tolerance / 2, final=final)
            tolerance = _ROOM_FOR_THE_RATIO * (tolerance - min(agreeing.precision, tolerance / 2))
        return JointEstimate(
            self.of_failure(event, evidence, tolerance, final=final),
            agreeing,
            goal=self.goal(event),
            model_error=event.is_random * event.accuracy,
            review=partial(weigh_undefined, self.problem, event) if final else None,
        )

    def event(self, age: Age, evidence: Evidence) -> Event:
        """Return the event of failure with the evidence. It remembers its searches and any NaN."""
        if (age, evidence) not in self._events:
            self._events[age, evidence] = evidence.with_failure(self.problem, self.name, age)
        return self._events[age, evidence]

    @property
    def events(self) -> list[Event]:
        """The events that have been made so far."""
        return list(self._events.values())

    def tolerance(self, event: Event) -> float:
        """Return the part of the goal that the model's own error leaves to the method."""
        return sampling_tolerance(self.goal(event) or 0.0, event.accuracy)

    def of_failure(
        self, event: Event, evidence: Evidence, tolerance: float, *, final: bool
    ) -> Estimate:
        """Return the probability of the event that a part fails and agrees with the evidence."""
        if not final and (guide := self.guide) is not None:
            self._guided[event] = by_rarer_side(
                event, tolerance, lambda rare, aim: guide(rare, aim) or self.solve(rare, aim)
            )
            return self._guided[event]
        estimate = by_rarer_side(event, tolerance, self.solve)
        if estimate.status != "ok" or agree(estimate, self._guided.get(event, estimate), 5.0):
            return estimate
        note = "the search for this life was led by estimates that disagree with its check"
        return replace(estimate, upper=None).noting(NoteCode.ROUTES_DISAGREE, note, "warning")

    def of_evidence(self, evidence: Evidence, tolerance: float, *, final: bool) -> Estimate:
        """Return the probability that a part agrees with the evidence."""
        for (known, aim), estimate in self._evidence.items():
            if known == evidence and (aim == tolerance or estimate.precision <= tolerance):
                return estimate
        estimate = by_rarer_side(evidence.event(self.problem, self.name), tolerance, self.solve)
        self._evidence[evidence, tolerance] = estimate
        return estimate
