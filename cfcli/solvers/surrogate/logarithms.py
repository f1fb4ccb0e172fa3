"""Which outputs a surrogate may describe by their logarithm.

That suits a life or a stress, but it can never give a negative value. For an output that is a
margin, it would hide every failure.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cfcli.core.event import NearestPoint
from cfcli.graph.arrays import Array
from cfcli.solvers.curves.estimator import CurveRequest
from cfcli.solvers.curves.life import starting_age
from cfcli.solvers.surrogate.row_doubt import RowDoubts

_POINTS = 64
_TRIALS = (1e-9, -1.0, -1e3)  # values of the output, as multiples of the largest that was seen


def outputs_that_may_take_logs(
    doubts: RowDoubts, requests: Mapping[str, CurveRequest]
) -> frozenset[int]:
    """Return the outputs for which no negative value fails where the least positive one holds."""
    surrogate = doubts.training.surrogate
    allowed = set(range(len(surrogate.outputs)))

    def held(output: int, value: float, inputs: Array, wanted: Sequence[int]) -> Array:
        values = surrogate(inputs, wanted)
        values[[each == output for each in wanted]] = value
        return values

    for name, request in requests.items():
        ages = list(request.ages) or [starting_age(doubts.problem, name, (), request.evidence)]
        for age in dict.fromkeys([ages[0], ages[-1]]):
            # A NaN that a trial value causes must not be reported as one of the problem's own.
            event = replace(doubts.problem.event(name, age), undefined=NearestPoint())
            u = 2 * np.random.default_rng(0).standard_normal((event.dimension, _POINTS))
            for output in sorted(allowed & set(doubts.outputs_behind(event))):
                largest, failed = float(np.abs(surrogate.outputs[output]).max()), []
                for multiple in _TRIALS:
                    with doubts.coupling.answering(partial(held, output, multiple * largest)):
                        failed.append(event.margin(u) <= 0)
                if any((each & ~failed[0]).any() for each in failed[1:]):
                    allowed.discard(output)
    return frozenset(allowed)
