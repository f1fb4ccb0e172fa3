"""Doubt a temperature of a loading that no law of the summation reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cfcli.core.notes import NoteCode
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Value, fixed_value
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.local_blocks import takes_temperature
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.schema import Cycles, Hold, Loading

if TYPE_CHECKING:
    from cfcli.models.damage_summation.records import RecordPlan

_ALIKE = 1.0  # K


def doubt_unused_temperatures(
    material: Material, parts: Sequence[Loading], records: Sequence[RecordPlan], scope: Scope
) -> None:
    """Doubt each temperature that no law reads, unless it only says what the constants are for."""
    applied = [
        (block.temperature or part.temperature, isinstance(block, Hold))
        for part in parts
        for block in part.blocks or ()
    ]
    applied += [(plan.temperature, kind) for plan in records for kind in plan.mechanisms]
    mechanisms = {kind: Mechanism(material, kind) for kind in (True, False)}
    used = [
        temperature.meaning
        for temperature, kind in applied
        if temperature and (not mechanisms[kind].is_known or mechanisms[kind].takes_temperature)
    ]
    used += [
        temperature.meaning
        for part in parts
        for block in part.blocks or ()
        if (temperature := block.temperature or part.temperature)
        and isinstance(block, Cycles)
        and takes_temperature(block, material)
    ]
    given = [part.temperature for part in parts if part.damage is None]
    unused = [
        temperature
        for temperature in [*given, *(temperature for temperature, _ in applied)]
        if temperature and temperature.meaning not in used
    ]
    fix = "remove it, or give the law a temperature axis or constants by_temperature."
    for temperature in unused:
        kinds = {kind for each, kind in applied if each is temperature}
        alongside = [each for each, kind in applied if each and kind in kinds]
        if _is_one_temperature([temperature, *alongside], scope):
            text = (
                "a law's constants do not depend on temperature: they must be those for the "
                "loading's temperature"
            )
            scope.remark(NoteCode.CONSTANTS_TAKEN_AS_VALID, text)
        else:
            cause = "no law reads a block's temperature, so hot and cold do the same damage."
            fault = "is used by no law"
            scope.doubt(NoteCode.INPUT_HAS_NO_EFFECT, temperature.path, fault, cause, fix)


def _is_one_temperature(temperatures: Sequence[Value], scope: Scope) -> bool:
    """Tell whether they are all fixed and alike, so that one set of constants can suit them."""
    if scope.is_of_locations:
        return False  # Each may have a temperature of its own.
    values = [fixed_value(each, scope) for each in temperatures]
    known = [value for value in values if value is not None]
    return len(known) == len(values) and max(known) - min(known) <= _ALIKE
