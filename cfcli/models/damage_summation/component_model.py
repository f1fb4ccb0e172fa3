"""A summation under a component: with its stresses as outputs, and perhaps a wall that thins."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, fields, replace

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.graph.arrays import TINY, Inputs, Real
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import LENGTH, STRESS
from cfcli.loading.component.extremes import StressExtremes
from cfcli.loading.component.stage import Component
from cfcli.loading.component.wall import Wall
from cfcli.loading.record.schema import FLUID
from cfcli.loading.record.series import Series, StressOrigin
from cfcli.loading.record.shapes import Shapes
from cfcli.loading.record.trials import space_so_far, trial_inputs
from cfcli.loading.scaling import Scalings, scaling_in
from cfcli.loading.sequence import FOREVER, Schedule
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.model import SummationModel
from cfcli.models.damage_summation.records import check_columns
from cfcli.models.damage_summation.schema import Cycles
from cfcli.models.damage_summation.thinning import ThinnedSequence
from cfcli.models.definition import OutputKind
from cfcli.quick_dataclass import dataclass

_WALL = "remaining_wall"
# The margin of a wall that is gone is this many times ln(that age / the age). A damage goes as
# some such power of the thickness, so the two margins are then of one scale.
_WALL_SCALE = 10.0
# What a law says of the last hundredth of a life hardly changes that life.
_BEFORE_FAILURE = 0.99
# Over this last share of the wall, a margin falls by more than the logarithm of any damage.
_SLIVER, _CLIFF = 1e-6, 1000.0
_TRIALS = 64


@dataclass(eq=False)
class ComponentSummation(SummationModel):
    """A summation whose stresses come from a component, which are among its outputs."""

    stresses: StressExtremes = field(kw_only=True)

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        own = dict.fromkeys(self.stresses.names, OutputKind(STRESS.reported, has_age=False))
        return {**super().output_kinds, **own}

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return [*super().outputs(x, ages), *self._stress_outputs(x, ages)]

    def _stress_outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return [Output(name, None, "MPa", value) for name, value in self.stresses.at(x).items()]

    @override
    def extreme_inaccuracy(self, name: str, age: Age, sign: float) -> float:
        return self.stresses.inaccuracy(name)


@dataclass(eq=False)
class ThinningSummation(ComponentSummation):
    """A summation on a wall that thins. The part also fails when no wall is left."""

    wall: Wall = field(kw_only=True)
    # Whether a sample may lose all its wall before its damage fails it. The margin is right either
    # way, but has the shape that suits the methods best.
    may_outlast_wall: bool = field(default=True, kw_only=True)

    @override
    def _steady_rates(self, x: Inputs) -> None:
        return None

    def _end(self, x: Inputs) -> Real:
        """Return the age at which the loading ends, and the thinning with it."""
        if self.end is None:
            return FOREVER
        return sum(self.schedule.length(each, x) for each in self.schedule.sequences)

    def _thinned_for(self, x: Inputs, age: Age) -> Real:
        if age is None or self.end is None:
            return self._end(x) if age is None else age
        return np.minimum(age, self._end(x))

    def _wall_margin(self, x: Inputs, age: Age) -> Real:
        """Return a margin that falls to zero when the wall is gone."""
        elapsed = np.maximum(self._thinned_for(x, age), TINY)
        return _WALL_SCALE * (np.log(self.wall.age_when_gone(x)) - np.log(elapsed))

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        if self.may_outlast_wall:
            return np.minimum(super().margin(x, age), self._wall_margin(x, age))
        # This form lets a factor on all rates shift the margin, which the methods can exploit.
        ((_, _, damage),) = self.damages(x, [age])
        lost = self._thinned_for(x, age) / self.wall.age_when_gone(x)
        return -np.log(damage + TINY) - _CLIFF * np.clip(lost - 1 + _SLIVER, 0.0, _SLIVER) / _SLIVER

    @override
    def life(self, x: Inputs) -> Real:
        gone = self.wall.age_when_gone(x)
        return np.minimum(super().life(x), np.where(gone > self._end(x), np.inf, gone))

    @override
    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        if self.may_outlast_wall:  # No factor on the rates moves the loss of the wall.
            return [], []
        gone = self.wall.age_when_gone(x)
        rates, held = super().log_rates(self.wall.at_age(x, gone / 2))
        return rates, [*held, gone, self.wall.loss_rate(x)]

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        aged = dict.fromkeys(self.stresses.names, OutputKind(STRESS.reported))
        return {**super().output_kinds, **aged, _WALL: OutputKind(LENGTH.reported)}

    def _remaining(self, x: Inputs, age: Age) -> Output:
        return Output(_WALL, age, "mm", self.wall.remaining(x, self._thinned_for(x, age)))

    def _aged_stresses(self, x: Inputs, age: Age) -> dict[str, Real]:
        return self.stresses.at(self.wall.at_age(x, self._thinned_for(x, age)))

    @override
    def _stress_outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        by_age = [(age, self._aged_stresses(x, age)) for age in ages]
        return [Output(n, age, "MPa", at[n]) for n in self.stresses.names for age, at in by_age]

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        kinds, gone = self.output_kinds, {a: (self._wall_margin(x, a) <= 0) * 1.0 for a in ages}
        return [
            *(
                replace(each, ended=gone[each.age]) if kinds[each.name].has_age else each
                for each in super().outputs(x, ages)
            ),
            *(self._remaining(x, age) for age in ages),
        ]

    @override
    def output_at(self, x: Inputs, name: str, ages: Sequence[Age]) -> list[Output]:
        if name == _WALL:  # A survey of the wall needs no damage, and so no search for a life.
            return [self._remaining(x, age) for age in ages]
        return super().output_at(x, name, ages)

    @override
    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        if name == _WALL:
            return sign * self._remaining(x, age if sign < 0 else 0.0).value
        if name in self.stresses.names:  # A thinner wall has less thermal stress.
            new, aged = (sign * self._aged_stresses(x, at)[name] for at in (0.0, age))
            return np.maximum(new, aged)
        return super().extreme(x, name, age, sign)

    @override
    def intact(self, x: Inputs, name: str, age: Age) -> Real | None:
        is_lost = name != _WALL and self.output_kinds[name].has_age
        return self._wall_margin(x, age) if is_lost else None

    def when_thinned(
        self, checks: Sequence[RangeCheck], horizon: float, trials: Inputs
    ) -> Iterator[RangeCheck]:
        """Yield each check again, for the wall at the horizon or at failure if that is sooner.

        That takes a search, so a check that none of the trial inputs fail is left out.
        """

        def later(check: RangeCheck) -> RangeCheck:
            def excess(x: Inputs) -> Real:
                age = np.minimum(_BEFORE_FAILURE * self.life({**x, **scaling_in(trials)}), horizon)
                return np.minimum(check.excess(self.wall.at_age(x, age)), -check.excess(x))

            fault = f"{check.fault} once the wall has thinned"
            return replace(check, excess=excess, fault=fault, refuse_above=1.0)

        thin = self.wall.at_age(trials, horizon)
        for check in checks:
            with np.errstate(all="ignore"):
                is_left = np.any(
                    ~(np.asarray(check.excess(thin)) <= 0) & (check.excess(trials) <= 0)
                )
            if is_left and not check.only_typical:
                yield later(check)


def with_component(
    plain: SummationModel,
    component: Component,
    checks: Sequence[RangeCheck],
    scalings: Scalings,
    scope: Scope,
) -> SummationModel:
    """Return a summation with the outputs of its component, and on its wall if that thins.

    The `checks` of its laws' ranges are then made for the thinned wall too.
    """
    own = {each.name: getattr(plain, each.name) for each in fields(plain) if each.init}
    stresses = _stress_extremes(plain.schedule, component, scope)
    if (wall := component.thinning_wall) is None:
        return ComponentSummation(**own, stresses=stresses)
    x, starts = {**plain.medians, **scalings.severest}, plain.schedule.starts(plain.medians)
    ages = [age for age in (scope.ages.values if scope.ages else ()) if age > 0]
    # Without an age, the time in which the wall is lost says what is long and what is short.
    horizon = min(max(ages, default=FOREVER), plain.end or FOREVER, float(wall.age_when_gone(x)))
    own["sequences"] = [
        ThinnedSequence(
            **{each.name: getattr(sequence, each.name) for each in fields(sequence)},
            wall=wall,
            medians=x,
            earliest=min(ages, default=horizon),
            horizon=horizon,
            start=float(start),
        )
        for sequence, start in zip(plain.sequences, starts, strict=True)
    ]
    model = ThinningSummation(**own, stresses=stresses, wall=wall)
    trials = {**x, **trial_inputs(space_so_far(scope), _TRIALS)}
    with np.errstate(all="ignore"):
        gone = wall.age_when_gone(trials)
        ((_, _, damage),) = model.damages(trials, [0.99 * gone])  # type: ignore[list-item]
    ends_first = gone > (plain.end or FOREVER)
    model.may_outlast_wall = not np.all((damage >= 1) | ends_first)
    scope.range_checks += model.when_thinned(checks, horizon_of(scope), trials)
    return model


def fits_component(
    material: Material, schedule: Schedule, component: Component, scope: Scope, *, is_signed: bool
) -> bool:
    """Return False after reporting what the laws, or a thinning wall, lack in a loading."""
    errors = scope.document.error_count
    for sequence in {
        each.section.path: each for each in schedule.sequences if each.section
    }.values():
        assert sequence.section is not None
        check_columns(material, sequence.section, sequence.record, scope, is_signed=is_signed)
    if (wall := component.thinning_wall) and wall.loss and schedule.clock != "h":
        cause, fix = (
            "age counts cycles here, and a wall thins in time.",
            "give the loading a period.",
        )
        scope.error(wall.loss.path, "does not apply", cause, fix)
    return scope.document.error_count == errors


def horizon_of(scope: Scope) -> float:
    """Return the latest age that the case asks about."""
    return max(scope.ages.values) if scope.ages else FOREVER


def _stress_extremes(schedule: Schedule, component: Component, scope: Scope) -> StressExtremes:
    """Collect the stresses of every block that has a pressure, and of every record."""
    found, seen = StressExtremes(), set[StressOrigin]()
    for block in (step.block for step in schedule.steps if step.block.pressure):
        creep, local = component.under(block)
        found.local.append(local)
        if isinstance(block, Cycles):
            found.local.append(block.lowest(local))
        if not isinstance(block, Cycles) or block.dwell is not None:
            found.creep.append(creep)
    for series in (each.record for each in schedule.sequences if each.record):
        if (origin := series.origin) is None or origin in seen or "strain" in series.columns:
            continue
        seen.add(origin)
        found.add_record(series.for_creep, None, for_creep=True)
        if component.needs.counts_cycles or origin.logged.temperature_column != FLUID:
            counted = series if component.needs.counts_cycles else _local(origin)
            found.add_record(counted, Shapes.of(origin, scope, for_creep=False), for_creep=False)
    return found


def _local(origin: StressOrigin) -> Series:
    return origin.derived(origin.logged, origin.medians, for_creep=False)
