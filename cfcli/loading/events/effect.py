"""What one event does to a part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.quick_dataclass import dataclass

# A margin as a function of the inputs, an event's own loads among them, and of the event's age.
TimedMargin = Callable[[Inputs, Real], Real]


@dataclass(frozen=True, slots=True)
class AccumulatingDamage:
    """Damage to which each event adds a normal increment, until the sum reaches a capacity."""

    increment: Callable[[Inputs, Real], tuple[Real, Real]]  # the mean and the standard deviation
    capacity: Callable[[Inputs], Real]


def _always(_: Inputs) -> tuple[Real, Real]:
    return 0.0, np.inf


@dataclass(frozen=True, slots=True)
class EventEffect:
    """How an event may fail a part: at once by its load, or by damage that adds up."""

    margins: Sequence[TimedMargin] = ()  # an event fails the part if any is at or below zero
    damage: AccumulatingDamage | None = None
    # The age before which the part does not change, and that from which any event fails it.
    window: Callable[[Inputs], tuple[Real, Real]] = _always
    landmarks: Sequence[float] = ()  # ages at which a margin may jump

    def margin(self, x: Inputs, t: Real) -> Real:
        """Return the least of the margins against an event at this age."""
        margins: list[Real] = [np.inf, *(margin(x, t) for margin in self.margins)]
        return reduce(np.minimum, margins)

    def __or__(self, other: EventEffect) -> EventEffect:
        """Return the effect on a part that fails in either of the two ways."""
        margins, landmarks = [*self.margins, *other.margins], [*self.landmarks, *other.landmarks]

        def window(x: Inputs) -> tuple[Real, Real]:
            (start, end), (other_start, other_end) = self.window(x), other.window(x)
            return np.minimum(start, other_start), np.minimum(end, other_end)

        windows = {self.window, other.window} - {_always}
        joint = window if len(windows) > 1 else windows.pop() if windows else _always
        return EventEffect(
            list(dict.fromkeys(margins)), self.damage or other.damage, joint, landmarks
        )
