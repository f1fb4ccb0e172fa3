"""A corroding shell under accidents. Source: Bhattacharya and Ellingwood (1998), chapter 6."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import Conditional, ConditionalProbabilities
from cfcli.core.event import Age
from cfcli.core.model import LimitState, Output
from cfcli.graph.arrays import TINY, Array, Inputs, Real, TrackedInputs
from cfcli.graph.grid_function import GridFunction
from cfcli.inputs.units.quantities import LENGTH, STRESS
from cfcli.laws.damage import creep_damage_capacity, creep_rates, residual
from cfcli.laws.shells import hoop_stress, yield_pressure
from cfcli.loading.events.effect import AccumulatingDamage, EventEffect
from cfcli.loading.events.limit_state import EventLimitState, Events
from cfcli.loading.events.linear_margin import LinearInput, is_linear, probability_along
from cfcli.materials.life.constants import Conditions
from cfcli.models.corroding_shell.corrosion import Corrosion
from cfcli.models.corroding_shell.schema import Accidents, Shell, ShellMaterial
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# The creep law takes the logarithm of the hoop stress, so these stand for no pressure, in MPa, and
# for a wall that has corroded through, in mm.
_LEAST_PRESSURE, _LEAST_WALL = 1e-30, 1e-6
# A wall that starts below its limit has failed. Times this, its excess outweighs any other margin.
_OUTWEIGHS = 1e30


@dataclass(eq=False)
class AgeingShell(WatchedModel):
    """A shell whose wall thins with age, and which fails by pressure, creep or perforation."""

    trend = -1

    geometry: Shell
    material: ShellMaterial
    corrosion: Corrosion | None
    accidents: Accidents
    events: Events
    clock = "h"
    end = None
    is_described = True

    def loss(self, x: Inputs, t: Real) -> Real:
        """Return the depth that has corroded by this age, in mm. It may exceed the wall."""
        return self.corrosion.loss(x, t) if self.corrosion else 0.0 * t

    def thickness(self, x: Inputs, t: Real) -> Real:
        """Return the thickness of the wall at this age, in mm."""
        return np.maximum(self.geometry.thickness.at(x) - self.loss(x, t), 0.0)

    def _conditions(self, x: Inputs) -> Conditions:
        temperature = self.accidents.temperature
        return Conditions(x, temperature.at(x) if temperature else None)

    def capacity(self, x: Inputs, t: Real) -> Real:
        """Return the pressure at which the wall and the rings yield at this age, in MPa."""
        return self._capacity_with(x, self.thickness(x, t))

    def _capacity_with(self, x: Inputs, wall: Real) -> Real:
        rings, material = self.geometry.rings, self.material
        strength = self._conditions(x)[material.yield_strength]
        return yield_pressure(
            residual(strength, material.initial_damage.at(x)),
            radius=self.geometry.radius.at(x),
            thickness=wall,
            ring_thickness=rings.area.at(x) / rings.spacing.at(x) if rings else 0.0,
        )

    def window(self, x: Inputs) -> tuple[Real, Real]:
        """Return the ages at which corrosion begins, and at which it is through the wall."""
        if self.corrosion is None:
            return 0.0, np.inf
        through = self.corrosion.age_at(x, self.geometry.thickness.at(x))
        return self.corrosion.initiation.at(x), through

    def _creep_increment(self, x: Inputs, t: Real) -> tuple[Real, Real]:
        """Return the mean and the standard deviation of the fall of (1 − D)^(m + 1) in one event.

        These are equations 6.39 to 6.42.
        """
        material, at, duration = self.material, self._conditions(x), self.accidents.duration
        assert material.creep_strain is not None
        assert duration is not None
        stress = hoop_stress(
            np.maximum(self.accidents.pressure.at(x), _LEAST_PRESSURE),
            radius=self.geometry.radius.at(x),
            thickness=np.maximum(self.thickness(x, t), _LEAST_WALL),
        )
        hours = duration.at(x)
        rate, noise = creep_rates(
            stress,
            np.exp(material.creep_strain.curve(stress, at).log_primary),
            at[material.creep_strain.m],
            at[material.fracture_strength],
            material.noise.intensity.at(x) if material.noise else 0.0,
        )
        return rate * hours, noise * np.sqrt(hours)

    def _creep_capacity(self, x: Inputs) -> Real:
        material, at = self.material, Conditions(x)
        assert material.creep_strain is not None
        initial, critical = at[material.initial_damage], at[material.critical_damage]
        return creep_damage_capacity(initial, critical, at[material.creep_strain.m])

    @cached_property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        def margin(x: Inputs, t: Real) -> Real:
            return self.capacity(x, t) - self.accidents.pressure.at(x)

        states: dict[str, LimitState] = {
            "pressure": EventLimitState(self.events, EventEffect([margin], None, self.window))
        }
        if self.material.creep_strain is not None:
            damage = AccumulatingDamage(self._creep_increment, self._creep_capacity)
            states["creep"] = EventLimitState(self.events, EventEffect([], damage, self.window))
        return states | {"perforation": _Thinning(self, lambda _: 0.0)}

    @cached_property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        length, stress = OutputKind(LENGTH.reported), OutputKind(STRESS.reported)
        return {"thickness": length, "pressure_capacity": stress}

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        walls = [(age, self.thickness(x, np.float64(age))) for age in ages if age is not None]
        capacities = [(age, self._capacity_with(x, wall)) for age, wall in walls]
        return [
            Output(name, age, kind.unit.text, value)
            for (name, kind), values in zip(
                self.output_kinds.items(), (walls, capacities), strict=True
            )
            for age, value in values
        ]

    @override
    def threshold(
        self, output: str, sign: float, limit: Callable[[Inputs], Real]
    ) -> LimitState | None:
        return _Thinning(self, limit) if output == "thickness" and sign < 0 else None


@dataclass(frozen=True, eq=False)
class _Thinning(LimitState):
    """The limit state that is reached when the wall has thinned to a limit."""

    shell: AgeingShell
    limit: Callable[[Inputs], Real]

    def wall_left(self, x: Inputs, t: Real) -> Real:
        """Return the depth that may still corrode at this age before the limit is reached."""
        return self.shell.geometry.thickness.at(x) - self.limit(x) - self.shell.loss(x, t)

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        assert age is not None
        depth, corrosion = self.shell.geometry.thickness.at(x) - self.limit(x), self.shell.corrosion
        if corrosion is None:
            return depth
        # The age at which it is through is smooth in the inputs, even before corrosion has begun.
        through = np.log(corrosion.age_at(x, np.maximum(depth, TINY))) - np.log(max(age, TINY))
        return np.minimum(through, _OUTWEIGHS * depth)

    def conditional(self, space: RandomSpace) -> Conditional | None:
        """Return the closed form along an independent input that the loss is linear in, if any."""
        noted, oldest = TrackedInputs(space.medians), np.float64(self.shell.events.oldest)
        self.wall_left(noted, oldest)
        corrosion, rate = self.shell.corrosion, TrackedInputs(space.medians)
        if corrosion is not None:
            corrosion.rate.at(rate)
        for name in sorted(rate.seen):
            is_alone = np.count_nonzero(space.correlation[space.names.index(name)]) == 1
            if is_alone and is_linear(self.wall_left, name, space.marginals):
                along = LinearInput(name, space.marginals[name], space.marginals[name])
                return _AlongRate(self, sorted(noted.seen - {name}), along)
        return None


@dataclass(eq=False)
class _AlongRate(Conditional):
    """The probability that the wall has thinned, given all inputs but the rate of corrosion."""

    state: _Thinning
    names: Sequence[str]
    rate: LinearInput
    is_compiled: bool = False

    @override
    def _with_compiled_code(self) -> Conditional:
        return replace(self, is_compiled=True)

    @cached_property
    def _failed(self) -> GridFunction:
        def body(ages: list[Real], x: Inputs) -> list[Real]:
            wall_left = partial(self.state.wall_left, t=ages[0])
            return [probability_along([wall_left], x, self.rate, ages[0])]

        return GridFunction(body, 1, self.names, self.is_compiled)

    @override
    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        return ConditionalProbabilities(self._failed([ages[:, None]], x, size)[0])

    @override
    def guide(self, x: Inputs, age: float) -> Real:
        return self.state.margin(x, age)

    @override
    def cost(self, ages: int, fineness: float) -> float:
        return 100.0 + 40 * ages
