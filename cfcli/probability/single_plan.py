"""Decide whether single precision is safe for a tally, and plan it if so."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.graph.rounding import EXTREME_SHARE, Rounded, in_single_precision
from cfcli.graph.tape import Tape
from cfcli.probability.tally import SinglePlan, TallyPlan

# Single precision no longer pays if more than this share of a block is computed again.
MOST_SET_ASIDE = 1 / 32
# The bound on the error of an output's values, as a share of their standard deviation. Errors of
# either sign occur, so the mean and the standard deviation move by far less than the bound.
_OF_THE_SCATTER = 5e-4
# Within these, a tile's sum of fourth powers of scaled deviations is an ordinary float32.
_LEAST_STD, _MOST_STDS = 1e-30, 1e8
# Powers are summed about a centre. Over this many standard deviations from the mean, the variance
# would be the difference of two sums that are a thousand times as large.
_FURTHEST_CENTRE = 30.0
# The bounds are on the distance from exact arithmetic, so double precision needs some room too.
_ROOM = 1.01


def with_single_precision(plan: TallyPlan, pilot: Array) -> TallyPlan:
    """Return the plan with its form in single precision, or as it is if that is not shown safe.

    The pilot has some samples of each described register, as (register, sample).
    """
    tape = plan.program
    assert isinstance(tape, Tape)
    # The bins of a histogram are so narrow that a tenth of the samples would be near an edge.
    if plan.binned.size or not 0 < tape.dimension * EXTREME_SHARE <= MOST_SET_ASIDE / 2:
        return plan
    single = in_single_precision(tape)
    if not single.registers.keys() >= {*plan.counted.tolist(), *plan.watched.tolist()}:
        return plan
    described = [single.registers[row] for row in plan.watched[: plan.described]]
    centres, stds = plan.centres[: plan.described], pilot.std(axis=1)
    if not all(map(_keeps_moments, described, centres, pilot.mean(axis=1), stds)):
        return plan
    errors = [
        _ROOM * single.registers[row].error_at(threshold)
        for row, threshold in zip(plan.counted, plan.thresholds, strict=True)
    ]
    with np.errstate(over="ignore"):  # The end of time is beyond the largest float32.
        low, high = (
            (plan.thresholds + side * np.array(errors)).astype(np.float32) for side in (-1, 1)
        )
    return replace(
        plan,
        single=SinglePlan(
            code=single.code,
            constants=single.constants,
            failed_up_to=np.nextafter(low, -np.inf),
            safe_beyond=np.nextafter(high, np.inf),
            centres=centres.astype(np.float32),
            scales=(2.0 ** -np.round(np.log2(stds))).astype(np.float32),
        ),
    )


def _keeps_moments(register: Rounded, centre: float, mean: float, std: float) -> bool:
    """Return whether rounding is far below the scatter, and the sums of powers stay in range."""
    is_in_range = std > _LEAST_STD and register.high - register.low < _MOST_STDS * std
    is_centred = abs(centre - mean) <= _FURTHEST_CENTRE * std
    # The centre is rounded too, which at most doubles the error.
    error = 2 * register.error_at(max(abs(centre), abs(mean)) + std)
    return is_in_range and is_centred and error <= _OF_THE_SCATTER * std
