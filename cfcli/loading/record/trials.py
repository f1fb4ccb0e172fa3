"""The inputs for which the reduction of a record must hold: far into their tails, everywhere."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import Indices, Inputs, Real
from cfcli.inputs.correlations import joint_distribution
from cfcli.inputs.scope import Scope
from cfcli.inputs.yaml.document import Fields
from cfcli.loading.scaling import Scalings
from cfcli.probability.space import RandomSpace

_FURTHEST = 9.0  # standard deviations
_SHIFT = "the shift of the trial"


def space_so_far(scope: Scope) -> RandomSpace:
    """Return the random inputs read so far.

    Any error in the correlations is reported later, when all inputs are known.
    """
    root, quiet = scope.document.root, replace(scope.document, diagnostics=[])
    assert isinstance(root, Fields)
    return joint_distribution(root.get("correlations"), replace(scope, document=quiet))


def names_read(use: Callable[[Inputs], object], scope: Scope) -> list[str]:
    """Return the random inputs that it cannot do without."""
    medians, names = scope.medians, []
    for name in medians:
        try:
            with np.errstate(all="ignore"):
                use({other: value for other, value in medians.items() if other != name})
        except KeyError:
            names.append(name)
    return names


def trial_inputs(space: RandomSpace, count: int) -> dict[str, Real]:
    """Return widely spread trial values of each input, as a column. The first is its median."""
    rng = np.random.default_rng(0)
    u = rng.standard_normal((space.dimension, count))
    far = rng.random(count) < 0.6
    lengths = np.maximum(np.linalg.norm(u[:, far], axis=0), 1e-9)
    u[:, far] *= np.maximum(rng.uniform(0, _FURTHEST, lengths.size) / lengths, 1.0)
    u[:, 0] = 0.0
    inputs = space.physical(u) | {_SHIFT: rng.random(count)}
    return {name: values[:, None] for name, values in inputs.items()}


def shares_along(count: int, x: Inputs) -> list[Real]:
    """Return shares from 0 to 1, evenly spaced, and shifted in each trial to leave no gaps."""
    return [(i + x.get(_SHIFT, 0.5)) / count for i in range(count)]


def trial_locations(scalings: Scalings, count: int) -> Indices:
    """Return the index of a location for each trial, with every extreme one among them."""
    which = np.random.default_rng(1).permutation(np.arange(max(count, len(scalings.names))))
    which = which[:count] % len(scalings.names)
    which[: 4 * len(scalings.extremes)] = np.repeat(scalings.extremes, 4)[:count]
    return which
