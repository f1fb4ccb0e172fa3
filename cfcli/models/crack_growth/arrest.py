"""A smooth margin for a crack that stops in a dip of K.

A crack either stops in a dip or passes it, so its life jumps as the threshold falls below the
bottom of the dip. A search for a design point needs a margin that does not jump. This one is the
depth of the deepest dip below the threshold, on the way to the first size at which any block could
break the part. Where it is positive, the crack certainly stops before it can fail.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.hoisting import LoopInvariants
from cfcli.graph.ode_system import Integrations, OdeProgram, OdeSystem, Tolerance
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.resolution import allowed_share

_TOLERANCES = [Tolerance(1e-6)] * 2  # Both states grow at a constant rate.
_BELOW_THRESHOLD, _FAILING = range(2)  # the event functions


def can_arrest(part: CrackedComponent) -> bool:
    """Say whether the threshold alone can stop the crack. Creep would carry it through a dip."""
    law = part.material.fatigue_growth
    has_threshold = law is not None and law.threshold is not None
    return has_threshold and not part.creep_blocks and len(part.geometry.tips) == 1


class ArrestMargin:
    """A walk along the depth, in the steps that a history may take, to find the deepest dip."""

    def __init__(self, part: CrackedComponent, names: Sequence[str]) -> None:
        self._part, blocks = part, range(len(part.blocks))

        def step_limit(start: list[Real], end: list[Real], x: Inputs) -> Real:
            return allowed_share(part, blocks, start[1:], end[1:], x)

        self._invariants = LoopInvariants(names)
        system = OdeSystem(self._equations, len(_TOLERANCES), 0, self._invariants, step_limit)
        self._program = OdeProgram([system], _TOLERANCES)

    def _equations(
        self, state: list[Real], _: list[Real], x: Inputs
    ) -> tuple[list[Real], list[Real]]:
        return [1.0], self._event_functions(np.exp(state[1]), x)

    def _event_functions(self, depth: Real, x: Inputs) -> list[Real]:
        cracks = [self._part.under(block, x, [depth]) for block in range(len(self._part.blocks))]
        above = [each for crack in cracks for each in crack.above_threshold or []]
        failing = [each for crack in cracks for each in (crack.fracture(), crack.collapse())]
        return [-reduce(np.maximum, above or [np.inf]), reduce(np.maximum, failing)]

    def __call__(self, x: Inputs, count: int) -> Array:
        """Return ln(threshold / ΔK) at the bottom of the deepest dip, for each sample."""
        geometry, zeros = self._part.geometry, np.zeros(count)
        start, end = (
            np.log(size[0]) + zeros for size in (geometry.initial(x), geometry.through(x))
        )
        walks = Integrations.empty(count, states=2, controls=0, events=2)
        walks.state[:], walks.pace[:] = (zeros, start), 1.0
        walks.bounds[:], walks.levels[:] = (zeros + np.inf, end), (zeros + np.inf, zeros)
        from cfcli.graph.compiled.stepper import integrate_jobs

        integrate_jobs(self._program, 0, self._invariants.values(x, count), walks)
        # A crack that is critical or through as it is found fails without growing.
        sound = np.minimum(-self._event_functions(np.exp(start), x)[_FAILING], end - start)
        margin: Array = np.minimum(walks.highest[_BELOW_THRESHOLD], sound)
        return np.nan_to_num(margin, nan=-1.0, neginf=-1.0)
