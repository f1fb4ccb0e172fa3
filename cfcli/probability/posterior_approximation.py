"""The joint uncertainty of a fit's parameters, as a function of standard normals.

It is normal, except that each fitted scatter has a skewed logarithm, and widens and moves the
other parameters with it. That gives a prediction the tails of Student's t.

With heats, only the level of the curve widens with the scatter between heats, and its shape with
that within them. The constants are then mixtures of components, which each widen in their own way.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Real
from cfcli.quick_dataclass import dataclass

# The standard normals at which a scatter's quantiles are matched. They reach further up than down,
# since a large scatter is what makes a failure likely.
_MATCHED_NORMALS = np.linspace(-2.5, 3.9, 25)
# The standard normals between which a scatter's curve is inverted by interpolation.
_INVERSE_NORMALS = np.sinh(np.linspace(-5, 5, 4001))
_SAMPLING_NOISE = 0.04  # a correlation that only sampling may have put there
# The factor within which an approximation must give each probability of the true posterior.
STORED_TAILS = {1e-2: 1.15, 1e-4: 1.6}
_JITTER = 1e-14  # It keeps a correlation matrix positive definite in spite of rounding.


def _bend(z: Real) -> Real:
    """Return a smooth function that rises as z² on the right, and levels off on the left."""
    return z * (z + np.sqrt(z * z + 16)) / 2


def _fit_skewed_curves(logs: Array) -> tuple[Array, Array, Array]:
    """Return the centre, the slope and the skew of a rising curve for each scatter.

    The curve, centre + slope z + skew `_bend`(z), is fitted to quantiles of the scatter's
    logarithm, which have the shape (matched normal, scatter).
    """
    from scipy.optimize import lsq_linear

    terms = np.column_stack(
        [np.ones(_MATCHED_NORMALS.size), _MATCHED_NORMALS, _bend(_MATCHED_NORMALS)]
    )
    found = [
        lsq_linear(terms, each, ([-np.inf, np.ptp(each) / 100, 0.0], np.inf), "bvls").x
        for each in logs.T
    ]
    centres, slopes, skews = np.reshape(found, (-1, 3)).T
    return centres, slopes, skews


@dataclass(frozen=True, eq=False)
class PosteriorApproximation:
    """A distribution of a fit's coordinates: first the law's constants, and then the scatters."""

    centre: Array
    root: Array  # of the covariance of the law's constants, upper triangular
    slopes: Array  # of each scatter's logarithm by its own normal
    skews: Array  # and by its `_bend`
    widening: Array  # (constant, scatter): the power of the scatter by which the constant spreads
    leaning: Array  # (constant, scatter): the constant's move for a relative change of the scatter
    # (constant, component). With them, the three arrays above are of the components.
    axes: Array | None = None

    def along(self, axes: Array | None, origin: Array) -> PosteriorApproximation:
        """Return this approximation of components as one of the constants, origin + axes · them."""
        if axes is None:
            return self
        n = len(axes)
        centre = np.append(origin[:n] + axes @ self.centre[:n], self.centre[n:])
        return replace(self, centre=centre, axes=axes)

    def at(self, z: Sequence[Real] | Array) -> list[Real]:
        """Return each parameter's coordinate, given one standard normal for each."""

        def weighted(weights: Array, values: Sequence[Real] | Array) -> Real:
            return sum(w * value for w, value in zip(weights, values, strict=True) if w)

        n = len(self.root)
        logs = [
            a * v + b * _bend(v) for a, b, v in zip(self.slopes, self.skews, z[n:], strict=True)
        ]
        changes = [np.exp(log) - 1 for log in logs]
        shifts: list[Real] = [
            np.exp(weighted(wider, logs)) * weighted(row, z[:n]) + weighted(lean, changes)
            for row, wider, lean in zip(self.root, self.widening, self.leaning, strict=True)
        ]
        if self.axes is not None:
            shifts = [weighted(row, shifts) for row in self.axes]
        return [centre + shift for centre, shift in zip(self.centre, shifts + logs, strict=True)]

    def log_density(self, points: Array) -> Array:
        """Return ln of the density, up to a constant, at points of shape (point, parameter)."""
        n = len(self.root)
        others, logs = np.split(points - self.centre, [n], axis=1)
        if self.axes is not None:
            others = others @ np.linalg.inv(self.axes).astype(float).T
        z, wider = np.empty(logs.shape), logs @ self.widening.T
        for i, (slope, skew) in enumerate(zip(self.slopes, self.skews, strict=True)):
            z[:, i] = np.interp(
                logs[:, i],
                slope * _INVERSE_NORMALS + skew * _bend(_INVERSE_NORMALS),
                _INVERSE_NORMALS,
            )
        steepness = self.slopes + self.skews * (_bend(z + 1e-4) - _bend(z - 1e-4)) / 2e-4
        own = (
            (others - np.expm1(logs) @ self.leaning.T) * np.exp(-wider) @ np.linalg.inv(self.root).T
        )
        volume = np.log(steepness).sum(axis=1) + wider.sum(axis=1)
        density: Array = -(np.square(z).sum(axis=1) + np.square(own).sum(axis=1)) / 2 - volume
        return density

    @property
    def linked(self) -> NDArray[np.bool_]:
        """Where a constant may depend on a scatter, with the shape (constant, scatter)."""
        return (self.widening > 0) | (self.slopes.size == 1 or self.axes is not None)

    @property
    def spread(self) -> Array:
        """A square root of the covariance near the centre."""
        below = np.zeros((self.slopes.size, len(self.root)))
        slopes = self.slopes + 2 * self.skews
        above = np.hstack([self.root, self.leaning * slopes])
        above = above if self.axes is None else self.axes @ above
        return np.vstack([above, np.hstack([below, np.diag(slopes)])])

    @classmethod
    def of_peak(
        cls, peak: Array, spread: Array, widening: Array, axes: Array | None = None
    ) -> PosteriorApproximation:
        """Return the approximation from the posterior's peak, and a root of the covariance there.

        Each scatter is taken to follow χ², as it does for a linear law without run-outs.
        """
        from scipy.special import chdtri, ndtr

        n = len(widening)
        if axes is not None:
            spread = np.vstack([np.linalg.solve(axes, spread[:n]), spread[n:]])
            return cls.of_peak(np.append(np.zeros(n), peak[n:]), spread, widening).along(axes, peak)
        covariance = spread @ spread.T
        variances = covariance.diagonal()[n:]
        tests = 1 / (2 * variances)
        freedom = np.maximum(tests - widening.sum(axis=0), 1.0)
        logs = np.log(np.maximum(tests, 1.0) / chdtri(freedom, ndtr(_MATCHED_NORMALS)[:, None])) / 2
        shifts, slopes, skews = _fit_skewed_curves(logs)
        leaning = covariance[:n, n:] @ np.linalg.inv(covariance[n:, n:])
        root = _upper_root(covariance[:n, :n] - leaning @ covariance[n:, :n])
        centre = peak + np.append(leaning @ np.expm1(shifts), shifts)
        root = root * np.exp(widening @ shifts)[:, None]
        return cls(centre, root, slopes, skews, widening, leaning * np.exp(shifts))

    @classmethod
    def of_draws(
        cls, draws: Array, weights: Array, linked: NDArray[np.bool_], axes: Array | None = None
    ) -> PosteriorApproximation:
        """Return the approximation that fits weighted draws, of shape (draw, parameter).

        `linked` has the shape (constant, scatter), and is true where the one may depend on the
        other.
        """
        from scipy.special import ndtr

        n, weights = len(linked), weights / weights.sum()
        if axes is not None:
            origin = weights @ draws
            components = np.linalg.solve(axes, (draws - origin)[:, :n].T).T
            found = cls.of_draws(np.hstack([components, draws[:, n:]]), weights, linked)
            return found.along(axes, origin)
        levels = np.array(
            [quantiles(each, weights, ndtr(_MATCHED_NORMALS)) for each in draws.T[n:]]
        )
        middles, slopes, skews = _fit_skewed_curves(levels.reshape(-1, _MATCHED_NORMALS.size).T)
        logs, centre = draws[:, n:] - middles, np.append(np.zeros(n), middles)
        widening, leaning = np.zeros(linked.shape), np.zeros(linked.shape)
        own = np.empty((n, len(draws)))  # each constant's deviation, with the scatters taken out

        def regressed(values: Array, on: Array, precision: Real = 1.0) -> Array:
            terms, root = np.column_stack([np.ones(len(on)), on]), np.sqrt(weights) * precision
            found: Array = np.linalg.lstsq(terms * root[:, None], values * root)[0]
            return found

        for i, used in enumerate(linked):
            changes, widening[i, used] = np.expm1(logs[:, used]), 1 / max(used.sum(), 1)
            for _ in range(3):
                line = regressed(draws[:, i], changes, np.exp(-logs @ widening[i]))
                centre[i], leaning[i, used] = line[0], line[1:]
                rest = draws[:, i] - line[0] - changes @ line[1:]
                own[i] = rest * np.exp(-logs @ widening[i])
                sizes = np.abs(own[i]) / (weights @ np.abs(own[i]))
                widening[i, used] = (widening[i, used] + regressed(sizes, logs[:, used])[1:]).clip(
                    0, 1
                )
            own[i] = rest * np.exp(-logs @ widening[i])
        covariance = (own * weights) @ own.T
        if linked.shape[1] > 1:
            stds = np.sqrt(covariance.diagonal())
            covariance[np.abs(covariance) < _SAMPLING_NOISE * np.outer(stds, stds)] = 0.0
        return cls(centre, _upper_root(covariance), slopes, skews, widening, leaning)


def quantiles(values: Array, weights: Array, levels: Real) -> Array:
    """Return the quantiles of weighted values at these probabilities."""
    order = values.argsort()
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.asarray(np.interp(levels, below, values[order]))


def _upper_root(covariance: Array) -> Array:
    """Return the upper triangular U for which U Uᵀ is the covariance."""
    scale = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(scale, scale) + _JITTER * np.eye(scale.size)
    root: Array = scale[:, None] * np.linalg.cholesky(correlation[::-1, ::-1])[::-1, ::-1]
    return root
