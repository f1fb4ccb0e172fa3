"""What each place in a case allows a temperature, or a temperature difference, to be."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import Enum, auto

from cfcli.inputs.errors import Invalid, listed, quoted
from cfcli.inputs.formulas.temperature_forms import (
    LinearForm,
    TemperatureKind,
    TemperatureMeaning,
    TemperatureSource,
)
from cfcli.inputs.units.quantities import read_quantity
from cfcli.quick_dataclass import dataclass

_FROM_ABSOLUTE_ZERO = {TemperatureKind.TEMPERATURE, TemperatureKind.MULTIPLE}
_MOST_NAMES = 4  # in one message


class TemperatureRole(Enum):
    """What is done with a value that depends on temperatures."""

    TEMPERATURE = auto()  # it is an input that must be a temperature
    DIFFERENCE = auto()  # it is an input that must be a difference
    RESULT = auto()  # it is reported, and may be either
    COMPARED = auto()  # it is compared with another, or one of the two is chosen
    FACTOR = auto()  # it is multiplied, divided or raised to a power
    ARRHENIUS = auto()  # it divides an activation energy
    SCALE = auto()  # it divides a difference, as an allowable difference or a melting point may
    SIGNED = auto()  # its sign matters: it is under abs, or is compared with a bare zero


@dataclass(frozen=True, eq=False)
class Use:
    """One place where a value that depends on temperatures is used."""

    role: TemperatureRole
    forms: tuple[LinearForm, ...]  # two in a comparison, and otherwise one
    report: Callable[[Invalid], None]

    @property
    def sources(self) -> list[TemperatureSource]:
        """The values as written that take part in it."""
        return list(dict.fromkeys(source for form in self.forms for source in form.weights))

    @property
    def open_sources(self) -> list[TemperatureSource]:
        """The sources that may still be either a temperature or a difference."""
        return [source for source in self.sources if source.is_open]

    def effect(self, reading: TemperatureMeaning) -> float:
        """Return what a reading does here. Two readings with one effect give the same number."""
        first, *others = (form.offset(reading) for form in self.forms)
        return first - sum(others)

    def allows(self, reading: TemperatureMeaning, *, usual: bool = False) -> bool:
        """Return whether the reading is valid here. Only this makes a variable a difference."""
        form = self.forms[0]
        kinds, *others = (
            each.kinds(reading, usual=usual) - {TemperatureKind.SUM} for each in self.forms
        )
        match self.role:
            case TemperatureRole.TEMPERATURE:
                return bool(kinds & _FROM_ABSOLUTE_ZERO)
            case TemperatureRole.DIFFERENCE:
                is_share = TemperatureKind.MULTIPLE in kinds and form.is_of_named_temperatures(
                    reading
                )
                return TemperatureKind.DIFFERENCE in kinds or is_share
            case TemperatureRole.COMPARED:
                ours, theirs = (
                    {k is TemperatureKind.DIFFERENCE for k in side} for side in (kinds, *others)
                )
                return bool(ours & theirs)
            case TemperatureRole.RESULT:
                return bool(kinds)
            case TemperatureRole.ARRHENIUS:
                return bool(kinds) and not reading.issuperset(form.weights)
        return True

    def is_pointless(self, reading: TemperatureMeaning) -> bool:
        """Return whether the reading counts degC from absolute zero where nobody means to."""
        form = self.forms[0]
        return (
            (self.role is TemperatureRole.SIGNED or form.is_per_degree)
            and any(source.offset for source in form.temperatures(reading))
            and TemperatureKind.DIFFERENCE not in form.kinds(reading, usual=True)
        )

    def is_customary(self, reading: TemperatureMeaning) -> bool:
        """Return whether this is how engineers commonly write what the reading makes of it."""
        form = self.forms[0]
        kinds = form.kinds(reading, usual=True)
        is_named = form.is_of_named_temperatures(reading)
        takes_either = (
            self.role in (TemperatureRole.RESULT, TemperatureRole.FACTOR) and not form.is_per_degree
        )
        if (
            takes_either
            and TemperatureKind.DIFFERENCE in kinds
            and form.may_subtract_a_drop(reading)
        ):
            return False
        match self.role:
            case TemperatureRole.TEMPERATURE:
                return self.allows(reading, usual=True)
            case TemperatureRole.DIFFERENCE | TemperatureRole.SIGNED:
                return TemperatureKind.DIFFERENCE in kinds
            case TemperatureRole.COMPARED:
                ours, theirs = (_plain_kinds(each, reading) for each in self.forms)
                return bool(ours & theirs)
            case TemperatureRole.RESULT:
                # Where one term of a sum is a difference, the other may be one as well.
                is_mixed = bool(reading.intersection(form.weights)) and not is_named
                is_mixed |= form.may_be_a_margin
                return bool(
                    _plain_kinds(form, reading)
                    - ({TemperatureKind.TEMPERATURE} if is_mixed else set())
                )
            case TemperatureRole.ARRHENIUS:
                return bool(kinds & _FROM_ABSOLUTE_ZERO)
            case TemperatureRole.SCALE:
                return TemperatureKind.DIFFERENCE in kinds or all(
                    s.is_hot for s in self.open_sources
                )
        either_sign = kinds | form.scaled(-1).kinds(reading, usual=True)
        return TemperatureKind.DIFFERENCE in kinds or (
            is_named and bool(either_sign & _FROM_ABSOLUTE_ZERO)
        )

    def refuse_as_ambiguous(self, sources: list[TemperatureSource]) -> None:
        """Report that these sources could be temperatures or differences."""
        names = _names(sources)
        cause = (
            f"{names} could be a temperature or a temperature difference, which differ by "
            f"{sources[0].offset:.5g} K, and nothing in the case settles which."
        )
        self.report(Invalid(f"has an ambiguous use of {names}", cause, _explicit_units(sources)))

    def refuse_as_pointless(self, reading: TemperatureMeaning) -> None:
        """Report that a reading counts a value from absolute zero where nobody means to."""
        sources = [source for source in self.forms[0].temperatures(reading) if source.offset]
        names = _names(sources)
        how = "it is made a gradient or a rate, or meets a coefficient per degree"
        how = "its sign is used" if self.role is TemperatureRole.SIGNED else how
        cause = (
            f"{how}, which suits a temperature difference; "
            f"but as a temperature, {names} would count from absolute zero."
        )
        fix = f"{_explicit_units(sources)} For a change of temperature, subtract where it starts."
        self.report(Invalid(f"has an ambiguous use of {names}", cause, fix))

    def refuse_as_invalid(self, *, by_itself: bool) -> None:
        """Report that no reading suits it.

        `by_itself` is False where it has a valid reading, which other uses rule out.
        """
        fault = {
            TemperatureRole.TEMPERATURE: "is not a temperature",
            TemperatureRole.DIFFERENCE: "is not a temperature difference",
            TemperatureRole.COMPARED: "compares a temperature with a temperature difference",
        }.get(self.role, "mixes temperatures and temperature differences")
        cause = (
            "a temperature plus or minus a difference is a temperature, and one temperature "
            "minus another is a difference; delta_degC and delta_degF are always differences."
        )
        if not by_itself:
            cause = (
                f"{_names(self.open_sources)} would have to be a temperature in one place and a "
                "difference in another, but a variable has one meaning in the whole case."
            )
        fix = (
            "write each temperature in degC, degF or K, and each difference in delta_degC or "
            "delta_degF, as a value of its own."
        )
        self.report(Invalid(fault, cause, fix))


def _plain_kinds(form: LinearForm, reading: TemperatureMeaning) -> set[TemperatureKind]:
    """Return the usual kinds, counting a multiple of a named temperature as a temperature."""
    kinds = form.kinds(reading, usual=True)
    if TemperatureKind.MULTIPLE in kinds and form.is_of_named_temperatures(reading):
        kinds.add(TemperatureKind.TEMPERATURE)
    return kinds & {TemperatureKind.TEMPERATURE, TemperatureKind.DIFFERENCE}


def _names(sources: Iterable[TemperatureSource]) -> str:
    names = [s.name or (quoted(s.text) if s.text else "its distribution") for s in sources]
    return listed(names[:_MOST_NAMES])


def _explicit_units(sources: list[TemperatureSource]) -> str:
    source = sources[0]
    if len(sources) > 1 or not source.text:
        return "write a difference in delta_degC or delta_degF, and a temperature in K."
    quantity = read_quantity(source.text)
    difference = f"{quantity.number:.12g} {quantity.unit.of_differences.text}"
    return (
        f'write "{difference}" if it is a difference, '
        f'or "{quantity.value:.8g} K" if it is a temperature.'
    )
