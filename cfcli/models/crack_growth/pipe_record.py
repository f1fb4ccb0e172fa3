"""A record of a cracked pipe's pressure, axial force, moment and fluid temperature.

Its cycles are counted on the stress that opens the crack. Where several loads make up that stress,
each of them goes with it as a companion column, so that every cycle and every hour keeps its true
loads. So does each shape of the thermal stress.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import Computed
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.component.conduction import Conduction, WallHistory
from cfcli.loading.component.heated_wall import HeatedRecord
from cfcli.loading.component.shell_record import mean_tolerance
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.schema import FLUID
from cfcli.loading.record.series import OTHER_STRESS, Series, StressOrigin
from cfcli.models.crack_growth.checks import needs_temperature
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.geometry.pipe import Pipe
from cfcli.models.crack_growth.load import Load
from cfcli.models.crack_growth.pipe_counts import TipCount, tip_counts
from cfcli.models.crack_growth.thermal_stress import THERMAL_COLUMNS, ThermalShapes
from cfcli.quick_dataclass import dataclass

# The column of a record that holds each primary load of a pipe.
LOAD_COLUMNS = {
    "pressure": "pressure",
    "membrane": "stress",
    "axial_force": "axial_force",
    "moment": "moment",
}
# Peaks between rows are found to this share of the stresses that the record could reach.
_PEAK_TOLERANCE = 2e-5
# A log of more rows has many stages, each with many cycles. So it gets fewer counts, and only every
# second one adds its peaks, near which those of the others lie.
_LONG_LOG, _SPACING_IF_LONG = 5000, 2.5
_EVENNESS = (0.1, 3.0)  # kelvin, to which a wall is linear between points; and in a long log
_BARELY_LOADED = 1e-9  # MPa; it marks an hour as one at load, though nothing opens the surface


def has_companions(loading: BlockLoading) -> bool:
    """Tell whether more than one column of a loading's records makes up the stress on a crack."""
    is_heated = any(part.history and part.history.has(FLUID) for part in loading.parts)
    return is_heated or len(_logged_loads(loading)) > 1


def _logged_loads(loading: BlockLoading) -> list[str]:
    """Return the keys of the loads in any record, but for those that only go into its stress."""
    histories = [part.history for part in loading.parts if part.history]
    return [
        key
        for key, column in LOAD_COLUMNS.items()
        if any(each.has(column) and not each.is_operand(column, of="stress") for each in histories)
    ]


def surface_stress(pipe: Pipe, x: Inputs, load: Load) -> float:
    """Return the primary stress that opens a crack at its surface, for one set of inputs."""
    return float(pipe.on_open_crack(x, load).at(0.0))


@dataclass(eq=False)
class PipeRecord(StressOrigin):
    """The logged loads of one pipe, and the way from them to the loads on its crack."""

    part: CrackedComponent  # without its blocks
    pipe: Pipe
    heated: HeatedRecord | None
    creeps_by_heat: bool  # The law of creep growth feels a thermal stress.

    @cached_property
    def _unit_stresses(self) -> dict[str, float]:
        """The `surface_stress` under a unit of each load. A past and a future have the same."""
        keys = _logged_loads(self.part.loading)
        return {key: surface_stress(self.pipe, self.medians, Load(**{key: 1.0})) for key in keys}  # type: ignore[arg-type]

    @cached_property
    def steady_stress(self) -> float:
        """The `surface_stress` of the loading's steady loads, which no column includes."""
        steady, x = self.part.steady, self.medians
        return 0.0 if steady is None else surface_stress(self.pipe, x, steady.load(x))

    @cached_property
    def thermal(self) -> ThermalShapes | None:
        """The shapes of its thermal stress, if it logs a fluid's temperature."""
        if self.heated is None:
            return None
        wall = self.heated.wall
        return ThermalShapes(wall, wall.modes(self.medians), self.pipe.surface == "outside")

    @property
    def _is_long(self) -> bool:
        return self.logged.time.size > _LONG_LOG

    @cached_property
    def counts(self) -> dict[str, TipCount]:
        """The counts of a record with a thermal stress, by column. That of the stress is first."""
        if self.thermal is None:
            return {}
        spacing, loads = _SPACING_IF_LONG if self._is_long else 1.0, [*self._unit_stresses]
        first, *others = tip_counts(self.part, self.thermal, loads, self.medians, spacing)
        return {"stress": first} | {f"{OTHER_STRESS}tip {i}": each for i, each in enumerate(others)}

    @cached_property
    def _shapes_of_modes(self) -> Array:
        """`ThermalShapes.of_modes`, for those shapes that this record needs."""
        assert self.heated is not None
        assert self.thermal is not None
        conduction = self.heated.conduction(self.logged, self.medians, is_first_pass=True)
        of_modes, fluid = self.thermal.of_modes, self.logged.columns[FLUID]
        at_peaks = [(np.zeros(fluid.size), weights) for weights in of_modes[:2]]
        history = conduction.with_peaks_of_each(at_peaks, _PEAK_TOLERANCE * np.ptp(fluid))
        sizes = np.array([conduction.sum_of_modes(weights, history) for weights in of_modes])
        return of_modes[: self.thermal.number_needed(sizes)]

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
        time, loads, shapes = logged.time, self._loads_in(logged), dict[str, Array]()
        columns = {key: logged.columns[key] for key in ["temperature"] if key in logged.columns}
        if self.heated is not None:
            conduction = self.heated.conduction(logged, x, is_first_pass=is_first_pass)
            if at_rows:
                history = conduction.at_rows
            else:
                history = self._refined(conduction, logged, for_creep=for_creep)
            time, columns = history.time, {"temperature": history.mean}
            loads = {key: history.along(values) for key, values in loads.items()}
            if self.creeps_by_heat or not for_creep:
                sizes = (conduction.sum_of_modes(each, history) for each in self._shapes_of_modes)
                shapes = dict(zip(THERMAL_COLUMNS, sizes, strict=False))
        stresses = self._for_creep(loads, shapes) if for_creep else self._counted(loads, shapes)
        companions = loads | shapes if for_creep or has_companions(self.part.loading) else {}
        own = [column for column in LOAD_COLUMNS.values() if logged.history.has(column)]
        sources = dict.fromkeys([*stresses, *loads], own[0]) | dict.fromkeys(shapes, FLUID)
        sources |= {key: column for key, column in LOAD_COLUMNS.items() if column in own}
        series = logged.as_stresses(time, stresses | columns | companions, sources)
        return replace(series, origin=self, companions=tuple(companions))

    def _loads_in(self, logged: Series) -> dict[str, Array]:
        """Return each load at the rows. One that only the other record logs is zero in this."""
        history, loads = logged.history, {}
        for key in self._unit_stresses:
            column = LOAD_COLUMNS[key]
            is_own = history.has(column) and not history.is_operand(column, of="stress")
            loads[key] = logged.columns[column] if is_own else np.zeros(logged.time.size)
        return loads

    def _counted(self, loads: dict[str, Array], shapes: dict[str, Array]) -> dict[str, Array]:
        """Return the columns whose cycles count."""
        if not shapes:
            return {"stress": _weighted(self._unit_stresses, loads)}
        sizes = np.array(list(shapes.values()))
        return {
            column: _weighted(count.of_loads, loads) + self._per_kelvin(count) @ sizes
            for column, count in self.counts.items()
        }

    def _per_kelvin(self, count: TipCount) -> Array:
        """Return the stress in a count for a kelvin of each shape that the record has."""
        assert self.heated is not None
        per_kelvin = float(self.heated.wall.stress_per_kelvin(self.medians))
        return per_kelvin * count.of_shapes[: len(self._shapes_of_modes)]

    def _for_creep(self, loads: dict[str, Array], shapes: dict[str, Array]) -> dict[str, Array]:
        """Return the size of the primary stress, which tells only which hours are at load.

        The loads themselves drive the creep, each with its sign.
        """
        size = np.abs(_weighted(self._unit_stresses, loads) + self.steady_stress)
        is_loaded = np.any([*loads.values(), *shapes.values()], axis=0) | bool(self.part.steady)
        return {"stress": np.maximum(size, _BARELY_LOADED * is_loaded)}

    def _refined(self, conduction: Conduction, logged: Series, *, for_creep: bool) -> WallHistory:
        """Add the points between the rows that creep needs, or the peaks of each counted stress."""
        if for_creep:
            is_felt = self.creeps_by_heat
            even = conduction.with_even_difference if is_felt else conduction.with_even_mean
            return even(mean_tolerance(logged.time.size), logged.idle_beyond)
        loads, counts = self._loads_in(logged), list(self.counts.values())
        counts = counts[:: 1 + self._is_long]
        stresses = [
            (_weighted(count.of_loads, loads), self._per_kelvin(count) @ self._shapes_of_modes)
            for count in counts
        ]
        per_kelvin = max(abs(self._per_kelvin(count)[0]) for count in counts)
        reach = np.ptp(stresses[0][0]) + per_kelvin * np.ptp(logged.columns[FLUID])
        # Where the toughness follows the temperature, the worst moment need be no peak of stress.
        is_followed = needs_temperature(self.part, cycles=False, creeps=False) is not None
        evenness = _EVENNESS[self._is_long] if is_followed else None
        return conduction.with_peaks_of_each(stresses, _PEAK_TOLERANCE * reach, evenness)

    @override
    def shape(self, x: Inputs, *, for_creep: bool) -> list[Real]:
        return [] if self.heated is None else self.heated.wall.shape(x)

    def at_coldest(self, series: Series, points: Array) -> Array:
        """Return points of the record, as (column, point), at the wall's lowest temperature."""
        if self.thermal is None:
            return points
        columns, coldest = series.point_columns, points.copy()
        sizes = points[[columns.index(each) for each in THERMAL_COLUMNS if each in columns]]
        coldest[columns.index("temperature")] -= self.thermal.below_mean(sizes)
        return coldest

    def block_loads(self, loads: Loads, end: str = "") -> Mapping[str, object]:
        """Return the keys of a block with the loads at a point, or at one `end` of a cycle."""
        own: dict[str, object] = {k: loads[k + end] for k in LOAD_COLUMNS if k + end in loads}
        if not own:
            ((key, unit),), stress = self._unit_stresses.items(), loads["stress"]
            return {key: Computed(lambda x: stress.at(x) / unit, stress.path)}
        sizes = [loads[column + end] for column in THERMAL_COLUMNS if column + end in loads]
        if self.thermal is not None and sizes:
            own["secondary_stress"] = self.thermal.stress(sizes)
        return own


def _weighted(weights: Mapping[str, float], columns: Mapping[str, Array]) -> Array:
    return np.asarray(sum(weights[key] * values for key, values in columns.items()))
