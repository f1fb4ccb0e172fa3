"""A limit state at one age, in normals of which the first decide all the epistemic inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age, Event, Place
from cfcli.core.evidence import Evidence
from cfcli.core.problem import Problem, inputs_used, trace_over
from cfcli.graph.arrays import Array, Real, SameShape
from cfcli.graph.tracing import Trace
from cfcli.probability.marginals import Marginal
from cfcli.probability.space import SINGULAR, RandomSpace, pivoted_cholesky
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class _EpistemicFirst(RandomSpace):
    """A space whose aleatory inputs have no part in the normals of the epistemic ones."""

    is_epistemic: Any  # for each variable

    @cached_property
    @override
    def factor(self) -> Array:
        return pivoted_cholesky(self.correlation, first=self.is_epistemic)


@dataclass(frozen=True)
class _Given(Marginal):
    """A distribution whose underlying normal is known to have this mean and standard deviation."""

    law: Marginal
    centre: float
    spread: float

    @override
    def from_normal(self, z: SameShape) -> SameShape:
        return self.law.from_normal(np.float64(self.centre) + self.spread * z)

    _from_normal = from_normal

    def _to_normal(self, x: float) -> Real:
        return (self.law.to_normal(x) - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class SplitEvent:
    """The failure of one limit state by one age, with its inputs split into outer and inner."""

    problem: Problem
    name: str
    age: Age
    evidence: Evidence

    @property
    def _ages(self) -> Sequence[Age]:
        return [self.age] if self.evidence.survived is None else [self.age, self.evidence.survived]

    @cached_property
    def _whole(self) -> RandomSpace:
        return self.problem.limit_states[self.name].within(self.problem.space)

    @cached_property
    def space(self) -> _EpistemicFirst:
        """The inputs that it depends on, and the epistemic ones that tell something about those."""
        state, whole = self.problem.limit_states[self.name], self._whole
        if state.lacks_margin and (conditional := conditional_of(state, whole)):
            used = np.isin(whole.names, conditional.names)
        else:
            read = inputs_used(whole, lambda x: [state.margin(x, age) for age in self._ages])
            used = np.isin(whole.names, read)
        is_epistemic = np.isin(whole.names, list(self.problem.epistemic))
        is_linked = whole.correlation != 0
        telling = used & ~is_epistemic
        while (more := is_linked[telling].any(axis=0) & is_epistemic & ~telling).any():
            telling |= more
        own = whole.only(np.array(whole.names, object)[used | telling])
        return _EpistemicFirst(
            own.marginals, own.correlation, np.isin(own.names, list(self.problem.epistemic))
        )

    @cached_property
    def outer(self) -> int:
        """The number of independent normals behind its epistemic inputs."""
        weights = np.square(self.space.factor[self.space.is_epistemic]).sum(axis=0)
        return int(np.count_nonzero(weights > SINGULAR))

    @property
    def inner(self) -> int:
        """The number of the other independent normals."""
        return self.space.dimension - self.outer

    @cached_property
    def events(self) -> list[Event]:
        """Failure by the age, and by any age survived; none if the limit state has no margin."""
        state = self.problem.limit_states[self.name]
        if state.lacks_margin:
            return []
        trace, unused = Trace(self.space.dimension), trace_over(self._whole, lambda _: [])[2]
        x = {**unused, **self.space.physical(trace.inputs)}
        place: Place = {"limit_state": self.name, "at": self.age}
        with np.errstate(all="ignore"):
            return [Event(place, self.space, trace, state.margin(x, age)) for age in self._ages]

    @property
    def model_error(self) -> float:
        """The relative error that the model's own approximations may put into a probability."""
        state, model = self.problem.limit_states[self.name], self.problem.model
        rough = max((event.roughness for event in self.events), default=0.0)
        return rough + max(state.margin_inaccuracy(model, age) for age in self._ages)

    def normals(self, points: Array) -> dict[str, Array]:
        """Return the underlying normal of each epistemic input at outer points, (outer, n)."""
        z = self.space.factor[:, : self.outer] @ points
        return {n: z[i] for i, n in enumerate(self.space.names) if self.space.is_epistemic[i]}

    def given(self, point: Array) -> Problem:
        """Return the problem of a part whose epistemic inputs are known to be at this point."""
        space, whole = self.space, self._whole
        centres, rest = space.factor[:, : self.outer] @ point, space.factor[:, self.outer :]
        spreads = np.linalg.norm(rest, axis=1)
        spreads[spreads**2 <= SINGULAR] = 0.0
        marginals = dict(whole.marginals)
        for name, centre, spread in zip(space.names, centres, spreads, strict=True):
            if centre or not np.isclose(spread, 1.0, rtol=0, atol=SINGULAR):
                marginals[name] = _Given(marginals[name], float(centre), float(spread))
        # A known input has no variance, even on the diagonal, and so takes no dimension.
        scaled = rest / np.where(spreads > 0, spreads, np.inf)[:, None]
        rows, correlation = [whole.names.index(n) for n in space.names], np.eye(len(marginals))
        correlation[np.ix_(rows, rows)] = scaled @ scaled.T
        return replace(self.problem, space=RandomSpace(marginals, correlation))
