"""Turn the list or the table of `locations` into one checked entry for each location."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import field
from itertools import combinations

from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.section import Data
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import Invalid, KeyPath, choose_from, dotted, listed, quoted
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TEMPERATURE
from cfcli.inputs.yaml.document import Fields, Raw, as_raw
from cfcli.inputs.yaml.overrides import resolve
from cfcli.models.definition import ModelDefinition
from cfcli.models.locations.schema import MOST_LOCATIONS, Location, Locations
from cfcli.quick_dataclass import dataclass

_MOST_REPORTED = 10  # faults of one kind; a long list may have the same fault in every entry
_SUMMARY_ROW = re.compile(
    r"((grand|sub)[- ]?)?totals?|sum|mean|average|max(imum)?|min(imum)?|summe|gesamt", re.IGNORECASE
)
_SCALE_ROLES = {
    "stress_factor": ColumnRole((NONE,), POSITIVE),
    "strain_factor": ColumnRole((NONE,), POSITIVE),
    "temperature_offset": ColumnRole((TEMPERATURE,), is_difference=True),
}


@dataclass(frozen=True, eq=False)
class LocationEntry:
    """One location, whether it comes from the list or from a row of the table."""

    name: str
    changes: Mapping[KeyPath, Raw]  # the values that it replaces, as they were written
    scales: Mapping[str, float] = field(default_factory=dict)  # the scale keys that it gives
    loading: Raw = None  # its own, as it was written
    row: str = ""  # where a table has it, as in "row 4 of pits.csv"


def read_entries(
    locations: Locations, kind: type[ModelDefinition], scope: Scope
) -> list[LocationEntry] | None:
    """Return the locations in their order, or None after reporting what is wrong."""
    errors, reader = scope.document.error_count, _EntryReader(kind, scope)
    if locations.table is not None:
        entries = reader.from_table(locations.table)
    else:
        entries = reader.from_list(locations.entries or [])
    counts = Counter(["failure", *(entry.name for entry in entries)])
    last = {entry.name: index for index, entry in enumerate(entries)}
    for name in [name for name, count in counts.items() if count > 1][:_MOST_REPORTED]:
        path = ("table",) if locations.table else ("list", last[name], "name")
        cause = "each location names a limit state, and failure is that of any of them."
        fault = f"repeats the name {quoted(name)}"
        scope.error((*locations.path, *path), fault, cause, "rename one.")
    return None if scope.document.error_count > errors else entries


class _EntryReader:
    """Reads entries for one model, and finds the input that each of their keys replaces."""

    def __init__(self, kind: type[ModelDefinition], scope: Scope) -> None:
        assert isinstance(scope.document.root, Fields)
        self._kind, self._scope, self._root = kind, scope, scope.document.root
        self._sections = [key for key in kind.model_fields if key != "model"]
        self._faults = 0

    def from_list(self, locations: Sequence[Location]) -> list[LocationEntry]:
        """Return an entry for each location of the list."""
        entries = []
        for location in locations:
            given = {key: (*location.path, "set", key) for key in location.replacements}
            paths = self._paths(given)
            for key in (key for key, raw in location.replacements.items() if raw is None):
                cause = "nothing follows the colon."
                self._reject(given[key], Invalid("has no value", cause, "give it one."))
            scales = {
                key: getattr(location, key)
                for key in _SCALE_ROLES
                if key in location.model_fields_set
            }
            for key in scales:
                self._check_scale(key, (*location.path, key))
            if location.loading is not None:
                self._check_own_loading(location, paths)
            changes = {path: location.replacements[key] for key, path in paths.items()}
            entries.append(LocationEntry(location.name, changes, scales, location.loading))
        return entries

    def from_table(self, data: Data) -> list[LocationEntry]:
        """Return an entry for each row of the table."""
        errors, places = self._scope.document.error_count, _column_places(data)
        scale_keys = [key for key in _SCALE_ROLES if key in places and self._is_scale(key)]
        for key in scale_keys:
            self._check_scale(key, places[key])
        others = {key: place for key, place in places.items() if key not in ("name", *scale_keys)}
        paths = self._paths({k: p for k, p in others.items() if not self._is_operand(k, data)})
        if self._scope.document.error_count > errors:
            return []
        roles = {"name": ColumnRole(is_text=True)} | {key: _SCALE_ROLES[key] for key in scale_keys}
        table = data.read(roles | {key: _role_of(key, data) for key in paths}, self._scope)
        if table is None or not self._check_rows(table, data):
            return []
        rows = table.rows.tolist()
        cells = {path: self._cells(key, data, table) for key, path in paths.items()}
        file = f" of {data.name}" if len(table.row_names.files) < 2 else ""
        return [
            LocationEntry(
                name,
                {path: column[i] for path, column in cells.items()},
                {key: float(table.columns[key][i]) for key in scale_keys},
                row=f"row {table.row_names.one(rows[i])}{file}",
            )
            for i, name in enumerate(table.texts.get("name") or [f"row {row}" for row in rows])
        ]

    def _is_scale(self, key: str) -> bool:
        """Tell a scale key from a variable of the same name, in a model that has no scale keys."""
        return key in self._kind.scale_keys or key not in self._scope.variables

    def _is_operand(self, key: str, data: Data) -> bool:
        """Tell whether a column serves only the formula of another column."""
        formulas = [column.formula for column in (data.columns or {}).values() if column.formula]
        return key not in self._scope.variables and any(key in each.names for each in formulas)

    def _cells(self, key: str, data: Data, table: Table) -> list[Raw]:
        """Return a column's values as if the case had written each of them with its unit."""
        if data.rows is not None:
            for index in (index for index, row in enumerate(data.rows) if key not in row):
                fault = Invalid(f"lacks {quoted(key)}", "another row has it.", "add it.")
                self._reject((*data.source, index), fault)
            return [row.get(key) for row in data.rows]
        unit, place = table.units[key], (*data.path, "columns", key)
        numbers = map(unit.express, table.columns[key].tolist())
        return [as_raw(f"{number:.14g} {unit.text}".strip(), place) for number in numbers]

    def _check_rows(self, table: Table, data: Data) -> bool:
        """Return False after reporting too many rows, or one that is not a location.

        A row of totals has numbers like any other, so only its name gives it away.
        """
        if table.rows.size > MOST_LOCATIONS:
            cause = f"it has {table.rows.size}, and a case may have {MOST_LOCATIONS}."
            self._scope.error(data.path, "has too many locations", cause, "leave out the mildest.")
            return False
        for row, name in zip(table.rows.tolist(), table.texts.get("name", ()), strict=False):
            if not name or _SUMMARY_ROW.fullmatch(name.rstrip(" :.")):
                self._scope.error(
                    data.path,
                    f"has no location in row {row}",
                    f"its name is {quoted(name) if name else 'empty'}, as in a row of totals.",
                    "delete the row, or give it the name of a location.",
                )
                return False
        return True

    def _check_scale(self, key: str, place: KeyPath) -> None:
        if key not in self._kind.scale_keys:
            cause = f"the model {self._root['model']} has no such way to scale its loading."
            fix = 'replace the input itself, as in "set: {NAME: VALUE}" or a column NAME.'
            self._reject(place, Invalid("does not apply", cause, fix))

    def _check_own_loading(self, location: Location, paths: Mapping[str, KeyPath]) -> None:
        if "loading" not in self._sections:
            cause = f"the model {self._root['model']} has no loading."
            fault = Invalid("does not apply", cause, 'use "set: {NAME: VALUE}".')
            self._reject((*location.path, "loading"), fault)
        for key in (key for key, path in paths.items() if path[0] == "loading"):
            cause, fix = "this location has a loading of its own.", "write the value there."
            self._reject((*location.path, "set", key), Invalid("does not apply", cause, fix))

    def _paths(self, places: Mapping[str, KeyPath]) -> dict[str, KeyPath]:
        """Return the path that each key replaces. `places` says where the keys are written."""
        paths = {}
        for key, place in places.items():
            try:
                paths[key] = self._path_of(key)
            except Invalid as invalid:
                self._reject((*place, "[key]"), invalid)
        for (_, one), (key, other) in combinations(paths.items(), 2):
            if one[: len(other)] == other[: len(one)]:
                fault = Invalid("is set twice", f"so is {dotted(one)}.", "remove one.")
                self._reject((*places[key], "[key]"), fault)
        return paths

    def _path_of(self, key: str) -> KeyPath:
        """Resolve a variable's name, such as wall or wall.mean, or a path from the top."""
        first = key.partition(".")[0]
        starts = ["variables", "limit_states", *self._sections]
        is_variable = first in self._scope.variables and (first == key or first not in starts)
        if not is_variable and first not in starts:
            known = [*self._scope.variables, *self._kind.scale_keys, "name", *starts]
            cause = f"it must be a variable, or a path that starts with {listed(starts)}."
            raise Invalid("is not an input of the case", cause, choose_from(first, known))
        path = resolve(self._root, f"variables.{key}" if is_variable else key)
        if path[0] == "events":
            cause = "the same events strike every location."
            raise Invalid("cannot differ between locations", cause, "set what the events act on.")
        if path == ("variables",):
            raise Invalid("cannot be set whole", "it holds every variable.", "set them one by one.")
        if path[0] == "limit_states" and path[2:3] not in (("above",), ("below",)):
            cause = "every location has the same limit states, each with a limit of its own."
            raise Invalid("cannot be set", cause, "end the path with above or below.")
        return path

    def _reject(self, place: KeyPath, invalid: Invalid) -> None:
        self._faults += 1
        if self._faults <= _MOST_REPORTED:
            self._scope.reject(place, invalid)


def _column_places(data: Data) -> dict[str, KeyPath]:
    """Return where the case first names each column of the table."""
    places: dict[str, KeyPath] = {key: column.path for key, column in (data.columns or {}).items()}
    for index, row in enumerate(data.rows or ()):
        for key in row:
            places.setdefault(key, (*data.source, index, key))
    return places


def _role_of(key: str, data: Data) -> ColumnRole:
    """Let a column have any unit, which is checked where its values replace an input."""
    if data.columns is None:
        return ColumnRole(is_text=True)
    unit = data.columns[key].unit
    return ColumnRole((unit.dimension,), is_difference=unit.is_difference)
