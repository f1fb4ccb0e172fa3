"""The ways in which a pit fails, each with a margin and a life."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np
from typing_extensions import override

from cfcli.core.event import JUST_SAFE, Age
from cfcli.core.model import LimitState
from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.models.metal_loss.pit import Pit, PitInputs
from cfcli.quick_dataclass import dataclass

# It is at most zero in the samples that end in some way, and does not depend on the age.
Condition = Callable[[Pit], Real]


@dataclass(frozen=True, eq=False)
class PitFailure(LimitState):
    """The pit has leaked or burst."""

    inputs: PitInputs

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        assert age is not None
        pit = self.inputs.at(x)
        return np.minimum(pit.leak_margin(age), pit.burst_margin(age))

    def life(self, x: Inputs) -> Real:
        """Return the age at which each sample fails, which is infinite if it never does."""
        return self.inputs.at(x).life()

    @property
    @override
    def takes_arrays_of_ages(self) -> bool:
        return True

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset(["failure"])

    @override
    def includes(self, other: LimitState) -> bool:
        return isinstance(other, PitFailure | PitFailureMode) and other.inputs is self.inputs


@dataclass(frozen=True, eq=False)
class PitFailureMode(LimitState):
    """The pit has failed in one of several ways that exclude each other."""

    inputs: PitInputs
    name: str
    reached: Callable[[Pit, Real], Real]  # the margin at an age, if nothing else came first
    conditions: tuple[Condition, ...]  # that all hold in the samples that end in this way
    is_on_request: bool = False

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        assert age is not None
        pit = self.inputs.at(x)
        # A condition that no random input affects must not put a corner into the margin.
        ways = [way for holds in self.conditions if not is_fixed(way := holds(pit)) or way > 0]
        if never := [way for way in ways if is_fixed(way)]:
            return never[0]
        return reduce(np.maximum, ways, self.reached(pit, age))

    def life(self, x: Inputs) -> Real:
        """Return the age at which each sample ends in this way, or else infinity."""
        pit = self.inputs.at(x)
        way = reduce(np.maximum, (holds(pit) for holds in self.conditions))
        return np.where(way > 0, np.inf, pit.life())

    @property
    @override
    def is_competing(self) -> bool:
        return True

    @property
    @override
    def takes_arrays_of_ages(self) -> bool:
        return True

    @property
    @override
    def is_solved_by_default(self) -> bool:
        return not self.is_on_request

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset([self.name])


def _bursts_first(pit: Pit) -> Real:
    return pit.margin_at_depth(pit.leak_depth)


def _opposite(condition: Condition) -> Condition:
    return lambda pit: JUST_SAFE - condition(pit)


def limit_states_of(inputs: PitInputs) -> dict[str, LimitState]:
    """Return the limit states of a pit. Only a flow stress tells a rupture from a large leak."""
    modes = [
        PitFailureMode(inputs, "leak", Pit.leak_margin, (_opposite(_bursts_first),)),
        PitFailureMode(inputs, "burst", Pit.burst_margin, (_bursts_first,)),
    ]
    if inputs.flow_stress is not None:
        kinds = {"rupture": Pit.rupture_margin, "large_leak": _opposite(Pit.rupture_margin)}
        modes += [
            PitFailureMode(inputs, name, Pit.burst_margin, (_bursts_first, own), is_on_request=True)
            for name, own in kinds.items()
        ]
    return {"failure": PitFailure(inputs)} | {mode.name: mode for mode in modes}
