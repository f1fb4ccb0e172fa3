"""What a block or a point of a record applies to its law, and the life that follows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.temperatures import PLAUSIBLE_METAL_TEMPERATURE
from cfcli.inputs.values import ZERO, Computed, Fixed, Value, fixed_value
from cfcli.loading.blocks import about_its_stress
from cfcli.loading.scaling import KEYS, scaled
from cfcli.materials.life.law import ROUNDING, Exposure, LifeLaw
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.mean_stress import StrengthBasedCorrection
from cfcli.models.damage_summation.schema import Cycles, Hold
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.measures import Loads


@dataclass(frozen=True, eq=False)
class Mechanism:
    """Creep or fatigue, of one material."""

    material: Material
    is_creep: bool

    @property
    def key(self) -> str:
        """The key of its life law in the material."""
        return "creep_life" if self.is_creep else "fatigue_life"

    @property
    def is_known(self) -> bool:
        """Whether the material has that law."""
        return bool(self.material.given(self.key))

    @property
    def law(self) -> LifeLaw:
        """Its life law."""
        law: LifeLaw = getattr(self.material, self.key)
        return law

    @property
    def column(self) -> str:
        """The column of a record that drives it."""
        return "strain" if self.law.driver == "strain_range" else "stress"

    @property
    def needs_temperature(self) -> bool:
        """Whether its law cannot do without a temperature."""
        return self.law.needs_temperature or bool(self.law.tabulated(self.material.elastic_modulus))

    @property
    def takes_temperature(self) -> bool:
        """Whether its law uses a temperature if there is one."""
        return self.law.takes_temperature or self.needs_temperature

    @property
    def is_corrected(self) -> bool:
        """Whether its cycles are corrected for their mean stress."""
        return not self.is_creep and self.material.mean_stress is not None

    @property
    def _limited(self) -> StrengthBasedCorrection | None:
        """The mean-stress correction, if it is one that reads a strength."""
        correction = None if self.is_creep else self.material.mean_stress
        return correction if isinstance(correction, StrengthBasedCorrection) else None

    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        """Yield the ranges that an exposure must stay in."""
        checks = self.law.range_checks(exposure)
        yield from checks if self.law.driver == "strain_range" else map(about_its_stress, checks)
        if exposure.temperature is not None:
            yield _offset_check(exposure.temperature)
        if (range_check := self.strength_check(exposure)) is not None:
            # Under a stress-life law such a part counts as failed, which is right in the tail.
            yield replace(range_check, only_typical=self.column == "stress")

    def strength_check(self, exposure: Exposure) -> RangeCheck | None:
        """Return the check that the mean stress stays below its correction's strength, if any."""
        mean, limited = exposure.mean_stress, self._limited
        if mean is None or limited is None:
            return None

        def excess(x: Inputs) -> Real:
            return mean.at(x) / limited.strength(self.law, exposure.conditions(x)) - 1 + ROUNDING

        return RangeCheck(
            path=mean.path or exposure.load.path,
            excess=excess,
            fault=f"gives a mean stress at or above the strength in {dotted(limited.path)}",
            treatment="the part would break at once, and a fatigue life does not apply",
            fix="check the mean stress and the strength, or truncate a random one.",
            refuse_above=1.0,
        )

    def log_life(self, exposure: Exposure, x: Inputs) -> Real:
        """Return ln of the life under an exposure, with the material's scatter."""
        scatter = self.material.creep_scatter if self.is_creep else self.material.fatigue_scatter
        median = self.law.log_life(exposure, x)
        return median + scatter.at(exposure.scale * exposure.load.at(x), x) if scatter else median

    def lacks(self, needs: Mapping[tuple[KeyPath, str], bool], scope: Scope) -> bool:
        """Report each key that is missing from its section."""
        modulus = self.law.needs_modulus and self.material.elastic_modulus is None
        needs = {**needs, (self.material.path, "elastic_modulus"): modulus}
        for path, key in (place for place, is_missing in needs.items() if is_missing):
            scope.lacks(path, key, f"{dotted(self.law.path)} depends on it.")
        return any(needs.values())

    def of_block(
        self, block: Hold | Cycles, temperature: Value | None, scope: Scope
    ) -> Exposure | None:
        """Return a block's exposure; or None if it has no load, or after an error."""
        if not self.is_known:
            cause = f"the loading has a block of type {block.type}."
            scope.lacks(self.material.path, self.key, cause, "{type: ...}")
            return None
        driver, swing = self.law.driver, _swing(block)
        load, scale = swing if driver == "stress_amplitude" else (getattr(block, driver), 1.0)
        is_idle = isinstance(load, Fixed) and load.value == 0
        needs = {
            (block.path, driver): load is None,
            (block.path, "temperature"): self.needs_temperature
            and not is_idle
            and temperature is None,
        }
        if self.is_corrected and self._limited is None:
            needs[block.path, "stress_amplitude"] = swing[0] is None
        if self.lacks(needs, scope) or is_idle or load is None:
            return None
        temperature, modulus = (
            temperature and scaled(temperature, "temperature"),
            self.material.elastic_modulus,
        )
        exposure = Exposure(scaled(load, self.column), temperature, modulus, scale)
        if isinstance(block, Hold) or not self.is_corrected:
            self._check_mean(block, scope)
            return exposure
        mean = scaled(block.mean_stress or ZERO, "stress")
        if self.column == "stress" or self._limited is not None:
            return self._corrected(exposure, mean)
        assert swing[0] is not None
        size = scaled(swing[0], "stress")
        highest = Computed(lambda x: mean.at(x) + swing[1] * size.at(x), ())
        return replace(exposure, max_stress=highest)

    def _check_mean(self, block: Hold | Cycles, scope: Scope) -> None:
        if not isinstance(block, Cycles) or (mean := block.mean_stress) is None:
            return
        fault, cause = "is used by no law", "the material has no correction for it."
        fix = "add material.mean_stress."
        if (value := fixed_value(mean, scope)) is None or value > 0:
            scope.doubt(NoteCode.INPUT_HAS_NO_EFFECT, mean.path, fault, cause, fix)
        elif value < 0:
            text = f"{dotted(mean.path)} {fault}, which is on the safe side for a compressive mean"
            scope.remark(NoteCode.INPUT_NOT_USED, text, mean.path, fix)

    @property
    def roles(self) -> Iterator[str]:
        """The values that it needs of each cycle in a record."""
        yield "range"
        if self.is_corrected and self.column == "stress":
            yield "high"
        elif self.is_corrected:
            yield "stress" if self._limited is None else "mean_stress"
        if self.takes_temperature:
            yield "temperature"

    def of_point(self, loads: Loads, temperature: Value | None) -> Exposure:
        """Return the exposure at one point of a record."""
        temperature = loads.get("temperature") or (
            temperature and scaled(temperature, "temperature")
        )
        if self.is_creep:
            return Exposure(loads["stress"], temperature, self.material.elastic_modulus)
        scale = 0.5 if self.column == "stress" else 1.0
        exposure = Exposure(loads["range"], temperature, self.material.elastic_modulus, scale)
        if "mean_stress" in loads:
            return self._corrected(exposure, loads["mean_stress"])
        if (highest := loads.get("high")) is None:
            return replace(exposure, max_stress=loads.get("stress"))
        mean = Computed(lambda x: highest.at(x) - scale * exposure.load.at(x), highest.path)
        return self._corrected(exposure, mean)

    def _corrected(self, exposure: Exposure, mean: Value) -> Exposure:
        correction, law = self.material.mean_stress, self.law

        def share(x: Inputs) -> Real:
            assert self._limited is not None
            return self._limited.share_left(mean.at(x), law, exposure.conditions(x))

        def equivalent(x: Inputs) -> Real:
            assert correction is not None
            amplitude = exposure.scale * exposure.load.at(x)
            return correction.amplitude(amplitude, mean.at(x), law, exposure.conditions(x))

        if self.column == "strain":
            return replace(exposure, mean_stress=mean, elastic_share=Computed(share, mean.path))
        load = Computed(equivalent, exposure.load.path)
        return replace(exposure, mean_stress=mean, load=load, scale=1.0)


def _offset_check(temperature: Value) -> RangeCheck:
    """A temperature is checked where it is read, but a location's offset is added later."""

    def beyond(x: Inputs) -> Real:
        kelvin, plausible = temperature.at(x), PLAUSIBLE_METAL_TEMPERATURE
        return np.maximum(kelvin - plausible.highest, plausible.lowest - kelvin)

    def excess(x: Inputs) -> Real:
        without_offset = {key: each for key, each in x.items() if key != KEYS["temperature"]}
        return np.minimum(beyond(x), -beyond(without_offset))

    return RangeCheck(
        path=temperature.path,
        excess=excess,
        fault="is implausible for a metal part once temperature_offset is added",
        treatment="it is used as given",
        fix="give the offset as a difference from the loading's temperature.",
        refuse_above=1.0,
        only_typical=True,
    )


def stress_levels(block: Hold | Cycles, x: Inputs) -> list[float]:
    """Return the stress of a hold, or both ends of a cycle that states its mean; else nothing."""
    if isinstance(block, Hold):
        return [float(block.stress.at(x))]
    size, scale = _swing(block)
    if size is None or block.mean_stress is None:
        return []
    return [float(block.mean_stress.at(x) + sign * scale * size.at(x)) for sign in (1, -1)]


def _swing(block: Hold | Cycles) -> tuple[Value | None, float]:
    """The stress of a cycle as it is given, and what turns that into its amplitude."""
    if isinstance(block, Hold):
        return None, 1.0
    return (block.stress_range, 0.5) if block.stress_range else (block.stress_amplitude, 1.0)
