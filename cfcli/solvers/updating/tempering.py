"""Sequential Monte Carlo: walk a cloud of points to a sharp or rare target, in small steps.

A target is a product of factors, which are brought in one after the other. A likelihood is raised
to a growing power, and a limit is tightened by levels as in subset simulation. After each step a
few of the points start Markov chains, and all their states are kept (the waste-free sampler of Dau
and Chopin, J. R. Stat. Soc. B 84, 2022).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Indices, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.subset_simulation import within_level
from cfcli.solvers.sampling.weighted_sample import effective_sample_size
from cfcli.solvers.updating.bend import BentMixture
from cfcli.solvers.updating.linearised_target import linearised_target
from cfcli.solvers.updating.normal_fit import NormalDensity, NormalFit
from cfcli.solvers.updating.population import Evaluate

CHAIN_LENGTH = 10
_KEPT = 0.15  # the effective share of the points that one step leaves
_WORTH = 0.6  # of a chain's new state, as a share of an independent point
_TIES = 0.02  # From this share of equal margins on, the points are on a plateau.
_ACCEPTANCE = 0.35  # the share of accepted steps to which the stride is tuned
_SHARE_OF_JUMPS = 0.25  # of the proposals, which lets a chain change between separate regions
# A target is given up once a limit has cost this much probability, or a likelihood this much. The
# second is that of a reading which lies over 20 standard deviations from its prediction.
LEAST_CHANCE, LEAST_LIKELIHOOD = 1e-30, 1e-100
_MOST_STEPS = 400
_FEW_INPUTS = 8  # A cloud shows its own shape in this many dimensions.


class Progress(NamedTuple):
    """How much of a target a cloud has taken in."""

    done: int  # the number of whole stages
    level: float | None = None  # the power or the threshold of the next one, if it has begun
    radius: float = 0.0  # on a plateau, the squared distance beyond which a point is kept


@dataclass(frozen=True, eq=False)
class Target:
    """The prior times some factors, each of which is a stage of the walk."""

    evaluate: Evaluate  # gives the value of each stage, as (stage, n)
    is_limit: Mask  # The stage is a margin that must be at most zero, and not ln of a factor.

    def of_stage(self, values: Array, u: Array, stage: int, level: float, radius: float) -> Array:
        """Return ln of the factor of one stage, at a power or a threshold."""
        if self.is_limit[stage]:
            return np.where(within_level(u, values[stage], level, radius), 0.0, -np.inf)
        logs: Array = level * values[stage]
        return logs

    def log_factor(self, values: Array, u: Array, progress: Progress) -> Array:
        """Return ln of the product of the factors, as far as they have been taken in."""
        done, is_limit = values[: progress.done], self.is_limit[: progress.done]
        logs = np.where((done[is_limit] <= 0).all(axis=0), done[~is_limit].sum(axis=0), -np.inf)
        if progress.level is not None:
            logs += self.of_stage(values, u, progress.done, progress.level, progress.radius)
        return logs


@dataclass(frozen=True, eq=False)
class Cloud:
    """Equally weighted points from one step of a walk."""

    points: Array
    values: Array  # of the target's stages
    progress: Progress
    chains: int  # A point belongs to the chain of its index modulo this.
    fit: NormalFit
    log_mass: float = 0.0  # ln of the integral of this step's density, over that of the first
    variance: float = 0.0  # of that logarithm

    @classmethod
    def of_prior(cls, target: Target, points: Array) -> Cloud:
        """Return the start of a walk, from standard normal points."""
        prior = NormalDensity.standard(len(points))
        fit = NormalFit(prior, [prior], np.ones(1))
        return cls(points, target.evaluate(points), Progress(0), points.shape[1], fit)


@dataclass(frozen=True, eq=False)
class Walk:
    """The clouds on the way to a target. The last has not reached it if the walk was given up."""

    target: Target
    clouds: Sequence[Cloud]

    @property
    def has_arrived(self) -> bool:
        """Whether the last cloud is a sample of the whole target."""
        return self.clouds[-1].progress.done == self.target.is_limit.size

    def pooled(self, every: int = 1) -> tuple[Array, Array, Indices, Indices]:
        """Return the points of all clouds, with ln of their weights, their chains and their clouds.

        The weights make them one sample of the first cloud's density (the balance heuristic).
        """
        clouds, first_chain, chains = self.clouds, 0, []
        points = np.hstack([cloud.points[:, ::every] for cloud in clouds])
        values = np.hstack([cloud.values[:, ::every] for cloud in clouds])
        total = np.full(points.shape[1], -np.inf)
        for cloud in clouds:
            chains.append(first_chain + np.arange(0, cloud.points.shape[1], every) % cloud.chains)
            first_chain += cloud.chains
            logs = self.target.log_factor(values, points, cloud.progress) - cloud.log_mass
            total = np.logaddexp(total, logs + math.log(chains[-1].size))
        log_weights = self.target.log_factor(values, points, clouds[0].progress) - total
        owners = np.repeat(np.arange(len(clouds)), [own.size for own in chains])
        return points, log_weights, np.concatenate(chains), owners


def walk(
    target: Target,
    first: Cloud,
    chains: int,
    rng: np.random.Generator,
    least_chance: float = LEAST_CHANCE,
    least_log_mass: float = -math.inf,
) -> Walk:
    """Walk from a cloud to the whole target, or until that proves too improbable."""
    clouds, stride, at_stage_start = [first], 1.0, 0.0
    while clouds[-1].progress.done < target.is_limit.size and len(clouds) <= _MOST_STEPS:
        cloud = clouds[-1]
        progress, logs = _next_step(target, cloud)
        if progress == cloud.progress or logs.max() + cloud.log_mass <= least_log_mass:
            break
        weights = np.exp(logs - logs.max())
        sums = np.bincount(np.arange(weights.size) % cloud.chains, weights / weights.sum())
        log_mass = cloud.log_mass + float(logs.max()) + math.log(weights.mean())
        variance = cloud.variance + max(float(sums @ sums) - 1 / sums.size, 0.0)
        moved, stride = _moved(target, cloud, progress, weights, chains, stride, rng)
        clouds.append(replace(moved, log_mass=log_mass, variance=variance))
        if progress.done > cloud.progress.done or progress.level is None:
            at_stage_start = log_mass
        elif log_mass - at_stage_start < math.log(
            least_chance if target.is_limit[progress.done] else LEAST_LIKELIHOOD
        ):
            break
    return Walk(target, clouds)


def _next_step(target: Target, cloud: Cloud) -> tuple[Progress, Array]:
    """Return the furthest step that leaves enough points, and ln of their weights after it."""
    u, values, wanted = cloud.points, cloud.values, _KEPT * cloud.points.shape[1]
    logs, progress = np.zeros(u.shape[1]), cloud.progress
    for stage in range(progress.done, target.is_limit.size):
        # The points of a cloud all lie within its threshold, so only a power has to be taken off.
        power = 0.0 if target.is_limit[stage] else progress.level or 0.0
        whole = logs + target.of_stage(
            values, u, stage, 0.0 if target.is_limit[stage] else 1 - power, 0
        )
        if _size(whole) >= wanted:
            logs, progress = whole, Progress(stage + 1)
            continue
        if _size(logs) < 2 * wanted:
            break
        if target.is_limit[stage]:
            level, radius = _threshold(u, values[stage], logs, wanted)
            partial = logs + target.of_stage(values, u, stage, level, radius)
            is_no_step = _size(partial) > 0.9 * _size(logs)
            return (progress, logs) if is_no_step else (Progress(stage, level, radius), partial)
        if not (step := _power(values[stage], logs, 1 - power, wanted)):
            break
        return Progress(stage, power + step), logs + step * values[stage]
    return progress, logs


def _size(logs: Array) -> float:
    return effective_sample_size(np.exp(logs - top)) if (top := logs.max()) > -np.inf else 0.0


def _threshold(u: Array, margins: Array, logs: Array, wanted: float) -> tuple[float, float]:
    """Return the lowest threshold that leaves enough points, and a radius that breaks any ties."""
    radii = np.square(u).sum(axis=0)
    order = np.lexsort((-radii, margins))
    weights = np.exp(logs - logs.max())[order]
    sizes = np.cumsum(weights) ** 2 / np.maximum(np.cumsum(weights**2), TINY)
    last = order[int(np.argmax(sizes >= wanted))]
    if margins[last] <= 0:
        return 0.0, 0.0
    is_plateau = np.mean(margins == margins[last]) > _TIES
    return float(margins[last]), float(radii[last]) if is_plateau else 0.0


def _power(factor: Array, logs: Array, most: float, wanted: float) -> float:
    """Return the largest power of a factor that leaves enough points; 0 if it is zero at all."""
    possible = _size(np.where(factor > -np.inf, logs, -np.inf))
    low, high = math.log(most) - 70, math.log(most)
    for _ in range(16 if possible else 0):
        middle = (low + high) / 2
        is_mild = _size(logs + math.exp(middle) * factor) >= min(wanted, possible / 2)
        low, high = (middle, high) if is_mild else (low, middle)
    return math.exp(low) if possible else 0.0


def _expected(target: Target, cloud: Cloud, progress: Progress, weights: Array) -> NormalDensity:
    """Return the better guess at the next cloud's shape: the last one's, or the readings'."""
    powers, last = np.zeros(target.is_limit.size), cloud.fit.whole
    powers[: progress.done] = 1.0
    if progress.level is not None:
        powers[progress.done] = progress.level
    powers[target.is_limit] = 0.0
    if len(cloud.points) <= _FEW_INPUTS or np.count_nonzero(powers) < 3:
        return last
    guesses = last, linearised_target(target.evaluate, powers, last)
    return max(guesses, key=lambda guess: float(guess.log_density(cloud.points) @ weights))


def _moved(
    target: Target,
    cloud: Cloud,
    progress: Progress,
    weights: Array,
    chains: int,
    stride: float,
    rng: np.random.Generator,
) -> tuple[Cloud, float]:
    """Return every state of chains that start from the weighted points, and the tuned stride.

    The proposals leave the fitted mixture unchanged, so they follow a ridge and can be long.
    """
    fit = NormalFit.of(cloud.points, weights, _expected(target, cloud, progress, weights), _WORTH)
    mixture = fit.density.mixture(1024)
    marks = (np.arange(chains) + rng.random()) / chains * weights.sum()
    seeds = np.minimum(np.searchsorted(np.cumsum(weights), marks, "right"), weights.size - 1)
    u, values = cloud.points[:, seeds], cloud.values[:, seeds]
    logs = target.log_factor(values, u, progress) + mixture.log_weights(u)
    states = [(u, values)]
    for _ in range(CHAIN_LENGTH - 1):
        jumps = rng.random(chains) < _SHARE_OF_JUMPS
        trial = _proposed(mixture, u, jumps, stride, rng)
        # A bend can throw a point so far out that it has no chance, and its inputs overflow.
        trial = np.where(np.abs(trial).max(axis=0) < FURTHEST_NORMAL, trial, u)
        tried = target.evaluate(trial)
        trial_logs = target.log_factor(tried, trial, progress) + mixture.log_weights(trial)
        accepted = trial_logs - logs > np.log(rng.random(chains))
        u, values = np.where(accepted, trial, u), np.where(accepted, tried, values)
        logs = np.where(accepted, trial_logs, logs)
        states.append((u, values))
        stride = min(stride * math.exp(2 * (accepted[~jumps].mean() - _ACCEPTANCE)), 1.0)
    points, values = (np.hstack(each) for each in zip(*states, strict=True))
    return Cloud(points, values, progress, chains, fit), stride


def _proposed(
    mixture: BentMixture, u: Array, jumps: Mask, stride: float, rng: np.random.Generator
) -> Array:
    """Return a Crank-Nicolson step within each point's own component, or a jump to anywhere."""
    shares = np.array(mixture.counts)[:, None] / sum(mixture.counts)
    chances = np.cumsum(np.where(jumps, shares, mixture.responsibilities(u)), axis=0)
    chosen = (chances[:-1] < rng.random(u.shape[1])).sum(axis=0)
    strides, trial = np.where(jumps, 1.0, stride), np.empty(u.shape)
    normals = rng.standard_normal(u.shape)
    for index in np.unique(chosen).tolist():
        own = chosen == index
        trial[:, own] = mixture.components[index].stepped(u[:, own], strides[own], normals[:, own])
    return trial
