"""What one event does to a part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Inputs, Real

TimedMargin = Callable[
    [Inputs, Real], Real
]  # of the inputs, an event's own among them, and of its age


@dataclass(frozen=True, slots=True)
class AccumulatingDamage:
    """Each event adds a normal amount, and the part fails when their sum reaches its room."""

    amount: Callable[[Inputs, Real], tuple[Real, Real]]  # the mean and the standard deviation
    room: Callable[[Inputs], Real]


def _always(_: Inputs) -> tuple[Real, Real]:
    return 0.0, np.inf


@dataclass(frozen=True, slots=True)
class EventEffect:
    margins: Sequence[TimedMargin] = ()  # an event fails the part if any is at or below zero
    wear: AccumulatingDamage | None = None
    # The age before which the part does not change, and that from which any event fails it.
    window: Callable[[Inputs], tuple[Real, Real]] = _always
    landmarks: Sequence[float] = ()  # ages at which a margin may jump

    def margin(self, x: Inputs, t: Real) -> Real:
        return reduce(np.minimum, (margin(x, t) for margin in self.margins), np.inf)

    def __or__(self, other: EventEffect) -> EventEffect:
        """Of two ways in which one part may fail."""
        margins, landmarks = [*self.margins, *other.margins], [*self.landmarks, *other.landmarks]

        def window(x: Inputs) -> tuple[Real, Real]:
            (start, end), (other_start, other_end) = self.window(x), other.window(x)
            return np.minimum(start, other_start), np.minimum(end, other_end)

        windows = {self.window, other.window} - {_always}
        joint = window if len(windows) > 1 else windows.pop() if windows else _always
        return EventEffect(list(dict.fromkeys(margins)), self.wear or other.wear, joint, landmarks)
