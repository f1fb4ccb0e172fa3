"""A straight crack from one edge of a strip."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.laws.fracture.reference_stress import goodall_webster
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Length, Load, Strip


class EdgeCrack(Strip):
    """A straight crack from one edge of a strip whose ends are free to rotate."""

    type: Literal["edge_crack"]
    width: Length
    """The width b of the strip, along the crack."""
    depth: Length
    """The crack's depth a."""

    @property
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "bending": None, "force": "thickness"}

    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x)]

    def through(self, x: Inputs) -> list[Real]:
        return [self.width.at(x)]

    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        """The shape factors are Tada's, for any depth."""
        share = np.minimum(sizes[0] / self.width.at(x), NEARLY_THROUGH) if finite_width else 1e-30
        rest = 1 - share
        shape = 0.265 * rest**4 + (0.857 + 0.265 * share) / (rest * np.sqrt(rest))
        stress = shape * self.membrane(x, load)
        if not is_fixed(load.bending) or load.bending:
            angle = np.pi / 2 * share
            sine, cosine = np.sin(angle), np.cos(angle)
            shape = np.sqrt(sine / (cosine * angle)) * (0.923 + 0.199 * (1 - sine) ** 4) / cosine
            stress = stress + shape * load.bending
        return [stress * np.sqrt(np.pi * sizes[0])]

    def ligament_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        share = np.minimum(sizes[0] / self.width.at(x), NEARLY_THROUGH)
        return goodall_webster(share, share, self.membrane(x, load), load.bending)
