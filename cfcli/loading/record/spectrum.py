"""Gather the amounts of a record, stage by stage, into some thousands of points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.loading.record.cells import CellGrid, CellSums
from cfcli.loading.record.measures import Measure, MeasuredPoints, Rate
from cfcli.loading.record.reversals import Reversals
from cfcli.quick_dataclass import dataclass

_KEPT = 1000  # points, up to which a stage is left as it is
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A record gathered into weighted points for each of its stages."""

    measure: Measure
    rate: Rate
    grid: CellGrid
    contents: list[CellSums | MeasuredPoints]  # of each stage
    profile: Array  # the damage up to each knot, at that rate

    @cached_property
    def stages(self) -> list[MeasuredPoints]:
        """The points of each stage, which do exactly the damage of its rows at that rate."""
        return [self._points(each) for each in self.contents]

    @property
    def amounts(self) -> Array:
        """The hours or the cycles in each stage."""
        return np.array(
            [(c.sums[:, 0] if isinstance(c, CellSums) else c.amount).sum() for c in self.contents]
        )

    def as_one_stage(self) -> Spectrum:
        """Return what gathering the whole record between its two ends would give."""
        sums = [each for each in self.contents if isinstance(each, CellSums)]
        rest = [each for each in self.contents if isinstance(each, MeasuredPoints)]
        whole: CellSums | MeasuredPoints = MeasuredPoints.joined(rest, len(self.measure.roles))
        if sums or sum(each.amount.size for each in rest) > _KEPT:
            own = self.grid.summed(rest)
            assert isinstance(own, CellSums)
            whole = CellSums.added([*sums, own])
        return replace(self, contents=[whole], profile=self.profile[[0, -1]])

    def _points(self, content: CellSums | MeasuredPoints) -> MeasuredPoints:
        stage = self.grid.lumped(content, self.rate) if isinstance(content, CellSums) else content
        # A tiny cycle about a high mean may decide failure once the strength is low, so it stays.
        if isinstance(self.measure, Reversals):
            return stage
        # What does no damage now may do some with other constants, as below a threshold.
        return stage.where(
            ~((stage.damage > 0) & (stage.damage < _NEGLIGIBLE * stage.damage.sum()))
        )


def gather(
    measure: Measure, rate: Rate, pilot: MeasuredPoints, cuts: Array, knots: Array
) -> Spectrum:
    """Gather a record in one pass. The cuts, which are among the knots, divide its stages."""
    grid, steps = CellGrid(measure, pilot), np.zeros(knots.size)

    def tallied(own: slice) -> Iterator[MeasuredPoints]:
        for part in measure.parts(knots[own], rate):
            steps[own][1:] += part.damage_between(knots[own], is_long=measure.series.is_long)
            yield part

    def content(parts: Iterator[MeasuredPoints]) -> CellSums | MeasuredPoints:
        few = list[MeasuredPoints]()
        for part in parts:
            few.append(part)
            if sum(np.count_nonzero(each.amount) for each in few) > _KEPT:
                return grid.summed(chain(few, parts))
        return MeasuredPoints.joined(few, len(measure.roles))

    stages = pairwise(np.searchsorted(knots, cuts).tolist())
    contents = [content(tallied(slice(first, last + 1))) for first, last in stages]
    return Spectrum(measure, rate, grid, contents, np.cumsum(steps))
