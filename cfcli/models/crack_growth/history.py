"""Take a batch of cracks through their loading, in one form."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import HUGE, Array, Inputs, Mask
from cfcli.loading.timeline import Position, Timeline
from cfcli.models.crack_growth import history_state as rows
from cfcli.models.crack_growth.history_state import (
    NOT_REACHED,
    CrackBatch,
    EventFunction,
    LoadTables,
    RateFactorCells,
    StopReason,
)
from cfcli.models.crack_growth.ode_systems import CrackOdeSystems
from cfcli.models.crack_growth.schema import CrackStage

_CLEARANCE = 5e-6  # A crack that is let through a dip clears the threshold by this share.
_NOT_RECURRING = -1  # in place of the number of a system that averages over periods


class CrackHistories:
    """A batch of cracks at some point of their loading.

    All that changes along the way is in `state`, which has the rows of `history_state` and a column
    for each sample. A crack whose history has ended keeps the state that it ended with.
    """

    def __init__(
        self,
        systems: CrackOdeSystems,
        x: Inputs,
        count: int,
        cells: RateFactorCells | None,
        weights: Array,
        peaks: Sequence[int],
        timeline: Timeline,
    ) -> None:
        """Start each crack at its initial size.

        `weights` are those of one cycle in each block. `peaks` are the event functions whose
        largest values will be read, besides fracture and collapse.
        """
        self.part, self.x, self.count = systems.part, x, count
        self._systems, self._program = systems, systems.program
        self._invariants = systems.invariants.values(x, count)
        self._cells = cells or RateFactorCells(
            np.array([np.inf]), np.ones((1, count)), False, np.zeros(1, bool)
        )
        self.arrest = np.full(count, -np.inf)
        self._outlives_fracture = self._skips_peaks = False
        self.timeline = timeline
        self._loads = self._load_tables(weights)
        self._peaks = np.array([EventFunction.FRACTURE, EventFunction.COLLAPSE, *peaks], np.int64)
        geometry, prior = self.part.geometry, self.part.loading.prior_service
        self._tips, bounded = len(geometry.tips), len(geometry.tips) + systems.later_damages
        self._events = EventFunction.FIRST_OUTPUT + 2 * self.part.watched_outputs
        self.state = np.zeros((rows.FIRST_SIZE + bounded + 1 + 2 * self._events, count))
        self._bounds = np.full((bounded, count), np.inf)
        sizes = zip(geometry.initial(x), geometry.through(x), strict=True)
        for tip, (size, end) in enumerate(sizes):
            self.log_sizes[tip], self.ends[tip] = np.log(size), np.log(end)
        self._initial_depth = np.exp(self.log_sizes[0])
        self.state[rows.HELD] = prior.at(x) if prior else 0.0
        self.later_damages[:] = self.damage[:] = self.part.loading.prior_creep_damage.at(x)
        self.state[rows.REDISTRIBUTES] = np.nan if self.part.doubles_creep_growth else 0.0
        self.state[[rows.RUPTURE_AGE, rows.COLLAPSE_AGE]] = np.inf
        self.highest[:] = NOT_REACHED

    def _load_tables(self, weights: Array) -> LoadTables:
        timeline, blocks = self.timeline, self.part.blocks

        def with_periods(table: Array) -> Array:
            per_period = [
                (table[each.rows] * timeline.amounts[each.rows]).sum(axis=0)
                for each in self._systems.recurring
            ]
            return np.vstack([table, *per_period])

        creeps = np.zeros(len(blocks), bool)
        creeps[self.part.creep_blocks] = True
        return LoadTables(
            amounts=timeline.amounts,
            holds=with_periods(timeline.holds),
            cycles=with_periods(timeline.cycles),
            weighted_cycles=with_periods(weights[:, None] * timeline.cycles),
            powers=self._systems.powers,
            creeps=creeps,
            may_miss_peaks=np.array(
                [isinstance(b, CrackStage) and not b.is_steady for b in blocks]
            ),
        )

    @property
    def log_sizes(self) -> Array:
        """ln of the crack's size in mm, as (tip, sample)."""
        return self.state[rows.FIRST_SIZE : rows.FIRST_SIZE + self._tips]

    @property
    def ends(self) -> Array:
        """ln of the sizes at which the history ends, or the crack takes its next form."""
        return self._bounds[: self._tips]

    @property
    def later_damages(self) -> Array:
        """The creep damage of the section that each later form of the crack would be left with."""
        return self.state[rows.FIRST_SIZE + self._tips : -2 * self._events - 1]

    @property
    def sizes(self) -> list[Array]:
        """The crack's size at each tip, in mm."""
        return list(np.exp(self.log_sizes))

    @property
    def damage(self) -> Array:
        """The share of the ligament's creep life that is used up."""
        damage: Array = self.state[-2 * self._events - 1]
        return damage

    @property
    def last(self) -> Array:
        """The present value of each `EventFunction`."""
        return self.state[-2 * self._events : -self._events]

    @property
    def highest(self) -> Array:
        """The largest value that each `EventFunction` has had."""
        return self.state[-self._events :]

    @property
    def position(self) -> Position:
        """Where each crack stands in its loading."""
        return _position(self.state)

    @property
    def has_ended(self) -> Mask:
        """Whether each history has ended: by breakthrough, by fracture or at a NaN."""
        ended: Mask = self.state[rows.TERMINATION_REASON] > StopReason.NONE
        return ended

    @property
    def has_begun(self) -> Mask:
        """Whether each crack has taken this form."""
        begun: Mask = self.state[rows.TERMINATION_REASON] != StopReason.NOT_BEGUN
        return begun

    @property
    def is_going(self) -> Mask:
        """Whether each crack has this form now."""
        going: Mask = self.state[rows.TERMINATION_REASON] == StopReason.NONE
        return going

    def take_over(self, earlier: CrackHistories, chosen: Mask) -> None:
        """Start the chosen cracks in this form, from where they stand in the one before."""
        if not chosen.any():
            return
        sizes = earlier.part.geometry.recharacterised(self.x, earlier.sizes)
        is_undefined = earlier.state[rows.TERMINATION_REASON] == StopReason.UNDEFINED
        copied = [
            (self.state[: rows.FIRST_SIZE], earlier.state[: rows.FIRST_SIZE]),
            (self.state[rows.TERMINATION_REASON], np.where(is_undefined, StopReason.UNDEFINED, 0)),
            (self.log_sizes, np.log(np.array(sizes))),
            (self.last, earlier.last),
        ]
        if earlier.later_damages.size:
            copied += [(self.damage, earlier.later_damages[0])]
            copied += [(self.later_damages, earlier.later_damages[1:])]
        for own, values in copied:
            np.copyto(own, values, where=chosen)

    def continue_past_jumps(self, arrest: Array | None) -> None:
        """Let the cracks grow on after fracture, and through any dip in which they would stop.

        Margins that are read from such histories are continuous at a peak or a dip of K. `arrest`
        is the margin of each crack against passing its dips, which the caller must also read.
        """
        self._outlives_fracture = True
        if arrest is not None:
            self.arrest = arrest

    def skip_peaks(self) -> None:
        """Let the cracks leap over the periods that would serve only to set their peaks right.

        That needs a K that rises with the size, and no hold whose first period must be seen.
        """
        self._skips_peaks = not (self.part.is_uneven or self.part.creep_blocks)

    def end_at(self, tip: int, size: float) -> None:
        """End each history where a tip reaches this size in mm, as if it had broken through."""
        self.ends[tip] = np.minimum(self.ends[tip], np.log(size))

    def with_state(self, state: Array) -> CrackHistories:
        """Return the same cracks in another state, such as a copy of an earlier one."""
        other = copy.copy(self)
        other.state = state
        return other

    def advance(self, goal: Position) -> None:
        """Take each crack on to its own goal, unless its history ends before."""
        block, recurring = self.state[rows.BLOCK], self._systems.recurring
        for sequence in self.timeline.sequences:
            first, last = sequence.blocks[0], sequence.blocks[-1]
            is_here = (block >= first) & (block <= last) & (goal.block >= first)
            averaged = _NOT_RECURRING
            if sequence in recurring:
                averaged = len(self.part.blocks) + recurring.index(sequence)
            within = self.timeline.within(sequence, goal)
            self._run(self._loads, sequence.blocks, averaged, within, is_here & self.is_going)
            goes_on = is_here & (goal.block > last) & self.is_going
            self.state[rows.NEXT_LEAP, goes_on] = 0.0
            self.state[: rows.DONE + 1, goes_on] = [[0.0], [last + 1.0], [0.0]]

    def restart_under(self, block: int) -> None:
        """Put the cracks that are going at the start of a block, for `endure`.

        From here on only the end of the history counts, and not a ligament that it outlives.
        """
        going = self.is_going
        if not self.part.geometry.leaks:
            self.damage[:] = rows.MOST_DAMAGE
            self.state[[rows.RUPTURE_AGE, rows.COLLAPSE_AGE]] = 0.0
        self.state[: rows.DONE + 1, going] = [[0.0], [float(block)], [0.0]]
        self.state[rows.HAS_FRACTURED] = self._outlives_fracture

    def endure(self, block: int, most: Array) -> None:
        """Keep the cracks under one block until their histories end, for at most this amount."""
        # The block must act even in a sample whose loading has none of it.
        loads = self._loads._replace(amounts=np.ones_like(self._loads.amounts))
        goal = Position(np.zeros(self.count), np.full(self.count, block), most)
        self._run(loads, range(block, block + 1), _NOT_RECURRING, goal, self.is_going)

    def look_again(self) -> None:
        """Work out the event functions of the cracks as they stand. This uses the cracks up."""
        self.state[rows.DONE] = 0.0
        self.advance(self.position)

    def _run(
        self, loads: LoadTables, blocks: range, averaged: int, goal: Position, going: Mask
    ) -> None:
        """Run the compiled loop over one sequence of blocks, for the cracks that are going."""
        if not going.any():
            return
        from cfcli.models.crack_growth import history_loop as loop

        cracks = CrackBatch(
            state=self.state,
            invariants=self._invariants,
            ends=self._bounds,
            initial_depth=self._initial_depth,
            relief=np.maximum(self.arrest + _CLEARANCE, 0.0),
            failure_positions=np.zeros((2, len(Position._fields), self.count)),
            peaks=self._peaks,
            first_ending=StopReason.DAMAGE if self.part.geometry.leaks else StopReason.THROUGH,
            outlives_fracture=self._outlives_fracture,
            skips_peaks=self._skips_peaks,
        )
        progress, goals = np.where(going, loop.GOING, loop.ARRIVED), np.array(goal, np.float64)
        work = loop.LoopWorkspace.of(self._program, self.count)
        while True:
            loop.run_sequence(
                self._program.packed,
                cracks,
                loads,
                self._cells,
                blocks[0],
                blocks[-1],
                averaged,
                goals,
                progress,
                work,
            )
            if not (waiting := progress == loop.WAITING).any():
                break
            self._find_redistribution(waiting)
            progress[waiting] = loop.GOING
        for row, position in zip(
            (rows.RUPTURE_AGE, rows.COLLAPSE_AGE), cracks.failure_positions, strict=True
        ):
            if (pending := self.state[row] == rows.AGE_PENDING).any():
                self.state[row, pending] = self.timeline.age(_position(position))[pending]

    def _find_redistribution(self, waiting: Mask) -> None:
        """Work out when the stress redistributes, for cracks that have come to their first hold."""
        blocks, held = self.position.block, self.state[rows.HELD]
        for block in np.unique(blocks[waiting]).tolist():
            time = self.part.under(block, self.x, self.sizes).at_creep_load.redistribution_time()
            time = np.nan_to_num(np.broadcast_to(time, held.shape), posinf=HUGE)
            here = waiting & (blocks == block)
            self.state[rows.REDISTRIBUTES, here] = np.where(time > held, time, 0.0)[here]


def _position(state: Array) -> Position:
    return Position(state[rows.PERIOD], state[rows.BLOCK].astype(np.int64), state[rows.DONE])
