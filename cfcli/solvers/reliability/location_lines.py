"""Unbiased samples of the probabilities of many locations, each from one line through its inputs.

A location is integrated along a line through its failure region, from the root on that line, and by
importance sampling across it. Where the margin is proved to fall steadily along the line, one
evaluation gives the root. Elsewhere the root is sought, and one more point on the line corrects for
any other root, so the sample is unbiased whatever the shape.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Indices
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.falling_roots import falling_roots
from cfcli.solvers.reliability.location_directions import (
    LARGEST_MARGIN,
    FailureDirections,
    Margins,
    When,
)
from cfcli.solvers.sampling.lattice import SCALE_OF_T, student_t

_WIDE = 0.15  # the share of the samples that guards against a mode that was missed
_TEMPERING = 0.7  # Minor modes get more than their share, since their weights vary more.
_EARLIEST_ROOT, _LATEST_ROOT = -8.0, 30.0  # at which a search starts
# At a smaller cosine with the way to failure, a line that needs no search costs more in noise than
# it saves in evaluations.
_LEAST_COSINE = 0.5
_EDGE = 1e-12  # keeps a uniform number from 0 and 1, where its normal would be infinite


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers that place lines, each as (location or 1, repeat, offset)."""

    uniforms: Array  # They matter most, so it pays to spread them evenly.
    normals: Array  # first by normal, of which there are two fewer than a location's own
    rng: np.random.Generator


def chances(
    margins: Margins,
    modes: FailureDirections,
    ages: Sequence[When],
    offset: Array,
    scale: Array,
    draws: Draws,
) -> Array:
    """Return samples of the probability of failure, as (age, location, repeat, offset).

    A location's inputs are at offset + scale · its own normals, and `offset` is (normal, n).
    """
    from scipy.special import ndtr

    distances, units = modes.distances(offset, scale)
    is_own, straight = scale > 0, _straight_lines(modes, units, scale)
    line = _leaning_lines(modes, units, scale) if straight is None else straight
    lengths = np.linalg.norm(line, axis=1)
    line = line / lengths[:, None]
    basis = _across_basis(line[:, is_own], units[..., is_own])
    across, weights = _across(draws, units[..., is_own] @ basis, distances)
    feet = np.empty((scale.size, *weights.shape))
    feet[:] = offset[:, None, None]
    for column, place in zip(basis.T * scale[is_own, None], across, strict=True):
        feet[is_own] += column[..., None, None] * place
    feet, found = feet.reshape(scale.size, len(line), -1), []
    if straight is not None:
        found = [ndtr(-lengths[:, None] * margins(feet, modes.which, age)) for age in ages]
    else:
        step = scale * line
        slopes = modes.slopes * np.einsum("ld,ld->l", modes.directions[:, 0], step)
        roots = np.broadcast_to(distances[:, :1], weights.shape).reshape(len(line), -1)
        for age in ages:
            lines = _SearchedLines(margins, modes.which, age, feet, step.T[..., None])
            start = np.clip(roots, _EARLIEST_ROOT, _LATEST_ROOT)
            roots = falling_roots(lines.margin, start, slopes)
            found.append(lines.probabilities(roots, draws))
    samples: Array = weights * np.reshape(found, (len(ages), *weights.shape))
    return samples


def _straight_lines(modes: FailureDirections, units: Array, scale: Array) -> Array | None:
    """Return the shifts in the locations' own normals, if all of them lead well into failure."""
    own: Array = modes.shifts / np.where(scale > 0, scale, np.inf)
    leads = np.einsum("ld,ld->l", own, units[:, 0]) > _LEAST_COSINE * np.linalg.norm(own, axis=1)
    return own if leads.all() and not modes.shifts[:, scale == 0].any() else None


def _leaning_lines(modes: FailureDirections, units: Array, scale: Array) -> Array:
    """Return directions that lean towards each mode by its share of the probability."""
    leaning = np.exp((modes.radii[:, :1] ** 2 - modes.radii**2) / 2)
    leaning *= np.einsum("lmd,ld->lm", units, units[:, 0]) > 0
    lines: Array = np.einsum("lm,lmd->ld", leaning, units) + 1e-6 * scale
    return lines


def _across_basis(line: Array, units: Array) -> Array:
    """Return axes across each line, as (location, normal, axis). The first face its modes."""
    columns = np.concatenate([line[:, None], units], axis=1).swapaxes(1, 2)
    basis: Array = np.linalg.qr(columns, mode="complete")[0][..., 1:]
    return basis


def _across(draws: Draws, aside: Array, distances: Array) -> tuple[Array, Array]:
    """Return points across each line, by axis, and their importance weights.

    `aside` is the part of each mode's direction across the line, as (location, mode, axis).
    """
    if not aside.shape[2]:
        shape = len(aside), draws.uniforms.shape[1], distances.shape[2]
        return np.empty((0, *shape)), np.ones(shape)
    reach = np.clip(distances, 0.0, _LATEST_ROOT).swapaxes(0, 1)[:, :, None]
    shares = np.exp(_TEMPERING * (reach.min(axis=0) ** 2 - reach**2) / 2)
    shares /= shares.sum(axis=0)
    if aside.shape[2] == 1:
        return _on_one_axis(draws.uniforms, reach * aside.T[0, ..., None, None], shares)
    return _from_a_mixture(draws, aside, reach, shares * (1 - _WIDE))


def _on_one_axis(uniforms: Array, places: Array, shares: Array) -> tuple[Array, Array]:
    """Draw from one heavy-tailed density round the places of all modes, as `lattice` explains."""
    centre = np.einsum("m...,m...->...", shares, places)
    scale = SCALE_OF_T * np.sqrt(1 + np.einsum("m...,m...->...", shares, (places - centre) ** 2))
    t, inverse_density = student_t(uniforms)
    points = np.clip(centre + scale * t, -FURTHEST_NORMAL, FURTHEST_NORMAL)
    weights = scale / math.sqrt(2 * math.pi) * inverse_density * np.exp(points * points / -2)
    return points[None], weights


def _from_a_mixture(draws: Draws, aside: Array, reach: Array, shares: Array) -> tuple[Array, Array]:
    """Draw from a normal round each mode, or from a wide one round the origin."""
    from scipy.special import ndtri

    (count, modes, axes), nearest = aside.shape, reach.min(axis=0)
    shape = count, draws.uniforms.shape[1], reach.shape[3]
    spread = np.sqrt(1 + (0.5 + np.minimum(nearest, 10.0) ** 2 / 2) / axes)

    # One uniform number picks a component, and its place within that share gives the first normal.
    # So evenly spread numbers give evenly spread points, which a separate choice would spoil.
    edges, chosen = np.zeros((modes + 2, *nearest.shape)), np.zeros(shape, np.int64)
    for mode, share in enumerate(shares):
        np.add(edges[mode], share, out=edges[mode + 1])
        chosen += draws.uniforms >= edges[mode + 1]
    edges[-1] = 1.0
    cell = chosen * nearest.size + np.arange(nearest.size).reshape(nearest.shape)
    low, high = edges.take(cell), edges.take(cell + nearest.size)
    within = np.clip((draws.uniforms - low) / (high - low), _EDGE, 1 - _EDGE)

    is_wide = chosen == modes
    stretch, radius = np.where(is_wide, spread, 1.0), reach.take(cell, mode="clip") * ~is_wide
    row = chosen + modes * np.arange(count)[:, None, None]
    points = np.array(
        [
            stretch * normal + radius * aside[..., axis].take(row, mode="clip")
            for axis, normal in enumerate([ndtri(within), *draws.normals])
        ]
    )
    squares = np.einsum("a...,a...->...", points, points)
    density = _WIDE * spread**-axes * np.exp(squares * ((1 - spread**-2) / 2))
    for share, far, towards in zip(shares, reach, aside.swapaxes(0, 1), strict=True):
        half = far * np.square(towards).sum(axis=1)[:, None, None] / 2
        density += share * np.exp(far * (np.einsum("la,al...->l...", towards, points) - half))
    return points, 1 / density


@dataclass(frozen=True, eq=False)
class _SearchedLines:
    """Lines of some locations at one age, on which the margin may have any shape."""

    margins: Margins
    which: Indices
    age: When
    feet: Array  # (normal, location, n)
    step: Array  # (normal, location, 1)

    def margin(self, places: Array, lines: Indices | None) -> Array:
        """Return the margin at a place on each line, or on the lines with these flat indices."""
        feet, step, which = self.feet, self.step, self.which
        if lines is not None:
            rows = lines[:, 0] // feet.shape[2]
            feet = feet.reshape(len(feet), -1).take(lines, axis=1)
            step, which = step[:, rows], which[rows]
        found = self.margins(feet + places * step, which, self.age)
        return np.clip(found, -LARGEST_MARGIN, LARGEST_MARGIN)

    def probabilities(self, roots: Array, draws: Draws) -> Array:
        """Return the tail beyond each root, corrected by one more point for any error in that."""
        from scipy.special import ndtr

        # Sobol points would meet a second root equally often in all replicates, and hide the error.
        shape = len(draws.uniforms), roots.shape[1]
        normal, is_near = draws.rng.standard_normal(shape), draws.rng.random(shape) < 0.5
        spread = np.sqrt(1 + np.minimum(roots * roots, 100.0))
        t = np.where(is_near, roots + normal, spread * normal)
        wrong = 1.0 * (self.margin(t, None) <= 0) - (t >= roots)
        found: Array = ndtr(-roots)
        if (at := np.nonzero(wrong))[0].size:
            t, near, spread = t[at], roots[at], spread[at]
            density = np.exp(-((t - near) ** 2) / 2) + np.exp(-((t / spread) ** 2) / 2) / spread
            found[at] += wrong[at] * 2 * np.exp(-t * t / 2) / density
        return found
