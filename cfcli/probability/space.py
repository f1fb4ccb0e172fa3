"""The joint distribution of a case's random inputs, and its map from standard normal space."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import overload

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

# Variance below this is rounding, so a correlation of 1 costs a dimension instead of failing.
SINGULAR = 1e-12


def pivoted_cholesky(correlation: Array, first: Real = False) -> Array:
    """Return a factor of a correlation matrix, with one column for each independent normal.

    The variables that are marked as first have no part in the columns of the others.
    """
    rest, columns = correlation.copy(), []
    while rest.size and (left := rest.diagonal()).max() > SINGULAR:
        pivot = int(np.where(left > SINGULAR, left + first, 0.0).argmax())
        columns.append(rest[pivot] / np.sqrt(rest[pivot, pivot]))
        (linked,) = np.nonzero(columns[-1])  # among many variables, most are independent
        rest[np.ix_(linked, linked)] -= np.outer(columns[-1][linked], columns[-1][linked])
        rest[pivot] = rest[:, pivot] = 0.0
    return np.array(columns).reshape(len(columns), len(rest)).T


@dataclass(frozen=True, eq=False)
class RandomSpace:
    """Marginals joined by a Gaussian copula (the Nataf model).

    Independent standard normals u give correlated ones z = factor @ u, and each z its variable.
    """

    marginals: Mapping[str, Marginal]
    correlation: Array  # of z, in the order of `marginals`

    @classmethod
    def of(
        cls, marginals: Mapping[str, Marginal], pairs: Mapping[tuple[str, str], float]
    ) -> RandomSpace:
        """Return the space of these variables, given the correlations of their normals."""
        # Sorted, so that the order of a case's variables changes no sample.
        index = {name: i for i, name in enumerate(sorted(marginals))}
        correlation = np.eye(len(index))
        for (first, second), rho in pairs.items():
            correlation[index[first], index[second]] = rho
            correlation[index[second], index[first]] = rho
        return cls({name: marginals[name] for name in index}, correlation)

    @property
    def names(self) -> list[str]:
        """The names of its variables."""
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        """The number of independent normals, which is less where variables are fully correlated."""
        return int(self.factor.shape[1])

    @cached_property
    def factor(self) -> Array:
        """The matrix that turns the independent normals into those of the variables."""
        return pivoted_cholesky(self.correlation)

    def only(self, names: Iterable[str]) -> RandomSpace:
        """Return the space of some of its variables."""
        wanted = set(names)
        keep = [i for i, name in enumerate(self.marginals) if name in wanted]
        marginals = {name: law for name, law in self.marginals.items() if name in wanted}
        return RandomSpace(marginals, self.correlation[np.ix_(keep, keep)])

    def joined(self, name: str, marginal: Marginal) -> RandomSpace:
        """Return the space with one more variable, which is independent of the others."""
        correlation = np.eye(len(self.marginals) + 1)
        correlation[:-1, :-1] = self.correlation
        return RandomSpace({**self.marginals, name: marginal}, correlation)

    @overload
    def physical(self, u: Array) -> dict[str, Array]: ...

    @overload
    def physical(self, u: list[Real]) -> dict[str, Real]: ...

    def physical(self, u: Array | list[Real]) -> Inputs:
        """Return the variables at points u, given as (dimension, n) or as traced symbols."""
        z = self._correlated(u)
        return {name: law.from_normal(z[i]) for i, (name, law) in enumerate(self.marginals.items())}

    def _correlated(self, u: Array | list[Real]) -> Array | list[Real]:
        """Return the correlated standard normal of each variable."""
        if isinstance(u, list):
            return [sum(row[j] * u[j] for j in np.flatnonzero(row)) for row in self.factor]
        return self.factor @ u

    @cached_property
    def means(self) -> dict[str, Real]:
        """The mean of each variable."""
        return {name: np.float64(law.mean) for name, law in self.marginals.items()}

    @cached_property
    def medians(self) -> dict[str, Real]:
        """The median of each variable."""
        return {name: np.float64(law.median) for name, law in self.marginals.items()}

    def covariance(self) -> Array:
        """Return the covariance matrix of the variables themselves."""
        laws, pearson = list(self.marginals.values()), np.eye(len(self.marginals))
        for i, j in zip(*np.nonzero(self.correlation - pearson), strict=True):
            from cfcli.probability.nataf import pearson_series

            pearson[i, j] = pearson_series(laws[i], laws[j])(self.correlation[i, j])
        stds = np.array([law.std for law in laws])
        covariance: Array = pearson * np.outer(stds, stds)
        return covariance

    def importance(self, direction: Array) -> tuple[Array, Array]:
        """Return the unit vectors alpha and gamma, by variable, of a direction in u.

        alpha uses the symmetric square root of the correlation, the one root that does not depend
        on the variables' order. gamma (Der Kiureghian) is the gradient in the correlated normals.
        """
        left, singular, right = np.linalg.svd(self.factor, full_matrices=False)
        alpha = left @ (right @ direction)
        gamma = left @ (right @ direction / singular)
        return alpha / np.linalg.norm(alpha), gamma / np.linalg.norm(gamma)
