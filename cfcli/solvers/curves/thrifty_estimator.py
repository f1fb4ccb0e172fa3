"""The estimator for a limit on the evaluations that is too small for a method's own route."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import field, replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age, Event
from cfcli.core.evidence import Evidence
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Life
from cfcli.graph.budget import OutOfEvaluations, aiming_at, if_affordable, room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.curves.estimator import CurveRequest, Estimator, JointEstimate
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.curves.undefined import with_unweighed_undefined
from cfcli.solvers.reliability.design_points import DesignPointSearch
from cfcli.solvers.reliability.estimate import (
    Estimate,
    certain,
    not_found,
    reliability_index,
    tail,
)
from cfcli.solvers.reliability.importance_factors import importance_rows
from cfcli.solvers.reliability.thrifty_search import ThriftySearch
from cfcli.solvers.sampling.thrifty_sampling import sample_round

_TOLERANCE = 0.02  # where the method has no goal
_SHARE_OF_SURVIVAL = 0.3  # of the evaluations
_RARE = 1e-3  # Early failures this rare hardly matter, even if first order is ten times off.
_COARSE = 0.3  # a relative half-width
_FAR_OFF = 0.5  # of the reliability index
_SLOPE_STEP = 0.05  # of ln age
_SAMPLED = (
    "max_evaluations allows only a short search and samples round its design points, so another "
    "way to fail may be missed"
)
_UNSAMPLED = "max_evaluations allows only a rough value, without bounds"


@dataclass(eq=False)
class ThriftyEstimator(Estimator):
    """Finds the design points by a short search, and samples round them with what is left."""

    resolution = 0.003

    problem: Problem
    name: str
    goal: Callable[[Event], float | None]  # the relative half-width that was asked for
    seed: int
    search: ThriftySearch = field(default_factory=ThriftySearch)
    samples: bool = True  # If not, it gives only first-order values.
    _request: CurveRequest | None = None
    _events: dict[tuple[Age, Evidence], Event] = field(default_factory=dict)
    _survival: dict[tuple[Evidence, bool], Estimate] = field(default_factory=dict)

    @override
    def expect(self, request: CurveRequest) -> None:
        self._request = request

    def event(self, age: Age, evidence: Evidence) -> Event:
        """Return the event of failure with the evidence. It remembers its searches and any NaN."""
        if (age, evidence) not in self._events:
            self._events[age, evidence] = evidence.with_failure(self.problem, self.name, age)
        return self._events[age, evidence]

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        event, samples = self.event(age, evidence), final and self.samples
        agreeing = None if evidence.is_empty else self._of_evidence(evidence, samples)
        if event.outcome is not None:
            return JointEstimate(certain(event), agreeing)
        estimate = self._sampled(event) if samples else self._first_order(event)
        review = partial(self._doubted, event) if samples else None
        return JointEstimate(estimate, agreeing, self.goal(event), event.accuracy, review)

    def _of_evidence(self, evidence: Evidence, samples: bool) -> Estimate:
        if (evidence, samples) not in self._survival:
            event = evidence.event(self.problem, self.name)
            estimate = self._first_order(event) if event.outcome is None else certain(event)
            if event.outcome is None and samples and (early := 1 - (estimate.pf or 0.0)) < _RARE:
                estimate = Estimate(pf=estimate.pf, lower=1 - 10 * early, upper=1.0)
            elif event.outcome is None and samples:
                with aiming_at(_SHARE_OF_SURVIVAL * room()):
                    estimate = self._sampled(event)
            self._survival[evidence, samples] = estimate
        return self._survival[evidence, samples]

    def _first_order(self, event: Event) -> Estimate:
        """Return the probability beyond the tangent plane at the nearest design point."""
        beta = self._index(event)
        if event.excluded is None:
            return Estimate(pf=tail(beta), beta=beta)
        before = self._index(event.excluded)
        late = tail(beta) - tail(before) if before > 0 else tail(-before) - tail(-beta)
        return Estimate(pf=max(late, 0.0))

    def _index(self, event: Event) -> float:
        whole = replace(event, excluded=None) if event.excluded else event
        points = self.search(whole).points if whole.outcome is None else []
        distance = points[0].beta if points else math.inf
        return -distance if whole.holds_at_origin else distance

    def _sampled(self, event: Event) -> Estimate:
        rough, found = self._first_order(event), self._explored(event)
        rare, origin = event, [np.zeros(event.dimension)]
        centres = [point.u for point in found.that_matter(1e-4)]
        if event.excluded and event.excluded.holds_at_origin:
            late = replace(event, excluded=None).complement()
            rare = replace(event.excluded.complement(), excluded=late)
            centres = [point.u for point in self._explored(event.excluded).that_matter(1e-4)]
        elif event.holds_at_origin:
            rare, centres = (event, origin) if event.excluded else (event.complement(), centres)
        rng, tolerance = np.random.default_rng(self.seed), self.goal(event) or _TOLERANCE
        estimate = if_affordable(lambda: sample_round(rare, centres or origin, tolerance, rng))
        if estimate is None and not found.points:
            if room() < event.dimension + 1:
                raise OutOfEvaluations
            nothing = not_found(rare, None, 0)
            return nothing.complement() if rare is not event and not event.excluded else nothing
        first = (rough if rare is event or event.excluded else rough.complement()).pf or 0.0
        # Where a small sample cannot tell it from the first-order value, that is the better guess.
        if estimate and estimate.lower and estimate.upper and estimate.precision > _COARSE:
            is_within = estimate.lower < first < estimate.upper
            estimate = replace(estimate, pf=first) if is_within else estimate
        if estimate is not None and not found.is_complete:
            estimate = replace(estimate, upper=None)  # A way to fail is known, but not searched.
        if estimate is not None and rare is not event and not event.excluded:
            estimate = estimate.complement()
        # A handful of points is better than first order only where that is far off.
        is_poor = estimate is None or (estimate.lower is None and estimate.upper is None)
        if estimate is None or (is_poor and abs(estimate.index - rough.index) < _FAR_OFF):
            estimate = rough
        return replace(estimate, details=[*estimate.details, *importance_rows(event, found)])

    def _explored(self, event: Event) -> DesignPointSearch:
        if replace(event, excluded=None).outcome is not None:
            return DesignPointSearch([], np.empty((0, event.dimension)))
        return self.search.probed(event)

    def _doubted(self, event: Event, estimate: Estimate) -> Estimate:
        is_sampled = estimate.lower is not None or estimate.upper is not None
        estimate = estimate.noting(
            NoteCode.EVALUATION_LIMIT, _SAMPLED if is_sampled else _UNSAMPLED, "warning"
        )
        return with_unweighed_undefined(self.problem, event, estimate)

    @override
    def life(self, target: float, evidence: Evidence) -> Life | None:
        """Return the first-order life, moved to agree with one sample at that age."""
        if not self.samples:
            return None
        rough, origin = Curve(replace(self, samples=False)), evidence.age_survived or 0.0
        ages = self._request.ages if self._request else ()
        row = find_life(self.problem, self.name, target, evidence, ages, rough)[0]
        assert isinstance(row, Life)
        if row.lower is not None:  # No random input affects it.
            return row
        if row.status != "ok" or row.life is None:
            return row.doubted(NoteCode.EVALUATION_LIMIT, _UNSAMPLED)
        first, span, wanted = row.life, row.life - origin, reliability_index(target)

        def slope_and_sample() -> tuple[float, Estimate]:
            ages = origin + span * np.exp([-_SLOPE_STEP, 0.0])
            before, here = (rough.at(age, evidence).index for age in ages.tolist())
            # A step of the search may have left out some ways to fail, so the event is made anew.
            return (before - here) / _SLOPE_STEP, Curve(replace(self, _events={})).at(
                first, evidence
            )

        slope, there = if_affordable(slope_and_sample) or (0.0, Estimate(pf=None))

        def life_if(pf: float | None) -> float | None:
            shift = (reliability_index(pf) - wanted) / slope if pf and slope > 0 else math.inf
            return origin + span * math.exp(shift) if abs(shift) < 1 else None

        if (life := life_if(there.pf)) is None:
            return row.doubted(NoteCode.EVALUATION_LIMIT, _UNSAMPLED)
        row = replace(row, life=life, lower=life_if(there.upper), upper=life_if(there.lower))
        return row.with_notes(there.notes, "warning")
