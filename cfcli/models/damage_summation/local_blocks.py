"""Read a block that has an elastic stress range or a dwell, and check it against its material."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Computed
from cfcli.loading.scaling import KEYS, Scalings
from cfcli.materials.life.constants import ByTemperature, tabulated
from cfcli.materials.life.law import Exposure, table_checks
from cfcli.models.damage_summation.exhaustion import NORTON_EXAMPLE, is_steady
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.mean_stress import SmithWatsonTopper
from cfcli.models.damage_summation.schema import Cycles, Loading
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.models.damage_summation.dwell_damage import DwellDamage
    from cfcli.models.damage_summation.local_cycle import LocalCycle

# A loop with less plastic strain than this share of its elastic strain may not restore its stress.
_NEARLY_ELASTIC = 0.05
# Two quadratures that agree to this share differ only by rounding.
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class LocalBlock:
    """A block of cycles whose local stress and strain are worked out from what it gives."""

    cycle: LocalCycle
    fatigue: Exposure
    dwell: DwellDamage | None

    def error(self, x: Inputs) -> float:
        """Return the relative error of its creep damage at fixed inputs, unless it is rounding."""
        with np.errstate(all="ignore"):
            error = float(self.dwell.error(x)) if self.dwell else 0.0
        return error if error > _ROUNDING else 0.0

    def range_checks(self) -> Iterator[RangeCheck]:
        """Yield the checks that its laws, and the procedure itself, hold for it."""
        yield from self._fatigue_checks()
        yield from self._dwell_checks()

    def _fatigue_checks(self) -> Iterator[RangeCheck]:
        """Yield the checks of the fatigue law, and of the constants behind the loop."""
        for check in Mechanism(self.cycle.material, False).range_checks(self.fatigue):
            is_of_strain = check.path == self.fatigue.load.path
            subject = "leads to a strain range that " * is_of_strain
            yield replace(check, fault=subject + check.fault)
        for table in _tables(self.cycle.block, self.cycle.material):
            yield from table_checks(self.fatigue, table)

    def _dwell_checks(self) -> Iterator[RangeCheck]:
        """Yield the checks of the creep laws, and that each cycle can restore the stress."""
        cycle = self.cycle
        if self.dwell is None:
            return
        yield from self.dwell.range_checks()
        if (mean := cycle.block.mean_stress) and cycle.block.dwell_start_stress is None:
            yield RangeCheck(
                path=mean.path,
                excess=lambda x: -cycle.tip_stress(x),
                fault="leaves the whole loop in compression",
                treatment="its dwell creeps only under the primary stress",
                fix="judge whether creep in compression matters, and give dwell_start_stress.",
                refuse_above=1.0,
                only_typical=True,
            )
        if cycle.has_stress_range and cycle.block.dwells:
            yield RangeCheck(
                path=self.fatigue.load.path,
                excess=lambda x: (
                    (1 + _NEARLY_ELASTIC) * cycle.elastic_strain_range(x) - cycle.strain_range(x)
                ),
                fault=f"gives a strain range within {_NEARLY_ELASTIC:.0%} of elastic",
                treatment="each dwell still starts from the same stress, which overstates the "
                "creep of a cycle that relaxes only once, and understates it under a tensile mean",
                fix="judge the stress that the part settles to, and give it as a hold.",
                refuse_above=1.0,
                only_typical=True,
            )


def output_label(block: Cycles, blocks: Sequence[object]) -> str:
    """Return the block's name, if it alone has that, or else its place, such as past_block_2."""
    if block.name and sum(getattr(each, "name", None) == block.name for each in blocks) == 1:
        return block.name
    *parents, _, index = block.path
    part = f"{parents[-1]}_" if parents and parents[-1] in ("past", "future") else ""
    return f"{part}block_{int(index) + 1}"


def takes_temperature(block: Cycles, material: Material) -> bool:
    """Return whether the block has a use for a temperature, besides its fatigue law's."""
    creep = Mechanism(material, True)
    creeps = block.dwell is not None and (not creep.is_known or creep.takes_temperature)
    return creeps or (block.is_local and _reads_temperature(block, material))


def check_strain_factors(parts: Sequence[Loading], scalings: Scalings, scope: Scope) -> None:
    """Doubt a location's own strain_factor where an elastic stress range would ignore it."""
    if not scalings.values or any(part.history for part in parts):
        return
    cycles = [b for part in parts for b in part.blocks or () if isinstance(b, Cycles)]
    sizes = [each.elastic_stress_range for each in cycles]
    differs = scalings.values[KEYS["strain"]] != scalings.values[KEYS["stress"]]
    if sizes and sizes[0] and all(sizes) and differs.any():
        fault = f"is not scaled by strain_factor{scalings.where(int(differs.argmax()))}"
        cause, fix = "its strain follows from Neuber's rule.", "use stress_factor."
        scope.doubt(NoteCode.INPUT_HAS_NO_EFFECT, sizes[0].path, fault, cause, fix)


def _reads_temperature(block: Cycles, material: Material) -> bool:
    """Return whether the loop or its relaxation depends on the temperature."""
    rate = material.creep_strain if block.dwell else None
    return bool(_tables(block, material)) or (rate is not None and rate.takes_temperature)


def _tables(block: Cycles, material: Material) -> list[ByTemperature]:
    curve = None if block.states_stress else material.cyclic_hardening
    rate = material.creep_strain if block.dwell else None
    return tabulated([material.elastic_modulus, curve, rate])


def read_local_block(cycle: LocalCycle, scalings: Scalings, scope: Scope) -> LocalBlock | None:
    """Return the block ready to be summed; or None if it has no load, or after an error."""
    block, material = cycle.block, cycle.material
    is_complete = [_has_laws(block, material, scope), _has_constants(block, material, scope)]
    if not all(is_complete) or block.is_unloaded or not (fatigue := _fatigue(cycle, scope)):
        return None
    if block.dwell is None:
        return LocalBlock(cycle, fatigue, None)
    _state_assumptions(block, material, scope)
    from cfcli.models.damage_summation.dwell_damage import DwellDamage

    return LocalBlock(cycle, fatigue, DwellDamage.of(cycle, scalings, scope))


def _has_laws(block: Cycles, material: Material, scope: Scope) -> bool:
    """Return False after reporting a life law that is missing, or is of the wrong kind."""
    creep, fatigue = Mechanism(material, True), Mechanism(material, False)
    is_sound = True
    if not fatigue.is_known:
        scope.lacks(material.path, fatigue.key, "the loading has a block of type cycles.")
        is_sound = False
    elif fatigue.column != "strain":
        cause = f"its fatigue damage needs a law of strain, and {fatigue.key} takes a stress."
        fix = "give a strain-life law; or give the cycle a stress_range, and any dwell as a hold."
        key = block.given("elastic_stress_range", "dwell")[0]
        scope.error((*block.path, key), "does not apply", cause, fix)
        is_sound = False
    elif not block.given("elastic_stress_range", "strain_range"):
        cause = "a cycle with a dwell needs that, or strain_range."
        scope.lacks(block.path, "elastic_stress_range", cause, "500 MPa")
        is_sound = False
    if block.dwell is not None and not creep.is_known:
        cause = "a dwell's time fraction needs it; ductility exhaustion does not."
        scope.lacks(material.path, creep.key, cause, "{type: ...}")
        is_sound = False
    return is_sound


def _has_constants(block: Cycles, material: Material, scope: Scope) -> bool:
    """Return False after reporting each constant that the loop or its relaxation lacks."""
    place, creep = dotted(block.path), Mechanism(material, True)
    needs_stress = block.dwell_start_stress is None or isinstance(
        material.mean_stress, SmithWatsonTopper
    )
    needs = {"elastic_modulus": (f"the local stress of {place} depends on it.", "150 GPa")}
    if block.elastic_stress_range is not None or (needs_stress and not block.states_stress):
        cause = f"the local stress of {place} follows from the cyclic curve."
        needs["cyclic_hardening"] = cause, "{H: 800 MPa, M: 5}"
    if block.dwell is not None:
        cause = f"the stress of {place} relaxes in its dwell at the creep rate."
        needs["creep_strain"] = cause, NORTON_EXAMPLE
    missing = [key for key in needs if not material.given(key)]
    for key in missing:
        scope.lacks(material.path, key, *needs[key])
    creeps = block.dwell is not None and creep.is_known and creep.needs_temperature
    if block.temperature is None and (creeps or _reads_temperature(block, material)):
        scope.lacks(block.path, "temperature", "the laws of its loop or its dwell depend on it.")
        return False
    rate = material.creep_strain if block.dwell else None
    return not missing and (rate is None or is_steady(rate, "a dwell", scope))


def _fatigue(cycle: LocalCycle, scope: Scope) -> Exposure | None:
    """Return what the loop applies to the fatigue law, with any correction for its mean stress."""
    block, mechanism = cycle.block, Mechanism(cycle.material, False)
    size = block.elastic_stress_range or block.strain_range
    assert size is not None
    strain = Computed(cycle.fatigue_strain_range, size.path)
    plain = {"strain_range": strain, "stress_range": Computed(cycle.stress_range, size.path)}
    has_own_use = block.dwell is not None and block.dwell_start_stress is None
    stand_in = block.model_copy(
        update=plain | ({"mean_stress": None} if has_own_use and not mechanism.is_corrected else {})
    )
    if (exposure := mechanism.of_block(stand_in, block.temperature, scope)) is None:
        return None
    # The loop has applied the location's factors already, so they must not act on it again.
    highest = exposure.max_stress and Computed(cycle.tip_stress, ())
    return replace(exposure, load=strain, max_stress=highest)


def _state_assumptions(block: Cycles, material: Material, scope: Scope) -> None:
    scope.remark(
        NoteCode.LOADING_SIMPLIFIED,
        "a cycle with a dwell follows a simplified procedure, which was not compared with "
        "creep-fatigue tests: a stable loop at one temperature, no primary creep, all the "
        "creep strain added to the strain range, and each cycle's damage spread evenly in time",
    )
    taken = {
        "dwell_start_stress": "starts at the tensile tip of its loop",
        "elastic_follow_up": "has no follow-up",
        "primary_stress": "may relax to zero",
    }
    for key, meaning in taken.items():
        if not block.given(key):
            scope.remark(NoteCode.INPUT_TAKEN_AS, f"a dwell that gives no {key} {meaning}")
    if block.mean_stress and block.dwell_start_stress is None and material.mean_stress is None:
        # The input does its job, and the fatigue is treated as that of a record's cycles is.
        text = "a mean_stress moves the dwell, but is not allowed for in the fatigue life"
        fix = "Add material.mean_stress, if the mean is tensile and fatigue matters."
        scope.remark(NoteCode.NOT_ASSESSED, text, block.mean_stress.path, fix)
