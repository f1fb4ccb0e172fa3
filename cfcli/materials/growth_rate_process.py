"""A random factor X on the growth rate, which varies along the cycles or along the crack.

ln X is a stationary Gaussian process with exponential correlation. It is held constant within
cells, at values that give each cell's growth its exact mean, variance and covariances.
Cycles count towards a cell by their severity, so many mild ones do not drown a few that matter.
"""

from __future__ import annotations

import math
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Array
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import AnyQuantity, Range, Section, fixed, whole
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, LENGTH, NONE
from cfcli.probability.marginals import Normal
from cfcli.probability.process_means import Weighting, log_covariance

_SPREAD = 4.5  # the standard deviations of life over which the cells are fine
_FINE_CELL = 0.1  # A cell of this many correlation lengths averages away 3% of the variance.
_LEAST_REACH = 0.01  # in ln life, so that the fine cells have a width even without any scatter
_EDGE_GAP = 1e-12  # Edges are moved apart by this share, so that no cell is empty.


RATE_PROCESS = Equation(
    "A growth rate that varies at random",
    "da/dN = X C ΔK^m,  with the correlation exp(−d / l) of ln X",
    """
    ln X is a Gaussian process with the mean 0 and the standard deviation `log_std`. d is the cycles
    or the growth between two points, and l the `correlation_length`. The other symbols are those of
    the Paris law.
    """,
)


class RateProcess(Section):
    """A random factor X on the growth rate, which varies as the crack grows."""

    stated_as = (RATE_PROCESS,)

    along: Literal["cycles", "crack_length"]
    """Whether the factor varies with the number of cycles or with the length of the crack."""
    log_std: Annotated[float, fixed(within=Range(0, 2, includes_lowest=False))] | None = None
    """The standard deviation of ln X. The median of X is 1."""
    log10_std: Annotated[float, fixed(within=Range(0, 0.87, includes_lowest=False))] | None = None
    """The standard deviation of log10 X, in place of log_std."""
    correlation_length: AnyQuantity
    """The cycles, or the growth, over which the correlation of ln X falls to 1/e."""
    cells: Annotated[int, whole(8, 400)] = 48
    """How many pieces the process is cut into. Each is one more random variable."""

    _names: list[str]

    @override
    def check(self) -> None:
        if len(self.given("log_std", "log10_std")) != 1:
            fix = "give one of log_std and log10_std."
            raise Invalid("needs one scatter", "it sets the size of the factor.", fix)
        try:
            length = self.correlation_length.require(NONE if self.by_cycles else LENGTH)
            Range(0, includes_lowest=False).require(length.value, "it")
        except Invalid as invalid:
            invalid.below = ("correlation_length",)
            raise

    @override
    def link(self, scope: Scope) -> None:
        self._names = [f"{dotted(self.path)}.z{i:03d}" for i in range(1, self.cells + 1)]
        scope.random |= dict.fromkeys(self._names, RandomQuantity(Normal(0.0, 1.0), BARE))

    @property
    def names(self) -> list[str]:
        """The names of the standard normal inputs of the process, one for each cell."""
        return self._names

    @property
    def by_cycles(self) -> bool:
        """Whether the factor varies with the cycles, and not with the crack's size."""
        return self.along == "cycles"

    @property
    def _std(self) -> float:
        """The standard deviation of ln X."""
        return self.log_std or (self.log10_std or 0.0) * math.log(10)

    def log_factors(self, edges: Array, weighting: Weighting) -> tuple[Array, Array]:
        """Return the mean of ln X in each cell, and the matrix from the normals to the rest."""
        covariance = log_covariance(self._std, weighting, edges)
        variances, modes = np.linalg.eigh(covariance)
        modes *= np.where(modes[np.abs(modes).argmax(axis=0), range(len(modes))] < 0, -1, 1)
        root = (modes * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1]
        mean = (self._std**2 - np.square(root).sum(axis=1)) / 2
        # Across a length it is the time per millimetre, 1/X, that adds up.
        return mean if self.by_cycles else -mean, root

    def is_coarse(self, edges: Array) -> NDArray[np.bool_]:
        """Say of each cell whether its one factor lacks much of the scatter at a point in it."""
        return np.diff(edges) > _FINE_CELL * self.correlation_length.value

    def weighting(self, cycles: Array, weights: Array, *, recurs: bool) -> Weighting:
        """Return how much each block counts towards a cell, given its cycles and their weights."""
        length = self.correlation_length.value
        return Weighting(cycles / length, weights * length, recurs)

    def edges_along_crack(self, initial: float, through: float) -> Array:
        """Return the edges of the cells, as growth in mm from the initial size.

        Cells are short at first, where the crack spends most of its life.
        """
        steps = np.linspace(0, 1, self.cells + 1) ** 1.5
        edges: Array = initial * np.expm1(math.log(through / initial) * steps)
        return edges

    def edges_along_cycles(self, lives: Array, marks: list[float], weighting: Weighting) -> Array:
        """Return the edges of the cells, in cycles.

        The cells are fine where the histories end, which is judged from `lives`, a sample of lives
        without X. The nearest edges are moved onto the marks.
        """
        logs = np.log(lives)
        typical = float(np.median(logs))
        own_variance = float(
            log_covariance(self._std, weighting, np.array([0.0, math.exp(typical)]))[0, 0]
        )
        scatter = np.subtract(*np.quantile(logs, [0.84, 0.16])) / 2
        shift = (self._std**2 - own_variance) / 2  # X is larger on average than its median
        reach = _SPREAD * math.sqrt(scatter**2 + own_variance) + shift / 2 + _LEAST_REACH
        low, high = np.exp(typical - shift / 2 + np.array([-reach, reach]))
        lead = self.cells // 4
        edges = np.append(
            np.linspace(0, low, lead + 1)[:-1], np.geomspace(low, high, self.cells - lead + 1)
        )
        free = set(range(1, self.cells))
        for mark in sorted({mark for mark in marks if 0 < mark < high})[:: 1 + len(marks) // lead]:
            nearest = min(free, key=lambda i: abs(edges[i] - mark))
            free.remove(nearest)
            edges[nearest] = mark
        apart: Array = np.sort(edges) * (1 + _EDGE_GAP * np.arange(edges.size))
        return apart
