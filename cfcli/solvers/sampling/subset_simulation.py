"""Subset simulation (Au and Beck, 2001), with conditional sampling by adaptive pCN moves.

Every sample descends from one of the first level's. Those ancestors are independent, so the scatter
of their contributions measures the error, with all correlation along chains and between levels.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cfcli.core.event import JUST_SAFE, Branches, Event
from cfcli.core.notes import NoteCode
from cfcli.core.tables import ConvergenceStep
from cfcli.graph.arrays import Array, Mask
from cfcli.graph.budget import room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Estimate, not_found

_KEPT = 0.1  # of each level's samples seed the next
_SMALLEST = 1e-40
_FEWEST_FAMILIES = 10


@dataclass(frozen=True, kw_only=True)
class SubsetLevel(ConvergenceStep):
    """One level of a run of subset simulation."""

    limit_state: str
    at: float | None
    run: int
    level: int
    evaluations: int
    threshold: float  # of the scaled margin
    probability: float  # of reaching it


@dataclass(frozen=True, eq=False)
class SubsetRun:
    """The outcome of one run of subset simulation."""

    contributions: Array  # to the probability, from each ancestor
    examples: Array  # points of the event, (dimension, n)
    levels: list[SubsetLevel]
    reached: float  # the probability of the last level, which contains the event


def simulate(
    event: Event, samples: int, tolerance: float, most: int, rng: np.random.Generator
) -> tuple[Estimate, Array]:
    """Pool runs until the tolerance or `most` evaluations; return the first's examples too."""
    guide = _guide(event, rng)
    first = run = _run(event, guide, samples, rng)
    runs, evaluations, sums, levels = 0, 0, np.zeros(4), []
    scale = first.contributions.sum() or first.reached
    while True:
        runs, evaluations = runs + 1, evaluations + run.levels[-1].evaluations
        sums += [((run.contributions / scale) ** power).sum() for power in (1, 2, 3, 4)]
        levels += [replace(level, run=runs) for level in run.levels]
        if not sums[0]:
            estimate = not_found(event, min(1.0, 100 * run.reached / samples), evaluations)
            break
        estimate = _pooled(sums, scale / runs, samples * runs, evaluations)
        if estimate.precision <= tolerance or evaluations * (1 + 1 / runs) > most:
            break
        if 1.2 * evaluations / runs > room():
            break
        run = _run(event, guide, samples, rng)
    return replace(estimate, details=levels), first.examples


def _pooled(sums: Array, scale: float, ancestors: int, evaluations: int) -> Estimate:
    from scipy.special import stdtrit

    total, squares, _, fourths = sums
    error = math.sqrt(max(squares / total**2 - 1 / ancestors, 1 / ancestors**2))
    spread = float(stdtrit(max(squares**2 / fourths, 2.0), 0.975)) * error
    estimate = Estimate.about(float(total * scale), spread, evaluations)
    if total**2 / squares >= _FEWEST_FAMILIES:
        return estimate
    note = "a few chains carry the estimate, so its bounds are doubtful: use more samples"
    return estimate.noting(NoteCode.FEW_SAMPLES, note, "warning")


def branch_guide(branches: Branches, pilot: Array) -> Callable[[Array, Array], Array]:
    """Return the function from a margin and its branches to a margin that guides better.

    It has each branch in its own standard deviations, which come from the branches of a pilot
    sample. Unlike the margin, it slopes towards a jump, and does not let a branch's unit decide
    which way of failing the samples follow.
    """
    low, middle = np.quantile(np.clip(np.nan_to_num(pilot), -1e150, 1e150), [0.02, 0.5], axis=1)
    scale = np.where(middle > low, (middle - low) / 2, 1.0)[:, None]

    def guide(margin: Array, values: Array) -> Array:
        with np.errstate(over="ignore"):
            values = values / scale
        scaled = np.fmin.reduce([np.fmax.reduce(values[each]) for each in branches.cut_sets])
        return np.where(margin <= 0, -1.0, np.fmax(scaled, JUST_SAFE))

    return guide


def _guide(event: Event, rng: np.random.Generator) -> Callable[[Array], Array]:
    branches = event.branches
    if not branches.pieces or branches.are_whole:
        return event.margin
    guide = branch_guide(branches, branches.values(rng.standard_normal((event.dimension, 512))))
    size = max(1024, 2_000_000 // len(branches.pieces))

    def at_points(u: Array) -> Array:
        parts = (u[:, start : start + size] for start in range(0, u.shape[1], size))
        return np.concatenate([guide(*event.margin_and_branches(part)) for part in parts])

    return at_points


def _run(
    event: Event, guide: Callable[[Array], Array], n: int, rng: np.random.Generator
) -> SubsetRun:
    u = rng.standard_normal((event.dimension, n))
    g, ancestor = guide(u), np.arange(n)
    reached, evaluations, stride = 1.0, n, 0.6
    levels: list[SubsetLevel] = []
    while True:
        threshold, radius = _next_level(u, g)
        kept = within_level(u, g, threshold, radius)
        share = float(kept.mean())
        levels.append(
            SubsetLevel(
                **event.place,
                run=1,
                level=len(levels) + 1,
                evaluations=evaluations,
                threshold=threshold,
                probability=reached * share,
            )
        )
        if threshold == 0 or reached < _SMALLEST or share > 0.9:
            break
        reached *= share
        u, g, ancestor = u[:, kept], g[kept], ancestor[kept]
        steps = max(2, round(n / g.size))
        evaluations += (steps - 1) * g.size
        u, g, stride = _chains(guide, u, g, threshold, radius, steps, stride, rng)
        ancestor = np.tile(ancestor, steps)
    failed = g <= 0
    examples = u[:, failed]
    if event.excluded:
        failed[failed] = event.contains(examples)
    contributions = np.bincount(ancestor[failed], minlength=1).astype(float) * (reached / g.size)
    return SubsetRun(contributions, examples, levels, reached)


def _next_level(u: Array, g: Array) -> tuple[float, float]:
    """A threshold, and a squared radius that breaks ties: on a plateau, the way on is outwards."""
    rank = max(1, int(_KEPT * g.size))
    threshold = float(np.partition(g, rank - 1)[rank - 1])
    if threshold <= 0:
        return 0.0, 0.0
    ties = g == threshold
    if ties.sum() < 0.02 * g.size:
        return threshold, 0.0
    wanted = rank - int((g < threshold).sum())
    return threshold, float(np.sort(np.square(u[:, ties]).sum(axis=0))[-wanted])


def within_level(u: Array, g: Array, threshold: float, radius: float) -> Mask:
    """Return which margins are within a threshold. Those on it must lie beyond a squared radius."""
    if not radius:
        return g <= threshold
    beyond = np.square(u).sum(axis=0) >= radius * (1 - 1e-12)
    return np.where(g == threshold, beyond, g < threshold)


def _chains(
    guide: Callable[[Array], Array],
    u: Array,
    g: Array,
    threshold: float,
    radius: float,
    steps: int,
    stride: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, float]:
    """Every state of a chain from each seed, and the stride as tuned to accept 40% of moves."""
    points, values = np.empty((len(u), steps, g.size)), [g]
    points[:, 0] = u
    spread = np.clip(u.std(axis=1, keepdims=True), 1e-12, 1.5)
    for number in range(1, steps):
        step = np.minimum(stride * spread, 1.0)
        trial = np.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
        value = guide(trial)
        accepted = within_level(trial, value, threshold, radius)
        u, g = np.where(accepted, trial, u), np.where(accepted, value, g)
        points[:, number] = u
        values.append(g)
        stride = min(stride * math.exp(1.5 * (accepted.mean() - 0.4)), 10.0)
    return points.reshape(len(u), -1), np.concatenate(values), stride
