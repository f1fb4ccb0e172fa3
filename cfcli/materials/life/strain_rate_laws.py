"""How a case writes the rupture laws that rest on a creep rate: Monkman-Grant and Omega."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import Number, unit_of
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import NONE, TIME, Unit, read_unit
from cfcli.inputs.values import ZERO
from cfcli.laws.creep_rupture import MONKMAN_GRANT, OMEGA, monkman_grant, omega, omega_multiaxial
from cfcli.materials.creep_strain import CreepStrain, CreepStrainLaw, Norton
from cfcli.materials.fittable import FitStart
from cfcli.materials.life.constants import Conditions, Constant, PositiveConstant, constant
from cfcli.materials.life.law import Exposure, LifeLaw
from cfcli.materials.life.time_temperature import TimeUnit
from cfcli.materials.life.turning import HeldAtItsTurn
from cfcli.probability.parameter_transforms import LOG

MINIMUM_RATE = "minimum_rate"  # the column of the tests that a Monkman-Grant law is fitted to

_KSI = read_unit("ksi").factor
_FAHRENHEIT = read_unit("degF")
_OMEGA_ZERO = 460.0  # The published constants are for T = °F + 460, and not for the exact 459.67.
# By shape: α, and the principal stresses under pressure, as shares of the largest.
_SHAPES = {
    "sphere": (3.0, (1.0, 1.0, 0.0)),
    "cylinder": (2.0, (1.0, 0.5, 0.0)),
    "other": (1.0, (1.0, 0.0, 0.0)),
}
_FiveConstants = Annotated[list[Annotated[Constant, constant()]], EntryCount(least=5, most=5)]


def require_steady_rate(law: CreepStrainLaw | None) -> None:
    """Raise `Invalid` if a law of creep strain, under the key creep_strain, has no minimum rate."""
    if isinstance(law, Norton) and not law.is_steady:
        cause = "Monkman-Grant takes the minimum rate, and this creep never becomes steady."
        fix = "remove it, or use the type primary_secondary."
        raise Invalid("is not 1", cause, fix, below=("creep_strain", "phi"))


def log_minimum_rate(law: CreepStrainLaw, stress: Real, conditions: Conditions) -> Real:
    """Return ln of the steady creep rate per hour, at a stress in MPa."""
    curve = law.curve(stress, conditions)
    return curve.log_primary if curve.log_steady is None else curve.log_steady


def rate_law_checks(rate: CreepStrainLaw, life: LifeLaw, at: Exposure) -> Iterator[RangeCheck]:
    """Yield the checks that a life law's fitted creep rate is used within its own tests."""
    yield from rate.range_checks("stress", partial(life.effective_load, at), at.load.path)
    if at.temperature is not None:
        yield from rate.range_checks("temperature", at.temperature.at, at.temperature.path)


class MonkmanGrantUnits(TimeUnit):
    """The units that the Monkman-Grant constants were fitted in."""

    rate: Annotated[Unit, unit_of(NONE / TIME)] | None = None
    """The unit of the creep rate, such as %/h. By default it is a plain strain per unit of time."""


class MonkmanGrant(LifeLaw):
    """The rupture time is C / rate^m, at the minimum creep rate."""

    stated_as = (MONKMAN_GRANT,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **Norton.fit_starts,
        **LifeLaw.fit_starts,
        "C": FitStart(0.05, LOG),
        "m": FitStart(1.0),
    }

    type: Literal["monkman_grant"]
    C: PositiveConstant
    """The Monkman-Grant constant. With m = 1 it is a strain, often of a few per cent."""
    m: PositiveConstant
    """The exponent, which is near 1."""
    units: MonkmanGrantUnits
    """The units that the constants were fitted in, such as {time: h}."""
    creep_strain: CreepStrain | None = None
    """The law that gives the minimum creep rate. It is required, except in a calibration whose
    tests include the measured rates."""

    @override
    def check(self) -> None:
        require_steady_rate(self.creep_strain)

    @property
    @override
    def driver(self) -> str:
        return MINIMUM_RATE if self.creep_strain is None else "stress"

    @property
    @override
    def takes_temperature(self) -> bool:
        return self.creep_strain is not None and self.creep_strain.takes_temperature

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        if self.creep_strain is None:
            log_rate: Real = np.log(load)
        else:
            log_rate = log_minimum_rate(self.creep_strain, load, conditions)
        time = self.units.time.factor
        rate_unit = self.units.rate.factor if self.units.rate else 1 / time
        return math.log(time) + monkman_grant(
            log_rate - math.log(rate_unit), c=conditions[self.C], m=conditions[self.m]
        )

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        if self.creep_strain is not None:
            yield from rate_law_checks(self.creep_strain, self, exposure)


class Omega(HeldAtItsTurn):
    """The MPC Omega law: the life is 1 / (initial creep rate × Ωm), at the von Mises stress."""

    shown_defaults = (*LifeLaw.shown_defaults, "delta_sr", "delta_cd")

    stated_as = (OMEGA,)

    least_stress = 1e-6

    type: Literal["omega"]
    A: _FiveConstants
    """The five coefficients A0 to A4 of the initial creep rate. Give them as they are published,
    for ksi, hours and °F + 460."""
    B: _FiveConstants
    """The five coefficients B0 to B4 of Ω, in the same units as A."""
    shape: Literal["cylinder", "sphere", "other"]
    """The shape of the part. It sets the multiaxial constant α to 2 for a cylinder, 3 for a sphere
    and 1 for other. It also sets the default principal_ratios."""
    principal_ratios: Annotated[list[Number], EntryCount(least=3, most=3)] | None = None
    """The ratios of the three principal stresses. The default is [1, 0.5, 0] for a cylinder, [1, 1,
    0] for a sphere and [1, 0, 0] for other."""
    delta_sr: Annotated[Constant, constant()] = ZERO
    """Δsr, which is added to A0. A negative value makes creep faster."""
    delta_cd: Annotated[Constant, constant()] = ZERO
    """Δcd, which is added to B0. A positive value makes the metal more brittle."""

    @override
    def check(self) -> None:
        if self.principal_ratios and np.ptp(self.principal_ratios) == 0:
            cause = "three equal stresses have no von Mises stress."
            fix = "give the principal stresses, such as [1, 0.5, 0]."
            raise Invalid("are all the same", cause, fix, below=("principal_ratios",))

    @override
    def check_fit(self) -> None:
        raise Invalid(
            "cannot be fitted",
            "rupture times alone cannot tell the constants A from the constants B.",
            "give it its published constants in the assessment, with heat_tests for your tests.",
        )

    @override
    def curve_log_life(self, stress: Real, conditions: Conditions) -> Real:
        alpha, ratios = _SHAPES[self.shape]
        principal = np.array(self.principal_ratios or ratios)
        von_mises = math.sqrt(np.square(principal - np.roll(principal, 1)).sum() / 2)
        return self._log_life(stress, conditions, float(principal.sum() / von_mises), alpha)

    @override
    def specimen_log_life(self, tests: Inputs, conditions: Conditions) -> Real:
        return self._log_life(tests["stress"], conditions, triaxiality=1.0, alpha=1.0)

    def _log_life(
        self, stress: Real, conditions: Conditions, triaxiality: float, alpha: float
    ) -> Real:
        """Return ln of the life in hours, at a von Mises stress in MPa and this state of stress."""
        fahrenheit = (conditions.known_temperature - _FAHRENHEIT.offset) / _FAHRENHEIT.factor
        ksi, temperature = stress / _KSI, fahrenheit + _OMEGA_ZERO
        a, b = ([conditions[each] for each in constants] for constants in (self.A, self.B))
        multiaxial = omega_multiaxial(
            ksi,
            temperature,
            a=a,
            b=b,
            delta_cd=conditions[self.delta_cd],
            triaxiality=triaxiality,
            alpha=alpha,
        )
        delta_sr = conditions[self.delta_sr]
        return omega(ksi, temperature, a=a, delta_sr=delta_sr, multiaxial=multiaxial)
