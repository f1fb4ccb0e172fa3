"""What a record applies to a part, as amounts at points: hours along its ramps, or cycles."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import ClassVar, NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices, Inputs, Mask, Real
from cfcli.graph.loops import compiled
from cfcli.inputs.values import Computed, Value
from cfcli.loading.record.series import Series
from cfcli.loading.scaling import KEYS, scaled

Rate = Callable[[Array], Array]  # from points, (role, n), to the damage in an hour or a cycle
Loads = Mapping[str, Value]  # by role

AT_ONCE = 16_384
_PILOT = 8000
_FACTOR = "the factor of the component"  # No variable can have this name.


class MeasuredPoints(NamedTuple):
    """Points of a record, each with its time, its hours or cycles, and its damage rate.

    A part of a record may hold points without an amount, since it takes time to leave them out.
    """

    time: Array
    amount: Array
    points: Array
    rate: Array

    @classmethod
    def joined(cls, parts: Sequence[MeasuredPoints], roles: int) -> MeasuredPoints:
        """Return several sets of points as one, without those that have no amount."""
        empty = cls(np.empty(0), np.empty(0), np.empty((roles, 0)), np.empty(0))
        whole = cls(*(np.concatenate(each, axis=-1) for each in zip(empty, *parts, strict=True)))
        return whole.where(whole.amount != 0)

    def where(self, is_kept: Mask) -> MeasuredPoints:
        """Return only some of the points."""
        return MeasuredPoints(*(each.compress(is_kept, axis=-1) for each in self))

    @property
    def damage(self) -> Array:
        """The damage that each point does."""
        return self.amount * self.rate

    def damage_between(self, knots: Array, *, is_long: bool) -> Array:
        """Return the damage after each knot and up to the next. The two ends take any beyond.

        The points of a record that `is_long` are added by a compiled loop.
        """
        sums = np.zeros(knots.size - 1)
        if is_long:
            compiled(_add_between)(self.time, self.amount, self.rate, knots, sums)
        else:
            sums += np.bincount(np.searchsorted(knots[1:-1], self.time), self.damage, sums.size)
        return sums


def _add_between(times: Array, amounts: Array, rates: Array, knots: Array, sums: Array) -> None:
    """Add the damage of points to their intervals, each of which is mostly that of the last."""
    interval, low, high, total = 0, np.inf, -np.inf, 0.0
    for i in range(len(times)):
        if not low < times[i] <= high:
            sums[interval] += total
            interval, count, total = 0, len(sums), 0.0
            while count > 1:
                half = count >> 1
                interval += half if knots[interval + half] < times[i] else 0
                count -= half
            low, high = knots[interval], knots[interval + 1]
        total += amounts[i] * rates[i]
    sums[interval] += total


class Measure(ABC):
    """A way to turn a record into weighted points: by its hours, or by its cycles."""

    series: Series
    roles: Sequence[str]  # the coordinates of a point
    error: float = 0.0  # of its sums, relative
    is_for_creep: ClassVar[bool]
    # The factor on the stress that stands for a change in the record's shape; see `reshaping.py`.
    reshaping: Value | None = None

    @abstractmethod
    def of(self, series: Series) -> Measure:
        """Return the same measure of another record."""

    @abstractmethod
    def parts(self, knots: Array, rate: Rate) -> Iterator[MeasuredPoints]:
        """Yield the points after the first knot and up to the last. None straddles a knot."""

    @abstractmethod
    def causes(self, knots: Array, rate: Rate, *, is_rough: bool) -> Iterator[MeasuredPoints]:
        """Yield points as `parts` does, but each at the time that a report blames for its damage.

        Rough ones come sooner, and only their total can tell whether they will do.
        """

    @abstractmethod
    def pilot(self, rate: Rate) -> MeasuredPoints:
        """Return a rough sample of the whole record."""

    @abstractmethod
    def extent(self, role: str) -> tuple[float, float]:
        """Return the lowest and the highest value of one coordinate of its points."""

    @abstractmethod
    def damage_with(self, other: Series, is_changed: Mask, rate: Rate, damage: float) -> float:
        """Return the damage of a record that differs in some rows from this one, with `damage`."""

    def damage_if_logged(self, other: Series, is_changed: Mask, rate: Rate, damage: float) -> float:
        """Return the same for other readings, which pass through the record's component first."""
        if (origin := self.series.origin) is None:
            return self.damage_with(other, is_changed, rate, damage)
        creeps = self.is_for_creep
        before, after = (
            origin.derived(each, origin.medians, for_creep=creeps, at_rows=creeps)
            for each in (origin.logged, other)
        )
        if not creeps:
            return damage + self.of(after).total(rate) - self.of(before).total(rate)
        # A wall feels a change of its fluid for some rows after it.
        for role, values in before.columns.items():
            is_changed = is_changed | ~np.isclose(values, after.columns[role], rtol=1e-6)
        return self.of(before).damage_with(after, is_changed, rate, damage)

    def total(self, rate: Rate) -> float:
        """Return the damage of the whole record."""
        whole = np.array([0.0, np.inf])
        return float(sum(np.nansum(part.damage) for part in self.parts(whole, rate)))

    @property
    def leading_roles(self) -> Sequence[str]:
        """The first of its roles, which are not companions and by which its points are sorted."""
        return [role for role in self.roles if self.column(role) not in self.series.companions]

    def column(self, role: str) -> str:
        """Return the column of the record that a coordinate comes from."""
        return role

    @property
    def columns(self) -> set[str]:
        """The logged columns that the damage depends on."""
        own = set(map(self.column, self.roles))
        if self.series.origin is None:
            return own
        return {role for role in self.series.logged.columns if role != "temperature" or role in own}

    def loads(self, point: Iterable[Real]) -> Loads:
        """Return the values at a point, or at many, with the record's factors."""
        pairs = zip(self.roles, point, strict=True)
        return {role: self._load(self.column(role), logged) for role, logged in pairs}

    def _stress_factor(self, x: Inputs) -> Real:
        """Return what a component's inputs make of the stresses, against those at their medians."""
        if _FACTOR in x:
            return x[_FACTOR]
        factors = (each.at(x) for each in (self.series.stress_scale, self.reshaping) if each)
        return reduce(operator.mul, factors, 1.0)

    def prepared(self, x: Inputs) -> Inputs:
        """Return the inputs with that factor worked out, for many of this measure's own loads."""
        return x if self.series.origin is None else {**x, _FACTOR: self._stress_factor(x)}

    def factor(self, column: str, x: Inputs) -> float:
        """Return what these inputs multiply a column of stress or strain by."""
        return float(self._load(column, 1.0).at(x))

    def _load(self, column: str, logged: Real) -> Value:
        history = self.series.history

        def at(x: Inputs) -> Real:
            correction = history.correction(column).at(x)
            if column == "stress" and self.series.origin is not None:
                correction = correction * self._stress_factor(x)
            return logged + correction if column == "temperature" else logged * correction

        return scaled(Computed(at, history.place(column)), column if column in KEYS else "stress")


def picked_rows(count: int) -> Indices:
    """Return the indices of a pilot sample: at random, since a stride may fall in step."""
    if count <= _PILOT:
        return np.arange(count)
    return np.unique(np.random.default_rng(0).integers(count, size=_PILOT))
