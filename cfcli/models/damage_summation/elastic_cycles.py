"""Cycles of a component's elastic stress, under a fatigue law that takes a strain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Computed, Fixed, Value
from cfcli.laws.plasticity import neuber_stress
from cfcli.loading.component.stage import PressureStresses
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.series import Series
from cfcli.loading.scaling import scaled
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.life.law import Exposure
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.schema import Cycles
from cfcli.quick_dataclass import dataclass

# Twice the yield strain of a soft, hot steel. A larger range is seldom wholly elastic.
_ELASTIC_RANGE = 0.002


ELASTIC_STRAIN = Equation(
    "The strain range, taken as elastic",
    "Δε = Δσ_e / E",
    "Δσ_e is the range of the component's elastic stress, and E the `elastic_modulus`.",
)


@dataclass(frozen=True, eq=False)
class ElasticCycles(Mechanism):
    """Fatigue by a strain-life law, where the cycles that are counted are of an elastic stress.

    The strain follows by Neuber's rule, or is taken as elastic if the material has no cyclic curve.
    """

    @property
    @override
    def column(self) -> str:
        return "stress"

    @property
    @override
    def needs_temperature(self) -> bool:
        own = tabulated([self.material.elastic_modulus, self.material.cyclic_hardening])
        return super().needs_temperature or bool(own)

    def local_ranges(self, size: Value, temperature: Value | None, x: Inputs) -> tuple[Real, Real]:
        """Return the ranges of the local stress and strain, for a range of the elastic stress."""
        conditions = Conditions(x, None if temperature is None else temperature.at(x))
        elastic, modulus = size.at(x), conditions[self.material.elastic_modulus]
        if (curve := self.material.cyclic_hardening) is None:
            return elastic, elastic / modulus
        own = {"modulus": modulus, "k": conditions[curve.H], "m": conditions[curve.M]}
        local = 2 * neuber_stress(elastic / 2, **own)
        return local, elastic * elastic / (modulus * local)

    @override
    def of_point(self, loads: Loads, temperature: Value | None) -> Exposure:
        size, high = loads["range"], loads.get("high")
        heat = loads.get("temperature") or (temperature and scaled(temperature, "temperature"))
        own: dict[str, Value] = {"temperature": heat} if heat else {}
        own["range"] = Computed(lambda x: self.local_ranges(size, heat, x)[1], size.path)
        if high is not None:  # The mean stress is not allowed to relax, which is cautious.
            mean = Computed(lambda x: high.at(x) - size.at(x) / 2, size.path)
            tip = Computed(
                lambda x: mean.at(x) + self.local_ranges(size, heat, x)[0] / 2, size.path
            )
            own |= {"stress": tip} if self._limited is None else {"mean_stress": mean}
        return Mechanism(self.material, False).of_point(own, None)

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        for check in Mechanism(self.material, False).range_checks(exposure):
            subject = "leads to a strain range that " * (check.path == exposure.load.path)
            yield replace(check, fault=subject + check.fault)
        if self.material.cyclic_hardening is None:
            yield elastic_check(exposure.load)


def elastic_check(strain_range: Value) -> RangeCheck:
    """Return the check that a strain range, which is taken as elastic, is small enough for that."""
    return RangeCheck(
        path=strain_range.path,
        excess=lambda x: strain_range.at(x) - _ELASTIC_RANGE,
        fault=f"leads to a strain range above {_ELASTIC_RANGE:.1%}, where a hot steel may yield",
        treatment="the strain is taken as elastic, which understates it if so",
        fix="give material.cyclic_hardening, so that Neuber's rule finds the strain.",
        refuse_above=1.0,
        only_typical=True,
    )


def record_mechanism(material: Material, is_creep: bool, series: Series | None) -> Mechanism:
    """Return creep or fatigue as it acts along a record, which a component may have made."""
    plain = Mechanism(material, is_creep)
    is_made = series is not None and series.origin is not None and "strain" not in series.columns
    if is_made and not is_creep and plain.is_known and plain.column == "strain":
        return ElasticCycles(material, False)
    return plain


def cycles_under(
    block: Cycles, stresses: PressureStresses, material: Material, scope: Scope
) -> Cycles:
    """Return a block of cycles of pressure with the stresses, or the strain, that its laws take."""
    highest, lowest, path = stresses.local, block.lowest(stresses.local), stresses.local.path
    size = Computed(lambda x: highest.at(x) - lowest.at(x), path)
    own: dict[str, Value] = {}
    if material.mean_stress is not None:
        own["mean_stress"] = Computed(lambda x: (highest.at(x) + lowest.at(x)) / 2, path)
    fatigue = ElasticCycles(material, False)
    takes_strain = fatigue.is_known and fatigue.law.driver == "strain_range"
    if block.dwell is not None:
        own["primary_stress"] = stresses.creep
    if block.elastic_stress_range is not None:
        return block.model_copy(update={"primary_stress": stresses.creep})
    if block.dwell is not None or (takes_strain and material.cyclic_hardening is not None):
        return block.model_copy(update=own | {"elastic_stress_range": size})
    if takes_strain and has_modulus(material, scope):
        heat = block.temperature and scaled(block.temperature, "temperature")
        if heat is None and fatigue.needs_temperature:
            scope.lacks(block.path, "temperature", "the strain of its cycles depends on it.")
            heat = Fixed(np.nan)
        own["strain_range"] = Computed(lambda x: fatigue.local_ranges(size, heat, x)[1], path)
        scope.range_checks.append(elastic_check(own["strain_range"]))
    return block.model_copy(update=own | {"stress_range": size})


def has_modulus(material: Material, scope: Scope) -> bool:
    """Return False after reporting that the material lacks the modulus for a component's strain."""
    if material.elastic_modulus is None:
        cause = "the fatigue law takes a strain, and the component gives a stress."
        scope.lacks(material.path, "elastic_modulus", cause, "180 GPa")
    return material.elastic_modulus is not None
