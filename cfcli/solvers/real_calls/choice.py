"""Which methods make real calls of their own."""

from __future__ import annotations

from collections.abc import Sequence

from cfcli.core.event import Age
from cfcli.solvers.method import Method
from cfcli.solvers.methods.approximation import Approximation
from cfcli.solvers.methods.importance_sampling import ImportanceSampling
from cfcli.solvers.real_calls.rows import RealCalls
from cfcli.solvers.real_calls.samples import RealSamples
from cfcli.solvers.real_calls.searches import RealSearches
from cfcli.solvers.surrogate.training import Training


def real_calls_of(method: Method, ages: Sequence[Age], training: Training) -> RealCalls | None:
    """Return how a method calls the program, or None if it only uses the surrogate."""
    if isinstance(method, Approximation):
        return RealSearches(ages=ages, training=training, method=method)
    if isinstance(method, ImportanceSampling):
        return RealSamples(ages=ages, training=training, method=method)
    return None
