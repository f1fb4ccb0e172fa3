"""Sobol indices: each input's share of the variance of each output."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem, trace_over
from cfcli.core.tables import ConvergenceStep, RowWithStatus, Solution
from cfcli.graph.arrays import TINY, Array, Inputs
from cfcli.graph.budget import affordable
from cfcli.graph.evaluation import evaluator
from cfcli.inputs.errors import choose_from, listed, quoted
from cfcli.inputs.schema import Words, whole
from cfcli.inputs.scope import Scope
from cfcli.probability.sobol_points import sobol_normals
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.allowance import out_of_evaluations
from cfcli.solvers.method import Context, Method, Seed

_REPLICATES = 16
_T95 = 2.131  # Student's t for 15 degrees of freedom
_FEWEST_POINTS = 4  # in each replicate; the scatter of fewer is no guide to the error
_LEAST_POWER = 6  # of two, for the points in each replicate, unless a limit allows only fewer
_WIDEST = 0.05  # the half-width of an index's interval, beyond which its row is a warning
_MOST_VALUES = 20_000_000  # of one replicate, held at once


@dataclass(frozen=True, kw_only=True)
class SobolIndices(RowWithStatus):
    """The shares of an output's variance that one input causes alone and in all."""

    table = "sobol"
    output: str
    at: float | None
    variable: str
    first_order: float | None = None
    first_lower: float | None = None
    first_upper: float | None = None
    total: float | None = None
    total_lower: float | None = None
    total_upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class Replicates(ConvergenceStep):
    """The width of the indices' intervals after some replicates."""

    replicates: int
    evaluations: int
    widest_interval: float


class Sobol(Method):
    """First-order and total Sobol indices of the outputs, with 95% intervals."""

    is_stochastic = True

    method: Literal["sobol"]
    samples: Annotated[int, whole(1, 10**8)] = 65_536
    """The number of base samples, which is rounded up to a power of two. Each evaluates the model
    once for every random input, and twice more."""
    outputs: list[Words] | None = None
    """The outputs to analyse; by default all."""
    seed: Seed | None = None
    """The same seed gives the same numbers. Without one, a seed is chosen and recorded."""

    @override
    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        known = problem.model.output_names
        for index, name in enumerate(self.outputs or []):
            if name not in known and name not in scope.broken_outputs:
                fault, cause = f"names the unknown output {quoted(name)}", "the model lacks it."
                scope.error((*self.path, "outputs", index), fault, cause, choose_from(name, known))

    @override
    def prepare(self) -> None:
        import_module("scipy.stats")

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        def chosen(x: Inputs) -> list[Output]:
            with np.errstate(all="ignore"):
                outputs = problem.model.outputs(x, ages)
            return [each for each in outputs if not self.outputs or each.name in self.outputs]

        space, trace, x = trace_over(problem.space, lambda x: [each.value for each in chosen(x)])
        outputs = [each for each in chosen(x) if trace.inputs_of([each.value])]
        if not outputs:
            text = "no output depends on a random input, so there are no indices"
            return Solution([], [Note(NoteCode.LEFT_OUT, text)])
        groups = _independent_groups(space)
        evaluate = evaluator(trace, [output.value for output in outputs])
        room = _MOST_VALUES // ((len(groups) + 2) * len(outputs) + 3 * space.dimension)
        power = max(_LEAST_POWER, math.ceil(math.log2(self.samples / _REPLICATES)))
        most = affordable(2**power, 1 / (_REPLICATES * (len(groups) + 2)))
        if most < _FEWEST_POINTS:
            note = out_of_evaluations(self.max_evaluations)
            empty = (
                SobolIndices(output=o.name, at=o.age, variable=g) for o in outputs for g in groups
            )
            return Solution([row.with_notes([note], "failed") for row in empty])
        power = most.bit_length() - 1
        parts = max(0, power - max(_LEAST_POWER, int(math.log2(max(room, 1)))))
        rng, count = np.random.default_rng(context.seed), _REPLICATES << parts
        results, steps = [], []
        for done in range(1, count + 1):
            results.append(_replicate(evaluate, list(groups.values()), power - parts, rng))
            if done >= 4 and done.bit_count() == 1:
                evaluations = (done << power - parts) * (len(groups) + 2)
                widest = float(np.nan_to_num(_half_widths(np.array(results))).max())
                steps.append(
                    Replicates(replicates=done, evaluations=evaluations, widest_interval=widest)
                )
            context.progress(done / count)
        notes = [
            Note(
                NoteCode.WHAT_IS_COUNTED,
                f"{listed(name.split(' + '), 'and')} are correlated, so their variance cannot be "
                "divided between them: they have one row, for the group",
            )
            for name in groups
            if " + " in name
        ]
        rows = list(_rows(outputs, list(groups), np.array(results)))
        if power < _LEAST_POWER:
            text = "max_evaluations allows so few samples that the indices may be biased"
            rows = [row.doubted(NoteCode.EVALUATION_LIMIT, text) for row in rows]
        return Solution([*rows, *steps], notes)


def _independent_groups(space: RandomSpace) -> dict[str, np.ndarray]:
    """Return the normals that drive each set of correlated variables, by their joined names."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(space.correlation != 0, directed=False)
    names = np.array(space.names)
    return {
        " + ".join(names[labels == group]): space.factor[labels == group].any(axis=0)
        for group in range(count)
    }


def _replicate(
    evaluate: Callable[[Array], Array],
    groups: list[np.ndarray],
    power: int,
    rng: np.random.Generator,
) -> Array:
    """Return the indices from one Sobol sequence, as (first order or total, output, group)."""
    from scipy.stats import sobol_indices

    a, b = np.split(sobol_normals(2 * groups[0].size, 2**power, rng), 2)
    values = np.array(
        [evaluate(u) for u in (a, b)] + [evaluate(np.where(g[:, None], b, a)) for g in groups]
    )
    finite = np.isfinite(values).all(axis=(0, 2))
    values[:, ~finite] = 0.0
    values /= np.abs(values).max(axis=(0, 2), keepdims=True) + TINY
    # SciPy drops an axis of length one, so each gets a spare row.
    values = np.pad(values, ((0, 1), (0, 1), (0, 0)), mode="edge")
    samples: Any = {"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}
    with np.errstate(all="ignore"):
        found = sobol_indices(func=samples, n=2**power)
    indices = np.array([found.first_order, found.total_order])[:, :-1, :-1]
    indices[:, ~finite] = np.nan
    return indices


def _half_widths(results: Array) -> Array:
    widths: Array = _T95 * results.std(axis=0, ddof=1) / math.sqrt(len(results))
    return widths


def _rows(outputs: list[Output], groups: list[str], results: Array) -> Iterator[SobolIndices]:
    means, widths = results.mean(axis=0), _half_widths(results)
    for i, output in enumerate(outputs):
        for j, group in enumerate(groups):
            row = SobolIndices(output=output.name, at=output.age, variable=group)
            if np.isnan(means[:, i, j]).any():
                note = f"{output.name} is infinite or not a number in some samples"
                yield row.doubted(NoteCode.INFINITE_OUTPUT, f"{note}, so it has no variance")
                continue
            if not results[:, :, i].any():  # SciPy gives zeros where there is no variance.
                note = f"{output.name} has the same value in all the samples, so it has no indices"
                yield row.with_notes([Note(NoteCode.LEFT_OUT, note)])
                continue
            (first, total), (first_width, total_width) = means[:, i, j], widths[:, i, j]
            row = replace(
                row,
                first_order=float(first),
                first_lower=float(first - first_width),
                first_upper=float(first + first_width),
                total=float(total),
                total_lower=float(total - total_width),
                total_upper=float(total + total_width),
            )
            if widths[:, i].max() > _WIDEST:
                note = f"the intervals for {output.name} are wide: use more samples, or its log"
                row = row.doubted(NoteCode.TOLERANCE_NOT_MET, note)
            yield row
