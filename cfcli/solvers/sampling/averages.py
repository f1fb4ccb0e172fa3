"""Average a conditional probability over its inputs, at all ages from one set of samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.core.conditional import Conditional, ConditionalProbabilities
from cfcli.graph.arrays import TINY, Array, Indices, Mask
from cfcli.graph.budget import affordable, counted_blocks, room, spend
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Z95
from cfcli.solvers.sampling import quasi_random
from cfcli.solvers.sampling.mixture import Mixture

_VALUES_AT_ONCE = 20_000  # samples times cells: the arrays then stay in cache
# Nanoseconds of Sobol points, after which a run has proved long enough for compiled code to pay.
_PATIENCE = 5e7
_FINEST = 200.0
_SHARE_OF_A_GRID = 0.05  # of the evaluations that a limit leaves, for each trial of a quadrature

_FEW = 0.15  # the sum of the squared shares of the variance, where about six samples carry it


class AveragingLevel(NamedTuple):
    """The means of an integrand's rows and their errors, after some evaluations."""

    evaluations: int
    means: Array
    errors: Array  # the half-widths of their bounds
    is_lumpy: Mask  # a few samples carry the variance, so the bounds mean little


@dataclass(frozen=True, eq=False)
class ConditionalIntegrand:
    """Its rows are, for each age: failure, its density, and failure with each count of events.

    With `since`, failure by the first age is taken off that by the later ones.
    """

    conditional: Conditional
    whole: RandomSpace
    ages: Array
    since: bool = False
    fineness: float = 1.0
    is_long: bool = False  # It will take so many samples that compiled code pays.

    @cached_property
    def space(self) -> RandomSpace:
        """The inputs that the conditional probability depends on."""
        return self.whole.only(self.conditional.names)

    @property
    def dimension(self) -> int:
        """The number of standard normals that it takes, which is at least one."""
        return max(self.space.dimension, 1)  # it may still simulate

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds of one sample."""
        return self.conditional.cost(self.ages.size, self.fineness)

    def __call__(self, u: Array, rng: np.random.Generator | None) -> Array:
        if not (self.space.dimension or self.conditional.simulates):
            return np.repeat(self._only_column, u.shape[1], axis=1)
        size = max(64, int(_VALUES_AT_ONCE / (self.ages.size + 24 * self.fineness)))
        size *= 12 if self.conditional.simulates or self.is_long else 1
        parts = [self._rows(u[:, i : i + size], rng) for i in range(0, u.shape[1], size)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    @property
    def _only_column(self) -> Array:
        return self._rows(np.zeros((1, 1)), None)

    def chances(self, u: Array, rng: np.random.Generator | None) -> ConditionalProbabilities:
        """Return the conditional probabilities at points that are few enough to hold at once."""
        spend(u.shape[1])
        x = self.space.physical(u[: self.space.dimension])
        conditional = self.conditional.compiled() if self.is_long else self.conditional
        with np.errstate(all="ignore"):
            return conditional.chances(x, u.shape[1], self.ages, self.fineness, rng)

    def _rows(self, u: Array, rng: np.random.Generator | None) -> Array:
        chances = self.chances(u, rng)
        failed = chances.failed
        if self.since:
            failed = np.vstack([failed[:1], failed[1:] - failed[0]])
        density = [] if chances.density is None else [chances.density]
        return np.vstack([failed, *density, *chances.with_count.values()])

    def failed(self, u: Array, rng: np.random.Generator | None) -> Array:
        """Return only the probabilities of failure, as (age, sample). A NaN counts as failure."""
        return np.nan_to_num(self(u, rng)[: self.ages.size], nan=1.0)


def _weights(mixture: Mixture, u: Array) -> Array:
    return np.exp(mixture.log_weights(u))


def refined(
    integrand: ConditionalIntegrand,
    mixture: Mixture,
    wanted: Indices,
    tolerance: float,
    rng: np.random.Generator,
) -> tuple[ConditionalIntegrand, Array]:
    """Return the integrand with a quadrature fine enough, and its relative error at each age."""
    if not integrand.conditional.has_quadrature:
        return integrand, np.zeros(integrand.ages.size)
    # Among many events, a sample's failure steps with age. With few such samples, that would pass
    # for an error of the grid.
    points = affordable(
        4096 if integrand.conditional.most_simulation_cost else 512, _SHARE_OF_A_GRID
    )
    u = mixture.sample(max(1, points // sum(mixture.counts)), rng)
    if not integrand.space.dimension:
        integrand, u = (
            replace(integrand, fineness=1.0 if integrand.conditional.simulates else 40.0),
            u[:, :1],
        )
    weights = _weights(mixture, u)
    coarse = integrand.failed(u, None) @ weights
    while True:
        finer = replace(integrand, fineness=2.3 * integrand.fineness)  # its cells do not nest
        fine = finer.failed(u, None) @ weights
        errors = 2 * np.abs(coarse - fine) / np.maximum(np.maximum(coarse, fine), TINY)
        if (
            errors[wanted].max() <= tolerance / 3
            or integrand.fineness > _FINEST
            or room() < 10 * u.shape[1]
        ):
            return integrand, errors
        integrand, coarse = finer, fine


def cost_of_a_sample(
    integrand: ConditionalIntegrand, mixture: Mixture, rng: np.random.Generator
) -> float:
    """Return roughly the nanoseconds of one sample from the mixture."""
    if not integrand.conditional.most_simulation_cost:
        return integrand.cost
    return integrand.cost + integrand.chances(mixture.sample(1, rng), rng).simulation_cost


def by_sobol(
    integrand: ConditionalIntegrand, mixture: Mixture, rng: np.random.Generator
) -> Iterator[AveragingLevel]:
    """Yield the means after each doubling of randomised Sobol points."""
    # Compiled code gains little on a simulation of few events, and nothing without any inputs.
    spent, gains = 0.0, integrand.space.dimension and not integrand.conditional.simulates

    def weighted(u: Array) -> Array:
        nonlocal integrand, spent
        if (
            (spent := spent + u.shape[1] * integrand.cost) > _PATIENCE
            and gains
            and not integrand.is_long
        ):
            integrand = replace(integrand, is_long=True)
        values = integrand(u, rng)
        values *= _weights(mixture, u)
        return values

    at_once = (80_000 if integrand.is_long else 40_000) // integrand.ages.size
    at_once = 8192 if integrand.conditional.simulates else at_once
    levels = quasi_random.replicated(weighted, mixture, rng, at_once)
    return (AveragingLevel(*level, np.zeros(level[1].size, bool)) for level in levels)


def by_sampling(
    integrand: ConditionalIntegrand,
    mixture: Mixture | None,
    seed: int,
    most: int,
    mapper: Callable[..., Iterator[Array]] = map,
) -> Iterator[AveragingLevel]:
    """Yield the means of independent samples, which come from the mixture if there is one."""
    size = max(affordable(8192 if integrand.is_long and mixture is None else 4096, 1 / 8), 1)
    drawn, sums, scale = 0, np.zeros(()), np.ones(())

    def block(number: int) -> Array:
        rng = np.random.default_rng([seed, number])
        if mixture is None:
            return integrand(
                rng.standard_normal((integrand.dimension, min(size, most - number * size))), rng
            )
        u = mixture.sample(max(1, size // sum(mixture.counts)), rng)
        return integrand(u, rng) * _weights(mixture, u)

    def summed(number: int) -> Array:
        values = block(number) * scale[..., None]
        with np.errstate(under="ignore", over="ignore"):
            squares = values * values
            powers = values, squares, squares * squares
        return np.array(
            [np.full(len(values), values.shape[1]), *(each.sum(axis=1) for each in powers)]
        )

    if mixture is not None:  # squares must not underflow
        scale = 1 / np.maximum(np.nan_to_num(block(2**31).mean(axis=1)), 1e-290)
        scale = np.where(scale > 1e289, 1.0, scale)
    each = size  # the points that a block really has
    if mixture is not None:
        each = max(1, size // sum(mixture.counts)) * sum(mixture.counts)
    most = max(affordable(most), 1)
    blocks = -(-most // size) if mixture is None else max(affordable(-(-most // size), 1 / each), 1)
    count = most if mixture is None else blocks * each
    if not (integrand.space.dimension or integrand.conditional.simulates):
        count, each = blocks, 1  # A block repeats one evaluation.
    for number, part in enumerate(counted_blocks(mapper, summed, count, each, may_stop=True), 1):
        sums = sums + part
        if number == blocks or number.bit_count() == 1 or number % 64 == 0:
            drawn, mean = int(sums[0, 0]), sums[1] / sums[0]
            variance = np.maximum(sums[2] / drawn - mean * mean, 0.0) / max(drawn - 1, 1)
            errors = Z95 * np.sqrt(variance) / scale
            yield AveragingLevel(drawn, mean / scale, errors, sums[3] > _FEW * sums[2] ** 2)
