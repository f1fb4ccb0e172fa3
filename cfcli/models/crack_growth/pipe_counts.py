"""The rainflow counts of a record with a thermal stress, and how far a crack's tip follows each.

A deep tip feels less of the thermal stress than a shallow one, and feels it later, so its K turns
at other times. The record is counted on the K of a few typical tips in each form of the crack. A
real tip blends the two counts whose tips feel the most nearly equal share of a slow ramp's stress.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.laws.fracture.wall_stress import UNIFORM
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.front import CrackFront
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.load import Load
from cfcli.models.crack_growth.thermal_stress import FixedProfile, ThermalShapes
from cfcli.quick_dataclass import dataclass

_UNIT = FixedProfile(UNIFORM)
# The typical tips are the deepest points of cracks with these shares of the depth at which they
# leak, and these ratios c/a.
_TYPICAL = (
    *((depth, 2.5) for depth in (0.025, 0.12, 0.3, 0.5, 0.65, 0.76, 0.85, 0.93, 1.0)),
    *((1.0, ratio) for ratio in (1.8, 1.35, 1.0)),
)
# Two tips have one count if their felt shares differ by less than this, plus this much of the
# share. Where a tip feels little of a ramp, the times of its peaks change fastest.
_LEAST_SPACING, _RELATIVE_SPACING = 0.03, 0.1


@dataclass(frozen=True, eq=False)
class TipCount:
    """A count on the stress that one typical tip feels, which is its K over that of 1 MPa."""

    geometry: Geometry  # the form of the crack that it serves
    of_loads: dict[str, float]  # that stress for a unit of each primary load
    of_shapes: Array  # and for a unit stress in each thermal shape
    ramp: FixedProfile  # the thermal shape of a slow ramp
    felt_shares: Sequence[float]  # of the ramp's stress, rising, for all the counts of its form
    index: int  # of its own among those

    def share(self, front: CrackFront) -> list[Real]:
        """Return how far each tip of a crack follows this count, from 0 to 1."""
        is_own, knots = type(front.geometry) is type(self.geometry), self.felt_shares
        if not is_own or len(knots) == 1:
            return [float(is_own)] * len(front.sizes)
        own, neighbours = knots[self.index], knots[max(self.index - 1, 0) : self.index + 2]
        shares: list[Real] = []
        for felt in _felt_of_ramp(front, self.ramp):
            sides = ((felt - other) / (own - other) for other in neighbours if other != own)
            shares.append(np.clip(reduce(np.minimum, sides), 0.0, 1.0))
        return shares


def tip_counts(
    part: CrackedComponent, thermal: ThermalShapes, loads: Sequence[str], x: Inputs, spacing: float
) -> list[TipCount]:
    """Return the counts for every form of a crack. The first serves the crack as it is found.

    `spacing` multiplies the least difference between their felt shares.
    """
    ramp, counts = thermal.profiles[0], list[TipCount]()
    for geometry in (form.geometry for form in part.forms):
        fronts, shares = list[CrackFront](), list[float]()
        for front in _typical_fronts(geometry, x):
            felt = float(_felt_of_ramp(front, ramp)[0])
            least = spacing * (_LEAST_SPACING + _RELATIVE_SPACING * abs(felt))
            if not shares or abs(felt - shares[-1]) > least:
                fronts.append(front)
                shares.append(felt)
        knots = sorted(shares)
        for front, felt in zip(fronts, shares, strict=True):
            unit = front.secondary([(1.0, _UNIT)])[0]
            of_loads = {key: float(front.primary(Load(**{key: 1.0}))[0] / unit) for key in loads}  # type: ignore[arg-type]
            of_shapes = np.array([_felt_stress(front, shape) for shape in thermal.profiles])
            counts.append(TipCount(geometry, of_loads, of_shapes, ramp, knots, knots.index(felt)))
    found = CrackFront(part.geometry, x, part.geometry.initial(x), finite_width=False)
    first = max(counts, key=lambda count: float(count.share(found)[0]))
    return [first, *(count for count in counts if count is not first)]


def _typical_fronts(geometry: Geometry, x: Inputs) -> Iterator[CrackFront]:
    initial, end = geometry.initial(x), geometry.through(x)[0]
    ladder = [[share * end, share * end * ratio][: len(initial)] for share, ratio in _TYPICAL]
    if geometry.is_through_wall:
        ladder = [initial]
    elif geometry.is_embedded:
        ladder = [initial, [end, initial[1]]]
    return (CrackFront(geometry, x, sizes, finite_width=False) for sizes in ladder)


def _felt_of_ramp(front: CrackFront, ramp: FixedProfile) -> list[Real]:
    """Return the share that each tip feels of a ramp's stress at the cracked surface."""
    return _felt(front, ramp, 1 / ramp.stress.at(0.0))


def _felt(front: CrackFront, shape: FixedProfile, factor: Real = 1.0) -> list[Real]:
    """Return each tip's K under a shape, over that under a uniform stress of 1."""
    own, uniform = front.secondary([(factor, shape)]), front.secondary([(1.0, _UNIT)])
    return [a / b for a, b in zip(own, uniform, strict=True)]


def _felt_stress(front: CrackFront, shape: FixedProfile) -> float:
    """Return the same for the first tip; for an embedded flaw, the stress at its nearer edge."""
    geometry, x = front.geometry, front.x
    if not geometry.is_embedded:
        return float(_felt(front, shape)[0])
    ligament = geometry.dimensions(x, front.sizes)["depth"] - 2 * front.sizes[0]
    return float(shape.stress.at(ligament / geometry.wall(x)))
