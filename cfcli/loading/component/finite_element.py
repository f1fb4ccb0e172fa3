"""One node of a finite element model as the component of a loading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.errors import dotted, quoted
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import TEMPERATURE, Dimension
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.component.heated_wall import HeatedRecord, HeatedWall, check_properties
from cfcli.loading.component.load_path import LoadCloud, LoadPath, creep_signal, fatigue_signal
from cfcli.loading.component.mesh import Mesh, read_mesh
from cfcli.loading.component.mesh_schema import WALL_DIFFERENCE, MeshSection
from cfcli.loading.component.multiaxial import doubt_count
from cfcli.loading.component.shell_record import mean_tolerance
from cfcli.loading.component.stage import Component, ModelNeeds, refuse_blocks
from cfcli.loading.component.wall import Wall
from cfcli.loading.record.reshaping import refuse_reshaping
from cfcli.loading.record.schema import FLUID, RecordSection
from cfcli.loading.record.series import Series, StressOrigin
from cfcli.loading.record.shapes import Shapes
from cfcli.quick_dataclass import dataclass


@dataclass(eq=False)
class NodeRecord(StressOrigin):
    """A record of the loads of the unit cases, at one node of a mesh."""

    section: MeshSection
    mesh: Mesh
    node: int
    heated: HeatedRecord | None

    def path(
        self, logged: Series, x: Inputs, tolerance: float | None, *, is_first_pass: bool = False
    ) -> LoadPath:
        """Return the loads, with points that follow the wall's temperatures to so many kelvin."""
        time, columns = logged.time, dict(logged.columns)
        if self.heated is not None:
            conduction = self.heated.conduction(logged, x, is_first_pass=is_first_pass)
            history = conduction.at_rows
            if tolerance is not None:
                history = conduction.with_even_difference(tolerance, logged.idle_beyond)
            time, columns = history.time, {k: history.along(v) for k, v in columns.items()}
            columns |= {WALL_DIFFERENCE: history.difference, "temperature": history.mean}
        loads = [
            np.ones(time.size) if case.load is None else columns[name]
            for name, case in self.section.unit_cases.items()
        ]
        return LoadPath(time, np.array(loads), columns.get("temperature"), logged.idle_beyond)

    def tensors(self, *, for_creep: bool) -> Array:
        """Return the node's unit stresses."""
        return self.mesh.unit_stresses(np.array([self.node]), for_creep=for_creep)

    @override
    def derived(
        self,
        logged: Series,
        x: Inputs,
        *,
        for_creep: bool,
        at_rows: bool = False,
        is_first_pass: bool = False,
    ) -> Series:
        path = self.path(logged, x, None if at_rows else mean_tolerance(logged.time.size))
        if at_rows:
            path = replace(path, idle_beyond=0.0)
        return self.along(logged, path, None if for_creep else LoadCloud(path.loads))

    def along(self, logged: Series, path: LoadPath, cloud: LoadCloud | None) -> Series:
        """Return the record of the counted stress; or, without a cloud, of that for creep."""
        section, tensors = self.section, self.tensors(for_creep=cloud is None)
        if cloud is None:
            signal = creep_signal(section, tensors)
        else:
            signal = fatigue_signal(section.fatigue_stress, tensors, cloud)
        load = next((name for name in section.unit_cases if name in logged.columns), "time")
        return replace(logged.as_stresses(*path.followed(signal), {"stress": load}), origin=self)

    @override
    def shape(self, x: Inputs, *, for_creep: bool) -> list[Real]:
        return [] if self.heated is None else self.heated.wall.shape(x)


@dataclass(eq=False)
class FiniteElementNode(Component):
    """Sums the unit load cases at one node, as the columns of a record drive them."""

    section: MeshSection
    needs: ModelNeeds

    def _driven(self) -> dict[str, Dimension]:
        """Return the dimension of each column that drives a unit case."""
        return {
            name: case.load.dimension
            for name, case in self.section.unit_cases.items()
            if case.load is not None and name != WALL_DIFFERENCE
        }

    @override
    def roles(self, history: RecordSection) -> Mapping[str, ColumnRole]:
        roles = {
            name: replace(history.logged_role(dimension), is_difference=True)
            for name, dimension in self._driven().items()
        }
        return roles | {FLUID: history.logged_role(TEMPERATURE, POSITIVE)}

    @override
    def check(self, parts: Sequence[BlockLoading], scope: Scope) -> None:
        section, name = self.section, dotted(self.section.path)
        refuse_blocks(parts, section, scope)
        needed = {"time": "age counts its time."}
        needed |= {key: f"it drives the unit case {key}." for key in self._driven()}
        for key, dimension in self._driven().items():
            if dimension == TEMPERATURE:
                needed[key] += f" For the wall's own temperatures, name that {WALL_DIFFERENCE}."
        if section.wall is not None:
            needed[FLUID] = f"it heats {name}.wall."
            check_properties(Wall(section.wall), self.needs.material, scope, for_stress=False)
        for history in (part.history for part in parts if part.history):
            for role, cause in needed.items():
                if not history.has(role):
                    scope.lacks(history.place(role)[:-1], role, cause, "{column: ..., unit: ...}")
            for key, case in section.unit_cases.items():
                if case.load is None and history.has(key):
                    scope.lacks(case.path, "load", f"the record's {key} drives it.", "1 MPa")
            for role in ("stress", "strain", *["temperature"] * history.has(FLUID)):
                if history.has(role):
                    cause = f"{name} works it out."
                    scope.error(history.place(role), "is one too many", cause, "remove it.")
            if history.has(FLUID) and section.wall is None:
                cause = f"the record's {FLUID} heats it; a metal temperature is named temperature."
                scope.lacks(section.path, "wall", cause, "{type: cylinder, ...}")
        if section.node is None and not self.needs.screens_nodes:
            cause = "only damage_summation screens all nodes, and only without locations."
            scope.lacks(section.path, "node", cause, "NAME")

    @override
    def stressed(
        self, parts: Sequence[BlockLoading], records: Sequence[Series | None], scope: Scope
    ) -> list[Series | None]:
        section, x = self.section, scope.medians
        if (mesh := read_mesh(section, scope)) is None or (node := self._node(mesh, scope)) is None:
            return list(records)
        wall = (
            HeatedWall.of(Wall(section.wall), self.needs.material, records)
            if section.wall
            else None
        )
        heated = HeatedRecord.each_of(wall, parts, records, scope)
        origins = [
            NodeRecord(logged, x, section, mesh, node, own) if logged else None
            for logged, own in zip(records, heated, strict=True)
        ]
        for origin in filter(None, origins):
            if origin.heated is not None:
                origin.heated.wall.note_properties(origin.logged, scope, for_stress=False)
            shapes = Shapes.of(origin, scope, for_creep=True)
            if shapes and section.node is None:
                refuse_reshaping(shapes, "the screening of the nodes cannot follow that", scope)
            elif shapes and not self.needs.allows_reshaping:
                refuse_reshaping(shapes, "this model needs each peak, not only their damage", scope)
        if not self.needs.counts_cycles:
            return [origin.for_creep if origin else None for origin in origins]
        paths = {
            origin: origin.path(origin.logged, x, mean_tolerance(origin.logged.time.size))
            for origin in filter(None, origins)
        }
        cloud = LoadCloud.of(list(paths.values()))
        return [
            self._counted(origin, paths[origin], cloud, scope) if origin else None
            for origin in origins
        ]

    def _counted(
        self, origin: NodeRecord, path: LoadPath, cloud: LoadCloud, scope: Scope
    ) -> Series:
        """Return the record of the stress whose cycles count, and doubt a count that misleads."""
        logged, kind = origin.logged, self.section.fatigue_stress
        series, tensors = origin.along(logged, path, cloud), origin.tensors(for_creep=False)
        counted, place = fatigue_signal(kind, tensors, cloud)(path.loads)[0], self.section.path
        recurs = logged.history.repeat
        doubt_count(kind, tensors, path, counted, (*place, "fatigue_stress"), scope, recurs=recurs)
        if origin.heated is not None:
            origin.heated.wall.doubt_jump(logged, scope)
        if recurs and origin.heated is not None and origin.heated.past is not None:
            tolerance = mean_tolerance(logged.time.size)
            first = origin.path(logged, origin.medians, tolerance, is_first_pass=True)
            return replace(series, first_pass=origin.along(logged, first, cloud))
        return series

    def _node(self, mesh: Mesh, scope: Scope) -> int | None:
        """Return the index of its node. Before a screening, any that is highly stressed will do."""
        section = self.section
        if section.node is None:
            sizes = np.abs(mesh.tensors).max(axis=0)
            return int((sizes / np.maximum(sizes.max(axis=0), 1e-300)).sum(axis=1).argmax())
        if section.node not in mesh.nodes:
            cause = (
                f"the nodes are named like {quoted(mesh.nodes[0])} and {quoted(mesh.nodes[-1])}."
            )
            scope.error((*section.path, "node"), "is not in the tables", cause, "give one of them.")
            return None
        text = (
            "a node's stresses are elastic, so creep is not allowed to relax their peak, "
            "and all nodes have one temperature"
        )
        scope.remark(NoteCode.LOADING_SIMPLIFIED, text, section.path)
        return mesh.nodes.index(section.node)
