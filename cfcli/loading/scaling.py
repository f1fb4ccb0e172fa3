"""How one loading serves many locations: each scales it, by values that travel with the inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import Value

# No variable can have these names.
KEYS = {"stress": "the stress factor", "strain": "the strain factor", "temperature": "the offset"}


@dataclass(frozen=True)
class _Scaled(Value):
    given: Value
    kind: str

    @property
    def path(self) -> tuple[str | int, ...]:  # type: ignore[override]
        return self.given.path

    def at(self, x: Inputs) -> Real:
        if (key := KEYS[self.kind]) not in x:
            return self.given.at(x)
        return (
            self.given.at(x) + x[key] if self.kind == "temperature" else self.given.at(x) * x[key]
        )


def scaled(value: Value, kind: str) -> Value:
    """A stress, a strain or a temperature, as it is at the location that the inputs are of."""
    return _Scaled(value, kind)


def scaling_in(x: Inputs) -> dict[str, Real]:
    return {key: x[key] for key in KEYS.values() if key in x}


@dataclass(frozen=True, eq=False)
class Scalings:
    """Of the locations that share a loading."""

    names: Sequence[str]
    values: dict[str, Array]  # by key

    def of(self, which: Real) -> dict[str, Real]:
        return {key: values[which] for key, values in self.values.items()}

    @property
    def severest(self) -> dict[str, Real]:
        return {key: values.max() for key, values in self.values.items()}

    @property
    def extremes(self) -> list[int]:
        """The locations that have the least or the most of anything."""
        ends = (f(values) for values in self.values.values() for f in (np.argmax, np.argmin))
        return list(dict.fromkeys(map(int, ends))) or [0]

    def where(self, index: int) -> str:
        return self.names[index] and f", at {self.names[index]}"


UNSCALED = Scalings([""], {})
