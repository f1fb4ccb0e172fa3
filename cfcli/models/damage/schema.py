"""The sections that the damage models share."""

from __future__ import annotations

from typing import Annotated

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.inputs.ages import OneAge
from cfcli.inputs.schema import NOT_NEGATIVE, Range, Section, Words
from cfcli.inputs.units.quantities import STRESS
from cfcli.inputs.values import Fixed, Value, value
from cfcli.materials.hardening import HardeningExponent, Strength

INITIAL = value(within=Range(0, 1, includes_highest=False), load=True)
CRITICAL = value(within=Range(0, 1, includes_lowest=False))
NO_DAMAGE = Fixed(0.0)


class Hardening(Section):
    """The Ramberg-Osgood curve of plastic strain against stress."""

    K: Strength
    """The hardening modulus: plastic strain is (stress / K)^M."""
    M: HardeningExponent
    """The reciprocal of the usual hardening exponent n."""


DAMAGE_NOISE = Equation(
    "Noise in the damage",
    "dD = a dt + b dW",
    """
    a is the rate of the damage D without noise, against the age t, and W is a Wiener process. b is
    the part of that rate which a fluctuation of the stress drives, in proportion to the noise's
    `intensity`.
    """,
    f"{BHATTACHARYA}, chapter 5",
)


class DamageNoise(Section):
    """The random fluctuation of the stress that drives a damage."""

    stated_as = (DAMAGE_NOISE,)

    intensity: Annotated[Value, value(STRESS, NOT_NEGATIVE, load=True)]
    """The size of the noise."""
    interval: OneAge | None = None
    """The interval over which cfcli checks how often the noise makes the damage fall. By default it
    is one cycle, or a tenth of the life."""


class DamageMaterial(Section):
    """The constants that every law of damage has."""

    library: Words | None = None
    """A material from `cfcli materials`. Any other key here overrides its value."""
    fracture_strength: Strength
    """The true fracture strength."""
    elastic_modulus: Strength | None = None
    """Young's modulus."""
    noise: DamageNoise | None = None
    """Random fluctuation of the damage within one part."""

    @property
    def is_noisy(self) -> bool:
        """Whether it has a noise whose intensity is not zero."""
        intensity = self.noise and self.noise.intensity
        return intensity is not None and not (isinstance(intensity, Fixed) and not intensity.value)
