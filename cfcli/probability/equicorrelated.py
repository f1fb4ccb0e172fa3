"""Inputs that each of many places draws again, with one correlation between any two places.

In the space of one place, each independent normal is either the same everywhere or varies as
√ρ · common + √(1 − ρ) · own. So every place has exactly the joint distribution that was given.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Real
from cfcli.probability.marginals import Marginal
from cfcli.probability.space import RandomSpace, pivoted_cholesky

# Up to so many variables, a space is kept as its correlation matrix, which needs fewer normals.
_SMALL = 64
_ROUNDING = 1e-9  # a smaller weight of a normal is no weight


class EquicorrelatedInputs:
    """The inputs of any one place, and the correlation of their normals between two places."""

    def __init__(self, space: RandomSpace, varying: Iterable[str], correlation: float) -> None:
        varies = np.isin(space.names, list(varying))
        self.space, self.factor = space, pivoted_cholesky(space.correlation, first=~varies)
        # For each column of the factor, its correlation between places.
        self.correlations = np.where(
            np.abs(self.factor[~varies]).sum(axis=0) > _ROUNDING, 1.0, correlation
        )

    def physical(self, u: Array | Sequence[Real]) -> dict[str, Real]:
        """Return the inputs of one place, or of many, at points u, which are (normal, ...)."""
        pairs = zip(self.space.marginals.items(), self.factor.tolist(), strict=True)
        return {name: law.from_normal(_combined(weights, u)) for (name, law), weights in pairs}

    def joint(
        self, places: Sequence[Mapping[str, str]], distributions: Mapping[str, Marginal]
    ) -> RandomSpace:
        """Return the space of the original inputs together with the copies that each place has.

        Each place gives the names of its copies by those of their originals. `distributions` has
        that of every original and copy, which need share only their normals.
        """
        if not any(places):
            return replace(self.space, marginals={n: distributions[n] for n in self.space.names})
        size, rows = self.factor.shape[1], dict[str, dict[int, float]]()
        common, own = (self.factor * np.sqrt(k) for k in (self.correlations, 1 - self.correlations))
        marginals, index = {}, {name: i for i, name in enumerate(self.space.names)}
        for place, names in enumerate([{name: name for name in index}, *places], start=1):
            for name, copy in names.items():
                weights = [
                    *enumerate(common[index[name]]),
                    *enumerate(own[index[name]], place * size),
                ]
                rows[copy] = {column: float(weight) for column, weight in weights if weight}
                marginals[copy] = distributions[copy]
        return _Sparse(marginals, rows)


def _combined(weights: Sequence[float], u: Array | Sequence[Real]) -> Real:
    """Return a weighted sum of normals. Most inputs are one normal alone, which needs no work."""
    terms = (u[i] if weight == 1 else weight * u[i] for i, weight in enumerate(weights) if weight)
    return reduce(operator.add, terms)


class _Sparse(RandomSpace):
    """A space in which each correlated normal is a sum of only a few of the independent ones."""

    def __init__(self, marginals: Mapping[str, Marginal], rows: Mapping[str, dict[int, float]]):
        used = {old: new for new, old in enumerate(sorted({c for r in rows.values() for c in r}))}
        self._size: int
        self._rows: Mapping[str, dict[int, float]]
        renumbered = {name: {used[c]: w for c, w in row.items()} for name, row in rows.items()}
        vars(self).update(marginals=marginals, _rows=renumbered, _size=len(used))

    @property
    @override
    def dimension(self) -> int:
        return self._size

    @cached_property
    @override
    def factor(self) -> Array:
        factor = np.zeros((len(self._rows), self._size))
        for dense, row in zip(factor, self._rows.values(), strict=True):
            dense[list(row)] = list(row.values())
        return factor

    def __getattr__(self, name: str) -> Any:
        """The correlation matrix is formed only if it is asked for."""
        if name != "correlation":
            raise AttributeError(name)
        return self.factor @ self.factor.T

    @override
    def only(self, names: Iterable[str]) -> RandomSpace:
        kept = sorted(set(names))
        space = _Sparse({n: self.marginals[n] for n in kept}, {n: self._rows[n] for n in kept})
        return space if len(kept) > _SMALL else RandomSpace(space.marginals, space.correlation)

    @override
    def _correlated(self, u: Array | list[Real]) -> list[Real]:
        return [sum(w * u[c] for c, w in self._rows[name].items()) for name in self.marginals]
