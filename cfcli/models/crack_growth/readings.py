"""What can be read from a batch of histories at one point of their loading."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from cfcli.graph.arrays import Array, Real
from cfcli.loading.timeline import Position
from cfcli.models.crack_growth.history import CrackHistories, StopReason
from cfcli.models.crack_growth.ode_systems import EventFunction

_SAFEST = 40.0  # ln of the life over the age
_LINGERING = 0.25  # of the life; a crack with an even K spends under a tenth in each cell


@dataclass(eq=False)
class Readings:
    """Of histories that stand at a point, or have ended before it. Each takes an item."""

    severities: Array  # see `Survey.severities`
    dominant: Callable[[], int]  # the block that has done most by the point
    at: CrackHistories
    goal: Position

    def take(self, reading: str, item: int) -> Real:
        undefined = self.at.termination_reason == StopReason.UNDEFINED
        values = getattr(self, reading)(item)
        return (
            np.where(undefined, np.nan, values)
            if undefined.any() and reading != "termination_reason"
            else values
        )

    def size(self, tip: int) -> Real:
        return np.exp(self.at.y[tip])

    def damage(self, _: int) -> Real:
        return self.at.y[-1]

    def signal(self, signal: int) -> Real:
        return self.at.last[signal]

    def peak(self, signal: int) -> Real:
        return np.maximum(self.at.highest[signal], self.at.last[signal])

    def ever(self, signal: int) -> Real:
        """Like `peak`, with no care taken to find its exact height."""
        return self.at.highest[signal]

    def termination_reason(self, stop: int) -> Real:
        return 1.0 * (self.at.termination_reason == stop)

    def ended(self, _: int) -> Real:
        return 1.0 * (self.at.termination_reason != StopReason.NONE)

    def fails_in_passing(self, _: int) -> Real:
        return self.at.fails_in_passing

    def lingers_in_a_cell(self, _: int) -> Real:
        """Return a positive value where one coarse cell of the process took much of the life."""
        return self.at.longest_in_cell - _LINGERING * self.at.wear

    def ligament_failed(self, _: int) -> Real:
        ages = np.minimum(self.at.rupture_age, self.at.collapse_age)
        return 1.0 * ((ages < np.inf) & (self.at.termination_reason == StopReason.NONE))

    def beyond_range(self, limit: int) -> Real:
        """A crack that broke through is reported as that."""
        excesses = self.at.part.geometry.beyond_range(self.at.x, list(np.exp(self.at.y[:-1])))
        return np.where(
            self.at.termination_reason == StopReason.THROUGH, -1.0, list(excesses.values())[limit]
        )

    def rupture_life(self, _: int) -> Real:
        crack = self.at.part.under(
            self.at.part.creeping[-1], self.at.x, list(np.exp(self.at.y[:-1]))
        )
        return np.exp(crack.creeping.log_rupture_life())

    def life(self, stop: int) -> Real:
        """The age at that stop (NONE for any) or at the end of the history, if it has come."""
        ended = np.where(self.ended(0), self.at.timeline.age(self.at.position), np.inf)
        ages = {StopReason.DAMAGE: self.at.rupture_age, StopReason.COLLAPSE: self.at.collapse_age}
        return reduce(
            np.minimum, [ages[each] for each in ages if stop in (each, StopReason.NONE)], ended
        )

    def ligament(self, stop: int) -> Real:
        """A margin against creep rupture or collapse."""
        at = self.at
        if stop == StopReason.DAMAGE:
            margin, failed = -np.log(np.maximum(at.y[-1], 1e-300)), at.rupture_age < np.inf
        else:
            margin, failed = -at.highest[EventFunction.COLLAPSE], at.collapse_age < np.inf
        return np.where(failed, np.minimum(margin, 0.0), np.maximum(margin, 1e-300))

    def toughness(self, _: int) -> Real:
        """Return the margin against fracture where the crack has come nearest to it so far."""
        margin = -np.maximum(self.at.highest[EventFunction.FRACTURE], -_SAFEST)
        return np.where(self.at.has_fractured, np.minimum(margin, 0.0), np.maximum(margin, 1e-300))

    def arrest(self, _: int) -> Real:
        """Return the margin of a crack against passing the deepest dip of K on its way."""
        return self.at.arrest

    def _work(self, position: Position) -> Real:
        rates = np.broadcast_to(self.severities[:, None], self.at.timeline.amounts.shape)
        return self.at.timeline.total(rates, position) + 1e-12 * rates.max()

    @cached_property
    def _overrun(self) -> Real:
        """At or below zero: ln of the share of the loading so far at which the history ended."""
        return np.minimum(np.log(self._work(self.at.position) / self._work(self.goal)), 0.0)

    def intact(self, _: int) -> Real:
        """A margin against the end of the history, from the crack as it is."""
        used = np.maximum(
            (self.at.y[:-1] - self.at.ends).max(axis=0), self.ever(EventFunction.FRACTURE)
        )
        if not self.ended(0).any():
            return np.maximum(-used, 1e-300)
        return np.where(self.ended(0), np.minimum(self._overrun, -used), np.maximum(-used, 1e-300))

    def endurance(self, _: int) -> Real:
        """A margin against the end of the history, from how much longer the crack would last.

        It is close to linear in the inputs, however fast the crack grows at the end.
        """
        block, work = self.dominant(), self._work(self.goal)
        unit = work / self.severities[block]
        future = self.at.with_state(self.at.state.copy())
        more = future.endure(block, np.minimum(unit * math.exp(_SAFEST), 1e30))
        margin = np.where(
            future.termination_reason == StopReason.NONE,
            _SAFEST + self._arrest(),
            np.log1p(more / unit),
        )
        return np.where(self.ended(0), self._overrun, np.maximum(margin, 1e-12))

    def _arrest(self) -> Real:
        """How far the crack is below the threshold, which shows a search the way to growth."""
        part, sizes = self.at.part, list(np.exp(self.at.y[:-1]))
        cracks = (part.under(block, self.at.x, sizes) for block in range(len(part.blocks)))
        above = [each for crack in cracks for each in crack.above_threshold or []]
        return np.maximum(-reduce(np.maximum, above), 0.0) if above else np.zeros(1)
