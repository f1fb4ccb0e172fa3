"""Choose the stepper's steps: aim each at its bounds, judge its error, and accept or retry it.

Each step size, also after a rejection, is a continuous function of the inputs. So is the result of
an integration, which finite differences need.

A `tile` lists integrations by their columns in `Integrations`. The i-th of them has the i-th lane
of the registers, and of the other arrays of a trial step.
"""

import math

from cfcli.graph.arrays import TINY, Array, Indices
from cfcli.graph.compiled.dormand_prince import (
    ERROR_WEIGHTS,
    change_by,
    change_within,
    crossing,
    extension,
)
from cfcli.graph.compiled.jit import inline, inner
from cfcli.graph.compiled.lanes import LANES, store
from cfcli.graph.ode_system import UNDEFINED, Integrations, StepHistory, TrialSteps

# These stand for the outcome of an integration that has not ended. Its last step may have been
# rejected, or cut at a bound and not yet accepted.
GOING, _REJECTED, _CUT = -2, -3, -4

_LONGEST = 0.4  # No state but the progress changes by more in a step, so none is passed over.
_SHORTEST = 1e-13  # A step of this arc length is lost in rounding.
_FINEST = 1e-11  # the error allowed to a state that is judged by its change and has stopped
_OVERSHOOT = 1.1  # A step aims past the nearest bound, and the extension finds the crossing.
_ON_LEVEL = 1e-11  # An event function this near to its level has reached it.
# A steep event function may pass its level between two neighbouring values of a state. No step can
# then end on the level, so one that ends this near is taken.
_NEAR_LEVEL, _FEW_ROUNDINGS = 1e-5, 2e-15
_PEAK_TOLERANCE = 2e-5  # the share of a resolved event function's peak that a step may hide
_MOST_TRIALS = 50_000  # An integration that needs more steps is taken as undefined.
_SAFETY = 0.85  # The next step is this share of the one that would just be accepted.
_PATIENCE = 4  # After so many retries a step is halved, since only bisection finds a jump.


@inner
def aim(jobs: Integrations, history: StepHistory, going: Indices) -> int:
    """End the integrations that stand at a stop, and shorten the others' steps to their bounds.

    Those others move to the front of `going`, and the result is their number.
    """
    state, last, levels, slopes, count = jobs.state, jobs.last, jobs.levels, history.slopes, 0
    for n in going:
        if jobs.outcomes[n] > GOING:
            continue
        h, outcome = history.step[n], GOING
        for g in range(len(last) - 1, -1, -1):
            if last[g, n] - levels[g, n] >= -_ON_LEVEL:
                outcome = len(state) + g
            elif math.isnan(last[g, n]):
                outcome = UNDEFINED
        for s in range(len(state)):
            room = jobs.bounds[s, n] - state[s, n]
            if room <= 0 and (s or outcome == GOING):
                outcome = s
            reach = min(_OVERSHOOT * room, _LONGEST) if s else _OVERSHOOT * room
            if h * slopes[s, n] > reach:
                h = reach / slopes[s, n]
        if outcome == GOING and (math.isnan(slopes[0, n]) or history.trials[n] > _MOST_TRIALS):
            outcome = UNDEFINED
        history.step[n], jobs.outcomes[n] = h, outcome
        history.trials[n] += 1
        going[count] = n
        count += outcome == GOING
    return count


@inline
def _hidden_peak(start: float, inner: float, end: float) -> float:
    """Return how far the parabola through values at 0, 0.3 and 1 of a step tops both ends."""
    bend = (inner - 0.7 * start - 0.3 * end) / 0.21
    rise = bend - abs(end - start)
    return rise * rise / (4 * bend) / (1 + abs(start)) if rise > 0 else 0.0


@inner
def measure_errors(
    r: Array,
    trial: TrialSteps,
    tolerances: Array,
    events: Indices,
    resolved: Indices,
    last: Array,
    tile: Indices,
) -> None:
    """Work out the error of each trial step, as a multiple of what is allowed.

    The registers hold the state and the event functions at the ends of the steps.
    """
    h, errors = trial.step, trial.errors
    for i in range(tile.size):
        errors[i] = 1e-10
    for s in range(len(tolerances)):
        absolute, relative, of_change = tolerances[s, 0], tolerances[s, 1], tolerances[s, 2]
        for i in range(0, tile.size, LANES):
            store(trial.estimates, s, i, change_by(ERROR_WEIGHTS, trial, s, i))
        start, end, estimate = trial.start[s], r[s], trial.estimates[s]
        for i in range(tile.size):
            change = abs(end[i] - start[i])
            # A state that starts from zero is judged by the size that it is heading for.
            size = abs(end[i]) + change * max(0.3 / h[i] - 1, 0.0)
            tolerance = absolute + relative * size + TINY
            if of_change:
                tolerance = min(tolerance, _FINEST + of_change * change)
            part = abs(estimate[i]) / tolerance
            errors[i] = max(errors[i], part) if part == part else math.inf
    for g in resolved:
        for i in range(tile.size):
            peak = _hidden_peak(last[g, tile[i]], trial.inner_events[g, i], r[events[g], i])
            errors[i] = max(errors[i], peak / _PEAK_TOLERANCE)


@inner
def judge(
    r: Array,
    trial: TrialSteps,
    jobs: Integrations,
    history: StepHistory,
    tile: Indices,
    cut: Indices,
) -> int:
    """Reject each trial step, or cut it at the first bound, or else choose the next.

    The integrations whose steps it cuts are listed in `cut`, and the result is their number.
    """
    start, k, bounds, cuts = trial.start, trial.slopes, jobs.bounds, 0
    for i in range(tile.size):
        n, h, error, allowed = tile[i], trial.step[i], trial.errors[i], trial.allowed[i]
        retries = history.retries[n]
        if allowed < 1 and h > _SHORTEST:
            most = 1.0 if retries < _PATIENCE and error <= 1 else 0.5
            history.step[n], jobs.outcomes[n] = h * min(allowed, most), _REJECTED
            history.retries[n] += 1
            continue
        if error > 1 and (h > _SHORTEST or error == math.inf):
            # At an error of 1 the retry is the step itself, so the result has no jump there.
            history.step[n] = h * max(error ** (-0.35 * (1 << min(retries, 60))), 0.1)
            jobs.outcomes[n] = _REJECTED if h > _SHORTEST else UNDEFINED
            history.retries[n] += 1
            continue
        share, bound = 1.0, GOING
        for s in range(len(start)):
            if r[s, i] >= bounds[s, n]:
                change = r[s, i] - start[s, i]
                b, c, d = extension(k, s, i, h, change)
                theta = crossing(bounds[s, n] - start[s, i], change, b, c, d)
                if theta <= share:
                    share, bound = theta, s
        history.taken[n] = share * h
        if bound == GOING:
            history.step[n] = h * min(_SAFETY * error**-0.2, 5.0, max(allowed, 1.0))
            continue
        for s in range(len(start)):
            change = r[s, i] - start[s, i]
            b, c, d = extension(k, s, i, h, change)
            history.cut_state[s, n] = start[s, i] + change_within(share, change, b, c, d)
        history.cut_state[bound, n], history.bound[n] = bounds[bound, n], bound
        cut[cuts], jobs.outcomes[n] = n, _CUT
        cuts += 1
    return cuts


@inner
def accept(
    r: Array,
    end_slopes: Array,
    events: Indices,
    jobs: Integrations,
    history: StepHistory,
    tile: Indices,
) -> None:
    """Take each step that passes no level. Steps close in on a level by the secant method.

    The registers hold the ends of the steps. One that ends its integration needs no slopes there.
    """
    state, last, levels, highest = jobs.state, jobs.last, jobs.levels, jobs.highest
    for i in range(tile.size):
        n = tile[i]
        if jobs.outcomes[n] in (_REJECTED, _CUT, UNDEFINED):
            continue
        taken, nearest, passed = history.taken[n], math.inf, -1
        for g in range(events.size if taken else 0):
            after = r[events[g], i]
            if levels[g, n] < math.inf and after > last[g, n]:
                distance = (levels[g, n] - after) / (after - last[g, n])
                if distance < nearest:
                    nearest, passed = distance, g if after > levels[g, n] + _ON_LEVEL else -1
        if passed >= 0 and r[events[passed], i] < levels[passed, n] + _NEAR_LEVEL:
            for s in range(len(state)):
                if 0 < abs(r[s, i] - state[s, n]) <= _FEW_ROUNDINGS * abs(state[s, n]):
                    passed = -1
        if passed >= 0 and taken > _SHORTEST:
            most = 1.0 if history.retries[n] < _PATIENCE else 0.5
            history.step[n], jobs.outcomes[n] = taken * min(1 + nearest, most), _REJECTED
            history.retries[n] += 1
            continue
        history.step[n] = max(min(history.step[n], taken * nearest), _SHORTEST / 2)
        history.retries[n] = 0
        for s in range(len(state)):
            state[s, n], history.slopes[s, n] = r[s, i], end_slopes[s, i]
        for g in range(events.size):
            last[g, n] = r[events[g], i]
            highest[g, n] = max(highest[g, n], last[g, n])
