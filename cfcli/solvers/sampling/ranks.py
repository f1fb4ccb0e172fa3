"""Exact ranks in a large sample, of which only the parts that are asked about get sorted.

On some processors NumPy takes as long to sort a million values as we take to draw five million.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import HUGE, TINY, Array, Indices

_GROUPS = 2**13
_PILOT = 2048
_IN_CACHE = 2**15


class Ranked:
    """The values that are not NaN, in rising groups. A group is sorted when it is first met."""

    def __init__(self, values: Array) -> None:
        pilot = values[:_PILOT][np.isfinite(values[:_PILOT])]
        low, high = (float(pilot.min()), float(pilot.max())) if pilot.size else (0.0, 0.0)
        self._low, self._scale = low, _GROUPS / min(max(high - low, TINY), HUGE)
        parts = np.array_split(values, 1 + values.size // _IN_CACHE)
        parts = [part[~np.isnan(part)] if np.isnan(part).any() else part for part in parts]
        self._parts = [(part, self._group_of(part)) for part in parts]
        counts = sum(np.bincount(groups, minlength=_GROUPS) for _, groups in self._parts)
        self._starts: Indices = np.append(0, np.cumsum(counts))
        self._sorted: dict[int, Array] = {}
        self.size = int(self._starts[-1])

    def at(self, ranks: Indices) -> Array:
        """Return the values that have these ranks, counting from 0."""
        groups = np.searchsorted(self._starts, ranks, "right") - 1
        places = zip(self._members(groups), ranks - self._starts[groups], strict=True)
        return np.array([members[place] for members, place in places])

    def count_before(self, values: Array, side: Literal["left", "right"]) -> Indices:
        """Return how many of its values come before each of these, as `np.searchsorted` does."""
        groups = self._group_of(np.nan_to_num(values))
        pairs = zip(self._members(groups), values, strict=True)
        counts: Indices = self._starts[groups] + [own.searchsorted(v, side) for own, v in pairs]
        return counts

    def _group_of(self, values: Array) -> NDArray[np.uint16]:
        with np.errstate(over="ignore"):
            places = (values - self._low) * self._scale
        return np.clip(places, 0, _GROUPS - 1, out=places).astype(np.uint16)

    def _members(self, groups: NDArray[np.integer]) -> list[Array]:
        if new := sorted(set(groups.tolist()) - self._sorted.keys()):
            is_new = np.isin(np.arange(_GROUPS), new)
            found = np.sort(np.concatenate([part[is_new.take(own)] for part, own in self._parts]))
            ends = np.cumsum(np.diff(self._starts)[new])
            self._sorted.update(zip(new, np.split(found, ends[:-1]), strict=True))
        return [self._sorted[group] for group in groups.tolist()]
