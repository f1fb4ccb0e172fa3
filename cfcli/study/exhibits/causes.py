"""Find the mechanism and the inputs behind the result that governs, for the plain answers.

They are judged at the design point, which is the most likely way to fail. After inspections that
point would ignore what was seen, so the updated draws serve instead.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Model, MultiLocationModel
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array, Inputs
from cfcli.inputs.errors import dotted
from cfcli.inputs.yaml.text import flow
from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.causes import (
    AMONG_UPDATED,
    AT_DESIGN_POINT,
    AT_MEDIANS,
    location_without_scatter,
)
from cfcli.report.answers.governing import Governing, governing_rows, life_of
from cfcli.report.cells import number
from cfcli.report.result import Record, Result
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.case import Case
from cfcli.study.exhibits.case_facts import part_limit_states
from cfcli.study.exhibits.diagram import design_value, named_ages
from cfcli.study.exhibits.updated_draws import UpdatedDraws
from cfcli.study.sweep import Study, SweepPoint

if TYPE_CHECKING:
    from cfcli.models.locations.model import LocatedModel

_ITERATIONS = 20  # A rough design point is enough to rank the inputs.
_DRAWS = 400  # They give a share to about 0.05.
_NEAR_FAILURE = 0.02  # the quantile of the margin at which an updated draw shows the mechanism
_MOST_INPUTS = 10
_FAR = 38.0  # standard deviations, beyond which a probability is zero in floating point


class _DesignPoint(NamedTuple):
    inputs: Inputs
    gammas: Mapping[str, float]
    beta: float


def has_locations(model: Model) -> TypeGuard[LocatedModel]:
    """Tell whether a model is a `LocatedModel`, without the time that it takes to import that."""
    return isinstance(model, MultiLocationModel)


@dataclass(frozen=True, slots=True)
class _Explanation:
    """A set of inputs that stands for the failures, and how much each input matters."""

    basis: str
    inputs: Inputs
    shares: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Causes:
    """The causes behind the main answer of one result."""

    result: Result
    study: Study
    draws: UpdatedDraws

    def mechanisms(self, *_: object) -> Iterator[Record]:
        """Yield the governing mechanism, and that at the end of the life if it is another."""
        if (case := self._case) is None or (found := self._explanation) is None:
            return
        if not (words := case.problem.model.mechanism(found.inputs, self._age, self.location)):
            return
        name = self._governing.name if self._governing else ""
        row: Record = {"analysis": name, "basis": found.basis}
        yield row | {"location": self.location, "mechanism": words}
        if (later := self._at_life(case)) is not None:
            location, other = later
            # Where the locations have lives, the answers say already which one is due first.
            is_elsewhere = location != self.location and not self._has_due_ages
            if is_elsewhere or _name_in(other) != _name_in(words):
                yield row | {"location": location, "mechanism": other, "is_at_life": 1}

    @property
    def _has_due_ages(self) -> bool:
        return self._governing is not None and "due" in self._governing.analysis["tables"]

    def _at_life(self, case: Case) -> tuple[str, str] | None:
        """Return the location and the mechanism that set the life at the lowest target."""
        governing, problem = self._governing, case.problem
        if governing is None or "pf" not in governing.row or problem.inspections or case.external:
            return None
        lives = [life for row in governing.own("life") if (life := number(row, "life"))]
        if not lives:
            return None
        location = self.location
        if has_locations(model := problem.model) and governing.ranked:
            due = [row for row in governing.rows("due") if row["rank"] == 1]
            first = (
                min(due, key=life_of)["location"] if due else model.likeliest_location(min(lives))
            )
            location = str(first or location)
        own, name = case.jobs[governing.name].problem, location or governing.limit_state
        found = _searched(own, problem, name, min(lives), only_if_cheap=True)
        words = found and problem.model.mechanism(found.inputs, min(lives), location)
        return (location, words) if words else None

    def location_values(self, *_: object) -> Iterator[Record]:
        """Yield the values that a table of locations gives the governing one."""
        if self._case is None:
            return
        for path, raw in self._case.basis.rows_of_locations.get(self.location, {}).items():
            shown = dotted(path).removeprefix("variables.")
            yield {"location": self.location, "path": shown, "value": flow(raw)}

    def main_inputs(self, *_: object) -> Iterator[Record]:
        """Yield the inputs with the largest shares."""
        if self._governing is None or self._case is None or (found := self._explanation) is None:
            return
        shares: dict[str, float] = {}
        for name, share in found.shares.items():
            whole = _whole_input(name) if self._case.problem.is_own_chance(name) else name
            shares[whole] = shares.get(whole, 0.0) + share
        for name, share in Counter(shares).most_common(_MOST_INPUTS):
            place = {"analysis": self._governing.name, "variable": name}
            yield {**place, "share": share, "basis": found.basis}

    @cached_property
    def _governing(self) -> Governing | None:
        listed = {"part_limit_states": list(part_limit_states(self.result, self.study))}
        result = self.result | {"exhibits": {"tables": listed, "notes": []}}
        return next(iter(governing_rows(result)), None)

    @property
    def _case(self) -> Case | None:
        return self.point.case if self.point else None

    @cached_property
    def point(self) -> SweepPoint | None:
        """The point of any sweep that governs."""
        governing = self._governing
        if len(self.study.points) == 1 or governing is None:
            return self.study.points[0] if len(self.study.points) == 1 else None
        rows = governing.analysis["tables"]["probability" if "pf" in governing.row else "life"]
        wanted = [governing.row[path] for path in governing.swept]
        points = groupby([row[path] for path in governing.swept] for row in rows)
        point = self.study.points[next(i for i, (each, _) in enumerate(points) if each == wanted)]
        # A point that failed has no rows, and then the count is wrong.
        return point if point.columns.items() <= governing.row.items() else None

    @cached_property
    def location(self) -> str:
        """The name of the governing location, which is empty if there is none."""
        if (governing := self._governing) is None:
            return location_without_scatter(self.result) or ""
        if governing.limit_state in governing.locations or not governing.ranked:
            return governing.limit_state * (governing.limit_state in governing.locations)
        return str(governing.ranked[0]["location"])

    @cached_property
    def _age(self) -> Age:
        """The age that governs; or else the oldest one of the case, or the part's life."""
        assert self._case is not None
        if (governing := self._governing) is not None and "pf" not in governing.row:
            return number(governing.row, "life")
        if governing is not None:
            age = number(governing.row, "at")
            return age and age * self._case.jobs[governing.name].age_unit.factor
        if ages := named_ages(self._case):
            return ages[-1]
        tables = (each["tables"].get("outputs", []) for each in self.result["analyses"].values())
        model = self._case.problem.model
        lives = (
            row for rows in tables for row in rows if model.role_of(str(row["output"])).is_life
        )
        return min(filter(None, (number(row, "value") for row in lives)), default=0.0)

    @cached_property
    def _explanation(self) -> _Explanation | None:
        case, governing = self._case, self._governing
        assert case is not None
        problem, name = case.problem, self.location or (governing.limit_state if governing else "")
        typical = _Explanation(AT_MEDIANS, problem.space.medians)
        if problem.inspections and problem.space.dimension:
            is_drawn = governing and self.draws.exist and problem is self.draws.problem
            return _among_updated(problem, self.draws.inputs, name, self._age) if is_drawn else None
        if governing is None or not problem.space.dimension or governing.row.get("pf") in (0, 1):
            return typical
        rows = [row for row in governing.at_its_age("importance") if row["limit_state"] == name]
        if rows:
            by_point = groupby(rows, lambda row: row["design_point"])
            return _weighed(problem, [_stored_point(problem, list(own)) for _, own in by_point])
        method = case.jobs[governing.name].method
        is_trained = case.external is None or method.method == "surrogate"
        if not (isinstance(method, ProbabilityMethod) and is_trained):
            return typical
        return _searched(case.jobs[governing.name].problem, problem, name, self._age) or typical


def _name_in(mechanism: str) -> str:
    """Return the first word of a mechanism, which names it without its figures."""
    return re.split("[ ,]", mechanism)[0]


def _whole_input(name: str) -> str:
    """Return what a model's own source of chance is called. It may be many numbered inputs."""
    whole = re.sub(r"\.[a-z_]*\d+$", "", name)
    if name.startswith(f"{whole}.fit"):
        return f"the fitted constants of {whole}"
    return "the random events" if whole == "events" else whole


def _weighed(problem: Problem, points: Sequence[_DesignPoint]) -> _Explanation:
    """Return the shares of the inputs over all the ways to fail, each by its probability."""
    nearest = min(points, key=lambda point: point.beta)
    # This is the ratio of two normal tails, near enough, and it cannot underflow.
    weights = [math.exp((nearest.beta**2 - point.beta**2) / 2) for point in points]
    shares: dict[str, float] = {}
    for weight, point in zip(weights, points, strict=True):
        for name, gamma in point.gammas.items():
            shares[name] = shares.get(name, 0.0) + gamma**2 * weight / sum(weights)
    return _Explanation(AT_DESIGN_POINT, {**problem.space.medians, **nearest.inputs}, shares)


def _stored_point(problem: Problem, rows: Sequence[Record]) -> _DesignPoint:
    """Return a design point from its rows of the table `importance`."""
    values = {str(row["variable"]): design_value(problem, row) for row in rows}
    space = problem.space.only(values)
    normals = [law.to_normal(float(values[name])) for name, law in space.marginals.items()]
    u = np.linalg.lstsq(space.factor, np.clip(np.nan_to_num(normals), -_FAR, _FAR))[0]
    gammas = {str(row["variable"]): number(row, "gamma") or 0.0 for row in rows}
    return _DesignPoint(values, gammas, float(np.linalg.norm(u)))


def _searched(
    own: Problem, whole: Problem, name: str, age: Age, *, only_if_cheap: bool = False
) -> _Explanation | None:
    """Return the design point of a limit state, for a method that has not looked for one."""
    from cfcli.solvers.reliability.design_points import find_design_points

    problem = own if name in own.limit_states else whole
    state = problem.limit_states.get(name)
    if (
        state is None
        or state.lacks_margin
        or (age is None and state.has_age and not problem.model.end)
    ):
        return None
    if not (event := problem.event(name, age)).is_random or (only_if_cheap and event.is_costly):
        return None
    points = []
    for point in find_design_points(event, _ITERATIONS, thrifty=True).points:
        if point.converged and point.direction.any():
            values = {key: x[0] for key, x in event.space.physical(point.u[:, None]).items()}
            gammas = map(float, event.space.importance(point.direction)[1])
            points.append(_DesignPoint(values, dict(zip(values, gammas, strict=True)), point.beta))
    return _weighed(problem, points) if points else None


def _among_updated(problem: Problem, draws: Inputs, name: str, age: Age) -> _Explanation | None:
    """Return each input's squared rank correlation with the margin, and a draw near failure."""
    state = problem.limit_states.get(name)
    if state is None or state.lacks_margin:
        return None
    x = {key: np.asarray(values)[:_DRAWS] for key, values in draws.items()}
    if np.ndim(margins := state.margin(x, age)) == 0:
        return None
    ranks = _ranks(np.asarray(margins))
    correlations = {key: float(np.corrcoef(_ranks(v), ranks)[0, 1]) for key, v in x.items()}
    shares = {key: rho**2 for key, rho in correlations.items() if math.isfinite(rho)}
    near = np.argsort(margins)[int(_NEAR_FAILURE * ranks.size)]
    return _Explanation(AMONG_UPDATED, {key: values[near] for key, values in x.items()}, shares)


def _ranks(values: Array) -> Array:
    """Return the rank of each value. Equal values share their mean rank."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
