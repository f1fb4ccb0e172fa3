"""The loading of a zhurkov case."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Reader, Section, one_of, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import metal_temperature
from cfcli.inputs.units.quantities import NONE, STRESS, TIME
from cfcli.inputs.values import (
    VALUE_FORM,
    ZERO,
    Fixed,
    Value,
    temperature_difference,
    unit_as_given,
    value,
)
from cfcli.inputs.yaml.document import Fields
from cfcli.loading.blocks import Amount
from cfcli.models.damage_summation.schema import Hold, SummedLoading


def _read_angle(raw: Any, scope: Scope) -> Value:
    angle: Value = value().read(raw, scope)
    if (
        not unit_as_given(raw, scope).text
        and angle != Fixed(0.0, raw.path)
        and isinstance(angle, Fixed)
    ):
        raise Invalid(
            "has no unit", "it could be degrees or radians.", 'write "90 deg" or "1.57 rad".'
        )
    return angle


class Wave(Section):
    """A value that swings as a sine about its mean."""

    mean: Value
    amplitude: Value = ZERO
    period: Annotated[Value, value(TIME, POSITIVE)] | None = None
    """The time of one cycle."""
    frequency: Annotated[Value, value(NONE / TIME, POSITIVE)] | None = None
    """In place of the period, such as 10 Hz."""

    @override
    def check(self) -> None:
        if len(given := self.given("period", "frequency")) > 1 or (self.swings and not given):
            raise Invalid(
                "needs one pace", "an amplitude comes in cycles.", "give period or frequency."
            )

    @property
    def swings(self) -> bool:
        """Whether its amplitude may be other than zero."""
        return not (isinstance(self.amplitude, Fixed) and not self.amplitude.value)

    @property
    def pace(self) -> Value | None:
        """Its period or its frequency, whichever is given."""
        return self.period or self.frequency

    def peak(self, x: Inputs) -> Real:
        """Return its highest value."""
        return self.mean.at(x) + self.amplitude.at(x)

    def cycle_time(self, x: Inputs) -> Real:
        """Return the time of one cycle."""
        if self.period:
            return self.period.at(x)
        return 1 / self.frequency.at(x) if self.frequency else 1.0


class StressWave(Wave):
    """A stress that swings as a sine about its mean."""

    mean: Annotated[Value, value(STRESS)]
    """The mean stress."""
    amplitude: Annotated[Value, value(STRESS, NOT_NEGATIVE, load=True)] = ZERO
    """Half its range. The stress is at its peak at age zero."""


class TemperatureWave(Wave):
    """A temperature that swings as a sine about its mean."""

    mean: Annotated[Value, metal_temperature()]
    """The mean temperature."""
    amplitude: Annotated[Value, temperature_difference(NOT_NEGATIVE)] = ZERO
    """Half its range."""
    lag: Annotated[Value, Reader(_read_angle, VALUE_FORM)] = ZERO
    """How long after the peak of the stress the temperature peaks, as an angle of the temperature's
    cycle, such as 90 deg."""


def _steady_or(wave: type[Wave], steady: Reader) -> Reader:
    def read(raw: Any, scope: Scope) -> Wave:
        if isinstance(raw, Fields) and not {"distribution", "formula"} & raw.keys():
            return wave.model_validate(raw, context=scope)
        return wave.model_construct(mean=steady.read(raw, scope))

    return Reader(read, union(VALUE_FORM, wave))


class Waves(NamedTuple):
    """The waves of stress and temperature that act together."""

    stress: StressWave
    temperature: TemperatureWave


class ZhurkovLoading(SummedLoading):
    """Waves of stress and temperature, or else blocks or a record."""

    forms = ("stress", "blocks", "history", "damage")

    stress: Annotated[StressWave, _steady_or(StressWave, value(STRESS))] | None = None
    """A steady stress, or {mean, amplitude, period}."""
    temperature: (
        Annotated[TemperatureWave, _steady_or(TemperatureWave, metal_temperature())] | None
    ) = None  # type: ignore[assignment]
    """A steady temperature, or {mean, amplitude, period, lag}."""
    blocks: Annotated[list[Annotated[Hold, one_of("type", Hold)]], EntryCount(least=1)] | None = (
        None
    )
    """Holds, in place of the stress, such as {type: hold, stress: 120 MPa, duration: 500 h}."""
    damage: Amount | None = None
    """The share of the life that a past has already used up. It replaces the past's loads, and
    may have a duration."""

    @property
    @override
    def recurs(self) -> bool:
        return super().recurs or self.stress is not None
