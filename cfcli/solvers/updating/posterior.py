"""The inputs of a part given its inspections, as the walk from the prior has found them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cfcli.core.noise import NOISE, noise_of, with_normal
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array, Inputs
from cfcli.solvers.updating.population import Population
from cfcli.solvers.updating.tempering import (
    CHAIN_LENGTH,
    LEAST_CHANCE,
    LEAST_LIKELIHOOD,
    Cloud,
    Target,
    walk,
)

_CHAINS, _CHAINS_PER_INPUT, _MOST_CHAINS = 300, 12, 1200
_FEW_CHAINS = 60  # are enough to tell whether any part agrees with the inspections
_PILOT = 256


class Posterior:
    """A cloud of parts that agree with all the inspections, if any can be found."""

    def __init__(
        self, population: Population, rng: np.random.Generator, chains: int | None = None
    ) -> None:
        self.population, dimension = population, population.dimension
        self.chains = chains or min(max(_CHAINS, _CHAINS_PER_INPUT * dimension), _MOST_CHAINS)
        is_limit = np.array([stage.is_limit for stage in population.stages], bool)
        target = Target(population.by_stage, is_limit)
        points = rng.standard_normal((dimension, self.chains * CHAIN_LENGTH))
        self.walk = walk(target, Cloud.of_prior(target, points), self.chains, rng)
        self.cloud = self.walk.clouds[-1]

    @property
    def obstacle(self) -> tuple[str, str] | None:
        """The place of the first inspection that no part agrees with, and the cause, if any."""
        if self.walk.has_arrived:
            return None
        inspections = self.population.problem.inspections
        stage = self.population.stages[self.cloud.progress.done]
        if stage.inspection is None:
            cause = "it says that the part was intact, but no inputs let it last until then."
            return inspections[-1].place, cause
        others = stage.inspection is not inspections[0] or self.population.intact_until is not None
        given = ", given the earlier inspections and that the part was intact" * others
        if stage.is_limit:
            cause = f"no inputs give this result{given}, or they are rarer than {LEAST_CHANCE:g}."
        else:
            cause = f"it lies impossibly far from anything that the model predicts{given}."
        return stage.inspection.place, cause


def _population(problem: Problem) -> Population:
    """Return the population of a case's own problem, in which any noise is not yet an input."""
    noise, name = noise_of(problem), NOISE["first_passage"]
    if noise is None or not set(NOISE.values()).isdisjoint(problem.space.names):
        return Population(problem)
    if noise.lacks_formula("first_passage"):
        return Population(replace(problem, intact_until=None))
    return Population(with_normal(problem, name))


def impossible_inspection(problem: Problem) -> tuple[str, str] | None:
    """Return the place of an inspection that has a probability of zero, and the cause."""
    population, rng = _population(problem), np.random.default_rng(0)
    if _is_plainly_possible(population, rng.standard_normal((population.dimension, _PILOT))):
        return None
    quick = Posterior(population, rng, _FEW_CHAINS)
    # A small cloud can lose its way, and a refusal must be sure.
    return quick.obstacle and Posterior(population, rng).obstacle


def _is_plainly_possible(population: Population, points: Array) -> bool:
    """Return whether one of these points agrees with all the inspections tolerably."""
    return bool(population.log_likelihood(points).max() > math.log(LEAST_LIKELIHOOD) / 2)


def posterior_draws(problem: Problem, count: int) -> Inputs:
    """Return so many draws of a problem's inputs, given its inspections, for an illustration."""
    population, rng = _population(problem), np.random.default_rng(0)
    points = Posterior(population, rng).cloud.points
    return population.space.physical(points[:, rng.permutation(points.shape[1])[:count]])
