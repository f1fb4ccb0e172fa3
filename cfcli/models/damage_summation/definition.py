"""Check a damage_summation case as a whole, and build its model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import ValidationInfo, model_validator

from cfcli.graph.arrays import Inputs
from cfcli.inputs.errors import Invalid, choose_from, dotted, quoted
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import ONE, Fixed
from cfcli.loading.blocks import random_inputs
from cfcli.loading.record.trials import names_read
from cfcli.materials.life.law import Exposure
from cfcli.models.damage_summation.assembly import Assembly
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.model import Summation
from cfcli.models.damage_summation.schema import Loading, Material
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.models.locations.model import MultiLocationSummation
from cfcli.models.locations.schema import Locations

_MOST_COPIES = 40_000  # locations times the inputs that vary


class DamageSummation(ModelDefinition):
    """Creep and fatigue damage fractions, summed over a loading and judged by an envelope."""

    model: Literal["damage_summation"]
    material: Material
    """The life laws and their envelope."""
    loading: Loading | None = None
    """The holds and cycles that the part sees. Only locations with their own can do without."""
    locations: Locations | None = None
    """Its critical locations, if it has several."""

    @classmethod
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h" if ("loading", "period") in scope.document.values else None

    @model_validator(mode="before")
    @classmethod
    def _require_loading(cls, raw: Any, info: ValidationInfo) -> Any:
        """Before the fields are read, so that an error in one does not hide this."""
        scope = info.context
        if isinstance(scope, Scope) and not {("loading",), ("locations",)} & {*scope.document.keys}:
            scope.lacks((), "loading", "loading: The holds and cycles that the part sees.")
        return raw

    def build(self, scope: Scope) -> WatchedModel | None:
        if not self._check_mean_stress(scope):
            return None
        if self.locations is not None:
            return self._plant(self.locations, scope)
        if self.loading is None:
            return None
        found = self._finished([Assembly(self.material, self.loading.parts, scope)], scope)
        return found[0] if found else None

    def _check_mean_stress(self, scope: Scope) -> bool:
        """False after reporting that the correction does not fit the fatigue law."""
        if (correction := self.material.mean_stress) is not None:
            try:
                correction.require_suitable(self.material.fatigue_life)
            except Invalid as invalid:
                scope.reject(correction.path, invalid)
                return False
        return True

    def _finished(self, assemblies: Sequence[Assembly], scope: Scope) -> list[Summation]:
        """None at all after an error."""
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
                cause = "the loading does no such damage."
                scope.doubt(scatter.path, "is not used", cause, "remove it.")
        summations = [assembly.finish() for assembly in assemblies]
        return [] if None in summations else [each for each in summations if each]

    def _plant(self, locations: Locations, scope: Scope) -> MultiLocationSummation | None:
        if (groups := locations.groups(self.loading, scope)) is None:
            return None
        assemblies = [Assembly(self.material, g.loading.parts, scope, g.scalings) for g in groups]
        if not (summations := self._finished(assemblies, scope)):
            return None
        for group, each in zip(groups, summations, strict=True):
            if each.clock != summations[0].clock:
                cause = f"its age is in {each.clock}, unlike {dotted(groups[0].loading.path)}."
                scope.error(group.loading.path, "has another clock", cause, "give both a period.")
        own = random_inputs(self.material, scope).union(names_read(self._use_laws, scope))
        reads = [sorted(own | random_inputs(group.loading, scope)) for group in groups]
        varying = self._varying(locations, own, scope)
        if len(varying) * sum(len(group.indices) for group in groups) > _MOST_COPIES:
            cause = f"locations times the inputs that vary may come to {_MOST_COPIES}."
            scope.error(locations.path, "has too many variables", cause, "list fewer as varying.")
            return None
        return MultiLocationSummation(
            list(zip(groups, summations, reads, strict=True)), varying, locations.scatter
        )

    def _use_laws(self, x: Inputs) -> None:
        exposure = Exposure(ONE, Fixed(800.0), self.material.elastic_modulus)
        for mechanism in (Mechanism(self.material, kind) for kind in (True, False)):
            if mechanism.is_known:
                mechanism.log_life(exposure, x)

    @staticmethod
    def _varying(locations: Locations, own: frozenset[str], scope: Scope) -> list[str]:
        """What is not known of a fitted law's constants is the same everywhere."""
        names = [name for name in sorted(own) if not scope.random[name].is_epistemic]
        for index, name in enumerate(locations.varying or ()):
            if name not in scope.random:
                cause = "it is neither a random variable nor the path of a distribution."
                fault = f"names the unknown variable {quoted(name)}"
                invalid = Invalid(fault, cause, choose_from(name, scope.random))
                scope.reject((*locations.path, "varying", index), invalid)
        names = [name for name in locations.varying or names if name in scope.random]
        if locations.scatter < 1 and not names:
            scope.remarks.append("no random input of the material differs between the locations")
        return names if locations.scatter < 1 else []
