"""Distributions, each as a monotone map between a standard normal z and its value x.

The maps work in logarithms of the nearer tail, so they keep their relative accuracy where
1 − CDF would round to zero.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Real, SameShape
from cfcli.graph.normal_curve import NormalCurve
from cfcli.graph.special_functions import special
from cfcli.graph.tracing import one_minus_exp
from cfcli.probability.bisection import rising_root
from cfcli.quick_dataclass import dataclass


@cache
def normal_quadrature() -> tuple[Array, Array]:
    """Return Gauss-Hermite nodes and weights for E[f(Z)], reaching to |z| = 27."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(200)
    return nodes, weights / weights.sum()


def lognormal_parameters(mean: Real, cov: Real) -> tuple[Real, Real]:
    """Return the mean and the std of ln X, for a lognormal X with this mean and cov."""
    variance = np.log1p(cov**2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def gumbel_parameters(mean: Real, std: Real) -> tuple[Real, Real]:
    """Return the location and the scale of a Gumbel variable with this mean and std."""
    scale = std * math.sqrt(6) / math.pi
    return mean - np.euler_gamma * scale, scale


class Marginal(ABC):
    """The distribution of one random input, given as a function of a standard normal."""

    def from_normal(self, z: SameShape) -> SameShape:
        """Return the value x with P[X ≤ x] = Φ(z)."""
        value: Any = NormalCurve(self._clipped)(z)
        return value

    def _clipped(self, z: Array) -> Real:
        with np.errstate(all="ignore"):
            return self._from_normal(np.clip(z, -FURTHEST_NORMAL, FURTHEST_NORMAL))

    @abstractmethod
    def _from_normal(self, z: Array) -> Real: ...

    def to_normal(self, x: float) -> float:
        """Return the z with Φ(z) = P[X ≤ x]; infinite outside the support."""
        lowest, highest = self.support
        if not lowest < x < highest:
            return -math.inf if x <= lowest else math.inf
        with np.errstate(all="ignore"):
            return float(self._to_normal(np.float64(x)))

    @abstractmethod
    def _to_normal(self, x: float) -> Real: ...

    def above(self, x: Array) -> Real:
        """Return P[X ≥ x], for many x at once."""
        return special("ndtr")(-self._normals(x))

    def below(self, x: Array) -> Real:
        """Return P[X ≤ x], for many x at once."""
        return special("ndtr")(self._normals(x))

    def log_density(self, x: Array) -> Real:
        """Return ln of the density at x, up to a constant."""
        z = self._normals(x)
        inner = np.clip(z, -30, 30)
        slope = self.from_normal(inner + 1e-3) - self.from_normal(inner - 1e-3)
        return np.where(np.isfinite(z) & (slope > 0), -z * z / 2 - np.log(slope), -np.inf)

    def _normals(self, x: Array) -> Real:
        return np.interp(x, *_inverse_table(self), left=-np.inf, right=np.inf)

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that it can take."""
        return -math.inf, math.inf

    @property
    def median(self) -> float:
        """The value that half of the samples exceed."""
        return float(self.from_normal(np.float64(0.0)))

    @property
    def mean(self) -> float:
        """The expected value."""
        nodes, weights = normal_quadrature()
        return self.median + float(weights @ (self.from_normal(nodes) - self.median))

    @property
    def std(self) -> float:
        """The standard deviation."""
        nodes, weights = normal_quadrature()
        return math.sqrt(weights @ (self.from_normal(nodes) - self.mean) ** 2)


@lru_cache(maxsize=16)
def _inverse_table(law: Marginal) -> tuple[Array, Array]:
    """Return rising values of a variable and the normal of each, for interpolating between them."""
    z = np.concatenate(
        [np.arange(-37.5, -9, 0.02), np.arange(-9, 9, 0.001), np.arange(9, 37.5, 0.02)]
    )
    return law.from_normal(z), z


class _Positive(Marginal):
    """A distribution whose values are all above zero."""

    @property
    @override
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf


@dataclass(frozen=True)
class Normal(Marginal):
    """The normal distribution, whose mean is its location and whose std is its scale."""

    location: float
    scale: float

    @override
    def from_normal(self, z: SameShape) -> SameShape:
        return self.location + self.scale * z

    _from_normal = from_normal

    def _to_normal(self, x: Real) -> Real:
        return (x - self.location) / self.scale

    _normals = _to_normal

    @property
    @override
    def mean(self) -> float:
        return self.location

    @property
    @override
    def std(self) -> float:
        return self.scale


@dataclass(frozen=True)
class Lognormal(_Positive):
    """The distribution whose natural logarithm is normal."""

    log_mean: float
    log_std: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Lognormal:
        """Return the one that has this mean and standard deviation."""
        return cls(*map(float, lognormal_parameters(mean, std / mean)))

    @override
    def from_normal(self, z: SameShape) -> SameShape:
        return np.exp(self.log_mean + self.log_std * z)

    _from_normal = from_normal

    def _to_normal(self, x: Real) -> Real:
        return (np.log(x) - self.log_mean) / self.log_std

    def _normals(self, x: Array) -> Real:
        return self._to_normal(np.maximum(x, 0.0))

    @property
    @override
    def mean(self) -> float:
        return math.exp(self.log_mean + self.log_std**2 / 2)

    @property
    @override
    def std(self) -> float:
        return self.mean * math.sqrt(math.expm1(min(self.log_std**2, 700.0)))  # or it overflows


@dataclass(frozen=True)
class Gumbel(Marginal):
    """The Gumbel distribution of largest values, whose location is its mode."""

    location: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Gumbel:
        """Return the one that has this mean and standard deviation."""
        return cls(*map(float, gumbel_parameters(mean, std)))

    def _from_normal(self, z: Array) -> Real:
        return self.location - self.scale * np.log(-special("log_ndtr")(z))

    def _to_normal(self, x: float) -> Real:
        return special("ndtri_exp")(-np.exp((self.location - x) / self.scale))

    @override
    def above(self, x: Array) -> Real:
        return one_minus_exp(np.exp((self.location - x) / self.scale))

    @override
    def below(self, x: Array) -> Real:
        return np.exp(-np.exp((self.location - x) / self.scale))


@dataclass(frozen=True)
class Weibull(_Positive):
    """The two-parameter Weibull distribution."""

    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Weibull:
        """Return the one that has this mean and standard deviation."""
        target = math.log1p((std / mean) ** 2)

        def excess(inverse: float) -> float:
            if inverse < 1e-5:  # the difference below would cancel; this is its series
                return math.pi**2 / 6 * inverse**2 - 2.404113806319188 * inverse**3 - target
            return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - target

        inverse_shape = rising_root(excess, 0.0, 600.0)
        return cls(1 / inverse_shape, mean / math.gamma(1 + inverse_shape))

    def _from_normal(self, z: Array) -> Real:
        return self.scale * (-special("log_ndtr")(-z)) ** (1 / self.shape)

    def _to_normal(self, x: float) -> Real:
        return -special("ndtri_exp")(-((x / self.scale) ** self.shape))

    @override
    def above(self, x: Array) -> Real:
        return np.exp(-((np.maximum(x, 0.0) / self.scale) ** self.shape))

    @override
    def below(self, x: Array) -> Real:
        return one_minus_exp((np.maximum(x, 0.0) / self.scale) ** self.shape)


@dataclass(frozen=True)
class Gamma(_Positive):
    """The gamma distribution."""

    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> Gamma:
        """Return the one that has this mean and standard deviation."""
        return cls((mean / std) ** 2, std**2 / mean)

    def _from_normal(self, z: Array) -> Real:
        tail, low = np.asarray(special("ndtr")(-np.abs(z))), np.asarray(z < 0)
        x = np.empty_like(tail)
        x[low] = special("gammaincinv")(self.shape, tail[low])
        x[~low] = special("gammainccinv")(self.shape, tail[~low])
        return self.scale * x

    def _to_normal(self, x: float) -> Real:
        below = special("gammainc")(self.shape, x / self.scale)
        if below < 0.5:
            return special("ndtri")(below)
        return -special("ndtri")(special("gammaincc")(self.shape, x / self.scale))


@dataclass(frozen=True)
class Uniform(Marginal):
    """The distribution that is even between two bounds."""

    lower: float
    upper: float

    @property
    @override
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def _from_normal(self, z: Array) -> Real:
        from_end = (self.upper - self.lower) * special("ndtr")(-np.abs(z))
        return np.where(z < 0, self.lower + from_end, self.upper - from_end)

    def _to_normal(self, x: float) -> Real:
        return special("ndtri")((x - self.lower) / (self.upper - self.lower))

    @override
    def log_density(self, x: Array) -> Real:
        return np.where((x >= self.lower) & (x <= self.upper), 0.0, -np.inf)


@dataclass(frozen=True)
class Truncated(Marginal):
    """The distribution `parent`, given that its value lies between `lower` and `upper`."""

    parent: Marginal
    lower: float
    upper: float

    @property
    @override
    def support(self) -> tuple[float, float]:
        lowest, highest = self.parent.support
        return max(self.lower, lowest), min(self.upper, highest)

    @property
    def kept(self) -> float:
        """The parent's probability between the bounds."""
        return _between(*self._normal_bounds)

    @cached_property
    def _normal_bounds(self) -> tuple[float, float]:
        return self.parent.to_normal(self.lower), self.parent.to_normal(self.upper)

    def _from_normal(self, z: Array) -> Real:
        cdf, (a, b) = special("ndtr"), self._normal_bounds
        tail = cdf(-np.abs(z))
        below, above = np.where(z < 0, tail, 1 - tail), np.where(z < 0, 1 - tail, tail)
        # The parent's CDF is Φ(a)Φ(−z) + Φ(b)Φ(z); both tails are sums, so nothing cancels.
        left, right = cdf(a) * above + cdf(b) * below, cdf(-a) * above + cdf(-b) * below
        nearer = np.maximum(np.minimum(left, right), math.ulp(0.0))
        parent_z = np.sign(right - left) * special("ndtri")(nearer)
        return np.clip(self.parent.from_normal(parent_z), self.lower, self.upper)

    def _to_normal(self, x: float) -> Real:
        a, z, b = (self.parent.to_normal(value) for value in (self.lower, x, self.upper))
        below, above = _between(a, z), _between(z, b)
        return np.sign(above - below) * special("ndtri")(min(below, above) / self.kept)


def _between(a: float, b: float) -> float:
    """Return P[a < Z < b] of a standard normal Z, taken from the nearer tail."""
    if a > 0:
        a, b = -b, -a
    return (math.erfc(-b / math.sqrt(2)) - math.erfc(-a / math.sqrt(2))) / 2
