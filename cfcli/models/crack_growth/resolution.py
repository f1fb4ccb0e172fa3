"""Keep a crack from stepping over a peak or a dip of K or of the reference stress.

The stepper chooses its steps from the growth rates that it samples, so it cannot know of a narrow
feature between two samples. Here each trial step is examined as a whole. A table's turning points
are known beforehand, and steps end on them. A formula is bounded over the step by interval
arithmetic, for each sample, so its peaks may lie at random depths and have random widths.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from cfcli.graph.abruptness import abruptness
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Trace
from cfcli.models.crack_growth.assessment import LEAST_VALUE
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.crack import Crack
from cfcli.models.crack_growth.schema import CrackCycles
from cfcli.probability.marginals import Marginal

# A step may hide this share of a peak's height. A small probability moves about a hundred times
# as much as the height does, and it should be good to 1e-4.
_HIDDEN_HEIGHT = 1e-6
# A step over this share of the depth is always taken, so that a crack can pass a jump or a corner.
_SHORTEST_GROWTH = 1e-7
_ON_LANDMARK = 1e-8  # the share of a landmark's depth within which a step has ended on it
# Solutions often have a pole at their limit, so this last share of the section is not examined.
_UNEXAMINED_END = 1e-4
# These shares of a step are sampled. The pairs at its ends give the slopes there.
_SAMPLED_SHARES = (0.0, 1e-3, 1 / 3, 2 / 3, 1 - 1e-3, 1.0)
_UNLIMITED = 1e9

# The scan for unevenness draws inputs with this many times their scatter, to reach rare samples.
_SCAN_SAMPLES, _SCAN_SPREAD = 96, 2.5
_SCAN_TAILS = (4.0, 5.0, 6.0, 7.0)  # standard deviations
_SCAN_CELLS = 100
_SCAN_BLOCKS = 8


def allowed_share(
    part: CrackedComponent,
    blocks: Sequence[int],
    start: Sequence[Real],
    end: Sequence[Real],
    x: Inputs,
) -> Real:
    """Return the multiple of a trial step that may be taken under these blocks.

    The step leads from the sizes `start` to the sizes `end`, both as logarithms. It must be tried
    again, shorter, if the result is below 1.
    """
    share = _share_to_landmark(part.geometry.landmarks, start[0], end[0])
    if not part.geometry.is_a_formula:
        return share
    excess = np.maximum(_excess(part, blocks, start, end, x), 1e-3)
    # The hidden height falls with the square of the step. The retry aims a little lower still.
    by_formula = np.where(excess > 1, np.maximum(0.8 / np.sqrt(excess), 0.2), 1 / np.sqrt(excess))
    return np.minimum(share, by_formula)


def _share_to_landmark(landmarks: Sequence[float], start: Real, end: Real) -> Real:
    share: Real = _UNLIMITED
    for mark in np.log(landmarks):
        is_ahead = np.minimum(start, end) < mark - _ON_LANDMARK
        is_passed = is_ahead * (np.maximum(start, end) > mark + _ON_LANDMARK)
        share = np.minimum(share, np.where(is_passed, (mark - start) / (end - start), _UNLIMITED))
    return share


def _excess(
    part: CrackedComponent,
    blocks: Sequence[int],
    start: Sequence[Real],
    end: Sequence[Real],
    x: Inputs,
) -> Real:
    """Return a measure that is above 1 if a formula is not resolved by the step."""
    deepest = part.geometry.through(x)[0] * (1 - _UNEXAMINED_END)
    low, high = (
        np.minimum(np.exp(either(start[0], end[0])), deepest) for either in (np.minimum, np.maximum)
    )
    others = [np.exp(log) for log in start[1:]]
    depths = [low + share * (high - low) if share else low for share in _SAMPLED_SHARES]
    measures, solutions = [], []
    for block in blocks:
        cracks = [part.under(block, x, [depth, *others]) for depth in depths]
        measures += [_hidden_turn(each) for each in zip(*map(drivers, cracks), strict=True)]
        solutions += cracks[0].solutions
    excess = reduce(np.maximum, measures, abruptness(solutions, low, high) ** 2)
    return np.minimum(excess, ((high - low) / (_SHORTEST_GROWTH * low)) ** 2)


def drivers(crack: Crack) -> list[Real]:
    """Return what decides fracture, arrest and collapse: K, its range and the reference stress."""
    found = [crack.intensities[0]]
    if isinstance(crack.block, CrackCycles) and crack.part.material.fatigue_growth is not None:
        found.append(np.exp(crack.log_ranges[0]))
    return found + [crack.reference_stress] * crack.part.geometry.has_reference_stress


def _hidden_turn(values: Sequence[Real]) -> Real:
    """Return how far a smooth quantity may turn back within a step, over the height allowed."""
    points = pairwise(zip(_SAMPLED_SHARES, values, strict=True))
    slopes = [(after - before) / (right - left) for (left, before), (right, after) in points]
    turn = np.minimum(reduce(np.maximum, slopes), -reduce(np.minimum, slopes))
    size = np.maximum(np.maximum(np.abs(values[0]), np.abs(values[-1])), LEAST_VALUE)
    return turn / (2 * _HIDDEN_HEIGHT * size)


def is_uneven(part: CrackedComponent, marginals: Mapping[str, Marginal]) -> bool:
    """Say whether K may fall as the crack grows, or it or the reference stress may change abruptly.

    Only then must the steps be examined, which about doubles their cost. A formula is scanned
    from the initial depth to the limit, at inputs far into the tails of their distributions.
    """
    if part.geometry.landmarks or not part.geometry.is_a_formula:
        return bool(part.geometry.landmarks)
    x = _scan_inputs(part, marginals)
    names, count = list(x), max(map(np.size, x.values()), default=1)
    trace = Trace(2 + len(names))
    start, end, traced = trace.inputs[:1], trace.inputs[1:2], trace.inputs[2:]
    with np.errstate(all="ignore"):
        edges = _scan_edges(part, x, count)
        inputs = [edges[:-1], edges[1:], *x.values()]
        points = np.array([each.ravel() for each in np.broadcast_arrays(*inputs)])
        symbols, findings = dict(zip(names, traced, strict=True)), []
        for block in _scanned_blocks(part, {name: row[0] for name, row in x.items()}):
            before, after = (part.under(block, symbols, [np.exp(s[0])]) for s in (start, end))
            k_before, k_after = before.intensities[0], after.intensities[0]
            fall = (k_before - k_after) / (_HIDDEN_HEIGHT * np.abs(k_before) + LEAST_VALUE)
            findings += [_excess(part, [block], start, end, symbols), fall]
        return bool((evaluator(trace, findings, is_counted=False)(points) > 1).any())


def _scan_inputs(part: CrackedComponent, marginals: Mapping[str, Marginal]) -> dict[str, Array]:
    """Return `widely_spread` inputs, with the tails of only those that the solution reads."""
    trace = Trace(len(marginals))
    x = dict(zip(marginals, trace.inputs, strict=True))
    with np.errstate(all="ignore"):
        read = trace.inputs_of(part.under(0, x, part.geometry.initial(x)).solutions)
    return widely_spread(marginals, read)


def widely_spread(
    marginals: Mapping[str, Marginal], with_tails: Sequence[int] | None = None
) -> dict[str, Array]:
    """Return the medians, then widely spread samples, then each input alone far into its tails."""
    count = len(marginals)
    spread = _SCAN_SPREAD * np.random.default_rng(0).standard_normal((count, _SCAN_SAMPLES))
    axes = np.eye(count) if with_tails is None else np.eye(count)[:, with_tails]
    tails = [sign * distance * axes for sign in (-1, 1) for distance in _SCAN_TAILS]
    normals = np.hstack([np.zeros((count, 1)), spread, *tails])
    normals = np.clip(normals, -max(_SCAN_TAILS), max(_SCAN_TAILS))
    pairs = zip(marginals.items(), normals, strict=True)
    return {name: law.from_normal(row) for (name, law), row in pairs}


def _scan_edges(part: CrackedComponent, x: Inputs, count: int) -> Array:
    """Return ln of depths, as (edge, sample). They close in on the limit, where a pole may lie."""
    initial, limit = part.geometry.initial(x)[0], part.geometry.through(x)[0]
    first = np.broadcast_to(np.log(initial / (limit - initial)), count)
    log_odds = np.linspace(first, np.maximum(first, -np.log(_UNEXAMINED_END)), _SCAN_CELLS + 1)
    edges: Array = np.log(limit / (1 + np.exp(-log_odds)))
    return edges


def _scanned_blocks(part: CrackedComponent, x: Inputs) -> list[int]:
    """Return a few blocks that span the loads, the lowest and the highest among them."""
    blocks, sizes = range(len(part.blocks)), part.geometry.initial(x)
    order = np.argsort([float(part.under(block, x, sizes).intensities[0]) for block in blocks])
    ranks = np.unique(np.linspace(0, len(order) - 1, _SCAN_BLOCKS).round().astype(int))
    return [int(block) for block in order[ranks]]
