"""A law of damage as a routine of its random inputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cfcli.core.event import Age
from cfcli.core.noise import Criterion
from cfcli.graph.arrays import Array, Indices
from cfcli.models.damage.law import DamageLaw, Evolution
from cfcli.quick_dataclass import dataclass

_ROOT_COST = 12  # evaluations

# A function of the logarithm of each sample's age, which takes all the samples at once.
OfLogAge = Callable[[Array], Array]
_SKIPPED = -np.inf  # A sample that is not wanted is given the age zero, which costs least.
_SLOPE_STEP = 1e-4
_SECANT_STEPS = 8
# Secants converge so fast that a last step of this size leaves an error below 1e-7 of the life.
_ROOT_TOLERANCE = 1e-5
_SETTLED_INDEX = 1e-2  # Further from its target, a short step only shows that the index jumps.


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
    """Return the age at which the probability of failure reaches Φ(−z)."""

    def shortfall(criterion: Criterion) -> OfLogAge:
        return lambda log: np.arcsinh(evolution.index(np.exp(log), level, criterion) - z)

    typical = evolution.life(level)
    middle = np.log(np.where((typical > 0) & (typical < np.inf), typical, 1.0))
    low, high = middle - 30, middle + 12
    logs = _root(shortfall("exceedance"), low, high, np.arange(z.size))
    if criterion == "exceedance":
        return np.exp(logs)
    # First passage is dearer. It comes a little sooner, and its index has nearly the same slope.
    slope = shortfall("exceedance")(logs - _SLOPE_STEP) / -_SLOPE_STEP
    high = np.where(np.isfinite(logs), logs + _ROOT_TOLERANCE, high)
    logs = _by_secants(shortfall(criterion), logs, slope)
    if (missed := np.flatnonzero(~((low < logs) & (logs < high)))).size:
        logs[missed] = _root(shortfall(criterion), low, high, missed)
    return np.exp(logs)


def _by_secants(falling: OfLogAge, start: Array, slope: Array) -> Array:
    """Return the roots near these starts, or NaN where a few secant steps do not settle."""
    roots, log = np.full(start.size, np.nan), np.where(np.isfinite(start), start, _SKIPPED)
    value = falling(log)
    for _ in range(_SECANT_STEPS):
        step = np.where(slope < 0, -value / slope, np.nan)
        is_settled = (np.abs(step) < _ROOT_TOLERANCE) & (np.abs(value) < _SETTLED_INDEX)
        roots[is_settled] = (log + step)[is_settled]
        log = np.where(is_settled | ~np.isfinite(step), _SKIPPED, log + np.clip(step, -1.0, 1.0))
        if (log == _SKIPPED).all():
            break
        value, before = falling(log), value
        slope = np.where(log == _SKIPPED, np.nan, (value - before) / np.clip(step, -1.0, 1.0))
    return roots


def _root(falling: OfLogAge, low: Array, high: Array, samples: Indices) -> Array:
    """Return the roots of these samples. One that lies outside its bracket is given as ±inf."""
    from scipy.optimize.elementwise import find_root

    def some(log: Array, which: Array) -> Array:
        every = np.full(low.size, _SKIPPED)
        every[which.astype(int)] = log
        return falling(every)[which.astype(int)]

    settings: Any = {"args": (samples,), "tolerances": {"xatol": 1e-7, "xrtol": 0.0}}
    found = find_root(some, (low[samples], high[samples]), **settings)
    outside = np.where(found.f_bracket[0] <= 0, -np.inf, np.inf)
    return np.where(found.status == -1, outside, found.x)
