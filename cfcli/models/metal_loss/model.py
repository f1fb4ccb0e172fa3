"""The outputs and the limit states of a pipe with one pit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, Output
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.inputs.units.quantities import BARE, LENGTH, STRESS, TIME
from cfcli.laws.metal_loss import rupture_pressure
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.models.metal_loss.limit_states import limit_states_of
from cfcli.models.metal_loss.pit import Pit, PitInputs
from cfcli.quick_dataclass import dataclass

ROUNDING = 1e-9  # A depth that is beyond a limit by this share of the wall is on it.
_RISING = ("depth", "relative_depth", "length")  # All other outputs fall with age.


@dataclass(eq=False)
class PittedPipeModel(WatchedModel):
    """A pipe under a steady pressure, with one pit that grows."""

    inputs: PitInputs
    clock = "h"
    end = None

    @cached_property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        return limit_states_of(self.inputs)

    @override
    def mechanism(self, x: Inputs, age: Age, location: str = "") -> str | None:
        pit = self.inputs.at(x)
        if not np.isfinite(pit.life()):
            return None
        if pit.margin_at_depth(pit.leak_depth) <= 0:
            return "burst of the corroded wall, before the pit is deep enough to leak"
        return "a leak through the pit, before the wall is weak enough to burst"

    @cached_property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        length, pressure = OutputKind(LENGTH.reported), OutputKind(STRESS.reported)
        return {
            "depth": length,
            "relative_depth": OutputKind(BARE),
            "length": length,
            "remaining_wall": length,
            "burst_pressure": pressure,
            **({"rupture_pressure": pressure} if self.inputs.flow_stress else {}),
            "life": OutputKind(TIME.reported, has_age=False, role=OutputRole.LIFE),
        }

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        pit = self.inputs.at(x)
        return [each for name in self.output_kinds for each in self._outputs(pit, name, ages)]

    @override
    def output_at(self, x: Inputs, name: str, ages: Sequence[Age]) -> list[Output]:
        return list(self._outputs(self.inputs.at(x), name, ages))

    def _outputs(self, pit: Pit, name: str, ages: Sequence[Age]) -> Iterator[Output]:
        kind = self.output_kinds[name]
        if not kind.has_age:
            yield Output(name, None, kind.unit.text, pit.life(), role=kind.role)
            return
        for age in (age for age in ages if age is not None):
            depth = pit.depth(age)
            value = _value(pit, name, depth, pit.length(age))
            if name != "burst_pressure":
                yield Output(name, age, kind.unit.text, value)
            elif is_fixed(value):
                yield Output(name, age, kind.unit.text, value, doubt=_beyond_range(pit, depth))
            else:  # A pit that leaks has no burst pressure, so it must not enter the statistics.
                has_leaked = 1.0 * (depth > pit.leak_depth + ROUNDING)
                yield Output(name, age, kind.unit.text, value, ended=has_leaked)

    @override
    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        pit = self.inputs.at(x)
        if age is None:
            return sign * pit.life()
        when: Real = age if (sign > 0) == (name in _RISING) else 0.0
        depth = pit.depth(when)
        if name == "burst_pressure":  # It ends with a leak, as the limit state burst does.
            depth = np.minimum(depth, pit.leak_depth)
            when = np.minimum(when, pit.age_at_depth(pit.leak_depth))
        return sign * _value(pit, name, depth, pit.length(when))


def _value(pit: Pit, name: str, depth: Real, length: Real) -> Real:
    """Return an output for a pit of this size. The depth is a share of the wall."""
    depth = np.minimum(depth, 1.0)
    match name:
        case "depth":
            return depth * pit.thickness
        case "relative_depth":
            return depth
        case "length":
            return length
        case "remaining_wall":
            return (1 - depth) * pit.thickness
        case "burst_pressure":
            return pit.burst_pressure(depth, length)
    assert pit.flow_stress is not None
    return rupture_pressure(length, pit.flow_stress, diameter=pit.diameter, thickness=pit.thickness)


def _beyond_range(pit: Pit, depth: Real) -> str:
    """Return the doubt about the burst pressure of a pit of one fixed depth, if there is one."""
    formula = pit.formula
    if depth <= formula.deepest + ROUNDING:
        return ""
    return f"the pit is deeper than {formula.deepest:.0%} of the wall, the range of {formula.name}"
