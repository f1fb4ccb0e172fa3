"""The course of several loads along a record, and the one stress that stands for them at a node.

The unit stresses are summed first, and only then is a measure taken. The ranges `von_mises_range`
and `tresca_range` are measures of differences. They follow the distance of the tensor from one end
of its largest range, so they find that range exactly, and cannot invent a cycle.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.laws import equivalent_stress
from cfcli.laws.equivalent_stress import DEVIATORIC, signed_von_mises
from cfcli.loading.component.mesh_schema import MeshSection
from cfcli.quick_dataclass import dataclass

# From loads, (unit case, point), to a stress at each of some nodes, (node, point).
Signal = Callable[[Array], Array]

# The ends of a largest range are first sought along so many random directions among the loads.
_DIRECTIONS = 256
_POLISHES = 2  # Then each end is moved to the point that is furthest from the other.
_AT_ONCE = 20_000  # points that are projected together, which bounds the memory
_HALVINGS = 14  # the most times that one step of a record is halved


@dataclass(frozen=True, eq=False)
class LoadPath:
    """The loads of all unit cases, and any metal temperature, which are linear between points."""

    time: Array
    loads: Array  # (unit case, point)
    temperature: Array | None
    idle_beyond: float = np.inf  # A longer step is a gap, and is never divided.

    def where(self, points: Indices) -> LoadPath:
        """Return the path through some of its points."""
        temperature = None if self.temperature is None else self.temperature[points]
        return LoadPath(self.time[points], self.loads[:, points], temperature, self.idle_beyond)

    def followed(self, signal: Signal) -> tuple[Array, dict[str, Array]]:
        """Return the times and the columns of a record of one node's stress.

        A measure is not linear between rows, so steps are halved until it nearly is.
        """
        rows = [self.time, *self.loads, *([] if self.temperature is None else [self.temperature])]
        table, loads = np.array(rows), slice(1, 1 + len(self.loads))
        stress = signal(table[loads])[0]
        # A long log has short steps, whose deviations are small beside its own noise.
        tolerance = np.clip(1e-9 * stress.size, 1e-5, 1e-3) * np.abs(stress).max()
        steps = np.flatnonzero((np.diff(self.time) > 0) & (np.diff(self.time) <= self.idle_beyond))
        for _ in range(_HALVINGS):
            middles = (table[:, steps] + table[:, steps + 1]) / 2
            between = signal(middles[loads])[0]
            is_bent = np.abs(between - (stress[steps] + stress[steps + 1]) / 2) > tolerance
            if not (steps := steps[is_bent]).size:
                break
            table = np.insert(table, steps + 1, middles[:, is_bent], axis=1)
            stress = np.insert(stress, steps + 1, between[is_bent])
            steps = (steps + np.arange(steps.size))[:, None] + np.array([0, 1])
            steps = steps.ravel()
        temperature = {} if self.temperature is None else {"temperature": table[-1]}
        return table[0], {"stress": stress, **temperature}


@dataclass(frozen=True, eq=False)
class LoadCloud:
    """All the loads that a history reaches, among which each node has its largest range."""

    loads: Array  # (unit case, point)

    @classmethod
    def of(cls, paths: Sequence[LoadPath]) -> LoadCloud:
        """Return the cloud of a past and a future, whose cycles are counted as one."""
        return cls(np.hstack([path.loads for path in paths]))

    @cached_property
    def _opposites(self) -> tuple[Indices, Indices]:
        """Pairs of points that lie furthest apart along some direction."""
        cases, spans = len(self.loads), np.ptp(self.loads, axis=1)
        directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, cases))
        directions = np.vstack([np.eye(cases), directions]) / np.where(spans > 0, spans, 1.0)
        found = []
        for start in range(0, self.loads.shape[1], _AT_ONCE):
            heights = directions @ self.loads[:, start : start + _AT_ONCE]
            found += [start + heights.argmax(axis=1), start + heights.argmin(axis=1)]
        outer = np.unique(found)
        heights = directions @ self.loads[:, outer]
        pairs = np.unique([outer[heights.argmax(axis=1)], outer[heights.argmin(axis=1)]], axis=1)
        return pairs[0], pairs[1]

    def largest_range(self, tensors: Array) -> tuple[Array, Array]:
        """Return the loads, as (node, unit case), at the two ends of each node's largest range."""
        axes, (ones, others) = deviatoric(tensors), self._opposites
        chords = self.loads[:, ones] - self.loads[:, others]
        best = ((axes @ chords) ** 2).sum(axis=1).argmax(axis=1)
        one, other = self.loads.T[ones[best]], self.loads.T[others[best]]
        for _ in range(_POLISHES):  # The point that is furthest from one end is the other end.
            one, other = self.loads.T[_squared_distances(axes, self.loads, one).argmax(axis=1)], one
        return one, other


def deviatoric(tensors: Array) -> Array:
    """Return, as (node, 5, unit case), the coordinates in which von Mises's stress is a length."""
    axes: Array = np.einsum("dc,cnk->ndk", DEVIATORIC, tensors)
    return axes


def _squared_distances(axes: Array, loads: Array, origins: Array) -> Array:
    """Return the square of the von Mises stress of each load less each node's own origin."""
    if len(axes) == 1:
        return np.square(axes[0] @ (loads - origins.T)).sum(axis=0)[None]
    # For many nodes it is one product of matrices, at the price of half the digits near the origin.
    centre = loads.mean(axis=1)
    loads, origins = loads - centre[:, None], origins - centre
    metric, (i, j) = axes.transpose(0, 2, 1) @ axes, np.triu_indices(len(loads))
    pull = np.einsum("nij,nj->ni", metric, origins)
    weights = [
        metric[:, i, j] * np.where(i == j, 1, 2),
        -2 * pull,
        (pull * origins).sum(1)[:, None],
    ]
    squares: Array = np.hstack(weights) @ np.vstack([loads[i] * loads[j], loads, loads[:1] * 0 + 1])
    return np.maximum(squares, 0.0, out=squares)


def creep_signal(section: MeshSection, tensors: Array) -> Signal:
    """Return the creep stress of the nodes with these unit stresses, (component, node, case)."""
    measure: Callable[[Array], Array] = getattr(equivalent_stress, section.creep_stress)
    if (constant := section.huddleston) is not None:
        compression = constant.C if constant.in_compression is None else constant.in_compression
        measure = partial(equivalent_stress.huddleston, tension=constant.C, compression=compression)
    least = 0.0 if section.creep_stress == "max_principal" else -np.inf
    return lambda loads: np.maximum(measure(tensors @ loads), least)


def fatigue_signal(kind: str, tensors: Array, cloud: LoadCloud) -> Signal:
    """Return the stress of the same nodes whose cycles are counted.

    A range is laid about the mean of the signed von Mises stresses at its two ends.
    """
    if not kind.endswith("_range"):
        return lambda loads: getattr(equivalent_stress, kind)(tensors @ loads)
    ends = cloud.largest_range(tensors)
    first, second = (np.einsum("cnk,nk->cn", tensors, end) for end in ends)
    levels = signed_von_mises(first), signed_von_mises(second)
    is_lower = levels[0] <= levels[1]
    origins, low = np.where(is_lower[:, None], *ends), np.where(is_lower, first, second)
    measure = getattr(equivalent_stress, kind.removesuffix("_range"))
    lowest = (levels[0] + levels[1] - measure(first - second))[:, None] / 2
    axes = deviatoric(tensors)
    if kind == "von_mises_range":
        return lambda loads: lowest + np.sqrt(_squared_distances(axes, loads, origins))
    return lambda loads: lowest + measure(tensors @ loads - low[..., None])
