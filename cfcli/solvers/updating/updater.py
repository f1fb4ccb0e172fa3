"""The work that all the rows of one analysis share, where the part is inspected."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import FEW_LOCATIONS, LimitState, Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Row, RowWithStatus, Solution
from cfcli.graph.arrays import Inputs
from cfcli.graph.budget import OutOfEvaluations, affordable, at_most, if_affordable, left
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.method import Obstacle, Updating
from cfcli.solvers.updating import learnt
from cfcli.solvers.updating.adaptive_answers import AdaptiveAnswers
from cfcli.solvers.updating.answers import Answers, PlainAnswers
from cfcli.solvers.updating.population import Population
from cfcli.solvers.updating.posterior import Posterior
from cfcli.solvers.updating.predictions import readings
from cfcli.solvers.updating.samplers import AdaptiveSampler, PlainSampler
from cfcli.solvers.updating.terms import Horizon
from cfcli.solvers.updating.weighted_parts import WeightedParts

# The fitted densities take time as the cube of the number of random inputs.
MOST_INPUTS, _MOST_INPUTS_IF_PLAIN = 200, 1000
_NANOSECONDS = 6e10  # the most that the sample of one limit state may take, by default
_LEAST_BUDGET = 300_000  # samples; fewer seldom give 1% at several ages
_PLAIN_SAMPLES, _FIRST_PLAIN_SAMPLES = 1_000_000, 20_000
_FOR_STATISTICS = 10_000  # effective samples, which give a mean to 1% of the scatter or better
_NANOSECONDS_FOR_STATISTICS = 5e9
_SHARE_OF_THE_WALK = 0.6  # of a limit's evaluations
_UNTESTED = Note(
    NoteCode.EVALUATION_LIMIT,
    "max_evaluations is too small to test whether the readings contradict the model",
)


@dataclass(frozen=True, kw_only=True)
class SampleSize(Row):
    """How many samples were drawn, and how many equally weighted ones they are worth."""

    table = "effective_samples"
    samples: int
    effective: float


def obstacle_to_updating(problem: Problem, how: Updating) -> Obstacle | None:
    """Return why the inspections of a problem cannot be taken into account, if they cannot."""
    part = problem.failure
    states = {**problem.limit_states, **({} if part is None else {"failure": part})}
    for name, state in states.items():
        blamed = None if state is part else name
        if state.is_by_events and state.lacks_margin:
            return Obstacle(f"{state.lacks_margin}, which inspections need", blamed)
        if state.is_by_events and part is not None and part.is_by_events and state is not part:
            cause = (
                "the events that it would survive are not followed together with those of failure"
            )
            return Obstacle(cause, blamed)
    most = _MOST_INPUTS_IF_PLAIN if how.is_plain else MOST_INPUTS
    if problem.space.dimension > most:
        cause = f"with inspections it takes {most} random inputs, and this case has more"
        return Obstacle(cause)
    return None


class Updater:
    """Holds the posterior of a problem, and hands out samples of it."""

    def __init__(self, problem: Problem, how: Updating, seed: int) -> None:
        self.problem, self.how, self._seed = problem, how, seed
        self._rng = np.random.default_rng([seed, 2])
        self.population = Population(problem)
        self._plain: PlainSampler | None = None

    @classmethod
    def within_limit(cls, problem: Problem, how: Updating, seed: int) -> Updater:
        """Return an updater that has found its posterior, or else one that does without it."""
        updater = cls(problem, how, seed)
        with at_most(_SHARE_OF_THE_WALK * left()):
            if if_affordable(lambda: updater.refusal() or updater._readings) is not None:
                return updater
        return updater.thrifty

    @cached_property
    def thrifty(self) -> Updater:
        """The updater that serves where `max_evaluations` is too small for this one."""
        if self.how.is_thrifty:
            return self
        how = replace(self.how, is_plain=True, is_thrifty=True)
        return Updater(self.problem, how, self._seed)

    @cached_property
    def _readings(self) -> tuple[Sequence[Row], Sequence[Note]]:
        """The table `readings`, and the doubts that it casts."""
        if not self.problem.inspections:
            return [], []
        return ([], [_UNTESTED]) if self.how.is_thrifty else readings(self.posterior)

    @cached_property
    def posterior(self) -> Posterior:
        """The parts in service that agree with the inspections."""
        return Posterior(self.population, self._rng)

    @cached_property
    def _new_parts(self) -> Posterior:
        assert self.problem.new_part is not None
        return Posterior(Population(self.problem.new_part), self._rng)

    def answers(self, name: str, horizon: Horizon, *, with_new_parts: bool = True) -> Answers:
        """Return fresh samples for one limit state."""
        new = self.problem.new_part if with_new_parts else None
        if self.how.is_plain:
            populations = [self.population, *([] if new is None else [Population(new)])]
            drawn = [self._drawn(p, p.problem.state_named(name), horizon) for p in populations]
            return PlainAnswers(drawn, is_thrifty=self.how.is_thrifty)
        posteriors = [self.posterior, *([] if new is None else [self._new_parts])]
        states = [(each, each.population.problem.state_named(name)) for each in posteriors]
        samplers = [AdaptiveSampler(each, state, horizon, self._rng) for each, state in states]
        for sampler in samplers:
            sampler.most = min(
                sampler.most, self.how.most or max(sampler.affordable(_NANOSECONDS), _LEAST_BUDGET)
            )
            sampler.least = 0 if self.how.tolerance else sampler.most
        return AdaptiveAnswers(samplers, confirms=self.how.confirms)

    def _drawn(
        self, population: Population, state: LimitState | None, horizon: Horizon
    ) -> PlainSampler:
        """Return a plain sample. Every limit state gets the same points."""
        rng = np.random.default_rng([self._seed, 3 + (population is not self.population)])
        sampler = PlainSampler(population, state, horizon, rng)
        in_time = max(sampler.affordable(_NANOSECONDS), _FIRST_PLAIN_SAMPLES)
        usual = in_time if self.how.tolerance else min(_PLAIN_SAMPLES, in_time)
        sampler.most = min(sampler.most, self.how.most or usual)
        first = _FIRST_PLAIN_SAMPLES if self.how.tolerance else sampler.most
        sampler.draw(max(affordable(first, 1 / sampler.cost_of_a_point), 1))
        if not sampler.sample.weights.size and sampler.sample.drawn < first:
            raise OutOfEvaluations  # No part of so few agrees with the inspections.
        if population is self.population:
            self._plain = self._plain or sampler
        return sampler

    @cached_property
    def _sample(self) -> WeightedParts:
        """A sample for the statistics of the posterior."""
        if self.how.is_plain:
            return (self._plain or self._drawn(self.population, None, Horizon(0.0))).sample
        sampler = AdaptiveSampler(self.posterior, None, Horizon(0.0), self._rng)
        sampler.most = min(sampler.most, sampler.affordable(_NANOSECONDS_FOR_STATISTICS))
        sampler.fit([])
        while sampler.sample.effective_size < _FOR_STATISTICS and sampler.grow(2.0):
            pass
        return sampler.sample

    def finished(self, rows: Sequence[Row], ages: Sequence[Age], *, describes: bool) -> Solution:
        """Return the rows with what was learnt, and with any doubt that the inspections cast."""
        rows, notes = list(rows), list[Note]()
        sample = if_affordable(lambda: self._sample)
        if sample is None and "thrifty" in vars(self) and self.thrifty._plain is not None:
            sample = self.thrifty._plain.sample
        is_whole = sample is not None
        if sample is not None and sample.weights.size:
            if self.problem.inspections:
                rows += learnt.updated_inputs(sample)
            if describes:
                outputs = partial(self._outputs, ages=ages)
                statistics = learnt.statistics(sample, outputs, in_full=self.how.is_plain)
                found = if_affordable(lambda: list(statistics))
                rows, is_whole = rows + (found or []), found is not None
            rows += learnt.shares(sample, ages)
        if sample is not None and (self.how.is_plain or self.problem.inspections):
            rows.append(SampleSize(samples=sample.drawn, effective=sample.effective_size))
        if sample is not None and self.how.is_plain:
            notes.append(self._note_on_plain_sample(sample))
        if not is_whole:
            text = "max_evaluations leaves too few evaluations for the updated statistics"
            notes.append(Note(NoteCode.LEFT_OUT, text))
        table, doubts = self._readings
        if doubts:
            rows = [
                r.with_notes(doubts, "warning") if isinstance(r, RowWithStatus) else r for r in rows
            ]
        return Solution([*rows, *table], notes)

    def _outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        """Return all the outputs for plain sampling, and otherwise those that are inspected."""
        problem = self.problem
        if self.how.is_plain:
            return problem.model.outputs(x, ages)
        inspected = (each.inspected for each in problem.inspections)
        names = list({each.name: None for each in inspected if each.variable is None})
        return [o for name in names[:FEW_LOCATIONS] for o in problem.model.output_at(x, name, ages)]

    def _note_on_plain_sample(self, sample: WeightedParts) -> Note:
        text = (
            f"the {sample.drawn} samples are weighted by the inspections, and their effective "
            f"sample size is {sample.effective_size:.0f}"
        )
        is_cut = self.how.most and not self.how.tolerance and sample.drawn < self.how.most
        is_cut = is_cut and math.isinf(left())
        return Note(NoteCode.INSPECTIONS, text + "; no more can be kept in memory" * bool(is_cut))

    def refusal(self) -> Note | None:
        """Return why nothing can be answered, if no part agrees with the inspections."""
        if self.how.is_thrifty or (obstacle := self.posterior.obstacle) is None:
            return None
        text = f"{obstacle[0]} has a probability of zero: {obstacle[1].rstrip('.')}"
        return Note(NoteCode.CONTRADICTED_BY_INSPECTION, text, obstacle[0].partition(" ")[0])
