"""The moments in each stage of a record at which a crack is nearest to fracture or to collapse."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices, Inputs, Real
from cfcli.loading.history import RecordStage
from cfcli.loading.record.peaks import Heights
from cfcli.models.crack_growth.assessment import LEAST_VALUE
from cfcli.models.crack_growth.checks import needs_temperature
from cfcli.models.crack_growth.crack import Crack
from cfcli.models.crack_growth.record_blocks import RecordBlocks
from cfcli.models.crack_growth.schema import CrackCycles
from cfcli.quick_dataclass import dataclass

# A stage is steady if each of this many parts of it reaches this share of its highest stress.
_STEADY_PARTS, _NEAR_HIGHEST = 64, 0.999
# A pipe's worst moments are sought for so many sizes in each form, and for these factors on its
# primary loads, which stand for a search of the reserve and for the scatter of the strengths.
_SIZES, _LOAD_FACTORS = 4, (0.5, 1.0, 2.0, 4.0)
_ROUND = 1.2  # c/a of a crack that fatigue has rounded
_HARMLESS = 0.25  # of the highest load; a lower one needs no stage of its own
_SHORTLIST = 40  # moments of a stage, for each size and each way to fail
_NEARLY_WORST = 1e-3  # A moment that comes this near to the worst stands for it.
# A toughness may fall faster than K does, so a record is searched between its rows, at this many
# points in all.
_SEARCHED_POINTS, _MOST_BETWEEN = 20_000, 32


class StagePeaks(NamedTuple):
    """The loads that a crack has to stand in one stage. The first has its highest stress."""

    blocks: list[CrackCycles]
    until_peak: float  # the age from the stage's start by which they have come


@dataclass(frozen=True, eq=False)
class RecordPeaks:
    """Finds the worst moments of a record of one stress, for the crack as it is found."""

    blocks: RecordBlocks
    medians: Inputs

    @staticmethod
    def of(blocks: RecordBlocks, medians: Inputs) -> RecordPeaks:
        """Return the search that suits a record."""
        return (PipePeaks if blocks.pipe_record else RecordPeaks)(blocks, medians)

    def _found(self, points: Sequence[Array] | Array) -> Crack:
        """Return the crack as it is found, under the loads at these points."""
        part, x = self.blocks.part, self.medians
        block = self.blocks.hold(self.blocks.loads_at(points))
        return part.cracked(block, x, part.geometry.initial(x))

    def heights(self) -> Heights | None:
        """Return how to judge the height of a load, if one high load can break the part."""
        ways = [Crack.fracture] * self.blocks.part.can_fracture
        ways += [Crack.collapse] * self.blocks.part.outlives_collapse

        def height(way: Callable[[Crack], Real], stress: Array, *others: Array) -> Real:
            stress = np.abs(stress) if way is Crack.collapse else stress
            if not others:
                return np.log(np.maximum(stress, LEAST_VALUE))
            return way(self._found([stress, *others])) + 0 * stress

        return (lambda points: np.array([height(way, *points) for way in ways])) if ways else None

    def in_stages(self, stages: Sequence[RecordStage]) -> list[StagePeaks]:
        """Return the worst loads of each stage."""
        return [self._in_stage(stage) for stage in stages]

    def _in_stage(self, stage: RecordStage) -> StagePeaks:
        """The highest stress; and the highest for the toughness and for the flow stress then."""
        blocks, series = self.blocks, stage.series
        points = series.between(stage.start, stage.stop, series.point_columns)
        rows, least = [points[0].argmax()], points[0].min()
        if len(points) > 1:
            with np.errstate(all="ignore"):
                crack = self._found(points)
                heights = crack.fracture(), crack.collapse()
            rows += [np.argmax(each) for each in heights if np.ndim(each)]
        peaks = []
        for row in dict.fromkeys(rows):
            loads = dict(blocks.loads_at(points[:, row]))
            size = blocks.loads_at([max(points[0, row] - least, 1e-9), *points[1:, row]])["stress"]
            peaks.append(blocks.cycle(loads | {"high": loads["stress"], "range": size}))
        times, stresses = _in_order(stage, ["stress"])
        return StagePeaks(peaks, float(times[stresses.argmax()] - stage.start))


class PipePeaks(RecordPeaks):
    """Finds those of a pipe, which may change with the size of the crack and with the load."""

    def heights(self) -> Heights | None:
        """Return how to judge the height of a load, if one high load can break the part."""
        if not self.blocks.part.can_fracture:
            return None

        def heights(points: Array) -> Array:
            coldest = self._at_each_temperature(points)[-1]
            return _heights(self._found(coldest), points.shape[1])

        series = self.blocks.series
        with np.errstate(all="ignore"):
            whole = heights(np.array([series.columns[each] for each in series.point_columns]))
        floors = whole.max(axis=1, keepdims=True) + np.log(_HARMLESS)
        return lambda points: np.maximum(heights(points), floors)

    @cached_property
    def _feels_temperature(self) -> bool:
        is_logged = "temperature" in self.blocks.series.columns
        return is_logged and bool(needs_temperature(self.blocks.part, cycles=False, creeps=False))

    def _at_each_temperature(self, points: Array) -> list[Array]:
        """Return the points at the wall's mean temperature, and at its lowest if that matters."""
        record = self.blocks.pipe_record
        if record is None or record.thermal is None or not self._feels_temperature:
            return [points]
        return [points, record.at_coldest(self.blocks.series, points)]

    def _moments(self, stage: RecordStage) -> Array:
        """Return the moments to search, with their time in the first row and their loads below."""
        moments = _in_order(stage, stage.series.point_columns)
        if self._feels_temperature:
            rows = np.arange(moments.shape[1])
            steps = int(np.clip(_SEARCHED_POINTS // stage.series.time.size, 1, _MOST_BETWEEN))
            places = np.arange(steps * rows[-1] + 1) / steps
            moments = np.array([np.interp(places, rows, each) for each in moments])
        return np.hstack(
            [np.vstack([moments[0], p]) for p in self._at_each_temperature(moments[1:])]
        )

    def _trials(self, points: Array, *, are_all: bool) -> Iterator[Array]:
        """Yield the heights of the points, for each trial crack and each way in which it fails."""
        block, x = self.blocks.hold(self.blocks.loads_at(points)), self.medians
        for form in self.blocks.part.forms:
            initial, end = form.geometry.initial(x), form.geometry.through(x)[0]
            ladder = np.geomspace(1.0, max(float(end / initial[0]), 1.0), _SIZES)
            shapes = [[factor * size for size in initial] for factor in ladder]
            if are_all and initial[1:]:
                shapes += [[a, max(_ROUND * a, initial[1])] for a, _ in shapes[1:]]
            for sizes in shapes if are_all else shapes[:: _SIZES - 1]:
                front = form.cracked(block, x, sizes).front
                for factor in _LOAD_FACTORS if are_all else (1.0,):
                    yield from _heights(Crack(form, block, front, factor), points.shape[1])

    def in_stages(self, stages: Sequence[RecordStage]) -> list[StagePeaks]:
        """Return the worst loads of each stage, from a shortlist that a few trials have made."""
        moments = [self._moments(stage) for stage in stages]
        with np.errstate(all="ignore"):
            rough = self._heights_by_stage(moments, are_all=False)
            moments = [own[:, _shortlist(own[1], h)] for own, h in zip(moments, rough, strict=True)]
            fine = self._heights_by_stage(moments, are_all=True)
        found = []
        for stage, own, heights in zip(stages, moments, fine, strict=True):
            chosen = own[:, _covering(heights, int(own[1].argmax()))]
            blocks = [self.blocks.peak(self.blocks.loads_at(point)) for point in chosen[1:].T]
            found.append(StagePeaks(blocks, float(chosen[0].max() - stage.start)))
        return found

    def _heights_by_stage(self, moments: Sequence[Array], *, are_all: bool) -> list[Array]:
        """Return the heights of the moments of each stage, as (trial, moment)."""
        heights = np.array(list(self._trials(np.hstack(moments)[1:], are_all=are_all)))
        ends = np.cumsum([0, *(each.shape[1] for each in moments)])
        return [heights[:, first:last] for first, last in pairwise(ends)]


def _heights(crack: Crack, count: int) -> Array:
    """Return ln of how near a pipe is to fracture, and to collapse, but for a constant each."""
    part, resistance = crack.part, crack.resistance
    if part.procedure.assessment:
        fracture = crack.on_diagram.kr / resistance.curve(crack.on_diagram.lr)
    else:
        limits = resistance.toughnesses(part.geometry.front_length(crack.x, crack.sizes))
        fracture = reduce(np.maximum, crack.intensities) / reduce(np.minimum, limits or [1.0])
    flow = resistance.flow_stress
    ways = fracture, crack.collapse_stress / (1.0 if flow is None else flow)
    return np.log(np.maximum([np.broadcast_to(each, count) for each in ways], LEAST_VALUE))


def _shortlist(stresses: Array, heights: Array) -> Indices:
    """Return the moment of the highest stress, and the highest few in each trial."""
    if stresses.size <= _SHORTLIST * len(heights):
        return np.arange(stresses.size)
    highest = np.argpartition(heights, -_SHORTLIST, axis=1)[:, -_SHORTLIST:]
    return np.union1d(highest, [stresses.argmax()])


def _covering(heights: Array, first: int) -> list[int]:
    """Return this moment, and as few more as give every trial one that is nearly its worst."""
    is_near = heights >= heights.max(axis=1, keepdims=True) - _NEARLY_WORST
    chosen, is_left = [first], ~is_near[:, first] & is_near.any(axis=1)
    while is_left.any():
        # Of the moments that serve equally many trials, the highest is taken.
        served = is_near[is_left]
        chosen.append(int(np.lexsort((heights[is_left].sum(axis=0), served.sum(axis=0)))[-1]))
        is_left &= ~is_near[:, chosen[-1]]
    return chosen


def _in_order(stage: RecordStage, columns: Sequence[str]) -> Array:
    """Return the times of a stage from its start to its end, and below them these columns."""
    series = stage.series
    points = series.between(stage.start, stage.stop, columns)
    first, last = np.searchsorted(series.time, [stage.start or -1.0, stage.stop], "right")
    rows = np.vstack([np.r_[series.time[first:last], stage.start, stage.stop], points])
    return np.hstack([rows[:, -2:-1], rows[:, :-2], rows[:, -1:]])


def in_acting_stages(stages: Sequence[RecordStage], peaks: list[StagePeaks]) -> list[StagePeaks]:
    """Hand the loads of each stage that takes no age to the next that does, or to the last.

    Where age counts cycles, a stage in which none ends is passed over, but its loads still come.
    """
    acting = [i for i, stage in enumerate(stages) if stage.count or stage.duration is not None]
    found = [each._replace(blocks=[*each.blocks]) for each in peaks]
    for index in (i for i in range(len(stages)) if acting and i not in acting):
        heir = next((i for i in acting if i > index), acting[-1])
        found[heir].blocks.extend(peaks[index].blocks)
    return found


def is_steady(stage: RecordStage) -> bool:
    """Tell whether a stage comes near its highest stress again and again, all through."""
    stresses = _in_order(stage, ["stress"])[1]
    # In a stage of a few rows, only a load that is held counts as steady.
    count = min(_STEADY_PARTS, stresses.size // 4) if stresses.size >= 32 else stresses.size
    parts = np.array_split(stresses, count)
    return bool(min(part.max() for part in parts) >= _NEAR_HIGHEST * stresses.max())
