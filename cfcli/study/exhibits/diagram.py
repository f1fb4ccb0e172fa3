"""The exhibits of a model's failure diagram: its layout, its boundary and the points on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from cfcli.core.event import Age
from cfcli.core.plots import DiagramPoint
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Inputs
from cfcli.report.cells import number
from cfcli.report.result import Record, Result
from cfcli.study.case import Case
from cfcli.study.exhibits.updated_draws import UpdatedDraws
from cfcli.study.sweep import Study

# More points than these would hide each other, and only make result.json longer.
_SAMPLES = 300
_MOST_AGES = 12
_MOST_DESIGN_POINTS = 24


def layout(result: Result, study: Study) -> Iterator[Record]:
    """Yield the diagram's title and labels as one record, if the model has a diagram."""
    if diagram := study.first.problem.model.failure_diagram:
        yield asdict(diagram.layout)


def boundary(draws: UpdatedDraws, result: Result, study: Study) -> Iterator[Record]:
    """Yield the vertices of the diagram's boundary, at median inputs."""
    if diagram := study.first.problem.model.failure_diagram:
        yield from ({"x": x, "y": y} for x, y in diagram.boundary(draws.medians).T)


def points(draws: UpdatedDraws, result: Result, study: Study) -> Iterator[Record]:
    """Yield the medians at each age, samples at the age nearest to failure, and design points.

    With inspections these are of the updated inputs, and the kind "prior sample" is without them.
    """
    case = study.first
    if not (diagram := case.problem.model.failure_diagram) or (draws.apply and not draws.exist):
        return
    space, ages = case.problem.space, named_ages(case)
    # A flaw may be assessed only as it is found.
    ages = ages or [0.0] * any(job.ages for job in case.jobs.values())
    ages = ages[:: -1 - max(len(ages) - 1, 0) // _MOST_AGES][::-1]  # thinned, but with the oldest
    is_asked_at_zero = 0 not in ages and any(0 in job.ages for job in case.jobs.values())
    if is_asked_at_zero and float(diagram.point(space.medians, 0.0).utilisation) > 0:
        ages = [0.0, *ages]  # A flaw as it is found has a place on the diagram; no damage has none.
    if draws.apply:
        # Readings tie the inputs to each other, so their separate medians may fit no reading.
        clouds = (diagram.point(draws.inputs, age) for age in ages)
        medians = [DiagramPoint(*(float(np.median(each)) for each in cloud)) for cloud in clouds]
    else:
        medians = [diagram.point(space.medians, age) for age in ages]
    for age, point in zip(ages, medians, strict=True):
        yield from _records(case, "median", age, point)
    if ages and space.dimension:
        distances = np.abs(np.log([float(point.utilisation) for point in medians]))
        age = ages[-1 - int(np.nan_to_num(distances[::-1]).argmin())]  # the oldest, among equals
        prior = space.physical(
            np.random.default_rng(0).standard_normal((space.dimension, _SAMPLES))
        )
        samples: dict[str, Inputs] = {"sample": prior}
        if draws.apply:
            updated = {name: np.asarray(v)[:_SAMPLES] for name, v in draws.inputs.items()}
            samples = {"sample": updated, "prior sample": prior}
        for kind, x in samples.items():
            yield from _records(case, kind, age, diagram.point(x, age), _SAMPLES)
    for name, age, x in _design_points(result, study, diagram.limit_states):
        yield from _records(case, "design point", age, diagram.point(x, age, name))


def paths(draws: UpdatedDraws, result: Result, study: Study) -> Iterator[Record]:
    """Yield the vertices of the lines along which a typical part moves, if the diagram has any."""
    diagram = study.first.problem.model.failure_diagram
    if diagram and (draws.exist or not draws.apply):
        for name, line in diagram.paths(draws.medians).items():
            yield from ({"path": name, "x": x, "y": y} for x, y in line.T)


def named_ages(case: Case) -> list[Age]:
    """Return the ages of all the analyses, rising and without 0. None is the end of the loading."""
    ages = {age for job in case.jobs.values() for age in job.ages if age != 0}
    return sorted(ages, key=lambda age: np.inf if age is None else age)


def _records(
    case: Case, kind: str, age: Age, point: DiagramPoint, count: int = 1
) -> Iterator[Record]:
    """Yield a record for each of the point's samples, in the unit of an analysis with that age."""
    unit = max(case.jobs.values(), key=lambda job: age in job.ages).age_unit
    place: Record = {"at": None if age is None else unit.express(age), "at_unit": unit.text}
    for x, y in zip(np.broadcast_to(point.x, count), np.broadcast_to(point.y, count), strict=True):
        yield {"kind": kind, **place, "x": x, "y": y}


def design_value(problem: Problem, row: Record) -> np.float64:
    """Return the value in a row of the table `importance`, in internal units."""
    unit, value = problem.units[str(row["variable"])], number(row, "design_value")
    return np.float64(np.nan if value is None else (value - unit.express(0.0)) * unit.factor)


def _design_points(
    result: Result, study: Study, limit_states: Sequence[str]
) -> list[tuple[str, Age, Inputs]]:
    """Return the part's design points from the first analysis that has any, in internal units."""
    case, place = study.first, study.points[0].columns
    found: dict[tuple[str, Age, object], dict[str, float]] = {}
    for name, analysis in result["analyses"].items():
        for row in analysis["tables"].get("importance", []):
            at, value, variable = row["at"], row["design_value"], str(row["variable"])
            if (
                (state := str(row["limit_state"])) not in limit_states
                or value is None
                or not place.items() <= row.items()
            ):
                continue
            age = None if at is None else float(at) * case.jobs[name].age_unit.factor
            point = found.setdefault((state, age, row["design_point"]), {})
            point[variable] = design_value(case.problem, row)
        if found:
            break
    kept = list(found.items())[:: 1 + len(found) // _MOST_DESIGN_POINTS]
    return [(state, age, {**case.problem.space.medians, **x}) for (state, age, _), x in kept]
