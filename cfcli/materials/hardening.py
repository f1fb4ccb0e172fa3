"""How a case writes the cyclic stress-strain curve of `plasticity`."""

from __future__ import annotations

from typing import Annotated

from cfcli.inputs.schema import POSITIVE, Range, Section
from cfcli.inputs.units.quantities import STRESS
from cfcli.laws.plasticity import CYCLIC_CURVE
from cfcli.materials.life.constants import Constant, constant

Strength = Annotated[Constant, constant(STRESS, POSITIVE)]
HardeningExponent = Annotated[Constant, constant(within=Range(1, 100))]


class CyclicHardening(Section):
    """The cyclic stress-strain curve, in the Ramberg-Osgood form."""

    stated_as = (CYCLIC_CURVE,)

    H: Strength
    """The cyclic hardening modulus: the plastic strain amplitude is (stress amplitude / H)^M."""
    M: HardeningExponent
    """The reciprocal of the usual cyclic hardening exponent n′."""
