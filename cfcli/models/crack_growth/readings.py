"""What can be read from a batch of crack histories at one point of their loading."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from cfcli.core.event import JUST_SAFE
from cfcli.graph.arrays import Array, Mask
from cfcli.loading.sequence import FOREVER
from cfcli.loading.timeline import Position
from cfcli.models.crack_growth import history_state as rows
from cfcli.models.crack_growth.history import CrackHistories
from cfcli.models.crack_growth.history_state import EventFunction, StopReason

_SAFEST = 40.0  # A margin is cut off where the life is e^40 times the age.
_LINGERING = 0.25  # of the life; a crack with an even K spends under a tenth in each cell
_LIGAMENT_AGES = {StopReason.DAMAGE: rows.RUPTURE_AGE, StopReason.COLLAPSE: rows.COLLAPSE_AGE}


@dataclass(eq=False)
class Readings:
    """Histories that stand at one point of their loading, or have ended before it.

    Each public method gives one value for each crack. All take one argument, such as the tip or the
    event function that is meant, so that a `CrackQuestion` can name any of them.
    """

    severities: Array  # see `CrackHistoryRoutine.severities`
    dominant: Callable[[], int]  # the block that has done most by the point
    at: CrackHistories
    goal: Position

    def take(self, reading: str, item: int) -> Array:
        """Return the reading of this name. It is NaN for a crack whose history met a NaN."""
        values: Array = getattr(self, reading)(item)
        undefined = self.termination_reason(StopReason.UNDEFINED) > 0
        if reading == "termination_reason" or not undefined.any():
            return values
        return np.where(undefined, np.nan, values)

    def _row(self, row: int) -> Array:
        values: Array = self.at.state[row]
        return values

    def size(self, tip: int) -> Array:
        """Return the crack's size at one tip, in mm."""
        return np.exp(self._row(rows.FIRST_SIZE + tip))

    def damage(self, _: int) -> Array:
        """Return the share of the ligament's creep life that is used up."""
        return self.at.damage

    def present(self, event: int) -> Array:
        """Return the present value of an `EventFunction`."""
        values: Array = self.at.last[event]
        return values

    def peak(self, event: int) -> Array:
        """Return the largest value that an `EventFunction` has had, found closely."""
        return np.maximum(self.ever(event), self.present(event))

    def ever(self, event: int) -> Array:
        """Return the same as `peak`, with no care taken to find its exact height."""
        values: Array = self.at.highest[event]
        return values

    def termination_reason(self, stop: int) -> Array:
        """Return 1 where the history has ended for this `StopReason`, and otherwise 0."""
        return np.where(self._row(rows.TERMINATION_REASON) == stop, 1.0, 0.0)

    def ended(self, _: int) -> Array:
        """Return 1 where the history has ended, and otherwise 0."""
        return self.at.has_ended.astype(float)

    def fails_in_passing(self, _: int) -> Array:
        """Return 1 where a crack failed on a peak that it crossed within one stage of a record."""
        return self._row(rows.FAILS_IN_PASSING)

    def lingers_in_a_cell(self, _: int) -> Array:
        """Return a positive value where one coarse cell of the process took much of the life."""
        return self._row(rows.LONGEST_IN_CELL) - _LINGERING * self._row(rows.WEIGHTED_CYCLES)

    def ligament_failed(self, _: int) -> Array:
        """Return 1 where the ligament has ruptured or collapsed, and the crack has grown on."""
        ages = np.minimum(self._row(rows.RUPTURE_AGE), self._row(rows.COLLAPSE_AGE))
        return np.where((ages < np.inf) & ~self.at.has_ended, 1.0, 0.0)

    def beyond_range(self, limit: int) -> Array:
        """Return a positive value where a crack is beyond one limit of the solution for K.

        A crack that has broken through is reported as that, and does not count here.
        """
        excesses = self.at.part.geometry.beyond_range(self.at.x, self.at.sizes)
        is_through = self.termination_reason(StopReason.THROUGH)
        return np.where(is_through, -1.0, list(excesses.values())[limit])

    def rupture_life(self, _: int) -> Array:
        """Return the hours to creep rupture at the present reference stress of the last hold."""
        crack = self.at.part.under(self.at.part.creep_blocks[-1], self.at.x, self.at.sizes)
        return np.exp(crack.at_creep_load.log_rupture_life() + np.zeros(self.at.count))

    def life(self, stop: int) -> Array:
        """Return the age at which the history ended, or at which it met this stop if that is less.

        `StopReason.NONE` stands for any failure of the ligament. The age is infinite for a crack to
        which none of this has happened yet.
        """
        ended = np.where(self.at.has_ended, self.at.timeline.age(self.at.position), np.inf)
        counted = [row for each, row in _LIGAMENT_AGES.items() if stop in (each, StopReason.NONE)]
        return reduce(np.minimum, map(self._row, counted), ended)

    def ligament(self, stop: int) -> Array:
        """Return the margin against creep rupture or against collapse, by its `StopReason`."""
        margin = -self.ever(EventFunction.COLLAPSE)
        if stop == StopReason.DAMAGE:
            margin = -np.log(np.maximum(self.at.damage, JUST_SAFE))
        return _signed(margin, self._row(_LIGAMENT_AGES[stop]) < np.inf)

    def toughness(self, _: int) -> Array:
        """Return the margin against fracture where the crack has come nearest to it so far."""
        margin = -np.maximum(self.ever(EventFunction.FRACTURE), -_SAFEST)
        return _signed(margin, self._row(rows.HAS_FRACTURED) > 0)

    def arrest(self, _: int) -> Array:
        """Return the margin of a crack against passing the deepest dip of K on its way."""
        return self.at.arrest

    def _work(self, position: Position) -> Array:
        """Return the sum of the severities of all the loading up to a position."""
        rates = np.broadcast_to(self.severities[:, None], self.at.timeline.amounts.shape)
        return self.at.timeline.total(rates, position) + 1e-12 * float(self.severities.max())

    @cached_property
    def _overrun(self) -> Array:
        """ln of the share of the loading so far at which the history ended. It is at most zero."""
        return np.minimum(np.log(self._work(self.at.position) / self._work(self.goal)), 0.0)

    def intact(self, _: int) -> Array:
        """Return a margin against the end of the history, judged from the crack as it is."""
        through = (self.at.log_sizes - self.at.ends).max(axis=0)
        used = np.maximum(through, self.ever(EventFunction.FRACTURE))
        safe: Array = np.maximum(-used, JUST_SAFE)
        if not self.at.has_ended.any():
            return safe
        return np.where(self.at.has_ended, np.minimum(self._overrun, -used), safe)

    def endurance(self, _: int) -> Array:
        """Return a margin against the end of the history, from how much longer the crack lasts.

        It is close to linear in the inputs, however fast the crack grows at the end.
        """
        block, work = self.dominant(), self._work(self.goal)
        unit = work / self.severities[block]
        future = self.at.with_state(self.at.state.copy())
        more = future.endure(block, np.minimum(unit * math.exp(_SAFEST), FOREVER))
        margin = np.log1p(more / unit)
        if not future.has_ended.all():
            margin = np.where(future.has_ended, margin, _SAFEST + self._below_threshold())
        return np.where(self.at.has_ended, self._overrun, np.maximum(margin, 1e-12))

    def _below_threshold(self) -> Array:
        """Return how far the crack is below the threshold, which leads a search towards growth."""
        part, sizes = self.at.part, self.at.sizes
        law = part.material.fatigue_growth
        if law is None or law.threshold is None:
            return np.zeros(1)
        cracks = (part.under(block, self.at.x, sizes) for block in range(len(part.blocks)))
        above = [each for crack in cracks for each in crack.above_threshold or []]
        return np.maximum(-reduce(np.maximum, above), np.zeros(1)) if above else np.zeros(1)


def _signed(margin: Array, has_failed: Mask) -> Array:
    """Return the margin with the sign that the history decided, whatever rounding did to it."""
    return np.where(has_failed, np.minimum(margin, 0.0), np.maximum(margin, JUST_SAFE))
