"""The exhibit of outputs against age: a band, and the paths of a few samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from cfcli.core.noise import NOISE, noise_of, with_normal
from cfcli.core.problem import MultiLocationModel
from cfcli.graph.arrays import Array
from cfcli.models.definition import WatchedModel
from cfcli.report.result import Record, Result
from cfcli.study.case import Case
from cfcli.study.exhibits.diagram import named_ages
from cfcli.study.sweep import Study

_SAMPLES = 100
_PATHS = 8
_STEPS = 40
_MOST_OUTPUTS = 3


def records(result: Result, study: Study) -> Iterator[Record]:
    """Yield the quantiles of outputs along age.

    They are sampled only where an analysis has evaluated the model many times, so the cost is
    slight.
    """
    case, analyses = study.first, result["analyses"].values()
    problem, model = case.problem, case.problem.model
    if (
        not isinstance(model, WatchedModel)
        or isinstance(model, MultiLocationModel)
        or model.failure_diagram is not None
    ):
        return
    names = model.outputs_over_age[:_MOST_OUTPUTS]
    is_sampled = any(a["method"] != "deterministic" and a["status"] != "failed" for a in analyses)
    noise = noise_of(problem)
    if is_sampled and noise and not noise.lacks_formula("exceedance"):
        problem = with_normal(problem, NOISE["exceedance"])
    elif noise:  # a band without the noise would be too narrow
        is_sampled = False
    is_sampled = is_sampled and problem.space.dimension > 0
    if not names or (not is_sampled and any("growth" in a["tables"] for a in analyses)):
        return
    if not 0 < (horizon := _horizon(case, model)) < math.inf:
        return
    ages = np.linspace(0, horizon, _STEPS + 1)
    if step := problem.model.age_step:
        ages = np.unique(np.round(ages / step)) * step
    space, unit = problem.space, next(iter(case.jobs.values())).age_unit
    x = space.physical(_stratified(space.dimension)) if is_sampled else space.medians
    for output in problem.model.outputs(x, ages.tolist()):
        if output.name not in names or output.age is None:
            continue
        values = np.broadcast_to(np.where(output.ended, np.inf, output.value), _SAMPLES)
        record: Record = {"output": output.name, "at": unit.express(output.age)}
        record |= {"at_unit": unit.text, "unit": output.unit}
        if not is_sampled:
            yield record | {"median_inputs": values[0]}
            continue
        # A part that is gone ranks above all others, so a quantile ends when it is reached.
        quantiles = np.quantile(values, [0.05, 0.5, 0.95], method="hazen")
        record |= dict(zip(("q05", "q50", "q95"), quantiles, strict=True))
        # With noise, a sample is one quantile at every age, which no real path is.
        yield record | {f"path_{i + 1}": values[i] for i in range(0 if noise else _PATHS)}


def _horizon(case: Case, model: WatchedModel) -> float:
    """The oldest age that is named, unless the part is long gone by then."""
    life = math.inf
    if name := model.end_of_plots:
        outputs = model.outputs(case.problem.space.medians, [])
        life = next(float(output.value) for output in outputs if output.name == name)
    oldest = max((age for age in named_ages(case) if age), default=model.end or 1.5 * life)
    return min(oldest, 3 * life) if life > 0 else oldest


def _stratified(dimension: int) -> Array:
    """A Latin hypercube, which gives a steady band from few samples."""
    normals = [NormalDist().inv_cdf((i + 0.5) / _SAMPLES) for i in range(_SAMPLES)]
    return np.random.default_rng(0).permuted(np.tile(normals, (dimension, 1)), axis=1)
