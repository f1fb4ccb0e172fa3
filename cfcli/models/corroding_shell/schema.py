"""The sections of a corroding_shell case."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Reader, Section, unit_of
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import LENGTH, STRESS, TIME, Unit
from cfcli.inputs.values import VALUE_FORM, Fixed, Value, value
from cfcli.laws.corrosion import POWER_LAW_LOSS
from cfcli.loading.blocks import Duration, Temperature
from cfcli.loading.events.arrivals import Arrivals
from cfcli.materials.creep_strain import PowerLawCreep
from cfcli.materials.hardening import Strength
from cfcli.models.corroding_shell.corrosion import Corrosion
from cfcli.models.creep_damage.schema import CreepNoise
from cfcli.models.damage.schema import CRITICAL, INITIAL, NO_DAMAGE

Length = Annotated[Value, value(LENGTH, POSITIVE)]


class Rings(Section):
    """Equally spaced rings that stiffen the shell."""

    area: Annotated[Value, value(LENGTH**2, NOT_NEGATIVE)]
    """The cross-section of one ring."""
    spacing: Length
    """The distance between rings."""


class Shell(Section):
    """A thin cylinder, perhaps stiffened by rings."""

    radius: Length
    """The radius of the cylinder."""
    thickness: Length
    """The wall's thickness when new."""
    rings: Rings | None = None
    """Stiffening rings, which do not corrode."""


class ShellMaterial(Section):
    """The shell's strength, and its creep during events."""

    shown_defaults = ("initial_damage",)

    yield_strength: Strength
    """The stress at which the shell fails under pressure."""
    initial_damage: Annotated[Value, INITIAL] = NO_DAMAGE
    """Prior damage D, which leaves 1 − D of the strength."""
    creep_strain: PowerLawCreep | None = None
    """Steady creep during events. It adds the limit state creep."""
    fracture_strength: Strength | None = None
    """The true fracture strength. Needed for creep."""
    critical_damage: Annotated[Value, CRITICAL] | None = None
    """The creep damage at which the shell fails. Needed for creep."""
    noise: CreepNoise | None = None
    """Random fluctuation of the creep damage within an event."""


class CorrosionUnits(Section):
    """The units in which the rate of corrosion is given."""

    depth: Annotated[Unit, unit_of(LENGTH)]
    """The unit of the depth lost."""
    time: Annotated[Unit, unit_of(TIME)]
    """The unit of the time since corrosion began."""


class NoCorrosion(Section):
    """The wall does not thin."""

    type: Literal["none"]


def _read_rate(raw: Any, scope: Scope) -> Value:
    try:
        rate: Value = value(within=NOT_NEGATIVE, load=True).read(raw, scope)
    except Invalid as invalid:
        if "unit" in invalid.fault:
            invalid.fix = 'write a plain number, and "units: {depth: mm, time: yr}" beside it.'
        raise
    return rate


class PowerLawCorrosion(Section):
    """The depth lost is rate · (age − initiation)^exponent."""

    shown_defaults = ("initiation in h",)

    stated_as = (POWER_LAW_LOSS,)

    type: Literal["power_law"]
    rate: Annotated[Value, Reader(_read_rate, VALUE_FORM)]
    """The depth lost in the first unit of time, as a plain number in `units`."""
    exponent: Annotated[Value, value(within=NOT_NEGATIVE, load=True)]
    """The exponent of time; 1 is a steady loss."""
    initiation: Annotated[Value, value(TIME, NOT_NEGATIVE)] = Fixed(0.0)
    """The age at which corrosion begins."""
    units: CorrosionUnits
    """The units of the rate, such as {depth: mm, time: yr}."""

    def build(self) -> Corrosion | None:
        """Return the corrosion, or None if its rate is zero."""
        if isinstance(self.rate, Fixed) and self.rate.value == 0:
            return None
        units = self.units.depth.factor, self.units.time.factor
        return Corrosion(self.rate, self.exponent, self.initiation, *units)


class Accidents(Arrivals):
    """Accidents that load the shell: how often they come, and how severe each is."""

    pressure: Annotated[Value, value(STRESS)]
    """The peak gauge pressure. It is drawn anew for each event."""
    temperature: Temperature | None = None
    """The metal temperature during an event. It is drawn anew for each event."""
    duration: Duration | None = None
    """How long an event lasts. It is drawn anew for each event. Needed for creep."""

    @override
    def link(self, scope: Scope) -> None:
        if self.pressure.at(scope.medians) < 0:
            cause = "the shell is assessed for internal pressure."
            fix = "give a pressure above zero."
            raise Invalid("is negative", cause, fix, below=("pressure",))
