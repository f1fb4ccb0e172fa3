"""Exact 95% bounds from counting failures in independent samples."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cfcli.core.notes import NoteCode
from cfcli.core.tables import Life
from cfcli.probability.tally import order_statistic
from cfcli.solvers.reliability.estimate import Estimate

_TAIL = 0.025
FEW_FAILURES = 30  # the interval is then about ±40%


def exact_bounds(failures: int, samples: int) -> tuple[float, float]:
    """Return the Clopper-Pearson interval of a proportion."""
    from scipy.special import betaincinv

    survivors = samples - failures
    lower = float(betaincinv(failures, survivors + 1, _TAIL)) if failures else 0.0
    return lower, float(betaincinv(failures + 1, survivors, 1 - _TAIL)) if survivors else 1.0


def proportion(failures: int, samples: int) -> Estimate:
    """Return the share of the samples that failed, with its bounds and any warning."""
    lower, upper = exact_bounds(failures, samples)
    estimate = Estimate(pf=failures / samples, lower=lower, upper=upper)
    if not failures:
        note = f"none of {samples} samples failed, so only the upper bound {upper:.3g} is known"
    elif failures == samples:
        note = f"all {samples} samples failed, so only the lower bound {lower:.10g} is known"
    elif failures < FEW_FAILURES:
        note = f"only {failures} of {samples} samples failed: use the bounds, or more samples"
    else:
        return estimate
    fix = "Use more samples, ask at other ages, or use auto, which reaches small probabilities."
    return estimate.noting(NoteCode.FEW_SAMPLES, note, "warning", fix)


def life_quantile(row: Life, histogram: NDArray[np.int64], drawn: int, early: int) -> Life:
    """Return the target's quantile of the lives, between the order statistics that bound it.

    The `early` shortest of the lives drawn are left out: the part has outlived them.
    """
    from scipy.special import betainc

    target, samples = row.target_pf, drawn - early
    rarer = min(target, 1 - target)

    def first_rank_beyond(chance: float) -> int:
        """Return the first rank whose sample exceeds the true quantile with this chance or more."""
        ranks = range(1, samples + 1)
        return 1 + bisect_left(
            ranks, chance, key=lambda rank: 1 - float(betainc(rank, samples - rank + 1, target))
        )

    low, high = order_statistic(histogram, early + math.ceil(target * samples * (1 - 1e-15)))
    below, above = first_rank_beyond(_TAIL) - 1, first_rank_beyond(1 - _TAIL)
    if math.isinf(high):
        note = f"no life: the probability never reaches {target:g} under this loading"
        row = row.doubted(NoteCode.LIFE_NOT_REACHED, note)
        if below and math.isinf(order_statistic(histogram, early + below)[1]):
            return row  # Even the life's lower bound is infinite.
        return row.doubted(NoteCode.FEW_SAMPLES, f"{samples} samples are too few to be sure of it")
    row = replace(
        row,
        life=(low + high) / 2 if low else 0.0,
        lower=order_statistic(histogram, early + below)[0] if below else 0.0,
        upper=order_statistic(histogram, early + above)[1] if above <= samples else math.inf,
    )
    if not low:
        note = f"the probability exceeds {target:g} from the start"
        return row.doubted(NoteCode.FAILED_FROM_THE_START, note)
    if rarer * samples < FEW_FAILURES:
        note = f"fewer than {FEW_FAILURES} samples lie beyond this life: use its bounds"
        return row.doubted(NoteCode.FEW_SAMPLES, note)
    if row.upper == math.inf:
        note = f"the probability may never reach {target:g} under this loading"
        return row.doubted(NoteCode.LIFE_NOT_REACHED, note)
    return row
