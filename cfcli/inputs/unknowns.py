"""The constants of a law that are to be fitted: `fit`, `{fit: START}` or `{prior: ...}`."""

from __future__ import annotations

import math
from typing import Annotated, Any

from cfcli.inputs.distributions import DISTRIBUTION, read_distribution
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import AnyQuantity, Range, Reader, Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, Dimension, Unit
from cfcli.inputs.yaml.document import Fields, Text
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass


class ToFit(Section):
    """A constant that a calibration is to fit."""

    fit: AnyQuantity | None = None
    """A value to start from, in the unit that the result should have."""
    prior: Annotated[Any, Reader(read_distribution, DISTRIBUTION.form)] = None
    """The distribution that describes what you know of the constant before the tests."""


@dataclass(frozen=True, slots=True)
class Unknown:
    """What is known of a constant before it is fitted."""

    unit: Unit
    within: Range
    start: float | None
    prior: Marginal | None


def is_unknown(raw: object) -> bool:
    """Return whether a raw value asks to be fitted."""
    if isinstance(raw, Fields):
        return "distribution" not in raw and bool({"fit", "prior"} & raw.keys())
    return isinstance(raw, Text) and raw.strip().casefold() == "fit"


def read_unknown(raw: Any, dimension: Dimension | None, within: Range, scope: Scope) -> Unknown:
    """Read a constant to be fitted. A variable has no dimension but that of its start or prior."""
    given = (
        ToFit.model_validate(raw, context=scope)
        if isinstance(raw, Fields)
        else ToFit.model_construct()
    )
    units = [each.unit for each in (given.prior, given.fit) if each is not None]
    dimension = dimension or (units[0].dimension if units else NONE)
    if any(unit.dimension != dimension for unit in units):
        fix = (
            f"give it a unit such as {dimension.reported.text}."
            if dimension != NONE
            else "remove its unit."
        )
        raise Invalid("has the wrong unit", f"this is {dimension.noun}.", fix)
    prior = given.prior and given.prior.marginal
    start = given.fit.value if given.fit else prior.median if prior else None
    if start is not None and math.isfinite(start):
        within.require(start, "its start, or its prior's median,", dimension.unit)
    return Unknown(units[0] if units else dimension.reported, within, start, prior)
