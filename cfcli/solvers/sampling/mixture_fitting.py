"""Fit a mixture to an integrand, so as to sample where it has its weight.

It starts at the design points, is fitted to points drawn from the event, and is then refitted to
its own weighted samples (population Monte Carlo; Cappé et al., 2008). At each stage, a point that
the mixture all but misses marks a mode of its own, and gets a component.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import TINY, Array, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.mixture import Component, Mixture

Integrand = Callable[[Array], Array]

# Shares of the sample. The last two are never fitted: they bound the weights if a fit is poor.
_FITTED, _ANCHORED, _WIDE = 0.8, 0.13, 0.07
_MISSED = 40.0  # times the typical importance weight
_PROBES = 40
_LOOSE = 0.005  # a tolerance that takes only a few times as many points as the pilots would
# A pilot sample is held whole, in several copies. This limits it only above a hundred variables.
_MOST_PILOT_VALUES = 8_000_000


@dataclass(frozen=True, eq=False)
class Region:
    """Where an integrand has its weight."""

    centres: Array  # rows
    masses: Array
    beta: float
    examples: Array  # columns
    evidence: float = 0.0  # how many independent points the examples are worth
    is_sampled_fairly: bool = False  # No walk gave its examples, so no mode was lost on the way.

    def pilot_for(self, tolerance: float, wanted: int) -> int:
        """Return the size of a pilot sample, which is 0 if that would cost more than it saves."""
        return 0 if self.is_sampled_fairly and tolerance >= _LOOSE else wanted

    def across(self, basis: Array) -> Region:
        """Return the region projected on to the columns of a basis."""
        return replace(self, centres=self.centres @ basis, examples=basis.T @ self.examples)


@dataclass
class _Fit:
    fitted: list[Component]
    shares: Array
    anchors: list[Component]
    anchor_shares: Array
    wide: Component
    batch: int

    def mixture(self) -> Mixture:
        shares = np.concatenate([_FITTED * self.shares, _ANCHORED * self.anchor_shares, [_WIDE]])
        return Mixture.of([*self.fitted, *self.anchors, self.wide], shares, self.batch)

    def add(self, component: Component, share: float) -> None:
        self.fitted.append(component)
        self.anchors.append(Component.round(component.centre))
        self.shares = np.append((1 - share) * self.shares, share)
        self.anchor_shares = np.append((1 - share / 2) * self.anchor_shares, share / 2)

    def refit(self, r: Array, weights: Array, worth: float = 1.0) -> Array:
        """One step of expectation-maximisation. Returns the weight that each component owns."""
        owned = Mixture.of(self.fitted, self.shares, 4096).responsibilities(r) * weights
        self.fitted = [_refit(c, r, own, worth) for c, own in zip(self.fitted, owned, strict=True)]
        totals: Array = owned.sum(axis=1)
        return totals


def fit_mixture(
    integrand: Integrand,
    region: Region,
    *,
    batch: int,
    pilot: int,
    rng: np.random.Generator,
) -> tuple[Mixture, int]:
    """Return a mixture that is fitted to the integrand, and the evaluations that this took.

    With a pilot of no points, it is fitted to the region's examples alone.
    """
    dimension, shares = region.centres.shape[1], _tempered(region.masses)
    wide = Component.round(np.zeros(dimension), math.sqrt(1 + (0.6 + region.beta**2) / dimension))
    anchors = [Component.round(centre) for centre in region.centres]
    fit = _Fit(list(anchors), shares, anchors, shares, wide, batch)
    if region.examples.shape[1] >= 100:
        worth = min(1.0, region.evidence / region.examples.shape[1])
        _cover(fit, integrand, region.examples, worth)
    evaluations, settled, pilot = 0, 0, min(pilot, _MOST_PILOT_VALUES // dimension)
    for _ in range(10 if pilot else 0):
        mixture = fit.mixture()
        r = mixture.sample(max(1, pilot // sum(mixture.counts)), rng)
        weights = mixture.weighted(r, integrand(r))
        evaluations += weights.size
        if not weights.any():
            break
        r, weights = r[:, weights > 0], weights[weights > 0] / weights.sum()
        if weights.max() > max(0.02, 40 / weights.size):
            fit.add(Component.round(r[:, weights.argmax()]), 0.1)
        else:
            settled += 1
        weights = flattened(weights, 50 + 4 * dimension)
        owned = fit.refit(r, weights)
        trust = 1 / (1 + 10 * len(fit.fitted) * float(weights @ weights))
        fit.shares = trust * _tempered(owned) + (1 - trust) * fit.shares
        if settled == 2:
            break
    return fit.mixture(), evaluations


def _cover(fit: _Fit, integrand: Integrand, examples: Array, worth: float) -> None:
    weights = np.full(examples.shape[1], 1 / examples.shape[1])
    # One component for them all suits a ring or a sphere, where design points say little.
    fit.add(_refit(Component.round(np.zeros(len(examples))), examples, weights, worth), 0.2)
    for _ in range(8):
        fit.shares = 0.6 * _tempered(fit.refit(examples, weights, worth)) + 0.4 * fit.shares
        logs = Mixture.of(fit.fitted, fit.shares, 4096).log_weights(examples)
        # In many dimensions even a good fit leaves the weights widely spread.
        low, middle = np.quantile(logs, [0.16, 0.5])
        missed = logs > middle + max(math.log(_MISSED), 4 * (middle - low))
        if not missed.any() or _count_little(integrand, examples, logs, missed):
            break
        points, worst = examples[:, missed], examples[:, logs.argmax()]
        gaps = np.linalg.norm(points - worst[:, None], axis=0)
        cluster = points[:, gaps < 1 + math.sqrt(2 * len(examples))]
        fit.add(Component.round(cluster.mean(axis=1)), max(0.02, cluster.shape[1] * weights[0]))


def _count_little(integrand: Integrand, examples: Array, logs: Array, missed: Mask) -> bool:
    """Whether the integrand is so small at the missed points that their weights do no harm."""
    typical = np.linspace(0, logs.size - 1, _PROBES).astype(int)
    if (suspects := np.flatnonzero(missed)).size > _PROBES:
        return False
    probes = np.append(typical, suspects)
    terms = logs[probes] + np.log(np.maximum(integrand(examples[:, probes]), 1e-320))
    return bool(terms[_PROBES:].max() < np.median(terms[:_PROBES]) + math.log(_MISSED / 2))


def _tempered(masses: Array) -> Array:
    """Minor modes get more than their share, since their weights vary more."""
    shares = (masses / max(masses.max(), 1e-320) + 1e-6) ** 0.7
    normalised: Array = shares / shares.sum()
    return normalised


def flattened(weights: Array, wanted: float) -> Array:
    """Return the weights to the highest power up to 1 that leaves this many effective samples."""
    for power in 0.8 ** np.arange(20):
        flat: Array = weights**power / (weights**power).sum()
        if 1 / (flat @ flat) >= min(wanted, np.count_nonzero(weights) / 4):
            break
    return flat


def _refit(old: Component, r: Array, weights: Array, worth: float) -> Component:
    """The weighted mean and covariance, keeping only what stands out from sampling noise."""
    if weights.sum() < 1e-9:
        return old
    used = weights > 1e-6 * weights.max()
    r, weights = r[:, used], weights[used] / weights[used].sum()
    dimension, evidence = len(r), worth / float(weights @ weights)
    if evidence < 20:
        return old
    mean = r @ weights
    deviations = r - mean[:, None]
    covariance = (deviations * weights) @ deviations.T
    # In many dimensions noise hides all but the line from the origin, so that is taken apart.
    known = 1 if dimension > 4 and old.centre @ old.centre > 1 else 0
    frame = np.linalg.qr(old.centre[:, None], mode="complete")[0] if known else np.eye(dimension)
    line, rest = frame[:, :known], frame[:, known:]
    variances, axes = np.linalg.eigh(rest.T @ covariance @ rest)
    stds, noise = np.sqrt(np.maximum(variances, 1e-12)), math.sqrt(dimension / evidence)
    bulk = math.sqrt(np.mean(stds**2))
    distinct = np.abs(stds / bulk - 1) > 1.5 * noise
    if noise < 0.5 and not distinct.all():
        bulk = math.sqrt(np.mean(stds[~distinct] ** 2))
        distinct = np.abs(stds / bulk - 1) > 1.5 * noise
    distinct &= noise < 0.5
    along = np.sqrt(np.maximum((line.T @ covariance @ line).diagonal(), 1e-12))
    move = rest @ (rest.T @ (mean - old.centre))
    error = 1.5 * float(variances.sum()) / evidence  # more than the mean's expected squared error
    centre = mean - move * min(1.0, error / max(float(move @ move), TINY))
    # A little too wide makes the weights fall away at the edges, where Sobol points do worst.
    spread = bulk * (1 + 0.6 / max(dimension, 3))
    axes, stds = np.hstack([line, rest @ axes[:, distinct]]), np.append(1.2 * along, stds[distinct])
    return Component(centre, axes, stds / bulk, spread)
