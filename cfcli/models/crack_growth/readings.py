"""What can be read from a batch of crack histories at one point of their loading."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import field
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from cfcli.core.event import JUST_SAFE
from cfcli.graph.arrays import Array, Mask, Real
from cfcli.laws.fracture.assessment_diagram import LARGEST_INTERACTION
from cfcli.loading.sequence import AGE_ROUNDING, FOREVER
from cfcli.loading.timeline import Position
from cfcli.models.crack_growth import history_state as rows
from cfcli.models.crack_growth.forms import HistoriesByForm
from cfcli.models.crack_growth.history import CrackHistories
from cfcli.models.crack_growth.history_state import EventFunction, StopReason
from cfcli.models.crack_growth.reserves import CrackReserves, Reserves
from cfcli.quick_dataclass import dataclass

_SAFEST = 40.0  # A margin is cut off where the life is e^40 times the age.
_LINGERING = 0.25  # of the life; a crack with an even K spends under a tenth in each cell
# A crack that does not grow must start at its limit to reach it, so that margin counts for less.
_STATIC_SIZE_WEIGHT = 20.0
_NEAR_FAILURE = math.log(0.5)  # From this utilisation on, the plasticity correction matters.
_SEARCHED_LOG_LENGTH = 2.0  # A critical length is first sought within e² of the solution's end.
_ON_THE_END = 1e-6  # A history that ends at a size is within this share of it.
_DEEP, _ROUND = 2 / 3, 0.55  # the a/t and the a/c from which a tip feels almost no thermal stress
_LIGAMENT_AGES = {StopReason.DAMAGE: rows.RUPTURE_AGE, StopReason.COLLAPSE: rows.COLLAPSE_AGE}


@dataclass(eq=False)
class HistoriesAtPoint:
    """Histories that stand at one point of their loading, or have ended before it."""

    severities: Array  # see `CrackHistoryRoutine.severities`
    dominant: Callable[[], int]  # the block that has done most by the point
    reserves: Sequence[Reserves]  # of each form
    histories: HistoriesByForm
    goal: Position
    after_block: int | None = None  # if the point is the end of a named block
    # The critical lengths through the wall, by the loads assessed. A batch's points share them.
    critical_lengths: dict[bytes, Array] = field(default_factory=dict)

    @cached_property
    def readings(self) -> list[Readings]:
        """What can be read of each form."""
        return [Readings(self, form) for form in range(len(self.histories.forms))]

    def work(self, position: Position) -> Array:
        """Return the sum of the severities of all the loading up to a position."""
        timeline = self.histories.timeline
        rates = np.broadcast_to(self.severities[:, None], timeline.amounts.shape)
        return timeline.total(rates, position) + 1e-12 * float(self.severities.max())

    @cached_property
    def equivalent_amount(self) -> Array:
        """The amount of the dominant block that does as much as the loading so far."""
        amount: Array = self.work(self.goal) / self.severities[self.dominant()]
        return amount

    @cached_property
    def _future(self) -> HistoriesByForm:
        return self.histories.restarted_under(self.dominant())

    def future(self, form: int) -> HistoriesByForm:
        """Return the same cracks after the dominant block has acted until a form of theirs ends."""
        most = np.minimum(self.equivalent_amount * math.exp(_SAFEST), FOREVER)
        self._future.endure(self.dominant(), most, form)
        return self._future

    @cached_property
    def assessed_blocks(self) -> tuple[Real, Real]:
        """The first and last block that a crack here must stand: all but a past that is over."""
        if self.after_block is not None:
            return self.after_block, self.after_block
        timeline = self.histories.timeline
        age, first = timeline.age(self.goal), np.zeros(self.goal.done.size)
        for before, sequence in pairwise(timeline.sequences):
            if before.section is not sequence.section:
                is_over = age >= timeline.age(timeline.end_of(before)) * (1 - 10 * AGE_ROUNDING)
                first = np.where(is_over, sequence.blocks[0], first)
        return first, timeline.sequences[-1].blocks[-1]


@dataclass(eq=False)
class Readings:
    """What can be read of the histories at a point, as far as one form of the crack.

    Each public method gives one value for each crack. All take one argument, such as the tip or the
    event function that is meant, so that a `CrackQuestion` can name any of them. "The history" ends
    when this form does. A crack that still has an earlier form gives the values that it has there.
    """

    point: HistoriesAtPoint
    form: int

    @property
    def at(self) -> CrackHistories:
        """The histories in this form."""
        return self.point.histories.forms[self.form]

    def _latest(self, read: Callable[[Readings], Real]) -> Array:
        """Return a value of the latest form, up to this one, that each crack has taken."""
        values = read(self.point.readings[0]) + np.zeros(self.at.count)
        for later in self.point.readings[1 : self.form + 1]:
            if (begun := later.at.has_begun).any():
                values = np.where(begun, read(later), values)
        return values

    def take(self, reading: str, item: int) -> Array:
        """Return the reading of this name. It is NaN for a crack whose history met a NaN."""
        values: Array = getattr(self, reading)(item)
        if reading == "termination_reason" or self._undefined is None:
            return values
        return np.where(self._undefined, np.nan, values)

    @cached_property
    def _undefined(self) -> Mask | None:
        """Which histories have met a NaN, or None if none has."""
        undefined: Mask = self._row(rows.TERMINATION_REASON) == StopReason.UNDEFINED
        return undefined if undefined.any() else None

    @cached_property
    def _sizes(self) -> list[Array]:
        return self.at.sizes

    def _row(self, row: int) -> Array:
        values: Array = self.at.state[row]
        return values

    def size(self, index: int) -> Array:
        """Return one of the crack's dimensions in mm, by its place in `dimension_names`."""
        name = self.at.part.first_geometry.dimension_names[index]
        return self._latest(lambda r: r.at.part.geometry.dimensions(r.at.x, r._sizes)[name])

    def damage(self, _: int) -> Array:
        """Return the share of the ligament's creep life that is used up."""
        return self._latest(lambda each: each.at.damage)

    def present(self, event: int) -> Array:
        """Return the present value of an `EventFunction`."""
        return self._latest(lambda each: each.at.last[event])

    def peak(self, event: int) -> Array:
        """Return the largest value that an `EventFunction` has had, found closely."""
        return np.maximum(self.ever(event), self.present(event))

    def ever(self, event: int) -> Array:
        """Return the same as `peak`, with no care taken to find its exact height."""
        forms = self.point.histories.forms[: self.form + 1]
        values: Array = reduce(np.maximum, (each.highest[event] for each in forms))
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

        A crack that has broken through is reported as that, and does not count here. One that leaks
        is judged as it took this form, and as it is or as it left the form.
        """
        at, geometry = self.at, self.at.part.geometry

        def excess(sizes: Sequence[Real]) -> Real:
            return list(at.part.beyond_range(at.x, sizes).values())[limit]

        if not geometry.leaks:
            return np.where(self.termination_reason(StopReason.THROUGH), -1.0, excess(self._sizes))
        first = self._on_arrival.sizes if self.form else geometry.initial(at.x)
        # The critical length of a crack through the wall is given before there is such a crack.
        counts = at.has_begun | geometry.is_through_wall
        return np.where(counts, np.maximum(excess(first), excess(self._sizes)), -1.0)

    def beyond_end(self, _: int) -> Array:
        """Return a positive value where a crack took this form at a size beyond its end."""
        excess: Array = (self.at.log_sizes - self.at.ends).max(axis=0) - _ON_THE_END
        return excess

    def deep_and_round(self, _: int) -> Array:
        """Return a positive value where a surface crack is deep in its wall, and nearly round."""
        (depth, half_length), wall = self.at.sizes, self.at.part.geometry.wall(self.at.x)
        excess = np.minimum(depth / wall - _DEEP, depth / half_length - _ROUND)
        return np.where(self.at.has_begun, excess, -1.0)

    def rupture_life(self, _: int) -> Array:
        """Return the hours to creep rupture at the present reference stress of the last hold."""

        def log_life(each: Readings) -> Real:
            at = each.at
            crack = at.part.under(at.part.creep_blocks[-1], at.x, at.sizes)
            return crack.at_creep_load.log_rupture_life()

        return np.exp(self._latest(log_life))

    @cached_property
    def _on_arrival(self) -> CrackHistories:
        return self.point.histories.on_arrival(self.form)

    @cached_property
    def _log_sizes(self) -> Array:
        """ln of the sizes in this form. A crack in an earlier one is taken to change form now."""
        if not self.form:
            return self.at.log_sizes
        return np.where(self.at.has_begun, self.at.log_sizes, self._on_arrival.log_sizes)

    @cached_property
    def _reserves(self) -> CrackReserves:
        sizes = list(np.exp(self._log_sizes))
        return self.point.reserves[self.form].of(self.at.x, sizes, self.point.assessed_blocks)

    def assessed(self, item: int) -> Array:
        """Return one of the `CrackReserves.values`, under the worst of the loads."""
        return self._latest(lambda each: each._reserves.values[item])

    def reserve_factor(self, _: int) -> Array:
        """Return the factor on the primary loads at which the crack would fail."""
        # The search is dear, so each form makes it only for the cracks whose latest form it is.
        factors, is_left = np.empty(self.at.count), np.ones(self.at.count, bool)
        for each in self.point.readings[self.form :: -1]:
            if (chosen := is_left & each.at.has_begun).any():
                factors[chosen] = each._reserves.only(chosen).reserve_factor()
                if each.at.part.geometry.leaks and not each.at.part.geometry.is_embedded:
                    factors[chosen & (each.beyond_end(0) > 0)] = 0.0  # It has failed at any load.
            is_left &= ~chosen
        return factors

    def critical_size(self, _: int) -> Array:
        """Return the size of the first tip at which this form ends, in mm."""
        at, point = self.at, self.point
        if not at.part.geometry.is_through_wall:
            return self._reserves.critical_size((at.ends - self._log_sizes).min(axis=0))
        # Such a crack has one size, with which K only rises, so its present size does not matter.
        key = np.array(np.broadcast_arrays(*point.assessed_blocks), float).tobytes()
        if key not in point.critical_lengths:
            start = [np.exp(at.ends[0] - _SEARCHED_LOG_LENGTH)]
            reserves = point.reserves[self.form].of(at.x, start, point.assessed_blocks)
            point.critical_lengths[key] = reserves.critical_size(_SEARCHED_LOG_LENGTH)
        return point.critical_lengths[key]

    def beyond_correction(self, _: int) -> Array:
        """Return a positive value where χ is beyond its range, for a crack that is near failure."""
        now = self._reserves.now
        excess = np.minimum(
            now.interaction - LARGEST_INTERACTION, now.log_utilisation - _NEAR_FAILURE
        )
        return np.where(self.at.has_begun, excess, -1.0)

    def life(self, stop: int) -> Array:
        """Return the age at which the history ended, or at which it met this stop if that is less.

        `StopReason.NONE` stands for any failure of the ligament. The age is infinite for a crack to
        which none of this has happened yet.
        """
        ended = np.where(self.at.has_ended, self.at.timeline.age(self.at.position), np.inf)
        counted = [row for each, row in _LIGAMENT_AGES.items() if stop in (each, StopReason.NONE)]
        return reduce(np.minimum, map(self._row, counted), ended)

    def time_in_form(self, _: int) -> Array:
        """Return the age that passed from the start of this form to its end, or else infinity."""
        start = self.point.readings[self.form - 1].life(StopReason.THROUGH)
        return np.where(self.at.has_ended, self.life(StopReason.THROUGH) - start, np.inf)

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

    @cached_property
    def _overrun(self) -> Array:
        """ln of the share of the loading so far at which the history ended. It is at most zero."""
        work = self.point.work
        return np.minimum(np.log(work(self.at.position) / work(self.point.goal)), 0.0)

    def intact(self, _: int) -> Array:
        """Return a margin against the end of the history, judged from the crack as it is."""
        at, used = self.at, _log_used(self.at, self.at.highest)
        if self.form:
            used = np.where(at.has_begun, used, _log_used_at_once(self._on_arrival))
        margin: Array = np.maximum(-used, JUST_SAFE)
        if at.has_ended.any():
            # A crack that does not grow fails at once, so only its load tells by how much.
            beyond = np.minimum(-used, 0.0 if at.part.is_static else self._overrun)
            margin = np.where(at.has_ended, beyond, margin)
        if self.form:
            margin = np.where(at.has_begun, margin, -used)
            margin = np.maximum(margin, self.point.readings[self.form - 1].intact(0))
        return margin

    def endurance(self, _: int) -> Array:
        """Return a margin against the end of the history, from how much longer the crack lasts.

        It is close to linear in the inputs, however fast the crack grows at the end.
        """
        future = self.point.future(self.form).forms[self.form]
        margin = np.log1p(future.position.done / self.point.equivalent_amount)
        if not future.has_ended.all():
            never = _SAFEST + self.point.readings[0]._below_threshold()
            margin = np.where(future.has_ended, margin, never)
        return np.where(self.at.has_ended, self._overrun, np.maximum(margin, 1e-12))

    def ends_at_once(self, _: int) -> Array:
        """Return 1 where this form ended at the moment at which the crack took it, and else 0."""
        before = self.point.histories.forms[self.form - 1]
        return (self.at.has_ended & np.equal(self.at.position, before.position).all(axis=0)) * 1.0

    def sound_on_arrival(self, now: int) -> Array:
        """Return a margin against this form ending at once, whenever the crack takes it.

        With `now`, a crack that has not taken it is judged as if it took it at its present size.
        """
        histories = self.point.histories if now else self.point.future(self.form - 1)
        margin = -_log_used_at_once(histories.on_arrival(self.form))
        return np.where(self.at.has_begun, _signed(margin, self.ends_at_once(0) > 0), margin)

    def _below_threshold(self) -> Array:
        """Return how far the crack is below the threshold, which leads a search towards growth."""
        part, sizes = self.at.part, self.at.sizes
        law = part.material.fatigue_growth
        if law is None or law.threshold is None:
            return np.zeros(1)
        cracks = (part.under(block, self.at.x, sizes) for block in range(len(part.blocks)))
        above = [each for crack in cracks for each in crack.above_threshold or []]
        return np.maximum(-reduce(np.maximum, above), np.zeros(1)) if above else np.zeros(1)


def _log_used(at: CrackHistories, events: Array) -> Array:
    """Return ln of the largest share that the cracks use of anything that ends their history."""
    through = (at.log_sizes - at.ends).max(axis=0) * (
        _STATIC_SIZE_WEIGHT if at.part.is_static else 1
    )
    used: Array = np.maximum(through, events[EventFunction.FRACTURE])
    if at.part.geometry.leaks and at.part.can_rupture:
        return np.maximum(used, np.log(np.maximum(at.damage, JUST_SAFE)))
    return used


def _log_used_at_once(arrived: CrackHistories) -> Array:
    """Return the same for cracks that have just taken a form, under the load that acts then."""
    again = arrived.with_state(arrived.state.copy())
    again.look_again()
    return _log_used(again, again.last)


def _signed(margin: Array, has_failed: Mask) -> Array:
    """Return the margin with the sign that the history decided, whatever rounding did to it."""
    return np.where(has_failed, np.minimum(margin, 0.0), np.maximum(margin, JUST_SAFE))
