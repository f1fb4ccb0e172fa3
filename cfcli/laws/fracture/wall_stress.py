"""A stress that varies through a wall, in the form that weight functions integrate exactly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise, zip_longest

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.quick_dataclass import dataclass

# A polynomial of this degree meets Lamé's hoop stress to 1e-6 in a pipe with Ri/t = 5.
_FITTED_DEGREE = 5
# The greatest value of a curved profile is sought at this many points, which finds it to 0.2%.
_SEARCHED_POINTS = 17


@dataclass(frozen=True, eq=False)
class WallStress:
    """The stress Σ c_n ξ^n + Σ s_k max(ξ − ξ_k, 0), in MPa.

    ξ is the depth below the cracked surface, as a share of the thickness. The second sum bends the
    profile by the slope s_k at each ξ_k, so that it can follow a table.
    """

    polynomial: Sequence[Real] = ()  # c_0, c_1 and so on
    corners: Sequence[tuple[Real, Real]] = ()  # each ξ_k with its s_k

    @classmethod
    def of_table(cls, depths: Sequence[Real], stresses: Sequence[Real]) -> WallStress:
        """Return the profile that is linear between rows, of which the first is at the surface.

        It is level beyond the last row.
        """
        rows = pairwise(zip(depths, stresses, strict=True))
        slopes = [(s2 - s1) / (d2 - d1) for (d1, s1), (d2, s2) in rows]
        changes = (after - before for before, after in pairwise([*slopes, 0.0]))
        return cls((stresses[0], slopes[0]), list(zip(depths[1:], changes, strict=True)))

    @classmethod
    def fitted_to(cls, stress_at: Callable[[float], Real]) -> WallStress:
        """Return the polynomial that meets a smooth function of ξ at Chebyshev's points."""
        points = (1 + np.polynomial.chebyshev.chebpts1(_FITTED_DEGREE + 1)) / 2
        values = [stress_at(point) for point in points.tolist()]
        inverse = np.linalg.inv(np.vander(points, increasing=True)).tolist()
        return cls([sum(w * v for w, v in zip(row, values, strict=True)) for row in inverse])

    def __add__(self, other: WallStress) -> WallStress:
        pairs = zip_longest(self.polynomial, other.polynomial, fillvalue=0.0)
        return WallStress([a + b for a, b in pairs], [*self.corners, *other.corners])

    def times(self, factor: Real) -> WallStress:
        """Return the profile multiplied by a factor."""
        corners = [(depth, factor * slope) for depth, slope in self.corners]
        return WallStress([factor * each for each in self.polynomial], corners)

    def at(self, depth: Real) -> Real:
        """Return the stress at the depth ξ."""
        smooth: Real = 0.0
        for coefficient in reversed(self.polynomial):
            smooth = smooth * depth + coefficient
        return smooth + sum(slope * np.maximum(depth - start, 0.0) for start, slope in self.corners)

    @property
    def mean(self) -> Real:
        """The mean stress through the whole wall."""
        smooth = sum(each / (n + 1) for n, each in enumerate(self.polynomial))
        return smooth + sum(s * np.maximum(1 - start, 0.0) ** 2 / 2 for start, s in self.corners)

    def greatest(self, shallowest: Real, deepest: Real) -> Real:
        """Return the greatest stress between two depths."""
        shares = np.linspace(0, 1, _SEARCHED_POINTS if len(self.polynomial) > 2 else 2).tolist()
        depths = [shallowest + share * (deepest - shallowest) for share in shares]
        depths += [np.clip(start, shallowest, deepest) for start, _ in self.corners]
        return reduce(np.maximum, map(self.at, depths))


UNIFORM = WallStress((1.0,))
