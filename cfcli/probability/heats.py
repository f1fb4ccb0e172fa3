"""Scatter between and within heats: ln life = ln law + offset + error.

The offset is normal and is shared by all the metal of one heat. The error is normal too, and is a
specimen's own. A test's residual is ln of its life over the law's, and `within` and `between` are
the standard deviations of the error and of the offset.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Mask, Real, spans
from cfcli.quick_dataclass import dataclass

# The density of an offset is log-concave, and no wider than the normal that the failures alone
# give. So this many of that normal's standard deviations round its peak hold all but 1e-12 of it.
_REACH = 7.5
_NEWTON_STEPS = 4  # The peak only centres the nodes, so it need not be exact.
# The trapezoid rule is good to 1e-10 with steps of this share of the integrand's narrowest width.
_STEP = 0.9
# The nodes for a heat with only run-outs resolve a `between` of this many times `within`/√run-outs.
_SHARPEST = 10.0
_LARGEST_RESIDUAL = 1e6  # stands for an infinite one, as below an endurance limit
_FINE_NODES = np.linspace(-10, 10, 8001)  # for the moments of one heat's offset
_BENDS, _BEND_WIDTH = (-4.5, -3.0, -1.5, 0.0, 1.5, 3.0, 4.5), 1.5
SHAPE_TERMS = 2 + len(_BENDS)
_NO_INFORMATION = 1e-9  # the share of an offset's variance that tests must remove to count


def offset_given_failures(
    count: Real, total: Real, within: Real, between: Real
) -> tuple[Real, Real]:
    """Return the mean and the std of a heat's offset, given its failures' total residual."""
    variance = within * within + count * between * between
    return between * between * total / variance, between * within / np.sqrt(variance)


def _hazard(z: Array) -> Array:
    """Return the slope of ln Φ(z)."""
    from scipy.special import erfcx

    slope: Array = math.sqrt(2 / math.pi) / erfcx(-z / math.sqrt(2))
    return slope


@dataclass(frozen=True, eq=False)
class _Runouts:
    """The run-outs of some heats, in the order of those heats."""

    heats: NDArray[np.intp]
    tests: NDArray[np.intp]
    owners: NDArray[np.intp]  # for each run-out, the place of its heat in `heats`

    @cached_property
    def _firsts(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def log_density(self, margins: Array, ratios: Array, nodes: Array) -> tuple[Array, Array]:
        """Return the nodes t moved to the peak, and ln of exp(−t²/2) Π Φ(margin + ratio t) there.

        t is a heat's offset, standardised by what its failures show. `margins` is (point, run-out),
        `ratios` is (point, heat), and both results are (point, heat, node).
        """
        from scipy.special import log_ndtr

        peak, own = np.zeros(ratios.shape), ratios[:, self.owners]
        for _ in range(_NEWTON_STEPS):
            z = margins + own * peak[:, self.owners]
            hazard = _hazard(z)
            slope = np.add.reduceat(own * hazard, self._firsts, axis=1) - peak
            bend = own * own * np.clip(hazard * (hazard + z), 0.0, 1.0)
            peak = peak + slope / (1 + np.add.reduceat(bend, self._firsts, axis=1))
        t = peak[..., None] + nodes
        survivals = log_ndtr(margins[..., None] + own[..., None] * t[:, self.owners])
        return t, np.add.reduceat(survivals, self._firsts, axis=1) - t * t / 2


class Heats:
    """Which heat each test is of, and the likelihood of the tests with the offsets averaged out."""

    def __init__(self, of_tests: Sequence[str], has_failed: Mask) -> None:
        places = {name: place for place, name in enumerate(dict.fromkeys(of_tests))}
        self.names, self.has_failed = list(places), has_failed
        self.index = np.array([places[name] for name in of_tests])
        self._members = (self.index[has_failed, None] == np.arange(len(places))).astype(float)
        self._failures = self._members.sum(axis=0)
        self._runouts = list(self._runout_groups())

    def _runout_groups(self) -> Iterator[tuple[_Runouts, Array]]:
        """Yield the run-outs of the heats with failures, and of the rest, each with its nodes."""
        for has_failures in (True, False):
            is_own = ~self.has_failed & ((self._failures > 0)[self.index] == has_failures)
            if not is_own.any():
                continue
            tests = np.flatnonzero(is_own)
            tests = tests[self.index[tests].argsort(kind="stable")]
            heats, owners = np.unique(self.index[tests], return_inverse=True)
            sharpness = _SHARPEST
            if has_failures:
                sharpness = math.sqrt(1 + (np.bincount(owners) / self._failures[heats]).max())
            count = math.ceil(2 * _REACH * sharpness / _STEP) + 1
            yield _Runouts(heats, tests, owners), np.linspace(-_REACH, _REACH, count)

    def log_likelihood(self, residuals: Array, within: Real, between: Real) -> Array:
        """Return ln of the likelihood at each point, without −½ ln 2π for each failure.

        `residuals` is (point, test). The two scatters are numbers, or have a row for each point.
        """
        column = np.ones((len(residuals), 1))
        sw, sb, count = within * column, between * column, self._failures
        failed = residuals[:, self.has_failed]
        totals, squares = failed @ self._members, np.square(failed) @ self._members
        means, stds = map(np.asarray, offset_given_failures(count, totals, sw, sb))
        terms = (count - 1) * np.log(sw * sw) + np.log(sw * sw + count * sb * sb)
        total: Array = -(terms + (squares - means * totals) / (sw * sw)).sum(axis=1) / 2
        for runouts, nodes in self._runouts:
            stopped = residuals[:, runouts.tests].clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
            margins = (means[:, runouts.heats[runouts.owners]] - stopped) / sw
            ratios, step = stds[:, runouts.heats] / sw, nodes[1] - nodes[0]
            for part in spans(len(residuals), runouts.tests.size * nodes.size):
                logs = runouts.log_density(margins[part], ratios[part], nodes)[1]
                peaks = logs.max(axis=2)
                areas = np.exp(logs - peaks[..., None]).sum(axis=2) * step / math.sqrt(2 * math.pi)
                total[part] += (peaks + np.log(areas)).sum(axis=1)
        return total


def offset_nodes(
    residuals: Array, has_failed: Mask, within: Array, between: Array
) -> tuple[Array, Array]:
    """Return a quadrature of one heat's offset given its tests: nodes and weights, (point, node).

    `residuals` is (point, test), and the two scatters are (point, 1).
    """
    totals = residuals[:, has_failed].sum(axis=1, keepdims=True)
    mean, std = map(np.asarray, offset_given_failures(has_failed.sum(), totals, within, between))
    tests, ratios = np.flatnonzero(~has_failed), std / within
    sharpness = min(math.sqrt(1 + max(tests.size, 1) * np.median(ratios) ** 2), _SHARPEST)
    nodes = np.linspace(-_REACH, _REACH, math.ceil(2 * _REACH * sharpness / _STEP) + 1)
    t = nodes * np.ones((len(residuals), 1))
    logs = -t * t / 2
    if tests.size:
        runouts = _Runouts(np.zeros(1, np.intp), tests, np.zeros(tests.size, np.intp))
        margins = (mean - residuals[:, tests].clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)) / within
        for part in spans(len(residuals), tests.size * nodes.size):
            moved, found = runouts.log_density(margins[part], ratios[part], nodes)
            t[part], logs[part] = moved[:, 0], found[:, 0]
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return mean + std * t, weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, slots=True)
class HeatEvidence:
    """What the tests of one heat say of its offset, as if they had all run to failure.

    Without run-outs, `count` is their number and `residual` is their mean residual. With run-outs
    the two give the offset its true mean and variance, but only at one set of parameters.
    """

    count: float
    residual: float
    shape: tuple[float, ...] = ()  # the weights of `shape_terms`, which some law files hold

    def moved(self, change: float) -> HeatEvidence:
        """Return the evidence after this change of the mean residual."""
        return replace(self, residual=self.residual + change)

    def mean_offset(self, within: float, between: float) -> float:
        """Return the mean of the offset at these scatters."""
        total = self.count * self.residual
        return float(offset_given_failures(self.count, total, within, between)[0])

    def offset(self, z: Real, within: Real, between: Real, change: Real = 0.0) -> Real:
        """Return the offset at a standard normal, if the mean residual has changed by so much."""
        total = self.count * (self.residual + change)
        mean, std = offset_given_failures(self.count, total, within, between)
        if self.shape:
            z = sum(w * term for w, term in zip(self.shape, shape_terms(z), strict=True))
        return mean + std * z


UNKNOWN_HEAT = HeatEvidence(0.0, 0.0)


def shape_terms(z: Real) -> list[Real]:
    """Return smooth functions of a standard normal, which all end in straight lines."""
    return [1.0, z, *(np.sqrt((z - at) * (z - at) + _BEND_WIDTH**2) for at in _BENDS)]


def weigh_tests(
    residuals: Array, has_failed: Mask, within: float, between: float
) -> tuple[HeatEvidence, Array]:
    """Return what the tests of one heat show, and each test's share in their mean residual."""
    if has_failed.all():
        shares = np.full(residuals.size, 1 / residuals.size)
        return HeatEvidence(float(residuals.size), float(residuals.mean())), shares
    mean, std = offset_given_failures(
        has_failed.sum(), residuals[has_failed].sum(), within, between
    )
    margins = (mean - residuals[~has_failed].clip(-_LARGEST_RESIDUAL)) / within
    runouts = _Runouts(
        np.zeros(1, np.intp), np.flatnonzero(~has_failed), np.zeros(margins.size, np.intp)
    )
    nodes, logs = runouts.log_density(margins[None], np.full((1, 1), std / within), _FINE_NODES)
    t, weights = nodes[0, 0], np.exp(logs[0, 0] - logs.max())
    weights /= weights.sum()
    middle = weights @ t
    spread = math.sqrt(weights @ np.square(t - middle))
    # How far the offset's mean moves with each residual is its covariance with that test's score.
    pulls = np.full(residuals.size, (std * spread / within) ** 2)
    hazards = _hazard(margins[:, None] + std / within * t)
    pulls[~has_failed] = np.maximum(-std / within * hazards @ (weights * (t - middle)), 0.0)
    if (explained := pulls.sum()) < _NO_INFORMATION:
        return UNKNOWN_HEAT, np.zeros(residuals.size)
    evidence = HeatEvidence(
        count=float(explained * (within / (std * spread)) ** 2),
        residual=float((mean + std * middle) / explained),
    )
    return evidence, pulls / explained
