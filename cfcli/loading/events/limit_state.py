"""Limit states that are reached only when an event comes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from cfcli.core.conditional import Conditional, ConditionalProbabilities
from cfcli.core.event import Age
from cfcli.core.problem import Caveat, LimitState
from cfcli.graph.arrays import Array, Inputs, Real, TrackedInputs
from cfcli.graph.tracing import Trace, ask
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE
from cfcli.loading.events.arrivals import Arrivals
from cfcli.loading.events.conditional import CHANCE, EventConditional
from cfcli.loading.events.effect import EventEffect
from cfcli.loading.events.linear import is_linear
from cfcli.loading.events.tagged import TaggedEventConditional
from cfcli.loading.events.thinned import ReliabilityIndexRoutine, ThinnedConditional
from cfcli.probability.marginals import Marginal, Normal
from cfcli.probability.space import RandomSpace


@dataclass(frozen=True, eq=False)
class Events:
    """A case's events, as its limit states see them."""

    process: Arrivals
    loads: frozenset[str]  # the random inputs that are drawn anew for each event
    oldest: float
    scope: Scope = field(repr=False)

    @classmethod
    def declared(cls, process: Arrivals, loads: frozenset[str], scope: Scope) -> Events:
        if CHANCE in scope.variables:
            cause = "it names the chance of the events."
            scope.error(("variables", CHANCE), "is a reserved name", cause, "rename it.")
        scope.random[CHANCE] = RandomQuantity(Normal(0.0, 1.0), BARE)
        scope.redrawn |= loads
        process.check_ages(scope)
        return cls(process, loads, max(scope.ages.values) if scope.ages else 1e5, scope)

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        return {name: random.marginal for name, random in self.scope.random.items()}


@dataclass(frozen=True, eq=False)
class EventLimitState(LimitState):
    """Reached by an event; or without one, once any of `others` is."""

    events: Events
    pulse: EventEffect
    others: Sequence[LimitState] = ()

    @cached_property
    def _names(self) -> list[str]:
        names, pulse = list(self.events.marginals), self.pulse
        trace, noted = Trace(len(names)), TrackedInputs(self.events.scope.medians)
        x, t = dict(zip(names, trace.inputs, strict=True)), np.float64(self.events.oldest)
        with np.errstate(all="ignore"):
            self.events.process.rate_at(noted, t)
            # At a symbolic age, so that no input can cancel out by the choice of one.
            t = np.exp(trace.inputs[names.index(CHANCE)])
            values = [*(margin(x, t) for margin in pulse.margins), *pulse.window(x)]
            values += [*pulse.wear.amount(x, t), pulse.wear.room(x)] if pulse.wear else []
        return sorted(({names[i] for i in trace.inputs_of(values)} | noted.seen) - {CHANCE})

    @cached_property
    def _thinned(self) -> ThinnedConditional | None:
        """If each event has one random load at most, in which every margin is linear."""
        events, loads = self.events, [name for name in self._names if name in self.events.loads]
        if self.pulse.wear or len(loads) > 1:
            return None
        if loads and not all(is_linear(m, loads[0], events.marginals) for m in self.pulse.margins):
            return None
        load = (loads[0], events.marginals[loads[0]]) if loads else None
        names = [name for name in self._names if name not in loads]
        return ThinnedConditional(events.process, self._completed, names, load)

    @property
    def _completed(self) -> EventEffect:
        """With a value for the inputs that it reads, but that cancel out."""
        spare, pulse = self.events.scope.medians, self.pulse
        margins = [
            lambda x, t, margin=margin: margin({**spare, **x}, t) for margin in pulse.margins
        ]
        return replace(pulse, margins=margins)

    @property
    def lacks_margin(self) -> str | None:
        if self._thinned is not None:
            return None
        why = "adds up over events" if self.pulse.wear else "is not linear in one load of an event"
        return f"it {why}, so it has no margin in the inputs alone"

    @property
    def subjects(self) -> frozenset[str]:
        return frozenset().union(*(other.subjects for other in self.others))

    @property
    def is_forecast(self) -> bool:
        return any(other.is_forecast for other in self.others)

    def caveats(self, age: Age) -> list[Caveat]:
        others = [doubt for other in self.others for doubt in other.caveats(age)]
        return self.events.process.caveats(age) + others

    def margin(self, x: Inputs, age: Age) -> Real:
        assert self._thinned is not None
        index = ask(self._indices, [age or 0.0], [x[name] for name in self._thinned.names])[0]
        return reduce(
            np.minimum, (other.margin(x, age) for other in self.others), index - x[CHANCE]
        )

    @cached_property
    def _indices(self) -> ReliabilityIndexRoutine:
        assert self._thinned is not None
        return ReliabilityIndexRoutine(self._thinned)

    def conditional(self, space: RandomSpace) -> Conditional:
        inner: EventConditional | None = self._thinned
        if inner is None:
            with np.errstate(all="ignore"):
                count = float(self.events.process.expected(space.medians, self.events.oldest))
            loads = space.only(self.events.loads & set(self._names))
            inner = TaggedEventConditional(
                self.events.process, self._completed, self._names, loads, count
            )
        return _OrOthers(inner, self.others, space) if self.others else inner

    @staticmethod
    def any_of(states: Sequence[LimitState]) -> EventLimitState:
        pulsed = [state for state in states if isinstance(state, EventLimitState)]
        others = [state for state in states if not isinstance(state, EventLimitState)]
        others += [other for state in pulsed for other in state.others]
        return EventLimitState(
            pulsed[0].events, reduce(EventEffect.__or__, (s.pulse for s in pulsed)), others
        )


class _OrOthers(Conditional):
    has_quadrature = True

    def __init__(
        self, inner: Conditional, others: Sequence[LimitState], space: RandomSpace
    ) -> None:
        self._inner, self._others, self._spare = inner, others, space.medians
        self.simulates, self.undefined = inner.simulates, inner.undefined
        trace = Trace(len(space.names))
        with np.errstate(all="ignore"):
            x = dict(zip(space.names, trace.inputs, strict=True))
            margins = [self._margin(x, age) for age in (1.0, 1e4, 1e8)]
        self.names = sorted({*inner.names, *(space.names[i] for i in trace.inputs_of(margins))})

    def _margin(self, x: Inputs, age: float) -> Real:
        return reduce(
            np.minimum, (other.margin({**self._spare, **x}, age) for other in self._others)
        )

    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        failed = self._inner.chances(x, size, ages, fineness, rng).failed
        margins = np.array([self._margin(x, age) + np.zeros(size) for age in ages.tolist()])
        return ConditionalProbabilities(
            np.where(self.undefined.settled(margins <= 0, margins, x), 1.0, failed)
        )

    def guide(self, x: Inputs, age: float) -> Real:
        return np.minimum(self._inner.guide(x, age), self._margin(x, age))

    def cost(self, ages: int, fineness: float) -> float:
        return self._inner.cost(ages, fineness) + 50 * ages
