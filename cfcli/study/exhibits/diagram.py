"""The exhibits of the creep-fatigue plane: the envelope, samples and design points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import Array, Inputs
from cfcli.laws.envelopes import Envelope
from cfcli.report.result import Record, Result
from cfcli.study.case import Case
from cfcli.study.sweep import Study

_DAMAGES = ("creep_damage", "fatigue_damage", "damage")
_SAMPLES = 300
_MOST_AGES = 12
_MOST_DESIGN_POINTS = 24


@runtime_checkable
class _Enveloped(Protocol):
    def envelope(self, x: Inputs) -> Envelope: ...


def has_diagram(case: Case) -> bool:
    model = case.problem.model
    return isinstance(model, _Enveloped) and set(_DAMAGES) <= set(model.output_names)


def envelope(result: Result, study: Study) -> Iterator[Record]:
    """At median inputs. Rays are added where it bends, which also finds its corners."""
    if not has_diagram(study.first):
        return
    problem = study.first.problem
    assert isinstance(problem.model, _Enveloped)
    shape = problem.model.envelope(problem.space.medians)
    rays = np.linspace(0, 1, 9)
    for _ in range(12):
        middles = (rays[1:] + rays[:-1]) / 2
        ends, between = shape.damage(rays, 1 - rays), shape.damage(middles, 1 - middles)
        bends = np.abs((ends[1:] + ends[:-1]) / 2 / between - 1) > 2e-4
        rays = np.sort(np.append(rays, middles[bends]))
    for ray, damage in zip(rays, shape.damage(rays, 1 - rays), strict=True):
        yield {"creep": ray / damage, "fatigue": (1 - ray) / damage}


def damages(result: Result, study: Study) -> Iterator[Record]:
    """The medians at each age, samples at the age nearest to failure, and the design points."""
    case = study.first
    if not has_diagram(case):
        return
    space, ages = case.problem.space, named_ages(case)
    ages = ages[:: -1 - (len(ages) - 1) // _MOST_AGES][::-1]
    medians = [_point(case, space.medians, age, 1)[:, 0] for age in ages]
    for age, point in zip(ages, medians, strict=True):
        yield _record(case, "median", age, point)
    if ages and space.dimension:
        age = ages[int(np.nan_to_num(np.abs(np.log(medians)[:, 2])).argmin())]
        u = np.random.default_rng(0).standard_normal((space.dimension, _SAMPLES))
        for point in _point(case, space.physical(u), age, _SAMPLES).T:
            yield _record(case, "sample", age, point)
    for age, x in _design_points(result, study):
        yield _record(case, "design point", age, _point(case, x, age, 1)[:, 0])


def named_ages(case: Case) -> list[Age]:
    """Those of all the analyses, rising; None is the end of the loading."""
    ages = {age for job in case.jobs.values() for age in job.ages if age != 0}
    return sorted(ages, key=lambda age: np.inf if age is None else age)


def _point(case: Case, x: Inputs, age: Age, count: int) -> Array:
    values = {output.name: output.value for output in case.problem.model.outputs(x, [age])}
    return np.array([np.broadcast_to(values[name], count) for name in _DAMAGES])


def _record(case: Case, kind: str, age: Age, point: Sequence[float] | Array) -> Record:
    unit = max(case.jobs.values(), key=lambda job: age in job.ages).age_unit
    return {
        "kind": kind,
        "at": None if age is None else unit.express(age),
        "at_unit": unit.text,
        "creep": point[0],
        "fatigue": point[1],
    }


def _design_points(result: Result, study: Study) -> list[tuple[Age, Inputs]]:
    """Those of the first analysis that has any, back in the model's units."""
    case, place = study.first, study.points[0].columns
    points: dict[tuple[Age, object], dict[str, float]] = {}
    for name, analysis in result["analyses"].items():
        for row in analysis["tables"].get("importance", []):
            at, value, variable = row["at"], row["design_value"], str(row["variable"])
            if row["limit_state"] != "failure" or value is None or not place.items() <= row.items():
                continue
            age = None if at is None else float(at) * case.jobs[name].age_unit.factor
            unit = case.problem.units[variable]
            internal = (float(value) - unit.express(0.0)) * unit.factor
            points.setdefault((age, row["design_point"]), {})[variable] = np.float64(internal)
        if points:
            break
    kept = list(points.items())[:: 1 + len(points) // _MOST_DESIGN_POINTS]
    return [(age, case.problem.space.medians | x) for (age, _), x in kept]
