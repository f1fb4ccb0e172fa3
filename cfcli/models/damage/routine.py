"""A law of damage as a routine of its random inputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cfcli.core.event import Age
from cfcli.core.noise import Criterion
from cfcli.graph.arrays import Array
from cfcli.models.damage.law import DamageLaw, Evolution

_ROOT_COST = 12  # evaluations


class DamageQuestion(NamedTuple):
    """One quantity that is wanted of a damage, such as its life or its margin at an age."""

    quantity: str  # a method of Evolution, or "noisy_life"
    age: Age = None
    criterion: Criterion | None = None


@dataclass(eq=False)
class DamageRoutine:
    """The routine behind a damage model.

    Its inputs are a level, a delay after it, the noise's normal, and the law's own.
    """

    law: DamageLaw
    names: Sequence[str]

    @property
    def accuracy(self) -> float:
        """The relative error that it may put into a probability."""
        return self.law.accuracy

    def cost(self, questions: Sequence[DamageQuestion]) -> float:
        """Return roughly the nanoseconds that these questions take for one sample."""
        return sum(
            self.law.cost(q.criterion) * (_ROOT_COST if q.quantity == "noisy_life" else 1)
            for q in questions
        )

    def answer(self, questions: Sequence[DamageQuestion], inputs: Array) -> Array:
        """Return the answers, as (question, n), for inputs that are given as (input, n)."""
        if inputs.shape[1] > (size := self.law.batch):
            starts = range(0, inputs.shape[1], size)
            return np.hstack([self.answer(questions, inputs[:, i : i + size]) for i in starts])
        with np.errstate(all="ignore"):
            x = dict(zip(self.names, inputs[3:], strict=True))
            evolution = self.law.evolution(x, inputs.shape[1])
            return np.array([_answer(evolution, each, *inputs[:3]) for each in questions])


def _answer(
    evolution: Evolution, question: DamageQuestion, level: Array, delay: Array, z: Array
) -> Array:
    quantity, age, criterion = question
    if quantity in ("life", "smooth_life"):
        return np.asarray(getattr(evolution, quantity)(level))
    if quantity == "margin":
        return evolution.margin(age, level)
    if criterion is None:
        return evolution.damage(age)
    if quantity == "damage":
        return evolution.noisy_damage(age, z)
    if quantity == "noisy_life":
        return _noisy_life(evolution, level, z, criterion)
    if age is None or not delay.any():
        return evolution.index(age, level, criterion)
    index = evolution.index(np.maximum(age - delay, 0.0), level, criterion)
    return np.where(delay > age, np.maximum(index, 1e3) * np.minimum(delay / age, 1e9), index)


def _noisy_life(evolution: Evolution, level: Array, z: Array, criterion: Criterion) -> Array:
    """The age at which the probability of failure reaches Φ(−z)."""

    def shortfall(criterion: Criterion) -> Callable[[Array], Array]:
        return lambda log: np.arcsinh(evolution.index(np.exp(log), level, criterion) - z)

    typical = evolution.life(level)
    middle = np.log(np.where((typical > 0) & (typical < np.inf), typical, 1.0))
    logs = _root(shortfall("exceedance"), middle - 30, middle + 12)
    if criterion == "first_passage":  # it is dearer, and comes a little sooner
        high = np.where(np.isfinite(logs), logs + 1e-6, middle + 12)
        low = np.where(shortfall(criterion)(high - 0.2) > 0, high - 0.2, middle - 30)
        logs = _root(shortfall(criterion), low, high)
    return np.exp(logs)


def _root(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Of a function of all samples at once; ±inf where it lies outside the bracket."""
    from scipy.optimize.elementwise import find_root

    def some(log: Array, which: Array) -> Array:
        every = low.copy()
        every[which.astype(int)] = log
        return falling(every)[which.astype(int)]

    settings: Any = {"args": (np.arange(low.size),), "tolerances": {"xatol": 1e-7, "xrtol": 0.0}}
    found = find_root(some, (low, high), **settings)
    outside = np.where(found.f_bracket[0] <= 0, -np.inf, np.inf)
    return np.where(found.status == -1, outside, found.x)
