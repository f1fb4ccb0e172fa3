"""The method `integration`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age, Event
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Solution
from cfcli.graph.budget import aiming_at, room
from cfcli.inputs.schema import Range, fixed
from cfcli.solvers.event_method import BoundedMethod
from cfcli.solvers.method import Averaging, Context, Seed
from cfcli.solvers.reliability.estimate import Estimate, agree
from cfcli.solvers.reliability.exploration import budget, explore
from cfcli.solvers.reliability.line_integration import integrate
from cfcli.solvers.sampling.monte_carlo_run import MonteCarloRun
from cfcli.solvers.sampling.sample_statistics import describe_outputs

_LEAST_POWER = 11  # of two, for the samples that describe the outputs
_SHARE_OF_THE_ROWS = 0.95  # of a limit's evaluations; those samples get the rest


class Integration(BoundedMethod):
    """Numerical integration of the probability, with an error bound."""

    hazard_window: ClassVar[float] = 1e-3
    uses_quadrature = True

    method: Literal["integration"]
    tolerance: Annotated[float, fixed(within=Range(1e-9, 0.5))] | None = None
    """The precision to reach, as the half-width of the bounds over the probability. By default it
    is 1e-6 for up to two random inputs, and otherwise 1e-3."""
    seed: Seed = 0
    """The seed for the search for failing inputs, and for the integration points of three or more
    random inputs. The same seed gives the same numbers."""

    @property
    @override
    def averaging(self) -> Averaging:
        return Averaging(
            "integration",
            self.tolerance or 5e-3,
            self.max_evaluations,
            None,
            self.tolerance or 0.02,
        )

    @override
    def goal(self, event: Event) -> float:
        floor = 10 * event.roughness + 2 * event.inaccuracy
        return self.tolerance or max(1e-6 if event.dimension <= 2 else 1e-3, floor)

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        if not problem.model.is_described:
            return super().solve(problem, ages, context)
        with aiming_at(_SHARE_OF_THE_ROWS * room()):
            solution = super().solve(problem, ages, context)
        if room() <= 2**_LEAST_POWER:
            text = "max_evaluations leaves too few evaluations for the statistics of the outputs"
            return Solution(solution.rows, [*solution.notes, Note(NoteCode.LEFT_OUT, text)])
        run = MonteCarloRun.of(
            problem,
            {},
            lambda x: problem.model.outputs(x, ages),
            [],
            context.seed,
            is_quasi_random=True,
        )
        samples = 2 ** int(
            np.clip(
                np.log2(min(run.affordable / 40, 1e6 / max(len(run.outputs), 1), room())),
                _LEAST_POWER,
                16,
            )
        )
        tally = run.run(samples, context.executor.map, lambda _: None)[0]
        described = describe_outputs(
            run.outputs,
            run.output_results,
            run.plan,
            tally,
            bins=0,
        )
        return Solution([*solution.rows, *described], solution.notes)

    @override
    def probability(self, event: Event, tolerance: float, seed: int) -> Estimate:
        rng = np.random.default_rng(seed)
        # On a line, boxes can be made fine enough to check the last digit.
        aim = tolerance / 100 if event.dimension == 1 else max(tolerance, 1e-4)
        explored = explore(event, rng, tolerance=aim, is_for_lines=True)
        estimate = integrate(explored, tolerance, self.max_evaluations or budget(event), rng)
        if explored.is_exhaustive and not agree(estimate, explored.estimate, 5.0):
            note = "the lines missed part of the failure region, so this is from interval boxes"
            return replace(explored.estimate, details=estimate.details).noting(NoteCode.ROUTE, note)
        return explored.checked(estimate)
