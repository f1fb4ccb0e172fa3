"""Turn a formula's tree into NumPy arithmetic, checking its dimensions once on the way."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import field, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NoReturn, TypeVar

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.graph.tracing import less, select
from cfcli.inputs.errors import Invalid, choose_from, quoted
from cfcli.inputs.formulas.functions import FUNCTIONS, INTERPOLATIONS, call, interpolation
from cfcli.inputs.formulas.syntax import MAX_DEPTH, Syntax, too_deep
from cfcli.inputs.formulas.temperature_algebra import TemperatureAlgebra
from cfcli.inputs.formulas.temperature_forms import LinearForm, TemperatureSource
from cfcli.inputs.formulas.temperature_inference import (
    TemperatureInference,
    with_temperatures_inferred,
)
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.formulas.term import (
    Term,
    applied,
    arithmetic,
    balanced,
    common_dimension,
    plain_number,
)
from cfcli.inputs.units.quantities import (
    NONE,
    TEMPERATURE,
    TIME,
    Dimension,
    read_quantity,
)
from cfcli.inputs.units.table import UNIT_NAMES
from cfcli.quick_dataclass import dataclass

# A larger power of a dimension is surely a slip, and its unit's factor could overflow.
_LARGEST_POWER_OF_A_UNIT = 1e3

_Operand = TypeVar("_Operand", Real, Dimension)


def _both(a: Real, b: Real) -> Real:
    return select(a, b, np.float64(0.0))


def _equal(a: Real, b: Real) -> Real:
    return _both(less(a, b, or_equal=True), less(b, a, or_equal=True))


_COMPARISONS: dict[type, Callable[[Real, Real], Real]] = {
    ast.Lt: less,
    ast.LtE: partial(less, or_equal=True),
    ast.Gt: lambda a, b: less(b, a),
    ast.GtE: lambda a, b: less(b, a, or_equal=True),
    ast.Eq: _equal,
    ast.NotEq: lambda a, b: 1.0 - _equal(a, b),
}
_SUMS: dict[type, Callable[[Real, Real], Real]] = {ast.Add: operator.add, ast.Sub: operator.sub}
_PRODUCTS: dict[type, Callable[[Real, Real], Real]] = {
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


@dataclass
class Compiler:
    """Turns the syntax of a formula into a term, and checks its dimensions on the way."""

    syntax: Syntax
    names: Mapping[str, Term]
    used: list[str] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # each fixed time or number that it mentions

    _algebra: TemperatureAlgebra = field(init=False)
    _place: Hashable = field(init=False, default=None)

    def compile(self, gives: TemperatureRole | None = None) -> Term:
        """Compile a formula that stands by itself. Raises Invalid.

        `gives` is the role TEMPERATURE or DIFFERENCE, where a result with the dimension of
        temperature must be the one or the other.
        """

        def read(inference: TemperatureInference) -> Term:
            term = self.compile_within(TemperatureAlgebra(inference, _raise))
            self._algebra.result(term, gives)
            inference.settle()
            return term

        return with_temperatures_inferred(read)

    def compile_within(self, algebra: TemperatureAlgebra, place: Hashable = None) -> Term:
        """Compile one formula of a case, whose temperatures are settled once all of it is read."""
        self._algebra, self._place = algebra, place
        term = self._term(self.syntax.tree, 0)
        if term.constant is not None and not np.isfinite(term.constant):
            fix = "look for a division by zero, or a root or logarithm of a negative number."
            raise Invalid("is not a finite number", f"it comes to {term.constant}.", fix)
        return term

    def _term(self, node: ast.expr, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise too_deep()
        term = self._unchecked(node, depth + 1)
        if term.constant is not None and term.dimension in (TIME, NONE):
            self.times.append(term.constant)
        if term.dimension == TEMPERATURE and term.form is None:
            return replace(
                term, form=LinearForm.of(TemperatureSource(object(), size=term.constant))
            )
        return term

    def _unchecked(self, node: ast.expr, depth: int) -> Term:
        inner = partial(self._term, depth=depth)
        match node:
            case ast.Name(placeholder):
                return self._word(placeholder)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(node, depth)
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return self._product(node, depth)
            case ast.BinOp(left, ast.Pow(), right):
                self._algebra.nonlinear(base := inner(left), exponent := inner(right))
                return _power(base, exponent)
            case ast.UnaryOp(ast.UAdd(), operand):
                return inner(operand)
            case ast.UnaryOp(ast.USub(), operand):
                term = inner(operand)
                form = self._algebra.sum([term], [-1])
                return arithmetic(operator.neg, [term], term.dimension, form)
            case ast.UnaryOp(ast.Not(), operand):
                return replace(_test(inner(operand)).through(lambda x: 1.0 - x), is_test=True)
            case ast.BoolOp(kind, operands):
                join = _both if isinstance(kind, ast.And) else lambda a, b: select(a, 1.0, b)
                tests = [_test(inner(operand)) for operand in operands]
                return replace(applied(partial(balanced, join), tests, NONE), is_test=True)
            case ast.Compare(left, signs, others) if all(type(s) in _COMPARISONS for s in signs):
                sides = [inner(side) for side in (left, *others)]
                term = _comparison([_COMPARISONS[type(s)] for s in signs], sides)
                self._algebra.alike(sides)
                return term
            case ast.IfExp(test, if_true, if_false):
                choices = [inner(if_true), inner(if_false)]
                term = applied(
                    select, [_test(inner(test)), *choices], common_dimension(choices, "chooses")
                )
                return replace(term, form=self._algebra.alike(choices))
            case ast.Call(ast.Name(placeholder), arguments, []):
                return self._call(self.syntax.words[placeholder].text, arguments, depth)
            case ast.List() | ast.Subscript():
                cause = "square brackets hold only the lists of interp and interp_hold."
                raise Invalid("is not a formula", cause, "use round brackets.")
        cause = "it has a comma, bracket or sign out of place."
        fix = "write decimal points, no separators in numbers, and * for every product."
        raise Invalid("is not a formula", cause, fix)

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Term:
        inner = partial(self._term, depth=depth)
        if name not in INTERPOLATIONS:
            return call(name, list(map(inner, arguments)), self._algebra)
        match arguments:
            case [x, ast.List(knots), ast.List(values)]:
                table = list(map(inner, knots)), list(map(inner, values))
                return interpolation(name, inner(x), *table, self._algebra)
        cause = "it takes a value, a list of points and a list of the values at those points."
        fix = f"write, for example, {name}(T, [500 degC, 600 degC], [180 MPa, 150 MPa])."
        raise Invalid(f"gives {name} no table", cause, fix)

    def _word(self, placeholder: str) -> Term:
        word = self.syntax.words[placeholder]
        if word.is_name and word.text in self.names:
            self.used.append(word.text)
            return self.names[word.text]
        if word.text == "pi":
            return Term.fixed(np.pi)
        if word.is_name:
            fix = choose_from(word.text, self.names) if self.names else "define it under variables."
            cause = "a formula may use variables and pi, and an output may use earlier outputs."
            if word.text == "t":
                cause = "t is the age only in an output, in a case with ages."
                fix = 'use it under outputs, and give the case "at".'
            elif word.text in UNIT_NAMES:
                fix = f'{fix} For the unit, write a quantity in brackets: "(1 {word.text})".'
            raise Invalid(f"uses the unknown name {quoted(word.text)}", cause, fix)
        if word.unit in (*self.names, *FUNCTIONS, "pi"):
            cause = f"a word after a number is a unit, but {word.unit} is also a name here."
            fix = "write * for a product; for a quantity, define a variable."
            raise Invalid(f"has the ambiguous {quoted(word.text)}", cause, fix)
        quantity = read_quantity(word.text)
        if quantity.unit.offset:
            key = (self._place, self.syntax.path, placeholder)
            source = TemperatureSource(
                key, "", word.text, quantity.unit.offset, quantity.difference
            )
            quantity = self._algebra.inference.quantity(quantity, source)
        return Term.of(quantity)

    def _sum(self, node: ast.expr, depth: int) -> Term:
        operands, steps = _chain(node, _SUMS)
        terms = [self._term(operand, depth) for operand in operands]
        signs = [1, *(1 if step is operator.add else -1 for step in steps)]
        dimension = common_dimension(terms, "adds or subtracts")
        form = self._algebra.sum(terms, signs)
        return arithmetic(partial(_in_turn, steps), terms, dimension, form)

    def _product(self, node: ast.expr, depth: int) -> Term:
        operands, steps = _chain(node, _PRODUCTS)
        terms = [self._term(operand, depth) for operand in operands]
        dimension = _in_turn(steps, *(term.dimension for term in terms))
        powers = [1, *(1 if step is operator.mul else -1 for step in steps)]
        form = self._algebra.product(terms, powers, dimension)
        return arithmetic(partial(_in_turn, steps), terms, dimension, form)


def _raise(invalid: Invalid) -> NoReturn:
    raise invalid


def _chain(
    node: ast.expr, kinds: dict[type, Callable[[Real, Real], Real]]
) -> tuple[list[ast.expr], list[Callable[[Real, Real], Real]]]:
    """Return the operands and the operators of a + b − c + ..., or of a product, as lists.

    A long sum then does not count as deep nesting.
    """
    operands, steps = [], []
    while isinstance(node, ast.BinOp) and type(node.op) in kinds:
        operands.append(node.right)
        steps.append(kinds[type(node.op)])
        node = node.left
    return [node, *reversed(operands)], steps[::-1]


def _in_turn(
    steps: Sequence[Callable[[Any, Any], Any]], total: _Operand, *values: _Operand
) -> _Operand:
    """Apply each operator to the total so far and the next value."""
    for step, value in zip(steps, values, strict=True):
        total = step(total, value)
    return total


def _comparison(compare: Sequence[Callable[[Real, Real], Real]], sides: list[Term]) -> Term:
    def holds(*values: Real) -> Real:
        return reduce(_both, (f(*pair) for f, pair in zip(compare, pairwise(values), strict=True)))

    common_dimension(sides, "compares")
    return replace(applied(holds, sides, NONE), is_test=True)


def _test(term: Term) -> Term:
    """Return the term, or raise `Invalid` if it is a number where a comparison is needed."""
    if not term.is_test:
        cause = "if, and, or and not take comparisons."
        raise Invalid("uses a number as a test", cause, "write a test such as x > 0.")
    return term


def _power(base: Term, exponent: Term) -> Term:
    power = plain_number(exponent, "an exponent").constant
    if power is None or not abs(power) < _LARGEST_POWER_OF_A_UNIT:
        return applied(
            np.power, [plain_number(base, "the base of a varying power"), exponent], NONE
        )
    return applied(np.power, [base, exponent], base.dimension**power)
