"""Rupture laws whose polynomial may turn over at low stress, where the life is then held."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Real
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.life.law import Exposure, RuptureLaw

# A turn is sought among these stresses in MPa, which are 1% apart, and at these temperatures in K.
_STRESSES = np.geomspace(1e-6, 1e3, 2084)
_TEMPERATURES = np.array([[700.0], [850.0], [1000.0], [1150.0]])


class HeldAtItsTurn(RuptureLaw):
    """A law that keeps its longest life at all stresses below the one that gives it.

    A parabola in log stress gives no life at all at no stress, so that every start-up in a record
    would break the part.
    """

    # In MPa. Where the curve never turns, a law may need one to stay a number at no stress.
    least_stress: ClassVar[float] = 0.0

    _turn: float | None = None  # MPa, with any random constants at their medians

    @abstractmethod
    def curve_log_life(self, stress: Real, conditions: Conditions) -> Real:
        """Return ln of the life by the law's equation, whether or not it has turned over."""

    @override
    def link(self, scope: Scope) -> None:
        # A fit finds the turn itself, and constants by temperature have no single one.
        if scope.placeholder is not None or tabulated(self.curve_constants):
            return
        with np.errstate(all="ignore"):
            logs = self.curve_log_life(_STRESSES, Conditions(scope.medians, _TEMPERATURES))
            falls = np.diff(logs, axis=1) < 0
        if (firsts := falls.argmax(axis=1)).all():
            self._turn = float(_STRESSES[firsts.max() + 1])

    @property
    def curve_constants(self) -> list[object]:
        """Its fields, without the two factors, which do not move the turn."""
        return [field for key, field in self if key not in ("factor", "strength_factor")]

    def held(self, stress: Real) -> Real:
        """Return the stress at which the equation is evaluated."""
        floor = self._turn or self.least_stress
        return np.maximum(stress, floor) if floor else stress

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        return self.curve_log_life(self.held(load), conditions)

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        yield self.turning_check(exposure)
        if (turn := self._turn) is not None:
            yield RangeCheck(
                path=exposure.load.path,
                excess=lambda x: 1 - self.effective_load(exposure, x) / turn,
                fault=f"is below {turn:.2g} MPa, where {dotted(self.path)} turns over",
                treatment="the life is held at its value there",
                fix="check the order and signs of its constants, and the range of their fit.",
                refuse_above=1.0,
                if_it_matters=True,
            )
