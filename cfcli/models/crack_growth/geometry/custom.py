"""A crack whose K and reference stress the user gives, as formulas or as a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.values import Value
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Geometry
from cfcli.models.crack_growth.geometry.landmarks import landmarks_of_intensity, landmarks_of_stress
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

# If a table this short has a peak or a dip, steps end on all its rows. That costs little, and the
# life is then smooth enough in the inputs for a search to find a corner of the failure surface.
_FEW_ROWS = 30
SAME_DEPTH = 1e-9  # Depths that differ by less than this share are one, perhaps in two units.
FORMULA_LOADS = ("membrane", "bending", "force")


def input_name(name: str) -> str:
    """Return the input in which a formula finds the depth or a load, apart from any variable."""
    return f"the {name}"


OWN_SOLUTION = Equation(
    "The case's own solution",
    "K = K(a, load),  σ_ref = σ_ref(a, load)",
    """
    The stress intensity K and the reference stress σ_ref at the depth a are listed with the inputs,
    under `geometry`. A `table` is scaled in proportion to the load. Between its rows, K / √a and
    σ_ref are linear in a.
    """,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class _CustomCrack(Geometry):
    depth: Value
    limit: Value  # the depth at which it is through, or at which the solution ends

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [self.limit.at(x)]

    @property
    @override
    def equations(self) -> list[Equation]:
        return [OWN_SOLUTION]


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaCrack(_CustomCrack):
    """A crack whose solution is given by formulas of its depth and the loads."""

    k_formula: Formula
    stress_formula: Formula | None

    @property
    @override
    def is_proportional(self) -> bool:
        return False

    @property
    @override
    def is_a_formula(self) -> bool:
        return True

    @property
    @override
    def has_reference_stress(self) -> bool:
        return self.stress_formula is not None

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        return [self.k_formula.at(self._inputs(x, sizes[0], load))]

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        assert self.stress_formula is not None
        return np.abs(self.stress_formula.at(self._inputs(x, sizes[0], load)))

    def _inputs(self, x: Inputs, depth: Real, load: Load) -> Inputs:
        """Return the random inputs together with the depth and the loads."""
        own = {input_name(key): getattr(load, key) for key in FORMULA_LOADS}
        # A solution often has a pole at its limit.
        own[input_name("depth")] = np.minimum(depth, self.limit.at(x) * NEARLY_THROUGH)
        return {**x, **own}


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedCrack(_CustomCrack):
    """A crack whose solution is a table against depth, which is scaled to the load.

    K / √depth and the reference stress are linear between the rows, and are held beyond them.
    """

    depths: Sequence[float]
    k: Sequence[float]
    reference_stresses: Sequence[float]  # empty if the table has none
    load_name: str  # the part of a `Load` that the table was solved for
    solved_load: float  # and its size

    @property
    @override
    def has_reference_stress(self) -> bool:
        return bool(self.reference_stresses)

    @property
    @override
    def landmarks(self) -> Sequence[float]:
        depths = np.array(self.depths)
        found = landmarks_of_intensity(depths, np.array(self.k))
        if self.has_reference_stress:
            found += landmarks_of_stress(depths, np.array(self.reference_stresses))
        return sorted({*found, *(depths if found and depths.size <= _FEW_ROWS else ())})

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        shapes = [k / np.sqrt(depth) for k, depth in zip(self.k, self.depths, strict=True)]
        return [self._scaled(shapes, sizes[0], load) * np.sqrt(sizes[0])]

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        return np.abs(self._scaled(self.reference_stresses, sizes[0], load))

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        return {
            "start below the table": 1 - SAME_DEPTH - self.depth.at(x) / self.depths[0],
            "depth above the table": sizes[0] / self.depths[-1] - 1 - SAME_DEPTH,
        }

    def _scaled(self, column: Sequence[float], depth: Real, load: Load) -> Real:
        """Return a column of the table at this depth, scaled from the table's load to this one."""
        scale = getattr(load, self.load_name) / self.solved_load
        held = np.clip(depth, self.depths[0], self.depths[-1])
        return scale * interpolate(held, self.depths, column.__getitem__)
