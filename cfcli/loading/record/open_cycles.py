"""Size the damage of the large cycles that are still open at some age within a record.

A cycle counts at its second reversal. One that smaller cycles interrupt has by then long been
under way, and counting the history only up to the age would give it the range reached so far.
The first pass of a future that recurs errs the other way. It ends with its open cycles counted as
halves, and those stay counted while the next pass completes them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cfcli.loading.damage_constants import NOTABLE_SHARE
from cfcli.loading.record.cycles import RecordCycles, cycles_so_far
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.record.reversals import Reversals

_MOST_OPEN = 3.0  # All open cycles together do less than this many times the most damaging one.


def open_share(reduced: Sequence[ReducedRecord], time: float, passes: float, age: float) -> float:
    """Return the damage of the open cycles as a share of all that is counted by an age.

    It is negative where more of them is counted than has happened.
    The age lies at this time in a record, after so many whole passes of it. The loading before the
    record is taken to have done damage at the same mean rate.
    """
    counting = (each for each in reduced if isinstance(each.mechanism.measure, Reversals))
    return sum(_open_share(each, reduced, time, passes, age) for each in counting if time > 0)


def _open_share(
    fatigue: ReducedRecord, reduced: Sequence[ReducedRecord], time: float, passes: float, age: float
) -> float:
    mechanism, measure = fatigue.mechanism, fatigue.mechanism.measure
    assert isinstance(measure, Reversals)
    series = measure.series
    if time >= series.length and (series.joined is None or time > series.length):
        return 0.0
    done = sum(np.interp(time, r.knots, r.profile) + passes * r.profile[-1] for r in reduced)
    done = float(done) * max(age / (time + passes * series.length), 1.0)

    def damage(cycles: RecordCycles) -> float:
        points = np.array([cycles.values[role] for role in measure.roles])
        return float(np.nansum(np.where(cycles.is_half, 0.5, 1.0) * mechanism.reference(points)))

    with np.errstate(all="ignore"):
        # A long record is seldom worth counting again.
        heaviest = mechanism.reference(measure.largest)
        if series.joined is None and _MOST_OPEN * heaviest.max(initial=0.0) < NOTABLE_SHARE * done:
            return 0.0
        counts = cycles_so_far(series, measure.counted, measure.roles, time, passes > 0)
        own = damage(counts.placed)
        missing, excess = damage(counts.to_last_reversal) - own, own - damage(counts.to_the_time)
    total = max(done, own)
    if missing > 0:
        return missing / total if total else np.inf
    return -excess / total if excess > 0 else 0.0
