"""The key `criterion` of an analysis, which says what it means for a noisy damage to have failed.

It chooses the problem and not the way to solve it, so no method sees it. The noise reaches most
methods as one more standard normal input.
"""

from __future__ import annotations

from cfcli.core.noise import NOISE, Criterion, MayHaveNoise, noise_of, with_normal
from cfcli.core.problem import Problem
from cfcli.inputs.declaration import combined
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.solvers.method import Method, Obstacle


class CriterionKey(Section):
    """The key that an analysis by a stochastic method takes besides the method's own."""

    criterion: Criterion = "first_passage"
    """What failure means for a damage with noise. With `first_passage`, the damage has reached its
    limit at some time. With `exceedance`, it is beyond the limit at that age, which is on the
    unsafe side."""


class NoiseCriterion(CriterionKey):
    """The criterion of one analysis, and what follows from it."""

    def applied(self, method: Method, problem: Problem) -> Problem:
        """Return the problem with its noise as an input, if the method takes it so."""
        is_an_input = method.is_stochastic and not method.simulates_paths and noise_of(problem)
        return with_normal(problem, NOISE[self.criterion]) if is_an_input else problem

    def obstacle(self, method: Method, problem: Problem) -> Obstacle | None:
        """Return why the noise cannot be an input of the method, if it must be and cannot."""
        if not method.is_stochastic or method.simulates_paths or not (noise := noise_of(problem)):
            return None
        return Obstacle(reason) if (reason := noise.lacks_formula(self.criterion)) else None

    def check_against(self, method: Method, problem: Problem, scope: Scope) -> None:
        """Report a criterion that means nothing to the model or to the method."""
        path = (*method.path, "criterion")
        if self.model_fields_set and not isinstance(problem.model, MayHaveNoise):
            cause = "it is for a damage model with noise."
            scope.error(path, "has no meaning here", cause, "remove it.")
        elif method.simulates_paths and self.criterion == "exceedance":
            cause = f"{method.method} follows each path to its first passage."
            scope.error(path, "does not apply", cause, "use integration for it.")


FIRST_PASSAGE = NoiseCriterion.model_construct()
EXCEEDANCE = NoiseCriterion.model_construct(criterion="exceedance")


def as_written(method: type[Method]) -> type[Method]:
    """Return the keys that an analysis by this method may have, as one section."""
    if not method.is_stochastic:
        return method
    written: type[Method] = combined(method.__name__, method.__doc__, CriterionKey, method)
    return written
