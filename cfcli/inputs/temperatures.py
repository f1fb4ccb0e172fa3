"""The temperature of the metal as an input, and the range in which it is plausible."""

from __future__ import annotations

from typing import Any

import numpy as np

from cfcli.core.external import NotYetKnown
from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import KeyPath, listed
from cfcli.inputs.schema import POSITIVE, Range, Reader
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import TEMPERATURE
from cfcli.inputs.values import VALUE_FORM, Fixed, Value, unit_as_given, value

# In kelvin. The lower end is just under liquid nitrogen (77 K), so that plant for liquefied air or
# natural gas passes, while an ambient temperature with the wrong unit, such as 20 K, does not.
# The upper end is 1300 degC: nickel superalloys begin to melt there and steels soon after, while
# the hottest turbine blades and reformer tubes run at 1100 to 1150 degC.
PLAUSIBLE_METAL_TEMPERATURE = Range(70.0, 1573.15)


def metal_temperature(*, load: bool = False) -> Reader:
    """Read a temperature, and mark every result if no metal part is likely to serve at it."""
    plain = value(TEMPERATURE, POSITIVE, load=load)

    def read(raw: Any, scope: Scope) -> Value:
        temperature: Value = plain.read(raw, scope)
        if isinstance(temperature, Fixed):
            typical = temperature.value
        elif scope.placeholder is not None:
            return temperature  # it may depend on a constant that is still to be fitted
        else:
            try:
                with np.errstate(all="ignore"):
                    typical = float(temperature.at(scope.medians))
            except NotYetKnown:  # It is checked once its program has been called.
                return temperature
        # Nobody writes -253 degC by a slip of the unit, so that is how to confirm liquid hydrogen.
        is_cold = typical < PLAUSIBLE_METAL_TEMPERATURE.lowest
        if not (is_cold and unit_as_given(raw, scope).offset):
            doubt_if_implausible(typical, raw.path, scope)
        return temperature

    return Reader(read, VALUE_FORM)


def doubt_if_implausible(kelvin: float, path: KeyPath, scope: Scope, verb: str = "is") -> None:
    """Mark every result of the case if the input at the path gives such a metal temperature."""
    if kelvin in PLAUSIBLE_METAL_TEMPERATURE:
        return
    fix = "check its unit, and any formula or offset behind it."
    if kelvin < PLAUSIBLE_METAL_TEMPERATURE.lowest:
        cause = "that is colder than liquid nitrogen, which is implausible for a metal part."
        fix += f' To confirm cryogenic service, write it as "{TEMPERATURE.show(kelvin)}".'
    else:
        hottest = TEMPERATURE.show(PLAUSIBLE_METAL_TEMPERATURE.highest)
        cause = f"above {hottest} superalloys and steels begin to melt, so that is implausible."
    scope.doubt(
        NoteCode.IMPLAUSIBLE_INPUT,
        path,
        f"{verb} {kelvin:.6g} K ({TEMPERATURE.show(kelvin)})",
        cause,
        fix,
    )


def doubt_implausible_offset(hottest: float, offset: Value, scope: Scope) -> None:
    """Warn if a record's temperature_offset makes its hottest reading implausible."""
    if hottest in PLAUSIBLE_METAL_TEMPERATURE:
        shifted = hottest + float(offset.at(scope.medians))
        doubt_if_implausible(shifted, offset.path, scope, "takes the metal to")


def settle_temperatures(scope: Scope) -> None:
    """Decide which values of a whole case are differences, and say so in the results."""
    names = [source.name for source in scope.temperatures.settle() if source.name]
    if len(names) == 1:
        scope.remark(
            NoteCode.INPUT_TAKEN_AS, f"the variable {names[0]} is taken as a temperature difference"
        )
    elif names:
        shown = listed(names, "and")
        scope.remark(
            NoteCode.INPUT_TAKEN_AS, f"the variables {shown} are taken as temperature differences"
        )
