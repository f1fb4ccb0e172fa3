"""What one block of a crack_growth case needs, whether it is written or is a point of a record."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import STRESS
from cfcli.loading.component.stage import Component
from cfcli.materials.crack_growth_laws import KPower
from cfcli.materials.life.constants import ByTemperature, tabulated
from cfcli.materials.life.law import table_checks
from cfcli.materials.master_curve import MasterCurve
from cfcli.materials.physical import PhysicalProperties
from cfcli.models.crack_growth.assessment import uses_modulus
from cfcli.models.crack_growth.assessment_checks import assessment_range_checks
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.crack import Crack
from cfcli.models.crack_growth.schema import CrackBlock, CrackCycles, CrackMaterial, Procedure

SAME_RATIO = 0.05


def lacks_laws(part: CrackedComponent, scope: Scope, *, cycles: bool, creeps: bool) -> None:
    """Report any law that the loading needs and the material lacks, and return whether one is."""
    material, procedure = part.material, part.procedure
    cycles, has_holds = cycles and not part.is_static, creeps and not part.is_assessed
    grows, opens = creeps and material.creeps_by_c_star, material.critical_opening
    doubles = grows and procedure.double_before_redistribution
    needs = [
        ("fatigue_growth", cycles, "the loading has cycles"),
        ("creep_growth", has_holds, "the loading has holds or dwells"),
        ("creep_strain", grows, "C* follows from it"),
        ("elastic_modulus", doubles, "the redistribution time depends on it"),
        ("elastic_modulus", opens and not doubles, "critical_opening depends on it"),
        ("yield_strength", opens, "critical_opening depends on it"),
        ("yield_strength", procedure.plastic_zone_factor and not opens, "it sets the plastic zone"),
    ]
    for key, is_needed, cause in needs:
        if is_needed and not material.given(key):
            scope.lacks(material.path, key, f"{cause}.")
    is_by_k = isinstance(material.creep_growth, KPower) and material.creep_life is None
    if (
        (creeps and not is_by_k) or material.flow_stress
    ) and not part.geometry.has_reference_stress:
        cause = "creep and plastic collapse depend on it."
        scope.lacks(part.geometry.path, "reference_stress", cause, "{formula: ...}")


def lacks_closure(part: CrackedComponent, scope: Scope) -> None:
    """Report a case that has compression but does not say how the crack closes."""
    if (procedure := part.procedure).closure is not None:
        return
    cause = "a cycle goes into compression, and how much of that counts is never guessed."
    if procedure.path:
        scope.lacks(procedure.path, "closure", cause, 'r5" or "closure: none')
    else:
        example = '{closure: r5}" or "procedure: {closure: none}'
        scope.lacks(part.material.path[:-1], "procedure", cause, example)


def reads_modulus(material: CrackMaterial, procedure: Procedure, *, creeps: bool) -> bool:
    """Tell whether a block, which creeps or does not, reads Young's modulus."""
    is_by_k = isinstance(material.creep_growth, KPower)
    doubles = creeps and procedure.double_before_redistribution and not is_by_k
    return bool(doubles or material.critical_opening or uses_modulus(procedure.assessment))


def _tables(part: CrackedComponent, *, cycles: bool, creeps: bool) -> list[ByTemperature]:
    """Those that such a block reads."""
    material = part.material
    idle = set() if creeps else {"creep_growth", "creep_strain", "creep_life"}
    idle |= PhysicalProperties.model_fields.keys()
    idle |= set() if cycles else {"fatigue_growth"}
    idle |= set() if reads_modulus(material, part.procedure, creeps=creeps) else {"elastic_modulus"}
    return tabulated([entry for key, entry in material if key not in idle])


def needs_temperature(part: CrackedComponent, *, cycles: bool, creeps: bool) -> KeyPath | None:
    """Return the inputs that depend on the temperature of a block of this kind."""
    law, strain = part.material.creep_life, part.material.creep_strain
    paths = [table.path for table in _tables(part, cycles=cycles, creeps=creeps)]
    paths += [law.path] if creeps and law and law.needs_temperature else []
    paths += [strain.path] if creeps and strain and strain.takes_temperature else []
    if isinstance(toughness := part.material.fracture_toughness, MasterCurve):
        paths.append(toughness.path)
    return paths[0] if paths else None


def block_range_checks(
    part: CrackedComponent, block: CrackBlock, *, creeps: bool
) -> Iterator[RangeCheck]:
    """Check the crack as it is found. What happens to it later raises a validity flag."""
    material, exposure, cycles = part.material, part.exposure(block), isinstance(block, CrackCycles)

    def found(x: Inputs) -> Crack:
        return part.cracked(block, x, part.geometry.initial(x))

    def grown(x: Inputs) -> Crack:
        """About as far as nine tenths of a life take it, with a Paris exponent of 3."""
        pairs = list(zip(part.geometry.initial(x), part.geometry.through(x), strict=True))
        room = reduce(np.minimum, (end / size for size, end in pairs))
        factor = (0.1 + 0.9 / np.sqrt(np.maximum(0.6 * room, 1.0))) ** -2
        return part.cracked(block, x, [size * factor for size, _ in pairs])

    for table in _tables(part, cycles=cycles, creeps=creeps):
        yield from table_checks(exposure, table)
    yield from assessment_range_checks(part, block)
    for crack in (found, grown):
        if (paris := material.fatigue_growth) and cycles:
            yield from paris.range_checks("delta_k", partial(_delta_k, crack), block.path)
        if (strain := material.creep_strain) and creeps:
            yield from strain.range_checks("stress", partial(_stress, crack), block.path)
    if material.creep_strain and creeps and block.temperature:
        yield from material.creep_strain.range_checks(
            "temperature", block.temperature.at, block.path
        )
    for range_check in (
        material.creep_life.range_checks(exposure) if material.creep_life and creeps else ()
    ):
        if range_check.path != block.path:
            yield range_check
        elif range_check.only_typical:
            yield replace(range_check, excess=partial(_at_stress_of, found, range_check.excess))
        elif (understatement := range_check.understatement) is not None:
            # The reference stress rises as the crack grows, so it is lowest as the crack is found.
            yield replace(
                range_check,
                excess=partial(_at_stress_of, found, range_check.excess),
                understatement=partial(_at_stress_of, found, understatement),
                fault=f"gives a reference stress that {range_check.fault}",
            )


def _at_stress_of(
    crack: Callable[[Inputs], Crack], function: Callable[[Inputs], Real], x: Inputs
) -> Real:
    return function(crack(x).with_stress)


def _delta_k(crack: Callable[[Inputs], Crack], x: Inputs) -> Real:
    return np.exp(crack(x).log_ranges[0])


def _stress(crack: Callable[[Inputs], Crack], x: Inputs) -> Real:
    return crack(x).reference_stress


def check_pressures(part: CrackedComponent, component: Component, scope: Scope) -> None:
    """Say how a component's stresses act on the crack, and doubt a hold that no cycle reaches.

    A hold has the creep stress, which is below the elastic one that could break the part.
    """
    text = (
        "the crack takes the component's stresses as uniform through the wall: its local stress "
        "in cycles and their dwells, and its creep stress in holds and along a record"
    )
    scope.remark(NoteCode.LOADING_SIMPLIFIED, text, component.section.path)
    x, blocks = scope.medians, [part.blocks[index] for index in part.load_history.written]
    pressures = [
        (float(b.pressure.at(x)), isinstance(b, CrackCycles), b) for b in blocks if b.pressure
    ]
    pressure, is_cycled, highest = max(
        pressures, key=lambda each: each[:2], default=(0, True, None)
    )
    if part.can_fracture and highest is not None and pressure and not is_cycled:
        creep, local = (STRESS.show(float(each.at(x))) for each in component.under(highest))
        scope.doubt(
            NoteCode.NEGLECTED_EFFECT,
            (*highest.path, "pressure"),
            "is reached by no block of cycles",
            f"a hold is judged for fracture at its creep stress of {creep}, but the local elastic "
            f"stress is {local}.",
            "add the start-ups to that pressure as a block of cycles.",
        )
