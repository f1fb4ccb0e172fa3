"""The section `locations`: the critical places of one part, from a list or from a table."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cfcli.inputs.data.request import Role
from cfcli.inputs.data.section import Data
from cfcli.inputs.errors import Invalid, KeyPath, choose_from, quoted
from cfcli.inputs.schema import NUMBER_FORM, POSITIVE, Range, Reader, Section, Words, fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TEMPERATURE
from cfcli.inputs.values import Fixed, temperature_difference
from cfcli.loading.scaling import KEYS, Scalings
from cfcli.models.damage_summation.schema import Loading

MOST_LOCATIONS = 5000
MOST_LOADINGS = 1000
_NAMED = {"shared": 1.0, "independent": 0.0}
_SUMMARY = re.compile(
    r"((grand|sub)[- ]?)?totals?|sum|mean|average|max(imum)?|min(imum)?|summe|gesamt", re.IGNORECASE
)
_ROLES = {
    "name": Role(is_text=True),
    "stress_factor": Role((NONE,), POSITIVE),
    "strain_factor": Role((NONE,), POSITIVE),
    "temperature_offset": Role((TEMPERATURE,), is_difference=True),
}


def _read_offset(raw: Any, scope: Scope) -> float:
    if not isinstance(offset := temperature_difference().read(raw, scope), Fixed):
        fix = "make the loading's temperature random, and list it under locations.varying."
        raise Invalid("cannot be random", "it is what sets a location apart.", fix)
    return offset.value


def _read_scatter(raw: Any, scope: Scope) -> float:
    if isinstance(raw, str) and raw.strip()[:1].isalpha():
        if raw not in _NAMED:
            cause = "it is shared, independent, or a correlation from 0 to 1."
            raise Invalid(f"cannot be {quoted(raw)}", cause, choose_from(raw, _NAMED))
        return _NAMED[raw]
    correlation: float = fixed(within=Range(0, 1)).read(raw, scope)
    return correlation


class Location(Section):
    name: Words
    """It names the location's limit state and its outputs."""
    stress_factor: Annotated[float, fixed(within=POSITIVE)] = 1.0
    """Multiplies every stress of its loading."""
    strain_factor: Annotated[float, fixed(within=POSITIVE)] | None = None
    """Multiplies every strain. By default it is the stress factor."""
    temperature_offset: Annotated[float, Reader(_read_offset, NUMBER_FORM)] = 0.0
    """Is added to every temperature."""
    loading: Loading | None = None
    """Its own loading, in place of the case's."""


@dataclass(frozen=True, eq=False)
class Group:
    """The locations that share a loading."""

    loading: Loading
    scalings: Scalings
    indices: list[int]  # among all the locations


class Locations(Section):
    scatter: Annotated[float, Reader(_read_scatter, {"type": ["string", "number"]})]
    """shared, independent, or the correlation of the material's normals between two locations."""
    varying: Annotated[list[Words], Field(min_length=1)] | None = None
    """The random inputs that differ between locations. By default, those of the material."""
    entries: Annotated[list[Location], Field(min_length=1, max_length=MOST_LOCATIONS)] | None = (
        Field(None, alias="list")
    )
    """The locations, such as {name: weld 3, stress_factor: 1.1, temperature_offset: 5 K}."""
    table: Data | None = None
    """In its place, a file with the columns name, stress_factor and so on."""

    def check(self) -> None:
        if len(self.given("entries", "table")) != 1:
            raise Invalid("needs its locations", "they come in one form.", "give list, or table.")

    def groups(self, common: Loading | None, scope: Scope) -> list[Group] | None:
        """None after reporting what is wrong."""
        errors, entries = scope.document.error_count, self.entries or self._tabled(scope)
        self._check_names(entries, scope)
        shared = [i for i, entry in enumerate(entries) if entry.loading is None]
        own = [(e.loading, [i]) for i, e in enumerate(entries) if e.loading is not None]
        if shared and common is None:
            scope.lacks((), "loading", f"{quoted(entries[shared[0]].name)} has none of its own.")
        if common is not None and entries and not shared:
            scope.error(common.path, "is not used", "every location has its own.", "remove it.")
        if len(own) > MOST_LOADINGS:
            cause = f"{MOST_LOADINGS} locations may have their own."
            scope.error(self.path, "has too many loadings", cause, "scale a common one.")
        if scope.document.error_count > errors:
            return None
        pairs = own if common is None else [(common, shared), *own]
        return [Group(each, _scalings([entries[i] for i in at]), at) for each, at in pairs]

    def _tabled(self, scope: Scope) -> list[Location]:
        assert self.table is not None
        if (table := self.table.read(_ROLES, scope)) is None:
            return []
        if table.rows.size > MOST_LOCATIONS:
            cause = f"it has {table.rows.size}, and a case may have {MOST_LOCATIONS}."
            scope.error(self.table.path, "has too many locations", cause, "leave out the mildest.")
            return []
        names = table.texts.get("name") or [""] * table.rows.size
        if "name" in table.texts:
            self._check_rows(table.rows.tolist(), names, scope)
        return [
            Location.standing_for(
                (),
                name=name or f"row {row}",
                **{key: float(c[i]) for key, c in table.columns.items()},
            )
            for i, (row, name) in enumerate(zip(table.rows.tolist(), names, strict=True))
        ]

    def _check_rows(self, rows: list[int], names: list[str], scope: Scope) -> None:
        """A row of totals has numbers like any other, so only its name gives it away."""
        for row, name in zip(rows, names, strict=True):
            if not name or _SUMMARY.fullmatch(name.rstrip(" :.")):
                scope.error(
                    (*self.path, "table"),
                    f"has no location in row {row}",
                    f"its name is {quoted(name) if name else 'empty'}, as in a row of totals.",
                    "delete the row, or give it the name of a location.",
                )
                return

    def _check_names(self, entries: list[Location], scope: Scope) -> None:
        counts = Counter(["failure", *(entry.name for entry in entries)])
        for name in [name for name, count in counts.items() if count > 1][:10]:
            last = [entry for entry in entries if entry.name == name][-1]
            path: KeyPath = (*last.path, "name") if last.path else (*self.path, "table")
            cause = "each location names a limit state, and failure is that of any of them."
            scope.error(path, f"repeats the name {quoted(name)}", cause, "rename one.")


def _scalings(entries: list[Location]) -> Scalings:
    columns: dict[Literal["stress", "strain", "temperature"], list[float]] = {
        "stress": [each.stress_factor for each in entries],
        "strain": [each.strain_factor or each.stress_factor for each in entries],
        "temperature": [each.temperature_offset for each in entries],
    }
    names = [each.name for each in entries]
    return Scalings(names, {KEYS[kind]: np.array(values) for kind, values in columns.items()})
