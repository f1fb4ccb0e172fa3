"""Fatigue curves that give log life as a polynomial in log strain range, one to a temperature."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.polynomial import Polynomial
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import Number, Range, Section, fixed
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import TEMPERATURE
from cfcli.laws.fatigue import POLYNOMIAL_STRAIN_LIFE, polynomial_strain_life
from cfcli.materials.life.constants import Conditions, FixedTemperature
from cfcli.materials.life.law import ROUNDING, Exposure, LifeLaw, beyond

StrainRange = Annotated[float, fixed(within=Range(0, 1, includes_lowest=False, percent_from=0.1))]

_SLOPE_CHECKS = 200  # strain ranges at which a curve must be falling


class StrainLifeCurve(Section):
    """One fatigue curve: log10 N is a polynomial in log10 of the total strain range."""

    temperature: FixedTemperature
    """The curve serves every cycle up to this temperature that no colder curve serves."""
    coefficients: Annotated[list[Number], EntryCount(least=2, most=8)]
    """The polynomial's coefficients, constant term first, for a strain range as a fraction."""
    lowest_strain_range: StrainRange
    """The lowest strain range of the polynomial. Below it the curve keeps its last slope."""


class PolynomialCurves(LifeLaw):
    """Strain-life curves by temperature. A cycle takes the first one at or above its own."""

    stated_as = (POLYNOMIAL_STRAIN_LIFE,)

    type: Literal["polynomial"]
    curves: Annotated[list[StrainLifeCurve], EntryCount(least=1, most=20)]
    """The curves, by rising temperature."""
    highest_strain_range: StrainRange
    """The highest strain range of the polynomials. Above it each curve keeps its last slope."""
    valid_up_to: StrainRange | None = None
    """A larger strain range gives a warning. By default it is highest_strain_range."""

    @override
    def check(self) -> None:
        for index, (colder, hotter) in enumerate(pairwise(self.curves), start=1):
            if hotter.temperature <= colder.temperature * (1 + ROUNDING):
                cause = "it is not hotter than the curve before it."
                fix = "list the curves by rising temperature, each temperature once."
                raise Invalid("is out of order", cause, fix, below=("curves", index))
        for index, curve in enumerate(self.curves):
            self._check_falling(curve, index)

    def _check_falling(self, curve: StrainLifeCurve, index: int) -> None:
        if curve.lowest_strain_range >= self.highest_strain_range:
            cause, fix = "it is not below highest_strain_range.", "check both, and their % signs."
            raise Invalid(
                "is too large", cause, fix, below=("curves", index, "lowest_strain_range")
            )
        ranges = np.geomspace(curve.lowest_strain_range, self.highest_strain_range, _SLOPE_CHECKS)
        if (rises := Polynomial(curve.coefficients).deriv()(np.log10(ranges)) >= 0).any():
            raise Invalid(
                "gives more life at more strain",
                f"it does so at a strain range of {100 * ranges[rises][0]:.3g} %.",
                "put the constant term first, check the signs, or narrow the range of the curve.",
                below=("curves", index),
            )

    @property
    @override
    def driver(self) -> str:
        return "strain_range"

    @property
    @override
    def takes_temperature(self) -> bool:
        return True

    @property
    @override
    def has_constants_by_temperature(self) -> bool:
        return True

    def _chosen(self, values: list[Real], temperature: Real) -> Real:
        """Return the value of the first curve at or above the temperature, or of the hottest."""
        chosen = values[-1]
        for curve, value in reversed(list(zip(self.curves[:-1], values, strict=False))):
            is_served = temperature <= curve.temperature * (1 + ROUNDING)
            if is_fixed(temperature):  # The other curves then stay out of the limit state.
                chosen = value if is_served else chosen
            else:
                chosen = np.where(is_served, value, chosen)
        return chosen

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        log_lives = [
            polynomial_strain_life(
                load,
                coefficients=curve.coefficients,
                lowest=curve.lowest_strain_range,
                highest=self.highest_strain_range,
            )
            for curve in self.curves
        ]
        return self._chosen(log_lives, conditions.known_temperature)

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        temperature, hottest = exposure.temperature, self.curves[-1].temperature
        assert temperature is not None
        limit = min(self.valid_up_to or np.inf, self.highest_strain_range)
        fix = f"judge whether the curves hold there, or give a {self.path[-1]} that covers it."

        def below_lowest(x: Inputs) -> Real:
            ends: list[Real] = [np.float64(curve.lowest_strain_range) for curve in self.curves]
            lowest = self._chosen(ends, temperature.at(x))
            return 1 - self.effective_load(exposure, x) / lowest - ROUNDING

        yield RangeCheck(
            path=exposure.load.path,
            excess=below_lowest,
            fault=f"is below the lowest strain range of its curve in {dotted(self.path)}",
            treatment="the curve's last slope is extended",
            fix=fix,
            refuse_above=1.0,
            safe_side=True,
            if_it_matters=True,
        )
        yield RangeCheck(
            path=exposure.load.path,
            excess=partial(beyond, partial(self.effective_load, exposure), limit, 1),
            fault=f"is above {100 * limit:.4g} %, where the range of {dotted(self.path)} ends",
            treatment="the curve is extrapolated",
            fix=f'a number without "%" is a plain strain; {fix}',
            refuse_above=1.0,
            if_it_matters=True,
        )
        yield RangeCheck(
            path=temperature.path,
            excess=partial(beyond, temperature.at, hottest, 1),
            fault=f"is above {TEMPERATURE.show(hottest)}, where {dotted(self.path)} ends",
            treatment="its hottest curve is used, which gives too long a life",
            fix=fix,
            refuse_above=1.0,
            if_it_matters=True,
        )
