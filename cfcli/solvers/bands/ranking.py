"""Which epistemic input is most worth learning.

Its share is the part of the variance of the conditional reliability index that knowing it would
remove, on average: the first-order Sobol index. It comes from a polynomial regression of the index
on that input alone, which also holds for inputs that are correlated, or weighed by survival.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from cfcli.core.tables import EpistemicShare
from cfcli.graph.arrays import Array
from cfcli.probability.sobol_points import sobol_normals
from cfcli.solvers.bands.direction import margin_in_place_of
from cfcli.solvers.bands.inner import ALL_BUT_CERTAIN
from cfcli.solvers.bands.one_by_one import OneByOne
from cfcli.solvers.bands.quantiles import Quantiles

_POINTS, _POINTS_IF_COSTLY, _POINTS_ONE_BY_ONE = 2048, 512, 64
_POINTS_PER_TERM = 16
_DEGREE = 6
# A certain outcome has no index. These stand in for it, unless more extreme ones are seen.
_CERTAIN = (-3.0, 6.0)
_NO_VARIANCE = 1e-12


def shares(quantiles: Quantiles, seed: int) -> list[EpistemicShare]:
    """Return the share of each entry that the event depends on, the largest first."""
    from scipy.special import ndtr

    split, inner = quantiles.split, quantiles.inner
    count = _POINTS_IF_COSTLY if inner.is_costly or quantiles.rough_level else _POINTS
    count = _POINTS_ONE_BY_ONE if isinstance(inner, OneByOne) else count
    points = sobol_normals(split.outer, count, np.random.default_rng(seed))
    entries: dict[str, list[Array]] = {}
    for name, normals in split.normals(points).items():
        entries.setdefault(split.problem.epistemic[name], []).append(normals)
    found = dict.fromkeys(entries, 1.0)
    if len(entries) > 1:
        index, survival = inner.rough(points, quantiles.rough_level)
        if not (weights := ndtr(survival)).any():
            return []
        weights /= weights.sum()
        if (known := index[np.abs(index) < ALL_BUT_CERTAIN]).size > count // 4:
            index = np.clip(index, min(known.min(), _CERTAIN[0]), max(known.max(), _CERTAIN[1]))
        else:
            index = margin_in_place_of(index, split, points)
        index -= weights @ index
        if weights @ index**2 < _NO_VARIANCE:
            return []
        found = {entry: _explained(index, each, weights) for entry, each in entries.items()}
    return [
        EpistemicShare(limit_state=split.name, at=split.age, rank=rank, variable=name, share=share)
        for rank, (name, share) in enumerate(sorted(found.items(), key=lambda p: -p[1]), start=1)
    ]


def _explained(index: Array, normals: list[Array], weights: Array) -> float:
    """Return the share of the index's variance that a polynomial in these normals explains."""
    most = max(int(1 / (weights @ weights) / _POINTS_PER_TERM), len(normals))
    # Lower degrees come first, since there may be too few points for them all.
    terms = [*normals, *(z**2 for z in normals), *(a * b for a, b in combinations(normals[:20], 2))]
    terms += [z**power for power in range(3, _DEGREE + 1) for z in normals if len(normals) < 3]
    root = np.sqrt(weights)
    matrix = (np.array([np.ones(index.size), *terms[:most]]) * root).T
    fitted = matrix @ np.linalg.lstsq(matrix, index * root)[0]
    return round(float(fitted @ fitted / (weights @ index**2)), 3)
