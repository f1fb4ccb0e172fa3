"""Whether a method applies to a problem; and if it does not, which ones do."""

from __future__ import annotations

from cfcli.core.model import MultiLocationModel
from cfcli.core.problem import Problem
from cfcli.inputs.errors import listed
from cfcli.inputs.scope import Scope
from cfcli.solvers.method import Method, Obstacle
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.noise_criterion import EXCEEDANCE, FIRST_PASSAGE, NoiseCriterion
from cfcli.study.registry import METHODS, Analysis, method_of


def check_pairing(analysis: Analysis, problem: Problem, scope: Scope, *, is_fitted: bool) -> bool:
    """Tell whether the method can solve the problem. If not, report why and which methods can."""
    method, noise = analysis
    if isinstance(method, ProbabilityMethod) and not _check_solvable(method, problem, scope):
        return False

    def obstacle_to(other: Method, criterion: NoiseCriterion = FIRST_PASSAGE) -> Obstacle | None:
        if other.fits != is_fitted:
            return Obstacle(
                "a calibration fits a law to tests, and has no part to assess"
                if is_fitted
                else "it fits a law to tests, which needs model: calibration"
            )
        own = other.obstacle_of_inspections(problem) or other.obstacle(problem)
        return own or criterion.obstacle(other, problem)

    if (obstacle := obstacle_to(method, noise)) is None:
        return True
    states = getattr(method, "limit_states", None)
    fitting = [
        name
        for name in METHODS
        if obstacle_to(method_of(name).model_construct(method=name, limit_states=states)) is None
    ]
    others = listed(fitting)
    if obstacle.fix or (problem.is_inspected and not set(fitting) - {"deterministic", "sobol"}):
        fix = obstacle.fix or "remove inspections and maintenance"
        fix += "; or name the other limit states in limit_states" * bool(obstacle.limit_state)
        fault = "does not apply" + f" to {obstacle.limit_state}" * bool(obstacle.limit_state)
        path = (*method.path, "method") if method.path else ("inspections",)
        scope.error(
            path, fault if method.path else "cannot be used", f"{obstacle.cause}.", f"{fix}."
        )
        return False
    if not method.path:
        cause = f"{obstacle.cause}, so the default, {method.method}, does not apply."
        scope.error((), 'lacks "analyses"', cause, f"add an analysis by {others}.")
        return False
    fault, fix = "does not apply", f"use {others}"
    if obstacle.limit_state:
        fault += f" to {obstacle.limit_state}"
        fix += "; or name the others in limit_states" * (len(problem.limit_states) > 1)
    elif obstacle_to(method, EXCEEDANCE) is None:
        fix += "; or add criterion: exceedance, which is on the unsafe side"
    scope.error((*method.path, "method"), fault, f"{obstacle.cause}.", f"{fix}.")
    return False


def _check_solvable(method: ProbabilityMethod, problem: Problem, scope: Scope) -> bool:
    """Return False after reporting a limit state of the analysis that no method can solve."""
    if not isinstance(problem.model, MultiLocationModel):
        return True
    for name, state in method.of_limit_states(problem).limit_states.items():
        for member in state.members:
            from cfcli.models.locations.limit_states import Unsolvable

            if isinstance(member, Unsolvable):
                fix = "name the locations, or other limit states, in the analysis's limit_states."
                scope.error(method.path, f"cannot solve {name}", f"{member.cause}.", fix)
                return False
    return True
