"""Take a batch of cracks through their loading."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfcli.core.event import Mask
from cfcli.graph.arrays import Array, Inputs
from cfcli.loading.sequence import LoadSequence
from cfcli.loading.timeline import Position, Timeline
from cfcli.models.crack_growth.ode_systems import Controls, CrackOdeSystems, EventFunction
from cfcli.models.crack_growth.schema import Mixed

Lanes = NDArray[np.int64]

_MOST_DAMAGE = 3.0  # it is followed a little past 1, so that its margin is smooth there
_FIRST_PERIODS = 4  # are not averaged under primary creep, whose rate falls too fast in them
_CLEARANCE = 5e-6  # A crack that is let through a dip clears the threshold by this share.
_LONG_HOLD = 1e4  # hours, over which creep growth changes much


class StopReason:
    """Why a leg ended. The last three also end the history. NumPy is slow with enums."""

    NONE = 0
    CELL = 1
    ROUGH = 2
    REDISTRIBUTED = 3
    DAMAGE = 4
    COLLAPSE = 5
    THROUGH = 6
    FRACTURE = 7
    UNDEFINED = 8


@dataclass(frozen=True, slots=True)
class RateFactorCells:
    """A random factor on the fatigue growth, constant within cells."""

    ends: Array  # of each cell, in wear or in growth; the last is infinite
    factors: Array  # (cell, sample)
    by_cycles: bool
    is_coarse: Mask  # The process varies much within the cell, and that is averaged away.


_SCALARS = (
    *("period", "block", "done", "held", "cycles", "wear", "cell"),
    *(
        "termination_reason",
        "redistributes",
        "rupture_age",
        "collapse_age",
        "has_fractured",
        "fails_in_passing",
    ),
    *("cell_start", "longest_in_cell"),
)


class CrackHistories:
    """All that changes is in `state`, with a column for each sample. An ended history keeps its."""

    period: Array
    block: Array
    done: Array
    held: Array  # the hours at load so far
    cycles: Array
    wear: Array  # the cycles, each times its weight
    cell: Array
    cell_start: Array  # the wear at which the crack entered its cell
    longest_in_cell: Array  # the most wear that it took to cross one coarse cell
    termination_reason: Array  # the Stop that ended it
    redistributes: Array  # the hours at load at which it does; NaN before it is known, 0 after
    rupture_age: Array
    collapse_age: Array
    has_fractured: Array  # 1 once a crack has fractured and is grown on
    fails_in_passing: Array  # 1 once a stage's highest load has met a peak that it may miss

    def __init__(
        self,
        flows: CrackOdeSystems,
        x: Inputs,
        count: int,
        cells: RateFactorCells | None,
        weights: Array,
        peaks: Sequence[int],
    ) -> None:
        """`weights` are of a cycle in each block. `peaks` are the signals whose heights matter."""
        self.flows, self.part, self.x, self._cells = flows, flows.part, x, cells
        self._weights = weights
        self.arrest = np.full(count, -np.inf)
        self._outlives_fracture = False
        self.timeline = Timeline(self.part.schedule, x, count)
        self._peaks = [EventFunction.FRACTURE, EventFunction.COLLAPSE, *peaks]
        self._bound: dict[int | LoadSequence, tuple[Array, Array]] = {}
        geometry, prior = self.part.geometry, self.part.loading.prior_service
        self.tips = len(geometry.tips)
        self.signals = EventFunction.FIRST_OUTPUT + 2 * (self.tips + 1)
        self._adopt(np.zeros((len(_SCALARS) + self.tips + 1 + 2 * self.signals, count)))
        self.ends = np.empty((self.tips, count))  # ln of the sizes at which it is through
        for tip, (size, end) in enumerate(
            zip(geometry.initial(x), geometry.through(x), strict=True)
        ):
            self.y[tip], self.ends[tip] = np.log(size), np.log(end)
        self._initial = np.exp(self.y[0])
        self.held[:] = prior.at(x) if prior else 0.0
        self.y[-1] = self.part.loading.prior_creep_damage.at(x)
        self.redistributes[:] = np.nan if self.part.doubles else 0.0
        self.rupture_age[:] = self.collapse_age[:] = np.inf
        self.highest[:] = -1e30

    def continue_past_jumps(self, arrest: Array | None) -> None:
        """Let the cracks grow on after fracture, and through any dip in which they would stop.

        Margins that are read from such histories are continuous at a peak or a dip of K. `arrest`
        is the margin of each crack against passing its dips, which the caller must also read.
        """
        self._outlives_fracture = True
        if arrest is not None:
            self.arrest = arrest

    def _adopt(self, state: Array) -> None:
        self.state = state
        vars(self).update(zip(_SCALARS, state, strict=False))
        self.y = state[len(_SCALARS) : -2 * self.signals]  # ln of each size, then the damage
        self.last, self.highest = state[-2 * self.signals :].reshape(2, self.signals, -1)

    def with_state(self, state: Array) -> CrackHistories:
        other = copy.copy(self)
        other._adopt(state)
        return other

    @property
    def position(self) -> Position:
        return Position(self.period, self.block.astype(np.int64), self.done)

    def advance(self, goal: Position) -> None:
        """Each sample goes on to its own goal, unless its history ends before."""
        for sequence in self.timeline.sequences:
            first, last = sequence.blocks[0], sequence.blocks[-1]
            is_here = (self.block >= first) & (self.block <= last) & (goal.block >= first)
            self._run_lap(
                sequence,
                self.timeline.within(sequence, goal),
                is_here & (self.termination_reason == StopReason.NONE),
            )
            goes_on = is_here & (goal.block > last) & (self.termination_reason == StopReason.NONE)
            self.period[goes_on], self.block[goes_on], self.done[goes_on] = 0.0, last + 1, 0.0

    def _run_lap(self, sequence: LoadSequence, goal: Position, going: Mask) -> None:
        first, last, amounts = sequence.blocks[0], sequence.blocks[-1], self.timeline.amounts
        while going.any():
            if sequence.period is not None:
                self._leap(
                    sequence, np.flatnonzero(going & (self.block == first) & (self.done == 0)), goal
                )
                going &= self.termination_reason == StopReason.NONE
            for block in range(int(self.block[going].min(initial=last)), last + 1):
                lanes = np.flatnonzero(going & (self.block == block))
                if not lanes.size:
                    continue
                arrives = (self.period[lanes] >= goal.period[lanes]) & (block >= goal.block[lanes])
                amount = amounts[block, lanes]
                self._run_block(
                    block, lanes, np.where(arrives, goal.done[lanes], amount), amount == 0
                )
                going[lanes] = ~arrives & (self.termination_reason[lanes] == StopReason.NONE)
                lanes = lanes[going[lanes]]
                self.block[lanes], self.done[lanes] = first if block == last else block + 1, 0.0
                self.period[lanes] += block == last

    def endure(self, block: int, most: Array) -> Array:
        """How much more of a block each crack would stand, up to the most. It uses them up."""
        self.y[-1], self.done[:] = _MOST_DAMAGE, 0.0
        self.rupture_age[:] = self.collapse_age[:] = 0.0
        self.has_fractured[:] = self._outlives_fracture
        lanes = np.flatnonzero(self.termination_reason == StopReason.NONE)
        self._run_block(block, lanes, most[lanes], np.zeros(lanes.size, bool))
        return self.done

    def _run_block(self, block: int, lanes: Lanes, goal: Array, skipped: Mask) -> None:
        if block in self.part.creeping and np.isnan(self.redistributes[lanes]).any():
            time = self.part.under(
                block, self.x, list(np.exp(self.y[:-1]))
            ).creeping.redistribution_time()
            unknown = lanes[np.isnan(self.redistributes[lanes])]
            time = np.nan_to_num(np.broadcast_to(time, self.held.shape)[unknown], posinf=1e300)
            self.redistributes[unknown] = np.where(time > self.held[unknown], time, 0.0)
        due = ~skipped & ((goal > self.done[lanes]) | (goal == 0))
        lanes, goal = lanes[due], goal[due]
        stage = self.part.blocks[block]
        if self._outlives_fracture and isinstance(stage, Mixed) and not stage.is_steady:
            before = self._failures(lanes)
            self._run_legs(block, lanes, goal)
            has_recovered = (
                self.last[[EventFunction.FRACTURE, EventFunction.COLLAPSE]][:, lanes] < 0
            )
            self.fails_in_passing[
                lanes[(self._failures(lanes) & ~before & has_recovered).any(0)]
            ] = 1
        else:
            self._run_legs(block, lanes, goal)

    def _failures(self, lanes: Lanes) -> Mask:
        """Return whether each crack has fractured, and in a second row whether it has collapsed."""
        return np.array([self.has_fractured[lanes] > 0, self.collapse_age[lanes] < np.inf])

    def _run_legs(self, block: int, lanes: Lanes, goal: Array) -> None:
        while lanes.size:
            amount, stops = self._leg(block, lanes, np.maximum(goal - self.done[lanes], 0.0))
            self.done[lanes] = np.where(stops == StopReason.NONE, goal, self.done[lanes] + amount)
            if self._outlives_fracture:
                self.has_fractured[lanes[stops == StopReason.FRACTURE]] = 1.0
                stops[stops == StopReason.FRACTURE] = (
                    StopReason.ROUGH
                )  # That stop only begins a new leg.
            self._mark(lanes, stops)
            resumes = (stops > StopReason.NONE) & (stops < StopReason.THROUGH)
            lanes, goal = lanes[resumes], goal[resumes]

    def _mark(self, lanes: Lanes, stops: Lanes) -> None:
        self.redistributes[lanes[stops == StopReason.REDISTRIBUTED]] = 0.0
        self.termination_reason[lanes] = np.where(
            stops >= StopReason.THROUGH, stops, StopReason.NONE
        )
        for stop, ages in (
            (StopReason.DAMAGE, self.rupture_age),
            (StopReason.COLLAPSE, self.collapse_age),
        ):
            if (first := lanes[(stops == stop) & (ages[lanes] == np.inf)]).size:
                ages[first] = self.timeline.age(self.position)[first]

    def _leap(self, sequence: LoadSequence, lanes: Lanes, goal: Position) -> None:
        """Over whole periods by their average, to the one in which something happens."""
        first = _FIRST_PERIODS if self.flows.power(sequence) > 1 else 1
        lanes = lanes[(self.period[lanes] >= first) & (goal.period[lanes] > self.period[lanes] + 2)]
        while lanes.size:
            end = goal.period[lanes] - 1  # a whole period follows, which sets every peak right
            periods, stops = self._leg(sequence, lanes, np.maximum(end - self.period[lanes], 0.0))
            self.period[lanes] = np.where(
                stops == StopReason.NONE, end, self.period[lanes] + periods
            )
            early = lanes[stops > StopReason.CELL]
            if (early := early[self.period[early] % 1 > 0]).size:
                self._leg(sequence, early, self.period[early] % 1, direction=-1.0)
                self.period[early] = np.floor(self.period[early])
            self.termination_reason[lanes[stops == StopReason.UNDEFINED]] = StopReason.UNDEFINED
            lanes = lanes[stops == StopReason.CELL]

    def _leg(
        self, block: int | LoadSequence, lanes: Lanes, span: Array, direction: float = 1.0
    ) -> tuple[Array, Lanes]:
        """Integrate a block, or periods, to the first stop. Only a forward leg has any."""
        timeline, held, k = self.timeline, self.held[lanes], self.flows.power(block)
        if isinstance(block, LoadSequence):
            amounts, rows = timeline.amounts[block.rows, lanes], block.rows
            hold, cycles = (
                (t[rows, lanes] * amounts).sum(0) for t in (timeline.holds, timeline.cycles)
            )
            wear = self._weights[rows] @ amounts
        else:
            hold, cycles = timeline.holds[block, lanes], timeline.cycles[block, lanes]
            wear = self._weights[block] * cycles
        bounds = np.full((self.tips + 2, lanes.size), np.inf)
        levels = np.full((self.signals, lanes.size), np.inf)
        reasons = np.zeros(lanes.size, np.int64)
        if direction > 0:
            span, reasons = self._limit(lanes, span, hold, wear, bounds, levels)
        origin, bounds[0], pace = np.zeros(lanes.size), span, span
        if k > 1:
            offset = np.minimum(held / np.maximum(hold, 1e-300), 1e3 * span)
            origin = offset ** (1 / k)
            bounds[0] = (offset + span) ** (1 / k) - origin
            pace = np.minimum(bounds[0], origin + (_LONG_HOLD / hold) ** (1 / k))
        cell = self.cell[lanes].astype(np.int64)
        controls = Controls(
            origin=origin,
            held=held,
            creep_factor=1.0 + (self.redistributes[lanes] > 0),
            fatigue_factor=self._cells.factors[cell, lanes] if self._cells else np.ones(lanes.size),
            counts_damage=self.y[-1, lanes] < _MOST_DAMAGE,
            direction=np.full(lanes.size, direction),
            relief=np.maximum(self.arrest[lanes] + _CLEARANCE, 0.0),
        )
        arrival = self.flows.of(block).advance(
            np.vstack([np.zeros(lanes.size), self.y[:, lanes]]),
            constants=self._constants(block),
            columns=lanes,
            controls=np.array(controls, np.float64),
            pace=pace,
            bounds=bounds,
            levels=levels,
            resolved=self._peaks,
        )
        finished, amount = arrival.outcomes == 0, arrival.state[0]
        if k > 1:
            grown = offset * np.expm1(k * np.log1p(amount / origin))
            amount = np.where(origin > 1e-6 * amount, grown, (origin + amount) ** k - offset)
        amount = np.where(finished, span, np.clip(amount, 0.0, span))
        self.y[:, lanes], self.last[:, lanes] = arrival.state[1:], arrival.last
        self.held[lanes] += direction * hold * amount
        self.cycles[lanes] += direction * cycles * amount
        self.wear[lanes] += direction * wear * amount
        if direction < 0:
            return amount, reasons
        failed = np.minimum(self.rupture_age[lanes], self.collapse_age[lanes]) < np.inf
        arrival.highest[EventFunction.DEEP : EventFunction.FIRST_OUTPUT, failed] = -1.0
        self.highest[:, lanes] = np.maximum(self.highest[:, lanes], arrival.highest)
        codes = [StopReason.NONE, *[StopReason.THROUGH] * self.tips, StopReason.DAMAGE]
        codes += [StopReason.FRACTURE, StopReason.COLLAPSE, StopReason.ROUGH, StopReason.UNDEFINED]
        stops = np.where(finished, reasons, np.array(codes)[arrival.outcomes])
        stops[(arrival.outcomes == 1) & (bounds[1] < self.ends[0, lanes])] = StopReason.CELL
        if self._cells:
            self._enter_next_cell(lanes[stops == StopReason.CELL], self._cells)
        return amount, stops

    def _enter_next_cell(self, lanes: Lanes, cells: RateFactorCells) -> None:
        is_coarse = cells.is_coarse[self.cell[lanes].astype(np.int64)]
        spent = is_coarse * (self.wear[lanes] - self.cell_start[lanes])
        self.longest_in_cell[lanes] = np.maximum(self.longest_in_cell[lanes], spent)
        self.cell_start[lanes] = self.wear[lanes]
        self.cell[lanes] += 1

    def _limit(
        self, lanes: Lanes, span: Array, hold: Array, wear: Array, bounds: Array, levels: Array
    ) -> tuple[Array, Lanes]:
        """Fill in the bounds and the levels; shorten the span to a stop that is known ahead."""
        bounds[1:-1] = self.ends[:, lanes]
        damage = self.y[-1, lanes]
        bounds[-1] = np.where(damage < _MOST_DAMAGE, _MOST_DAMAGE, np.inf)
        bounds[-1, self.rupture_age[lanes] == np.inf] = 1.0
        levels[EventFunction.FRACTURE, self.has_fractured[lanes] == 0] = levels[
            EventFunction.ROUGH
        ] = 0.0
        levels[EventFunction.COLLAPSE, self.collapse_age[lanes] == np.inf] = 0.0
        ahead = {}
        if self.part.doubles:
            time = self.redistributes[lanes]
            ahead[StopReason.REDISTRIBUTED] = np.where(
                time > 0, (time - self.held[lanes]) / hold, np.inf
            )
        if self._cells:
            end = self._cells.ends[self.cell[lanes].astype(np.int64)]
            if self._cells.by_cycles:
                ahead[StopReason.CELL] = (end - self.wear[lanes]) / wear
            else:
                bounds[1] = np.minimum(bounds[1], np.log(self._initial[lanes] + end))
        reasons = np.zeros(lanes.size, np.int64)
        for stop, distance in ahead.items():
            reasons[sooner := (distance < span) & (distance > -np.inf)] = stop
            span = np.where(sooner, np.maximum(distance, 0.0), span)
        return span, reasons

    def _constants(self, block: int | LoadSequence) -> tuple[Array, Array]:
        if block not in self._bound:
            if not self.part.schedule.recurs:
                self._bound.clear()  # a block that is behind every sample does not come back
            self._bound[block] = self.flows.of(block).constants(self.x, self.held.size)
        return self._bound[block]
