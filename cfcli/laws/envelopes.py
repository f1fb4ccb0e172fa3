"""Creep-fatigue interaction envelopes, which run from (creep, fatigue) = (0, 1) to (1, 0).

Normalised damage is the distance of a point from the origin, over the envelope's distance along
the same ray (Bína and Bielak, equations 14 and 15). The part has failed when it reaches 1.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import TINY, Real, is_fixed
from cfcli.quick_dataclass import dataclass

Point = tuple[float, float]  # (creep damage, fatigue damage)
StraightLine = tuple[Real, Real]  # (a, b) of a · creep + b · fatigue = 1

# (creep, fatigue) at the corner, from secondary sources on ASME BPVC Section III, Division 5.
CORNERS: dict[str, Point] = {
    "304": (0.3, 0.3),
    "316": (0.3, 0.3),
    "2.25Cr-1Mo": (0.1, 0.1),
    "800H": (0.1, 0.1),
    "Alloy 617": (0.1, 0.1),
    "Grade 91": (0.01, 0.1),
}

# Bisection then finds a time to 1e-12 of the life from new.
_BISECTIONS = 40
# A point whose normalised damage against a line is this close to 1 lies on that line.
_ON_THE_LINE = 1e-12


def _is_zero(value: Real) -> bool:
    """Return whether a value is zero in every sample."""
    return is_fixed(value) and bool(value == 0)


class Envelope(ABC):
    """The pairs of creep and fatigue damage at which a part fails."""

    def damage(self, creep: Real, fatigue: Real) -> Real:
        """Return the normalised damage of this pair, which is 1 on the envelope."""
        if _is_zero(creep) or _is_zero(fatigue):
            return creep + fatigue
        return self._damage(creep, fatigue)

    @abstractmethod
    def _damage(self, creep: Real, fatigue: Real) -> Real:
        """Return the normalised damage where neither kind of damage is known to be zero."""

    @abstractmethod
    def creep_limit(self, fatigue: Real) -> Real:
        """Return the creep damage at which a part with this fatigue damage, from 0 to 1, fails."""

    @abstractmethod
    def time_left(self, used: tuple[Real, Real], rates: tuple[Real, Real]) -> Real:
        """Return the time until the envelope is reached, in the unit of time of the rates.

        `used` is the creep and the fatigue damage so far, and `rates` says how fast each grows.
        """

    @abstractmethod
    def mirrored(self) -> Envelope:
        """Return the same envelope with creep and fatigue exchanged."""


LINEAR = Equation(
    "The linear creep-fatigue envelope",
    "D_c + D_f = 1",
    "D_c and D_f are the creep and the fatigue damage. The part fails on or beyond this line.",
)


POLYGON = Equation(
    "A creep-fatigue envelope of straight lines",
    "D_f = f_i + (f_j − f_i) (D_c − c_i) / (c_j − c_i),  for D_c from c_i to c_j",
    """
    D_c and D_f are the creep and the fatigue damage. (c_i, f_i) and (c_j, f_j) are neighbours among
    (0, 1), the `points` and (1, 0). The part fails on or beyond the envelope.
    """,
)


@dataclass(frozen=True)
class Polygon(Envelope):
    """An envelope of straight lines. A part fails on or beyond every line of any one group."""

    groups: Sequence[Sequence[StraightLine]]

    @classmethod
    def through(cls, points: Sequence[Point]) -> Polygon:
        """Return the envelope through points from (0, 1) to (1, 0), in order of rising creep."""
        runs = [[points[0], points[1]]]  # stretches that bend only away from the origin
        for point in points[2:]:
            before, corner = runs[-1][-2:]
            side = _damage_against(_line(before, corner), point)
            if side > 1 + _ON_THE_LINE:
                runs[-1].append(point)
            elif side < 1 - _ON_THE_LINE:
                runs.append([corner, point])
            else:
                runs[-1][-1] = point
        return cls([_fenced(run, points) for run in runs])

    def _damage(self, creep: Real, fatigue: Real) -> Real:
        return reduce(
            np.maximum,
            (
                reduce(np.minimum, (_damage_against(line, (creep, fatigue)) for line in group))
                for group in self.groups
            ),
        )

    @override
    def creep_limit(self, fatigue: Real) -> Real:
        def limit(a: Real, b: Real) -> Real:
            if _is_zero(a):
                return np.where(b * fatigue >= 1, 0.0, np.inf)
            return (1 - b * fatigue) / np.maximum(a, TINY)

        return reduce(
            np.minimum,
            (reduce(np.maximum, (limit(*line) for line in group)) for group in self.groups),
        )

    @override
    def time_left(self, used: tuple[Real, Real], rates: tuple[Real, Real]) -> Real:
        def left(line: StraightLine) -> Real:
            return np.maximum(1 - _damage_against(line, used), 0.0) / np.maximum(
                _damage_against(line, rates), TINY
            )

        return reduce(np.minimum, (reduce(np.maximum, map(left, group)) for group in self.groups))

    @override
    def mirrored(self) -> Polygon:
        return Polygon([[(b, a) for a, b in group] for group in self.groups])


def _line(start: Point, end: Point) -> StraightLine:
    """Return the line through two points."""
    cross = start[0] * end[1] - start[1] * end[0]
    return (end[1] - start[1]) / cross, (start[0] - end[0]) / cross


def _damage_against(line: StraightLine, point: tuple[Real, Real]) -> Real:
    """Return a · creep + b · fatigue, which is 1 on the line.

    A term whose coefficient is zero is skipped, since a damage may be infinite.
    """
    return sum(k * value for k, value in zip(line, point, strict=True) if not _is_zero(k))


def _fenced(run: list[Point], points: Sequence[Point]) -> list[StraightLine]:
    """Return the lines through a run of the envelope's points, as one group of a `Polygon`.

    Where an end line, if extended, would cut into the safe side, a line parallel to an axis stops
    it.
    """
    lines = [_line(start, end) for start, end in pairwise(run)]
    cut = [p for p in points if min(_damage_against(line, p) for line in lines) > 1 + _ON_THE_LINE]
    if any(creep < run[0][0] for creep, _ in cut):
        lines.append((1 / run[0][0], 0.0))
    if any(fatigue < run[-1][1] for _, fatigue in cut):
        lines.append((0.0, 1 / run[-1][1]))
    return lines


BILINEAR = Equation(
    "The bilinear creep-fatigue envelope",
    """
    D_f + D_c (1 − f) / c = 1,  for D_c up to c
    D_c + D_f (1 − c) / f = 1,  for D_c from c on
    """,
    """
    D_c and D_f are the creep and the fatigue damage. The two lines meet at the corner (c, f), whose
    keys are `creep` and `fatigue`. The part fails on or beyond the envelope.
    """,
)


@dataclass(frozen=True)
class Bilinear(Envelope):
    """An envelope of two lines that meet at a corner, whose two damages may be random."""

    creep: Real
    fatigue: Real

    def _shapes(self) -> tuple[Real, Polygon, Polygon]:
        """Return whether the corner lies inside the straight line, and each case's polygon."""
        lines = [((1 - self.fatigue) / self.creep, 1.0), (1.0, (1 - self.creep) / self.fatigue)]
        return self.creep + self.fatigue <= 1, Polygon([lines]), Polygon([lines[:1], lines[1:]])

    def _damage(self, creep: Real, fatigue: Real) -> Real:
        is_concave, both, either = self._shapes()
        return np.where(is_concave, both.damage(creep, fatigue), either.damage(creep, fatigue))

    @override
    def creep_limit(self, fatigue: Real) -> Real:
        is_concave, both, either = self._shapes()
        return np.where(is_concave, both.creep_limit(fatigue), either.creep_limit(fatigue))

    @override
    def time_left(self, used: tuple[Real, Real], rates: tuple[Real, Real]) -> Real:
        is_concave, both, either = self._shapes()
        return np.where(is_concave, both.time_left(used, rates), either.time_left(used, rates))

    @override
    def mirrored(self) -> Bilinear:
        return Bilinear(self.fatigue, self.creep)


POWER_LAW = Equation(
    "A power-law creep-fatigue envelope",
    "D_c^n + D_f^n = 1",
    """
    D_c and D_f are the creep and the fatigue damage. n is the `exponent`. The part fails on or
    beyond the envelope.
    """,
)


@dataclass(frozen=True)
class PowerLawCurve(Envelope):
    """The envelope creep^exponent + fatigue^exponent = 1."""

    exponent: Real

    def _damage(self, creep: Real, fatigue: Real) -> Real:
        # Scaled by the larger damage, so that no power underflows.
        larger = np.maximum(creep, fatigue)
        ratio = np.minimum(creep, fatigue) / np.clip(larger, TINY, 1 / TINY)
        return larger * (1 + ratio**self.exponent) ** (1 / self.exponent)

    @override
    def creep_limit(self, fatigue: Real) -> Real:
        return np.maximum(1 - fatigue**self.exponent, 0.0) ** (1 / self.exponent)

    @override
    def time_left(self, used: tuple[Real, Real], rates: tuple[Real, Real]) -> Real:
        time: Real = 0.0
        step = 1 / np.maximum(self.damage(*rates), TINY)
        for _ in range(_BISECTIONS):
            step = step / 2
            reached = self.damage(
                *(u + (time + step) * r for u, r in zip(used, rates, strict=True))
            )
            time = time + np.where(reached >= 1, 0.0, step)
        return time

    @override
    def mirrored(self) -> PowerLawCurve:
        return self
