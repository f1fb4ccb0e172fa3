"""Tell whether the order of some blocks can change how far they grow a crack."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.probability.marginals import Marginal

_PROBES = 64
_SPREAD = 2.0  # The probes reach this many times as far into the tails as plain samples do.
_MOST_GROWTH = 1000.0  # A tip that has no limit is probed up to this many times its first size.
_ROUNDING = 1e-9


def is_order_immaterial(
    part: CrackedComponent, blocks: Sequence[int], marginals: Mapping[str, Marginal]
) -> bool:
    """Return whether each block's growth is a fixed multiple of the others', at every crack size.

    The size after all the blocks then depends only on the sum of those multiples. That holds for
    one line of the Paris law under loads of one shape. A law with a corner is ruled out by its
    form, since probes could miss the corner; the smooth ones are probed.
    """
    law = part.material.fatigue_growth
    if law is None or law.given("second_stage", "threshold", "process"):
        return False
    if part.is_uneven or not part.geometry.is_proportional or part.procedure.plastic_zone_factor:
        return False
    if not set(blocks).isdisjoint(part.creep_blocks):
        return False
    rng = np.random.default_rng(0)
    x = {
        name: each.from_normal(rng.normal(0, _SPREAD, _PROBES)) for name, each in marginals.items()
    }
    ends = list(zip(part.geometry.initial(x), part.geometry.through(x), strict=True))
    with np.errstate(all="ignore"):
        ratios = [(first, np.minimum(last / first, _MOST_GROWTH)) for first, last in ends]
        sizes: list[Real] = [first * ratio ** rng.random((2, _PROBES)) for first, ratio in ratios]
        growths = [part.under(block, x, sizes).fatigue_growth() for block in blocks]
        rates = np.array([[rate + np.zeros((2, _PROBES)) for rate in own] for own in growths])
        shares = rates / rates.sum(axis=0)  # (block, tip, size, probe)
        spread = np.ptp(shares, axis=(1, 2))
    known = spread[:, np.isfinite(spread).all(axis=0)]
    return 2 * known.shape[1] > _PROBES and bool((known <= _ROUNDING).all())
