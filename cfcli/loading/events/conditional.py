"""What both ways of solving a limit state under events share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from cfcli.core.conditional import Conditional
from cfcli.graph.arrays import Array, Inputs, Real, is_fixed
from cfcli.loading.events.arrivals import Arrivals
from cfcli.loading.events.effect import EventEffect

# A standard normal that stands for all that is left to chance, given the other inputs.
CHANCE = "events"


@dataclass(eq=False)
class EventConditional(Conditional):
    process: Arrivals
    pulse: EventEffect
    names: Sequence[str]
    has_quadrature = True

    def __post_init__(self) -> None:
        self.counts = sorted(set(self.process.counts))

    def arrivals(self, x: Inputs, ages: Array) -> tuple[Real, Real]:
        return self.process.rate_at(x, ages[:, None]), self.process.expected(x, ages[:, None])

    def guide(self, x: Inputs, age: float) -> Real:
        """An event at this very age fails the part."""
        margins = [margin(x, np.float64(age)) for margin in self.pulse.margins]
        if (wear := self.pulse.wear) is not None:
            mean, std = wear.amount(x, np.float64(age))
            # In logarithms, which needs a lucky draw of the noise to stay positive.
            amount = mean + std * np.log(1 + np.exp(4 * x[CHANCE])) / 4
            margins.append(np.log(np.maximum(wear.room(x), 1e-300)) - np.log(amount + 1e-300))
        if not (is_fixed(end := self.pulse.window(x)[1]) and end == np.inf):
            margins.append(np.log(end) - np.log(age))
        return reduce(np.minimum, margins)
