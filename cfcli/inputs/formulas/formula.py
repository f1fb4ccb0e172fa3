"""A formula that has been compiled, together with the named formulas that it uses."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.formulas.term import Term
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class Formula:
    """A compiled formula, with the named formulas that it uses."""

    term: Term
    parts: Mapping[str, Term]  # the named formulas behind it, each after those that it uses
    leaves: frozenset[str]  # every other name behind it
    times: frozenset[float]

    def at(self, x: Inputs) -> Real:
        """Return its value in each sample, in internal units."""
        values = ChainMap[str, Real]({}, x)  # type: ignore[arg-type]
        with np.errstate(all="ignore"):
            for name, part in self.parts.items():
                values[name] = part.evaluate(values)
            return self.term.evaluate(values)
