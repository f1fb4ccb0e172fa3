"""The creep-fatigue interaction diagram, which a report draws for a summation of damage."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.plots import DiagramLayout, DiagramPoint, FailureDiagram
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.laws.envelopes import Envelope
from cfcli.quick_dataclass import dataclass

_FIRST_RAYS = 9
_REFINEMENTS = 12  # so many halvings place a corner to 3e-5, which is finer than any plot shows
_STRAIGHT = 2e-4  # the relative sag between two rays below which a chord draws the envelope well


@dataclass(eq=False)
class CreepFatigueDiagram(FailureDiagram):
    """Creep damage against fatigue damage, with the material's envelope as the boundary."""

    envelope: Callable[[Inputs], Envelope]
    # This gives the creep, fatigue and normalised damage at each of the ages.
    damages: Callable[[Inputs, Sequence[Age]], Iterable[Sequence[Real]]]

    layout = DiagramLayout(
        title="Creep-fatigue diagram",
        x_label="Creep damage",
        y_label="Fatigue damage",
        boundary="envelope",
        utilisation="normalised damage",
        spans_decades=True,
    )

    def boundary(self, x: Inputs) -> Array:
        """Cut the envelope with rays, and add more where it bends, which also finds its corners."""
        envelope = self.envelope(x)

        def damage_along(rays: Array) -> Array:
            return np.asarray(envelope.damage(rays, 1 - rays))

        rays = np.linspace(0, 1, _FIRST_RAYS)  # each is the share of creep in the sum of damages
        for _ in range(_REFINEMENTS):
            middles, ends = (rays[1:] + rays[:-1]) / 2, damage_along(rays)
            bends = np.abs((ends[1:] + ends[:-1]) / 2 / damage_along(middles) - 1) > _STRAIGHT
            rays = np.sort(np.append(rays, middles[bends]))
        return np.array([rays, 1 - rays]) / damage_along(rays)

    @override
    def point(self, x: Inputs, age: Age, limit_state: str = "failure") -> DiagramPoint:
        ((creep, fatigue, normalised),) = self.damages(x, [age])
        return DiagramPoint(creep, fatigue, normalised)
