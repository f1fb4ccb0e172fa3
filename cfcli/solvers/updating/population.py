"""All the parts that a case could describe, and how well each agrees with its inspections."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.core.event import JUST_SAFE
from cfcli.core.inspections import Inspection
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array, Inputs, Mask, Real, spans
from cfcli.graph.evaluation import cost, evaluator
from cfcli.graph.tracing import Trace
from cfcli.probability.marginals import Normal

Evaluate = Callable[[Array], Array]


class EvidenceStage(NamedTuple):
    """One factor of the likelihood."""

    inspection: Inspection | None  # None for the part's having been intact
    is_limit: bool  # It is a margin that must be at most zero, and not the logarithm of a factor.


class Population:
    """The random inputs of a problem in standard normal space, with the likelihood of each point.

    Points are the columns of an array. A part for which a reading is not a number, or which is gone
    by then, does not agree with the inspections.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, problem.space
        if not self.space.dimension:  # A sample needs at least one coordinate.
            self.space = self.space.joined("", Normal(0.0, 1.0))
        self.dimension = self.space.dimension
        self.trace = Trace(self.dimension)
        self.symbols: Inputs = self.space.physical(self.trace.inputs)
        self.intact_until = problem.intact_until if problem.failure else None

    @cached_property
    def stages(self) -> list[EvidenceStage]:
        """The factors of the likelihood, in the order in which they are taken into account."""
        stages = [EvidenceStage(None, True)] * (self.intact_until is not None)
        for each in self.problem.inspections:
            limits = int(each.has_sharp_bounds) + (each.technique.detection is not None)
            stages += [*[EvidenceStage(each, True)] * limits, EvidenceStage(each, False)]
        return stages

    @cached_property
    def _readings(self) -> list[Real]:
        """The size that each inspection saw, and then 1 where the part was gone by then."""
        found, inspections = {}, self.problem.inspections
        for inspected in dict.fromkeys(each.inspected for each in inspections):
            ages = [each.age for each in inspections if each.inspected == inspected]
            with np.errstate(all="ignore"):
                sizes = self.problem.sizes(self.symbols, inspected, ages)
            found[inspected] = dict(zip(ages, sizes, strict=True))
        return [value for each in inspections for value in found[each.inspected][each.age]]

    def _survival(self, *, as_guide: bool) -> list[Real]:
        """Return a value that is at most zero in the parts that stayed intact, if that is known.

        A guide must also slope towards those parts, which can cost a longer run of the model.
        """
        failure, age = self.problem.failure, self.intact_until
        if failure is None or age is None:
            return []
        with np.errstate(all="ignore"):
            life = None if as_guide else failure.life_within(self.symbols, age)
            if life is not None:
                return [np.where(life > age, -1.0, 1.0)]
            return [JUST_SAFE - failure.margin(self.symbols, age)]

    @cached_property
    def _with_guides(self) -> Evaluate:
        return evaluator(self.trace, [*self._readings, *self._survival(as_guide=True)])

    def by_stage(self, u: Array) -> Array:
        """Return the value of each stage at the points u, as (stage, n)."""
        values = np.empty((len(self.stages), u.shape[1]))
        for span in spans(u.shape[1], len(self._readings)):
            for row, own in zip(values, self._stage_values(u[:, span]), strict=True):
                row[span] = own
        return values

    def _stage_values(self, u: Array, traced: Array | None = None) -> Iterator[Array]:
        traced, x = self._with_guides(u) if traced is None else traced, self.space.physical(u)
        if self.intact_until is not None:
            yield np.nan_to_num(traced[len(self._readings)], nan=np.inf)
        for index, each in enumerate(self.problem.inspections):
            size, is_gone = traced[2 * index], traced[2 * index + 1] != 0
            with np.errstate(all="ignore"):
                logs = each.log_likelihood(x, size)
                logs[is_gone | np.isnan(logs) | np.isnan(size)] = -np.inf
                excess = each.excess(x, size) if each.has_sharp_bounds else None
            if excess is not None:
                yield np.nan_to_num(excess, nan=np.inf)
            if each.technique.detection is not None:
                yield np.where(logs > -np.inf, -1.0, 1.0)
            yield logs

    def with_likelihood(self, further: Sequence[Real] = ()) -> Evaluate:
        """Return the function from points to ln of their likelihood, and further traced values.

        One run of the model gives them all.
        """
        own = [*self._readings, *self._survival(as_guide=False)]
        traced = evaluator(self.trace, [*own, *further])

        def evaluate(u: Array) -> Array:
            results = np.zeros((1 + len(further), u.shape[1]))
            for span in spans(u.shape[1], len(own) + len(further)):
                values, total = traced(u[:, span]), results[0, span]
                results[1:, span] = values[len(own) :]
                rows = self._stage_values(u[:, span], values)
                for stage, row in zip(self.stages, rows, strict=True):
                    total += np.where(row <= 0, 0.0, -np.inf) if stage.is_limit else row
            return results

        return evaluate

    @cached_property
    def log_likelihood(self) -> Callable[[Array], Array]:
        """The function from points to ln of their likelihood, up to a constant."""
        evaluate = self.with_likelihood()
        return lambda u: evaluate(u)[0]

    def seen(self, u: Array) -> tuple[Array, Mask]:
        """Return the size at each inspection, as (inspection, n), and which parts stayed intact.

        A size is NaN where the part was gone by then.
        """
        values, count = self._with_guides(u), len(self._readings)
        sizes = np.where(values[1:count:2] == 0, values[:count:2], np.nan)
        return sizes, np.asarray((values[count:] <= 0).all(axis=0))

    def undefined_share(self, u: Array) -> float:
        """Return the share of these points at which a reading or the survival is not a number."""
        return float(np.isnan(self._with_guides(u)).any(axis=0).mean()) if self.stages else 0.0

    def planned_sizes(self, ages: Sequence[float]) -> list[Real]:
        """Return the traced size that a planned inspection would look at, at each of these ages."""
        assert self.problem.maintenance is not None
        if (inspected := self.problem.maintenance.inspected) is None:
            return [0.0] * len(ages)
        with np.errstate(all="ignore"):
            return [size for size, _ in self.problem.sizes(self.symbols, inspected, ages)]

    def removal(self, u: Array, sizes: Array) -> tuple[Array, Array]:
        """Return the probabilities that an inspection removes each part, and that it keeps it."""
        assert self.problem.maintenance is not None
        with np.errstate(all="ignore"):
            removed, kept = self.problem.maintenance.removal(self.space.physical(u), sizes)
        # Nothing is gained from a part whose size is not a number.
        return np.nan_to_num(removed, nan=0.0), np.nan_to_num(kept, nan=1.0)

    def cost(self, further: Sequence[Real]) -> float:
        """Return roughly the nanoseconds that the likelihood and further values take at a point."""
        return cost(self.trace, [*self._readings, *further]) + 40 * len(self.stages)
