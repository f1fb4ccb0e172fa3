"""Checks that every damage model makes of its case."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.ages import check_clock
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.inputs.values import Value
from cfcli.loading.blocks import Block
from cfcli.materials.life.constants import tabulated
from cfcli.materials.life.law import Exposure, temperature_checks
from cfcli.models.damage.law import DamageLaw
from cfcli.models.damage.schema import DamageMaterial


def check_law(law: DamageLaw, scope: Scope) -> None:
    """Report constants of a damage law that do not fit together."""
    if law.material.noise is not None and law.material.noise.interval is not None:
        check_clock(law.material.noise.interval, TIME if law.clock == "h" else NONE, scope)
    range_check = RangeCheck(
        path=(*law.material.path, "critical_damage"),
        excess=lambda x: law.initial(x) - law.critical(x),
        fault="is below the initial damage",
        treatment="the part has then failed from the start",
        fix="check both, and the stress that it is loaded to.",
        refuse_above=1.0,
        only_typical=True,
    )
    scope.range_checks.append(range_check)


def check_temperatures(
    law: DamageLaw,
    used: Sequence[tuple[Block, Value | None]],
    scope: Scope,
    *,
    uses_temperature: bool = False,
) -> None:
    """Report a block that lacks a temperature which the law needs, and doubt any that it ignores.

    `used` pairs each block with its temperature. A law needs one if it has constants by
    temperature, or if it `uses_temperature` in its equation.
    """
    tables = tabulated(law.material)
    for block, temperature in used:
        if temperature is None and (tables or uses_temperature):
            cause = f"{dotted(tables[0].path if tables else law.material.path)} depends on it."
            scope.lacks(block.path, "temperature", cause)
    given, x = [temperature for _, temperature in used if temperature], scope.medians
    if tables or uses_temperature or not given:
        return
    fact = "the material's constants do not depend on temperature"
    if other := next((each for each in given if np.abs(each.at(x) - given[0].at(x)) > 1), None):
        fault, fix = f"differs from {dotted(given[0].path)}", "give them by_temperature."
        scope.doubt(
            NoteCode.INPUT_HAS_NO_EFFECT,
            other.path,
            fault,
            f"{fact}, so both do the same damage.",
            fix,
        )
    elif law.material.library is None:
        scope.remark(
            NoteCode.CONSTANTS_TAKEN_AS_VALID,
            f"{fact}: they must be those for the loading's temperature",
        )


def check_temperature_range(
    material: DamageMaterial, temperature: Value | None, scope: Scope
) -> None:
    """Check that a temperature stays within the material's tables."""
    for table in tabulated(material) if temperature else ():
        assert temperature is not None
        exposure, held = Exposure(temperature, temperature, None), "the value at its end is used"
        scope.range_checks.extend(
            temperature_checks(exposure, table.temperatures, table.path, held)
        )


def check_load_limit(load: Value, most: Callable[[Inputs], Real], what: str, scope: Scope) -> None:
    """Check that a load stays below the most that the material can bear."""
    range_check = RangeCheck(
        path=load.path,
        excess=lambda x: load.at(x) - most(x),
        fault=f"is above {what}",
        treatment="the law is used as given, though the part would break at once",
        fix="check it and its unit.",
        refuse_above=1.0,
    )
    scope.range_checks.append(range_check)
