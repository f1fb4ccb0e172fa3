"""The surrogate's doubt of one row of results, from the doubts of the events behind it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import field, replace
from typing import NamedTuple

import numpy as np

from cfcli.core.event import Age, Event
from cfcli.core.evidence import Evidence
from cfcli.core.external import Coupling
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.surrogate.doubt import EventDoubt
from cfcli.solvers.surrogate.training import Training

# The samples of one assessment: as many as take about so many nanoseconds at each level.
_ROUGH, _FINE = (1000, 3000, 2e7), (2000, 12_000, 2e8)
_SHORTENINGS = np.geomspace(1e-3, 0.9, 12)  # of an age, in the search for the slope of a curve
_CLEAR_FALL = 0.7  # of a probability, from which that slope can be read


class Target(NamedTuple):
    """The failure of one limit state by one age, given some evidence."""

    name: str
    age: Age
    evidence: Evidence


@dataclass(frozen=True, eq=False)
class RowDoubt:
    """By what shares a row's probability may be lower and higher than the surrogate gives it."""

    down: float
    up: float
    events: Sequence[EventDoubt]  # of failure by the age, and of any failure before the evidence
    most: float  # the greatest that the probability may be

    @property
    def source(self) -> EventDoubt:
        """The event that has most of the doubt."""
        return max(self.events, key=lambda each: sum(each.reach))

    @property
    def half_width(self) -> float:
        """The half-width of its doubt, as a share of the probability."""
        return (self.down + self.up) / 2


@dataclass(eq=False)
class RowDoubts:
    """Assesses the rows of one problem, by the surrogate as it is at the time."""

    problem: Problem
    coupling: Coupling
    training: Training
    _events: dict[Target, tuple[Event, Event | None]] = field(default_factory=dict)

    def events(self, target: Target) -> tuple[Event, Event | None]:
        """Return the event of failure by the age, and that of not agreeing with the evidence."""
        if target not in self._events:
            name, age, evidence = target
            whole = replace(evidence.with_failure(self.problem, name, age), excluded=None)
            early = None if evidence.is_empty else self.problem.event(name, evidence.survived)
            self._events[target] = whole, early
        return self._events[target]

    def outputs_behind(self, event: Event) -> list[int]:
        """Return the indices of the program's outputs that an event's margin reads.

        A trial shows them, since a crack's history asks the program out of the trace's sight.
        """
        with self.coupling.noting_outputs(self.training) as asked:
            event.margin(np.zeros((event.dimension, 1)))
        return sorted(asked)

    def has_any(self, target: Target) -> bool:
        """Return whether a row depends on outputs that the surrogate may have wrong."""
        return any(self.outputs_behind(e) for e in self.events(target) if e and e.outcome is None)

    def inputs_at(self, doubt: EventDoubt) -> Array:
        """Return the program's inputs at the points of an event's doubt."""
        x = self.problem.space.medians | doubt.event.space.physical(doubt.u)
        return self.training.inputs.given(x, doubt.u.shape[1])

    def of(self, target: Target, *, is_fine: bool = False) -> RowDoubt:
        """Return the doubt of a row. The same calls always give the same answer."""
        whole, early = self.events(target)
        doubts = [self._of_event(event, is_fine) for event in (whole, early) if event is not None]
        # Either error counts against the smaller of the failures and the survivors.
        survivors = _survivors(doubts[1]) if early else 1.0
        scale = min(doubts[0].pf, survivors)
        # More early failures may raise the probability among the survivors, or lower it.
        earlier = max(doubts[1].reach) if early else 0.0
        down, up = (max(each, earlier) for each in doubts[0].reach)
        most = min((doubts[0].pf + up) / survivors, 1.0) if survivors else 1.0
        if not scale:
            return RowDoubt(1.0, math.inf, doubts, most)
        return RowDoubt(min(down / scale, 1.0), up / scale, doubts, most)

    def _of_event(self, event: Event, is_fine: bool) -> EventDoubt:
        fewest, most, nanoseconds = _FINE if is_fine else _ROUGH
        samples = int(np.clip(nanoseconds / event.cost, fewest, most))
        surrogate = self.training.surrogate
        rng = np.random.default_rng([self.training.seed, surrogate.inputs.shape[1], is_fine])
        return EventDoubt.of(
            event, self.coupling, surrogate, self.outputs_behind(event), samples, rng
        )

    def slope(self, target: Target, doubt: RowDoubt) -> float | None:
        """Return the slope of ln pf against ln of the age beyond that survived; None if it is flat.

        It comes from the share of the doubt's samples that have failed at somewhat earlier ages.
        """
        assert target.age is not None
        (found, *early), origin = doubt.events, target.evidence.age_survived or 0.0
        before = early[0].pf if early else 0.0
        if found.event.is_survival:  # Its points are survivors, which only a later age thins out.
            ages = (target.age - origin) * (1 + 3 * _SHORTENINGS)
        else:
            ages = (target.age - origin) * (1 - _SHORTENINGS)
        x = self.problem.space.medians | dict(found.event.space.physical(found.u))
        state, own = self.problem.limit_states[target.name], found.pf - before
        for age in ages if own > 0 and found.u.size else ():
            with self.coupling.answering(self.training.surrogate), np.errstate(all="ignore"):
                failed = found.most * np.mean(state.margin(x, origin + age) <= 0)
            rare = found.most - failed if found.event.is_survival else failed
            other = (1 - rare if found.event.is_survival else rare) - before
            if abs(other - own) > (1 - _CLEAR_FALL) * min(own, found.best):
                ratio = max(other, 0.01 * own) / own
                return abs(math.log(ratio) / math.log(age / (target.age - origin)))
        return None


def _survivors(early: EventDoubt) -> float:
    return early.best if early.event.is_survival else 1 - early.best
