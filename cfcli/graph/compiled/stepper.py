"""Integrate one system of ODEs for many samples, with a step size of its own for each.

The rates come from a tape, so the samples are stepped a tile at a time. Each round tries one step
of every integration that has not ended. The scheme is Dormand and Prince's 5(4) pair with its
continuous extension. Two things set it apart from a library's:

- It steps in arc length. A rate that grows without bound, or dies away, is then no obstacle.
- Its result is a continuous function of the inputs; see `step_control`.

Row 0 of the state is the progress, which is the independent variable. A second tape, the step
limit, may examine each trial step as a whole and have it shortened.
"""

import math

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.graph.compiled.dormand_prince import STAGE_WEIGHTS, change_by
from cfcli.graph.compiled.interpreter import execute, whole_groups
from cfcli.graph.compiled.jit import inner, kernel
from cfcli.graph.compiled.lanes import LANES, load, magnitude, sqrt, store
from cfcli.graph.compiled.step_control import GOING, accept, aim, judge, measure_errors
from cfcli.graph.ode_system import (
    STAGES,
    Integrations,
    OdeProgram,
    PackedSystems,
    StepperWorkspace,
    TrialSteps,
)
from cfcli.graph.tape import TILE

_FIRST_STEP = 16.0  # in arc length, before it is aimed at the bounds
_AFTER_NAN = 0.2  # the share of a step that is tried again, if its limit is not a number
# From this many paces on, the progress of a long integration counts by its logarithm.
_FAR = 8.0
_INNER_STAGE = 2  # The event functions are read at the ends of a step, and at this stage within it.


def integrate_jobs(
    program: OdeProgram, system: int, invariants: Array, jobs: Integrations, *resolved: int
) -> None:
    """Carry out all of these integrations of one system, and store the results in them.

    The peaks of the event functions that are `resolved` are found closely.
    """
    peaks, workspace = np.array(resolved, np.int64), program.workspace(jobs.pace.size)
    _integrate_all(program.packed, system, invariants, peaks, jobs, workspace)


@kernel
def _integrate_all(
    systems: PackedSystems,
    system: int,
    invariants: Array,
    resolved: Indices,
    jobs: Integrations,
    workspace: StepperWorkspace,
) -> None:
    """Call `integrate` from Python, for all of the jobs.

    Compiled callers use `integrate` itself, which spares them the time to compile this entry.
    """
    integrate(systems, system, invariants, resolved, jobs, jobs.pace.size, workspace)


@inner
def integrate(
    systems: PackedSystems,
    system: int,
    invariants: Array,
    resolved: Indices,
    jobs: Integrations,
    count: int,
    workspace: StepperWorkspace,
) -> None:
    """Carry out the first `count` of the jobs with one of the systems.

    Each goes on until a state meets its bound, or an event function its level. The event functions
    that are `resolved` have their peaks found closely; the others are seen at the ends of steps.
    """
    r, limit_registers, trial, history = workspace
    own, limit, end, starts = 2 * system, 2 * system + 1, 2 * system + 2, systems.starts
    code = systems.code[starts[own, 0] : starts[limit, 0]]
    constants = systems.constants[starts[own, 0] : starts[limit, 0]]
    curves = systems.curves[starts[own, 1] : starts[limit, 1]]
    rows = systems.invariant_rows[starts[own, 2] : starts[limit, 2]]
    limit_code = systems.code[starts[limit, 0] : starts[end, 0]]
    limit_constants = systems.constants[starts[limit, 0] : starts[end, 0]]
    limit_curves = systems.curves[starts[limit, 1] : starts[end, 1]]
    limit_rows = systems.invariant_rows[starts[limit, 2] : starts[end, 2]]
    going, states, limit_result = history.going, len(jobs.state), systems.limit_results[system]
    rates, events = systems.results[system][: states - 1], systems.results[system][states - 1 :]
    for n in range(count):
        going[n] = n
    for first in range(0, count, TILE):
        tile = going[first : min(first + TILE, count)]
        _load(r, jobs.state, jobs.controls, invariants, rows, jobs.samples, tile)
        execute(code, constants, curves, r, whole_groups(tile.size))
        _begin(rates, events, systems.is_smooth[system], jobs, workspace, tile)
    count = aim(jobs, history, going[:count])
    while count:
        cuts = 0
        for first in range(0, count, TILE):
            tile = going[first : min(first + TILE, count)]
            width = whole_groups(tile.size)
            _load(r, jobs.state, jobs.controls, invariants, rows, jobs.samples, tile)
            _start_steps(jobs.pace, workspace, tile)
            for stage in range(1, STAGES):
                _advance(r, trial, stage, width)
                needs_events = stage in (_INNER_STAGE, STAGES - 1)
                steps = len(code) if needs_events else systems.rate_steps[system]
                execute(code[:steps], constants, curves, r, width)
                _store_slopes(r, rates, trial, trial.slopes[stage], width)
                for g in resolved[: resolved.size * (stage == _INNER_STAGE)]:
                    _copy(trial.inner_events[g], r[events[g]], width)
            if limit_result >= 0:
                for s in range(states):
                    _copy(limit_registers[s], trial.start[s], width)
                    _copy(limit_registers[states + s], r[s], width)
                fixed = limit_registers[2 * states :]
                _load_invariants(fixed, invariants, limit_rows, jobs.samples, tile)
                execute(limit_code, limit_constants, limit_curves, limit_registers, width)
            for i in range(tile.size):
                allowed = limit_registers[limit_result, i] if limit_result >= 0 else math.inf
                trial.allowed[i] = allowed if allowed == allowed else _AFTER_NAN
            measure_errors(r, trial, systems.tolerances, events, resolved, jobs.last, tile)
            cuts += judge(r, trial, jobs, history, tile, history.cut[cuts:])
            accept(r, trial.slopes[-1], events, jobs, history, tile)
        # The steps that were cut at a bound need their event functions there.
        for first in range(0, cuts, TILE):
            tile = history.cut[first : min(first + TILE, cuts)]
            _load(r, history.cut_state, jobs.controls, invariants, rows, jobs.samples, tile)
            execute(code, constants, curves, r, whole_groups(tile.size))
            for n in tile:
                jobs.outcomes[n] = history.bound[n]
            accept(r, trial.slopes[-1], events, jobs, history, tile)
        count = aim(jobs, history, going[:count])


@inner
def _copy(target: Array, source: Array, size: int) -> None:
    for i in range(size):
        target[i] = source[i]


@inner
def _gather(lanes: Array, values: Array, columns: Indices) -> None:
    """Put the values of these columns into the lanes.

    The spare lanes of the last group repeat the first, since a stale value can take a slow path.
    """
    for i in range(columns.size):
        lanes[i] = values[np.uint64(columns[i])]  # An unsigned index needs no test of its sign.
    for i in range(columns.size, whole_groups(columns.size)):
        lanes[i] = lanes[0]


@inner
def _load(
    r: Array,
    state: Array,
    controls: Array,
    invariants: Array,
    rows: Indices,
    samples: Indices,
    tile: Indices,
) -> None:
    """Put the inputs of a system into the registers: the state, the controls and the invariants."""
    for s in range(len(state)):
        _gather(r[s], state[s], tile)
    for j in range(len(controls)):
        _gather(r[len(state) + j], controls[j], tile)
    _load_invariants(r[len(state) + len(controls) :], invariants, rows, samples, tile)


@inner
def _load_invariants(
    r: Array, invariants: Array, rows: Indices, samples: Indices, tile: Indices
) -> None:
    """Put these rows of the loop invariants into the first registers."""
    for i in range(whole_groups(tile.size)):
        sample = np.uint64(samples[tile[i if i < tile.size else 0]])
        for j in range(rows.size):
            r[j, i] = invariants[np.uint64(rows[j]), sample]


@inner
def _begin(
    rates: Indices,
    events: Indices,
    is_smooth: bool,
    jobs: Integrations,
    workspace: StepperWorkspace,
    tile: Indices,
) -> None:
    """Start integrations, whose rates and event functions at the start are in the registers."""
    r, _, trial, history = workspace
    for i in range(tile.size):
        n, squares = tile[i], 0.0
        for rate in rates:
            squares += r[rate, i] * r[rate, i]
        trial.pace[i] = jobs.pace[n] = max(1 / (1 / jobs.pace[n] + math.sqrt(squares)), 1e-140)
        # An integration of about one pace needs no logarithm, whose bend would shorten its steps.
        # Shorter steps do pay where the rates have corners, since they make the result less rough.
        beyond_pace = max(1 - jobs.pace[n] / jobs.bounds[0, n], 0.0) if is_smooth else 1.0
        trial.stretch[i] = history.stretch[n] = beyond_pace / _FAR
        jobs.outcomes[n], history.step[n] = GOING, _FIRST_STEP
        history.trials[n] = history.retries[n] = 0
    _store_slopes(r, rates, trial, trial.slopes[0], tile.size)
    first = tile[0]  # The integrations of a first tile are neighbours.
    for s in range(len(jobs.state)):
        _copy(history.slopes[s, first:], trial.slopes[0, s], tile.size)
    for g in range(events.size):
        last, highest, values = jobs.last[g, first:], jobs.highest[g, first:], r[events[g]]
        for i in range(tile.size):
            last[i], highest[i] = values[i], max(-math.inf, values[i])


@inner
def _start_steps(pace: Array, workspace: StepperWorkspace, tile: Indices) -> None:
    """Set up a trial step from each state in the registers.

    The slopes at its start need no evaluation: they are those at the end of the step before.
    """
    r, _, trial, history = workspace
    _gather(trial.step, history.step, tile)
    _gather(trial.pace, pace, tile)
    _gather(trial.stretch, history.stretch, tile)
    for s in range(len(trial.start)):
        _gather(trial.slopes[0, s], history.slopes[s], tile)
        _copy(trial.start[s], r[s], whole_groups(tile.size))


@inner
def _advance(r: Array, trial: TrialSteps, stage: int, width: int) -> None:
    """Put the state at which a stage is evaluated into the registers."""
    weights = STAGE_WEIGHTS[stage, :stage]
    for s in range(len(trial.start)):
        for i in range(0, width, LANES):
            store(r, s, i, load(trial.start, s, i) + change_by(weights, trial, s, i))


@inner
def _store_slopes(r: Array, rates: Indices, trial: TrialSteps, slopes: Array, size: int) -> None:
    """Store the rates by arc length. Far from its start, the progress counts by its logarithm."""
    pace, stretch = trial.pace[None, :], trial.stretch[None, :]
    for i in range(0, size, LANES):
        reach = load(pace, 0, i) + magnitude(load(r, 0, i)) * load(stretch, 0, i)
        squares = 1.0 / (reach * reach)
        for rate in rates:
            squares = squares + load(r, rate, i) * load(r, rate, i)
        scale = 1.0 / sqrt(squares)
        store(slopes, 0, i, scale)
        for s in range(rates.size):
            store(slopes, s + 1, i, load(r, rates[s], i) * scale)
