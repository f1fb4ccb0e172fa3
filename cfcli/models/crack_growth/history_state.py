"""What is kept of each crack along its history, as the compiled loop and its callers share it.

The numbers here are plain integers, because NumPy is slow with enums.
"""

from __future__ import annotations

from typing import Final, NamedTuple

from cfcli.graph.arrays import Array, Indices, Mask, Real

NOT_REACHED: Final = -1e30  # the value of an event function under a load that does not act
# The creep damage is followed a little past 1, so that its margin is smooth there.
MOST_DAMAGE: Final = 3.0
# This marks a failure that the loop has just met. Its age is then found from its position.
AGE_PENDING: Final = -1.0

# The rows of the state, which has a column for each sample.
PERIOD: Final = 0  # With the next two, this is the `Position` in the loading.
BLOCK: Final = 1
DONE: Final = 2
HELD: Final = 3  # the hours at load so far
CYCLES: Final = 4
WEIGHTED_CYCLES: Final = 5  # the cycles, each times its weight
CELL: Final = 6  # of the random process of the growth rate
CELL_START: Final = 7  # the weighted cycles at which the crack entered its cell
LONGEST_IN_CELL: Final = 8  # the most weighted cycles that it took to cross one coarse cell
TERMINATION_REASON: Final = 9  # the `StopReason` that ended the history
REDISTRIBUTES: Final = 10  # the hours at load at which the stress does; NaN until known, 0 after
RUPTURE_AGE: Final = 11
COLLAPSE_AGE: Final = 12
HAS_FRACTURED: Final = 13  # 1 once a crack has fractured and is grown on
FAILS_IN_PASSING: Final = 14  # 1 once a stage's highest load has met a peak that it may miss
NEXT_LEAP: Final = 15  # the first period from which averaging over periods is tried again
# From here come ln of each size, the creep damage of any later forms, and the crack's own; then
# each event function as it is now; and then the highest value that each has had.
FIRST_SIZE: Final = 16


class StopReason:
    """Why an integration stopped. The last three reasons also end the history.

    So does creep rupture of the ligament, for a crack that leaks.
    """

    NOT_BEGUN: Final = -1  # The crack still has an earlier form.
    NONE: Final = 0
    CELL: Final = 1  # The crack enters the next cell of the growth-rate process.
    ROUGH: Final = 2  # It grows too much in one period for periods to be averaged.
    REDISTRIBUTED: Final = 3
    DAMAGE: Final = 4
    COLLAPSE: Final = 5
    THROUGH: Final = 6
    FRACTURE: Final = 7
    UNDEFINED: Final = 8


class EventFunction:
    """The quantities that are watched along a crack's history. Each triggers at zero.

    From `FIRST_OUTPUT` on come the `watched_outputs` of the part, and then the negatives of
    those. They trigger nothing, and are watched for their largest and their smallest values.
    """

    FRACTURE: Final = 0  # ln of the crack's `utilisation`, such as K over the toughness
    COLLAPSE: Final = 1  # ln(reference stress / flow stress)
    ROUGH: Final = 2  # ln of the error of averaging over periods, over the error allowed
    DEEP: Final = 3  # positive where the reference stress of a deep crack would apply
    BEYOND_CREEP_LIFE: Final = 4  # positive outside the range of the law of creep life
    FIRST_OUTPUT: Final = 5


class Controls(NamedTuple):
    """The numbers that the equations of growth read, and that stay fixed in one integration."""

    origin: Real  # of the progress; see `CrackOdeSystems.power`
    held: Real  # the hours at load before this integration
    creep_factor: Real  # 2 before the stress has redistributed, where the procedure asks for that
    fatigue_factor: Real  # that of the crack's cell of the growth-rate process
    counts_damage: Real  # 1, or 0 once the damage is no longer followed
    direction: Real  # 1, or −1 to go back to the start of a period
    relief: Real  # by which ln of the threshold is lowered
    offset: Real  # the amount at the origin, which primary creep counts as done before


class RateFactorCells(NamedTuple):
    """A random factor on the fatigue growth that is constant within cells."""

    ends: Array  # of each cell, in weighted cycles or in growth; the last is infinite
    factors: Array  # (cell, sample)
    by_cycles: bool
    is_coarse: Mask  # The process varies much within the cell, and that is averaged away.


class CrackBatch(NamedTuple):
    """A batch of cracks, as the compiled loop reads and changes it. Samples are columns."""

    state: Array
    invariants: Array  # of the systems of ODEs
    ends: Array  # the bound on each state but the last damage: ln of a size, or else infinity
    initial_depth: Array
    relief: Array  # see `Controls`
    failure_positions: Array  # (rupture or collapse, period or block or done, sample)
    peaks: Indices  # the event functions whose largest values must be found closely
    first_ending: int  # the first `StopReason` that ends a history
    outlives_fracture: bool  # Cracks grow on after fracture, which is then only noted.
    skips_peaks: bool  # Only sizes and the ages of failure will be read, and no event function.


class LoadTables(NamedTuple):
    """The loading of a batch. There is a row for each block, and then each recurring sequence."""

    amounts: Array  # (block, sample): the cycles, or the hours of a hold
    holds: Array  # the hours at load in each unit of the amount, or in each period
    cycles: Array  # likewise
    weighted_cycles: Array  # likewise
    powers: Array  # see `CrackOdeSystems.power`
    creeps: Mask
    may_miss_peaks: Mask  # The block is a stage of a record whose load is not steady.
