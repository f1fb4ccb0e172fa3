"""How one loading serves many locations: each scales it, by values that travel with the inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.values import Value
from cfcli.quick_dataclass import dataclass

# The keys by which a location scales its loading, and the kind of load that each acts on.
SCALE_KEYS = {
    "stress_factor": "stress",
    "strain_factor": "strain",
    "temperature_offset": "temperature",
}
# The names under which they travel with the inputs, by kind. No variable can have these names.
KEYS = {"stress": "the stress factor", "strain": "the strain factor", "temperature": "the offset"}


@dataclass(frozen=True)
class _Scaled(Value):
    given: Value
    kind: str

    @property
    def path(self) -> KeyPath:  # type: ignore[override]
        return self.given.path

    @override
    def at(self, x: Inputs) -> Real:
        if (key := KEYS[self.kind]) not in x:
            return self.given.at(x)
        return (
            self.given.at(x) + x[key] if self.kind == "temperature" else self.given.at(x) * x[key]
        )


def scaled(value: Value, kind: str) -> Value:
    """Return a stress, a strain or a temperature as the inputs of a location scale it."""
    return _Scaled(value, kind)


def scaling_in(x: Inputs) -> dict[str, Real]:
    """Return those of the inputs that scale a loading."""
    return {key: x[key] for key in KEYS.values() if key in x}


@dataclass(frozen=True, eq=False)
class Scalings:
    """The factors and the temperature offset of each of the locations that share a loading."""

    names: Sequence[str]
    values: dict[str, Array]  # by the names in KEYS, each with a value for each location

    @classmethod
    def of_locations(cls, given: Mapping[str, Mapping[str, float]]) -> Scalings:
        """Fill in the scale keys that each location gives, which come by its name."""
        stress = [each.get("stress_factor", 1.0) for each in given.values()]
        columns = {
            "stress": stress,
            "strain": [
                e.get("strain_factor", k) for e, k in zip(given.values(), stress, strict=True)
            ],
            "temperature": [each.get("temperature_offset", 0.0) for each in given.values()],
        }
        return cls(list(given), {KEYS[kind]: np.array(values) for kind, values in columns.items()})

    def of(self, which: int | slice | NDArray[Any]) -> dict[str, Real]:
        """Return the inputs that scale the loading at the locations with these indices."""
        return {key: values[which] for key, values in self.values.items()}

    @property
    def severest(self) -> dict[str, Real]:
        """The largest factors and offset, which need not be those of one location."""
        return {key: values.max() for key, values in self.values.items()}

    @property
    def extremes(self) -> list[int]:
        """The indices of the locations that have the lowest or the highest value of any scale."""
        ends = (f(values) for values in self.values.values() for f in (np.argmax, np.argmin))
        return list(dict.fromkeys(map(int, ends))) or [0]

    def where(self, index: int) -> str:
        """Return the words that end a message about this location, if its scales set it apart."""
        if len(self.names) > 1 and not any(np.ptp(values) for values in self.values.values()):
            return ""
        return self.names[index] and f", at {self.names[index]}"


UNSCALED = Scalings([""], {})
