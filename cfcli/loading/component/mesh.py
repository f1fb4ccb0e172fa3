"""The nodes of a finite element model, with their stresses under each unit load case."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Indices
from cfcli.inputs.data.body import labels_a_summary
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.section import Data
from cfcli.inputs.errors import KeyPath, dotted, quoted
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import STRESS
from cfcli.laws.equivalent_stress import COMPONENTS
from cfcli.loading.component.mesh_schema import WALL_DIFFERENCE, MeshSection, UnitCase
from cfcli.quick_dataclass import dataclass

_ROLES = {"node": ColumnRole(is_text=True)} | dict.fromkeys(COMPONENTS, ColumnRole((STRESS,)))


@dataclass(frozen=True, eq=False)
class Mesh:
    """The stress tensors of all nodes for a unit of each load."""

    nodes: list[str]
    tensors: Array  # (component, node, unit case)
    creeps: Array  # for each unit case, 1 if it drives creep, and otherwise 0

    def unit_stresses(self, nodes: Indices, *, for_creep: bool) -> Array:
        """Return the tensors of some nodes, without the unit cases that do not count."""
        return self.tensors[:, nodes] * (self.creeps if for_creep else 1.0)


def read_mesh(section: MeshSection, scope: Scope) -> Mesh | None:
    """Read the table of each unit case, in the order of the first one's nodes; None on an error."""
    nodes, tensors, first = list[str](), [], next(iter(section.unit_cases.values()))
    for case in section.unit_cases.values():
        if (found := _read_case(case, scope)) is None:
            return None
        own, tensor = found
        nodes = nodes or own
        if own != nodes:
            if (order := _order(own, nodes, case, first, scope)) is None:
                return None
            tensor = tensor[:, order]
        tensors.append(tensor)
    creeps = [
        name != WALL_DIFFERENCE if case.creeps is None else case.creeps
        for name, case in section.unit_cases.items()
    ]
    return Mesh(nodes, np.stack(tensors, axis=-1), np.array(creeps, np.float64))


def has_components(given: Collection[str], place: KeyPath, scope: Scope) -> bool:
    """Return False after reporting the components of a tensor that a table lacks."""
    is_plane = "yz" not in given and "zx" not in given
    missing = [key for key in COMPONENTS[: 4 if is_plane else 6] if key not in given]
    for key in missing:
        cause = "each component is named, since programs order their shear columns differently."
        scope.lacks(place, key, cause, "{column: ..., unit: ...}")
    if is_plane and not missing:
        text = f"{dotted(place)} has no yz and zx, so they are zero, as in a plane model"
        scope.remark(NoteCode.INPUT_TAKEN_AS, text, place)
    return not missing


def columns_given(data: Data) -> tuple[set[str], KeyPath]:
    """Return the roles that a table has, and where the case lists them."""
    if data.columns is not None:
        return set(data.columns), (*data.path, "columns")
    return {key for row in data.rows or () for key in row}, (*data.path, "rows", 0)


def _read_case(case: UnitCase, scope: Scope) -> tuple[list[str], Array] | None:
    given, place = columns_given(case)
    if (table := case.read(_ROLES, scope)) is None or not has_components(given, place, scope):
        return None
    if "node" not in given:
        scope.lacks(place, "node", "it ties the unit cases together.", "{column: ...}")
        return None
    # A spreadsheet may have saved the number 7 as 7.0 in one table and not in another.
    nodes = [name.removesuffix(".0") for name in table.texts["node"]]
    for row, name in zip(table.rows.tolist(), nodes, strict=True):
        if not name.isdecimal() and (not name or labels_a_summary(name)):
            cause = f"its name is {quoted(name) if name else 'empty'}, as in a row of totals."
            fix = f'add "skip_rows: [{row}]" beside the file.'
            scope.error(case.source, f"has no node in row {row}", cause, fix)
            return None
    if len(set(nodes)) < len(nodes):
        twice = next(name for name, count in Counter(nodes).items() if count > 1)
        rows = table.row_names.of(table.rows[np.array(nodes) == twice])
        fix = "export the stresses averaged at the nodes, or give each row a name of its own."
        scope.error(case.source, f"repeats the node {quoted(twice)}", f"it is in {rows}.", fix)
        return None
    tensor = np.array([table.columns.get(key, np.zeros(len(nodes))) for key in COMPONENTS])
    return nodes, tensor / (1.0 if case.load is None else case.load.difference)


def _order(
    own: list[str], nodes: list[str], case: UnitCase, first: UnitCase, scope: Scope
) -> list[int] | None:
    """Return the row of each of the nodes in another table, which must have the same ones."""
    rows = {name: row for row, name in enumerate(own)}
    for lacking, having, names in (
        (case, first, set(nodes) - {*own}),
        (first, case, rows.keys() - nodes),
    ):
        if names:
            fix = "export every unit case for the same nodes."
            cause = f"{dotted(having.path)} has {len(names)} that it does not."
            scope.error(lacking.source, f"lacks the node {quoted(_first(names))}", cause, fix)
            return None
    return [rows[name] for name in nodes]


def _first(names: Iterable[str]) -> str:
    """Return the lowest of some names, where those that are numbers sort as numbers."""
    return min(names, key=lambda name: (len(name), name))
