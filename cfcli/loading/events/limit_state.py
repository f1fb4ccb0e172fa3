"""Limit states that are reached only when an event comes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import field, replace
from functools import cached_property, reduce

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import Conditional, ConditionalProbabilities
from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState
from cfcli.graph.arrays import Array, Inputs, Real, TrackedInputs
from cfcli.graph.tracing import Trace, ask
from cfcli.inputs.scope import RandomQuantity
from cfcli.loading.events.conditional import EVENT_NORMAL, EventConditional
from cfcli.loading.events.effect import EventEffect
from cfcli.loading.events.linear_margin import LinearInput, is_linear
from cfcli.loading.events.load_function import function_of_load
from cfcli.loading.events.poisson_process import PoissonProcess
from cfcli.loading.events.screening import LoadScreen
from cfcli.loading.events.tagged import TaggedEventConditional
from cfcli.loading.events.thinned import ReliabilityIndexRoutine, ThinnedConditional
from cfcli.probability.marginals import Marginal
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# The inputs of a margin are sought at these ages, in hours, since some count only early or late.
_PROBE_AGES = (1.0, 1e4, 1e8)


@dataclass(frozen=True, eq=False)
class Events:
    """A case's events, as its limit states see them."""

    process: PoissonProcess
    loads: frozenset[str]  # the random inputs that are drawn anew for each event
    oldest: float  # the last age of the case
    # All the case's random inputs. It is no copy, since a limit state may add one later.
    random: Mapping[str, RandomQuantity] = field(repr=False)

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        """The distribution of each of the case's random inputs."""
        return {name: random.marginal for name, random in self.random.items()}

    @property
    def medians(self) -> dict[str, Real]:
        """The median of each of the case's random inputs."""
        return {name: np.float64(marginal.median) for name, marginal in self.marginals.items()}


@dataclass(frozen=True, eq=False)
class EventLimitState(LimitState):
    """A limit state that is reached by an event, or without one once any of `others` is."""

    events: Events
    effect: EventEffect
    others: Sequence[LimitState] = ()

    @cached_property
    def _names(self) -> list[str]:
        """The random inputs that the events and their effect depend on."""
        names, effect = list(self.events.marginals), self.effect
        trace, noted = Trace(len(names)), TrackedInputs(self.events.medians)
        x = dict(zip(names, trace.inputs, strict=True))
        with np.errstate(all="ignore"):
            self.events.process.rate_at(noted, np.float64(self.events.oldest))
            # At a symbolic age, so that no input can cancel out by the choice of one.
            t = np.exp(trace.inputs[names.index(EVENT_NORMAL)])
            values = [*(margin(x, t) for margin in effect.margins), *effect.window(x)]
            values += (
                [*effect.damage.increment(x, t), effect.damage.capacity(x)] if effect.damage else []
            )
        return sorted(({names[i] for i in trace.inputs_of(values)} | noted.seen) - {EVENT_NORMAL})

    @cached_property
    def _thinned(self) -> ThinnedConditional | None:
        """The closed form, if an event has at most one random load, and it is a `LinearInput`."""
        events, loads = self.events, [name for name in self._names if name in self.events.loads]
        if self.effect.damage or len(loads) > 1:
            return None
        load = self._linear_input(loads[0]) if loads else None
        if loads and load is None:
            return None
        names = [name for name in self._names if name not in loads]
        return ThinnedConditional(events.process, self._completed, names, load)

    def _linear_input(self, name: str) -> LinearInput | None:
        """Return the load, if the margins are linear in it or in one rising function of it."""
        margins, marginals = self.effect.margins, self.events.marginals
        if all(is_linear(margin, name, marginals) for margin in margins):
            return LinearInput(name, marginals[name], marginals[name])
        quantity = function_of_load(margins, name, marginals)
        return None if quantity is None else LinearInput(name, marginals[name], quantity)

    @property
    def _completed(self) -> EventEffect:
        """The effect, supplied with medians for the inputs that it reads but that cancel out."""
        medians, effect = self.events.medians, self.effect
        margins = [
            lambda x, t, margin=margin: margin({**medians, **x}, t) for margin in effect.margins
        ]
        return replace(effect, margins=margins)

    @property
    @override
    def lacks_margin(self) -> str | None:
        if self._thinned is not None:
            return None
        why = (
            "adds up over events" if self.effect.damage else "is not linear in one load of an event"
        )
        return f"it {why}, so it has no margin in the inputs alone"

    @property
    @override
    def is_by_events(self) -> bool:
        return True

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset().union(*(other.subjects for other in self.others))

    @property
    @override
    def is_forecast(self) -> bool:
        return any(other.is_forecast for other in self.others)

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        others = [each for other in self.others for each in other.caveats(age)]
        return self.events.process.caveats(age) + others

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        assert self._thinned is not None
        index = ask(self._indices, [age or 0.0], [x[name] for name in self._thinned.names])[0]
        return reduce(
            np.minimum, (other.margin(x, age) for other in self.others), index - x[EVENT_NORMAL]
        )

    @cached_property
    def _indices(self) -> ReliabilityIndexRoutine:
        assert self._thinned is not None
        return ReliabilityIndexRoutine(self._thinned)

    def conditional(self, space: RandomSpace) -> Conditional:
        """Return the probability of failure at every age, given the inputs that last."""
        inner: EventConditional | None = self._thinned
        if inner is None:
            with np.errstate(all="ignore"):
                count = float(self.events.process.expected(space.medians, self.events.oldest))
            loads = space.only(self.events.loads & set(self._names))
            lasting = [name for name in self._names if name not in loads.names]
            effect, oldest = self._completed, self.events.oldest
            screen = LoadScreen(effect, loads, lasting, space.medians, oldest)
            inner = TaggedEventConditional(self.events.process, effect, self._names, screen, count)
        return _OrOthers(inner, self.others, space) if self.others else inner

    @staticmethod
    def any_of(states: Sequence[LimitState]) -> EventLimitState:
        """Return the limit state that is reached when any of these is. One must have events."""
        by_events = [state for state in states if isinstance(state, EventLimitState)]
        others = [state for state in states if not isinstance(state, EventLimitState)]
        others += [other for state in by_events for other in state.others]
        return EventLimitState(
            by_events[0].events, reduce(EventEffect.__or__, (s.effect for s in by_events)), others
        )


class _OrOthers(Conditional):
    """Failure by events, which is certain in a sample that has reached another limit state."""

    has_quadrature = True

    def __init__(
        self, inner: Conditional, others: Sequence[LimitState], space: RandomSpace
    ) -> None:
        self._inner, self._others, self._medians = inner, others, space.medians
        self.simulates, self.undefined = inner.simulates, inner.undefined
        trace = Trace(len(space.names))
        with np.errstate(all="ignore"):
            x = dict(zip(space.names, trace.inputs, strict=True))
            margins = [self._margin(x, age) for age in _PROBE_AGES]
        self.names = sorted({*inner.names, *(space.names[i] for i in trace.inputs_of(margins))})

    def _margin(self, x: Inputs, age: float) -> Real:
        return reduce(
            np.minimum, (other.margin({**self._medians, **x}, age) for other in self._others)
        )

    @override
    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        inner = self._inner.chances(x, size, ages, fineness, rng)
        margins = np.array([self._margin(x, age) + np.zeros(size) for age in ages.tolist()])
        failed = np.where(self.undefined.settled(margins <= 0, margins, x), 1.0, inner.failed)
        return ConditionalProbabilities(failed, simulation_cost=inner.simulation_cost)

    @property
    @override
    def most_simulation_cost(self) -> float:
        return self._inner.most_simulation_cost

    @override
    def repeated_inputs(self, age: float) -> tuple[Sequence[str], float]:
        return self._inner.repeated_inputs(age)

    @override
    def _with_compiled_code(self) -> Conditional:
        twin = copy(self)
        twin._inner = self._inner.compiled()
        return twin

    @override
    def guide(self, x: Inputs, age: float) -> Real:
        return np.minimum(self._inner.guide(x, age), self._margin(x, age))

    @override
    def cost(self, ages: int, fineness: float) -> float:
        return self._inner.cost(ages, fineness) + 50 * ages
