"""The life under cosine waves of stress and temperature, at a cost that is that of one cycle."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import TINY, Array, Real
from cfcli.laws.zhurkov import log_mean, log_swing
from cfcli.quick_dataclass import dataclass

_VALUES_AT_ONCE = 200_000
_FINE = 16  # times the nodes, where the life may end within a cycle
# From so many cycles on, a life's place in the last one changes it by under a thousandth.
MANY_CYCLES = 1000.0
_FEW_CYCLES = 30  # After so many whole ones, the usual nodes give the last part of a cycle well.


class RateTerms(NamedTuple):
    """The rate is exp(−(energy − swing · cos a) / (1 + temperature · cos(b − lag))) / t0."""

    log_t0: Real
    energy: Real
    swing: Real
    temperature_swing: Real
    lag: Real
    stress_period: Real
    temperature_period: Real

    def sharpness(self) -> tuple[Real, Real]:
        """Return how far the logarithm of the rate swings with each wave."""
        cool = 1 - self.temperature_swing
        return self.swing / cool, (np.abs(self.energy) + self.swing) * self.temperature_swing / (
            cool * cool
        )


@dataclass(frozen=True, eq=False)
class WaveAverager:
    """A routine of the terms, which is asked for ln life by a form, or for a margin by an age."""

    turns: tuple[int, int] | None  # of each wave in their common period; None if they are unrelated
    stress_is_slower: bool
    nodes: tuple[int, int]  # over one turn of each
    # In a life of fewer cycles than this, the place in the last one counts. It is infinite where
    # the typical life is that short, and zero where the waves count by their mean rate alone.
    followed_cycles: float = MANY_CYCLES
    accuracy = 1e-5

    @property
    def follows_every_life(self) -> bool:
        """Whether the place in the last cycle counts in a life of any length."""
        return math.isinf(self.followed_cycles)

    def cost(self, questions: Sequence[str | float]) -> float:
        """Return roughly the nanoseconds of one sample."""
        return 100.0 + 5 * self._phases(is_fine=self.follows_every_life)[0].size

    def answer(self, questions: Sequence[str | float], inputs: Array) -> Array:
        """Return ln of the life for each form, and the margin for each age, as (question, n)."""
        with np.errstate(all="ignore"):
            return np.array([self._answer(each, inputs) for each in questions])

    def _answer(self, question: str | float, inputs: Array) -> Real:
        if not isinstance(question, str):
            return self._margin(inputs, question)
        if question == "exact":
            return self._exact(inputs)
        return self._linear(RateTerms(*inputs), question)

    def _margin(self, inputs: Array, age: float) -> Array:
        """Return −ln of the damage at an age. Unlike a life of few cycles, it has no steps."""
        cycles = age / self._period(RateTerms(*inputs))
        is_partial = np.abs(cycles - np.round(cycles)) > 1e-9 * cycles
        in_phase = bool(np.any(is_partial & (cycles < self.followed_cycles)))
        is_fine, margins = in_phase and bool(np.min(cycles) < _FEW_CYCLES), []
        for terms, log_life, logs in self._mean_lives(inputs, is_fine=is_fine):
            period, steady_age = self._period(terms), np.float64(age)
            if in_phase:
                whole, rest = np.divmod(age / period, 1.0)
                shares = np.clip(rest * len(logs) - np.arange(len(logs))[:, None], 0.0, 1.0)
                steady_age = period * (whole + (shares * np.exp(logs)).mean(axis=0))
            margins.append(log_life - np.log(np.maximum(steady_age, TINY)))
        return np.concatenate(margins)

    def _linear(self, terms: RateTerms, form: str) -> Real:
        a, b = terms.swing, terms.energy * terms.temperature_swing
        if self.turns == (1, 1) and form != "bound":
            a, b = np.sqrt(np.maximum(a * a + b * b + 2 * a * b * np.cos(terms.lag), 0.0)), 0.0
        return terms.log_t0 + terms.energy - log_swing(a, form) - log_swing(b, form)

    def _phases(self, *, is_fine: bool) -> list[Array]:
        """Return the phases of the two waves at the nodes, as (the slow time, the fast time, 1)."""
        fine = _FINE if is_fine else 1
        if self.turns is not None:
            count = fine * sum(
                turns * nodes for turns, nodes in zip(self.turns, self.nodes, strict=True)
            )
            time = 2 * math.pi * (np.arange(count)[:, None, None] + 0.5) / count
            return [turns * time for turns in self.turns]
        order = 1 if self.stress_is_slower else -1
        slow, fast = (
            2 * math.pi * (np.arange(n) + 0.5) / n
            for n in np.multiply(self.nodes[::order], [fine, 1])
        )
        return list(np.broadcast_arrays(slow[:, None, None], fast[:, None]))[::order]

    def _exact(self, inputs: Array) -> Array:
        """Return ln of the life by the integral of the rate."""
        if self.follows_every_life:
            return self._integrated(inputs, in_phase=True)
        log_lives = self._integrated(inputs, in_phase=False)
        is_short = log_lives < np.log(self.followed_cycles * self._period(RateTerms(*inputs)))
        if is_short.any():
            log_lives[is_short] = self._integrated(inputs[:, is_short], in_phase=True)
        return log_lives

    def _integrated(self, inputs: Array, *, in_phase: bool) -> Array:
        """Return ln of the life by the mean rate; or `in_phase`, by its course in a cycle too."""
        lives = [
            self._within_a_cycle(terms, np.exp(logs), log_life) if in_phase else log_life
            for terms, log_life, logs in self._mean_lives(inputs, is_fine=in_phase)
        ]
        return np.concatenate(lives)

    def _mean_lives(
        self, inputs: Array, *, is_fine: bool
    ) -> Iterator[tuple[RateTerms, Array, Array]]:
        """Yield the terms of each batch of samples, and ln of its lives at the mean rate.

        With them comes ln of the rate over that mean, as (node of the slow time, sample).
        """
        stress, temperature = self._phases(is_fine=is_fine)
        size = max(1, _VALUES_AT_ONCE // stress.size)
        for start in range(0, inputs.shape[1], size):
            terms = RateTerms(*inputs[:, start : start + size])
            lag = terms.lag
            cosine = np.cos(temperature) * np.cos(lag) + np.sin(temperature) * np.sin(lag)
            exponents = terms.swing * np.cos(stress) - terms.energy
            logs = log_mean(exponents / (1 + terms.temperature_swing * cosine), 1)
            mean = log_mean(logs, 0)
            yield terms, terms.log_t0 - mean, logs - mean

    def _period(self, terms: RateTerms) -> Real:
        """Return the common period of the waves, or that of the slower if they are unrelated."""
        slower = terms.stress_period if self.stress_is_slower else terms.temperature_period
        return slower * (self.turns[not self.stress_is_slower] if self.turns else 1)

    def _within_a_cycle(self, terms: RateTerms, rates: Array, log_life: Array) -> Real:
        """Return ln of a life whose last cycle uses it up at these rates, over their mean."""
        period = self._period(terms)
        whole, rest = np.divmod(np.exp(np.minimum(log_life - np.log(period), 30.0)), 1.0)
        used, lanes = np.cumsum(rates, axis=0) / len(rates), np.arange(rest.size)
        cell = np.minimum((used < rest).sum(axis=0), len(rates) - 1)
        before = np.where(cell > 0, used[cell - 1, lanes], 0.0)
        share = (cell + (rest - before) / (used[cell, lanes] - before)) / len(rates)
        return np.where(whole > 1e9, log_life, np.log(period * (whole + share)))
