"""What a law predicts for a test: a life, a creep rate, or a growth per cycle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.data.request import Role
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Range, Reader, one_of, tags
from cfcli.inputs.units.quantities import (
    INTENSITY,
    LENGTH,
    NONE,
    STRESS,
    TEMPERATURE,
    TIME,
    Dimension,
)
from cfcli.inputs.values import Value
from cfcli.laws.zhurkov import log_swing
from cfcli.materials.crack_growth_laws import Paris
from cfcli.materials.creep_strain import Norton
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.life.fitted import WRITTEN
from cfcli.materials.life.zhurkov import Zhurkov

CONDITIONS = {
    "stress": Role((STRESS,), POSITIVE),
    "temperature": Role((TEMPERATURE,), POSITIVE),
    "strain_range": Role((NONE,), POSITIVE),
    "stress_amplitude": Role((STRESS,), NOT_NEGATIVE),
    "stress_range": Role((STRESS,), NOT_NEGATIVE),
    "frequency": Role((NONE / TIME,), POSITIVE),
    "delta_k": Role((INTENSITY,), POSITIVE),
    "ratio": Role((NONE,), Range(highest=1, includes_highest=False)),
}
ROLES = CONDITIONS | {
    "life": Role((TIME, NONE), POSITIVE, may_be_runout=True),
    "rate": Role((NONE / TIME, LENGTH), POSITIVE),
    "runout": Role(),
    "failed": Role(asks_failed=True),
}
LAWS: Mapping[str, Reader] = {
    **WRITTEN,
    "creep_strain": one_of("type", Norton),
    "fatigue_growth": one_of("type", Paris),
}
_TYPES = {kind: tags("type", *get_args(law.form) or [law.form]) for kind, law in LAWS.items()}
# What each type of law gives; None where that goes by the data, as for a table or a formula.
KINDS = {
    name: kind if sum(name in others for others in _TYPES.values()) == 1 else None
    for kind, names in _TYPES.items()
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
    kind: str
    law: Any
    modulus: Value | None
    in_cycles: bool = False  # a Zhurkov life may be

    @property
    def role(self) -> str:
        return "life" if self.kind in WRITTEN else "rate"

    @property
    def dimension(self) -> Dimension:
        return NONE if self.in_cycles else _GIVES[self.kind]

    @property
    def driver(self) -> str:
        return {"creep_strain": "stress", "fatigue_growth": "delta_k"}.get(
            self.kind
        ) or self.law.driver

    @property
    def needs(self) -> list[str]:
        is_heated = getattr(self.law, "takes_temperature", False) or tabulated(self.law)
        wanted = {
            "temperature": is_heated,
            "frequency": self.in_cycles,
            "ratio": getattr(self.law, "walker_exponent", None),
        }
        return [self.driver, *(role for role, is_needed in wanted.items() if is_needed)]

    @property
    def takes(self) -> list[str]:
        return [
            *self.needs,
            "temperature",
            *(["stress_amplitude", "frequency"] * isinstance(self.law, Zhurkov)),
        ]

    def conditions(self, x: Inputs, tests: Inputs) -> Conditions:
        return Conditions(x, tests.get("temperature"), self.modulus)

    def log(self, x: Inputs, tests: Inputs) -> Real:
        """ln of the median, in internal units."""
        law, at, load = self.law, self.conditions(x, tests), tests[self.driver]
        if self.kind == "creep_strain":
            return law.curve(load, at).log_primary
        if self.kind == "fatigue_growth":
            return law.log_growth(
                np.log(load) + law.log_walker(tests.get("ratio", 0.0), at, closure=False), at
            )
        log = law.base_log_life(load / at[law.strength_factor], at) + np.log(at[law.factor])
        if isinstance(law, Zhurkov) and "stress_amplitude" in tests:
            swing = law.coefficient(x) * tests["stress_amplitude"] / at[law.strength_factor]
            log = log - log_swing(swing / (law.gas_constant.at(x) * at.temperature), law.form)
        return log + np.log(tests["frequency"]) if self.in_cycles else log
