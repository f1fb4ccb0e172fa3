"""Simulate the paths of a walk, as a routine of the random inputs and of one normal for each path.

That normal is the path's key, so a path is a function of its inputs like any other output.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from cfcli.core.event import Age
from cfcli.core.noise import DiffusionProcess, Noise
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.hoisting import LoopBody, LoopInvariants
from cfcli.graph.tape import registers_for
from cfcli.quick_dataclass import dataclass

FIRST_STEPS = 16  # in a life, before any halving
_MOST_STEPS = 256  # in a leg, likewise
_CHANGING = 4  # values in each step: the walk, the time, the step and its normal


class PathQuestion(NamedTuple):
    """One value that is wanted of a simulated path, such as its life at a barrier."""

    kind: Literal["life", "damage", "chance"]  # the last is that of failure, given the steps' ends
    barrier: int = 0
    age: int = 0


@dataclass(frozen=True, slots=True)
class Stepping:
    """How a path is divided into steps, and what is done within each."""

    halvings: int = 0
    draws: int = 1  # the normals in each step
    step: float | None = None  # a fixed one, in place of a share of each path's pace
    corrects: bool = True  # Heun's second pass over the drift
    bridges: bool = True


def warm_up() -> None:
    """Compile the stepper of paths, so that this does not count as solving time."""
    from cfcli.probability.compiled.walker import walk, workspace

    body = LoopBody(lambda changing, _: changing, _CHANGING, LoopInvariants([]))
    none, table = np.empty(0), np.empty((0, 0))
    arguments: list[Any] = [
        body.tape.code,
        body.tape.constants,
        body.tape.curves,
        table,
        body.results,
    ]
    arguments += [table, np.empty(0, np.int64), np.empty(0, np.uint64), 0, 1, True, 0.0]
    arguments += [none, none, none, np.empty(0, bool), none, none, table, table]
    arguments += workspace(0)
    walk(*arguments)


@dataclass(eq=False)
class Paths:
    """The routine that simulates a noisy damage.

    Its inputs are a key for the random numbers, the level of each barrier, and the noise's own.
    """

    noise: Noise
    walk: DiffusionProcess
    ages: Sequence[Age]  # rising
    barriers: int
    horizon: float
    stepping: Stepping
    nanoseconds: float = 1000.0
    accuracy: float = 0.0
    _bodies: dict[int, tuple[LoopBody, LoopInvariants]] = field(default_factory=dict, init=False)

    def cost(self, questions: Sequence[PathQuestion]) -> float:
        """Return roughly the nanoseconds of one path."""
        return self.nanoseconds

    def answer(self, questions: Sequence[PathQuestion], inputs: Array) -> Array:
        """Simulate a path for each column of inputs, and return the answers as (question, n)."""
        with np.errstate(all="ignore"):
            lives, damages, chances = self._follow(inputs)
        tables = {"life": lives[:, None], "damage": damages[None], "chance": chances}
        return np.array([tables[kind][barrier, age] for kind, barrier, age in questions])

    def _follow(self, inputs: Array) -> tuple[Array, Array, Array]:
        from scipy.special import ndtr

        from cfcli.probability.compiled.walker import walk, workspace

        count, how, names = inputs.shape[1], self.stepping, self._names
        x, keys = dict(zip(names, inputs[1:], strict=True)), inputs[0].copy().view(np.uint64)
        y = np.zeros(count) + self.walk.start(x)
        pace = np.zeros(count) + self.noise.pace(x)
        pace = np.where((pace > 0) & (pace < self.horizon), pace, self.horizon)
        if how.step:  # legs are then whole steps
            pace = np.ceil(pace / (8 * how.step)) * 8 * how.step
        missed, lives = np.ones((self.barriers, count)), np.full((self.barriers, count), np.inf)
        damages = np.full((len(self.ages), count), np.nan)
        chances = np.zeros((self.barriers, len(self.ages), count))
        is_watched, uniform = np.full(count, bool(self.ages)), ndtr(-inputs[0])
        order, bound = np.argsort(pace, kind="stable"), {}  # like paths share a tile
        for number, leg in enumerate(self.noise.legs(x, pace, self.ages, self.horizon)):
            lanes = order[(is_watched | (lives == np.inf).any(axis=0))[order]]
            if not lanes.size:
                break
            body, invariants = self._body(leg.stage)
            if leg.stage not in bound:
                bound[leg.stage] = invariants.values(x, count)[body.invariant_rows]
            met, tape = np.where(lives == np.inf, np.inf, 0.0), body.tape
            walk(
                tape.code,
                tape.constants,
                tape.curves,
                registers_for(tape),
                body.results,
                bound[leg.stage],
                lanes,
                keys,
                number,
                how.draws,
                how.bridges and not self.walk.is_discrete,
                self.walk.floor,
                leg.start,
                leg.span,
                self._steps(leg.span, pace),
                is_watched,
                uniform,
                y,
                missed,
                met,
                *workspace(self.barriers),
            )
            for life, time in zip(lives, met, strict=True):
                if (new := (life == np.inf) & (time != np.inf)).any():
                    life[new] = leg.age_at(time)[new]
            if leg.observed is not None:
                index, here = leg.observed
                damage = np.asarray(self.walk.damage(x, leg.start + leg.span, y))
                damages[index, here], chances[:, index, here] = damage[here], 1 - missed[:, here]
                is_watched &= ~here | (index < len(self.ages) - 1)
        return lives, damages, chances

    @property
    def _names(self) -> list[str]:
        return [*(f"the level {k}" for k in range(self.barriers)), *self.noise.names]

    def _steps(self, span: Array, pace: Array) -> Array:
        """Return each path's step. A leg has equal steps, so those of a halving nest in them."""
        how = self.stepping
        if self.walk.is_discrete:
            return np.ones(span.size)
        if how.step:
            count = np.ceil(span / how.step * (1 - 1e-9))
        else:
            count = np.minimum(np.ceil(FIRST_STEPS * span / pace), _MOST_STEPS)
        steps: Array = span / (np.maximum(count, 1.0) * 2**how.halvings)
        return steps

    def _body(self, stage: int) -> tuple[LoopBody, LoopInvariants]:
        if stage not in self._bodies:
            invariants = LoopInvariants(self._names)
            body = LoopBody(partial(self._step, stage), _CHANGING, invariants)
            self._bodies[stage] = body, invariants
        return self._bodies[stage]

    def _step(self, stage: int, moving: list[Real], x: Inputs) -> list[Real]:
        (y, t, dt, normal), walk, how = moving, self.walk, self.stepping
        drift, diffusion = walk.coefficients(stage, x, y, t, dt)
        kick = diffusion * np.sqrt(dt) * normal
        following = y + drift * dt + kick
        if how.corrects and not walk.is_discrete:
            drift = (drift + walk.coefficients(stage, x, following, t + dt, dt)[0]) / 2
            following = y + drift * dt + kick
        variance = np.maximum(diffusion * diffusion * dt, 1e-290)
        results = [following, variance]
        for level in (x[name] for name in self._names[: self.barriers]):
            before, after = (
                y - walk.barrier(x, t, level),
                following - walk.barrier(x, t + dt, level),
            )
            missed: Real = 1.0
            if how.bridges and not walk.is_discrete:
                missed = 1 - np.exp(-np.minimum(2 * before * after / variance, 50.0))
            results += [before, after, np.where(np.minimum(before, after) <= 0, 0.0, missed)]
        return results
