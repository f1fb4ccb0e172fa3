"""Scan a formula over age in many samples, at ages between which no period can hide."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.probability.marginals import Marginal

AgeFormula = Callable[[Inputs, Real], Real]  # of the inputs and the age

EARLIEST = 1e-30  # stands for age zero, at which t log(t) and its like are not defined
_VALUES_AT_ONCE = 50_000
_EVEN_KNOTS, _MOST_KNOTS = 25, 150
_FOLLOWED = 0.1  # Straight lines between the knots may miss a path by this share of the spread.


def knots(
    formula: AgeFormula,
    marginals: Mapping[str, Marginal],
    age: float,
    landmarks: Sequence[float],
) -> list[float]:
    """Return the ages that an even grid needs besides its own, to follow every brief feature."""
    rng = np.random.default_rng(0)
    ages = ages_to_scan(age, landmarks, rng)
    ages = ages[ages > 1e-3 * age]  # a quadrature grades its own way to zero
    with np.errstate(all="ignore"):
        paths = paths_at(formula, marginals, rng.standard_normal((len(marginals), 48)), ages)
    spread = np.median(paths.std(axis=0)) or 0.01 * np.ptp(paths)
    even = np.searchsorted(ages, np.linspace(ages[0], age, _EVEN_KNOTS)).tolist()
    chosen, added = sorted(set(even)), list[int]()
    while spread and len(added) < _MOST_KNOTS:
        lines = np.array([np.interp(ages, ages[chosen], path[chosen]) for path in paths])
        if (errors := np.abs(paths - lines).max(axis=0)).max() <= _FOLLOWED * spread:
            break
        worst = [low + int(errors[low:high].argmax()) for low, high in pairwise(chosen)]
        added += [index for index in worst if errors[index] > _FOLLOWED * spread]
        chosen = sorted({*chosen, *added})
    return sorted({*landmarks, *ages[added].tolist()})


def paths_at(
    formula: AgeFormula,
    marginals: Mapping[str, Marginal],
    z: Array,
    ages: Array,
) -> Array:
    """Return the formula as (sample, age), for the samples whose standard normals are z."""
    x = {
        name: law.from_normal(row[:, None])
        for (name, law), row in zip(marginals.items(), z, strict=True)
    }
    paths = np.empty((z.shape[1], ages.shape[-1]))  # the ages may differ from sample to sample
    width = max(1, _VALUES_AT_ONCE // len(paths))
    for start in range(0, ages.shape[-1], width):
        paths[:, start : start + width] = formula(x, ages[..., start : start + width])
    return np.clip(np.nan_to_num(paths, nan=1e150), -1e150, 1e150)  # a NaN is as bad as can be


def ages_to_scan(age: float, landmarks: Sequence[float], rng: np.random.Generator) -> Array:
    """Return rising ages up to this one, in uneven steps that are short round each landmark."""
    marks = np.array([mark for mark in landmarks if 0 < mark < age][:300])
    ages: list[Array] = [
        age * (np.arange(2048) + rng.random(2048)) / 2048,
        age * np.geomspace(1e-9, 1, 256),
        np.outer(marks, [1 - 1e-9, 1, 1 + 1e-9]).ravel(),
        np.outer(marks[:20], 1 + np.outer([-1, 1], np.geomspace(1e-8, 1e-2, 40))).ravel(),
        (marks[1:] + marks[:-1]) / 2,
        np.array([min(EARLIEST, age), age]),
    ]
    return np.unique(np.minimum(np.hstack(ages), age))
