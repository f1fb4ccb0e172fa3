"""The ages at which to answer: a list, one age, or a range."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, Reported
from cfcli.inputs.schema import (
    NOT_NEGATIVE,
    NUMBER_FORM,
    Reader,
    Section,
    scalar,
    union,
    whole,
)
from cfcli.inputs.scope import Ages, Scope
from cfcli.inputs.units.quantities import TIME, Dimension, Quantity, read_quantity
from cfcli.inputs.yaml.document import Fields, Items

MAX_AGES = 1000


def _read_age(raw: Any, _: Scope) -> Quantity:
    age = read_quantity(scalar(raw, "an age"))
    NOT_NEGATIVE.require(age.number, "the age")
    return age


WrittenAge = Annotated[Quantity, Reader(_read_age, NUMBER_FORM)]
_AgeList = Annotated[list[WrittenAge], EntryCount(least=1, most=MAX_AGES)]


class AgeRange(Section):
    """Ages that are evenly spaced between two ends."""

    start: WrittenAge
    """The first age."""
    stop: WrittenAge
    """The last age."""
    points: Annotated[int, whole(2, MAX_AGES)]
    """How many ages, both ends included."""
    spacing: Literal["linear", "log"] = "linear"
    """How the ages are spread. `linear` puts them equal steps apart, and `log` makes each the same
    multiple of the one before."""

    @override
    def check(self) -> None:
        if self.start.dimension == self.stop.dimension and self.stop.value <= self.start.value:
            raise Invalid("is not after start", "ages must rise.", "swap them.", below=("stop",))
        if self.spacing == "log" and self.start.value == 0:
            fix = "start above zero, or use spacing: linear."
            raise Invalid("is zero", "a log scale has no zero.", fix, below=("start",))

    def values(self) -> tuple[float, ...]:
        """Return the ages, in internal units."""
        if self.start.dimension != self.stop.dimension:
            return ()  # `check_clock` reports it
        space = np.geomspace if self.spacing == "log" else np.linspace
        return tuple(space(self.start.value, self.stop.value, self.points).tolist())


def check_clock(ages: Ages, clock: Dimension, scope: Scope) -> None:
    """Report each age that does not have the dimension of the model's clock."""
    for path, age in ages.entries:
        try:
            age.require(clock)
        except Invalid as invalid:
            if age.dimension == TIME:
                invalid.cause = "age in this case is not a time: it counts cycles or strain."
                invalid.fix = (
                    "write a plain number; or, to count cycles by time, give the loading a period."
                )
            scope.reject(path, invalid)


def all_of(lists: Iterable[Ages | None]) -> Ages | None:
    """Return several lists of ages as one, or None if none is given."""
    given = [ages for ages in lists if ages is not None]
    values = tuple(value for ages in given for value in ages.values)
    return Ages(values, tuple(entry for ages in given for entry in ages.entries)) if given else None


def _read_one(raw: Any, scope: Scope) -> Ages:
    age = _read_age(raw, scope)
    return Ages((age.value,), ((raw.path, age),))


def _read_ages(raw: Any, scope: Scope) -> Ages:
    if isinstance(raw, Fields):
        span = AgeRange.model_validate(raw, context=scope)
        ends = ((*raw.path, "start"), span.start), ((*raw.path, "stop"), span.stop)
        return Ages(span.values(), ends)
    if not isinstance(raw, Items):
        return _read_one(raw, scope)
    if (ages := scope.read(_AgeList, raw, raw.path)) is None:
        raise Reported
    entries = tuple(((*raw.path, i), age) for i, age in enumerate(ages))
    return Ages(tuple(age.value for age in ages), entries)


OneAge = Annotated[Ages, Reader(_read_one, NUMBER_FORM)]
At = Annotated[Ages, Reader(_read_ages, union(_AgeList, AgeRange, WrittenAge))]
