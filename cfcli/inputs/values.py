"""A physical input: a quantity, a distribution, a formula, or the name of a variable."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from typing_extensions import override

from cfcli.core.external import NotYetKnown
from cfcli.graph.arrays import Inputs, Real, TrackedInputs
from cfcli.inputs.distributions import DISTRIBUTION
from cfcli.inputs.errors import Invalid, KeyPath, dotted
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.syntax import Syntax, parse
from cfcli.inputs.formulas.temperature_forms import LinearForm
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.parameters.reading import dependent_distribution
from cfcli.inputs.schema import ANY, AnyQuantity, Identifier, Range, Reader, union
from cfcli.inputs.scope import Named, RangeCheck, Scope
from cfcli.inputs.units.quantities import (
    BARE,
    LARGEST,
    NONE,
    TEMPERATURE,
    Dimension,
    Quantity,
    Unit,
)
from cfcli.inputs.unknowns import ToFit, is_unknown
from cfcli.inputs.variables import (
    ByFormula,
    Dependent,
    compile_part,
    is_name,
    named_value,
    read_value,
    support_of,
    temperature_algebra,
    term_of,
)
from cfcli.inputs.yaml.document import Fields, Text
from cfcli.quick_dataclass import dataclass


class Value(ABC):
    """A physical input, which may be fixed, random or a formula."""

    path: KeyPath

    @abstractmethod
    def at(self, x: Inputs) -> Real:
        """Return the value in each sample, in internal units."""

    @property
    def meaning(self) -> object:
        """Equal for two values that are the same wherever they are written."""
        return [
            part.meaning if isinstance(part, Value) else part
            for key, part in vars(self).items()
            if key != "path"
        ]


@dataclass(frozen=True)
class Fixed(Value):
    """An input that is the same in every sample."""

    value: float
    path: KeyPath = ()

    @override
    def at(self, x: Inputs) -> Real:
        return np.float64(self.value)


@dataclass(frozen=True)
class Random(Value):
    """An input that is a random variable."""

    name: str
    path: KeyPath

    @override
    def at(self, x: Inputs) -> Real:
        return x[self.name]


@dataclass(frozen=True)
class Derived(Value):
    """An input that is a formula of variables."""

    formula: Formula
    path: KeyPath

    @override
    def at(self, x: Inputs) -> Real:
        return self.formula.at(x)


@dataclass(frozen=True)
class Computed(Value):
    """An input that the program works out from others."""

    function: Callable[[Inputs], Real]
    path: KeyPath

    @override
    def at(self, x: Inputs) -> Real:
        return self.function(x)


@dataclass(frozen=True)
class Clamped(Value):
    """A random value that is held at the edge of what is physically possible."""

    free: Value
    lowest: float
    highest: float
    path: KeyPath

    @override
    def at(self, x: Inputs) -> Real:
        value = self.free.at(x)
        value = np.maximum(value, self.lowest) if np.isfinite(self.lowest) else value
        return np.minimum(value, self.highest) if np.isfinite(self.highest) else value


ZERO, ONE = Fixed(0.0), Fixed(1.0)


def fixed_value(value: Value, scope: Scope) -> float | None:
    """Return the number that a value has in every sample, or None if it is random."""
    typical = value.at(read := TrackedInputs(scope.medians))
    return None if read.seen else float(typical)


VALUE_FORM = union(AnyQuantity, Identifier, DISTRIBUTION.form, ByFormula)
# A value that is read later, once its dimension is known, such as a limit on an output.
Unread = Annotated[Any, Reader(lambda raw, _: raw, VALUE_FORM)]


def value(
    dimension: Dimension = NONE,
    within: Range = ANY,
    *,
    load: bool = False,
    kind: TemperatureRole | LinearForm = TemperatureRole.TEMPERATURE,
) -> Reader:
    """Read a `Value`. A load is safer the smaller it is, so holding it at zero is harmless.

    With the dimension of temperature, `kind` says whether the value is a temperature or a
    difference, or is the form of an output that it is compared with.
    """

    def read(raw: Any, scope: Scope) -> Value:
        if scope.placeholder is not None and is_unknown(raw):
            unknown: Value = scope.placeholder(raw, dimension, within)[0]
            return unknown
        is_difference = dimension == TEMPERATURE and kind is TemperatureRole.DIFFERENCE
        name, found = _look_up(raw, scope, is_difference=is_difference)
        if dimension == TEMPERATURE or isinstance(found, Formula):
            _record_use(term_of(name or "", found), dimension, kind, raw.path, scope)
        if isinstance(found, Formula):
            return _derived(found, raw.path, dimension, within, scope, load=load)
        if isinstance(found, Quantity) and name is None:
            found.require(dimension)
        elif found.unit.dimension != dimension:
            raise _wrong_dimension(name, found.unit.dimension, dimension)
        typical = found.value if isinstance(found, Quantity) else found.marginal.median
        within.query_percent(typical, found.unit, raw.path, scope)
        if isinstance(found, Quantity):
            if within.lowest == 0 and within.highest == np.inf and not found.unit.offset:
                within.require(found.number, name or "it", found.unit.text)  # in the user's unit
            return Fixed(within.require(found.value, name or "it", dimension.unit), raw.path)
        within.require(found.marginal.median, f"the median of {name or 'it'}", dimension.unit)
        random = Random(name or dotted(raw.path), raw.path)
        scope.random[random.name] = found
        return _clamp(random, found.marginal.support, within, scope, load=load)

    return Reader(read, VALUE_FORM)


def _names_another(raw: Any, scope: Scope) -> bool:
    """Return whether a variable's value is the name of another, or of a program's output."""
    if not is_name(raw, scope) or raw.path[:1] != ("variables",):
        return False
    owners = ("variables",), ("external", "outputs")
    return any((*owner, str(raw)) in scope.document.keys for owner in owners)


def _read_variable(raw: Any, scope: Scope) -> Named | Syntax | Dependent:
    name = str(raw.path[-1]) if isinstance(raw, Text | Fields) and raw.path else ""
    if _names_another(raw, scope):
        return parse(raw, raw.path)
    if scope.placeholder is None or not is_unknown(raw):
        return dependent_distribution(raw, scope, name) or read_value(raw, scope, name=name)
    unknown, unit = scope.placeholder(raw, None, ANY)
    return Formula(
        replace(Term.named(name, unit), evaluate=unknown.at), {}, frozenset(), frozenset()
    )


Variable = Annotated[
    Any, Reader(_read_variable, union(AnyQuantity, Identifier, DISTRIBUTION.form, ByFormula, ToFit))
]


def temperature_difference(within: Range = ANY) -> Reader:
    """Return a reader of a temperature difference, for which degC and degF have no offset."""
    return value(TEMPERATURE, within, load=True, kind=TemperatureRole.DIFFERENCE)


def _record_use(
    term: Term,
    dimension: Dimension,
    kind: TemperatureRole | LinearForm,
    path: KeyPath,
    scope: Scope,
) -> None:
    """Tell the inference of temperatures what this input needs its value to be."""
    if term.dimension != dimension:
        return  # that is an error of its own
    algebra = temperature_algebra(scope, path)
    if isinstance(kind, LinearForm):
        algebra.record(TemperatureRole.COMPARED, replace(term, form=kind), term)
    else:
        algebra.result(term, kind)


def _derived(
    formula: Formula,
    path: KeyPath,
    dimension: Dimension,
    within: Range,
    scope: Scope,
    *,
    load: bool,
) -> Value:
    """Return the value of a formula, after checking its dimension and its range."""
    if (has := formula.term.dimension) != dimension:
        cause = f"the formula gives {has.noun}, but this is {dimension.noun}."
        fix = "check the formula and its variables' units. A number may have one, as in 5 MPa."
        raise Invalid("has the wrong dimension", cause, fix)
    if formula.term.constant is None and scope.placeholder is not None:
        return Derived(formula, path)
    if formula.term.constant is not None:
        return Fixed(within.require(formula.term.constant, "it", dimension.unit), path)
    laws = {
        name: scope.random[name].marginal for name in sorted(formula.leaves & scope.random.keys())
    }
    try:
        typical = float(formula.at({name: np.float64(law.median) for name, law in laws.items()}))
    except NotYetKnown:  # The rest of the section can still be checked.
        return Derived(formula, path)
    within.require(typical, "with its variables at their medians it", dimension.unit)
    return _clamp(Derived(formula, path), support_of(formula, scope), within, scope, load=load)


def unit_as_given(raw: Any, scope: Scope) -> Unit:
    """Return the unit of a valid value; none for a formula."""
    found = _look_up(raw, scope)[1]
    return BARE if isinstance(found, Formula) else found.unit


def _look_up(raw: Any, scope: Scope, *, is_difference: bool = False) -> tuple[str | None, Named]:
    """Return the name of the variable that a raw value is, or None, and what it stands for."""
    if dependent := dependent_distribution(raw, scope, is_difference=is_difference):
        return None, dependent.defined(scope)
    if not is_name(raw, scope):
        written = read_value(raw, scope, is_difference=is_difference)
        if not isinstance(written, Syntax):
            return None, written
        try:
            return None, compile_part(written, scope)
        except Invalid as invalid:
            invalid.below = ("formula",)
            raise
    return str(raw), named_value(str(raw), scope)


def _wrong_dimension(name: str | None, has: Dimension, needs: Dimension) -> Invalid:
    subject = f"the variable {name}" if name else "the distribution"
    fix = f"give {subject} a unit such as {needs.unit} (beside log_mean, as unit: {needs.unit})."
    return Invalid(
        "has no unit" if has == NONE else "has the wrong unit",
        f"{subject} is {has.noun}, but this is {needs.noun}.",
        f"remove the unit of {subject}." if needs == NONE else fix,
    )


def _clamp(
    free: Value, support: tuple[float, float], within: Range, scope: Scope, *, load: bool
) -> Value:
    """Hold a random value within its range if it can leave it, and add a check for each end."""
    lowest, highest = -np.inf, np.inf
    if support[0] < within.lowest:
        lowest = within.lowest + (0 if within.includes_lowest else 1 / LARGEST)
    if support[1] > within.highest:
        highest = within.highest - (0 if within.includes_highest else 1 / LARGEST)
    for sign, word, end, held in [
        (-1, "below", within.lowest, lowest),
        (1, "above", within.highest, highest),
    ]:
        if np.isfinite(held):
            range_check = RangeCheck(
                path=free.path,
                excess=lambda x, sign=sign, end=end: sign * (free.at(x) - end),  # type: ignore[misc]
                fault=f"is {word} {end:g}",
                treatment="that is impossible, so it is held at that limit",
                fix="truncate its distribution with lower or upper, or choose another.",
                refuse_above=1.0,
                safe_side=load and sign < 0,
            )
            scope.range_checks.append(range_check)
    bounded = np.isfinite(lowest) or np.isfinite(highest)
    return Clamped(free, lowest, highest, free.path) if bounded else free
