"""The normal density that a target would be if each reading were linear in the inputs.

A cloud of a few thousand points cannot show a covariance in dozens of dimensions, as many
locations with a few readings each make it. The slopes and curvatures of the readings can.
"""

from __future__ import annotations

import numpy as np

from cfcli.graph.arrays import TINY, Array
from cfcli.solvers.updating.normal_fit import NormalDensity
from cfcli.solvers.updating.population import Evaluate

_STEP = 0.3  # of the differences, in standard deviations of the density about which they are taken


def linearised_target(evaluate: Evaluate, powers: Array, about: NormalDensity) -> NormalDensity:
    """Return the prior times some factors, each at its power, by one step of Gauss and Newton.

    `evaluate` gives ln of each factor. A factor depends on the inputs through one size, so it
    curves only along its own slope. Any that is zero near the centre is left out.
    """
    (used,), centre, root = np.nonzero(powers), about.centre[:, None], about.root

    def either_side(directions: Array) -> list[Array]:
        steps = _STEP * root @ directions
        return np.split(evaluate(centre + np.hstack([steps, -steps]))[used], 2, axis=1)

    with np.errstate(all="ignore"):
        ahead, behind = either_side(np.eye(centre.size))
        slopes = (ahead - behind) / (2 * _STEP)
        slopes[~np.isfinite(slopes).all(axis=1)] = 0.0
        along = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), TINY)
        ahead, behind = map(np.diagonal, either_side(along.T))
        curvatures = (2 * evaluate(centre)[used, 0] - ahead - behind) / _STEP**2
    is_known = np.isfinite(curvatures) & (curvatures > 0)
    stiffness = np.where(is_known, curvatures, 0.0) * powers[used]
    precision = root.T @ root + (along.T * stiffness) @ along
    pull = (powers[used] * is_known) @ slopes - root.T @ about.centre
    precisions, axes = np.linalg.eigh(precision)
    own = axes / np.sqrt(np.maximum(precisions, 1e-12 * precisions.max()))
    own_axes, stds, _ = np.linalg.svd(root @ own)
    return NormalDensity(about.centre + root @ (own @ (own.T @ pull)), own_axes, stds)
