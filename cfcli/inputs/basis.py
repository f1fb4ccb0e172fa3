"""What a case rests on without spelling it out: equations, and constants that it only names.

These are noted while the case is read, by the code that uses them, and a report shows them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import NamedTuple

from cfcli.core.equations import Equation
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.units.quantities import Unit
from cfcli.quick_dataclass import dataclass

_MOST_PLACES = 4  # of one equation, which every block of a long loading may use


class Origin(NamedTuple):
    """A library entry, a preset or a law file, with what is known of its constants."""

    name: str
    source: str = ""
    valid: str = ""  # the range in which they hold
    caution: str = ""


DEFAULTS = Origin("Defaults")


class Supplied(NamedTuple):
    """A value that the case uses but does not give."""

    place: KeyPath
    value: str  # with its unit
    origin: Origin


class RandomByParameters(NamedTuple):
    """A variable whose distribution has random parameters, so that it is a formula of inputs."""

    distribution: str
    formula: Formula
    unit: Unit


@dataclass(eq=False)
class Basis:
    """The equations and the supplied constants of one case, over all its locations."""

    by_parameters: dict[str, RandomByParameters] = field(default_factory=dict)
    # What each row of a table of locations sets, by the location's name and then by the path.
    rows_of_locations: dict[str, Mapping[KeyPath, object]] = field(default_factory=dict)
    age_zero: str = ""  # its date, if the inspections are dated
    # The place of each fitted rupture law, with the hours of its longest test if its file has them.
    longest_tests: dict[tuple[KeyPath, float | None], None] = field(default_factory=dict)
    prior_service: float = 0.0  # the hours for which such a law has acted before age zero
    _places: dict[Equation, dict[KeyPath, None]] = field(default_factory=dict)
    _supplied: dict[Supplied, None] = field(default_factory=dict)
    # What stands at these paths is left out, unless the model says that it uses it.
    _optional: set[KeyPath] = field(default_factory=set)
    _used: set[KeyPath] = field(default_factory=set)

    def state(self, place: KeyPath, *equations: Equation) -> None:
        """Note that the section at a place uses these equations."""
        for equation in equations:
            if len(places := self._places.setdefault(equation, {})) < _MOST_PLACES:
                places[place] = None

    def supply(self, place: KeyPath, value: str, origin: Origin) -> None:
        """Note a value that the case takes from elsewhere."""
        self._supplied[Supplied(place, value, origin)] = None

    def only_if_used(self, section: KeyPath, keys: Iterable[str]) -> None:
        """Leave out what is noted under these keys of a section, unless `use` names them."""
        self._optional.update((*section, key) for key in keys)

    def use(self, section: KeyPath, keys: Iterable[str]) -> None:
        """Note that the model uses these keys of a section."""
        self._used.update((*section, key) for key in keys)

    def add(self, other: Basis) -> None:
        """Add what another point of a sweep rests on."""
        for equation, places in other.equations.items():
            for place in places:
                self.state(place, equation)
        self._supplied |= dict.fromkeys(other.supplied)

    @property
    def equations(self) -> dict[Equation, list[KeyPath]]:
        """Each equation that is used, with the first few places that use it."""
        found = {each: list(filter(self._is_used, at)) for each, at in self._places.items()}
        return {equation: places for equation, places in found.items() if places}

    @property
    def supplied(self) -> list[Supplied]:
        """Each supplied value that is used."""
        return [each for each in self._supplied if self._is_used(each.place)]

    def _is_used(self, place: KeyPath) -> bool:
        return not any(place[: len(idle)] == idle for idle in self._optional - self._used)
