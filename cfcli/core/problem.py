"""A model with its random inputs, as a method gets it.

`Problem` traces the model's arithmetic and hands a solver `Event`s in standard normal space, where
failure is a margin at or below zero.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from typing import Protocol

import numpy as np

from cfcli.core.event import Age, Event, Place
from cfcli.core.inspections import Inspected, Inspection, Maintenance
from cfcli.core.model import LimitState, Model, ScalesWithDamage
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.budget import left, spend
from cfcli.graph.evaluation import why_undefined
from cfcli.graph.tracing import Trace, common_shift
from cfcli.probability.marginals import Normal
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# An input that cancels out of a value is held at this standard normal value. At a special one, such
# as its median, it might not cancel.
_UNREMARKABLE = np.float64(0.37)
_MOST_INPUTS_SHOWN = 6  # in a note on a NaN


class UnitScale(Protocol):
    """A unit, as far as a solver needs one."""

    @property
    def text(self) -> str:
        """The unit as the user wrote it."""

    @property
    def factor(self) -> float:
        """The size of the unit, in internal units."""

    def express(self, value: float) -> float:
        """Return an internal value in this unit."""


class PlainNumber:
    """The scale of an input that has no unit, such as a standard normal that a solver adds."""

    text = ""
    factor = 1.0

    def express(self, value: float) -> float:
        """Return the value unchanged."""
        return value


@dataclass(frozen=True, slots=True)
class PartFailure:
    """The failure of the part as a whole, and the name by which the results refer to it."""

    name: str
    failure: LimitState


@dataclass(frozen=True, eq=False)
class Problem:
    """A model with its random inputs and limit states, which is all that a method gets."""

    space: RandomSpace
    model: Model
    limit_states: Mapping[str, LimitState]  # the model's own, then the case's
    units: Mapping[str, UnitScale]  # of the random inputs, as the user gave them
    part: PartFailure | None = None  # None if no limit state can be survived to an age
    inspections: Sequence[Inspection] = ()  # in the order of their ages
    # The age at which the part was still in service, and so had not reached any `failure`.
    intact_until: float | None = None
    maintenance: Maintenance | None = None
    new_part: Problem | None = None  # what replaces a part that is removed, unless it is retired
    has_program: bool = False  # Some of its variables are the outputs of an external program.
    # The inputs that stand for a lack of knowledge, each with the entry that it is ranked under.
    epistemic: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_maintained(self) -> bool:
        """Whether inspections are planned at known ages."""
        return self.maintenance is not None and self.maintenance.is_scheduled

    @property
    def is_inspected(self) -> bool:
        """Whether its probabilities depend on any inspection, past or planned."""
        return bool(self.inspections) or self.is_maintained

    @property
    def failure(self) -> LimitState | None:
        """The limit state `failure`, if it has one that can be survived to an age."""
        return self.part.failure if self.part and self.part.name == "failure" else None

    @property
    def watched_by_maintenance(self) -> str:
        """The name of what ends a part's service unless it is removed first."""
        if self.part is not None and not self.part.failure.lacks_margin:
            return self.part.name
        return "failure" if self.failure else next(iter(self.limit_states), "")

    def state_named(self, name: str) -> LimitState:
        """Return one of its limit states, or the failure of the whole part, by its name."""
        if name not in self.limit_states and self.part is not None and name == self.part.name:
            return self.part.failure
        return self.limit_states[name]

    def is_own_chance(self, name: str) -> bool:
        """Return whether an input is a model's own source of chance, and none of the user's."""
        is_standard = self.space.marginals[name] == Normal(0.0, 1.0)
        return is_standard and (name == "events" or "." in name)

    @property
    def last_seen(self) -> float:
        """The latest age at which anything is known of the part."""
        return max([self.intact_until or 0.0, *(each.age or 0.0 for each in self.inspections)])

    def sizes(
        self, x: Inputs, inspected: Inspected, ages: Sequence[Age]
    ) -> list[tuple[Real, Real]]:
        """Return what is inspected at each age, in internal units, and 1 where the part is gone."""
        if inspected.variable is not None:
            return [(inspected.variable(x), 0.0)] * len(ages)
        distinct = list(dict.fromkeys(ages)) if inspected.has_age else []
        found = {o.age: o for o in self.model.output_at(x, inspected.name, distinct)}
        outputs = (found[age if inspected.has_age else None] for age in ages)
        return [(each.value * inspected.factor, each.ended) for each in outputs]

    def in_model(self, model: Model, counterpart: Callable[[LimitState], LimitState]) -> Problem:
        """Return the problem in a variant of its model, with each limit state's counterpart."""
        states = {name: counterpart(state) for name, state in self.limit_states.items()}
        part = self.part and replace(self.part, failure=counterpart(self.part.failure))
        return replace(self, model=model, limit_states=states, part=part)

    def show(self, name: str, value: float) -> str:
        """Return the value of a random input as text, in the user's unit."""
        return f"{self.units[name].express(value):.6g} {self.units[name].text}".strip()

    def ages_of(self, limit_state: str, ages: Sequence[Age]) -> Sequence[Age]:
        """Return the ages at which a limit state has rows."""
        return ages if self.limit_states[limit_state].has_age else [None]

    def event(self, limit_state: str, age: Age, since: float | None = None) -> Event:
        """Return the event of failure by the age; with `since`, only after that earlier age."""
        state = self.limit_states[limit_state]
        ages = [age] if since is None else [age, since]
        whole = state.within(self.space)
        space, trace, x = trace_over(whole, lambda x: [state.margin(x, a) for a in ages])
        with np.errstate(all="ignore"):
            margins = [state.margin(x, each) for each in ages]
            shift = None
            if isinstance(state, ScalesWithDamage):
                shift = common_shift(trace, *state.log_rates(x))
            if shift is None:
                shift = common_shift(trace, [-margin for margin in margins], [])
            late = None if since is None else state.late_margin(x, age, since)
        place: Place = {"limit_state": limit_state, "at": age}
        inaccuracy = max(state.margin_inaccuracy(self.model, each) for each in ages)
        if late is not None:
            return Event(place, space, trace, late, inaccuracy=inaccuracy)
        event = Event(place, space, trace, margins[0], shift, inaccuracy=inaccuracy)
        return (
            event if since is None else replace(event, excluded=replace(event, traced=margins[1]))
        )

    def where_undefined(self, event: Event, u: Array) -> str:
        """Return where and why the event's margin is NaN at the point u."""
        x = {name: value[0] for name, value in event.space.physical(u[:, None]).items()}
        if left() < 2:
            return "the limit state is not a number (NaN) for some inputs"
        spend(1)
        with np.errstate(all="ignore"):
            outputs = self.model.outputs(self.space.medians | x, [event.place["at"]])
        subject = next((o.name for o in outputs if np.isnan(o.value)), "the limit state")
        reason = why_undefined(event.trace, event.traced, u)
        cause = f", from {reason}" if reason else ""
        distances = dict(zip(x, np.abs(event.space.factor @ u), strict=True))
        furthest = sorted(sorted(x, key=lambda name: -distances[name])[:_MOST_INPUTS_SHOWN])
        place = ", ".join(f"{name} = {self.show(name, x[name])}" for name in furthest)
        return f"{subject} is not a number (NaN) at {place or 'the given inputs'}{cause}"


def inputs_used(space: RandomSpace, wanted: Callable[[Inputs], list[Real]]) -> list[str]:
    """Return the names of the random inputs that the wanted values depend on."""
    names = space.names
    probe = Trace(len(names))
    with np.errstate(all="ignore"):
        needed = probe.inputs_of(wanted(dict(zip(names, probe.inputs, strict=True))))
    return [names[i] for i in needed]


def trace_over(
    space: RandomSpace, wanted: Callable[[Inputs], list[Real]]
) -> tuple[RandomSpace, Trace, Inputs]:
    """Return the inputs that the wanted values depend on: their space, a trace, and symbols."""
    own = space.only(inputs_used(space, wanted))
    trace = Trace(own.dimension)
    others = {name: law.from_normal(_UNREMARKABLE) for name, law in space.marginals.items()}
    return own, trace, others | own.physical(trace.inputs)
