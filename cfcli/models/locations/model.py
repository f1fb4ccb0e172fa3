"""Many critical locations of one part, which has failed once any of them has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from cfcli.core.event import Age
from cfcli.core.problem import FEW_LOCATIONS, Indices, LimitState, MultiLocationModel, Output
from cfcli.graph.arrays import Array, Inputs, Real, is_fixed
from cfcli.models.damage_summation.model import Summation
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.models.locations.schema import Group
from cfcli.probability.equicorrelated import EquicorrelatedInputs
from cfcli.probability.space import RandomSpace

_MOST_JOINED = 50  # locations, whose failure may be solved as one margin
_MOST_VARIABLES = 110


@dataclass(frozen=True, eq=False)
class _Place(LimitState):
    name: str
    summation: Summation
    scaling: Inputs
    inputs: Mapping[str, str]  # its own name for each input of the case

    def seen(self, x: Inputs) -> Inputs:
        return {**{name: x[own] for name, own in self.inputs.items()}, **self.scaling}

    def within(self, space: RandomSpace) -> RandomSpace:
        return space.only(self.inputs.values())

    def margin(self, x: Inputs, age: Age) -> Real:
        return self.summation.margin(self.seen(x), age)

    def life(self, x: Inputs) -> Real:
        return self.summation.life(self.seen(x))

    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        return self.summation.log_rates(self.seen(x))


@dataclass(frozen=True, eq=False)
class _Anywhere(LimitState):
    places: Sequence[_Place]

    @property
    def lacks_margin(self) -> str | None:
        variables = len({own for place in self.places for own in place.inputs.values()})
        if len(self.places) <= _MOST_JOINED and variables <= _MOST_VARIABLES:
            return None
        return f"it joins {len(self.places)} locations and {variables} variables"

    def margin(self, x: Inputs, age: Age) -> Real:
        return reduce(np.minimum, (place.margin(x, age) for place in self.places))

    def life(self, x: Inputs) -> Real:
        return reduce(np.minimum, (place.life(x) for place in self.places))

    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        rates, held = zip(*(place.log_rates(x) for place in self.places), strict=True)
        return [r for each in rates for r in each], [h for each in held for h in each]


class MultiLocationSummation(WatchedModel, MultiLocationModel):
    def __init__(
        self,
        groups: Sequence[tuple[Group, Summation, Sequence[str]]],
        varying: Sequence[str],
        correlation: float,
    ) -> None:
        """Each group comes with the random inputs that it reads."""
        self._groups, self._varying, self._correlation = groups, varying, correlation
        places = {}
        for group, summation, reads in groups:
            for i, (index, name) in enumerate(
                zip(group.indices, group.scalings.names, strict=True)
            ):
                inputs = {each: f"{each} at {name}" if each in varying else each for each in reads}
                places[index] = _Place(name, summation, group.scalings.of(i), inputs)
        self._places = [places[index] for index in range(len(places))]
        self.locations = [place.name for place in self._places]
        first, ends = groups[0][1], [summation.end for _, summation, _ in groups]
        self.clock, self.envelope = first.clock, first.envelope
        self.end = min((end for end in ends if end is not None), default=None)

    def with_copies(self, space: RandomSpace) -> tuple[RandomSpace, Mapping[str, str]]:
        self.copies = EquicorrelatedInputs(space, self._varying, self._correlation)
        owns = [{n: own for n, own in place.inputs.items() if n != own} for place in self._places]
        return self.copies.joint(owns), {own: n for each in owns for n, own in each.items()}

    def alone(self, index: int) -> LimitState:
        place = self._places[index]
        return replace(place, inputs={name: name for name in place.inputs})

    def margins(self, x: Inputs, which: Indices, age: Age) -> Array:
        size = max(np.shape(value)[-1] for value in x.values()) if x else 1
        margins, (owners, places) = np.empty((which.size, size)), self._membership[:, which]
        for owner in np.unique(owners).tolist():
            (group, summation, reads), rows = self._groups[owner], np.flatnonzero(owners == owner)
            is_all = rows.size == which.size
            own = {n: x[n] if is_all or len(x[n]) == 1 else x[n][rows] for n in reads}
            margins[rows] = summation.margin(own | group.scalings.of(places[rows, None]), age)
        return margins

    @cached_property
    def _membership(self) -> Indices:
        """Of each location: its group, and its place in that."""
        table = np.empty((2, len(self._places)), np.int64)
        for owner, (group, *_) in enumerate(self._groups):
            table[0, group.indices], table[1, group.indices] = owner, range(len(group.indices))
        return table

    def inaccuracy(self, age: Age) -> float:
        return max(summation.inaccuracy(age) for _, summation, _ in self._groups)

    @cached_property
    def limit_states(self) -> Mapping[str, LimitState]:
        return {"failure": _Anywhere(self._places)} | {place.name: place for place in self._places}

    @cached_property
    def output_kinds(self) -> Mapping[str, OutputKind]:
        kinds = self._groups[0][1].output_kinds
        local = {name: replace(k, role=k.role.at_one_location) for name, k in kinds.items()}
        each = {f"{place}.{name}": kind for place in self.locations for name, kind in local.items()}
        return {"damage": kinds["damage"], "life": kinds["life"], **each}

    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        """The worst of all, and then each location's, unless they are many and random."""
        each = [place.summation.outputs(place.seen(x), ages) for place in self._places]
        joins = {"damage": np.maximum, "life": np.minimum}
        worst = [
            replace(first, value=reduce(joins[first.name], (o.value for o in row)))
            for row in zip(*each, strict=True)
            if (first := row[0]).name in joins
        ]
        if len(each) > FEW_LOCATIONS and not all(is_fixed(output.value) for output in worst):
            return worst
        return worst + [
            replace(output, name=f"{name}.{output.name}", role=output.role.at_one_location)
            for name, outputs in zip(self.locations, each, strict=True)
            for output in outputs
        ]

    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        location, _, output = name.rpartition(".")
        if not location:
            return super().extreme(x, name, age, sign)
        place = self._places[self.locations.index(location)]
        return place.summation.extreme(place.seen(x), output, age, sign)
