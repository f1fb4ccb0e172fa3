"""Check a damage_summation case as a whole, and build its model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs
from cfcli.inputs.errors import Invalid, KeyPath
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import ONE, Fixed
from cfcli.laws.plasticity import NEUBER
from cfcli.loading.blocks import random_inputs
from cfcli.loading.component.choices import AnyComponent, component_of
from cfcli.loading.component.stage import Component, ModelNeeds
from cfcli.loading.scaling import SCALE_KEYS, UNSCALED
from cfcli.materials.life.law import Exposure
from cfcli.materials.steels import from_steel_library
from cfcli.models.damage_summation.assembly import Assembly
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.material_use import material_as_used
from cfcli.models.damage_summation.model import SummationModel
from cfcli.models.damage_summation.procedure import TIME_FRACTION, SummationProcedure
from cfcli.models.damage_summation.schema import Loading
from cfcli.models.definition import ModelDefinition, NodeScreening, ScaledLoading, WatchedModel

DAMAGE_FRACTIONS = Equation(
    "Creep and fatigue damage fractions",
    "D_c = ∫ dt / t_r(σ, T),  D_f = Σ n_i / N_i",
    """
    t_r is the creep life at the stress σ and the temperature T of each moment. n_i is the number of
    cycles of one size, and N_i the fatigue life under them. The output `damage` is the distance of
    (D_c, D_f) from the origin, over that of the envelope in the same direction. With one kind of
    damage, it is that damage. The part fails when it reaches 1.
    """,
    """
    Robinson's and Miner's rules. The normalised damage is that of Bína and Bielak, equations 14 and
    15
    """,
)


class DamageSummation(ModelDefinition):
    """Creep and fatigue damage fractions, summed over a loading and judged by an envelope."""

    stated_as = (DAMAGE_FRACTIONS,)

    model: Literal["damage_summation"]
    material: Annotated[Material, from_steel_library("damage_summation", Material)]
    """The life laws and their envelope."""
    loading: Loading | None = None
    """The holds and cycles that the part sees. It is required, unless every location has its own
    loading."""
    component: AnyComponent | None = None
    """The pipe, sphere or finite element model whose stresses follow from the loading."""
    procedure: SummationProcedure = TIME_FRACTION
    """How creep damage is counted, such as {creep_damage: ductility_exhaustion}."""

    scale_keys = tuple(SCALE_KEYS)
    takes_columns = True
    screens_nodes = True

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h" if ("loading", "period") in scope.document.values else None

    @classmethod
    @override
    def check_raw(cls, raw: Any, scope: Scope) -> None:
        """Report a missing loading before the fields are read, so that no other error hides it."""
        if not {("loading",), ("locations",)} & {*scope.document.keys}:
            scope.lacks((), "loading", "loading: The holds and cycles that the part sees.")

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        if self.loading is None:
            return None
        models = self.build_each([ScaledLoading(None, UNSCALED)], scope)
        return models[0] if models else None

    def build_each(
        self, loadings: Sequence[ScaledLoading], scope: Scope, *, for_screening: bool = False
    ) -> Sequence[SummationModel] | None:
        """Make a summation for each loading. One random field of scatter spans all their loads."""
        sections = [each.section or self.loading for each in loadings]
        own = [section for section in sections if isinstance(section, Loading)]
        material = material_as_used(self.material, own, self.procedure, self.component, scope)
        if self.component is not None:
            from cfcli.loading.component.omega_checks import check_omega

            check_omega(self.component, material.creep_life, scope)
        fatigue = Mechanism(material, False)
        needs = ModelNeeds(
            material=material,
            counts_cycles=fatigue.is_known,
            counts_strains=fatigue.is_known and fatigue.column == "strain",
            screens_nodes=for_screening,
            follows_wall_loss=True,
        )
        if needs.counts_strains and self.component and self.component.type != "strain_tensor":
            from cfcli.models.damage_summation.elastic_cycles import ELASTIC_STRAIN

            strain = NEUBER if material.cyclic_hardening else ELASTIC_STRAIN
            scope.basis.state(self.component.path, strain)
        used = self.model_copy(update={"material": material})
        return used._summations(loadings, component_of(self.component, needs), scope)

    @override
    def screen(self, scope: Scope) -> NodeScreening | None:
        from cfcli.models.damage_summation.screening import screen_nodes

        if self.loading is None:
            return None
        pilots = self.build_each([ScaledLoading(None, UNSCALED)], scope, for_screening=True)
        return screen_nodes(pilots[0], scope) if pilots and not scope.document.error_count else None

    def _summations(
        self, loadings: Sequence[ScaledLoading], component: Component | None, scope: Scope
    ) -> Sequence[SummationModel] | None:
        if not self._check_mean_stress(scope):
            return None
        assemblies = []
        for each in loadings:
            loading = each.section or self.loading
            assert isinstance(loading, Loading)
            assembly = Assembly(
                self.material,
                loading.parts,
                scope,
                each.scalings,
                procedure=self.procedure,
                component=component,
            )
            assemblies.append(assembly)
        return self._finished(assemblies, scope) or None

    @override
    def material_inputs(self, scope: Scope) -> frozenset[str]:
        own = random_inputs([self.material, self.component], scope)
        from cfcli.loading.record.trials import names_read

        return own.union(names_read(self._use_laws, scope))

    @override
    def unlike_scatters(self, other: Self) -> list[KeyPath]:
        pairs = [
            (self.material.creep_scatter, other.material.creep_scatter),
            (self.material.fatigue_scatter, other.material.fatigue_scatter),
        ]
        return [own.path for own, its in pairs if own and its and not own.is_reduced_like(its)]

    def _check_mean_stress(self, scope: Scope) -> bool:
        """Return False after reporting that the correction does not fit the fatigue law."""
        if (correction := self.material.mean_stress) is not None:
            try:
                correction.require_suitable(self.material.fatigue_life)
            except Invalid as invalid:
                scope.reject(correction.path, invalid)
                return False
        return True

    def _finished(self, assemblies: Sequence[Assembly], scope: Scope) -> list[SummationModel]:
        """Reduce the scatters and then the records. After an error, the list is empty."""
        scatters = {True: self.material.creep_scatter, False: self.material.fatigue_scatter}
        for is_creep, scatter in scatters.items():
            if scatter is None:
                continue
            with np.errstate(all="ignore"):
                loads = [each for assembly in assemblies for each in assembly.loads(is_creep)]
            if loads:
                driver = Mechanism(self.material, is_creep).law.driver
                scatter.span(np.concatenate(loads), driver, scope)
            elif not scope.document.error_count:
                cause = "no damage of the loading comes from that life law."
                scope.doubt(
                    NoteCode.INPUT_HAS_NO_EFFECT, scatter.path, "is not used", cause, "remove it."
                )
        summations = [assembly.finish() for assembly in assemblies]
        return [] if None in summations else [each for each in summations if each]

    def _use_laws(self, x: Inputs) -> None:
        """Evaluate each life law at an arbitrary load, only to see which inputs it reads."""
        exposure = Exposure(ONE, Fixed(800.0), self.material.elastic_modulus)
        for mechanism in (Mechanism(self.material, kind) for kind in (True, False)):
            if mechanism.is_known:
                mechanism.log_life(exposure, x)
