"""How much a surrogate's doubt may change the probability of one event.

At each point the outputs are moved to the ends of their doubt, which gives a least and a greatest
margin. Subset simulation samples the region where the event may happen. The shares of those points
in which it does happen, and in which it surely does, then give all three probabilities at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cfcli.core.event import Event
from cfcli.core.external import Coupling, Response
from cfcli.graph.arrays import Array
from cfcli.graph.tracing import Trace, ask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.subset_simulation import simulate
from cfcli.solvers.surrogate.surrogate import Surrogate

_LARGEST_MARGIN = 1e100  # An infinite one would leave the differences undefined.
_POINTS_AT_ONCE = 8192  # The variants of a surrogate share their work only within such a batch.
# Subset simulation may end with only a tenth of its samples in the region, so it runs until it has
# this share of their number.
_WANTED_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Margins:
    """An event's margin at some points: the best estimate, and how far each output may move it."""

    best: Array
    falls: Array  # (output, n)
    rises: Array

    @cached_property
    def least(self) -> Array:
        """The least that the margin may be. The errors of different outputs are independent."""
        least: Array = self.best - np.linalg.norm(self.falls, axis=0)
        return least

    @cached_property
    def greatest(self) -> Array:
        """The greatest that it may be."""
        greatest: Array = self.best + np.linalg.norm(self.rises, axis=0)
        return greatest


@dataclass(frozen=True, eq=False)
class _DoubtfulMargin:
    """The routine that gives the least margin of an event."""

    event: Event
    coupling: Coupling
    variants: Sequence[Response]
    accuracy = 0.0

    def margins(self, u: Array) -> Margins:
        values = np.empty((len(self.variants), u.shape[1]))
        for start in range(0, u.shape[1], _POINTS_AT_ONCE):
            span = slice(start, start + _POINTS_AT_ONCE)
            for row, response in zip(values, self.variants, strict=True):
                with self.coupling.answering(response):
                    row[span] = self.event.margin(u[:, span])
        best, *moved = np.clip(values, -_LARGEST_MARGIN, _LARGEST_MARGIN)
        changes = np.reshape(moved, (len(moved) // 2, 2, best.size)) - best
        return Margins(best, -changes.min(axis=1, initial=0.0), changes.max(axis=1, initial=0.0))

    def answer(self, questions: Sequence[object], inputs: Array) -> Array:
        return self.margins(inputs).least[None]

    def cost(self, questions: Sequence[object]) -> float:
        return self.event.cost * len(self.variants)


@dataclass(frozen=True, eq=False)
class EventDoubt:
    """The probability of the rarer side of an event, and the points where it may happen."""

    event: Event  # that side
    outputs: Sequence[int]  # of the program, in the order of the margins' rows
    most: float  # the probability that it may happen
    u: Array  # points drawn from where it may
    margins: Margins

    @classmethod
    def of(
        cls,
        event: Event,
        coupling: Coupling,
        surrogate: Surrogate,
        outputs: Sequence[int],
        samples: int,
        rng: np.random.Generator,
    ) -> EventDoubt:
        """Return the doubt of an event that has nothing excluded, from about so many samples."""
        with coupling.answering(surrogate):
            rare = event.rarer_side()
        routine = _DoubtfulMargin(rare, coupling, surrogate.variants(outputs))
        if not event.dimension:
            u = np.empty((0, 1))
            margins = routine.margins(u)
            return cls(rare, outputs, float(margins.least[0] <= 0), u, margins)
        trace = Trace(event.dimension)
        (least,) = ask(routine, [None], trace.inputs)
        possible = Event(event.place, event.space, trace, least)
        chances, points = list[float](), list[Array]()
        while not points or 0 < sum(each.shape[1] for each in points) < _WANTED_SHARE * samples:
            estimate, examples = simulate(possible, samples, np.inf, 0, rng)
            chances.append(estimate.pf or 0.0)
            points.append(examples)
            if examples.shape[1] < 0.05 * samples:  # The levels ended before they reached it.
                break
        u = np.hstack(points)
        return cls(rare, outputs, float(np.mean(chances)), u, routine.margins(u))

    def _share(self, margin: Array) -> float:
        return self.most * float(np.mean(margin <= 0)) if margin.size else 0.0

    @property
    def best(self) -> float:
        """The probability by the surrogate's best estimates."""
        return self._share(self.margins.best)

    @property
    def least(self) -> float:
        """The probability that it surely happens."""
        return self._share(self.margins.greatest)

    @property
    def pf(self) -> float:
        """The probability of failure, whichever side is the rarer."""
        return 1 - self.best if self.event.is_survival else self.best

    @property
    def reach(self) -> tuple[float, float]:
        """By how much the probability of failure may be lower, and by how much higher."""
        down, up = self.best - self.least, self.most - self.best
        return (up, down) if self.event.is_survival else (down, up)

    def doubtful(self) -> EventDoubt:
        """Return it with only the points at which the surrogate cannot tell the outcome."""
        kept, m = self.margins.greatest > 0, self.margins
        margins = Margins(m.best[kept], m.falls[:, kept], m.rises[:, kept])
        return replace(self, u=self.u[:, kept], margins=margins)
