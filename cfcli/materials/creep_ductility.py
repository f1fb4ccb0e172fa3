"""How a case writes the creep ductility: one value, or a curve against the creep rate."""

from __future__ import annotations

from typing import Annotated, Any

from typing_extensions import override

from cfcli.graph.arrays import Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Range, Reader, Section, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.inputs.values import ONE
from cfcli.inputs.yaml.document import Fields
from cfcli.laws.creep_ductility import SHELVED_DUCTILITY, shelved_ductility
from cfcli.materials.life.constants import (
    Conditions,
    Constant,
    PositiveConstant,
    constant,
    tabulated,
)

# A true strain at rupture can exceed 1, but a bare number that large is more likely a percentage.
_DUCTILITY = constant(within=Range(0, includes_lowest=False, percent_from=1))


class RateDependentDuctility(Section):
    """A creep ductility that rises with the creep rate, from a lower shelf to an upper one."""

    stated_as = (SHELVED_DUCTILITY,)

    lower_shelf: Annotated[Constant, _DUCTILITY]
    """The ductility at slow rates, such as 5 %."""
    upper_shelf: Annotated[Constant, _DUCTILITY]
    """The ductility at fast rates, such as 30 %."""
    knee_rate: Annotated[Constant, constant(NONE / TIME, POSITIVE)]
    """The creep rate at which the ductility starts to rise, such as 1e-6 / h."""
    slope: PositiveConstant
    """The exponent s: between the shelves, the ductility is lower_shelf (rate / knee_rate)^s."""
    factor: PositiveConstant = ONE
    """A factor on the ductility at every rate. Give it a distribution to describe the scatter."""

    def log_at(self, log_rate: Real, conditions: Conditions) -> Real:
        """Return ln of the ductility, given ln of the creep strain in an hour."""
        return conditions.log(self.factor) + shelved_ductility(
            log_rate,
            log_lower=conditions.log(self.lower_shelf),
            log_upper=conditions.log(self.upper_shelf),
            log_knee_rate=conditions.log(self.knee_rate),
            slope=conditions[self.slope],
        )

    def log_kinks(self, conditions: Conditions) -> tuple[Real, Real]:
        """Return ln of the creep rates at which it meets the upper and the lower shelf."""
        rise = conditions.log(self.upper_shelf) - conditions.log(self.lower_shelf)
        knee = conditions.log(self.knee_rate)
        return knee + rise / conditions[self.slope], knee

    @override
    def link(self, scope: Scope) -> None:
        tables = tabulated([self.lower_shelf, self.upper_shelf])
        temperatures: list[float | None] = [each for table in tables for each in table.temperatures]
        for temperature in temperatures or [None]:
            typical = Conditions(scope.medians, temperature)
            if typical.log(self.upper_shelf) < typical.log(self.lower_shelf):
                cause = "the ductility rises with the creep rate."
                fix = "swap the two shelves, or give creep_ductility one value."
                raise Invalid("is below lower_shelf", cause, fix, below=("upper_shelf",))


def _read_ductility(raw: Any, scope: Scope) -> Any:
    if isinstance(raw, Fields) and RateDependentDuctility.model_fields.keys() & raw.keys():
        return RateDependentDuctility.model_validate(raw, context=scope)
    return _DUCTILITY.read(raw, scope)


CreepDuctility = Annotated[
    Constant | RateDependentDuctility,
    Reader(_read_ductility, union(_DUCTILITY.form, RateDependentDuctility)),
]
