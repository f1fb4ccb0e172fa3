"""How a case writes a fracture toughness that follows the Master Curve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Real
from cfcli.inputs.errors import dotted
from cfcli.inputs.schema import POSITIVE, ProbabilityNumber, Section
from cfcli.inputs.scope import RandomQuantity, RangeCheck, Scope
from cfcli.inputs.units.quantities import BARE, INTENSITY, LENGTH, TEMPERATURE
from cfcli.inputs.values import Value, value
from cfcli.laws.fracture.master_curve import (
    MASTER_CURVE,
    VALID_SPAN,
    WEIBULL_SHAPE,
    master_curve,
    scatter_at,
)
from cfcli.materials.life.constants import Conditions, Constant, constant
from cfcli.probability.marginals import Weibull


class MasterCurve(Section):
    """The cleavage toughness of a ferritic steel, with its scatter, from one temperature."""

    stated_as = (MASTER_CURVE,)

    type: Literal["master_curve"]
    reference_temperature: Annotated[Value, value(TEMPERATURE, POSITIVE)]
    """T0, at which the median toughness of a front of 25 mm is 100 MPa*m^0.5."""
    ductile_cap: Annotated[Constant, constant(INTENSITY, POSITIVE)] | None = None
    """The toughness at which a crack tears. The curve is held at it."""
    probability: ProbabilityNumber | None = None
    """Fixes the toughness at this quantile, such as 0.05. Without it, the toughness is random."""
    front_length: Annotated[Value, value(LENGTH, POSITIVE)] | None = None
    """The length of the crack's front, in place of the one that the geometry gives."""

    @property
    def _scatter_name(self) -> str:
        return dotted((*self.path, "scatter"))

    @override
    def link(self, scope: Scope) -> None:
        if self.probability is None:
            scope.random[self._scatter_name] = RandomQuantity(Weibull(WEIBULL_SHAPE, 1.0), BARE)

    def toughness(self, conditions: Conditions, front_length: Real | None) -> Real:
        """Return the toughness in MPa √mm, for a front of this length unless the case gives one."""
        x, fixed = conditions.x, self.probability
        length = self.front_length.at(x) if self.front_length else front_length
        assert length is not None
        cleavage = master_curve(
            x[self._scatter_name] if fixed is None else scatter_at(fixed),
            above_reference=conditions.known_temperature - self.reference_temperature.at(x),
            front_length=length,
        )
        cap = self.ductile_cap
        return cleavage if cap is None else np.minimum(cleavage, conditions[cap])

    def range_checks(self, temperature: Value) -> Iterator[RangeCheck]:
        """Yield the check of a temperature at which the curve would give too high a toughness.

        Far below T0 the curve levels off at the toughness of the lower shelf, and needs no check.
        """
        if self.ductile_cap is None:
            yield RangeCheck(
                path=temperature.path,
                excess=lambda x: (
                    temperature.at(x) - self.reference_temperature.at(x) - VALID_SPAN * (1 + 1e-9)
                ),
                fault=f"is over {VALID_SPAN:g} K above the Master Curve's reference_temperature",
                treatment="the curve is extrapolated beyond the toughness at which steel tears",
                fix=f"add ductile_cap to {dotted(self.path)}.",
                refuse_above=1.0,
                only_typical=True,
            )
