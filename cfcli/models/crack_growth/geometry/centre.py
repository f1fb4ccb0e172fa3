"""A through crack in the middle of a strip."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Length, Load, Strip, Tip


class CentreCrack(Strip):
    """A through crack in the middle of a strip under tension."""

    tips = (Tip("half_length", "k"),)

    type: Literal["centre_crack"]
    width: Length
    """The full width of the strip, 2b."""
    half_length: Length
    """Half the crack's length, a."""

    @property
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "force": "thickness"}

    def initial(self, x: Inputs) -> list[Real]:
        return [self.half_length.at(x)]

    def through(self, x: Inputs) -> list[Real]:
        return [self.width.at(x) / 2]

    def _share(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0] / self.through(x)[0], NEARLY_THROUGH)

    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        cosine = np.cos(np.pi / 2 * self._share(x, sizes)) if finite_width else 1.0
        return [self.membrane(x, load) * np.sqrt(np.pi * sizes[0] / cosine)]

    def ligament_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        return np.abs(self.membrane(x, load)) / (1 - self._share(x, sizes))
