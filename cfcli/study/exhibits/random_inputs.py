"""The mean, the scatter and the quantiles of each random input, in the unit that the case gave."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cfcli.core.model import MultiLocationModel
from cfcli.core.problem import Problem, UnitScale
from cfcli.graph.arrays import Array
from cfcli.probability.marginals import Truncated
from cfcli.report.result import Record, Result
from cfcli.study.case import Case
from cfcli.study.sweep import Study

_MOST_INPUTS = 500
_Z95 = 1.6448536269514722
_POINTS = 2**13  # They give three digits of a scatter or a quantile in about a millisecond.
_MOST_SAMPLED, _MOST_PARAMETERS = 50, 20


def records(result: Result, study: Study) -> Iterator[Record]:
    """Yield a row for each random input, at the first point of any sweep."""
    yield from _of_marginals(study.first.problem)
    yield from _with_random_parameters(study.first)


def _of_marginals(problem: Problem) -> Iterator[Record]:
    # Any input may be the one that inspections change most, and its plot needs these quantiles.
    most = None if problem.inspections else _MOST_INPUTS
    for name, law in list(problem.space.marginals.items())[:most]:
        if not problem.is_own_chance(name):
            kind = type(law.parent if isinstance(law, Truncated) else law).__name__.lower()
            kind += ", truncated" * isinstance(law, Truncated)
            quantiles = law.from_normal(np.array([-_Z95, 0.0, _Z95]))
            yield _row(name, kind, law.mean, law.std, quantiles, problem.units[name])


def _with_random_parameters(case: Case) -> Iterator[Record]:
    """Such a variable is a formula of other inputs, so its figures come from a sample of those."""
    model = case.problem.model
    space = model.copies.space if isinstance(model, MultiLocationModel) else case.problem.space
    for name, (kind, formula, unit) in list(case.basis.by_parameters.items())[:_MOST_SAMPLED]:
        behind = space.only(formula.leaves)
        row: Record = {"variable": name, "distribution": kind, "unit": unit.text}
        if 0 < behind.dimension <= _MOST_PARAMETERS:
            from cfcli.probability.sobol_points import sobol_normals

            normals = sobol_normals(behind.dimension, _POINTS, np.random.default_rng(0))
            try:
                values = np.asarray(formula.at(behind.physical(normals)))
            except KeyError:  # Only some locations have one of its inputs.
                yield row
                continue
            quantiles = np.quantile(values, [0.05, 0.5, 0.95])
            row = _row(name, kind, values.mean(), values.std(), quantiles, unit) | {"sampled": 1}
        yield row


def _row(
    name: str, kind: str, mean: float, std: float, quantiles: Array, unit: UnitScale
) -> Record:
    q05, q50, q95 = map(unit.express, quantiles)
    return {
        "variable": name,
        "distribution": kind,
        "mean": unit.express(mean),
        "std": std / unit.factor,
        "q05": q05,
        "q50": q50,
        "q95": q95,
        "unit": unit.text,
    }
