"""How a case describes an inspection's technique: what it looks at, finds and measures."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.inspections import Detection, OfInputs, Technique
from cfcli.graph.arrays import TrackedInputs
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, Reported, quoted
from cfcli.inputs.formulas.temperature_forms import LinearForm
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.schema import (
    ANY,
    POSITIVE,
    Range,
    Reader,
    Section,
    Words,
    fixed,
    one_of,
    pair_as_fields,
    union,
)
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, NUMBER, Dimension
from cfcli.inputs.values import ONE, Unread, Value, value
from cfcli.inputs.yaml.document import Items
from cfcli.laws import detection
from cfcli.quick_dataclass import dataclass

_SHARE = Range(0, 1)


@dataclass(frozen=True, slots=True)
class SizeReader:
    """Reads the values that have the dimension of one inspected output."""

    dimension: Dimension
    form: LinearForm | None  # it tells a temperature from a difference
    scope: Scope
    varying: frozenset[str]  # the random inputs of which each location has its own

    def size(self, raw: Any, within: Range = ANY) -> Value:
        """Return a value that the output itself could have. Raises Reported."""
        kind = self.form or TemperatureRole.TEMPERATURE
        return self._read(raw, value(self.dimension, within, kind=kind))

    def difference(self, raw: Any, within: Range = ANY) -> Value:
        """Return a difference between two values of the output. Raises Reported."""
        return self._read(raw, value(self.dimension, within, kind=TemperatureRole.DIFFERENCE))

    def fixed_size(self, raw: Any) -> float:
        """Return a value of the output that cannot be random. Raises Reported."""
        size = self.size(raw)
        typical = size.at(x := TrackedInputs(self.scope.medians))
        if x.seen:
            fix = "write it as a quantity, and give its uncertainty under error."
            self.scope.error(raw.path, "is random", "this must be one number.", fix)
            raise Reported
        return float(typical)

    def typical(self, given: Value) -> float:
        """Return a value with every random input at its median."""
        return float(given.at(self.scope.medians))

    def _read(self, raw: Any, reader: Reader) -> Value:
        found: Value | None = self.scope.read(Annotated[Value, reader], raw, raw.path)
        if found is None:
            raise Reported
        found.at(x := TrackedInputs(self.scope.medians))
        if names := sorted(x.seen & self.varying):
            cause = f"each location has a {names[0]} of its own, and this is one value."
            fix = "use another variable, or leave this one out of locations.varying."
            self.scope.error(raw.path, f"cannot use {names[0]}", cause, fix)
            raise Reported
        return found


class DetectionSection(Section):
    """The probability of detection (POD) of a flaw, against its size."""

    shown_defaults = ("ceiling",)

    ceiling: Annotated[Value, value(NONE, Range(0, 1, includes_lowest=False))] = ONE
    """A factor on the whole curve, since even large flaws are sometimes missed."""

    @abstractmethod
    def curve(self, reader: SizeReader) -> Detection:
        """Return the curve without its ceiling. Raises Reported."""

    def build(self, reader: SizeReader) -> Detection:
        """Return the probabilities of a find and of a miss. Raises Reported."""
        curve = self.curve(reader)
        return lambda x, size: detection.with_ceiling(*curve(x, size), ceiling=self.ceiling.at(x))


class TwoPointDetection(DetectionSection):
    """An S-shaped probability of detection through two sizes."""

    type: Literal["log_logistic", "lognormal"]
    a50: Unread
    """The size that is found half of the time."""
    a90: Unread
    """The size that is found nine times in ten."""

    @override
    def curve(self, reader: SizeReader) -> Detection:
        a50, a90 = (reader.size(raw, POSITIVE) for raw in (self.a50, self.a90))
        if reader.typical(a90) <= reader.typical(a50):
            cause = "a flaw that is found nine times in ten is larger than one found half the time."
            reader.scope.error((*self.path, "a90"), "is not above a50", cause, "check the two.")
            raise Reported
        law = detection.lognormal_pod if self.type == "lognormal" else detection.log_logistic_pod
        return lambda x, size: law(size, a50=a50.at(x), a90=a90.at(x))

    @property
    @override
    def equations(self) -> list[Equation]:
        is_lognormal = self.type == "lognormal"
        return [detection.LOGNORMAL_POD if is_lognormal else detection.LOG_LOGISTIC_POD]


class ExponentialDetection(DetectionSection):
    """A probability of detection of 1 − exp(−size / mean)."""

    stated_as = (detection.EXPONENTIAL_POD,)

    type: Literal["exponential"]
    mean: Unread
    """The scale of the curve. A flaw of this size is found 63% of the time, before any
    `ceiling`."""

    @override
    def curve(self, reader: SizeReader) -> Detection:
        mean = reader.size(self.mean, POSITIVE)
        return lambda x, size: detection.exponential_pod(size, mean=mean.at(x))


class DetectionRow(Section):
    """One row of a table of detection."""

    size: Unread
    """The size of the flaw."""
    probability: Annotated[float, fixed(within=_SHARE)]
    """The probability that it is found."""


def _read_row(raw: Any, scope: Scope) -> DetectionRow:
    """Read a row of detection, which may also be the pair [size, probability]."""
    if isinstance(raw, Items) and len(raw) == 2:
        raw = pair_as_fields(raw, "size", "probability")
    return DetectionRow.model_validate(raw, context=scope)


class TabulatedDetection(DetectionSection):
    """A probability of detection that is linear between rows, and level beyond the ends."""

    stated_as = (detection.TABULATED_POD,)

    type: Literal["table"]
    rows: Annotated[
        list[Annotated[DetectionRow, Reader(_read_row, union(DetectionRow, list[Any]))]],
        EntryCount(least=2, most=1000),
    ]
    """Entries such as {size: 2 mm, probability: 0.5} or [2 mm, 0.5], by rising size."""

    @override
    def curve(self, reader: SizeReader) -> Detection:
        sizes = [reader.fixed_size(row.size) for row in self.rows]
        for row, (before, size) in zip(self.rows[1:], pairwise(sizes), strict=True):
            if size <= before:
                cause, fix = "the sizes must rise from row to row.", "sort the rows."
                reader.scope.error(row.path, "is out of order", cause, fix)
                raise Reported
        chances = np.array([row.probability for row in self.rows])
        law = partial(detection.tabulated_pod, sizes=np.array(sizes), chances=chances)
        return lambda _, size: law(size)


AnyDetection = Annotated[
    DetectionSection, one_of("type", TwoPointDetection, ExponentialDetection, TabulatedDetection)
]


def _as_log_std(raw: Any) -> str | None:
    """Return the error that a percentage stands for, as a case writes it; None for other values."""
    found = (
        re.fullmatch(rf"({NUMBER})\s*(?:%|percent)", raw.strip()) if isinstance(raw, str) else None
    )
    return f"error: {{log_std: {float(found[1]) / 100:g}}}" if found else None


READING = Equation(
    "The error of a reading",
    "y = a + b + s z with `std`,  or  y = (a + b) exp(s z) with `log_std`",
    """
    y is the reading of the true value a. b is any `bias`, s the scatter, and z a standard normal.
    """,
)


class SizingError(Section):
    """The random error of a reading."""

    stated_as = (READING,)

    std: Unread | None = None
    """The standard deviation of a normal error."""
    log_std: Annotated[Value, value(NONE, POSITIVE)] | None = None
    """The standard deviation of ln of the reading, for an error in proportion to the size."""
    log10_std: Annotated[Value, value(NONE, POSITIVE)] | None = None
    """The same for the logarithm to the base 10."""
    bias: Unread | None = None
    """The systematic error, which may stand here or beside `error`."""

    @classmethod
    @override
    def check_raw(cls, raw: Any, scope: Scope) -> None:
        """Raise Invalid for an `error` that is one value, and so does not say what kind it is."""
        if isinstance(raw, str):
            cause = f"it is {quoted(raw)}, which does not say what kind of error that is."
            meant = _as_log_std(raw) or f"error: {{std: {raw if re.match(NUMBER, raw) else '...'}}}"
            raise Invalid(
                "must be a mapping", cause, f'for one standard deviation, write "{meant}".'
            )

    @override
    def check(self) -> None:
        if len(given := self.given("std", "log_std", "log10_std")) != 1:
            fault = "has more than one scatter" if given else 'lacks "std"'
            raise Invalid(fault, "a reading has one random error.", "give std or log_std.")

    def scatter(self, reader: SizeReader) -> OfInputs:
        """Return the standard deviation of a reading, or of its natural logarithm."""
        if (decimal := self.log10_std) is not None:
            return lambda x: math.log(10) * decimal.at(x)
        if reader.dimension != NONE and (meant := _as_log_std(self.std)):
            cause = f"std is {reader.dimension.noun} here, and not a share of the reading."
            fix = f'for an error in proportion to the reading, write "{meant}".'
            reader.scope.error((*self.path, "std"), "is a percentage", cause, fix)
            raise Reported
        return (self.log_std or reader.difference(self.std, POSITIVE)).at


class TechniqueSection(Section):
    """The keys that say what an inspection looks at, and how well it does so."""

    output: Words | None = None
    """The output that is inspected, such as depth."""
    variable: Words | None = None
    """A variable, or the path of a distribution, that is inspected in place of an output."""
    location: Words | None = None
    """The location that is inspected. An output may name it too, as in inlet.creep_damage."""
    detection: AnyDetection | None = None
    """The probability that a flaw is found, such as {type: log_logistic, a50: 2 mm, a90: 4 mm}."""
    error: SizingError | None = None
    """The random error of a reading, such as {std: 0.2 mm}."""
    bias: Unread | None = None
    """The systematic error, which a reading adds to the true value. Name a variable to give several
    readings the same unknown error."""

    @override
    def check(self) -> None:
        if self.output is not None and self.variable is not None:
            cause = "an entry inspects one thing."
            raise Invalid("has both output and variable", cause, "remove one of them.")
        if self.bias is not None and self.error and self.error.bias is not None:
            cause = "error has a bias too."
            raise Invalid("is given twice", cause, "remove one of them.", below=("bias",))

    def technique(self, reader: SizeReader) -> Technique:
        """Return the technique, with its values in the dimension of what it inspects."""
        error = self.error
        bias = self.bias if error is None or error.bias is None else error.bias
        return Technique(
            detection=self.detection.build(reader) if self.detection else None,
            scatter=error.scatter(reader) if error else None,
            is_lognormal=error is not None and error.std is None,
            bias=None if bias is None else reader.difference(bias).at,
        )
