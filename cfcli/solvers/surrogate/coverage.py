"""Whether a table of runs can show how a program behaves at some inputs.

A Gaussian process cannot tell what its runs never tried. If each input was varied alone, it is sure
that they do not act together, and if each has only two levels, it is sure that nothing is curved.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from cfcli.graph.arrays import Array

_SLACK = 0.05  # of the range of an input's runs, by which a point may lie beyond them
_MOSTLY = 0.25  # the share of the points that may be out of the runs' reach
# A quadratic through the runs has this variance at a point, in units of that of one run. Among
# well-spread runs it is below one, and where they cannot determine the quadratic it has no bound.
_LARGEST_LEVERAGE = 10.0


def gap_in_runs(runs: Array, inputs: Array, names: Sequence[str]) -> str | None:
    """Return in words what the runs do not show at these inputs, if there is anything."""
    inputs = inputs[:, np.isfinite(inputs).all(axis=0)]
    if not inputs.size:
        return None
    lowest, highest = runs.min(axis=1, keepdims=True), runs.max(axis=1, keepdims=True)
    rounding = 1e-9 * np.abs(highest)
    slack = _SLACK * (highest - lowest) + rounding
    beyond = (inputs < lowest - slack) | (inputs > highest + slack)
    if beyond.any(axis=0).mean() > _MOSTLY:
        name = names[int(beyond.sum(axis=1).argmax())]
        return f"it rests on values of {name} beyond those of the runs"
    varied = np.flatnonzero(highest - lowest > rounding).tolist()
    half_range = np.where(highest - lowest > rounding, (highest - lowest) / 2, 1.0)
    known, wanted = ((each - (lowest + highest) / 2) / half_range for each in (runs, inputs))
    for index in varied:
        if not _is_determined(known[[index]], wanted[[index]]):
            return f"the runs have too few levels of {names[index]} to show a curve"
    for first, second in combinations(varied, 2):
        if not _is_determined(known[[first, second]], wanted[[first, second]]):
            return f"the runs do not show how {names[first]} and {names[second]} act together"
    return None


def _is_determined(known: Array, wanted: Array) -> bool:
    """Return whether the known points fix a quadratic at most of the wanted ones."""
    design, terms = _quadratic_terms(known), _quadratic_terms(wanted)
    information = design @ design.T + 1e-8 * np.eye(len(design))
    leverage = (terms * np.linalg.solve(information, terms)).sum(axis=0)
    return bool(np.mean(leverage > _LARGEST_LEVERAGE) <= _MOSTLY)


def _quadratic_terms(points: Array) -> Array:
    factors = np.vstack([np.ones(points.shape[1]), points])
    rows, columns = np.triu_indices(len(factors))
    terms: Array = factors[rows] * factors[columns]
    return terms
