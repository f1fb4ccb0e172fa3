"""A corroding shell under accidents. Source: Bhattacharya and Ellingwood (1998), chapter 6."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cfcli.core.conditional import Conditional, ConditionalProbabilities
from cfcli.core.event import Age
from cfcli.core.problem import LimitState, Output
from cfcli.graph.arrays import Array, Inputs, Real, TrackedInputs
from cfcli.inputs.units.quantities import LENGTH, STRESS
from cfcli.laws.damage import creep_rates
from cfcli.loading.events.effect import AccumulatingDamage, EventEffect
from cfcli.loading.events.limit_state import EventLimitState, Events
from cfcli.loading.events.linear import chance_along, is_linear
from cfcli.materials.life.constants import Conditions
from cfcli.models.corroding_shell.schema import Accidents, PowerLaw, Shell, ShellMaterial
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.probability.marginals import Marginal
from cfcli.probability.space import RandomSpace


@dataclass(eq=False)
class AgeingShell(WatchedModel):
    geometry: Shell
    material: ShellMaterial
    corrosion: PowerLaw | None
    accidents: Accidents
    events: Events
    clock = "h"
    end = None
    is_described = True

    def loss(self, x: Inputs, t: Real) -> Real:
        return self.corrosion.loss(x, t) if self.corrosion else 0.0 * t

    def thickness(self, x: Inputs, t: Real) -> Real:
        return np.maximum(self.geometry.thickness.at(x) - self.loss(x, t), 0.0)

    def _conditions(self, x: Inputs) -> Conditions:
        temperature = self.accidents.temperature
        return Conditions(x, temperature and temperature.at(x))

    def capacity(self, x: Inputs, t: Real) -> Real:
        """The pressure at which the wall and the rings yield (equation 6.5)."""
        rings, material = self.geometry.rings, self.material
        strength = self._conditions(x)[material.yield_strength] * (
            1 - material.initial_damage.at(x)
        )
        section = 2 / math.sqrt(3) * self.thickness(x, t)
        section = section + rings.area.at(x) / rings.spacing.at(x) if rings else section
        return section * (strength / self.geometry.radius.at(x))

    def window(self, x: Inputs) -> tuple[Real, Real]:
        """The ages at which corrosion begins, and at which it is through."""
        if self.corrosion is None:
            return 0.0, np.inf
        return self.corrosion.initiation.at(x), self.corrosion.age_at(
            x, self.geometry.thickness.at(x)
        )

    def _creep(self, x: Inputs, t: Real) -> tuple[Real, Real]:
        """The mean and the scatter of the fall of (1 − D)^(m + 1) in one event (6.39 to 6.42)."""
        material, at, duration = self.material, self._conditions(x), self.accidents.duration
        assert material.creep_strain is not None
        assert duration is not None
        force = np.maximum(self.accidents.pressure.at(x), 1e-30) * self.geometry.radius.at(x)
        stress, hours = force / np.maximum(self.thickness(x, t), 1e-6), duration.at(x)
        rate, noise = creep_rates(
            stress,
            np.exp(material.creep_strain.curve(stress, at).log_primary),
            at[material.creep_strain.m],
            at[material.fracture_strength],
            material.noise.intensity.at(x) if material.noise else 0.0,
        )
        return rate * hours, noise * np.sqrt(hours)

    def _creep_room(self, x: Inputs) -> Real:
        material, at = self.material, Conditions(x)
        assert material.creep_strain is not None
        power = at[material.creep_strain.m] + 1
        return (1 - at[material.initial_damage]) ** power - (
            1 - at[material.critical_damage]
        ) ** power

    @cached_property
    def limit_states(self) -> Mapping[str, LimitState]:
        def margin(x: Inputs, t: Real) -> Real:
            return self.capacity(x, t) - self.accidents.pressure.at(x)

        states: dict[str, LimitState] = {
            "pressure": EventLimitState(self.events, EventEffect([margin], None, self.window))
        }
        if self.material.creep_strain is not None:
            wear = AccumulatingDamage(self._creep, self._creep_room)
            states["creep"] = EventLimitState(self.events, EventEffect([], wear, self.window))
        return states | {"perforation": _Thinning(self, lambda _: 0.0)}

    @cached_property
    def output_kinds(self) -> Mapping[str, OutputKind]:
        length, stress = OutputKind(LENGTH.reported), OutputKind(STRESS.reported)
        return {"thickness": length, "pressure_capacity": stress}

    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return [
            Output(name, age, kind.unit.text, function(x, np.float64(age)))
            for (name, kind), function in zip(
                self.output_kinds.items(), (self.thickness, self.capacity), strict=True
            )
            for age in ages
            if age is not None
        ]

    def threshold(
        self, output: str, sign: float, limit: Callable[[Inputs], Real]
    ) -> LimitState | None:
        return _Thinning(self, limit) if output == "thickness" and sign < 0 else None

    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        return sign * super().extreme(x, name, 0.0 if sign > 0 else age, 1.0)


@dataclass(frozen=True, eq=False)
class _Thinning(LimitState):
    """The wall has thinned to a limit."""

    shell: AgeingShell
    limit: Callable[[Inputs], Real]

    def spare(self, x: Inputs, t: Real) -> Real:
        return self.shell.geometry.thickness.at(x) - self.limit(x) - self.shell.loss(x, t)

    def margin(self, x: Inputs, age: Age) -> Real:
        assert age is not None
        depth, corrosion = self.shell.geometry.thickness.at(x) - self.limit(x), self.shell.corrosion
        if corrosion is None:
            return depth
        # The age at which it is through is smooth in the inputs, even before corrosion has begun.
        through = np.log(corrosion.age_at(x, np.maximum(depth, 1e-300))) - np.log(max(age, 1e-300))
        return np.minimum(through, 1e30 * depth)

    def conditional(self, space: RandomSpace) -> Conditional | None:
        """Along an independent input in which the loss is linear, such as the rate."""
        noted, oldest = TrackedInputs(space.medians), np.float64(self.shell.events.oldest)
        self.spare(noted, oldest)
        corrosion, rate = self.shell.corrosion, TrackedInputs(space.medians)
        _ = corrosion and corrosion.rate.at(rate)
        for name in sorted(rate.seen):
            is_alone = np.count_nonzero(space.correlation[space.names.index(name)]) == 1
            if is_alone and is_linear(self.spare, name, space.marginals):
                return _AlongRate(self, sorted(noted.seen - {name}), name, space.marginals[name])
        return None


@dataclass(eq=False)
class _AlongRate(Conditional):
    state: _Thinning
    names: Sequence[str]
    rate: str
    law: Marginal

    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        spare = partial(self.state.spare, t=ages[:, None] + np.zeros(size))
        return ConditionalProbabilities(chance_along([spare], x, self.rate, self.law, 2))

    def guide(self, x: Inputs, age: float) -> Real:
        return self.state.margin(x, age)

    def cost(self, ages: int, fineness: float) -> float:
        return 100.0 + 40 * ages
