"""Read a distribution that has variables or formulas among its parameters.

It is first read with a typical number in place of each, which checks it as any other. If they are
all fixed, that is the distribution. If not, the variable is a formula of its parameters and of one
random input of its own, so that no model or method need know of it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from typing_extensions import override

from cfcli.core.external import NotYetKnown
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.basis import RandomByParameters
from cfcli.inputs.distributions import Distribution, parse_distribution
from cfcli.inputs.errors import Invalid, KeyPath, Reported, dotted, listed
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.syntax import Syntax
from cfcli.inputs.formulas.temperature_forms import TemperatureKind
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.parameters.standard_form import standard_form
from cfcli.inputs.schema import Reader
from cfcli.inputs.scope import Named, RandomQuantity, RangeCheck, Scope, own_input
from cfcli.inputs.units.quantities import BARE, LARGEST, TEMPERATURE, Quantity, read_unit
from cfcli.inputs.variables import (
    ByFormula,
    Dependent,
    compile_part,
    formula_over,
    is_name,
    named_value,
    read_value,
    support_of,
    temperature_algebra,
    term_of,
)
from cfcli.inputs.yaml.document import Fields, as_raw
from cfcli.quick_dataclass import dataclass

_POSITIONS = ("mean", "median", "location", "lower", "upper")  # values of the variable itself
_SPREADS = ("std", "scale", "cov", "log_std", "log10_std", "shape")
_PARAMETERS = (*_POSITIONS, *_SPREADS, "log_mean")
_OF_EITHER_SIGN = ("normal", "gumbel", "uniform")
_Written = Annotated[Any, Reader(parse_distribution, {})]


def dependent_distribution(
    raw: Any, scope: Scope, name: str = "", *, is_difference: bool = False
) -> DependentDistribution | None:
    """Return a distribution that has variables or formulas as parameters; None for any other value.

    `name` is that of its variable, if it is one.
    """
    if not isinstance(raw, Fields) or "distribution" not in raw:
        return None
    written: dict[str, str | Syntax] = {}
    for key in (key for key in raw if key in _PARAMETERS):
        if isinstance(given := raw[key], Fields):
            if (section := scope.read(ByFormula, given, given.path)) is None:
                raise Reported
            written[key] = section.formula
        elif is_name(given, scope):
            written[key] = str(given)
    return DependentDistribution(raw, written, name, is_difference) if written else None


@dataclass(frozen=True, eq=False)
class DependentDistribution(Dependent):
    """A distribution as it is written, which is defined once its parameters have been."""

    raw: Fields
    written: Mapping[str, str | Syntax]  # the name or the formula, by the parameter's key
    name: str
    is_difference: bool

    @property
    @override
    def path(self) -> KeyPath:
        return self.raw.path

    @property
    @override
    def names(self) -> Sequence[str]:
        uses = ([each] if isinstance(each, str) else each.names for each in self.written.values())
        return [name for names in uses for name in names]

    @override
    def defined(self, scope: Scope) -> Named:
        parameters = {key: self._parameter(key, scope) for key in self.written}
        numbers = {k: as_raw(each.typical_text, (*self.path, k)) for k, each in parameters.items()}
        typical = Fields({**self.raw, **numbers})
        typical.path = self.path
        distribution: Distribution | None = scope.read(_Written, typical, self.path)
        if distribution is None:
            raise Reported
        plain = read_value(typical, scope, name=self.name, is_difference=self.is_difference)
        assert isinstance(plain, RandomQuantity)
        for each in parameters.values():
            each.record_use()
            scope.parameters |= each.formula.leaves
        random = {key: each for key, each in parameters.items() if each.is_random}
        if not random:
            return plain
        if plain.unit.is_difference:
            distribution = distribution.as_difference()
        formula = self._formula(distribution, self._term(plain, random, scope), random, scope)
        kind = f"{self.raw['distribution']}, with a random {listed(random, 'and')}"
        own = RandomByParameters(kind, formula, plain.unit)
        scope.basis.by_parameters.setdefault(self.name or dotted(self.path), own)
        return formula

    def _parameter(self, key: str, scope: Scope) -> _Parameter:
        written = self.written[key]
        try:
            if isinstance(written, Syntax):
                formula = compile_part(written, scope)
                return _Parameter((*self.path, key), formula, formula, scope)
            found = named_value(written, scope)
        except Invalid as invalid:
            invalid.below = (key, "formula") if isinstance(written, Syntax) else (key,)
            raise
        formula = formula_over(term_of(written, found), [written], scope.variables)
        return _Parameter((*self.path, key), found, formula, scope)

    def _term(self, plain: RandomQuantity, random: Mapping[str, _Parameter], scope: Scope) -> Term:
        """Return the variable's term. It is a temperature or a difference, as its position is."""
        term = term_of(self.name or dotted(self.path), plain)
        positions = [each.formula.term for key, each in random.items() if key in _POSITIONS]
        if term.dimension != TEMPERATURE or not positions:
            return term
        return replace(term, form=temperature_algebra(scope, self.path).alike(positions))

    def _formula(
        self, typical: Distribution, term: Term, random: Mapping[str, _Parameter], scope: Scope
    ) -> Formula:
        given = {
            key: _internal(key, value)
            for key, value in typical
            if key in _PARAMETERS and value is not None
        }
        form = standard_form(typical, given, random)
        own = own_input(self.name or dotted(self.path))
        scope.random[own] = RandomQuantity(form.own, BARE)
        positive = [*_SPREADS]
        positive += [] if self.raw["distribution"] in _OF_EITHER_SIGN else ["mean", "median"]
        held = [key for key in random if key in positive and random[key].check_positive()]
        terms = {key: each.formula.term for key, each in random.items()}
        self._check_bounds(given, random, scope)

        def value(x: Inputs) -> Real:
            values: dict[str, Real] = {key: np.float64(each) for key, each in given.items()}
            values |= {key: each.evaluate(x) for key, each in terms.items()}
            values |= {key: np.maximum(values[key], 1 / LARGEST) for key in held}
            return form.value(values, x[own])

        behind = {key: each.formula for key, each in random.items()}
        parts = {name: part for each in behind.values() for name, part in each.parts.items()}
        leaves = frozenset([own]).union(*(each.leaves for each in behind.values()))
        scope.own_inputs[own] = leaves
        return Formula(replace(term, evaluate=value), parts, leaves, frozenset())

    def _check_bounds(
        self, given: Mapping[str, float], random: Mapping[str, _Parameter], scope: Scope
    ) -> None:
        ends = ("lower", "upper")
        if not all(key in given for key in ends) or random.keys().isdisjoint(ends):
            return

        def excess(x: Inputs) -> Real:
            low, high = (random[k].formula.at(x) if k in random else given[k] for k in ends)
            return low - high

        check = RangeCheck(
            path=(*self.path, "upper"),
            excess=excess,
            fault="is below lower",
            treatment="the variable then lies at or between the two",
            fix="truncate their distributions, or write upper as lower plus a positive width.",
            refuse_above=1.0,
        )
        scope.range_checks.append(check)


def _internal(key: str, value: Quantity | float) -> float:
    if not isinstance(value, Quantity):
        return value
    return value.difference if key in _SPREADS else value.value


@dataclass(frozen=True, eq=False)
class _Parameter:
    """One parameter that is a variable or a formula."""

    path: KeyPath
    found: Named
    formula: Formula
    scope: Scope

    @property
    def is_random(self) -> bool:
        return self.formula.term.constant is None

    @property
    def _is_spread(self) -> bool:
        return self.path[-1] in _SPREADS

    @cached_property
    def typical_text(self) -> str:
        """Its value with every input at its mean, as a case would write that."""
        if isinstance(self.found, Quantity):
            return f"{self.found.number!r} {self.found.unit.text}".strip()
        random = self.scope.random
        if self.is_random and self.scope.placeholder:
            cause = "in a calibration, it may depend on a constant that is still to be fitted."
            raise Invalid(
                "cannot be a parameter", cause, "use a fixed value.", below=self.path[-1:]
            )
        means = {n: np.float64(random[n].marginal.mean) for n in self.formula.leaves & set(random)}
        try:
            value = float(self.formula.at(means))
        except NotYetKnown:
            cause = "it depends on the output of a program."
            fix = "give the scatter a variable of its own, and multiply the two in a formula."
            raise Invalid("cannot be a parameter", cause, fix, below=self.path[-1:]) from None
        if not math.isfinite(value):
            cause = f"with its variables at their means it is {value}."
            raise Invalid("is not a number", cause, "check the formula.", below=self.path[-1:])
        term, unit = self.formula.term, self.formula.term.dimension.reported
        if isinstance(self.found, RandomQuantity):
            unit = self.found.unit
        elif term.dimension == TEMPERATURE and term.form and term.form.has_offset:
            kinds = term.form.kinds(self.scope.temperatures.reading, usual=True)
            is_difference = self._is_spread or kinds == {TemperatureKind.DIFFERENCE}
            unit = read_unit("delta_degC" if is_difference else "degC")
        return f"{(value - unit.offset) / unit.factor!r} {unit.text}".strip()

    def record_use(self) -> None:
        """Tell the inference of temperatures that a spread is a difference."""
        if self._is_spread:
            algebra = temperature_algebra(self.scope, self.path)
            algebra.result(self.formula.term, TemperatureRole.DIFFERENCE)

    def check_positive(self) -> bool:
        """Return whether it can be negative, and if so have the chance of that weighed."""
        if support_of(self.formula, self.scope)[0] >= 0:
            return False
        check = RangeCheck(
            path=self.path,
            excess=lambda x: -self.formula.at(x),
            fault="is below 0",
            treatment="that is impossible, so it is held at that limit",
            fix="truncate its distribution with lower, or choose a lognormal one.",
            refuse_above=1.0,
            safe_side=self.path[-1] in ("std", "cov", "log_std", "log10_std"),
        )
        self.scope.range_checks.append(check)
        return True
