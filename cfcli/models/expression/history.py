"""Find out whether a formula is monotone in age, and if it is not, at which ages it peaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from cfcli.graph.arrays import TINY, Array, Mask
from cfcli.graph.bounds import bounder
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Trace
from cfcli.models.expression.age_scan import AgeFormula, ages_to_scan, paths_at
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

_TYPICAL_SAMPLES = 192
_MANY_SAMPLES = 16_384
_MOST_PEAKS = 96
_RESOLVED = 1e-4  # of the formula's spread between samples
# The path of one sample for each of these factors on the scatter is searched between the steps.
_SEARCHED_WIDTHS = [1.0] * 4 + [2.5] * 4
# That search divides the most suspect steps into parts again and again, down to 1e-12 of a step.
_SUSPECTS, _PARTS, _DIVISIONS = 128, 16, 10

# Peaks count as fixed in age if this many ages catch the highest values of all the probes, to
# within a share of the formula's spread. Peaks that move with the inputs need far more ages.
_MOST_FIXED_PEAKS, _FIXED_AIM = 24, 1e-5
_LARGEST_MISS = 1e-4  # on fresh samples, which took no part in choosing those ages
_FRESH_SAMPLES = 256
_ROUNDING = 1e-9
# A miss of a share m of the spread moves a probability by about m β (1 + β), so 30 m at β = 5.
_SENSITIVITY = 30.0
# A path that rises this share of the spread above both ends of a step is too quick for the scan.
_UNSEEN_RISE = 0.1
_ZOOMS = 10  # each narrows the search for a peak eightfold, so down to 1e-9 of a step


@dataclass(frozen=True, slots=True)
class PathInAge:
    """Whether an output rises and falls with age, and where its peaks are."""

    turns: float = 0.0  # roughly the chance that a sample's path turns round
    peaks: tuple[float, ...] = ()  # ages, between the ends, at which a path may be highest
    is_resolved: bool = True  # those ages catch every path's highest value
    miss: float | None = None  # how nearly they do, as a share of the spread, if peaks are fixed

    @property
    def may_miss_a_peak(self) -> bool:
        """Whether it has peaks whose ages are not all known."""
        return self.turns > 0 and self.miss is None

    @property
    def inaccuracy(self) -> float:
        """The relative error that the remaining miss may put into a probability."""
        return _SENSITIVITY * (self.miss or 0.0)


def examine(
    formula: AgeFormula,
    marginals: Mapping[str, Marginal],
    age: float,
    landmarks: Sequence[float],
) -> PathInAge:
    """Scan the paths of typical and of extreme samples up to the age."""
    rng = np.random.default_rng(0)
    z, ages = _probes(len(marginals), rng), ages_to_scan(age, landmarks, rng)
    # Many more samples at a few ages find the turns that need several inputs to be extreme at once.
    many = rng.standard_normal((len(marginals), _MANY_SAMPLES)) * rng.uniform(
        1.5, 3.5, _MANY_SAMPLES
    )
    many = many[:, _turns_round(paths_at(formula, marginals, many, ages[:: ages.size // 24]))]
    z = np.hstack([z, many[:, np.argsort(np.square(many).sum(axis=0))[:64]]])
    paths = paths_at(formula, marginals, z, ages)
    if (turning := _turns_round(paths))[:_TYPICAL_SAMPLES].any():
        fixed = _fixed_peaks(formula, marginals, z, ages, paths, _LARGEST_MISS)
        return fixed or PathInAge(1.0, *_peaks(paths, ages))
    searched = z[:, : len(_SEARCHED_WIDTHS)] * _SEARCHED_WIDTHS
    found = (_hidden_peak(formula, marginals, each, ages, _seen_so_far) for each in searched.T)
    if hidden := [t for each in found for t in each]:
        ages = np.union1d(ages, hidden)
        peaks = _peaks(paths_at(formula, marginals, z, ages), ages)[0]
        return PathInAge(1.0, tuple(sorted({*peaks, *hidden})), is_resolved=False)
    if not turning.any():
        return PathInAge()
    # Turns this rare seldom matter, so they must not cost the other samples any precision.
    if fixed := _fixed_peaks(formula, marginals, z, ages, paths, _ROUNDING):
        return fixed
    nearest = np.abs(z[:, turning]).max(axis=0).min() - 1  # the probes are about 1 apart
    return PathInAge(math.erfc(nearest / math.sqrt(2)) / 2, *_peaks(paths, ages))


def _turns_round(paths: Array) -> Mask:
    """Return which paths both rise and fall by more than their rounding."""
    noise = 1e-9 * (np.abs(paths) + np.median(np.abs(paths), axis=1, keepdims=True))
    falls = (np.maximum.accumulate(paths, axis=1) - paths > noise).any(axis=1)
    return falls & (paths - np.minimum.accumulate(paths, axis=1) > noise).any(axis=1)


def _fixed_peaks(
    formula: AgeFormula,
    marginals: Mapping[str, Marginal],
    z: Array,
    ages: Array,
    paths: Array,
    largest_miss: float,
) -> PathInAge | None:
    """Return the peaks, if a few ages are shown to hold the highest value of every path.

    The ages are chosen on the probes `z`, whose `paths` are given. They are then tested on fresh
    samples, and interval arithmetic looks for peaks that the scan has stepped over.
    """
    if _jumps_at_a_random_age(formula, marginals):
        return None
    tops = np.unique(_tops(formula, marginals, z, ages, paths)[0])
    paths = np.hstack([paths[:, :1], paths_at(formula, marginals, z, tops), paths[:, -1:]])
    candidates = np.hstack([ages[0], tops, ages[-1]])
    peaks, miss = _catching(paths, candidates, min(_FIXED_AIM, largest_miss), _MOST_FIXED_PEAKS)
    if miss > largest_miss:
        return None
    rng, ages = np.random.default_rng(1), np.union1d(ages, peaks)
    fresh = rng.standard_normal((len(marginals), _FRESH_SAMPLES))
    fresh *= np.linspace(1, 3, _FRESH_SAMPLES)
    # The first few are searched between the steps too. They come in opposite pairs, so that a peak
    # which only one sign of an input raises is among them.
    searched = fresh[:, : len(_SEARCHED_WIDTHS)] * _SEARCHED_WIDTHS
    fresh = np.hstack([searched, -searched, fresh])
    highest = _tops(formula, marginals, fresh, ages, paths_at(formula, marginals, fresh, ages))[1]
    caught = paths_at(formula, marginals, fresh, np.array([ages[0], *peaks, ages[-1]])).max(axis=1)
    middle, spread = _middle_and_spread(paths.max(axis=1))
    extent = float(np.median(np.ptp(paths_at(formula, marginals, z[:, :8], ages), axis=1)))
    if spread <= _ROUNDING * extent:  # the highest value is not random, though its limit may be
        spread = extent + TINY
    scales = spread + np.abs(highest - middle)
    miss = max(miss, float(((highest - caught) / scales).max()))
    if miss > largest_miss:
        return None
    for index in range(2 * len(_SEARCHED_WIDTHS)):
        ceiling = caught[index] + largest_miss * scales[index]
        level = partial(_near_the_ends, rise=_UNSEEN_RISE * spread, ceiling=ceiling)
        if _hidden_peak(formula, marginals, fresh[:, index], ages, level):
            return None
    return PathInAge(1.0, peaks, miss=miss)


def _jumps_at_a_random_age(formula: AgeFormula, marginals: Mapping[str, Marginal]) -> bool:
    """Return whether a comparison involves both the age and a random input.

    A window of such a formula can fall between the chosen ages for too few samples to show.
    """
    trace = Trace(1 + len(marginals))
    age, *inputs = trace.inputs
    with np.errstate(all="ignore"):
        formula(dict(zip(marginals, inputs, strict=True)), age)
    comparisons = [node for node in trace.nodes if node.operation.startswith("less")]
    read = (trace.inputs_of(map(trace.value, node.arguments)) for node in comparisons)
    return any(0 in each and len(each) > 1 for each in read)


def _tops(
    formula: AgeFormula,
    marginals: Mapping[str, Marginal],
    z: Array,
    ages: Array,
    paths: Array,
) -> tuple[Array, Array]:
    """Return the age and the value at the top of each path, near its highest scanned point."""
    samples, best = np.arange(len(paths)), paths.argmax(axis=1)
    top, highest = ages[best], paths[samples, best]
    start, stop = ages[np.maximum(best - 1, 0)], ages[np.minimum(best + 1, ages.size - 1)]
    for _ in range(_ZOOMS):
        grid = np.linspace(start, stop, _PARTS + 1, axis=1)
        values = paths_at(formula, marginals, z, grid)
        best = values.argmax(axis=1)
        top = np.where(values[samples, best] > highest, grid[samples, best], top)
        highest = np.maximum(highest, values[samples, best])
        step = (stop - start) / _PARTS
        start, stop = np.maximum(top - step, ages[0]), np.minimum(top + step, ages[-1])
    return top, highest


def _seen_so_far(values: Array) -> Array:
    """Return, for each step of a scan, the highest value up to its end."""
    noise = 1e-6 * (np.abs(values) + np.median(np.abs(values)))
    return np.maximum.accumulate(values + noise)[1:]


def _near_the_ends(values: Array, rise: float, ceiling: float) -> Array:
    """Return, for each step of a scan, a level above both its ends but not above the ceiling."""
    level: Array = np.minimum(np.maximum(values[:-1], values[1:]) + rise, ceiling)
    return level


def _hidden_peak(
    formula: AgeFormula,
    marginals: Mapping[str, Marginal],
    z: Array,
    ages: Array,
    levels: Callable[[Array], Array],
) -> list[float]:
    """Return the age, if any, at which one sample's path most exceeds the level of a step.

    Interval arithmetic shows which steps may hide a peak, and the most suspect are divided. What
    it overstates shrinks with the step, whereas a real peak does not.
    """
    trace = Trace(1)
    x = {
        name: law.from_normal(each) for (name, law), each in zip(marginals.items(), z, strict=True)
    }
    age = trace.inputs[0]
    with np.errstate(all="ignore"):
        path = [formula(x, age)]
        evaluate, bound = evaluator(trace, path, is_counted=False), bounder(trace, path)
        start, stop, level = ages[:-1], ages[1:], levels(evaluate(ages[None])[0])
        best, found = 0.0, []
        for _ in range(_DIVISIONS):
            excess = bound(start[None], stop[None])[0][1] - level
            suspects = np.argsort(-excess)[:_SUSPECTS]
            if not (suspects := suspects[excess[suspects] > best]).size:
                break
            grid = np.linspace(start[suspects], stop[suspects], _PARTS + 1, axis=1)
            start, stop = grid[:, :-1].ravel(), grid[:, 1:].ravel()
            level = np.repeat(level[suspects], _PARTS)
            rise = np.nan_to_num(evaluate(start[None])[0] - level)
            if rise.max() > best:
                best, found = rise.max(), [float(start[rise.argmax()])]
    return found


def _probes(dimension: int, rng: np.random.Generator) -> Array:
    """Return the standard normals of typical samples, then of wider ones, then along each axis."""
    typical = rng.standard_normal((dimension, _TYPICAL_SAMPLES))
    wide = [scale * typical[:, :64] for scale in (1.5, 2.0, 2.5, 3.0)]
    axes = [sign * far * np.eye(dimension) for far in (3, 4, 5, 6, 7) for sign in (-1, 1)]
    return np.hstack([typical, *wide, *axes])


def _peaks(paths: Array, ages: Array) -> tuple[tuple[float, ...], bool]:
    """Return a few ages that should catch every path's highest value, and whether they do."""
    peaks, miss = _catching(paths, ages, _RESOLVED, _MOST_PEAKS)
    return peaks, miss <= 30 * _RESOLVED


def _middle_and_spread(highest: Array) -> tuple[float, float]:
    """Return the median and roughly the standard deviation of the typical paths' highest values."""
    low, middle, high = np.quantile(highest[:_TYPICAL_SAMPLES], [0.16, 0.5, 0.84]).tolist()
    return middle, (high - low) / 2 + TINY


def _catching(paths: Array, ages: Array, aim: float, most: int) -> tuple[tuple[float, ...], float]:
    """Choose ages until no path's highest value is missed by more than a share of the spread.

    It returns those ages, and the largest share that was still missed before the last was added.
    """
    highest, where = paths.max(axis=1), paths.argmax(axis=1)
    middle, spread = _middle_and_spread(highest)
    caught = np.maximum(paths[:, 0], paths[:, -1])
    chosen: list[float] = []
    while len(chosen) < most:
        missed = (highest - caught) / (spread + np.abs(highest - middle))
        if missed.max() <= aim:
            break
        column = where[missed.argmax()]
        chosen.append(float(ages[column]))
        caught = np.maximum(caught, paths[:, column])
    return tuple(sorted(chosen)), float(missed.max())
