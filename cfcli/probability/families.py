"""Distributions whose parameters differ between samples, as arithmetic that can be traced.

Each is a function of its parameters and of one random input of its own, which it rises with. That
input is the variable itself on a plain scale, at typical parameters: a standard normal, say, or the
variable over its mean. So the variable is at its mean, or its median, when that input is.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Array, Real
from cfcli.graph.normal_curve import CURVE_REACH, NormalCurve
from cfcli.probability import marginals
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

# The logarithm of odds reaches ±700. Its root, over this, stays within the reach of a curve.
_ROOT_SCALE = 3.0
_LOG_COVS = (-CURVE_REACH, math.log(50.0))  # between which a Weibull shape follows its moments


def _normal_below(z: Real) -> Real:
    from scipy.special import ndtr

    return ndtr(z)


class Family(ABC):
    """A distribution with its parameters in each sample."""

    @abstractmethod
    def from_own(self, own: Real, law: Any) -> Real:
        """Return the variable, given the value and the distribution of its own random input."""

    @abstractmethod
    def tails(self, x: Real) -> tuple[Real, Real]:
        """Return the probabilities below and above a value."""

    @abstractmethod
    def from_odds(self, odds: Real) -> Real:
        """Return the value at which the probability below, over that above, is this."""

    def truncated(self, z: Real, lower: Real | None, upper: Real | None) -> Real:
        """Return the variable given that it lies between bounds, from a standard normal."""
        low = (0.0, 1.0) if lower is None else self.tails(lower)
        high = (1.0, 0.0) if upper is None else self.tails(upper)
        # Both tails of the parent are sums of positive terms, so nothing cancels.
        below, above = (
            at_low * _normal_below(-z) + at_high * _normal_below(z) + TINY
            for at_low, at_high in zip(low, high, strict=True)
        )
        value = self.from_odds(below / above)
        value = value if lower is None else np.maximum(value, lower)
        return value if upper is None else np.minimum(value, upper)


@dataclass(frozen=True)
class Normal(Family):
    """A normal variable. Its own input is a standard normal."""

    mean: Real
    std: Real

    @override
    def from_own(self, own: Real, law: Any) -> Real:
        return self.mean + self.std * own

    @override
    def tails(self, x: Real) -> tuple[Real, Real]:
        z = (x - self.mean) / self.std
        return _normal_below(z), _normal_below(-z)

    @override
    def from_odds(self, odds: Real) -> Real:
        log_odds = np.log(odds)
        root = log_odds / np.sqrt(np.sqrt(log_odds**2 + 1)) / _ROOT_SCALE
        return self.mean + self.std * NormalCurve(_normal_of_root)(root)


def _normal_of_root(root: Array) -> Real:
    """Undo the root that `Normal.from_odds` takes, and return the normal with those odds."""
    from scipy.special import ndtri_exp

    with np.errstate(all="ignore"):
        fourth = (_ROOT_SCALE * root) ** 4
        size = np.sqrt((fourth + np.sqrt(fourth**2 + 4 * fourth)) / 2)
        return -np.sign(root) * ndtri_exp(-np.logaddexp(0.0, size))


@dataclass(frozen=True)
class Lognormal(Family):
    """A lognormal variable. Its own input is a lognormal factor."""

    logarithm: Normal

    @classmethod
    def from_moments(cls, mean: Real, cov: Real) -> Lognormal:
        """Return the one that has this mean and coefficient of variation."""
        return cls(Normal(*marginals.lognormal_parameters(mean, cov)))

    @override
    def from_own(self, own: Real, law: marginals.Lognormal) -> Real:
        return np.exp(self.logarithm.from_own((np.log(own) - law.log_mean) / law.log_std, None))

    @override
    def tails(self, x: Real) -> tuple[Real, Real]:
        return self.logarithm.tails(np.log(np.maximum(x, TINY)))

    @override
    def from_odds(self, odds: Real) -> Real:
        return np.exp(self.logarithm.from_odds(odds))


@dataclass(frozen=True)
class Gumbel(Family):
    """A Gumbel variable of largest values. Its own input has the mode 0 and the scale 1."""

    location: Real
    scale: Real

    @classmethod
    def from_moments(cls, mean: Real, std: Real) -> Gumbel:
        """Return the one that has this mean and standard deviation."""
        return cls(*marginals.gumbel_parameters(mean, std))

    @override
    def from_own(self, own: Real, law: Any) -> Real:
        return self.location + self.scale * own

    @override
    def tails(self, x: Real) -> tuple[Real, Real]:
        expected = np.exp((self.location - x) / self.scale)
        return np.exp(-expected), -np.expm1(-expected)

    @override
    def from_odds(self, odds: Real) -> Real:
        return self.location - self.scale * np.log(np.log1p(1 / odds))


@dataclass(frozen=True)
class Weibull(Family):
    """A Weibull variable. Its own input is a Weibull factor."""

    inverse_shape: Real
    scale: Real

    @classmethod
    def from_moments(cls, mean: Real, cov: Real) -> Weibull:
        """Return the one that has this mean and coefficient of variation.

        The shape comes from a spline, since the root search of `marginals` cannot be traced.
        """
        log_cov = np.clip(np.log(cov), *_LOG_COVS)
        inverse_shape = NormalCurve(_inverse_shape)(log_cov)
        log_gamma = NormalCurve(_rising_log_gamma)(log_cov) - np.euler_gamma * inverse_shape
        return cls(inverse_shape, mean * np.exp(-log_gamma))

    @override
    def from_own(self, own: Real, law: marginals.Weibull) -> Real:
        return self.scale * (own / law.scale) ** (law.shape * self.inverse_shape)

    @override
    def tails(self, x: Real) -> tuple[Real, Real]:
        expected = (np.maximum(x, TINY) / self.scale) ** (1 / self.inverse_shape)
        return -np.expm1(-expected), np.exp(-expected)

    @override
    def from_odds(self, odds: Real) -> Real:
        return self.scale * np.log1p(odds) ** self.inverse_shape


@cache
def _log_inverse_shape() -> Callable[[Array], Array]:
    """Return ln(1 / shape) of a Weibull variable, as a spline in ln of its cov."""
    from scipy.interpolate import CubicSpline
    from scipy.special import gammaln, zeta

    logs = np.linspace(-11.0, 3.0, 1401)
    c = np.exp(logs)
    # For a small c the difference of the gamma functions would cancel, so its series stands in.
    series = sum((-c) ** n * zeta(n) * (2**n - 2) / n for n in range(2, 8))
    log_ratio = np.where(c < 3e-3, series, gammaln(1 + 2 * c) - 2 * gammaln(1 + c))
    spline: Callable[[Array], Array] = CubicSpline(np.log(np.expm1(log_ratio)) / 2, logs)
    return spline


def _inverse_shape(log_cov: Array) -> Real:
    return np.exp(_log_inverse_shape()(np.clip(log_cov, -CURVE_REACH, CURVE_REACH)))


def _rising_log_gamma(log_cov: Array) -> Real:
    """Return ln Γ(1 + c) + γ c for c = 1 / shape. Unlike ln Γ alone it rises, as a curve must."""
    from scipy.special import gammaln

    c = _inverse_shape(log_cov)
    return gammaln(1 + c) + np.euler_gamma * c


def divided(law: Marginal, reference: float) -> Marginal:
    """Return the distribution of a positive variable divided by a number."""
    match law:
        case marginals.Lognormal(log_mean, log_std):
            return marginals.Lognormal(log_mean - math.log(reference), log_std)
        case marginals.Weibull(shape, scale):
            return marginals.Weibull(shape, scale / reference)
        case marginals.Gamma(shape, scale):
            return marginals.Gamma(shape, scale / reference)
    raise TypeError(f"{law} has no scale")
