"""The schema of a zhurkov case. A loading that is not one set of waves is a sum of damages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.event import Age
from cfcli.core.model import LimitState, Output
from cfcli.core.notes import NoteCode
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, LETHARGY, TIME
from cfcli.inputs.values import ONE
from cfcli.loading.component.choices import AnyComponent, component_of
from cfcli.loading.component.stage import ModelNeeds
from cfcli.materials.life.constants import tabulated
from cfcli.materials.life.fitted import FittedLife, or_included
from cfcli.materials.life.zhurkov import Zhurkov
from cfcli.models.damage_split import DamageSplit
from cfcli.models.damage_summation.assembly import Assembly
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.model import SummationModel
from cfcli.models.damage_summation.schema import Loading, UsedUp
from cfcli.models.definition import ModelDefinition, OutputKind, WatchedModel
from cfcli.models.zhurkov.schema import Waves, ZhurkovLoading
from cfcli.models.zhurkov.wave_checks import WaveLifeBuilder, doubt_early_ages
from cfcli.models.zhurkov.waves import WaveLife, lethargy
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord


@dataclass(eq=False)
class SummedLife(WatchedModel):
    """The model `zhurkov` under blocks or a record, whose damage is summed."""

    trend = 1

    material: Zhurkov | FittedLife
    summation: SummationModel

    def __post_init__(self) -> None:
        self.clock, self.end = self.summation.clock, self.summation.end
        self.past_end = self.summation.past_end

    @property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        return self.summation.limit_states

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        return {
            "damage": OutputKind(BARE, role=OutputRole.DAMAGE),
            "life": OutputKind(TIME.reported, False, role=OutputRole.LIFE),
            "lethargy": OutputKind(LETHARGY.reported, False),
        }

    @override
    def looks_ahead(self, output: str) -> bool:
        return self.role_of(output).is_life

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        own = [each for each in self.summation.outputs(x, ages) if each.name in self.output_kinds]
        return [*own, Output("lethargy", None, LETHARGY.reported.text, lethargy(self.material, x))]

    @override
    def inaccuracy(self, age: Age) -> float:
        return self.summation.inaccuracy(age)

    @property
    @override
    def records(self) -> Sequence[ReducedRecord]:
        return self.summation.records

    @override
    def damage_split(self, x: Inputs) -> DamageSplit:
        return self.summation.damage_split(x)


SUMMED_LIFE = Equation(
    "Life under a changing stress and temperature",
    "∫ dt / t_r(σ(t), T(t)) = 1,  from 0 to the life",
    """
    t_r is the life that Zhurkov's law gives under the stress σ and the temperature T of each moment
    t. A `form` other than exact replaces the mean of the rate over a cycle by Bessel functions, or
    by an approximation or a bound of those.
    """,
)


class ZhurkovLife(ModelDefinition):
    """Life by thermally activated rupture, under steady or cycling stress and temperature."""

    stated_as = (SUMMED_LIFE,)

    model: Literal["zhurkov"]
    material: Annotated[Zhurkov | FittedLife, or_included(Zhurkov, "zhurkov")]
    """The activation energy and the lethargy coefficient, or {include: PATH} of a fit of them."""
    loading: ZhurkovLoading
    """The stress and the temperature."""
    component: AnyComponent | None = None
    """The pipe, sphere or finite element model whose stresses follow from the loading."""

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h"

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        for table in tabulated(self.material):
            cause = "this model has the temperature in its law."
            scope.error(table.path, "does not apply", cause, "give one value.")
            return None
        for part in (p for p in self.loading.parts if self.component and p.stress is not None):
            cause, fix = "a component takes a pressure.", "give blocks or a record of that."
            scope.error((*part.path, "stress"), "does not go with a component", cause, fix)
            return None
        if self.loading.stress is not None and self.loading.duration is None:
            return self._waves(self.loading, scope)
        parts, steady_lives = self.loading.parts, {}
        for part in parts:
            if part.stress is not None:
                if (waves := self._averaged(part, scope)) is None:
                    return None
                steady_lives[part.path] = waves.log_life
        material = Material.model_construct(creep_life=self.material)
        loadings = [_as_summed(part, scope) for part in parts]
        needs = ModelNeeds(material=self.material, counts_cycles=False)
        assembly = Assembly(
            material,
            loadings,
            scope,
            is_signed=True,
            steady_lives=steady_lives,
            component=component_of(self.component, needs),
        )
        summation = assembly.finish()
        return None if summation is None else SummedLife(self.material, summation)

    def _waves(self, part: ZhurkovLoading, scope: Scope) -> WaveLife | None:
        assert part.stress is not None
        if part.temperature is None:
            scope.lacks(part.path, "temperature", "the life depends on it.")
            return None
        return WaveLifeBuilder(
            self.material, Waves(part.stress, part.temperature), part.path
        ).build(scope)

    def _averaged(self, part: ZhurkovLoading, scope: Scope) -> WaveLife | None:
        """Return the life under waves that count by their mean rate."""
        waves = self._waves(part, scope)
        if waves is None or (averager := waves.averager) is None:
            return waves
        waves.averager = replace(averager, followed_cycles=0.0)
        if averager.follows_every_life:
            cause = "beside another loading, or for a duration, waves count by their mean rate."
            scope.doubt(
                NoteCode.OUT_OF_RANGE,
                part.path,
                "gives a life of few cycles",
                cause,
                "give it as a record.",
            )
        elif averager.turns is not None:  # Unrelated waves have had this check.
            periods = (wave.cycle_time(scope.medians) for wave in waves.waves if wave.swings)
            doubt_early_ages(part.path, float(max(periods)), scope)
        return waves


def _as_summed(part: ZhurkovLoading, scope: Scope) -> Loading:
    """Return a past or a future as a loading of a summation that follows the order of its loads."""
    if part.stress is not None:  # Waves count by their mean rate, so any period will do.
        return Loading.standing_for(part.path, period=ONE, duration=part.duration)
    if part.temperature and part.temperature.swings:
        cause, fix = "only a stress can have waves beside it.", "give a steady temperature."
        scope.error(part.temperature.path, "does not apply", cause, fix)
    changes = {
        "temperature": part.temperature and part.temperature.mean,
        "damage": part.damage and UsedUp.model_construct(creep=part.damage),
        "part_period": "follow",
    }
    return Loading.standing_for(part.path, **dict(part) | changes)
