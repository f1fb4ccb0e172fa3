"""The coefficients of Dormand and Prince's 5(4) Runge-Kutta pair, and its continuous extension."""

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.jit import inline
from cfcli.graph.compiled.lanes import Lanes, load
from cfcli.graph.ode_system import TrialSteps

STAGE_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR_WEIGHTS = np.array(
    [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]
)
_DENSE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


@inline
def change_by(weights: Array, trial: TrialSteps, s: int, i: int) -> Lanes:
    """Return the step times a weighted sum of the first slopes of state s, from lane i on."""
    slope = weights[0] * load(trial.slopes[0], s, i)
    for stage in range(1, weights.size):
        slope = slope + weights[stage] * load(trial.slopes[stage], s, i)
    return load(trial.step[None, :], 0, i) * slope


@inline
def extension(k: Array, s: int, i: int, h: float, change: float) -> tuple[float, float, float]:
    """Return b, c and d of y(θ) = y0 + θ (change + (1 − θ) (b + θ (c + (1 − θ) d)))."""
    b, d = h * k[0, s, i] - change, 0.0
    for stage in range(7):
        d += _DENSE[stage] * k[stage, s, i]
    return b, change - h * k[6, s, i] - b, h * d


@inline
def change_within(theta: float, change: float, b: float, c: float, d: float) -> float:
    """Return the change of a state at the share θ of a step, by the continuous extension."""
    return theta * (change + (1 - theta) * (b + theta * (c + (1 - theta) * d)))


@inline
def crossing(room: float, change: float, b: float, c: float, d: float) -> float:
    """Return the share of the step at which a state has risen by `room`, by the secant method."""
    before, missed, theta = 1.0, change - room, room / change
    for _ in range(40):
        miss = change_within(theta, change, b, c, d) - room
        if abs(miss) <= 4e-16 * change or miss == missed:
            break
        guess = theta - miss * (theta - before) / (miss - missed)
        before, missed, theta = theta, miss, min(max(guess, theta / 4), (3 + theta) / 4)
    return theta
