"""Values that differ between many locations, and travel through one model as arrays.

The model is built once, with each such value as a random input that spans all the locations. All
that a model does to be right for every sample, such as reducing a record or looking for peaks in
age, then makes it right for every location. Each location later supplies its own number.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any, TypeVar

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import FURTHEST_NORMAL, Array
from cfcli.inputs.distributions import parse_distribution
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.formulas.temperature_forms import TemperatureSource
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import Quantity, read_quantity
from cfcli.inputs.yaml.document import Fields, Raw, Text, as_raw
from cfcli.models.locations.entries import LocationEntry
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

Returned = TypeVar("Returned")

# The normals at which a spanning distribution is tabulated.
_NORMALS = np.array([-FURTHEST_NORMAL, *np.linspace(-10, 10, 161), FURTHEST_NORMAL])
# Beyond this normal it takes the extreme location's value, so a sixth of any sample is at each end.
_EXTREME_NORMAL = 1.0
_PROBES = np.array([-3.0, 0.0, 3.0])  # the normals at which locations are compared


class NotAColumn(Exception):
    """The values cannot travel as an array, so each location must be read on its own."""

    def __init__(self, *rows: int) -> None:
        super().__init__()
        self.rows = rows  # the indices of any locations whose values seem to be wrong


@dataclass(frozen=True, eq=False)
class SpanningMarginal(Marginal):
    """A distribution that covers the values of all locations. No result is computed from it."""

    values: Array  # at `_NORMALS`
    ends: tuple[float, float]

    @classmethod
    def of(cls, values: Array, ends: tuple[float, float]) -> SpanningMarginal:
        """Span the values, which are (location, normal), from the lowest to the highest."""
        shares = np.clip((_NORMALS / _EXTREME_NORMAL + 1) / 2, 0.0, 1.0)
        columns = np.broadcast_to(values, (len(values), _NORMALS.size)).T
        spanned = [np.quantile(each, share) for each, share in zip(columns, shares, strict=True)]
        return cls(np.array(spanned), ends)

    @property
    @override
    def support(self) -> tuple[float, float]:
        return self.ends

    def _from_normal(self, z: Any) -> Any:
        return np.interp(z, _NORMALS, self.values)

    def _to_normal(self, x: Any) -> Any:
        return np.interp(x, self.values, _NORMALS)


@dataclass(frozen=True, eq=False)
class InputColumn:
    """One input of the case, with its number or its distribution at each location."""

    path: KeyPath
    variable: str  # by which the model knows it
    span: RandomQuantity
    numbers: Array | None = None  # in internal units
    distributions: Sequence[RandomQuantity] | None = None

    @property
    def name(self) -> str:
        """The name by which the case knows it, if it is random."""
        return self.variable if self.path[0] == "variables" else dotted(self.path)

    @property
    def extremes(self) -> set[int]:
        """The indices of the locations at which it is lowest or highest."""
        if self.numbers is not None:
            values = self.numbers[:, None]
        else:
            laws = self.distributions or ()
            values = np.array([each.marginal.from_normal(_PROBES) for each in laws])
        return {*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()}


def input_columns(entries: Sequence[LocationEntry], scope: Scope) -> list[InputColumn]:
    """Return a column for each input that the entries replace, which is the same in them all.

    `scope` must be one whose errors are thrown away. Raises NotAColumn.
    """
    inputs: dict[KeyPath, list[KeyPath]] = {}
    for path in entries[0].changes:
        is_parameter = _is_distribution(_written_at(path[:-1], scope))
        inputs.setdefault(path[:-1] if is_parameter else path, []).append(path)
    columns = []
    for number, (path, changed) in enumerate(inputs.items()):
        is_variable = path[0] == "variables"
        if is_variable and len(path) != 2:
            raise NotAColumn
        variable = str(path[1]) if is_variable else f"_column_{number}"
        if changed == [path]:
            values = [entry.changes[path] for entry in entries]
        else:
            written = _written_at(path, scope)
            values = [_with(written, {p[-1]: e.changes[p] for p in changed}) for e in entries]
        reader = _ColumnReader(path, variable, scope)
        is_random = all(map(_is_distribution, values))
        columns.append(reader.random(values) if is_random else reader.fixed(values))
    if scope.document.diagnostics:
        raise NotAColumn
    return columns


def changes_for(columns: Sequence[InputColumn]) -> dict[KeyPath, Raw]:
    """Return the changes that make each input outside `variables` name its column's variable."""
    inline = (column for column in columns if column.path[0] != "variables")
    return {column.path: as_raw(column.variable, column.path) for column in inline}


@dataclass(frozen=True)
class _ColumnReader:
    """Reads the values of one input, as temperatures or as differences, as the case does."""

    path: KeyPath
    variable: str
    scope: Scope

    def fixed(self, values: Sequence[Raw]) -> InputColumn:
        """Return the column of plain quantities."""
        if not all(isinstance(raw, Text) for raw in values):
            raise NotAColumn
        quantities = _each(lambda raw: read_quantity(str(raw)), values)
        source = self._source(quantities)
        if source in self.scope.temperatures.reading:
            quantities = [each.as_difference() for each in quantities]
        numbers = np.array([each.value for each in quantities])
        marginal = SpanningMarginal.of(numbers[:, None], (numbers.min(), numbers.max()))
        span = RandomQuantity(marginal, quantities[0].unit, source)
        return InputColumn(self.path, self.variable, span, numbers=numbers)

    def random(self, values: Sequence[Raw]) -> InputColumn:
        """Return the column of distributions."""
        written = _each(lambda raw: parse_distribution(raw, self.scope), values)
        positions = [each for law in written for each in law.positions.values()]
        source = self._source(positions) if positions else None
        if source in self.scope.temperatures.reading:
            written = [each.as_difference() for each in written]
        laws = _each(lambda each: replace(each.random_quantity(), source=source), written)
        if len({law.unit.dimension for law in laws}) > 1:
            raise NotAColumn
        lowest, highest = zip(*(law.marginal.support for law in laws), strict=True)
        with np.errstate(all="ignore"):
            table = np.array([law.marginal.from_normal(_NORMALS) for law in laws])
            marginal = SpanningMarginal.of(np.nan_to_num(table), (min(lowest), max(highest)))
        span = replace(laws[0], marginal=marginal)
        return InputColumn(self.path, self.variable, span, distributions=laws)

    def _source(self, quantities: Sequence[Quantity]) -> TemperatureSource | None:
        """Check that the quantities are alike, and identify them if they are in degC or degF."""
        if len({(q.dimension, q.unit.offset, q.unit.is_difference) for q in quantities}) > 1:
            raise NotAColumn
        if not (typical := quantities[len(quantities) // 2]).unit.offset:
            return None
        name = self.variable if self.path[0] == "variables" else ""
        key = (self.scope.document.file, self.path)
        return TemperatureSource(key, name, "", typical.unit.offset, typical.difference)


def _each(read: Callable[[Any], Returned], values: Sequence[Any]) -> list[Returned]:
    """Read each location's value, and raise NotAColumn at the first that cannot be read."""
    results: list[Returned] = []
    try:
        for value in values:
            results.append(read(value))
    except ValueError as error:
        raise NotAColumn(len(results)) from error
    return results


def _written_at(path: KeyPath, scope: Scope) -> Any:
    """Return what the case has written at the path, or None."""
    root: Any = scope.document.root
    return reduce(getitem, path, root) if path in scope.document.values else None


def _is_distribution(raw: Raw) -> bool:
    return isinstance(raw, Fields) and "distribution" in raw


def _with(distribution: Fields, parameters: Mapping[Any, Raw]) -> Fields:
    changed = Fields({**distribution, **parameters})
    changed.path = distribution.path
    return changed
