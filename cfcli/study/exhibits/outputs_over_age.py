"""The exhibit of outputs against age: a band, and the paths of a few samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from cfcli.core.location_names import location_in
from cfcli.core.model import MultiLocationModel, Output
from cfcli.core.noise import NOISE, noise_of, with_normal
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array, Inputs
from cfcli.models.definition import WatchedModel
from cfcli.report.result import Record, Result
from cfcli.study.case import Case
from cfcli.study.exhibits.causes import Causes
from cfcli.study.exhibits.diagram import named_ages
from cfcli.study.exhibits.updated_draws import DRAWS, UpdatedDraws
from cfcli.study.sweep import Study

_SAMPLES = 100
_PATHS = 8
_STEPS = 40
_MOST_OUTPUTS = 3
_BEYOND_LAST_SEEN = 1.05  # keeps the last reading off the edge of the plot


def records(draws: UpdatedDraws, causes: Causes, result: Result, study: Study) -> Iterator[Record]:
    """Yield the quantiles of outputs along age, given any inspections.

    They are sampled only where an analysis has evaluated the model many times, so the cost is
    slight.
    """
    case, analyses = study.first, result["analyses"].values()
    problem, model = case.problem, case.problem.model
    if not isinstance(model, WatchedModel) or not (names := _names(problem, model, causes)):
        return
    is_sampled = any(a["method"] != "deterministic" and a["status"] != "failed" for a in analyses)
    noise = noise_of(problem)
    if is_sampled and noise and not noise.lacks_formula("exceedance"):
        problem = with_normal(problem, NOISE["exceedance"])
    elif noise:  # a band without the noise would be too narrow
        is_sampled = False
    is_sampled = is_sampled and problem.space.dimension > 0
    if not is_sampled and any("growth" in a["tables"] for a in analyses):
        return
    if draws.apply and not draws.exist:  # the prior alone would pass for what is known
        return
    if not 0 < (horizon := _horizon(case, model, draws.medians)) < math.inf:
        return
    ages = np.linspace(0, horizon, _STEPS + 1)
    if step := problem.model.age_step:
        ages = np.unique(np.round(ages / step)) * step
    space, unit = problem.space, next(iter(case.jobs.values())).age_unit
    count = DRAWS if draws.apply else _SAMPLES
    x = space.physical(_stratified(space.dimension, count)) if is_sampled else draws.medians
    priors: dict[tuple[str, float | None], Record] = {}
    if draws.apply and is_sampled:
        for output in _outputs(problem, x, names, ages):
            quantiles = _quantiles(_values(output, count), "prior_")
            priors[output.name, output.age] = quantiles | {"samples": count}
        x = {**x, **draws.inputs}  # the normal that stands for any noise keeps its own draws
    for output in _outputs(problem, x, names, ages):
        values = _values(output, count)
        record: Record = {"output": output.name, "at": unit.express(output.age or 0.0)}
        record |= {"at_unit": unit.text, "unit": output.unit}
        if not is_sampled:
            yield record | {"median_inputs": values[0]}
            continue
        record |= _quantiles(values) | priors.get((output.name, output.age), {})
        # With noise, a sample is one quantile at every age, which no real path is.
        yield record | {f"path_{i + 1}": values[i] for i in range(0 if noise else _PATHS)}


def _names(problem: Problem, model: WatchedModel, causes: Causes) -> list[str]:
    """Return the outputs to draw, with those that were inspected first."""
    names = [each.inspected.name for each in problem.inspections if each.inspected.has_age]
    if names and isinstance(model, MultiLocationModel):  # The governing location's come first.
        governing = causes.location, location_in(causes.location)
        names.sort(key=lambda name: location_in(name) not in governing)
    # A ranking or a diagram shows the other outputs of these models better.
    if not isinstance(model, MultiLocationModel) and model.failure_diagram is None:
        names += model.outputs_over_age
    return list(dict.fromkeys(names))[:_MOST_OUTPUTS]


def _outputs(problem: Problem, x: Inputs, names: list[str], ages: Array) -> list[Output]:
    """Return the named outputs at each of the ages."""
    model, wanted = problem.model, ages.tolist()
    if problem.inspections:  # one by one, which keeps their order and spares the other locations
        return [output for name in names for output in model.output_at(x, name, wanted)]
    return [o for o in model.outputs(x, wanted) if o.name in names and o.age is not None]


def _values(output: Output, count: int) -> Array:
    """Return an output in each sample.

    A part that is gone ranks above all others, so a quantile ends when it is reached.
    """
    return np.broadcast_to(np.where(output.ended, np.inf, output.value), count)


def _quantiles(values: Array, prefix: str = "") -> Record:
    """Return the columns of a band."""
    quantiles = np.quantile(values, [0.05, 0.5, 0.95], method="hazen")
    return {prefix + name: q for name, q in zip(("q05", "q50", "q95"), quantiles, strict=True)}


def _horizon(case: Case, model: WatchedModel, medians: Inputs) -> float:
    """Return the oldest age that is named, unless the part is long gone by then.

    It is never before the last inspection.
    """
    life = math.inf
    if name := model.end_of_plots:
        life = float(model.output_at(medians, name, [])[0].value)
    oldest = max((age for age in named_ages(case) if age), default=model.end or 1.5 * life)
    horizon = min(oldest, 3 * life) if life > 0 else oldest
    if not case.problem.inspections:
        return horizon
    return max(horizon if horizon < math.inf else 0.0, _BEYOND_LAST_SEEN * case.problem.last_seen)


def _stratified(dimension: int, count: int) -> Array:
    """Return a Latin hypercube, which gives a steady band from few samples."""
    normals = [NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)]
    return np.random.default_rng(0).permuted(np.tile(normals, (dimension, 1)), axis=1)
