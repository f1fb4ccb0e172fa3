"""A damage that grows to a critical value, with or without noise; and perhaps a crack after it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, NeglectedEffect, Output, ValidityFlag
from cfcli.core.noise import NOISE, Criterion, DiffusionProcess, Noise, PathSegment
from cfcli.core.plots import CurvePlot
from cfcli.core.tables import OutputRole, Row
from cfcli.graph.arrays import HUGE, TINY, Array, Inputs, Real, TrackedInputs
from cfcli.graph.tracing import ask
from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import BARE, STRESS, read_unit
from cfcli.laws.damage import residual
from cfcli.loading.timeline import Timeline
from cfcli.models.damage.law import DamageLaw
from cfcli.models.damage.legs import legs
from cfcli.models.damage.routine import DamageQuestion, DamageRoutine
from cfcli.models.damage_split import GrowthSplit
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord

_RESIDUALS = {"residual_stiffness": "elastic_modulus", "residual_strength": "fracture_strength"}


def _criterion(x: Inputs) -> Criterion | None:
    """Return the criterion whose standard normal a method has added to the inputs, if any."""
    return next((criterion for criterion, name in NOISE.items() if name in x), None)


@dataclass(frozen=True, eq=False)
class _NoisyLevel(LimitState):
    """A damage with noise has reached a level; and `with_crack`, the crack has then failed."""

    model: DamageModel
    name: str
    level: Callable[[Inputs], Real]
    with_crack: bool = False

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset([self.name])

    @override
    def in_model(self, model: DamageModel) -> LimitState:
        return replace(self, model=model)

    def delay(self, x: Inputs) -> Real:
        return self.model.propagation(x) if self.with_crack else 0.0

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        age = self.model.end if self.with_crack and self._is_past_the_end(age) else age
        criterion = _criterion(x)
        assert criterion is not None
        question = DamageQuestion("index", age, criterion)
        return self.model.ask(x, [question], self.level(x), self.delay(x))[0] - x[NOISE[criterion]]

    def _is_past_the_end(self, age: Age) -> bool:
        return self.model.end is not None and (age is None or age > self.model.end)


class _Level(_NoisyLevel):
    """The same for a damage without noise, each of whose samples has one life."""

    def life(self, x: Inputs) -> Real:
        if not self.with_crack:
            return self.model.ask(x, [DamageQuestion("life")], self.level(x))[0]
        return self.model.within_loading(self._total(x))

    def _total(self, x: Inputs) -> Real:
        return self.model.ask(x, [DamageQuestion("smooth_life")], self.level(x))[0] + self.delay(x)

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        if not self.with_crack:
            return self.model.ask(x, [DamageQuestion("margin", age)], self.level(x))[0]
        age = self.model.end if self._is_past_the_end(age) else age
        return np.log(np.clip(self._total(x), TINY, HUGE)) - np.log(max(age or 0.0, TINY))


class DamageModel(WatchedModel, Noise):
    """A model of continuum damage by any law, which a growing crack may follow."""

    def __init__(self, law: DamageLaw, medians: Inputs, crack: WatchedModel | None = None) -> None:
        self.law, self._medians, self._crack = law, medians, crack
        self.clock, self.end = law.clock, law.schedule.end(medians)
        self.past_end = law.schedule.past_end(medians)
        used = TrackedInputs(medians)
        with np.errstate(all="ignore"):
            law.evolution(used, 1)
        self.names = sorted(used.seen)
        self._routine = DamageRoutine(law, self.names)
        self.age_step = law.age_step(medians)
        self.is_described = law.material.is_noisy
        self._level_state = _NoisyLevel if law.material.is_noisy else _Level

    @property
    def noise(self) -> Noise | None:
        """The model itself if its damage has noise, and otherwise None."""
        return self if self.law.material.is_noisy else None

    def ask(
        self, x: Inputs, questions: list[DamageQuestion], level: Real = 1.0, delay: Real = 0.0
    ) -> list[Real]:
        """Return the answers to questions about a level of the damage, and a delay after it."""
        criterion = _criterion(x)
        # The index must not depend on the normal, so that the margin is seen to be linear in it.
        needs_normal = criterion is not None and all(q.quantity != "index" for q in questions)
        z = x[NOISE[criterion]] if criterion and needs_normal else 0.0
        return ask(self._routine, questions, [level, delay, z, *(x[name] for name in self.names)])

    @override
    def prepare(self) -> None:
        self.outputs(self._medians, [])

    def propagation(self, x: Inputs) -> Real:
        """Return the life of the crack that follows the damage."""
        assert self._crack is not None
        return self._crack.limit_states["failure"].life(x)  # type: ignore[attr-defined]

    def within_loading(self, life: Real) -> Real:
        """Return a life, or infinity where the loading ends before it."""
        return life if self.end is None else np.where(life > self.end, np.inf, life)

    @cached_property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        if self._crack is None:
            return {"failure": self._level_state(self, "failure", self.law.critical)}
        return {
            "initiation": self._level_state(self, "initiation", self.law.critical),
            "failure": self._level_state(self, "failure", self.law.critical, with_crack=True),
        }

    @override
    def threshold(
        self, output: str, sign: float, limit: Callable[[Inputs], Real]
    ) -> LimitState | None:
        if output == "damage" and sign > 0:
            return self._level_state(self, output, lambda x: np.minimum(limit(x), 1.0))
        if output in _RESIDUALS and sign < 0:
            return self._level_state(
                self, output, lambda x: np.minimum(1 - limit(x) / self._undamaged(x, output), 1.0)
            )
        if self.noise and output not in ("initial_damage", "critical_damage"):
            cause = "with noise, the damage can be watched only as it rises."
            fix = "set damage above a value, or a residual output below one."
            raise Invalid("cannot be judged", cause, fix)
        return None

    @override
    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        at = (
            0.0
            if name in ("damage", *_RESIDUALS) or (name == "failure_stress" and sign > 0)
            else age
        )
        ages = [at] if self.output_kinds[name].has_age else []
        return sign * next(output.value for output in self.outputs(x, ages) if output.name == name)

    @override
    def looks_ahead(self, output: str) -> bool:
        return self.role_of(output).is_life

    def _undamaged(self, x: Inputs, output: str) -> Real:
        return self.law.conditions(x)[getattr(self.law.material, _RESIDUALS[output])]

    @cached_property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        with np.errstate(all="ignore"):
            outputs = self.report(self._medians, {1.0: 0.0}, 1.0)
            outputs += self.law.further_outputs(self._medians, [1.0])
        return {
            o.name: OutputKind(read_unit(o.unit), o.age is not None, role=o.role) for o in outputs
        }

    @property
    @override
    def outputs_over_age(self) -> list[str]:
        return ["damage"]

    @property
    @override
    def records(self) -> Sequence[ReducedRecord]:
        return self.law.records

    @override
    def damage_split(self, x: Inputs) -> GrowthSplit:
        return GrowthSplit(self, "damage", self.law.schedule, x, float(self.law.origin(x)))

    @property
    @override
    def end_of_plots(self) -> str:
        return "initiation_life" if self._crack else "life"

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        criterion = _criterion(x)
        kind = "noisy_life" if criterion else "smooth_life" if self._crack else "life"
        questions = [
            DamageQuestion(kind, None, criterion),
            *(DamageQuestion("damage", a, criterion) for a in ages),
        ]
        life, *damages = self.ask(x, questions, self.law.critical(x))
        outputs = self.report(x, dict(zip(ages, damages, strict=True)), life)
        further = [] if criterion else self.law.further_outputs(x, ages)
        return [*outputs[:-1], *further, outputs[-1]]

    @override
    def report(self, x: Inputs, damages: Mapping[Age, Real], life: Real) -> list[Output]:
        outputs = [
            Output("damage", age, "", damage, role=OutputRole.DAMAGE)
            for age, damage in damages.items()
        ]
        for name, key in _RESIDUALS.items():
            if self.law.material.given(key):
                whole = self._undamaged(x, name)
                outputs += [
                    Output(name, a, STRESS.unit, residual(whole, d)) for a, d in damages.items()
                ]
        outputs.append(Output("initial_damage", None, BARE.text, self.law.initial(x)))
        outputs.append(Output("critical_damage", None, BARE.text, self.law.critical(x)))
        if self._crack is not None:
            growth = self.propagation(x)
            outputs += [
                Output(name, None, self.law.clock, stage, role=OutputRole.PARTIAL_LIFE)
                for name, stage in (("initiation_life", life), ("propagation_life", growth))
            ]
            life = self.within_loading(life + growth)
        return [*outputs, Output("life", None, self.law.clock, life, role=OutputRole.LIFE)]

    @override
    def inaccuracy(self, age: Age) -> float:
        return self.law.inaccuracy(age) + (self._crack.inaccuracy(None) if self._crack else 0.0)

    @override
    def open_cycles_share(self, age: float) -> float:
        return self.law.open_cycles_share(age)

    def life_inaccuracy(self, life: float) -> float:
        """Return the law's error, unless a crack hides when the damage became critical."""
        return 0.0 if self._crack else self.law.life_inaccuracy(life)

    @cached_property
    def neglected_effect(self) -> NeglectedEffect | None:
        """The effect that the crack's model neglects. It is not sized for a damage with noise."""
        if self._crack is None or self.noise or (effect := self._crack.neglected_effect) is None:
            return None
        assert isinstance(effect.model, WatchedModel)
        model = DamageModel(self.law, self._medians, effect.model)
        return NeglectedEffect(
            effect.note,
            model,
            lambda state: state.in_model(model),
            lambda x, _: effect.applies(x, None),
        )

    @property
    @override
    def table_plots(self) -> list[CurvePlot]:
        return self.law.curve_plots()

    @override
    def curves(self, x: Inputs) -> list[Row]:
        return self.law.curves(x)

    def validity_flags(self, ages: Sequence[Age]) -> list[ValidityFlag]:
        """Return the flags of the crack over its whole life."""
        found = self._crack.validity_flags([]) if self._crack else []
        return [replace(c, outputs=c.outputs & {"life"}) for c in found if c.after is None]

    @override
    def excesses(self, x: Inputs, validity_flags: Sequence[ValidityFlag]) -> list[Real]:
        return self._crack.excesses(x, validity_flags) if self._crack else []

    @override
    def lacks_formula(self, criterion: Criterion) -> str | None:
        return self.law.lacks_formula(criterion)

    @override
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        return self.law.walk(in_damage=in_damage)

    @override
    def pace(self, x: Inputs) -> Real:
        level = self.law.critical({**self._medians, **x})
        return self.ask(x, [DamageQuestion("life")], level)[0] - self.law.origin(x)

    @override
    def legs(
        self, x: Inputs, pace: Array, ages: Sequence[Age], horizon: float
    ) -> Iterator[PathSegment]:
        timeline = Timeline(self.law.schedule, x, pace.size)
        return legs(timeline, self.law.origin(x), pace, ages, horizon, whole=self.law.is_discrete)

    @override
    def negative_increments(self, x: Inputs, ages: Sequence[Age]) -> tuple[float, list[Real]]:
        assert self.law.material.noise is not None
        given, pace = self.law.material.noise.interval, float(self.pace(self._medians))
        pace = pace if 0 < pace < np.inf else self.end or max([a or 0.0 for a in ages] + [1.0])
        interval = given.values[0] if given else 1.0 if self.law.is_discrete else pace / 10
        evolution = self.law.evolution(x, max((np.size(v) for v in x.values()), default=1))
        return interval, [evolution.negative_increment(age, interval) for age in ages]
