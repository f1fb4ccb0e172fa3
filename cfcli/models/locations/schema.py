"""The section `locations`, as a case writes it."""

from __future__ import annotations

from typing import Annotated, Any

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.inputs.data.section import Data
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, choose_from, quoted
from cfcli.inputs.schema import NUMBER_FORM, POSITIVE, Range, Reader, Section, Words, fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed, temperature_difference

# A long pipeline's list of flaws has some thousands. Each takes a few milliseconds at each age.
MOST_LOCATIONS = 20_000
_NAMED_CORRELATIONS = {"shared": 1.0, "independent": 0.0}

# These are read later, as the part of the case that they replace.
_Replacement = Annotated[Any, Reader(lambda raw, _: raw, {})]
_OwnLoading = Annotated[Any, Reader(lambda raw, _: raw, {"type": "object"})]


def _read_offset(raw: Any, scope: Scope) -> float:
    if not isinstance(offset := temperature_difference().read(raw, scope), Fixed):
        fix = "make the loading's temperature random, and list it under locations.varying."
        raise Invalid("cannot be random", "it is what sets a location apart.", fix)
    return offset.value


def _read_scatter(raw: Any, scope: Scope) -> float:
    if isinstance(raw, str) and raw.strip()[:1].isalpha():
        if raw not in _NAMED_CORRELATIONS:
            cause = "it is shared, independent, or a correlation from 0 to 1."
            raise Invalid(f"cannot be {quoted(raw)}", cause, choose_from(raw, _NAMED_CORRELATIONS))
        return _NAMED_CORRELATIONS[raw]
    correlation: float = fixed(within=Range(0, 1)).read(raw, scope)
    return correlation


class Location(Section):
    """One critical location, and how it differs from the rest of the case."""

    written_as = {"replacements": "set"}  # noqa: RUF012

    name: Words
    """It names the location's limit state and its outputs."""
    replacements: dict[str, _Replacement] = {}  # noqa: RUF012
    """Its own values, by variable or by path, such as material.creep_life.strength_factor: 0.8."""
    stress_factor: Annotated[float, fixed(within=POSITIVE)] = 1.0
    """Multiplies every stress of its loading."""
    strain_factor: Annotated[float, fixed(within=POSITIVE)] | None = None
    """Multiplies every strain. By default it is the stress factor."""
    temperature_offset: Annotated[float, Reader(_read_offset, NUMBER_FORM)] = 0.0
    """An amount that is added to every temperature at this location."""
    loading: _OwnLoading | None = None
    """Its own loading, in place of the case's."""


ANY_LOCATION = Equation(
    "A part with several locations",
    "p_f = P(location 1 has failed, or location 2, or …)",
    """
    p_f is the probability that the part has failed. The standard normal behind each varying input
    has the correlation `scatter` between any two locations: 1 if that is shared, and 0 if it is
    independent.
    """,
)


class Locations(Section):
    """The critical locations of one part, which has failed once any of them has."""

    stated_as = (ANY_LOCATION,)

    written_as = {"entries": "list"}  # noqa: RUF012

    scatter: Annotated[float, Reader(_read_scatter, {"type": ["string", "number"]})]
    """How alike the random inputs of two locations are: shared, independent, or a correlation from
    0 to 1."""
    varying: Annotated[list[Words], EntryCount(least=1)] | None = None
    """The random inputs that take a separate value at each location. By default they include
    those of the material and the geometry, and not the loads."""
    entries: Annotated[list[Location], EntryCount(least=1, most=MOST_LOCATIONS)] | None = None
    """The locations, such as {name: weld 3, set: {wall: 7 mm}, stress_factor: 1.1}."""
    table: Data | None = None
    """In place of list, a table with a column for name, and one for each value that differs."""

    @override
    def check(self) -> None:
        if len(self.given("entries", "table")) != 1:
            raise Invalid("needs its locations", "they come in one form.", "give list, or table.")
