"""What a law predicts for a test: a life, a creep rate, or a growth per cycle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import get_args

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import dotted
from cfcli.inputs.schema import Reader, one_of, tags
from cfcli.inputs.units.quantities import (
    LENGTH,
    NONE,
    TIME,
    Dimension,
)
from cfcli.inputs.values import Value
from cfcli.materials.crack_growth_laws import Paris
from cfcli.materials.creep_strain import Norton
from cfcli.materials.fittable import FittableLaw
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.registry import LIFE_LAWS
from cfcli.quick_dataclass import dataclass

LOG_ROUNDING = 1e-9  # A rise in ln of a response below this is rounding error.

# The laws that can be fitted, by the kind of response that they give.
LAWS: Mapping[str, Reader] = {
    **LIFE_LAWS,
    "creep_strain": one_of("type", Norton),
    "fatigue_growth": one_of("type", Paris),
}
# The class of each law, by its kind and then by its type.
LAW_CLASSES = {kind: tags("type", *get_args(law.form) or [law.form]) for kind, law in LAWS.items()}
# The kind of each type of law; None where that goes by the data, as for a table or a formula.
KINDS = {
    name: kind if sum(name in others for others in LAW_CLASSES.values()) == 1 else None
    for kind, names in LAW_CLASSES.items()
    for name in names
}
_GIVES = {
    "creep_life": TIME,
    "fatigue_life": NONE,
    "creep_strain": NONE / TIME,
    "fatigue_growth": LENGTH,
}


@dataclass(frozen=True, eq=False)
class Response:
    """The quantity that the tests measured, and the law that is to predict it."""

    kind: str  # a key of `LAWS`
    law: FittableLaw
    modulus: Value | None
    in_cycles: bool = False  # The law gives a time, but the tests count cycles at a frequency.

    @property
    def name(self) -> str:
        """What a message calls the law."""
        return "this law" if len(self.law.path) < 2 else dotted(self.law.path)

    @property
    def role(self) -> str:
        """The column of the tests that holds the response."""
        return "life" if self.kind in LIFE_LAWS else "rate"

    @property
    def dimension(self) -> Dimension:
        """The dimension that this column must have."""
        return NONE if self.in_cycles else _GIVES[self.kind]

    @property
    def driver(self) -> str:
        """The column of the tests that holds the load."""
        return self.law.driver

    @property
    def needs(self) -> list[str]:
        """The conditions that the tests must have."""
        return [self.driver, *self.law.needed_conditions, *["frequency"] * self.in_cycles]

    @property
    def takes(self) -> list[str]:
        """The conditions that the tests may have."""
        return [*self.needs, "temperature", *self.law.optional_conditions]

    def conditions(self, x: Inputs, tests: Inputs) -> Conditions:
        """Return what the law depends on besides the load, given its parameters `x` by name."""
        return Conditions(x, tests.get("temperature"), self.modulus)

    def log_median(self, x: Inputs, tests: Inputs) -> Real:
        """Return ln of each test's median response in internal units, given the parameters `x`."""
        log = self.law.log_response(tests, self.conditions(x, tests))
        return log + np.log(tests["frequency"]) if self.in_cycles else log
