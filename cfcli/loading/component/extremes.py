"""The highest and the lowest stresses that a component has under a whole loading."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from functools import cached_property, reduce

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real, is_fixed
from cfcli.inputs.values import ONE, Value
from cfcli.loading.damage_constants import SENSITIVITY
from cfcli.loading.record.series import Series, StressOrigin
from cfcli.loading.record.shapes import Shapes
from cfcli.loading.scaling import scaled
from cfcli.probability.response_surface import ResponseSurface
from cfcli.quick_dataclass import dataclass

# A stress moves a small probability about as this many times that share of a damage does.
_PER_STRESS = 4.0
# For each output: whether it is of the creep stress, and how the worse of two values is found.
_OUTPUTS: dict[str, tuple[bool, Callable[[Real, Real], Real]]] = {
    "creep_stress": (True, np.maximum),
    "max_stress": (False, np.maximum),
    "min_stress": (False, np.minimum),
}


@dataclass(frozen=True, eq=False)
class RecordExtremes:
    """The lowest and the highest stress along one record, in each sample."""

    series: Series  # at median inputs
    for_creep: bool
    shapes: Shapes | None  # if other inputs give it another shape

    @property
    def _origin(self) -> StressOrigin:
        assert self.series.origin is not None
        return self.series.origin

    @cached_property
    def _typical(self) -> Array:
        stress = self.series.columns["stress"]
        return np.array([stress.min(), stress.max()])

    def _solved(self, x: Inputs) -> Array:
        origin = self._origin
        stress = origin.derived(origin.logged, x, for_creep=self.for_creep).columns["stress"]
        return np.array([stress.min(), stress.max()])

    @cached_property
    def surface(self) -> ResponseSurface | None:
        """The two stresses against the shape, as shares of the larger, if the shape can vary."""
        shapes, size = self.shapes, np.abs(self._typical).max()
        if shapes is None:
            return None
        return shapes.fitted(lambda index: self._solved(shapes.trial(index)) / size)

    def at(self, x: Inputs) -> list[Real]:
        """Return the lowest and the highest stress."""
        origin, ends = self._origin, list(self._typical)
        if self.shapes is not None:
            shape = origin.shape(x, for_creep=self.for_creep)
            if not all(map(is_fixed, shape)):
                assert self.surface is not None
                ends = [each * np.abs(self._typical).max() for each in self.surface.at(shape)]
            elif not np.allclose(np.array(shape), self.shapes.numbers[:, 0], rtol=0, atol=1e-12):
                ends = list(self._solved(x))
        factor, scale = self.series.history.stress_factor.at(x), self.series.stress_scale
        return [each * factor * (1.0 if scale is None else scale.at(x)) for each in ends]


@dataclass(eq=False)
class StressExtremes:
    """The outputs `creep_stress`, `max_stress` and `min_stress`, each if the loading has it."""

    creep: list[Value] = field(default_factory=list)
    local: list[Value] = field(default_factory=list)
    records: list[RecordExtremes] = field(default_factory=list)

    def add_record(self, series: Series, shapes: Shapes | None, *, for_creep: bool) -> None:
        """Count the stresses of a record."""
        self.records.append(RecordExtremes(series, for_creep, shapes))

    @property
    def names(self) -> list[str]:
        """The names of its outputs."""
        kinds = {each.for_creep for each in self.records}
        has = {True: self.creep or True in kinds, False: self.local or False in kinds}
        return [name for name, (for_creep, _) in _OUTPUTS.items() if has[for_creep]]

    def at(self, x: Inputs) -> dict[str, Real]:
        """Return each output by its name, as a location scales it."""
        stresses = {
            True: [each.at(x) for each in self.creep],
            False: [each.at(x) for each in self.local],
        }
        for record in self.records:  # Each may need a pass over its rows, so it is asked once.
            stresses[record.for_creep] += record.at(x)
        factor = scaled(ONE, "stress").at(x)
        return {
            name: reduce(worst, (each * factor for each in stresses[for_creep]))
            for name, (for_creep, worst) in _OUTPUTS.items()
            if stresses[for_creep]
        }

    def inaccuracy(self, name: str) -> float:
        """Return the relative error that interpolation may put into a probability of an output."""
        surfaces = [each.surface for each in self.records if name in ("max_stress", "min_stress")]
        return SENSITIVITY * _PER_STRESS * max((s.error for s in surfaces if s), default=0.0)
