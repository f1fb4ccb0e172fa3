"""Locations that one model serves, and how each of them sees the random inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import cast

import numpy as np

from cfcli.core.model import LimitState, NeglectedEffect, ScalesWithDamage
from cfcli.graph.arrays import Array, Indices, Inputs, Real
from cfcli.graph.tracing import Trace, common_shift
from cfcli.inputs.errors import KeyPath
from cfcli.models.definition import WatchedModel
from cfcli.probability.equicorrelated import EquicorrelatedInputs
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

_ROUNDING = 1e-12  # A smaller share of a step is no part of it.


@dataclass(frozen=True, eq=False)
class LocationInputs:
    """Turns the inputs of a whole part into those of one location's model."""

    location: str
    names: Mapping[str, str]  # for each random input of the model, its name in the part
    fixed: Inputs  # the location's own numbers
    # The distributions of those inputs of which the part holds only the standard normal.
    marginals: Mapping[str, Marginal] = field(default_factory=dict)

    def seen(self, x: Inputs) -> dict[str, Real]:
        """Return the model's inputs. Any that the part lacks are not needed for this value."""
        own = {name: x[outer] for name, outer in self.names.items() if outer in x}
        drawn = {name: law.from_normal(own[name]) for name, law in self.marginals.items()}
        return {**own, **drawn, **self.fixed}


@dataclass(frozen=True, eq=False)
class LocationGroup:
    """Locations that differ only in numbers and distributions, so that one model serves them."""

    locations: Sequence[str]
    model: WatchedModel
    limit_states: Mapping[str, LimitState]  # of any one of them, in the model's own inputs
    names: Mapping[str, str]  # for each random input of the model, its name in the case
    numbers: Mapping[str, Array]  # the model's further inputs, with a value for each location
    # For each input whose distribution is not the same at all locations of the part: either one
    # for the whole group, or one for each of its locations.
    marginals: Mapping[str, Sequence[Marginal]]
    loading_path: KeyPath = ()  # where its own loading is written, if it has one

    def with_effect(self, effect: NeglectedEffect) -> LocationGroup:
        """Return the same locations, in the model that includes an effect which theirs neglects."""
        states = self.limit_states
        if effect.proration:  # Only then are the locations solved together in that model.
            states = {name: effect.counterpart(state) for name, state in states.items()}
        return replace(self, model=cast(WatchedModel, effect.model), limit_states=states)

    def marginals_at(self, row: int) -> dict[str, Marginal]:
        """Return the distributions that one location has of its own, by the model's names."""
        return {name: laws[row if len(laws) > 1 else 0] for name, laws in self.marginals.items()}

    def one(self, row: int) -> LocationInputs:
        """Return how one location reads the inputs of a part that has no other location."""
        fixed = {key: values[row] for key, values in self.numbers.items()}
        return LocationInputs(self.locations[row], self.names, fixed, self.marginals_at(row))

    def many(self, x: Inputs, rows: Indices) -> dict[str, Real]:
        """Return the model's inputs at several locations, each as (location or 1, sample)."""
        own: dict[str, Real] = {name: x[outer] for name, outer in self.names.items()}
        for name, laws in self.marginals.items():
            normals = x[self.names[name]]
            if len(laws) == 1:
                own[name] = laws[0].from_normal(normals)
                continue
            each = np.broadcast_to(normals, (rows.size, np.shape(normals)[-1]))
            pairs = zip(rows.tolist(), each, strict=True)
            own[name] = np.array([laws[row].from_normal(z) for row, z in pairs])
        return own | {key: values[rows, None] for key, values in self.numbers.items()}

    def shift(self, mode: str, copies: EquicorrelatedInputs) -> Array:
        """Return a step in the normals that multiplies the damage of all its locations by e.

        It is zero if there is none. The limit state must be one that scales with the damage.
        """
        size = copies.correlations.size
        if any(len(laws) > 1 for laws in self.marginals.values()):
            return np.zeros(size)
        # The locations' own numbers are traced too, so that the proof holds for all their values.
        trace = Trace(size + len(self.numbers))
        normals, numbers = trace.inputs[:size], trace.inputs[size:]
        inputs = replace(self.one(0), fixed=dict(zip(self.numbers, numbers, strict=True)))
        with np.errstate(all="ignore"):
            x = inputs.seen(copies.physical(normals))
            rates, held = cast(ScalesWithDamage, self.limit_states[mode]).log_rates(x)
        step = common_shift(trace, rates, [*held, *numbers])
        if step is None:
            return np.zeros(size)
        return np.where(np.abs(step[:size]) > _ROUNDING * np.abs(step).max(), step[:size], 0.0)
