"""Estimate the curves of a costly model from one shared sample, where that can be trusted.

Any row that the sample cannot serve is solved on its own, as it is for a cheap model.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import field, replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.evidence import NO_EVIDENCE, Evidence, GivenSurvival
from cfcli.core.notes import Note
from cfcli.core.tables import FailedExamples, Row
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.anchors import Anchors
from cfcli.solvers.curves.estimator import CurveRequest
from cfcli.solvers.curves.event_estimator import EventEstimator
from cfcli.solvers.curves.failure_ages import as_age, as_number
from cfcli.solvers.curves.life import starting_age
from cfcli.solvers.curves.shared_sample import FailureWindow, SharedSample
from cfcli.solvers.reliability.cross_check import Confirmed, suits_lines
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.reliability.exploration import Exploration
from cfcli.solvers.reliability.importance_factors import importance_rows
from cfcli.solvers.sampling.importance_sampling import ROUTE

# Checks the sample's estimate at an anchor, and returns None if it must not be trusted.
Confirmation = Callable[[Exploration, Estimate, np.random.Generator], Confirmed | None]

_ROOM_FOR_THE_EVIDENCE = 0.95  # A life's sample must not have to grow again for the final row.
_ROUGH_TOLERANCE = 0.1  # for an estimate that is only compared with another, or guides a search


@dataclass(eq=False)
class Sharing:
    """The samples that the estimators of one analysis share. They are drawn when first needed."""

    budget: Callable[[Event], int]  # the most evaluations for one row
    confirm: Confirmation
    seed: int
    is_a_check: bool = False  # of an approximation, which searches for the design points itself
    _requests: dict[str, tuple[SharedEstimator, CurveRequest]] = field(default_factory=dict)
    _anchors: dict[str, Anchors] = field(default_factory=dict)
    _confirmed: dict[str, Confirmed | None] = field(default_factory=dict)

    def estimator(self, plain: EventEstimator) -> SharedEstimator:
        """Return an estimator that uses these samples, and otherwise does as the plain one does."""
        own = plain.problem, plain.name, plain.solve, plain.goal
        return SharedEstimator(*own, self, guide=plain.guide)

    def expect(self, estimator: SharedEstimator, request: CurveRequest) -> None:
        """Take note of all that one limit state will be asked."""
        self._requests[estimator.name] = estimator, request

    @cached_property
    def _rng(self) -> np.random.Generator:
        # Its stream differs from that of a row solved on its own, which is then a second try.
        return np.random.default_rng([self.seed, 1])

    def _event(self, name: str, age: float) -> Event:
        return self._requests[name][0].event(as_age(age), NO_EVIDENCE)

    @cached_property
    def _samples(self) -> dict[str, SharedSample]:
        groups: dict[tuple[str, ...], dict[str, list[float]]] = defaultdict(dict)
        most: dict[str, int] = {}
        for name, (estimator, request) in self._requests.items():
            ages = _ages_of(request)
            if not (ages or request.life_targets):
                continue
            start = starting_age(estimator.problem, name, request.ages, request.evidence)
            if not _is_worth_sharing(estimator, typical := self._event(name, max(ages or [start]))):
                continue
            if anchors := self._anchored(name, typical, ages, start):
                self._anchors[name], groups[tuple(typical.space.names)][name] = anchors, ages
                most[name] = self.budget(typical)
        samples: dict[str, SharedSample] = {}
        for own in groups.values():
            problem = self._requests[next(iter(own))][0].problem
            anchors_of = {name: self._anchors[name] for name in own}
            requests = {name: self._requests[name][1] for name in own}
            allowed = max(most[name] for name in own)
            sample = SharedSample(
                problem, self._event, anchors_of, own, requests, allowed, self._rng
            )
            samples |= dict.fromkeys(own, sample)
        return samples

    def _anchored(
        self, name: str, typical: Event, ages: list[float], start: float
    ) -> Anchors | None:
        def event(age: float) -> Event | None:
            own = self._event(name, age)
            return (
                own if own.outcome is not None or own.space.names == typical.space.names else None
            )

        request, anchors = self._requests[name][1], Anchors(event, self._rng, self.is_a_check)
        # Where most parts fail, those that fail after the age survived are found from both ends.
        if (survived := request.evidence.survived) is not None and typical.holds_at_origin:
            ages = sorted({survived, *ages})
        anchors.cover(ages)
        for target in request.life_targets:
            anchors.cover_life(target, survived, start)
        anchors.cover(ages)
        return anchors if anchors.in_order else None

    def sample(self, name: str) -> SharedSample | None:
        """Return the sample that serves a limit state, if one does and is confirmed."""
        if (sample := self._samples.get(name)) and name not in self._confirmed:
            self._confirmed[name] = self._confirmation(name, sample)
        return sample if self._confirmed.get(name) else None

    def _confirmation(self, name: str, sample: SharedSample) -> Confirmed | None:
        notes, rows = list[tuple[Note, ...]](), list[Row]()
        for anchor in self._anchors[name].in_order:
            assert anchor.explored is not None
            is_survival = anchor.explored.event.is_survival
            span = (
                FailureWindow(name, after=anchor.age)
                if is_survival
                else FailureWindow(name, by=anchor.age)
            )
            estimate = sample.refined(span, _ROUGH_TOLERANCE)
            if not (found := estimate and self.confirm(anchor.explored, estimate, self._rng)):
                return None
            notes.append(found.notes)
            rows += found.rows
        return Confirmed(max(notes, key=notes.count), rows)

    def workings(self, name: str) -> Iterable[Row]:
        """Return the rows of the routes that confirmed a limit state's sample."""
        confirmed = self._confirmed.get(name)
        return confirmed.rows if confirmed else ()

    def finished(self, span: FailureWindow, event: Event, estimate: Estimate) -> Estimate:
        """Return a row's estimate with its note, its design points and any doubt from them."""
        name, sample = span.name, self._samples[span.name]
        age, confirmed = as_number(event.place["at"]), self._confirmed[name]
        assert confirmed is not None
        explored = self._anchors[name].exploration_at(age, self._event(name, age))
        points, weights = sample.examples(span)
        examples = FailedExamples(
            **event.place, inputs=sample.space.physical(points), weights=weights
        )
        details: list[Row] = [estimate.step(event, ROUTE), examples]
        if not self.is_a_check:
            details += importance_rows(explored.event, explored.found)
        estimate = replace(estimate, details=details).with_notes(confirmed.notes)
        if not explored.event.is_survival or event.excluded:
            return explored.qualified(estimate)
        doubt = explored.qualified(rare := estimate.complement())
        return estimate if doubt is rare else doubt.complement()

    def report_undefined(self, name: str, event: Event) -> None:
        """Pass on a NaN that was met at any age, since a point is judged at only a few ages."""
        for other in self._requests[name][0].events:
            if other.undefined.u is not None and other.space.names == event.space.names:
                event.undefined.offer(other.undefined.u[:, None])


def _ages_of(request: CurveRequest) -> list[float]:
    """Return the ages by which failure will be asked for, in rising order."""
    ages = [*request.ages, *(window.stop for window in request.hazard_windows)]
    return sorted({as_number(age) for age in ages if not request.evidence.rules_out(age)})


def _is_worth_sharing(estimator: SharedEstimator, event: Event) -> bool:
    """Return whether the model is costly, and lines would not give each age almost for free."""
    state, tolerance = estimator.problem.limit_states[estimator.name], estimator.tolerance(event)
    if isinstance(state, GivenSurvival) or not tolerance or not event.is_costly:
        return False
    return event.shift is None and not suits_lines(event, tolerance)


@dataclass(eq=False)
class SharedEstimator(EventEstimator):
    """Takes each probability from a shared sample if it can, and otherwise solves it on its own."""

    sharing: Sharing

    @override
    def expect(self, request: CurveRequest) -> None:
        self.sharing.expect(self, request)

    @override
    def of_failure(
        self, event: Event, evidence: Evidence, tolerance: float, *, final: bool
    ) -> Estimate:
        span = FailureWindow(self.name, evidence.survived, as_number(event.place["at"]))
        # The sample is already large enough for the life, and need not grow for each step to it.
        aim = tolerance if final else max(tolerance, _ROUGH_TOLERANCE)
        if (estimate := self._shared(event, span, aim)) is None:
            return super().of_failure(event, evidence, tolerance, final=final)
        if not final:
            return estimate
        self.sharing.report_undefined(self.name, event)
        return self.sharing.finished(span, event, estimate)

    def _shared(self, event: Event, span: FailureWindow, tolerance: float) -> Estimate | None:
        assert span.by is not None
        if event.outcome is not None or not (sample := self.sharing.sample(self.name)):
            return None
        if event.space.names != sample.space.names or not sample.is_anchored(self.name, span.by):
            return None
        return sample.refined(span, tolerance)

    @override
    def of_evidence(self, evidence: Evidence, tolerance: float, *, final: bool) -> Estimate:
        assert evidence.survived is not None
        early, sample = self.event(evidence.survived, NO_EVIDENCE), self.sharing.sample(self.name)
        if sample and early.outcome is None and early.space.names == sample.space.names:
            estimate = sample.of_survival(self.name, evidence.survived, tolerance)
            if estimate is not None:
                return estimate
        return super().of_evidence(evidence, tolerance, final=final)

    @override
    def rough_life(self, target: float, evidence: Evidence) -> float | None:
        """Return the life in the sample, once that is large enough to give it to the tolerance."""
        if not (sample := self.sharing.sample(self.name)):
            return None
        life = sample.life(self.name, target, evidence.survived)
        if life is None or not sample.is_anchored(self.name, life):
            return life
        tolerance = self.tolerance(self.event(life, evidence))
        sample.refined(
            FailureWindow(self.name, evidence.survived, life), _ROOM_FOR_THE_EVIDENCE * tolerance
        )
        return sample.life(self.name, target, evidence.survived)

    @override
    def workings(self, request: CurveRequest) -> Iterable[Row]:
        return self.sharing.workings(self.name)
