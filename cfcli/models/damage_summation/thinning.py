"""The damage of one sequence on a wall that thins, where it is no longer proportional to age."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.graph.arrays import TINY, Array, Indices, Inputs, Real
from cfcli.graph.tracing import ask
from cfcli.loading.component.wall import Wall
from cfcli.loading.sequence import AGE_ROUNDING, FOREVER
from cfcli.models.damage_summation.accumulation import (
    Damages,
    EnvelopeAt,
    SequenceDamage,
    product,
)
from cfcli.models.damage_summation.stretches import (
    GAUSS_POINTS,
    SteadyStretch,
    Stretch,
    points_for,
    stretches_of,
)
from cfcli.quick_dataclass import dataclass

# A life is sought in ln(time / time left until the wall is gone), over this range below its end.
_SEARCHED, _PRECISION = 120.0, 1e-10
# The thinning within one pass may be ignored if it cannot change all the damage by this share.
_BRIEF = 5e-4
_RETREATS, _RETREAT = 30, 0.1  # steps back from an undefined damage, and the share of each
_LARGEST_LOG = 300.0  # of a damage, so that none and an infinite one still bracket a life


@dataclass(frozen=True, eq=False)
class ThinnedSequence(SequenceDamage):
    """A sequence whose every load acts on the wall as it is at that age."""

    wall: Wall = field(kw_only=True)
    medians: Inputs = field(kw_only=True)  # at the severest location
    earliest: float = field(kw_only=True)  # the first age of interest
    horizon: float = field(kw_only=True)  # and the last
    start: float = field(kw_only=True)  # at those medians

    @cached_property
    def _stretches(self) -> list[Stretch]:
        """The stretches of one pass."""
        return list(stretches_of(self.each_pass, self.medians, self.horizon))

    @cached_property
    def _steady(self) -> SteadyStretch:
        """All its passes as one stretch, over which their damage is spread evenly."""

        def unthinned(x: Inputs, time: Real) -> Damages:
            creep, fatigue = self.mean_rates(x)
            time = np.clip(time, 0.0, self.duration)
            return product(time, creep), product(time, fatigue)

        points = points_for(self.duration, self.horizon, is_costly=self.sequence.record is not None)
        return SteadyStretch(lambda _: (0.0, min(self.duration, FOREVER)), unthinned, points)

    @cached_property
    def _has_brief_passes(self) -> bool:
        """Whether it recurs so often that the wall may be taken to stay the same within a pass."""
        if self.sequence.period is None:
            return False
        share = float(self.period(self.medians)) / self.earliest
        return share * self._growth_in_a_pass(FOREVER) < _BRIEF

    @cached_property
    def _typical_shifts(self) -> list[Real]:
        with np.errstate(all="ignore"):
            return self._shifts(self.medians)

    @override
    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        return (self._by(x, start, FOREVER if age is None else age - start) for age in ages)

    def _by(self, x: Inputs, start: Real, time: Real) -> Damages:
        """Return the damage by a time after its start."""
        if self.sequence.period is None:
            return self._in_pass(x, start, time)
        if self.is_prorated:
            return self._steady.damages(x, self.wall, start, time)
        count, rest, has_begun = self.passes_by(x, start, np.clip(time, 0.0, self.duration))
        done = count * self.period(x)
        shifts = self._typical_shifts if self._has_brief_passes else self._shifts(x)
        # The passes that are over act as even ones would on a wall that is older by the shift.
        creep, fatigue = (
            self._steady.damages(x, self.wall, start + shifts[kind], done)[kind]
            + product(has_begun, part)
            for kind, part in enumerate(self._in_pass(x, start + done, rest))
        )
        return creep, fatigue

    def _in_pass(self, x: Inputs, origin: Real, time: Real) -> Damages:
        if self._has_brief_passes:
            return next(self.each_pass.damages(self.wall.at_age(x, origin + time / 2), 0.0, [time]))
        each = [stretch.damages(x, self.wall, origin, time) for stretch in self._stretches]
        return sum(own[0] for own in each), sum(own[1] for own in each)

    def _shifts(self, x: Inputs) -> list[Real]:
        """Return how long after the middle of a pass each damage is done, on average."""
        middle, shifts = self.period(x) / 2, []
        parts = [(stretch.whole(x), stretch.centres(x)) for stretch in self._stretches]
        for kind in (0, 1):
            moment = sum(damage[kind] * (centre[kind] - middle) for damage, centre in parts)
            shifts.append(moment / (sum(damage[kind] for damage, _ in parts) + TINY))
        return shifts

    def _growth_in_a_pass(self, elapsed: float) -> float:
        """Return ln of the factor by which the thinning raises the damage from pass to pass."""
        x, period = self.medians, float(self.period(self.medians))
        last = self._last_age(elapsed)
        with np.errstate(all="ignore"):
            before, after = (
                sum(self.each_pass.whole(self.wall.at_age(x, age))) for age in (last - period, last)
            )
            return float(np.nan_to_num(np.abs(np.log(after / before)), posinf=1.0))

    def _last_age(self, elapsed: float) -> float:
        """Return the age after a time; or that at which half the wall is lost, if that is sooner.

        Beyond that the damage rises so steeply that an error in it hardly moves the failure.
        """
        half = float(self.wall.age_when_gone(self.medians)) / 2
        return max(min(self.start + min(elapsed, self.duration), half), self.start)

    @override
    def prorated_share(self, x: Inputs, elapsed: float, *, is_aligned: bool) -> float:
        share = super().prorated_share(x, elapsed, is_aligned=is_aligned)
        return share + self._growth_in_a_pass(elapsed) / 2 if self.assumes_proration else share

    @override
    def error(self, x: Inputs, elapsed: float) -> float:
        error = super().error(x, elapsed) + self._quadrature_error
        if self.sequence.period is None or self.is_prorated or elapsed <= self.period(x):
            return error
        return error + self._unevenness * self._growth_in_a_pass(elapsed) ** 2 / 2

    @cached_property
    def _unevenness(self) -> float:
        """How far the variance of a pass's damage in time, in periods, is from an even one's."""
        x, period = self.medians, float(self.period(self.medians))
        with np.errstate(all="ignore"):
            weights = np.array([sum(each.whole(x)) for each in self._stretches]) + TINY
        start, stop = np.array([each.ends(x) for each in self._stretches]).T / period
        middles = (start + stop) / 2
        squares = (middles - np.average(middles, weights=weights)) ** 2 + (stop - start) ** 2 / 12
        return float(np.nan_to_num(abs(np.average(squares, weights=weights) - 1 / 12)))

    @cached_property
    def _quadrature_error(self) -> float:
        """The error of Gauss's rule by the horizon, which only a kink of a law makes notable."""
        elapsed = max(self.horizon - self.start, 0.0) or FOREVER
        is_once = self.sequence.period is None
        steady = (
            [s for s in self._stretches if isinstance(s, SteadyStretch)]
            if is_once
            else [self._steady]
        )
        own = self.medians, self.wall, self.start, self._last_age(elapsed) - self.start
        with np.errstate(all="ignore"):
            usual = np.sum([each.damages(*own) for each in steady])
            finer = np.sum([replace(s, points=4 * GAUSS_POINTS).damages(*own) for s in steady])
            error = float(np.nan_to_num(abs(usual - finer) / max(finer, TINY)))
        return error if error > _PRECISION else 0.0

    @override
    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        routine = _ThinnedLife(self, envelope, tuple(x))
        return start + ask(routine, ["time"], [start, *used, *x.values()])[0]

    def first_crossing(
        self, x: dict[str, Array], start: Array, envelope: EnvelopeAt, used: Array
    ) -> Array:
        """Return the time at which each sample reaches the envelope, while it has any wall left."""
        times, lanes = np.full(start.size, np.inf), np.arange(start.size)
        is_once = self.sequence.period is None

        for stretch in self._stretches if is_once else [self._steady]:

            def sums(lanes: Indices, time: Real, stretch: Stretch = stretch) -> Array:
                own = {name: values[lanes] for name, values in x.items()}
                creep, fatigue = (
                    stretch.damages(own, self.wall, start[lanes], time)
                    if is_once
                    else self._by(own, start[lanes], time)
                )
                pair = used[0, lanes] + creep, used[1, lanes] + fatigue
                return np.array([*pair, envelope(own).damage(*pair)])

            own = {name: values[lanes] for name, values in x.items()}
            first, last = (each + np.zeros(lanes.size) for each in stretch.ends(own))
            left = np.maximum(self.wall.age_when_gone(own) - start[lanes] - first, TINY)
            last = np.clip(self.wall.held(own, start[lanes] + last) - start[lanes], first, last)
            reached = sums(lanes, last)
            # A law need not be defined at a stress that the part would not live to see.
            is_undefined = np.isnan(reached[2])
            for _ in range(_RETREATS if is_undefined.any() else 0):
                back = np.flatnonzero(np.isnan(reached[2]))
                last[back] -= _RETREAT * (last - first)[back]
                reached[:, back] = sums(lanes[back], last[back])
                if not np.isnan(reached[2]).any():
                    break
            reached[2, is_undefined & ~(reached[2] >= 1)] = np.nan
            times[lanes[np.isnan(reached[2])]] = np.nan
            if (fails := reached[2] >= 1).any():
                times[lanes[fails]] = _crossing(
                    sums, *(a[fails] for a in (lanes, first, last, left))
                )
            used[:, lanes] = reached[:2]
            if not (lanes := lanes[reached[2] < 1]).size:
                break
        return times


def _crossing(
    sums: Callable[[Indices, Real], Array], lanes: Indices, first: Array, last: Array, left: Array
) -> Array:
    """Return the time from `first` to `last` at which the normalised damage reaches one.

    The wall is gone a time `left` after the first. Against ln(time / time left), the logarithm of
    the damage is nearly straight at both ends, so the search needs few steps.
    """
    from scipy.optimize.elementwise import find_root

    def time_at(odds: Array, index: Indices) -> Array:
        time: Array = first[index] + left[index] / (1 + np.exp(-odds))
        return time

    def log_damage(odds: Array, index: Array) -> Array:
        own = index.astype(np.int64)
        damage = sums(lanes[own], time_at(odds, own))[2]
        return np.clip(np.log(damage), -_LARGEST_LOG, _LARGEST_LOG)

    span, index = np.maximum(last - first, TINY), np.arange(lanes.size)
    highest = np.log(span / np.maximum(left - span, 1e-9 * left))
    found = find_root(
        log_damage,
        (highest - _SEARCHED, highest + _PRECISION),
        args=(index.astype(np.float64),),
        tolerances={"xatol": _PRECISION, "fatol": _PRECISION},
    )
    # At cycles that take no time the damage jumps, and they fall just before their age.
    odds = np.where(np.abs(found.f_x) < 1e-6, found.x, found.bracket[0])
    at_once = np.where(found.f_bracket[0] >= 0, first * (1 - AGE_ROUNDING), last)
    return np.where(found.status == -1, at_once, time_at(odds, index))


@dataclass(frozen=True)
class _ThinnedLife:
    """A routine that finds the time in a sequence at which the damage reaches the envelope."""

    sequence: ThinnedSequence
    envelope: EnvelopeAt
    names: tuple[str, ...]

    accuracy = 0.0

    def cost(self, questions: Sequence[str]) -> float:
        return 15_000.0

    def answer(self, questions: Sequence[str], inputs: Array) -> Array:
        x = dict(zip(self.names, inputs[3:], strict=True))
        with np.errstate(all="ignore"):
            times = self.sequence.first_crossing(x, inputs[0], self.envelope, inputs[1:3].copy())
        return times[None]
