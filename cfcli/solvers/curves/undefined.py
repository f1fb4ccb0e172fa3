"""What to report when a limit state is NaN for some inputs. Those always count as failures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.graph.budget import if_affordable
from cfcli.solvers.reliability.estimate import Estimate, by_rarer_side
from cfcli.solvers.reliability.exploration import budget, explore
from cfcli.solvers.sampling import importance_sampling

# As shares of the probability of failure: a NaN this rare gets no warning, or not even a note.
_NEGLIGIBLE, _UNMENTIONED = 1e-3, 1e-9
_FIX = "truncate a distribution, or guard the formula with max or if"


def weigh_undefined(problem: Problem, event: Event, estimate: Estimate) -> Estimate:
    """Return the estimate with a note on how likely a NaN is, if any evaluation met one."""
    from scipy.special import chdtrc

    nearest = event.undefined.u
    if nearest is None or estimate.pf is None:
        return estimate
    if event.dimension and chdtrc(event.dimension, nearest @ nearest) < _UNMENTIONED * estimate.pf:
        return estimate

    def roughly(rare: Event, tolerance: float) -> Estimate:
        rng = np.random.default_rng(0)
        return importance_sampling.sample(explore(rare, rng), tolerance, budget(rare, 1e9), rng)

    chance = if_affordable(lambda: by_rarer_side(event.where_undefined(), 0.05, roughly))
    assert event.undefined.u is not None  # and now perhaps nearer
    if chance is None:
        return with_unweighed_undefined(problem, event, estimate)
    return with_undefined(estimate, chance, problem.where_undefined(event, event.undefined.u))


def with_unweighed_undefined(problem: Problem, event: Event, estimate: Estimate) -> Estimate:
    """Return the estimate with a warning of any NaN, whose probability the limit cannot afford."""
    if event.undefined.u is None:
        return estimate
    note = f"{problem.where_undefined(event, event.undefined.u)}; such inputs count as failures"
    estimate = replace(estimate, lower=estimate.lower and 0.0)
    return estimate.noting(NoteCode.NOT_A_NUMBER, f"{note}: {_FIX}", "warning")


def with_undefined(estimate: Estimate, chance: Estimate, place: str) -> Estimate:
    """Return the estimate with the doubt that a NaN casts.

    `chance` is the probability of a NaN, and `place` says where one arose.
    """
    pf, most = estimate.pf or 0.0, chance.upper if chance.pf else 0.0
    if most is None or (chance.pf or 0.0) > 0.5:
        return Estimate.failed(NoteCode.NOT_A_NUMBER, f"{place}, as it is for most inputs: {_FIX}")
    if most <= _UNMENTIONED * pf:
        return estimate
    estimate = replace(estimate, lower=estimate.lower and max(0.0, estimate.lower - most))
    note = f"{place}; such inputs have a probability of {chance.pf:.2g}, and count as failures"
    if most <= _NEGLIGIBLE * pf:
        return estimate.noting(NoteCode.HARMLESS_ANOMALY, note)
    return estimate.noting(NoteCode.NOT_A_NUMBER, f"{note}: {_FIX}", "warning")
