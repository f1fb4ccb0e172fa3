"""The compiled loop that takes cracks through the blocks and periods of one load sequence.

A few hundred cracks go through each block together, because the stepper is fast only on many
samples at once. Each has its own goal, and leaves the group when it arrives or its history ends.
"""

import math
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import TINY, Array, Indices
from cfcli.graph.compiled.jit import inner, kernel
from cfcli.graph.compiled.stepper import integrate
from cfcli.graph.ode_system import (
    UNDEFINED,
    Integrations,
    OdeProgram,
    PackedSystems,
    StepperWorkspace,
)
from cfcli.models.crack_growth.history_state import (
    AGE_PENDING,
    BLOCK,
    CELL,
    CELL_START,
    COLLAPSE_AGE,
    CYCLES,
    DONE,
    FAILS_IN_PASSING,
    FIRST_SIZE,
    HAS_FRACTURED,
    HELD,
    LONGEST_IN_CELL,
    MOST_DAMAGE,
    NEXT_LEAP,
    PERIOD,
    REDISTRIBUTES,
    RUPTURE_AGE,
    TERMINATION_REASON,
    WEIGHTED_CYCLES,
    Controls,
    CrackBatch,
    EventFunction,
    LoadTables,
    RateFactorCells,
    StopReason,
)

# The progress of each crack. One that is waiting needs its time of redistribution from the caller.
ARRIVED, GOING, WAITING = range(3)

_GROUP = 1000  # The state of this many cracks stays in the processor's cache.
_FIRST_PERIODS = 4  # are not averaged under primary creep, whose rate falls too fast in them
_ROUGH_PERIODS = 8  # go block by block once averaging has failed, since each try has its cost
_LONG_HOLD = 1e4  # Over this many hours, the rate of creep growth changes much.

# Compiled code can read a module's constants, but not those of a class.
_NONE, _NEXT_CELL, _ROUGH = StopReason.NONE, StopReason.CELL, StopReason.ROUGH
_REDISTRIBUTED, _DAMAGE = StopReason.REDISTRIBUTED, StopReason.DAMAGE
_COLLAPSE, _THROUGH, _FRACTURE = StopReason.COLLAPSE, StopReason.THROUGH, StopReason.FRACTURE
_UNDEFINED = StopReason.UNDEFINED
_K_RATIO, _LOAD_RATIO = EventFunction.FRACTURE, EventFunction.COLLAPSE
_ROUGHNESS, _FIRST_OUTPUT = EventFunction.ROUGH, EventFunction.FIRST_OUTPUT


class LoopWorkspace(NamedTuple):
    """The memory that the loop works in. Its arrays have a column for each crack of a group."""

    stepper: StepperWorkspace
    jobs: Integrations  # Their `samples` are the cracks that are being integrated.
    target: Array  # by the crack's place in its group: the amount, or the period, to reach
    direction: Array  # likewise
    failures: Indices  # likewise: 1 if it had fractured before this block, plus 2 if collapsed
    span: Array  # by job: the amount that is asked for, and afterwards the amount done
    stops: Indices  # by job: the `StopReason`

    @classmethod
    def of(cls, program: OdeProgram, count: int) -> "LoopWorkspace":
        """Return the memory for a batch of this many cracks."""
        size, states, events = min(count, _GROUP), len(program.packed.tolerances), program.events
        jobs = Integrations.empty(size, states, len(Controls._fields), events)
        target, direction, span = np.empty((3, size))
        failures, stops = np.empty((2, size), np.int64)
        return cls(program.workspace(size), jobs, target, direction, failures, span, stops)


@kernel
def run_sequence(
    systems: PackedSystems,
    cracks: CrackBatch,
    loads: LoadTables,
    cells: RateFactorCells,
    first: int,
    last: int,
    averaged: int,
    goal: Array,
    progress: Indices,
    work: LoopWorkspace,
) -> None:
    """Take each crack that is `GOING` to its goal, through the blocks from `first` to `last`.

    The goal has the rows `PERIOD`, `BLOCK` and `DONE`. `averaged` is the number of the system that
    averages these blocks over a period, or −1 if they do not recur.
    """
    state, chosen = cracks.state, work.jobs.samples
    for start in range(0, progress.size, _GROUP):
        stop, is_any_going = min(start + _GROUP, progress.size), True
        while is_any_going:
            is_any_going = False
            # The turn before the first block is that of a leap over whole periods.
            for block in range(first - (averaged >= 0), last + 1):
                is_leap = block < first
                if is_leap:
                    count = _choose_leaps(
                        cracks, loads, first, averaged, goal, progress, start, work
                    )
                else:
                    count = _choose_block(state, loads, block, goal, progress, start, work)
                system = averaged if is_leap else block
                while count:
                    _set_up(cracks, loads, cells, system, is_leap, count, work)
                    integrate(
                        systems,
                        system,
                        cracks.invariants,
                        cracks.peaks,
                        work.jobs,
                        count,
                        work.stepper,
                    )
                    _take_results(cracks, loads, cells, system, count, work)
                    unfinished = 0
                    for job in range(count):
                        n = chosen[job]
                        if _after_leap(state, job, work) if is_leap else _after(cracks, job, work):
                            chosen[unfinished] = n
                            unfinished += 1
                    count = unfinished
                for n in range(start, stop):
                    if progress[n] == GOING and state[BLOCK, n] == max(block, first):
                        if state[TERMINATION_REASON, n] != _NONE and is_leap:
                            progress[n] = ARRIVED
                        elif not is_leap:
                            _leave_block(cracks, loads, n, first, last, goal, progress, work)
                        is_any_going |= progress[n] == GOING


@inner
def _choose_leaps(
    cracks: CrackBatch,
    loads: LoadTables,
    first: int,
    averaged: int,
    goal: Array,
    progress: Indices,
    start: int,
    work: LoopWorkspace,
) -> int:
    """List the cracks of a group that stand at the start of a period, far from their goals."""
    # A whole period at either end goes block by block, which sets every peak right.
    state, whole = cracks.state, 0 if cracks.skips_peaks else 1
    count, earliest = 0, _FIRST_PERIODS if loads.powers[averaged] > 1 else whole
    for n in range(start, min(start + _GROUP, progress.size)):
        is_at_start = progress[n] == GOING and state[BLOCK, n] == first and state[DONE, n] == 0
        is_at_start &= state[PERIOD, n] >= state[NEXT_LEAP, n]
        if is_at_start and earliest <= state[PERIOD, n] < goal[PERIOD, n] - whole - 1:
            work.target[n - start], work.direction[n - start] = goal[PERIOD, n] - whole, 1.0
            work.jobs.samples[count] = n
            count += 1
    return count


@inner
def _choose_block(
    state: Array,
    loads: LoadTables,
    block: int,
    goal: Array,
    progress: Indices,
    start: int,
    work: LoopWorkspace,
) -> int:
    """List the cracks of a group that have some of this block to go through."""
    count = 0
    for n in range(start, min(start + _GROUP, progress.size)):
        if progress[n] != GOING or state[BLOCK, n] != block:
            continue
        if loads.creeps[block] and math.isnan(state[REDISTRIBUTES, n]):
            progress[n] = WAITING
            continue
        amount = loads.amounts[block, n]
        arrives = state[PERIOD, n] >= goal[PERIOD, n] and block >= goal[BLOCK, n]
        target = goal[DONE, n] if arrives else amount
        work.failures[n - start] = _failures(state, n)
        # A goal at the very start of a block still needs the event functions under its load.
        if amount != 0 and (target > state[DONE, n] or target == 0):
            work.target[n - start], work.direction[n - start] = target, 1.0
            work.jobs.samples[count] = n
            count += 1
    return count


@inner
def _failures(state: Array, n: int) -> int:
    """Return 1 if a crack has fractured, plus 2 if its ligament has collapsed."""
    return int(state[HAS_FRACTURED, n] > 0) + 2 * int(state[COLLAPSE_AGE, n] < math.inf)


@inner
def _set_up(
    cracks: CrackBatch,
    loads: LoadTables,
    cells: RateFactorCells,
    system: int,
    is_leap: bool,
    count: int,
    work: LoopWorkspace,
) -> None:
    """Fill in the integration of each chosen crack, up to its target or the first stop before."""
    state, jobs, power = cracks.state, work.jobs, loads.powers[system]
    bounds, levels, controls, damage = jobs.bounds, jobs.levels, jobs.controls, len(jobs.state) - 1
    for job in range(count):
        n = jobs.samples[job]
        direction, hold, cell = (
            work.direction[n % _GROUP],
            loads.holds[system, n],
            int(state[CELL, n]),
        )
        span = max(work.target[n % _GROUP] - state[PERIOD if is_leap else DONE, n], 0.0)
        jobs.state[0, job], reason = 0.0, _NONE
        for s in range(1, damage + 1):
            jobs.state[s, job], bounds[s, job] = state[FIRST_SIZE + s - 1, n], math.inf
        for g in range(len(levels)):
            levels[g, job] = math.inf
        counts_damage = jobs.state[damage, job] < MOST_DAMAGE
        if direction < 0:  # Nothing stops a crack on its way back to the start of a period.
            span = state[PERIOD, n] % 1
        else:
            for s in range(1, damage):
                bounds[s, job] = cracks.ends[s - 1, n]
            if state[RUPTURE_AGE, n] == math.inf:
                bounds[damage, job] = 1.0
            elif counts_damage:
                bounds[damage, job] = MOST_DAMAGE
            levels[_ROUGHNESS, job] = 0.0
            if state[HAS_FRACTURED, n] == 0:
                levels[_K_RATIO, job] = 0.0
            if state[COLLAPSE_AGE, n] == math.inf:
                levels[_LOAD_RATIO, job] = 0.0
            if state[REDISTRIBUTES, n] > 0:
                distance = (state[REDISTRIBUTES, n] - state[HELD, n]) / hold
                if -math.inf < distance < span:
                    span, reason = max(distance, 0.0), _REDISTRIBUTED
            if cells.by_cycles:
                left = cells.ends[cell] - state[WEIGHTED_CYCLES, n]
                distance = left / loads.weighted_cycles[system, n]
                if -math.inf < distance < span:
                    span, reason = max(distance, 0.0), _NEXT_CELL
            elif cells.ends[cell] < math.inf:
                end = math.log(cracks.initial_depth[n] + cells.ends[cell])
                bounds[1, job] = end if end < bounds[1, job] else bounds[1, job]
        work.span[job], work.stops[job] = span, reason
        origin, offset, reach, pace = 0.0, 0.0, span, span
        if power > 1:
            offset = min(state[HELD, n] / max(hold, TINY), 1e3 * span)
            origin = offset ** (1 / power)
            reach = (offset + span) ** (1 / power) - origin
            pace = min(reach, origin + (_LONG_HOLD / hold) ** (1 / power))
        bounds[0, job], jobs.pace[job] = reach, pace
        # These follow the order of `Controls`.
        controls[0, job], controls[1, job] = origin, state[HELD, n]
        controls[2, job] = 2.0 if state[REDISTRIBUTES, n] > 0 else 1.0
        controls[3, job], controls[4, job] = cells.factors[cell, n], counts_damage
        controls[5, job], controls[6, job] = direction, cracks.relief[n]
        controls[7, job] = offset


@inner
def _take_results(
    cracks: CrackBatch,
    loads: LoadTables,
    cells: RateFactorCells,
    system: int,
    count: int,
    work: LoopWorkspace,
) -> None:
    """Copy the end of each integration into its crack, and note how far it went and why."""
    state, jobs, power = cracks.state, work.jobs, loads.powers[system]
    states, events = len(jobs.state), len(jobs.last)
    last = FIRST_SIZE + states - 1
    for job in range(count):
        n, outcome = jobs.samples[job], jobs.outcomes[job]
        if outcome != 0:
            amount, origin, offset = (
                jobs.state[0, job],
                jobs.controls[0, job],
                jobs.controls[7, job],
            )
            if power > 1 and origin > 1e-6 * amount:  # This form loses no digits on a short step.
                amount = offset * math.expm1(power * math.log1p(amount / origin))
            elif power > 1:
                amount = (origin + amount) ** power - offset
            work.span[job] = min(max(amount, 0.0), work.span[job])
            work.stops[job] = _reason(outcome, states)
            if outcome == 1 and jobs.bounds[1, job] < cracks.ends[0, n]:
                work.stops[job] = _NEXT_CELL
        for s in range(1, states):
            state[FIRST_SIZE + s - 1, n] = jobs.state[s, job]
        for g in range(events):
            state[last + g, n] = jobs.last[g, job]
        signed = work.direction[n % _GROUP] * work.span[job]
        state[HELD, n] += loads.holds[system, n] * signed
        state[CYCLES, n] += loads.cycles[system, n] * signed
        state[WEIGHTED_CYCLES, n] += loads.weighted_cycles[system, n] * signed
        if work.direction[n % _GROUP] < 0:
            continue
        # Once the ligament has failed, the ranges of its solutions no longer matter.
        has_failed = min(state[RUPTURE_AGE, n], state[COLLAPSE_AGE, n]) < math.inf
        for g in range(events):
            value = -1.0 if has_failed and _ROUGHNESS < g < _FIRST_OUTPUT else jobs.highest[g, job]
            state[last + events + g, n] = np.maximum(state[last + events + g, n], value)
        if work.stops[job] == _NEXT_CELL:
            if cells.is_coarse[int(state[CELL, n])]:
                spent = state[WEIGHTED_CYCLES, n] - state[CELL_START, n]
                state[LONGEST_IN_CELL, n] = max(state[LONGEST_IN_CELL, n], spent)
            state[CELL_START, n] = state[WEIGHTED_CYCLES, n]
            state[CELL, n] += 1


@inner
def _reason(outcome: int, states: int) -> int:
    """Return the `StopReason` for an outcome of the stepper other than the end of the progress."""
    if outcome == UNDEFINED:
        return _UNDEFINED
    if outcome < states:
        return _DAMAGE if outcome == states - 1 else _THROUGH
    event = outcome - states
    return _FRACTURE if event == _K_RATIO else _COLLAPSE if event == _LOAD_RATIO else _ROUGH


@inner
def _after_leap(state: Array, job: int, work: LoopWorkspace) -> bool:
    """Move a crack on by the periods of its leap, and say whether it needs another integration.

    A leap that meets a stop goes back to the start of that period, which is then taken block by
    block.
    """
    n, reason = work.jobs.samples[job], work.stops[job]
    if work.direction[n % _GROUP] < 0:
        state[PERIOD, n] = np.floor(state[PERIOD, n])
        return False
    if reason == _NONE:
        state[PERIOD, n] = work.target[n % _GROUP]
        return False
    state[PERIOD, n] += work.span[job]
    if reason == _NEXT_CELL:
        return True
    if reason == _ROUGH:
        state[NEXT_LEAP, n] = state[PERIOD, n] + _ROUGH_PERIODS
    if reason == _UNDEFINED:
        state[TERMINATION_REASON, n] = _UNDEFINED
    work.direction[n % _GROUP] = -1.0
    return bool(state[PERIOD, n] % 1 > 0)


@inner
def _after(cracks: CrackBatch, job: int, work: LoopWorkspace) -> bool:
    """Move a crack on within its block, and say whether it needs another integration."""
    state, n, reason = cracks.state, work.jobs.samples[job], work.stops[job]
    if reason == _NONE:
        state[DONE, n] = work.target[n % _GROUP]
        return False
    state[DONE, n] += work.span[job]
    if reason == _FRACTURE and cracks.outlives_fracture:
        state[HAS_FRACTURED, n] = 1.0
    elif reason >= cracks.first_ending:
        state[TERMINATION_REASON, n] = reason
        return False
    elif reason == _REDISTRIBUTED:
        state[REDISTRIBUTES, n] = 0.0
    elif reason >= _DAMAGE and state[RUPTURE_AGE + reason - _DAMAGE, n] == math.inf:
        state[RUPTURE_AGE + reason - _DAMAGE, n] = AGE_PENDING
        for row in range(DONE + 1):
            cracks.failure_positions[reason - _DAMAGE, row, n] = state[row, n]
    return True


@inner
def _leave_block(
    cracks: CrackBatch,
    loads: LoadTables,
    n: int,
    first: int,
    last: int,
    goal: Array,
    progress: Indices,
    work: LoopWorkspace,
) -> None:
    """Put a crack at the start of the next block, unless it has arrived or its history ended."""
    state, block = cracks.state, int(cracks.state[BLOCK, n])
    if cracks.outlives_fracture and loads.may_miss_peaks[block]:
        new = _failures(state, n) & ~work.failures[n % _GROUP]
        now = FIRST_SIZE + len(cracks.ends) + 1
        if (new & 1 and state[now + _K_RATIO, n] < 0) or (
            new & 2 and state[now + _LOAD_RATIO, n] < 0
        ):
            state[FAILS_IN_PASSING, n] = 1.0
    arrives = state[PERIOD, n] >= goal[PERIOD, n] and block >= goal[BLOCK, n]
    if arrives or state[TERMINATION_REASON, n] != _NONE:
        progress[n] = ARRIVED
        return
    state[BLOCK, n], state[DONE, n] = first if block == last else block + 1, 0.0
    state[PERIOD, n] += block == last
