"""A case's named values, and formulas of them."""

from __future__ import annotations

import math
import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any

from cfcli.graph.bounds import ranges
from cfcli.graph.tracing import Trace
from cfcli.inputs.distributions import Distribution, parse_distribution
from cfcli.inputs.errors import Invalid, KeyPath, Reported, choose_from, quoted
from cfcli.inputs.formulas.compiler import Compiler
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.syntax import Syntax, parse
from cfcli.inputs.formulas.temperature_algebra import TemperatureAlgebra
from cfcli.inputs.formulas.temperature_forms import TemperatureSource
from cfcli.inputs.formulas.term import Term, form_of_unit
from cfcli.inputs.schema import Reader, Section, scalar
from cfcli.inputs.scope import Named, RandomQuantity, Scope
from cfcli.inputs.spelling import nearest
from cfcli.inputs.units.quantities import TEMPERATURE, Quantity, is_non_finite, read_quantity
from cfcli.inputs.units.table import UNIT_NAMES
from cfcli.inputs.validation import wrong_shape
from cfcli.inputs.yaml.document import Fields, Text

MAX_FORMULAS = 500  # named ones, in one case


def _read_formula(raw: Any, _: Scope) -> Syntax:
    return parse(scalar(raw, "a formula"), raw.path if isinstance(raw, Text) else ())


FormulaText = Annotated[Syntax, Reader(_read_formula, {"type": ["string", "number"]})]


class ByFormula(Section):
    """A value that is a formula of the variables."""

    formula: FormulaText
    """A formula of the variables, such as p * D / (2 * wall)."""


class Dependent(ABC):
    """A variable that is made from others without being a written formula."""

    @property
    @abstractmethod
    def path(self) -> KeyPath:
        """The keys that lead to this variable in the case file."""

    @property
    @abstractmethod
    def names(self) -> Sequence[str]:
        """The variables that must be defined before it."""

    @abstractmethod
    def defined(self, scope: Scope) -> Named:
        """Return what its name stands for. Raises Invalid or Reported."""


def term_of(name: str, found: Named | Term) -> Term:
    """Return what a name stands for, as a term of a formula."""
    if isinstance(found, Term):
        return found
    if isinstance(found, RandomQuantity):
        term = Term.named(name, found.unit)
        if term.dimension != TEMPERATURE:
            return term
        form = form_of_unit(found.unit, name, found.marginal.median, found.source)
        return replace(term, form=form)
    if isinstance(found, Quantity):
        return Term.of(found, name)
    is_fixed = found.term.constant is not None
    return found.term if is_fixed else replace(found.term, evaluate=operator.itemgetter(name))


def temperature_algebra(scope: Scope, path: KeyPath) -> TemperatureAlgebra:
    """Return an algebra that records uses of temperatures, and reports errors at this path."""
    return TemperatureAlgebra(scope.temperatures, partial(scope.reject, path))


def compile_formula(
    syntax: Syntax, scope: Scope, own: Mapping[str, Named | Term | None] | None = None
) -> Formula:
    """Compile a formula whose value is a result. `own` adds names, or hides some variables."""
    formula = compile_part(syntax, scope, own)
    temperature_algebra(scope, syntax.path).result(formula.term)
    return formula


def compile_part(
    syntax: Syntax, scope: Scope, own: Mapping[str, Named | Term | None] | None = None
) -> Formula:
    """Compile a formula of which the use is still to come, as that of a variable is."""
    known: dict[str, Any] = scope.variables | dict(own or {})
    scope.used.update(syntax.names)
    if any(name in known and known[name] is None for name in syntax.names):
        raise Reported
    # The other names serve only to explain a slip, and making their terms would be slow.
    terms = dict.fromkeys((name for name in known if known[name] is not None), Term.fixed(0.0))
    terms |= {name: term_of(name, known[name]) for name in syntax.names if name in known}
    compiler = Compiler(syntax, terms)
    term = compiler.compile_within(temperature_algebra(scope, syntax.path), scope.document.file)
    return formula_over(term, compiler.used, known, compiler.times)


def formula_over(
    term: Term, used: Iterable[str], known: Mapping[str, object], own_times: Iterable[float] = ()
) -> Formula:
    """Return the formula of a term that reads these names, with all that lies behind them."""
    parts: dict[str, Term] = {}
    leaves, times = set[str](), set(own_times)
    for name in dict.fromkeys(used):
        if isinstance(found := known[name], Formula):
            parts |= {**found.parts, name: found.term}
            leaves, times = leaves | found.leaves, times | found.times
        else:
            leaves.add(name)
    return Formula(term, parts, frozenset(leaves), frozenset(times))


def read_value(
    raw: Any, scope: Scope, *, name: str = "", is_difference: bool = False
) -> Quantity | RandomQuantity | Syntax:
    """Read a quantity, a distribution or a formula.

    `name` is that of its variable, and `is_difference` says that it is a temperature difference.
    """
    if isinstance(raw, Fields) and "distribution" not in raw and _has_formula(raw):
        return ByFormula.model_validate(raw, context=scope).formula
    if isinstance(raw, Fields):
        distribution = parse_distribution(raw, scope)
        distribution = distribution.as_difference() if is_difference else distribution
        return _random_quantity(distribution, name, scope)
    if not isinstance(raw, Text):
        fix = "write a quantity such as 199 MPa, {distribution: ...} or {formula: ...}."
        raise wrong_shape(raw, "a quantity, a distribution or a formula", fix)
    try:
        quantity = read_quantity(raw)
    except Invalid as invalid:
        names = set(re.findall(r"(?<![\w.])[^\W\d]\w*", raw)) - set(UNIT_NAMES)
        if names & scope.variables.keys() and len(raw) < 60:
            invalid.fix = f"for arithmetic on variables, write {{formula: {raw}}}."
        raise
    if is_difference or not quantity.unit.offset:
        return quantity.as_difference()
    key = (scope.document.file, raw.path)
    source = TemperatureSource(key, name, str(raw), quantity.unit.offset, quantity.difference)
    return scope.temperatures.quantity(quantity, source)


def _has_formula(fields: Fields) -> bool:
    """Tell whether a key is `formula`, or a misspelling of it that the error should name."""
    return any(nearest(key, ["formula"]) for key in fields)


def _random_quantity(distribution: Distribution, name: str, scope: Scope) -> RandomQuantity:
    """Return the random input, as a temperature or a difference by the present reading."""
    on_offset_scale = [each for each in distribution.positions.values() if each.unit.offset]
    if not on_offset_scale:
        return distribution.random_quantity()
    key, typical = (scope.document.file, distribution.path), on_offset_scale[0]
    source = TemperatureSource(key, name, "", typical.unit.offset, typical.difference)
    if source in scope.temperatures.reading:
        distribution = distribution.as_difference()
    return replace(distribution.random_quantity(), source=source)


def is_name(raw: Any, scope: Scope) -> bool:
    """Return whether a raw value is a word that stands for a variable."""
    is_word = isinstance(raw, Text) and re.fullmatch(r"[^\W\d]\w*", raw)
    return bool(is_word) and (raw in scope.variables or not is_non_finite(raw))


def named_value(name: str, scope: Scope) -> Named:
    """Return what a variable stands for, and note that it is used. Raises Invalid or Reported."""
    if name not in scope.variables:
        defined = list(scope.variables)
        raise Invalid(
            f"names the unknown variable {quoted(name)}",
            "a word in place of a number must be defined under variables.",
            choose_from(name, defined) if defined else f"define {name} there, or write a number.",
        )
    scope.used.add(name)
    if (found := scope.variables[name]) is None:
        raise Reported
    return found


def support_of(formula: Formula, scope: Scope) -> tuple[float, float]:
    """Return bounds on the values that a formula of random inputs can take."""
    names = sorted(formula.leaves & scope.random.keys())
    trace = Trace(len(names))
    x = {
        n: scope.random[n].marginal.from_normal(z) for n, z in zip(names, trace.inputs, strict=True)
    }
    ((low, high),) = ranges(trace, [formula.at(x)])
    return (low, high) if low <= high else (-math.inf, math.inf)


def define_variables(entries: dict[str, Any], scope: Scope) -> None:
    """Put the variables in scope. Formulas may use each other in any order, but not in a circle."""
    formulas = {k: entry for k, entry in entries.items() if isinstance(entry, Syntax | Dependent)}
    scope.variables.update(entries | dict.fromkeys(formulas))
    scope.random.update({k: v for k, v in entries.items() if isinstance(v, RandomQuantity)})
    if len(formulas) > MAX_FORMULAS:
        cause = f"a case may have {MAX_FORMULAS}."
        scope.error(("variables",), "has too many formulas", cause, "merge some.")
        return
    uses = {name: [n for n in entry.names if n in formulas] for name, entry in formulas.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        cause, fix = f"{' uses '.join(circle)}.", "give one of them a value."
        first = formulas[circle[0]]
        path = first.path if isinstance(first, Dependent) else ("variables", circle[0])
        scope.error(path, "is defined by itself", cause, fix)
        return
    for name in order:
        entry = formulas[name]
        try:
            if isinstance(entry, Dependent):
                path = entry.path
                scope.variables[name] = found = entry.defined(scope)
                scope.random |= {name: found} if isinstance(found, RandomQuantity) else {}
            else:
                path = ("variables", name, "formula")
                scope.variables[name] = compile_part(entry, scope)
        except Invalid as invalid:
            scope.reject(path, invalid)
        except Reported:
            continue
