"""The shapes that a component's random inputs, and its thinning, can give to one record."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real, TrackedInputs
from cfcli.inputs.scope import Scope
from cfcli.loading.record.series import StressOrigin
from cfcli.loading.record.trials import space_so_far
from cfcli.probability.response_surface import ResponseSurface, fit_surface
from cfcli.quick_dataclass import dataclass

_POOL, _FURTHEST = 2000, 8.5  # points, and the standard deviations that they reach
_MOST_APART = 6.5  # in any logarithm of a shape
# The standard deviations of the points at which a fit is tested, and how far they have thinned.
_TESTED = ((1.0, 0.9), (2.0, 0.15), (2.0, 0.6), (3.0, 0.35), (3.0, 0.75), (4.0, 0.05))
# Some more count for less. They lie far out, where a probability is tiny; and they have thinned for
# longer than the case asks about, which matters only to a long life.
_TESTED_LATE, _LATE_WEIGHT = ((1.0, 0.5), (1.0, 0.9), (6.0, 0.1), (6.0, 0.2)), 0.02
# Each point of a fit is one more pass over the record, so a long one gets few, and is less exact.
_MOST_POINTS, _FEWEST_POINTS, _ROWS_IN_ALL = 360, 12, 10_000_000
_TOLERANCE, _TOLERANCE_PER_ROW = 2e-5, 2e-11


@dataclass(frozen=True, eq=False)
class Shapes:
    """A pool of trial inputs, with the numbers by which each shapes a record."""

    origin: StressOrigin
    names: list[str]  # the random inputs that change those numbers
    inputs: Mapping[str, Array]  # The first trial is the median, and the next are for tests.
    numbers: Array  # (number, trial)
    weights: Array  # how much it matters to be right in each trial
    tangents: Array

    tested = range(1, 1 + len(_TESTED) + len(_TESTED_LATE))
    far = range(tested.stop - 2, tested.stop)  # those that lie far out
    # How much an error counts in each that is tested.
    importance = np.array([1.0] * len(_TESTED) + [_LATE_WEIGHT] * len(_TESTED_LATE))

    @classmethod
    def of(cls, origin: StressOrigin, scope: Scope, *, for_creep: bool) -> Shapes | None:
        """Return the shapes of a record, or None if it has only the one."""
        aged = origin.aged(scope.medians, np.array(0.5))
        if not origin.shape(read := TrackedInputs(aged), for_creep=for_creep):
            return None
        space = space_so_far(scope).only([name for name in scope.medians if name in read.seen])
        rng = np.random.default_rng(0)
        radii, shares = rng.uniform(0, _FURTHEST, _POOL), rng.random(_POOL)
        radii[: cls.tested.stop], shares[: cls.tested.stop] = zip(
            (0, 0), *_TESTED, *_TESTED_LATE, strict=True
        )
        is_late = rng.random(_POOL) < 0.5
        is_late[: cls.tested.stop] = [False, *(cls.importance < 1)]
        until = np.where(is_late, np.inf, max(scope.ages.values) if scope.ages else np.inf)
        u = rng.standard_normal((space.dimension, _POOL))
        u[:, 2 : cls.tested.stop : 2] = -u[:, 1 : cls.tested.stop : 2]  # to test both sides
        u *= radii / np.maximum(np.linalg.norm(u, axis=0), 1e-9)

        def shaped(u: Array, shares: Array, until: Real = np.inf) -> tuple[Inputs, Array]:
            x = origin.aged(scope.medians | space.physical(u), shares, until)
            numbers = origin.shape(x, for_creep=for_creep)
            return x, np.array([each + 0 * shares for each in numbers])

        x, numbers = shaped(u, shares, until)
        steps = 1e-5 * np.eye(space.dimension + 1)
        ahead, behind = (shaped(sign * steps[1:], 0.3 + sign * steps[0])[1] for sign in (1, -1))
        slopes = (ahead - behind).T / 2e-5
        _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
        if not (tangents := directions[sizes > 1e-6]).size:
            return None
        # A normal dimension can be negative far out in its tail, where there is no wall to solve.
        apart = np.abs(numbers - numbers[:, :1]).max(axis=0)
        is_sound = (apart < _MOST_APART) | (np.arange(_POOL) < cls.tested.stop)
        inputs = {name: np.broadcast_to(each, _POOL)[is_sound] for name, each in x.items()}
        weights = (np.exp(-(radii**2) / 14) * np.where(is_late, _LATE_WEIGHT, 1.0))[is_sound]
        return cls(origin, list(space.names), inputs, numbers[:, is_sound], weights, tangents)

    def trial(self, index: int) -> Inputs:
        """Return the inputs of one trial."""
        return {name: values[index] for name, values in self.inputs.items()}

    def fitted(self, function: Callable[[int], Array]) -> ResponseSurface:
        """Return a surface, over the numbers of a shape, for a function of the trial's index."""
        rows = self.origin.logged.time.size
        return fit_surface(
            self.numbers,
            self.weights,
            self.tangents,
            function,
            tested=dict(zip(self.tested, self.importance.tolist(), strict=True)),
            tolerance=_TOLERANCE + _TOLERANCE_PER_ROW * rows,
            most=int(np.clip(_ROWS_IN_ALL / rows, _FEWEST_POINTS, _MOST_POINTS)),
        )
