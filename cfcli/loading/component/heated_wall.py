"""A wall that a fluid heats and cools: its properties, and its state from record to record."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import dotted, listed
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import TEMPERATURE
from cfcli.inputs.values import ZERO, Fixed
from cfcli.laws.wall_conduction import (
    CONDUCTION,
    THERMAL_STRESS,
    WallModes,
    thermal_stress,
    wall_modes,
)
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.component.conduction import Conduction
from cfcli.loading.component.wall import Wall
from cfcli.loading.record.schema import FLUID
from cfcli.loading.record.series import Series, per_cent
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.life.law import Exposure, table_checks
from cfcli.materials.physical import PhysicalProperties
from cfcli.materials.plausible import doubt_slips
from cfcli.quick_dataclass import dataclass

# The properties from which a thermal stress follows, each with an example for a message.
ELASTIC_PROPERTIES = {
    "elastic_modulus": "180 GPa",
    "poisson_ratio": "0.3",
    "thermal_expansion": "13e-6 / K",
}
# A thermal stress that the choice of one temperature leaves too low by this share gets a warning.
_NOTABLE_SHORTFALL = 0.1
_NOTABLE_STEP = 5.0  # kelvin, between a past and a future
_LOGGED_ROWS = 50  # A shorter record describes a loading, whose every step is meant.


@dataclass(frozen=True, eq=False)
class HeatedWall:
    """A wall with the properties of its material, all of which are read at one temperature."""

    wall: Wall
    material: PhysicalProperties
    temperature: float

    @classmethod
    def of(
        cls, wall: Wall, material: Section, records: Sequence[Series | None]
    ) -> HeatedWall | None:
        """Return the wall for these records; or None, if none has a fluid's temperature."""
        fluids = [each.columns[FLUID] for each in records if each and FLUID in each.columns]
        if not fluids:
            return None
        assert isinstance(material, PhysicalProperties)
        middle = (min(f.min() for f in fluids) + max(f.max() for f in fluids)) / 2
        return cls(wall, material, wall.section.property_temperature or float(middle))

    def _property(self, key: str, x: Inputs) -> Real:
        return Conditions(x, self.temperature)[getattr(self.material, key)]

    def stress_per_kelvin(self, x: Inputs) -> Real:
        """Return the thermal stress for each kelvin by which the mean exceeds the bore."""
        modulus, poisson, expansion = (self._property(key, x) for key in ELASTIC_PROPERTIES)
        return thermal_stress(1.0, modulus=modulus, expansion=expansion, poisson=poisson)

    def _transfer(self, x: Inputs) -> Real:
        film = self.wall.section.film_coefficient
        return math.inf if film is None else film.at(x) / self._property("thermal_conductivity", x)

    def shape(self, x: Inputs) -> list[Real]:
        """Return ln of the wall's time of conduction, its ratio of radii, and Biot's number."""
        bore, outer = self.wall.radii(x)
        numbers = [(outer - bore) ** 2 / self._property("thermal_diffusivity", x), outer / bore]
        if self.wall.section.film_coefficient is not None:
            numbers.append(self._transfer(x) * (outer - bore))
        return [np.log(each) for each in numbers]

    def modes(self, x: Inputs) -> WallModes:
        """Return the modes of its temperature, for one set of inputs."""
        numbers = (*self.wall.radii(x), self._property("thermal_diffusivity", x), self._transfer(x))
        return wall_modes(*map(float, numbers), is_sphere=self.wall.is_sphere)

    def conduction(self, logged: Series, x: Inputs) -> Conduction:
        """Return the conduction along a record alone: from a uniform wall, unless it recurs."""
        conduction = Conduction(self.modes(x), logged.time, logged.columns[FLUID])
        return conduction.recurring() if logged.history.repeat else conduction

    def _doubt_slips(self, keys: Iterable[str], scope: Scope) -> None:
        """Doubt a property, or a film, that no metal or fluid has."""
        given = {key: getattr(self.material, key) for key in keys}
        given["film_coefficient"] = self.wall.section.film_coefficient
        doubt_slips(given, scope, self.temperature)

    def doubt_jump(self, logged: Series, scope: Scope) -> None:
        """Doubt a recurring log whose last row steps to its first with its worst thermal shock."""
        fluid = logged.columns[FLUID]
        jump = float(fluid[0] - fluid[-1])
        if not logged.history.repeat or fluid.size < _LOGGED_ROWS or abs(jump) < _NOTABLE_STEP:
            return
        recurring = self.conduction(logged, scope.medians)
        step = Conduction(
            recurring.modes, logged.length * np.array([0, 0, 1.0]), np.r_[0, jump, jump]
        )
        shock = np.abs(step.with_peaks(np.zeros(3), 1.0, 1e-3).difference).max()
        if shock > np.abs(replace(recurring, start=None).at_rows.difference).max():
            scope.doubt(
                NoteCode.BAD_DATA,
                logged.history.place(FLUID),
                f"steps by {jump:.3g} K from its last row to its first",
                "the record recurs, so every pass has that thermal shock, which is its worst.",
                "cut the record where the plant is in the same state as at its start.",
            )

    def note_properties(self, logged: Series, scope: Scope, *, for_stress: bool) -> None:
        """Say at which temperature the properties are read, and doubt that if it is unsafe."""
        section, x = self.wall.section, scope.medians
        if for_stress and section.film_coefficient is None:
            text = (
                f"{dotted(section.path)} has no film_coefficient, so its bore has the temperature "
                "of the fluid, which overstates the stress of a fast change"
            )
            scope.remark(NoteCode.LOADING_SIMPLIFIED, text, section.path)
        keys = _properties_needed(self.wall, for_stress=for_stress)
        self._doubt_slips(keys, scope)
        if not (tables := tabulated([getattr(self.material, key) for key in keys])):
            return
        chosen = TEMPERATURE.show(round(self.temperature, 2))
        text = f"the wall takes the physical properties of its material at {chosen}"
        scope.remark(NoteCode.LOADING_SIMPLIFIED, text, section.path)
        read_at = Exposure(ZERO, Fixed(self.temperature, section.path), None)
        for check in (check for table in tables for check in table_checks(read_at, table)):
            fault = f"takes its properties at {chosen}, which {check.fault}"
            scope.range_checks.append(replace(check, fault=fault))
        if section.property_temperature is not None or not for_stress:
            return
        history = self.conduction(logged, x).at_rows
        peak = int(np.abs(history.difference).argmax())
        there = HeatedWall(self.wall, self.material, float(history.mean[peak]))
        own = self.stress_per_kelvin(x) * history.difference[peak]
        other = there.stress_per_kelvin(x) * there.conduction(logged, x).at_rows.difference[peak]
        if own and other / own > 1 + _NOTABLE_SHORTFALL:
            hot = TEMPERATURE.show(round(there.temperature - 273.15) + 273.15)
            scope.doubt(
                NoteCode.NEGLECTED_EFFECT,
                section.path,
                f"takes the properties at {chosen}, but its largest thermal stress comes at {hot}",
                f"with the properties there, it would be {per_cent(other / own - 1)} higher.",
                f'add "property_temperature: {hot}".',
            )


@dataclass(frozen=True, eq=False)
class HeatedRecord:
    """A heated wall along one record, which may follow on from the record of a past."""

    wall: HeatedWall
    past: tuple[Series, float] | None = None  # with the time in it at which it ends

    @classmethod
    def each_of(
        cls,
        wall: HeatedWall | None,
        parts: Sequence[BlockLoading],
        records: Sequence[Series | None],
        scope: Scope,
    ) -> list[HeatedRecord | None]:
        """Return one for each part whose record has the temperature of a fluid."""
        found = [cls(wall) if wall and r and FLUID in r.columns else None for r in records]
        past, future = records[0], records[-1]
        if wall is None or past is None or future is None or len(found) < 2 or not all(found):
            return found
        lasts = past.length if parts[0].lasts is None else parts[0].lasts
        rest = lasts % past.length
        end = rest if 1e-9 < rest / past.length < 1 - 1e-9 else past.length
        step = future.columns[FLUID][0] - np.interp(end, past.time, past.columns[FLUID])
        if lasts and abs(step) > _NOTABLE_STEP:
            text = (
                f"the fluid's temperature steps by {step:.3g} K from the past to the future, "
                "which counts as one thermal shock"
            )
            scope.remark(NoteCode.DATA_READ_AS, text, future.history.path)
        return [found[0], cls(wall, (past, end)) if lasts else found[1]]

    def conduction(self, logged: Series, x: Inputs, *, is_first_pass: bool = False) -> Conduction:
        """Return the conduction along the record. Only its first pass remembers the past."""
        own = self.wall.conduction(logged, x)
        if self.past is None or (logged.history.repeat and not is_first_pass):
            return own
        return own.after(self.wall.conduction(self.past[0], x), self.past[1])


def _properties_needed(wall: Wall, *, for_stress: bool) -> dict[str, str]:
    """Return the properties that a wall's temperatures need, or its stress too, with examples."""
    needed = {"thermal_diffusivity": "6 mm^2/s"}
    if wall.section.film_coefficient is not None:
        needed["thermal_conductivity"] = "28 W/m/K"
    return needed | (ELASTIC_PROPERTIES if for_stress else {})


def check_properties(wall: Wall, material: Section, scope: Scope, *, for_stress: bool) -> None:
    """Report each property that a record with the temperature of a fluid needs, and lacks."""
    needed = _properties_needed(wall, for_stress=for_stress)
    if not isinstance(material, PhysicalProperties):
        scope.error(
            wall.section.path,
            f"cannot take a {FLUID} in this model",
            f"its material has no {listed(needed)}.",
            "name the column temperature, to take it as the metal's; or use damage_summation.",
        )
        return
    material.state_assumptions(needed, scope)
    scope.basis.state(wall.section.path, CONDUCTION, *[THERMAL_STRESS] * for_stress)
    for key, example in needed.items():
        if not material.given(key):
            what = "thermal stress in" if key in ELASTIC_PROPERTIES else "temperature of"
            cause = f"the {what} the wall depends on it, since the record has a {FLUID}."
            scope.lacks(material.path, key, cause, example)
