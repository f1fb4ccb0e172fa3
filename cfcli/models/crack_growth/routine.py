"""Answer questions about cracks at points of their loading, from one pass over it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import Array, Inputs, Real, TrackedInputs, keep_freed_memory
from cfcli.graph.recall import recalled
from cfcli.graph.tracing import ask
from cfcli.loading.timeline import MOST_PERIODS, Position, Timeline
from cfcli.models.crack_growth import history_state
from cfcli.models.crack_growth.arrest import ArrestMargin, can_arrest
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.crack import CrackInStage
from cfcli.models.crack_growth.forms import HistoriesByForm
from cfcli.models.crack_growth.history import CrackHistories
from cfcli.models.crack_growth.history_state import RateFactorCells
from cfcli.models.crack_growth.ode_systems import CrackOdeSystems
from cfcli.models.crack_growth.readings import HistoriesAtPoint
from cfcli.models.crack_growth.reserves import Reserves
from cfcli.probability.marginals import Marginal

_SNAPSHOTS = 400_000  # points times samples, held at once
_LARGE_BATCH = 1000  # cracks
# With a multiple of so many cracks, all the rows of one crack's state would compete for the same
# few lines of the processor's cache. A few spare cracks prevent that.
_ALIASING_COUNT, _SPARE_CRACKS = 512, 8
_WITHOUT_PEAKS = (
    "life",
    "size",
    "ended",
    "ends_at_once",
    "time_in_form",
)  # the readings that need no event function
SEARCHES = ("reserve_factor", "critical_size")  # the readings that seek the diagram's edge
_LEAST_PRIMARY_SHARE = 0.01  # Below it, primary cycles do not drive even a deep crack.
_TYPICAL_HOLD = 1000.0  # hours
_STEPS_IF_UNEVEN = 4  # A peak or a dip of K takes about this many times the usual steps.


class HistoryPoint(NamedTuple):
    """An age, or the end of a block in the first period. With neither, the end of the loading."""

    age: Age = None
    block: int | None = None


class CrackQuestion(NamedTuple):
    """One reading that is wanted of a crack, at one point of its loading."""

    point: HistoryPoint
    reading: str  # a method of Readings
    item: int = 0  # such as a tip or an event function
    continued: bool = False  # It is asked of histories that `continue_past_jumps`.
    stop_size: tuple[int, float] | None = None  # a tip, and a size in mm that ends its history
    form: int = 0  # the last of the crack's forms that it is about

    @property
    def kind_of_history(self) -> tuple[bool, tuple[int, float] | None]:
        """What two questions must share for one run to answer both."""
        return self.continued, self.stop_size


class CrackHistoryRoutine:
    """The routine behind a crack_growth model."""

    accuracy = 1e-4

    def __init__(
        self, part: CrackedComponent, marginals: dict[str, Marginal], ages: Sequence[float]
    ) -> None:
        self.part, self.marginals, self.ages = part, marginals, ages
        self.medians: dict[str, Real] = {
            name: np.float64(law.median) for name, law in marginals.items()
        }
        self.has_arrest_margin = part.is_uneven and can_arrest(part)
        self.systems = [CrackOdeSystems(form, marginals, self.medians) for form in part.forms]
        self._reserves = [Reserves(form, list(marginals)) for form in part.forms]
        self._identity = object()  # Its kept answers must not keep the routine itself alive.
        self._dominant_blocks: dict[HistoryPoint, int] = {}
        law = part.material.fatigue_growth
        self._process = None if law is None else law.process

    @cached_property
    def names(self) -> list[str]:
        """The random inputs that it depends on."""
        part, used = self.part, TrackedInputs(self.medians)
        for form in part.forms:
            form.geometry.initial(used), form.geometry.through(used)
        part.schedule.amounts(used), part.schedule.spans(used)
        periods = (sequence.period for sequence in part.schedule.sequences)
        for value in (*periods, part.loading.prior_service, part.loading.prior_creep_damage):
            _ = value and value.at(used)
        if part.doubles_creep_growth:
            part.under(
                part.creep_blocks[0], used, part.geometry.initial(used)
            ).at_creep_load.redistribution_time()
        equations = (system.body.uses for each in self.systems for system in each.of_blocks)
        return sorted(used.seen.union(*equations, self._process.names if self._process else ()))

    def on_diagram(self) -> CrackHistoryRoutine:
        """Return the routine of the same cracks, which fracture on the failure assessment curve."""
        other = CrackHistoryRoutine(replace(self.part, on_diagram=True), self.marginals, self.ages)
        if self._process:  # Each sample must keep its own growth rates.
            other._cells = self._cells
        return other

    def ask(self, x: Inputs, questions: Sequence[CrackQuestion]) -> list[Real]:
        """Return the answers for these inputs, which may be numbers or symbols of a trace."""
        return ask(self, questions, [x[name] for name in self.names])

    def cost(self, questions: Sequence[CrackQuestion]) -> float:
        """Return roughly the nanoseconds that these questions take for one crack."""
        forms = self.systems[: 1 + max(question.form for question in questions)]
        blocks = zip(*(each.of_blocks for each in forms), strict=True)
        passes = [sum(25 * system.cost + 500 for system in each) for each in blocks]
        long = 8 * max(passes)  # growth to the very end
        total, points = sum(passes), len({question.point for question in questions})
        if self.part.schedule.recurs:
            is_exact = all(each.exactly_averaged == each.recurring for each in forms)
            total *= 2 + points if is_exact else 30 + 10 * points
        total += long * (
            self.part.schedule.is_endless + any(q.reading == "endurance" for q in questions)
        )
        total += max(passes) * (points + (self._process.cells if self._process else 0))
        total += 2 * sum(passes) * sum(q.reading in SEARCHES for q in questions)
        kinds = len({question.kind_of_history for question in questions})
        steps = max(_STEPS_IF_UNEVEN, len(self.part.geometry.landmarks) / 3)
        return total * kinds * (steps if self.part.is_uneven else 1)

    def answer(self, questions: Sequence[CrackQuestion], inputs: Array) -> Array:
        """Grow a crack for each column of inputs, and return the answers as (question, n)."""
        return recalled(self._identity, questions, inputs, partial(self._grown, questions, inputs))

    def _grown(self, questions: Sequence[CrackQuestion], inputs: Array) -> Array:
        count = inputs.shape[1]
        if count >= _LARGE_BATCH:
            keep_freed_memory()
        if count and count % _ALIASING_COUNT == 0:
            inputs = np.hstack([inputs, inputs[:, :_SPARE_CRACKS]])
        answers = np.empty((len(questions), inputs.shape[1]))
        for kind in {question.kind_of_history for question in questions}:
            rows = [row for row, each in enumerate(questions) if each.kind_of_history == kind]
            answers[rows] = self._answer_alike([questions[row] for row in rows], inputs)
        return answers[:, :count]

    def _answer_alike(self, questions: Sequence[CrackQuestion], inputs: Array) -> Array:
        """Answer questions that are all asked of the same kind of history."""
        points = sorted({question.point for question in questions}, key=_order)
        peaks = sorted({q.item for q in questions if q.reading == "peak"})
        answers = np.empty((len(questions), inputs.shape[1]))
        forms = 1 + max(question.form for question in questions)
        width = max(256, _SNAPSHOTS // forms // (len(points) + len(self.part.blocks)))
        with np.errstate(all="ignore"):
            for start in range(0, inputs.shape[1], width):
                histories = self.start(inputs[:, start : start + width], peaks, forms=forms)
                first = histories.forms[0]
                if questions[0].continued:
                    first.continue_past_jumps(self._arrest(first))
                if all(question.reading in _WITHOUT_PEAKS for question in questions):
                    for form in histories.forms:
                        form.skip_peaks()
                if questions[0].stop_size:
                    first.end_at(*questions[0].stop_size)
                visited = dict(zip(points, self._visit(histories, points), strict=True))
                for row, each in zip(answers, questions, strict=True):
                    readings = visited[each.point].readings[each.form]
                    row[start : start + width] = readings.take(each.reading, each.item)
        return answers

    def _arrest(self, histories: CrackHistories) -> Array | None:
        if not self.has_arrest_margin:
            return None
        return self._arrest_margin(histories.x, histories.count)

    @cached_property
    def _arrest_margin(self) -> ArrestMargin:
        return ArrestMargin(self.part, list(self.marginals))

    def start(
        self,
        inputs: Array,
        peaks: Sequence[int] = (),
        *,
        plain: bool = False,
        forms: int | None = None,
    ) -> HistoriesByForm:
        """Return the cracks of these inputs at age zero, to be followed through so many forms.

        Plain ones have no random process.
        """
        x, cells = self.medians | dict(zip(self.names, inputs, strict=True)), None
        if self._process and not plain:
            edges, mean, root = self._cells
            factors = np.exp(mean[:, None] + root @ [x[name] for name in self._process.names])
            ends, is_coarse = np.append(edges[1:-1], np.inf), self._process.is_coarse(edges)
            cells = RateFactorCells(ends, factors, self._process.by_cycles, is_coarse)
        count = inputs.shape[1]
        shared = x, count, cells, self._weights, peaks, Timeline(self.part.schedule, x, count)
        return HistoriesByForm.at_start(
            [CrackHistories(each, *shared) for each in self.systems[:forms]]
        )

    def _visit(
        self, histories: HistoriesByForm, points: list[HistoryPoint]
    ) -> list[HistoriesAtPoint]:
        """Take the cracks through all of the points, and return them as they stood at each."""
        goals = [_goal(histories.timeline, point) for point in points]
        states = _states_at(histories, goals)
        shared: dict[bytes, Array] = {}
        return [
            replace(
                self.at_point(histories.with_state(state), point, goal), critical_lengths=shared
            )
            for state, point, goal in zip(states, points, goals, strict=True)
        ]

    def at_point(
        self, histories: HistoriesByForm, point: HistoryPoint, goal: Position
    ) -> HistoriesAtPoint:
        """Return histories that have been taken to a point, ready to be read."""
        dominant = partial(self._dominant, point)
        return HistoriesAtPoint(
            self.severities, dominant, self._reserves, histories, goal, point.block
        )

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        assert self._process is not None
        process, typical = self._process, self._typical
        if process.by_cycles and (counted := self._weights * typical.amounts[:, 0] > 0).any():
            blocks = typical.amounts[counted, 0], self._weights[counted]
            weighting, rng = (
                process.weighting(*blocks, recurs=self.part.schedule.recurs),
                np.random.default_rng(0),
            )
            laws = [self.marginals[name] for name in self.names]
            pilot = self.start(
                np.array([law.from_normal(rng.normal(size=200)) for law in laws]), plain=True
            )
            pilot.advance(pilot.timeline.locate(None))
            marks = [
                float(typical.total(self._weights[:, None], typical.locate(age))[0])
                for age in self.ages
            ]
            cycles, lives = map(pilot.row, [history_state.CYCLES, history_state.WEIGHTED_CYCLES])
            lives = lives[(lives > 0) & (cycles < MOST_PERIODS)]
            lives = lives if lives.size else np.array([max([*marks, 1.0])])
            edges = process.edges_along_cycles(lives, marks, weighting)
        else:
            geometry, weighting = (
                self.part.geometry,
                process.weighting(np.ones(1), np.ones(1), recurs=False),
            )
            sizes = geometry.initial(self.medians), geometry.through(self.medians)
            edges = process.edges_along_crack(*(float(size[0]) for size in sizes))
        mean, root = process.log_factors(edges, weighting)
        return edges, mean, root

    @cached_property
    def _weights(self) -> Array:
        """The growth of a typical crack in a cycle of each block, as a share of the largest."""
        x, blocks = self.medians, range(len(self.part.blocks))
        cracks = [self.part.under(block, x, self.part.geometry.initial(x)) for block in blocks]
        for with_threshold in (True, False):
            rates = np.nan_to_num(
                [sum(c.fatigue_growth(with_threshold=with_threshold)) for c in cracks]
            )
            if rates.any():
                break
        weights: Array = (
            np.maximum(rates / (rates.max() or 1.0), 1e-12) * self._typical.cycles[:, 0]
        )
        return weights

    @cached_property
    def severities(self) -> Array:
        """Of one unit of each block, for a typical crack at the start.

        Summed, they make a clock that runs as the crack grows, so that a margin on it is nearly
        smooth from one block to the next. Any positive values would give it the right sign.
        """
        x, part = self.medians, self.part
        sizes, rates = part.geometry.initial(x), []
        for block, step in enumerate(part.schedule.steps):
            crack = part.under(block, x, sizes)
            growth = np.array(crack.fatigue_growth(with_threshold=False))
            if block in part.creep_blocks:
                growth += step.hold(x) * np.array(crack.creep_growth(math.log(_TYPICAL_HOLD)))
            rates.append(float(np.nan_to_num(growth / sizes).sum()))
        return np.maximum(rates, 1e-6 * max(rates) or 1.0)

    @cached_property
    def is_driven_by_heat(self) -> bool:
        """Whether a record's thermal cycles do nearly all of the typical crack's fatigue growth."""
        x, primary, whole = self.medians, 0.0, 0.0
        for block, step in enumerate(self.part.schedule.steps):
            crack = self.part.under(block, x, self.part.geometry.initial(x))
            if isinstance(crack, CrackInStage) and crack.block.counts[1:] and not step.is_hold:
                count = float(step.amount_at(x))
                primary += count * float(crack.primary_growth)
                whole += count * float(crack.fatigue_growth(with_threshold=False)[0])
        return primary < _LEAST_PRIMARY_SHARE * whole

    @cached_property
    def _typical(self) -> Timeline:
        return Timeline(self.part.schedule, self.medians, 1)

    def _dominant(self, point: HistoryPoint) -> int:
        """Return the block that has done most to a typical crack by the point."""
        if point not in self._dominant_blocks:
            goal, units = _goal(self._typical, point), np.diag(self.severities)[..., None]
            done = [self._typical.total(unit, goal)[0] for unit in units]
            self._dominant_blocks[point] = int(np.argmax(done))
        return self._dominant_blocks[point]


def _states_at(histories: HistoriesByForm, goals: list[Position]) -> Array:
    """Take the cracks to each of the goals, and return their states as (goal, row, sample)."""
    states = np.empty((len(goals), *histories.state.shape))
    periods, blocks, done = (np.array(column) for column in zip(*goals, strict=True))
    keys = [done, blocks, periods, histories.timeline.sequence_of_block[blocks]]
    order = np.lexsort([key[:, 0] for key in keys])
    if _are_in_order([key[order] for key in keys]):
        for index in order:
            histories.advance(goals[index])
            states[index] = histories.state
        return states
    samples = np.arange(done.shape[1])
    for which in np.lexsort(keys, axis=0):  # Each sample meets the goals in its own order.
        histories.advance(Position(*(each[which, samples] for each in (periods, blocks, done))))
        states[which, :, samples] = histories.state.T
    return states


def _are_in_order(keys: list[Array]) -> bool:
    """Say whether every column is sorted as `np.lexsort` would sort it: by the last key first."""
    is_sorted = np.ones(keys[0][1:].shape, bool)
    for key in keys:
        is_sorted = np.where(key[1:] == key[:-1], is_sorted, key[1:] > key[:-1])
    return bool(is_sorted.all())


def _goal(timeline: Timeline, point: HistoryPoint) -> Position:
    return timeline.locate(point.age) if point.block is None else timeline.after(point.block)


def _order(point: HistoryPoint) -> tuple[float, float]:
    return (
        math.inf if point.age is None else point.age,
        math.inf if point.block is None else point.block,
    )
