"""The stresses of a pipe or a sphere along a record of pressure and temperature."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import Computed
from cfcli.loading.component.heated_wall import HeatedRecord
from cfcli.loading.component.wall import ShellWall
from cfcli.loading.record.schema import FLUID
from cfcli.loading.record.series import Series, StressOrigin
from cfcli.quick_dataclass import dataclass

# Peaks between rows are found to this share of the stresses that the record could reach.
PEAK_TOLERANCE = 4e-6


def mean_tolerance(rows: int) -> float:
    """Return the kelvin by which a wall's mean temperature may leave a line between two points.

    A thousandth of a kelvin is about 1e-4 of a creep rate. In a long log the deviations have both
    signs and cancel, so it can do with fewer added points.
    """
    return float(np.clip(5e-8 * rows, 1e-3, 0.2))


@dataclass(eq=False)
class ShellRecord(StressOrigin):
    """A record of pressure, and perhaps of the fluid's temperature, on one wall."""

    wall: ShellWall
    heated: HeatedRecord | None
    latest_age: float  # at which the record still acts

    def _per_pressure(self, x: Inputs, for_creep: bool) -> Real:
        return self.wall.creep_stress(x) if for_creep else self.wall.local_stress(x)

    def _per_kelvin(self, x: Inputs) -> Real:
        assert self.heated is not None
        return self.wall.thermal_concentration(x) * self.heated.wall.stress_per_kelvin(x)

    def _scale(self, for_creep: bool, typical: float, x: Inputs) -> Real:
        return self._per_pressure(x, for_creep) / typical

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
        typical = float(self._per_pressure(self.medians, for_creep))
        time, stress = logged.time, typical * logged.columns["pressure"]
        columns = {k: logged.columns[k] for k in ["temperature"] if k in logged.columns}
        if self.heated is not None:
            conduction = self.heated.conduction(logged, x, is_first_pass=is_first_pass)
            per_kelvin = 0.0
            if not for_creep:
                per_kelvin = float(self._per_kelvin(x) / self._scale(for_creep, typical, x))
            if at_rows:
                history = conduction.at_rows
            elif for_creep:
                history = conduction.with_even_mean(mean_tolerance(time.size), logged.idle_beyond)
            else:
                reach = np.ptp(stress) + per_kelvin * np.ptp(logged.columns[FLUID])
                history = conduction.with_peaks(stress, per_kelvin, PEAK_TOLERANCE * reach)
            time, stress = history.time, history.along(stress)
            if not for_creep:
                stress += per_kelvin * history.difference
            columns = {"temperature": history.mean}
        scale = Computed(partial(self._scale, for_creep, typical), self.wall.section.path)
        series = logged.as_stresses(time, {"stress": stress, **columns}, {"stress": "pressure"})
        return replace(series, origin=self, stress_scale=scale)

    @override
    def shape(self, x: Inputs, *, for_creep: bool) -> list[Real]:
        if self.heated is None:
            return []
        shape = [*self.heated.wall.shape(x), np.log(self._per_pressure(x, for_creep))]
        return shape if for_creep else [*shape, np.log(self._per_kelvin(x))]

    @override
    def aged(self, x: Inputs, shares: Array, until: Real = np.inf) -> Inputs:
        return self.wall.aged(x, shares, np.minimum(self.latest_age, until))
