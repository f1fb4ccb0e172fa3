"""What the two ways of solving a limit state under events share; see `thinned` and `tagged`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field, replace
from functools import reduce

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import Conditional
from cfcli.graph.arrays import TINY, Array, Indices, Inputs, Real, is_fixed
from cfcli.loading.events.effect import EventEffect
from cfcli.loading.events.poisson_process import PoissonProcess
from cfcli.quick_dataclass import dataclass

# The name of a standard normal input that stands for all that is random about the events, given
# the other inputs.
EVENT_NORMAL = "events"


@dataclass(eq=False)
class EventConditional(Conditional):
    """The probability of failure under events, given the inputs that last for the part's life."""

    process: PoissonProcess
    effect: EventEffect
    names: Sequence[str]
    is_compiled: bool = field(default=False, kw_only=True)
    has_quadrature = True

    def __post_init__(self) -> None:
        self.counts = sorted(set(self.process.counts))

    @override
    def _with_compiled_code(self) -> Conditional:
        return replace(self, is_compiled=True)

    @override
    def arrivals(self, x: Inputs, ages: Array) -> tuple[Array, Array]:
        process, t = self.process, ages[:, None]
        return np.asarray(process.rate_at(x, t)), np.asarray(process.expected(x, t))

    def guide(self, x: Inputs, age: float) -> Real:
        """Return the margin against one event that comes at this very age."""
        margins: list[Real] = [margin(x, np.float64(age)) for margin in self.effect.margins]
        if (damage := self.effect.damage) is not None:
            mean, std = damage.increment(x, np.float64(age))
            # The margin is in logarithms, so the noise is bent smoothly to stay above zero.
            increment = mean + std * np.log(1 + np.exp(4 * x[EVENT_NORMAL])) / 4
            margins.append(np.log(np.maximum(damage.capacity(x), TINY)) - np.log(increment + TINY))
        if not (is_fixed(end := self.effect.window(x)[1]) and end == np.inf):
            margins.append(np.log(end) - np.log(age))
        return reduce(np.minimum, margins)


def of_samples(x: Inputs, samples: Indices) -> dict[str, Real]:
    """Return the inputs of the samples with these indices."""
    return {name: np.asarray(v)[samples] if np.ndim(v) else v for name, v in x.items()}
