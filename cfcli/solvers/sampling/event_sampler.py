"""Small weighted samples of an event, for rough questions about what happens within it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.tracing import Trace
from cfcli.probability.space import RandomSpace
from cfcli.solvers.reliability.design_points import find_design_points
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.weighted_sample import effective_sample_size

_SAMPLES = 2048
# With this many effective samples in an event, a share of it is good to about 0.05.
_ENOUGH = 100
_MOST_CENTRES = 8
_ITERATIONS = 20  # A centre need not be a converged design point.


class EventSampler:
    """Draws weighted points within events of one space of inputs.

    It keeps its sample for as long as that serves, so that neighbouring ages share one search.
    """

    def __init__(self, space: RandomSpace) -> None:
        self._space, self._rng = space, np.random.default_rng(0)
        count = _SAMPLES if space.dimension else 1
        self._points = self._rng.standard_normal((space.dimension, count))
        self._weights = np.full(count, 1 / count)

    def within(self, margin: Callable[[Inputs], Real]) -> tuple[Inputs, Array]:
        """Return inputs at which the margin is at or below zero, and the probability of each."""
        trace = Trace(self._space.dimension)
        with np.errstate(all="ignore"):
            traced = margin(self._space.physical(trace.inputs))
        event = Event({"limit_state": "", "at": None}, self._space, trace, traced)
        inside = event.contains(self._points)
        if event.is_random and effective_sample_size(self._weights[inside]) < _ENOUGH:
            self._aim_at(event)
            inside = event.contains(self._points)
        return self._space.physical(self._points[:, inside]), self._weights[inside]

    def _aim_at(self, event: Event) -> None:
        search = find_design_points(event, _ITERATIONS, thrifty=True)
        found = search.that_matter(1e-3)[:_MOST_CENTRES]
        centres = [np.zeros(event.dimension), *(point.u for point in found)]
        # The share at the origin bounds the weights; the rest is split among the design points.
        shares = np.array([0.25 * max(len(found), 1), *[1.0] * len(found)])
        mixture = Mixture.of([Component.round(centre) for centre in centres], shares, _SAMPLES)
        self._points = mixture.sample(1, self._rng)
        self._weights = np.exp(mixture.log_weights(self._points)) / self._points.shape[1]
