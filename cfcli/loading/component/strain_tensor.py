"""A record of the strain tensor at one point as the component of a loading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE
from cfcli.laws.equivalent_stress import COMPONENTS, equivalent_strain_tensor
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.component.load_path import LoadCloud, LoadPath, fatigue_signal
from cfcli.loading.component.mesh import columns_given, has_components
from cfcli.loading.component.mesh_schema import StrainTensorSection
from cfcli.loading.component.multiaxial import doubt_count
from cfcli.loading.component.stage import Component, ModelNeeds
from cfcli.loading.record.schema import RecordSection
from cfcli.loading.record.series import Series, StressOrigin
from cfcli.quick_dataclass import dataclass

_RANGE = "von_mises_range"


def _path_of(logged: Series) -> LoadPath:
    """Return the six strains as the loads of as many unit cases."""
    strains = [logged.columns.get(key, np.zeros(logged.time.size)) for key in COMPONENTS]
    return LoadPath(logged.time, np.array(strains), None)


@dataclass(eq=False)
class StrainRecord(StressOrigin):
    """A record of six strains, whose stress and temperature are used as they are."""

    tensors: Array  # the part of each column in the equivalent strain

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
        return self.within(logged, LoadCloud(_path_of(logged).loads))

    def within(self, logged: Series, cloud: LoadCloud) -> Series:
        """Return the record with its equivalent strain, measured from an extreme of the cloud."""
        columns = {key: each for key, each in logged.columns.items() if key not in COMPONENTS}
        columns["strain"] = fatigue_signal(_RANGE, self.tensors, cloud)(_path_of(logged).loads)[0]
        return replace(logged.as_stresses(logged.time, columns, {"strain": "xx"}), origin=self)


@dataclass(eq=False)
class StrainTensor(Component):
    """Turns the strain tensor along a record into the one strain whose cycles are counted."""

    section: StrainTensorSection
    needs: ModelNeeds

    @override
    def roles(self, history: RecordSection) -> Mapping[str, ColumnRole]:
        return dict.fromkeys(COMPONENTS, history.logged_role(NONE))

    @override
    def check(self, parts: Sequence[BlockLoading], scope: Scope) -> None:
        name, histories = dotted(self.section.path), [p.history for p in parts if p.history]
        if not histories or not self.needs.counts_strains:
            cause = "no law counts a strain." if histories else "the loading has no record."
            scope.error(self.section.path, "is not used", cause, "remove it.")
        for history in histories:
            has_components(*columns_given(history), scope)
            if history.has("strain"):
                cause = f"{name} works it out from the tensor."
                scope.error(history.place("strain"), "is one too many", cause, "remove it.")
        for block in (b for part in parts for b in part.blocks or () if b.pressure):
            cause, fix = f"{name} has no wall.", "give the block's stress or strain."
            scope.error((*block.path, "pressure"), "does not apply", cause, fix)

    @override
    def stressed(
        self, parts: Sequence[BlockLoading], records: Sequence[Series | None], scope: Scope
    ) -> list[Series | None]:
        shear = 1.0 if self.section.shear == "engineering" else 2.0
        columns = np.diag([1.0, 1.0, 1.0, shear, shear, shear])
        tensors = equivalent_strain_tensor(columns, poisson=self.section.poisson_ratio)[:, None]
        cloud, found = LoadCloud.of([_path_of(each) for each in records if each]), []
        for logged in records:
            series = logged and StrainRecord(logged, scope.medians, tensors).within(logged, cloud)
            if logged is not None and series is not None:
                own = _RANGE, tensors, _path_of(logged), series.columns["strain"], self.section.path
                doubt_count(*own, scope, recurs=logged.history.repeat)
            found.append(series)
        return found
