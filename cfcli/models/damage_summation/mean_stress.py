"""How a case chooses a correction for mean stress. The equations are in `laws.mean_stress`."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Real
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import POSITIVE, Section, one_of
from cfcli.inputs.units.quantities import STRESS
from cfcli.inputs.values import Value, value
from cfcli.laws.mean_stress import (
    GERBER,
    GOODMAN,
    MORROW,
    SMITH_WATSON_TOPPER,
    gerber,
    goodman,
    morrow,
    smith_watson_topper,
)
from cfcli.materials.life.constants import Conditions, Constant
from cfcli.materials.life.equations import CoffinManson
from cfcli.materials.life.law import LifeLaw

# A mean stress at the strength leaves no fatigue strength. This much is kept, so that the part
# fails in its first cycle without a division by zero.
_LEAST_SHARE = 1e-9

Strength = Annotated[Value, value(STRESS, POSITIVE)]


class MeanStress(Section):
    """A correction of a cycle's life for its mean stress."""

    @abstractmethod
    def amplitude(self, amplitude: Real, mean: Real, law: LifeLaw, conditions: Conditions) -> Real:
        """Return the stress amplitude of the fully reversed cycle that has the same life."""

    def suits(self, law: LifeLaw) -> bool:
        """Return whether it can correct this life law."""
        return law.driver == "stress_amplitude"

    def require_suitable(self, law: LifeLaw | None) -> None:
        """Raise `Invalid` unless it can correct this life law."""
        if law is None or not self.suits(law):
            cause = (
                "it corrects a stress-life law; "
                "morrow and smith_watson_topper also correct coffin_manson."
            )
            raise Invalid("does not apply", cause, "remove it, or change the law.")


class StrengthBasedCorrection(MeanStress):
    """A correction by which the fatigue strength falls to nothing as the mean nears a strength."""

    @abstractmethod
    def strength(self, law: LifeLaw, conditions: Conditions) -> Real:
        """Return the mean stress at which no fatigue strength is left."""

    @abstractmethod
    def share(self, mean: Real, strength: Real) -> Real:
        """Return the share of the fatigue strength that the mean leaves; it may be negative."""

    def share_left(self, mean: Real, law: LifeLaw, conditions: Conditions) -> Real:
        """Return the share of the fatigue strength that a mean stress leaves."""
        return np.maximum(self.share(mean, self.strength(law, conditions)), _LEAST_SHARE)

    @override
    def amplitude(self, amplitude: Real, mean: Real, law: LifeLaw, conditions: Conditions) -> Real:
        return amplitude / self.share_left(mean, law, conditions)


class _ByUltimateStrength(StrengthBasedCorrection):
    ultimate_strength: Strength
    """The tensile strength."""

    @override
    def strength(self, law: LifeLaw, conditions: Conditions) -> Real:
        return conditions[self.ultimate_strength]


class Goodman(_ByUltimateStrength):
    """The amplitude is divided by 1 − mean / ultimate_strength. Compression earns nothing."""

    stated_as = (GOODMAN,)

    type: Literal["goodman"]

    @override
    def share(self, mean: Real, strength: Real) -> Real:
        return goodman(mean, strength=strength)


class Gerber(_ByUltimateStrength):
    """The amplitude is divided by 1 − (mean / ultimate_strength)². Compression has no effect."""

    stated_as = (GERBER,)

    type: Literal["gerber"]

    @override
    def share(self, mean: Real, strength: Real) -> Real:
        return gerber(mean, strength=strength)


class Morrow(StrengthBasedCorrection):
    """The fatigue strength is multiplied by 1 − mean / strength. Compression lengthens life."""

    stated_as = (MORROW,)

    type: Literal["morrow"]
    strength_coefficient: Strength | None = None
    """The fatigue strength coefficient. By default it is that of the fatigue law."""
    true_fracture_strength: Strength | None = None
    """The true stress at fracture in a tensile test, in place of the strength coefficient."""

    @override
    def check(self) -> None:
        if self.strength_coefficient is not None and self.true_fracture_strength is not None:
            cause, place = "strength_coefficient gives the strength.", ("true_fracture_strength",)
            raise Invalid("is one too many", cause, "remove one.", below=place)

    @override
    def suits(self, law: LifeLaw) -> bool:
        return super().suits(law) or isinstance(law, CoffinManson)

    @override
    def require_suitable(self, law: LifeLaw | None) -> None:
        super().require_suitable(law)
        assert law is not None
        if self._own_strength is None and _coefficient_of(law) is None:
            cause = f"{dotted(law.path)} has no strength_coefficient to take in its place."
            fix = 'add "true_fracture_strength: ..." or "strength_coefficient: ..." here.'
            raise Invalid("lacks a strength", cause, fix)

    @property
    def _own_strength(self) -> Value | None:
        return self.strength_coefficient or self.true_fracture_strength

    @override
    def strength(self, law: LifeLaw, conditions: Conditions) -> Real:
        if self._own_strength is not None:
            return conditions[self._own_strength]
        # A weld factor weakens the law against the mean as much as against the amplitude.
        return conditions[_coefficient_of(law)] * conditions[law.strength_factor]

    @override
    def share(self, mean: Real, strength: Real) -> Real:
        return morrow(mean, strength=strength)


def _coefficient_of(law: LifeLaw) -> Constant | None:
    return getattr(law, "strength_coefficient", None)


class SmithWatsonTopper(MeanStress):
    """The life follows the largest stress times the amplitude, of stress or of strain."""

    stated_as = (SMITH_WATSON_TOPPER,)

    type: Literal["smith_watson_topper"]

    @override
    def amplitude(self, amplitude: Real, mean: Real, law: LifeLaw, conditions: Conditions) -> Real:
        return smith_watson_topper(amplitude, mean)

    @override
    def suits(self, law: LifeLaw) -> bool:
        return super().suits(law) or isinstance(law, CoffinManson)


AnyMeanStress = Annotated[MeanStress, one_of("type", Goodman, Gerber, Morrow, SmithWatsonTopper)]
