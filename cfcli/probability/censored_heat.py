"""The offset of a heat that has run-outs, as a function of the law's constants and scatters.

A run-out bounds the sum of the curve and the offset from below. So the offset has the normal that
the heat's failures give it, times Φ((offset − residual) / within) for each run-out. That is nearly
a truncated normal, whose quantiles have a closed form. What remains is smooth and small, and a
polynomial is fitted to it. Both take only functions that a model can record.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np

from cfcli.graph.arrays import TINY, Array, Mask, Real
from cfcli.probability.heats import (
    UNKNOWN_HEAT,
    HeatEvidence,
    offset_given_failures,
    shape_terms,
    weigh_tests,
)
from cfcli.probability.posterior_approximation import STORED_TAILS
from cfcli.probability.sobol_points import golden_normals
from cfcli.quick_dataclass import dataclass

# A run-out this many of `within` below the highest one adds nothing to the bound.
_IDLE_GAP = 12.0
_LOGIT_SLOPE_SQUARED = 8 / math.pi  # of ln(Φ / (1 − Φ)) at zero
_LARGEST_LOGIT = 300.0  # The product of two such odds is still a number.
_MATCHED_NORMALS = np.linspace(-6, 6, 49)
_DEGREE = 4  # of the polynomial, in each of its two coordinates
_COORDINATES = np.linspace(-0.9, 0.9, 7)  # where it is fitted; 0 stands for the typical values
_CUT_SCALE = 2.0  # the least change of the standardised bound that takes its coordinate to 0.7
_CENTRAL_WEIGHT = 1e3  # It makes the polynomial exact for a law whose parameters are certain.
_LEAST_RATIO = 1e-3  # of the offset's typical standard deviation to `within`
_TAIL_NORMALS = np.arange(-5.5, 5.5, 1.0)  # the nodes of an integral over the offset's normal
_TAIL_STEPS = 12  # the most doublings of the distance at which a tail's quantile is sought


def _odds(z: Real) -> Real:
    """Return about Φ(z) / Φ(−z), by a form that has a closed inverse."""
    return np.exp(np.minimum(z * np.sqrt(_LOGIT_SLOPE_SQUARED + z * z / 4), _LARGEST_LOGIT))


def _truncated(z: Real, cut: Real) -> Real:
    """Return about the quantile, at Φ(z), of a standard normal that must exceed `cut`."""
    own, lost = _odds(z), _odds(cut)
    logit = np.log(own + lost + own * lost + TINY)
    root = np.sqrt(_LOGIT_SLOPE_SQUARED**2 + logit * logit)
    return logit * np.sqrt(2 / (root + _LOGIT_SLOPE_SQUARED))


def _polynomial(coefficients: Array, x: Real, y: Real) -> Real:
    """Return Σ c[i, j] xⁱ yʲ by Horner's rule."""
    total: Real = 0.0
    for row in coefficients[::-1]:
        inner: Real = 0.0
        for coefficient in row[::-1]:
            inner = inner * y + coefficient
        total = total * x + inner
    return total


@dataclass(frozen=True, eq=False)
class CensoredEvidence:
    """What the tests of one heat say of its offset, where some of them are run-outs."""

    count: float  # of the failures
    residual: float  # their mean
    bound: float  # a weighted mean of the run-outs' residuals
    gaps: tuple[float, ...]  # how far each run-out's residual is above that, in units of `within`
    scatters: tuple[float, float]  # typical values of `within` and `between`

    def moved(self, change: float, rise: float) -> CensoredEvidence:
        """Return the evidence after these changes of the failures' residual and of the bound."""
        return replace(self, residual=self.residual + change, bound=self.bound + rise)

    def mean_offset(self, within: float, between: float) -> float:
        """Return the mean of the offset at these scatters."""
        failures = np.full(round(self.count), self.residual)
        residuals = np.append(failures, self.bound + within * np.array(self.gaps))
        has_failed = np.arange(residuals.size) < failures.size
        return weigh_tests(residuals, has_failed, within, between)[0].mean_offset(within, between)

    def offset(
        self, z: Real, within: Real, between: Real, change: Real = 0.0, rise: Real = 0.0
    ) -> Real:
        """Return the offset at a standard normal, after the changes that `moved` takes."""
        mean, std, cut, ratio = self._standardised(within, between, change, rise)
        usual_cut, usual_ratio = self._typical
        shift = cut - usual_cut
        x = shift / np.sqrt(shift * shift + self._cut_scale**2)
        y = (ratio - usual_ratio) / (ratio + usual_ratio)
        terms = zip(self._coefficients, shape_terms(z), strict=True)
        remainder = sum(_polynomial(each, x, y) * term for each, term in terms)
        base, scale = self._base(z, cut, ratio)
        return mean + std * (base + scale * remainder)

    def _standardised(
        self, within: Real, between: Real, change: Real, rise: Real
    ) -> tuple[Real, Real, Real, Real]:
        """Return the mean and std that the failures give, the cut, and that std over `within`."""
        total = self.count * (self.residual + change)
        mean, std = offset_given_failures(self.count, total, within, between)
        (middle, width), ratio = self._edge, std / within
        cut = ((self.bound + rise - mean) / within + middle) / np.sqrt(ratio * ratio + width**2)
        return mean, std, cut, ratio

    def _base(self, z: Real, cut: Real, ratio: Real) -> tuple[Real, Real]:
        """Return the closed form of the standardised offset, and the scale of what it misses."""
        width = self._edge[1]
        sharpness = ratio / np.sqrt(ratio * ratio + width**2)
        base = sharpness * _truncated(z, cut) + (1 - sharpness) * z
        return base, width / np.sqrt(ratio * ratio + width**2)

    def _log_survival(self, margins: Array) -> Array:
        """Return ln of the chance of the run-outs, at offsets so many `within` above the bound."""
        from scipy.special import log_ndtr

        logs: Array = log_ndtr(margins[:, None] - np.array(self.gaps)).sum(axis=1)
        return logs

    @cached_property
    def _edge(self) -> tuple[float, float]:
        """The middle and the width of the rise of that chance, in units of `within`."""
        from scipy.special import log_ndtr

        margins = max(self.gaps) + np.linspace(-2, 4, 121)
        low, middle = np.interp(log_ndtr([-1.0, 0.0]), self._log_survival(margins), margins)
        return float(middle), float(middle - low)

    @cached_property
    def _typical(self) -> tuple[float, float]:
        cut, ratio = self._standardised(*self.scatters, 0.0, 0.0)[2:]
        return float(cut), max(float(ratio), _LEAST_RATIO)

    @property
    def _cut_scale(self) -> float:
        """How far the cut may well move. A high one moves in proportion to itself."""
        return math.hypot(_CUT_SCALE, max(self._typical[0], 0.0))

    def _true_quantiles(self, cut: float, ratio: float) -> Array:
        """Return the standardised offset at the matched normals, by quadrature."""
        from scipy.special import ndtri

        middle, width = self._edge
        margin = middle - cut * math.hypot(ratio, width)

        def log_density(t: Array) -> Array:
            return self._log_survival(margin + ratio * t) - t * t / 2

        # The density is log-concave, so a coarse grid shows where all of it lies.
        coarse = np.linspace(-10, 10 + max(-margin / ratio if ratio > 1 else 0, 2 * cut, 0), 101)
        logs = log_density(coarse)
        held = np.flatnonzero(logs > logs.max() - 32)
        t = np.linspace(coarse[max(held[0] - 1, 0)], coarse[min(held[-1] + 1, 100)], 1001)
        weights = np.exp((logs := log_density(t)) - logs.max())
        weights /= weights.sum()
        # Each tail is summed from its own end, so that neither is lost to rounding.
        below = np.cumsum(weights) - weights / 2
        above = np.cumsum(weights[::-1])[::-1] - weights / 2
        normals = np.where(below < above, ndtri(below.clip(0, 1)), -ndtri(above.clip(0, 1)))
        is_finite = np.isfinite(normals)
        return np.asarray(np.interp(_MATCHED_NORMALS, normals[is_finite], t[is_finite]))

    @cached_property
    def _coefficients(self) -> Array:
        """The coefficients of the remainder, (shape term, power of x, power of y)."""
        x, y = (each.ravel() for each in np.meshgrid(_COORDINATES, _COORDINATES))
        usual_cut, usual_ratio = self._typical
        cuts = usual_cut + self._cut_scale * x / np.sqrt(1 - x * x)
        ratios = usual_ratio * (1 + y) / (1 - y)
        true = np.array([self._true_quantiles(*each) for each in zip(cuts, ratios, strict=True)])
        base, scale = self._base(_MATCHED_NORMALS, cuts[:, None], ratios[:, None])
        terms = np.column_stack(np.broadcast_arrays(*shape_terms(_MATCHED_NORMALS)))
        near = np.exp(-np.square(_MATCHED_NORMALS) / 16)[:, None]  # The far tails count for less.
        shapes = np.linalg.lstsq(terms * near, ((true - base) / scale).T * near)[0].T
        weights = ((1 - x * x) * (1 - y * y))[:, None] ** 3
        weights[x.size // 2] = _CENTRAL_WEIGHT
        powers = np.polynomial.polynomial.polyvander2d(x, y, [_DEGREE, _DEGREE])
        found: Array = np.linalg.lstsq(powers * weights, shapes * weights)[0]
        return found.T.reshape(-1, _DEGREE + 1, _DEGREE + 1)


Evidence: TypeAlias = HeatEvidence | CensoredEvidence


def summarise_tests(
    residuals: Array, has_failed: Mask, within: float, between: float
) -> tuple[Evidence, Array]:
    """Return what the tests of one heat show, and each test's share in what `moved` changes.

    The shares have a row for the failures' mean residual, and with run-outs one for their bound.
    """
    count = int(has_failed.sum())
    of_failures = has_failed / max(count, 1)
    residual = float(residuals[has_failed].sum() / max(count, 1))
    stopped = np.where(has_failed, -np.inf, residuals)
    is_bound = stopped > stopped.max() - _IDLE_GAP * within
    if not is_bound.any():
        return HeatEvidence(float(count), residual) if count else UNKNOWN_HEAT, of_failures[None]
    shares = weigh_tests(residuals, has_failed, within, between)[1] * is_bound
    shares = shares if shares.any() else (stopped == stopped.max()).astype(float)
    shares /= shares.sum()
    bound = float(shares[is_bound] @ residuals[is_bound])
    gaps = tuple(((residuals[is_bound] - bound) / within).tolist())
    evidence = CensoredEvidence(float(count), residual, bound, gaps, (within, between))
    return evidence, np.array([of_failures, shares])


@dataclass(frozen=True, eq=False)
class HeatLives:
    """A distribution of ln life in one heat: weighted draws of the parameters, with offsets."""

    log_medians: Array  # of the mean heat, (draw, condition)
    within: Array  # (draw, 1)
    offsets: Array  # (draw, node)
    weights: Array  # (draw, node), to any scale

    @classmethod
    def of_quantiles(
        cls, log_medians: Array, within: Array, offset: Callable[[Array], Real], weights: Array
    ) -> HeatLives:
        """Return the distribution whose offset is this function of a normal, (draw, node)."""
        from scipy.special import ndtr

        # Each draw has its nodes shifted, so that between them they resolve a steep offset.
        step = _TAIL_NORMALS[1] - _TAIL_NORMALS[0]
        z = _TAIL_NORMALS + step * ndtr(golden_normals(len(weights)))[:, None]
        return cls(
            log_medians, within, np.asarray(offset(z)), weights[:, None] * np.exp(-z * z / 2)
        )

    def chance(self, log_life: float, condition: int) -> float:
        """Return the probability of a shorter life under one of the conditions."""
        from scipy.special import ndtr

        gaps = log_life - self.log_medians[:, [condition]] - self.offsets
        return float(np.average(np.nan_to_num(ndtr(gaps / self.within)), weights=self.weights))

    def _tails(self) -> Iterator[tuple[int, float, float]]:
        """Yield each condition with each probability of `STORED_TAILS`, and its ln life."""
        from scipy.optimize import brentq
        from scipy.special import ndtri

        for condition, logs in enumerate(self.log_medians.T):

            @cache
            def normal(log_life: float, at: int = condition) -> float:
                return float(ndtri(min(max(self.chance(log_life, at), TINY), 0.999)))

            high = float(np.median(logs) + np.median(self.offsets, axis=0).max())
            step = 4 * float(np.median(self.within))
            for level in STORED_TAILS if math.isfinite(high) else ():
                goal = float(ndtri(level))
                for low in high - step * 2.0 ** np.arange(_TAIL_STEPS):
                    if normal(low) < goal < normal(high):
                        high = brentq(lambda x, goal=goal: normal(x) - goal, low, high, xtol=1e-3)
                        yield condition, level, high
                        break

    def departure_from(self, true: HeatLives) -> str:
        """Say how far this is off in the tail of short lives, if that is too far; or nothing."""
        for condition, level, log_life in self._tails():
            ratio = level / max(true.chance(log_life, condition), TINY)
            if not 1 / STORED_TAILS[level] < ratio < STORED_TAILS[level]:
                return f"it gives {level:g} where the posterior gives {level / ratio:.2g}"
        return ""
