"""The probability that any location fails, from those of the locations that matter to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.notes import NoteCode, introduced
from cfcli.graph.arrays import Array, Mask
from cfcli.solvers.curves.curve import conditioned
from cfcli.solvers.curves.location_sampler import NEAR_AGE, SAME_DIRECTION, LocationSampler
from cfcli.solvers.reliability.estimate import Estimate

# The most that the locations which are left out may add, as a share of the rest. It is judged to
# first order, so it is far below any tolerance.
_NEGLIGIBLE = 1e-5
# The shares of the tolerance for each round's own locations, and for each of two later rounds.
_OWN_SHARE, _LATER_SHARE = 0.75, 0.1


def that_matter(chances: Array, whole: float | None = None) -> Mask:
    """Return all but the locations that are negligible beside the whole, or beside the worst."""
    order, kept = chances.argsort(), np.empty(chances.size, bool)
    least = _NEGLIGIBLE * (chances.max() if whole is None else whole)
    kept[order] = np.maximum(chances[order], 0.0).cumsum() >= least
    return kept


def contributions(
    sampler: LocationSampler,
    age: Age,
    evidence: Evidence,
    tolerance: float,
    most: int,
    alone: Callable[[int], Estimate] | None,
) -> dict[int, Estimate]:
    """Return the estimates of the locations that matter, with a sum that meets the tolerance.

    A way to fail that competes with others has a region which first order may miss. So a location
    is left out only if its failure in any way is negligible. `alone` solves those that the lines
    cannot, and is None for an estimate that only guides a search.
    """
    within = NEAR_AGE if alone is None else 1.0
    chances = sampler.enclosing.first_order(age, within=within)
    pool = _joined(sampler.pool(age, within=within), sampler.enclosing.pool(age, within=within))
    found, whole, is_done = dict[int, Estimate](), 0.0, np.zeros(chances.size, bool)
    for round_number in range(3):
        matters = that_matter(chances, whole if round_number else None)
        if not (which := np.flatnonzero(matters & ~is_done)).size:
            break
        modes = sampler.directions(pool, which, age)
        need_more = partial(_largest_errors, tolerance, whole)
        joints = sampler.estimates(modes, age, evidence, need_more, most)
        found |= dict(zip(which.tolist(), map(conditioned, joints), strict=True))
        whole, is_done[which] = sum(each.pf or 0.0 for each in found.values()), True
    sampler.undefined = min(sampler.undefined, sampler.enclosing.undefined)
    if alone is None:
        return found
    unseen = np.array([index for index, each in found.items() if not each.pf], np.int64)
    for index in unseen[that_matter(chances[unseen], whole)].tolist():
        found[index] = alone(index)
    return found


def _joined(pool: Array, other: Array) -> Array:
    """Return the directions of two pools, without those of the second that the first has too."""
    return np.vstack([pool, other[(other @ pool.T).max(axis=1) < SAME_DIRECTION]])


def _largest_errors(
    tolerance: float, earlier: float, estimates: Sequence[Estimate], is_open: Mask
) -> Mask:
    """Return the locations to sample further, so that the error of their sum meets a tolerance."""
    errors = np.array([((e.upper or 0.0) - (e.lower or 0.0)) / 2 for e in estimates])
    own = sum(each.pf or 0.0 for each in estimates)
    allowed = tolerance * (_OWN_SHARE * own + _LATER_SHARE * earlier)
    if errors.sum() <= allowed:
        return np.zeros(errors.size, bool)
    # Those that stop for good may take up half of what is allowed.
    order, goes_on = np.lexsort((errors, is_open)), np.empty(errors.size, bool)
    goes_on[order] = errors[order].cumsum() > allowed / 2
    return goes_on


def independent_union(estimates: Sequence[Estimate]) -> Estimate:
    """Return 1 − Π(1 − p), the probability that any of some independent locations fails."""

    def joined(values: list[float | None]) -> float | None:
        if None in values:
            return None
        with np.errstate(divide="ignore"):
            return float(-np.expm1(np.log1p(-np.array(values, float)).sum())) + 0.0

    pf, lower, upper = (
        joined([getattr(e, key) for e in estimates]) for key in ("pf", "lower", "upper")
    )
    if pf is None:
        return Estimate.failed(NoteCode.NOTHING_FOUND, "a location has no probability")
    whole = Estimate(pf=pf, lower=lower, upper=upper)
    doubted = [each for each in estimates if each.status != "ok"]
    if not doubted or (upper is not None and sum(e.upper or 0.0 for e in doubted) < 1e-4 * pf):
        return whole
    likeliest = max(doubted, key=lambda each: each.pf or 0.0)
    return whole.with_notes(introduced("at one location, ", likeliest.notes), "warning")


def between(estimate: Estimate, each: Sequence[Estimate]) -> Estimate:
    """Return the part's estimate, checked to be between the largest location's and their sum."""
    least, most = max(e.lower or 0.0 for e in each), sum(e.upper or e.pf or 0.0 for e in each)
    if estimate.pf == 0 and least:
        estimate = Estimate(pf=0.0)  # Some location has failed, so the lines have missed that.
    elif estimate.pf is None or estimate.upper is None or estimate.lower is None:
        return estimate
    elif (
        least - (slack := estimate.upper - estimate.lower) <= estimate.upper
        and estimate.lower <= most + slack
    ):
        pf = min(max(estimate.pf, max(e.pf or 0.0 for e in each)), estimate.upper)
        return replace(estimate, pf=pf)
    note = "it disagrees with the probabilities of the locations, so the bounds are theirs"
    return replace(estimate, pf=min(most, 1.0), lower=least, upper=min(most, 1.0)).noting(
        NoteCode.ROUTES_DISAGREE, note, "warning"
    )
