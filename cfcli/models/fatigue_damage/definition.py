"""Check a fatigue_damage case as a whole, and build its model."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Computed
from cfcli.laws.damage import FATIGUE_DAMAGE
from cfcli.loading.component.choices import AnyComponent, component_of
from cfcli.loading.component.stage import ModelNeeds
from cfcli.loading.history import LoadHistory
from cfcli.materials.library import from_library
from cfcli.models.crack_growth.definition import CrackedPart
from cfcli.models.crack_growth.schema import CrackCycles, CrackLoading
from cfcli.models.damage.checks import check_law, check_temperatures
from cfcli.models.damage.model import DamageModel
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.models.fatigue_damage.law import FatigueLaw
from cfcli.models.fatigue_damage.recorded import FatigueLoadReader
from cfcli.models.fatigue_damage.schema import FatigueCycles, FatigueLoading, FatigueMaterial


class Propagation(CrackedPart):
    """The crack that grows once the damage has become critical."""

    loading: CrackLoading | None = None  # type: ignore[assignment]
    """The loading after the crack has formed. By default, the crack is cycled between the highest
    and the lowest stress of the case's own stress-strain loop."""


class FatigueDamage(ModelDefinition):
    """Damage under cycles until a crack forms, and perhaps the growth of that crack."""

    stated_as = (FATIGUE_DAMAGE,)

    model: Literal["fatigue_damage"]
    material: Annotated[FatigueMaterial, from_library("fatigue_damage", FatigueMaterial)]
    """The cyclic stress-strain curve, and the damage at the start and at the end."""
    loading: FatigueLoading
    """The cycles that the part sees."""
    component: AnyComponent | None = None
    """The pipe, sphere or finite element model whose stresses follow from the loading."""
    propagation: Propagation | None = None
    """The crack that forms, as in crack_growth. The life is then initiation plus propagation."""

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h" if ("loading", "period") in scope.document.values else None

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        needs = ModelNeeds(material=self.material, counts_cycles=True, counts_strains=True)
        errors = scope.document.error_count
        reader = FatigueLoadReader(self.material, scope, component_of(self.component, needs))
        if (history := LoadHistory.of(self.loading, reader)) is None:
            return None
        law = FatigueLaw(self.material, history)
        used = [(history.blocks[i], history.blocks[i].temperature) for i in history.written]
        check_temperatures(law, used, scope)
        if scope.document.error_count > errors:
            return None
        check_law(law, scope)
        scope.range_checks += [
            range_check for block, _ in used for range_check in reader.range_checks(block)
        ]
        if self.propagation is None:
            return DamageModel(law, scope.medians)
        crack = self._crack(self.propagation, law, scope)
        return crack and DamageModel(law, scope.medians, crack)

    def _crack(self, part: Propagation, law: FatigueLaw, scope: Scope) -> WatchedModel | None:
        loading, own = part.loading, self.loading
        if loading is None:
            is_simple = law.history.is_plain and own.duration is None
            if not is_simple or (not own.period and (law.blocks[1:] or law.blocks[0].duration)):
                cause = "which blocks are left for the crack depends on when it forms."
                scope.lacks(part.path, "loading", cause, "{blocks: [...]}")
                return None
            blocks = [_for_crack(block, law, endless=own.period is None) for block in law.blocks]
            loading = CrackLoading.model_construct(blocks=blocks, period=own.period)
        material = part.material
        if material.elastic_modulus is None:
            material = material.model_copy(
                update={"elastic_modulus": self.material.elastic_modulus}
            )
        crack = part.model_copy(update={"loading": loading, "material": material}).build(scope)
        if crack is not None and "life" not in crack.output_kinds:
            cause, fix = "no law of growth applies to its loading.", "add material.fatigue_growth."
            scope.error(part.path, "has a crack that does not grow", cause, fix)
        elif crack is not None and crack.clock != law.clock:
            cause = f"its age is in {crack.clock}, and that of the case is in {law.clock}."
            scope.error(
                (*part.path, "loading"),
                "has another clock",
                cause,
                "give both a period, or neither.",
            )
        return crack


def _for_crack(block: FatigueCycles, law: FatigueLaw, *, endless: bool) -> CrackCycles:
    def ratio(x: Inputs) -> Real:
        high, low = law.tips(block, x)
        return -1.0 if block.is_by_strain else np.clip(low / np.maximum(high, 1e-9), -1e6, 1 - 1e-9)

    return CrackCycles.standing_for(
        block.path,
        type="cycles",
        membrane=Computed(lambda x: np.maximum(law.tips(block, x)[0], 0.0), block.path),
        ratio=Computed(ratio, block.path),
        count=None if endless else block.count,
        duration=block.duration,
        temperature=block.temperature,
    )
