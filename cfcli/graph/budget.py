"""The count of a model's evaluations, and the limit that they may never exceed."""

from __future__ import annotations

import math
from dataclasses import dataclass


class OutOfEvaluations(Exception):
    """The next evaluations would exceed the limit, so none of them was made."""


@dataclass(eq=False)
class Budget:
    """How many evaluations have been made, and how many may be."""

    limit: float = math.inf
    used: int = 0

    @property
    def left(self) -> float:
        """The number of evaluations that may still be made."""
        return self.limit - self.used

    def spend(self, count: int) -> None:
        """Count evaluations that are about to be made. Raises OutOfEvaluations."""
        if count > self.left:
            raise OutOfEvaluations
        self.used += count
