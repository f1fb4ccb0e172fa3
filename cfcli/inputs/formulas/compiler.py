"""Turn a formula's tree into NumPy arithmetic, checking its dimensions once on the way."""

from __future__ import annotations

import ast
import operator
import zlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import pairwise
from typing import NoReturn

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.tracing import less, select
from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.formulas.syntax import MAX_DEPTH, Syntax, too_deep
from cfcli.inputs.formulas.temperature_algebra import TemperatureAlgebra, form_of_unit
from cfcli.inputs.formulas.temperature_forms import LinearForm, Source
from cfcli.inputs.formulas.temperature_inference import (
    TemperatureInference,
    with_temperatures_inferred,
)
from cfcli.inputs.formulas.temperature_uses import Role
from cfcli.inputs.units.quantities import (
    NONE,
    TEMPERATURE,
    TIME,
    Dimension,
    Quantity,
    Unit,
    read_quantity,
)
from cfcli.inputs.units.table import UNIT_NAMES


@dataclass(frozen=True, slots=True, eq=False)
class Term:
    """A checked formula, or a part of one."""

    evaluate: Callable[[Inputs], Real]  # from the values of the names in it
    dimension: Dimension = NONE
    constant: float | None = None
    is_test: bool = False
    form: LinearForm | None = None  # how it depends on written temperatures, if it does so linearly
    # Its value with an arbitrary number for each name. That shows whether weights such as w and
    # 1 - w always add up to one.
    probe: float = 0.5

    @classmethod
    def fixed(cls, value: float, dimension: Dimension = NONE) -> Term:
        return cls(lambda _: np.float64(value), dimension, float(value), probe=float(value))

    @classmethod
    def of(cls, quantity: Quantity, name: str = "") -> Term:
        form = form_of_unit(quantity.unit, name, quantity.difference, quantity.source)
        return replace(cls.fixed(quantity.value, quantity.dimension), form=form)

    @classmethod
    def named(cls, name: str, unit: Unit) -> Term:
        """A value that is given later, in internal units. In degC or degF it is a temperature."""
        form = form_of_unit(unit, name)
        return cls(operator.itemgetter(name), unit.dimension, form=form, probe=_arbitrary(name))

    def through(self, function: Callable[[Real], Real], dimension: Dimension = NONE) -> Term:
        return _apply(function, [self], dimension)


def _arbitrary(seed: object) -> float:
    """A number from 0.2 to 0.8 that is the same for the same seed."""
    return 0.2 + 0.6 * zlib.crc32(repr(seed).encode()) / 2**32


def _apply(function: Callable[..., Real], terms: Sequence[Term], dimension: Dimension) -> Term:
    evaluators = [term.evaluate for term in terms]
    # The true value at the probes could be zero, as that of a test is, and so hide a weight.
    probe = _arbitrary([getattr(function, "__name__", ""), *(each.probe for each in terms)])
    term = Term(
        lambda values: function(*[each(values) for each in evaluators]), dimension, probe=probe
    )
    if any(each.constant is None for each in terms):
        return term
    with np.errstate(all="ignore"):
        return Term.fixed(term.evaluate({}), dimension)


def _arithmetic(
    function: Callable[..., Real],
    terms: Sequence[Term],
    dimension: Dimension,
    form: LinearForm | None,
) -> Term:
    """A sum, a product or a negation, whose probe follows from those of its terms."""
    with np.errstate(all="ignore"):
        probe = float(function(*(np.float64(term.probe) for term in terms)))
    return replace(_apply(function, terms, dimension), form=form, probe=probe)


def _balanced(function: Callable[[Real, Real], Real], *values: Real) -> Real:
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return function(_balanced(function, *values[:half]), _balanced(function, *values[half:]))


def _both(a: Real, b: Real) -> Real:
    return select(a, b, np.float64(0.0))


def _equal(a: Real, b: Real) -> Real:
    return _both(less(a, b, or_equal=True), less(b, a, or_equal=True))


_OF_NUMBERS: dict[str, Callable[[Real], Real]] = {
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": lambda x: np.sin(x) / np.cos(x),
    "sinh": np.sinh,
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "tanh": np.tanh,
}
FUNCTIONS = ("min", "max", "abs", "sqrt", *_OF_NUMBERS)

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
    syntax: Syntax
    names: Mapping[str, Term]
    used: list[str] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # each fixed time or number that it mentions

    _algebra: TemperatureAlgebra = field(init=False)
    _place: Hashable = field(init=False, default=None)

    def compile(self, gives: Role | None = None) -> Term:
        """Compile a formula that stands by itself. Raises Invalid.

        `gives` is Role.TEMPERATURE or Role.DIFFERENCE where a result with the dimension of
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
            return replace(term, form=LinearForm.of(Source(object(), size=term.constant)))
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
                return _arithmetic(operator.neg, [term], term.dimension, form)
            case ast.UnaryOp(ast.Not(), operand):
                return replace(_test(inner(operand)).through(lambda x: 1.0 - x), is_test=True)
            case ast.BoolOp(kind, operands):
                join = _both if isinstance(kind, ast.And) else lambda a, b: select(a, 1.0, b)
                tests = [_test(inner(operand)) for operand in operands]
                return replace(_apply(partial(_balanced, join), tests, NONE), is_test=True)
            case ast.Compare(left, signs, others) if all(type(s) in _COMPARISONS for s in signs):
                sides = [inner(side) for side in (left, *others)]
                term = _comparison([_COMPARISONS[type(s)] for s in signs], sides)
                self._algebra.alike(sides)
                return term
            case ast.IfExp(test, if_true, if_false):
                choices = [inner(if_true), inner(if_false)]
                term = _apply(select, [_test(inner(test)), *choices], _common(choices, "chooses"))
                return replace(term, form=self._algebra.alike(choices))
            case ast.Call(ast.Name(placeholder), arguments, []):
                return self._function(
                    self.syntax.words[placeholder].text, list(map(inner, arguments))
                )
        cause = "it has a comma, bracket or sign out of place."
        fix = "write decimal points, no separators in numbers, and * for every product."
        raise Invalid("is not a formula", cause, fix)

    def _function(self, name: str, arguments: list[Term]) -> Term:
        term = _call(name, arguments)
        if name in ("min", "max"):
            return replace(term, form=self._algebra.alike(arguments))
        if name == "abs":
            return replace(term, form=self._algebra.magnitude(arguments[0]))
        self._algebra.nonlinear(*arguments)
        return term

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
            source = Source(key, "", word.text, quantity.unit.offset, quantity.difference)
            quantity = self._algebra.inference.quantity(quantity, source)
        return Term.of(quantity)

    def _sum(self, node: ast.expr, depth: int) -> Term:
        operands, steps = _chain(node, _SUMS)
        terms = [self._term(operand, depth) for operand in operands]
        signs = [1, *(1 if step is operator.add else -1 for step in steps)]
        dimension = _common(terms, "adds or subtracts")
        form = self._algebra.sum(terms, signs)
        return _arithmetic(partial(_in_turn, steps), terms, dimension, form)

    def _product(self, node: ast.expr, depth: int) -> Term:
        operands, steps = _chain(node, _PRODUCTS)
        terms = [self._term(operand, depth) for operand in operands]
        dimension = _in_turn(steps, *(term.dimension for term in terms))
        powers = [1, *(1 if step is operator.mul else -1 for step in steps)]
        form = self._algebra.product(terms, powers, dimension)
        return _arithmetic(partial(_in_turn, steps), terms, dimension, form)


def _raise(invalid: Invalid) -> NoReturn:
    raise invalid


def _chain(
    node: ast.expr, kinds: dict[type, Callable[[Real, Real], Real]]
) -> tuple[list[ast.expr], list[Callable[[Real, Real], Real]]]:
    """a + b − c + ... as lists, so that a long sum does not count as deep nesting."""
    operands, steps = [], []
    while isinstance(node, ast.BinOp) and type(node.op) in kinds:
        operands.append(node.right)
        steps.append(kinds[type(node.op)])
        node = node.left
    return [node, *reversed(operands)], steps[::-1]


def _in_turn(steps: Sequence[Callable[[Real, Real], Real]], total: Real, *values: Real) -> Real:
    for step, value in zip(steps, values, strict=True):
        total = step(total, value)
    return total


def _common(terms: Sequence[Term], verb: str) -> Dimension:
    """A bare zero fits any dimension."""
    bare_zero = [term.constant == 0 and term.dimension == NONE for term in terms]
    kinds = [term.dimension for term, zero in zip(terms, bare_zero, strict=True) if not zero]
    if len(distinct := list(dict.fromkeys(kinds))) > 1:
        cause = f"it {verb} {listed([kind.noun for kind in distinct], 'and')}."
        fix = "check the formula and its variables' units. A number may have one, as in 5 MPa."
        raise Invalid("mixes dimensions", cause, fix)
    return distinct[0] if distinct else NONE


def _comparison(compare: Sequence[Callable[[Real, Real], Real]], sides: Real) -> Term:
    def holds(*values: Real) -> Real:
        return reduce(_both, (f(*pair) for f, pair in zip(compare, pairwise(values), strict=True)))

    _common(terms := list(sides), "compares")
    return replace(_apply(holds, terms, NONE), is_test=True)


def _test(term: Term) -> Term:
    if not term.is_test:
        cause = "if, and, or and not take comparisons."
        raise Invalid("uses a number as a test", cause, "write a test such as x > 0.")
    return term


def _number(term: Term, role: str) -> Term:
    if term.dimension != NONE:
        cause = f"{role} must be a plain number, but it is {term.dimension.noun}."
        fix = f"divide it by a reference value, such as 1 {term.dimension.unit}."
        raise Invalid("mixes dimensions", cause, fix)
    return term


def _power(base: Term, exponent: Term) -> Term:
    power = _number(exponent, "an exponent").constant
    if power is None or not abs(power) < 1e3:
        return _apply(np.power, [_number(base, "the base of a varying power"), exponent], NONE)
    return _apply(np.power, [base, exponent], base.dimension**power)


def _call(name: str, terms: list[Term]) -> Term:
    if name not in FUNCTIONS:
        cause = f"the functions are {listed(FUNCTIONS, 'and')}."
        fix = f"write * for a product, or else {choose_from(name, FUNCTIONS)}"
        raise Invalid(f"calls the unknown function {quoted(name)}", cause, fix)
    several = name in ("min", "max")
    if len(terms) < 2 if several else len(terms) != 1:
        cause = f"{name} takes {'two or more values' if several else 'one value'}."
        raise Invalid(f"gives {name} {len(terms)} values", cause, "check its commas and brackets.")
    if several:
        function = partial(_balanced, np.minimum if name == "min" else np.maximum)
        return _apply(function, terms, _common(terms, "compares"))
    if name == "abs":
        return terms[0].through(np.abs, terms[0].dimension)
    if name == "sqrt":
        return terms[0].through(np.sqrt, terms[0].dimension ** 0.5)
    return _number(terms[0], f"the argument of {name}").through(_OF_NUMBERS[name])
