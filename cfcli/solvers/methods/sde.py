"""The method `sde`: Monte Carlo over whole paths of a noisy damage, and over its other inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, Model, Output, ValidityFlag
from cfcli.core.noise import Barrier, Noise, noise_of, with_normal
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import OutputRole, Probability, Row, RowWithStatus, Solution, Statistics
from cfcli.graph.arrays import HUGE, Array, Inputs, Real
from cfcli.graph.budget import affordable, room, spend
from cfcli.graph.tracing import ask
from cfcli.inputs.ages import OneAge, check_clock
from cfcli.inputs.schema import Switch
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.counting import SamplingStep
from cfcli.solvers.method import Context, Obstacle
from cfcli.solvers.methods.monte_carlo import Sampling
from cfcli.solvers.sampling.paths import FIRST_STEPS, PathQuestion, Paths, Stepping, warm_up
from cfcli.solvers.sampling.step_halving import Halving, study

_KEY = "the path"  # the name of the standard normal input that seeds each path
_PILOT = 16_384
_SHOWN, _POINTS = 12, 60  # paths, and ages on each
_FEWEST_STUDIED = 2000  # paths, in the study of the step
# Shares of a limit's evaluations. That study runs its paths twice at each of up to seven halvings.
_SHARE_OF_THE_PATHS, _SHARE_OF_A_HALVING = 0.8, 0.05
_FOLLOWED = 100.0  # A path is followed for so many typical lives.
_STEP_COST = 6.0  # nanoseconds
_MOST_STEPS = 3e11  # of all paths together: about a quarter of an hour on two cores


@dataclass(frozen=True, kw_only=True)
class PathPoint(Row):
    """The damage at one age along one simulated path."""

    table = "paths"
    path: int
    at: float
    damage: float


class _SampleCount(SamplingStep):
    table = "sampling"  # the table convergence is the study of the step


class Sde(Sampling):
    """Simulates the paths of a damage that has noise, and finds where each first fails."""

    simulates_paths = True

    method: Literal["sde"]
    scheme: Literal["additive", "euler"] = "additive"
    """How a path is advanced in time. `euler` steps the damage itself, as the source report does.
    It is biased, so use it only for comparison."""
    step: OneAge | None = None
    """A fixed step in age. By default, cfcli chooses the step by halving it."""
    bridge: Switch | None = None
    """Whether to allow for a path that crosses the limit and falls back within one step. It is true
    by default, except for `euler`."""

    @override
    def obstacle(self, problem: Problem) -> Obstacle | None:
        if noise_of(problem) is None:
            return Obstacle("only a damage model with material.noise has random paths")
        for name, state in self.of_limit_states(problem).limit_states.items():
            if not all(isinstance(leaf, Barrier) for leaf in state.members):
                return Obstacle("it is not a level of the damage", name)
        return None

    @override
    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        noise = noise_of(problem)
        assert noise is not None
        for key in ("step", "bridge", "scheme") if noise.walk(in_damage=False).is_discrete else ():
            if key in self.model_fields_set:
                cause = "this damage moves once in each cycle."
                scope.error((*self.path, key), "does not apply", cause, "remove it.")
        if self.step is not None:
            check_clock(self.step, TIME if problem.model.clock == "h" else NONE, scope)
            if not self.step.values[0]:
                scope.error(
                    (*self.path, "step"), "is zero", "time must pass.", "give a step above zero."
                )
        elif self.scheme == "euler" and not noise.walk(in_damage=False).is_discrete:
            scope.lacks(self.path, "step", "euler is for comparison at a step that you give.")
        super().check_against(problem, ages, scope)

    @override
    def prepare(self) -> None:
        warm_up()

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        noise, own = noise_of(problem), problem.model.limit_states.values()
        assert noise is not None
        leaves = [
            leaf for state in [*own, *problem.limit_states.values()] for leaf in state.members
        ]
        barriers: list[Barrier] = list(dict.fromkeys(leaves))  # type: ignore[arg-type]
        paths, pace = self._paths(problem, noise, ages, len(barriers))
        first = paths.stepping.step or (1.0 if paths.walk.is_discrete else pace / FIRST_STEPS)
        steps = max(2 * pace, *(age or 0.0 for age in [0.0, *ages])) / first
        samples = self.samples or int(np.clip(1e10 / (_STEP_COST * steps), 1000, 100_000))
        asked, samples = samples, affordable(samples, _SHARE_OF_THE_PATHS)
        if samples * steps > _MOST_STEPS:
            note = f"{samples} paths of about {steps:.2g} steps would take hours: use fewer samples"
            places = [(name, age) for name in problem.limit_states for age in ages or [None]]
            empty = (Probability(limit_state=name, at=age) for name, age in places)
            notes = [Note(NoteCode.TOO_COSTLY, note)]
            return Solution([row.with_notes(notes, "failed") for row in empty])

        rng, halvings = np.random.default_rng([context.seed, 1]), list[Halving]()
        x = problem.space.physical(rng.standard_normal((problem.space.dimension, _PILOT)))
        pilot = np.array(
            np.broadcast_arrays(*_inputs(noise, barriers, x | {_KEY: rng.normal(size=_PILOT)}))
        )
        is_studied = True
        if not paths.walk.is_discrete:
            count = affordable(max(samples // 4, _FEWEST_STUDIED), _SHARE_OF_A_HALVING)
            is_studied = count >= _FEWEST_STUDIED
            chosen, halvings = study(paths, pilot[:, : max(count, 1)], max(samples, 1), first)
            paths = replace(paths, stepping=replace(paths.stepping, halvings=chosen))
        paths.nanoseconds = 300 + _STEP_COST * steps * 2**paths.stepping.halvings
        simulated = _Simulated(problem.model, noise, paths, barriers)
        states = {name: _Passage(simulated, state) for name, state in problem.limit_states.items()}
        derived = with_normal(replace(problem, model=simulated, limit_states=states), _KEY)
        shown = list(_shown(paths, pilot, ages, pace)) if room() > 10 * _SHOWN else []
        sampled = self.sample(derived, ages, context, asked)
        rows = [self._judged(row, halvings) for row in sampled.rows]
        if not is_studied:
            text = "max_evaluations allows too few paths to show that the step is short enough"
            rows = [
                row.doubted(NoteCode.EVALUATION_LIMIT, text)
                if isinstance(row, RowWithStatus)
                else row
                for row in rows
            ]
        notes = list(sampled.notes)
        if any(
            isinstance(row, Statistics)
            and row.mean is None
            and problem.model.role_of(row.output) is OutputRole.LIFE
            for row in rows
        ):
            text = f"paths are followed to {paths.horizon:.3g} {problem.model.clock} at most"
            notes.append(Note(NoteCode.LEFT_OUT, text))
        return Solution([*rows, *halvings, *shown], notes)

    def _paths(
        self, problem: Problem, noise: Noise, ages: Sequence[Age], barriers: int
    ) -> tuple[Paths, float]:
        """Return the routine before any halving, and the pace of a typical path."""
        is_euler, oldest = self.scheme == "euler", max((age or 0.0 for age in ages), default=0.0)
        oldest = max(oldest, self.since or 0.0, problem.model.end or 0.0)
        pace = float(noise.pace(problem.space.medians))
        horizon = max(_FOLLOWED * pace, 2 * oldest) if 0 < pace < math.inf else 2 * oldest or 1.0
        pace = pace if 0 < pace < math.inf else oldest or 1.0
        stepping = Stepping(
            step=self.step.values[0] if self.step else None,
            corrects=not is_euler,
            bridges=not is_euler if self.bridge is None else self.bridge,
        )
        rising = sorted(set(ages), key=lambda age: math.inf if age is None else age)
        walk = noise.walk(in_damage=is_euler)
        return Paths(noise, walk, rising, barriers, horizon, stepping), pace

    def _judged(self, row: Row, halvings: list[Halving]) -> Row:
        """Return a row with a warning if the scheme or the length of the step may bias it."""
        if row.table == "convergence":
            return _SampleCount(**vars(row))
        of_damage = isinstance(row, Statistics) and row.at is not None
        last = [each for each in halvings if each.step == halvings[-1].step]
        last = [each for each in last if (each.quantity == "mean damage") == of_damage]
        if self.scheme == "euler" or self.bridge is False:
            note = "this scheme is biased to the unsafe side, and is only for comparison"
        elif any(each.matters for each in last):
            note = "halving the step still changes the result: see the table convergence"
        else:
            return row
        return row.doubted(NoteCode.STEP_TOO_LONG, note) if isinstance(row, RowWithStatus) else row


def _inputs(noise: Noise, barriers: Sequence[Barrier], x: Inputs) -> list[Real]:
    return [
        x[_KEY],
        *(barrier.level(x) for barrier in barriers),
        *(x[name] for name in noise.names),
    ]


def _shown(paths: Paths, pilot: Array, ages: Sequence[Age], pace: float) -> Iterator[PathPoint]:
    last = max((age for age in ages if age), default=1.5 * pace)
    points = np.linspace(0, last, _POINTS + 1)
    points = np.unique(np.round(points)) if paths.walk.is_discrete and last > 1 else points
    readings = [PathQuestion("damage", 0, i) for i in range(points.size)]
    spend(_SHOWN)
    damages = replace(paths, ages=points.tolist()).answer(readings, pilot[:, :_SHOWN])
    for number, path in enumerate(damages.T.tolist(), start=1):
        for age, damage in zip(points.tolist(), path, strict=True):
            yield PathPoint(path=number, at=age, damage=damage)


class _Simulated(Model):
    """The model, with its damage and its life taken from simulated paths."""

    def __init__(self, model: Model, noise: Noise, paths: Paths, barriers: list[Barrier]) -> None:
        self._model, self._noise, self._paths, self._barriers = model, noise, paths, barriers
        self.clock, self.end, self.age_step = model.clock, model.end, model.age_step

    def _ask(self, x: Inputs, readings: list[PathQuestion]) -> list[Real]:
        return ask(self._paths, readings, _inputs(self._noise, self._barriers, x))

    def passage(self, x: Inputs, barrier: Barrier) -> Real:
        """Return the age at which each path first reaches a barrier, with any delay after it."""
        (life,) = self._ask(x, [PathQuestion("life", self._barriers.index(barrier))])
        return life + barrier.delay(x)

    @property
    @override
    def output_names(self) -> list[str]:
        return self._model.output_names

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        readings = [PathQuestion("damage", 0, self._paths.ages.index(age)) for age in ages]
        life, *damages = self._ask(x, [PathQuestion("life"), *readings])
        by_age: Mapping[Age, Real] = dict(zip(ages, damages, strict=True))
        return self._noise.report(x, by_age, life)

    @override
    def validity_flags(self, ages: Sequence[Age]) -> list[ValidityFlag]:
        return self._model.validity_flags(ages)

    @override
    def excesses(self, x: Inputs, validity_flags: Sequence[ValidityFlag]) -> list[Real]:
        return self._model.excesses(x, validity_flags)


@dataclass(frozen=True, eq=False)
class _Passage(LimitState):
    """A limit state whose levels of the damage are reached by the simulated paths."""

    model: _Simulated
    state: LimitState

    def life(self, x: Inputs) -> Real:
        return self.state.joined(lambda leaf: self.model.passage(x, leaf))

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        return self.life(x) - (HUGE if age is None else age)
