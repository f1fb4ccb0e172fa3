"""Find whether an inspected output moves only one way with age."""

from __future__ import annotations

from typing import Literal

import numpy as np

from cfcli.core.inspections import Inspected
from cfcli.core.problem import Problem

_PAIRS_OF_PARTS = 4
_AGES = 24
_GOLDEN_SECTION = 0.6180339887498949  # Its multiples fall in step with no periodic load.
_ROUNDING = 1e-9  # of the output's size; a smaller step is no change


def trend_with_age(
    problem: Problem, inspected: Inspected, until: float
) -> Literal["rises", "falls"] | None:
    """Return the one way in which an output moves up to an age; None if it has neither or both.

    This is judged on typical parts: the median one, and a few that lie one standard deviation from
    it in every input. So the far tail of a normal corrosion rate does not hide that a wall thins.
    """
    if not inspected.has_age:
        return None
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (problem.space.dimension, _PAIRS_OF_PARTS))
    u = np.hstack([np.zeros((len(signs), 1)), signs, -signs])
    ages = until * np.sort(np.append(np.arange(_AGES) * _GOLDEN_SECTION % 1, 1.0))
    with np.errstate(all="ignore"):
        found = problem.sizes(problem.space.physical(u), inspected, ages.tolist())
        sizes = np.array([np.broadcast_to(size, u.shape[1]) for size, _ in found])
        steps, noise = np.diff(sizes, axis=0), _ROUNDING * np.abs(sizes[:-1])
        rises, falls = (steps > noise).any(), (steps < -noise).any()
    return None if rises == falls else "rises" if rises else "falls"
