"""E[f(R)] for one standard normal R, by adaptive Clenshaw-Curtis quadrature.

SciPy's adaptive rules call the integrand for one panel at a time and never at a panel's ends,
where a kink can hide. This one takes all panels in one call, ends included.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import chebyshev

from cfcli.graph.arrays import Array
from cfcli.solvers.reliability.estimate import tail

_DEGREE = 16
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_WEIGHTS = np.array([0 if k % 2 else 2 / (1 - k * k) for k in range(_DEGREE + 1)]) @ _TO_SERIES
_MOST_ROUNDS = 60


def refine(
    function: Callable[[Array], Array], reach: float, marks: Array
) -> Iterator[tuple[int, float, float]]:
    """Yield (evaluations, value, error bound) of E[f(Z)] after each round of refinement.

    The function lies between 0 and 1, and panels end at the marks.
    """
    edges = np.union1d(
        np.linspace(-reach, reach, int(2 * reach) + 2), np.clip(marks, -reach, reach)
    )
    fresh = np.array([edges[:-1], edges[1:]])
    panels = np.empty((4, 0))  # left, right, value, error
    evaluations = 0
    for _ in range(_MOST_ROUNDS):
        half = (fresh[1] - fresh[0]) / 2
        r = fresh[0] + half * (_NODES[:, None] + 1)
        f = (
            function(r.reshape(1, -1)).reshape(r.shape)
            * np.exp(-r * r / 2)
            / math.sqrt(2 * math.pi)
        )
        evaluations += r.size
        # The size of the series' whole upper half: unlike a difference of two rules, it cannot
        # vanish by chance, and it overstates the error even at a jump.
        error = 2 * half * np.abs(_TO_SERIES[_DEGREE // 2 + 1 :] @ f).sum(axis=0)
        panels = np.hstack([panels, [*fresh, half * (_WEIGHTS @ f), error]])
        yield evaluations, float(panels[2].sum()), float(panels[3].sum()) + 2 * tail(reach)
        split = panels[3] >= 0.01 * panels[3].max()
        if not panels[3].max():
            return
        left, right = panels[:2, split]
        cuts = np.linspace(left, right, 5)
        fresh, panels = np.array([cuts[:-1].ravel(), cuts[1:].ravel()]), panels[:, ~split]
