"""Straighten a thin, curved ridge, so that a normal density can follow it.

Precise readings of a product or a power of inputs leave such a ridge. Its narrow coordinates are
fitted as polynomials of its wide ones. Taking those off is a shear, which changes no volume.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.mixture import Component, Mixture

_NARROW = 0.4  # of the prior's standard deviation
_INVOLVED = 0.03  # An input with less than this part in the narrow axes is taken not to bend them.
_HIGHEST_DEGREE = 5
_POINTS_PER_TERM, _MOST_TERMS = 4, 130
_LEAST_GAIN = 0.1  # in the mean log density, for which a higher degree is taken
_FURTHEST = 8.0  # standard deviations, beyond which the polynomials are held level


@dataclass(frozen=True, eq=False)
class Bend:
    """The offset of a ridge across itself, as a polynomial of the position along it."""

    centre: Array
    along: Array  # (k, dimension): it gives the wide coordinates, in their standard deviations
    degree: int
    offsets: Array  # (dimension, terms). They are orthogonal to the wide axes.

    @classmethod
    def fitted(
        cls, axes: Array, stds: Array, points: Array, weights: Array, size: float
    ) -> Bend | None:
        """Return the bend of weighted points with these principal axes, if they have a clear one.

        The weights sum to one, and are worth `size` independent points.
        """
        narrow, centre = axes[:, stds < _NARROW], points @ weights
        along = _wide_axes(narrow) if narrow.size else narrow.T
        if not along.size:
            return None
        deviations, roots = points - centre[:, None], np.sqrt(weights)
        along = along / np.sqrt(np.maximum((along @ deviations) ** 2 @ weights, TINY))[:, None]
        across, best, least = narrow.T @ deviations, None, math.inf
        for degree in range(1, _HIGHEST_DEGREE + 1):
            count = math.comb(len(along) + degree, degree)
            if degree > 1 and count > min(size / _POINTS_PER_TERM, _MOST_TERMS):
                break
            terms = _monomials(along @ deviations, degree)
            fit = np.linalg.lstsq((terms * roots).T, (across * roots).T, rcond=None)[0].T
            misfit = (across - fit @ terms) * roots
            log_volume = np.linalg.slogdet(misfit @ misfit.T)[1] / 2 + count * len(across) / size
            if log_volume < least - _LEAST_GAIN:
                best, least = cls(centre, along, degree, narrow @ fit), log_volume
        return best if best and best.degree > 1 else None

    def offset(self, points: Array) -> Array:
        """Return the ridge's offset at each point. It is the same before and after a shear."""
        position = self.along @ (points - self.centre[:, None])
        offsets: Array = self.offsets @ _monomials(position, self.degree)
        return offsets


def _wide_axes(narrow: Array) -> Array:
    """Return, as rows, the other axes among the inputs that the narrow ones involve."""
    (involved,) = np.nonzero(np.linalg.norm(narrow, axis=1) > _INVOLVED)
    inputs = np.eye(len(narrow))[:, involved]
    axes, lengths, _ = np.linalg.svd(inputs - narrow @ (narrow.T @ inputs), full_matrices=False)
    wide: Array = axes[:, lengths > 0.5].T
    return wide


def _monomials(position: Array, degree: int) -> Array:
    position = np.clip(position, -_FURTHEST, _FURTHEST)
    known: dict[tuple[int, ...], Array] = {(): np.ones(position.shape[1])}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(len(position)), order):
            known[factors] = known[factors[:-1]] * position[factors[-1]]
    return np.array(list(known.values()))


@dataclass(frozen=True, eq=False)
class BentComponent(Component):
    """A normal whose points are then laid along a bend, if it has one."""

    bend: Bend | None = None

    def _bent(self, points: Array, sign: float = 1.0) -> Array:
        return points if self.bend is None else points + sign * self.bend.offset(points)

    @override
    def place(self, normals: Array) -> Array:
        return self._bent(super().place(normals))

    def stepped(self, points: Array, strides: Array, normals: Array) -> Array:
        """Return a Crank-Nicolson step from each point, which leaves this density unchanged."""
        kept = np.sqrt(1 - strides**2) * (self._bent(points, -1.0) - self.centre[:, None])
        return self._bent(kept + super().place(strides * normals))


@dataclass(frozen=True, eq=False)
class BentMixture(Mixture):
    """A mixture whose components may be bent, each in its own way."""

    components: Sequence[BentComponent]

    @cached_property
    def _by_bend(self) -> list[tuple[Bend | None, list[int], Mixture]]:
        members: dict[Bend | None, list[int]] = {}
        for index, component in enumerate(self.components):
            members.setdefault(component.bend, []).append(index)
        return [
            (bend, own, Mixture([self.components[i] for i in own], [self.counts[i] for i in own]))
            for bend, own in members.items()
        ]

    @property
    @override
    def values_of_a_point(self) -> int:
        # The components of each bend are worked out on their own, one bend after the other.
        return sum(each.values_of_a_point for *_, each in self._by_bend) // len(self._by_bend)

    @override
    def densities(self, r: Array) -> tuple[Array, Array]:
        parts, scales = np.empty((len(self.components), r.shape[1])), []
        for bend, own, straight in self._by_bend:
            points = r if bend is None else r - bend.offset(r)
            parts[own], scale = straight.densities(points)
            # Those are over the standard normal's density at the straightened points.
            scale = scale + ((r - points) * (r + points)).sum(axis=0) / 2
            scales.append(scale + math.log(sum(straight.counts) / sum(self.counts)))
        largest = np.max(scales, axis=0)
        for (_, own, _), scale in zip(self._by_bend, scales, strict=True):
            parts[own] *= np.exp(scale - largest)
        return parts, largest
