"""Arithmetic on a group of numbers at once, in single or in double precision.

Numba widens float32 and int32 to 64 bits wherever they meet a literal, and LLVM then vectorises a
loop at half its width, or not at all. `Lanes` is an LLVM vector, so it is always computed by vector
instructions, and a plain number that meets it takes its type. It spans several of the processor's
registers, whose chains of dependent instructions overlap.

The functions here can be called from compiled code alone.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32

# Lanes of floats, of integers or of truth values. They take Python's operators, as an array does.
Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for lanes of one kind of element."""

    def __init__(self, element: Any, stored_as: ir.Type) -> None:
        self.element, self.vector = element, ir.VectorType(stored_as, LANES)
        super().__init__(f"Lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


_FLOATS = _LanesType(types.float32, ir.FloatType())
_INTEGERS = _LanesType(types.int32, ir.IntType(32))
_DOUBLES = _LanesType(types.float64, ir.DoubleType())
_WORDS = _LanesType(types.int64, ir.IntType(64))
_TRUTHS = _LanesType(types.boolean, ir.IntType(1))
_HOLDING = {lanes.element: lanes for lanes in (_FLOATS, _INTEGERS, _DOUBLES, _WORDS)}
_SINGLE_OF = {_DOUBLES: _FLOATS, _WORDS: _INTEGERS}  # They take the same instructions.

# A product and a sum may be fused into one instruction, which only makes them more exact.
_FUSED = ("contract",)
_INSTRUCTIONS: dict[Callable[..., Any], dict[_LanesType, str]] = {
    operator.add: {_FLOATS: "fadd", _INTEGERS: "add"},
    operator.sub: {_FLOATS: "fsub", _INTEGERS: "sub"},
    operator.mul: {_FLOATS: "fmul"},
    operator.truediv: {_FLOATS: "fdiv"},
    operator.and_: {_INTEGERS: "and_"},
    operator.xor: {_INTEGERS: "xor"},
    operator.lshift: {_INTEGERS: "shl"},
    operator.rshift: {_INTEGERS: "ashr"},
}
_COMPARISONS: dict[Callable[..., Any], str] = {operator.lt: "<", operator.le: "<="}


def _in_every_lane(context: Any, builder: Any, value: Any, given: Any, lanes: _LanesType) -> Any:
    """Return lanes as they are, or a plain number converted and copied to every lane."""
    if isinstance(given, _LanesType):
        return value
    element = context.cast(builder, value, given, lanes.element)
    first = builder.insert_element(lanes.vector(ir.Undefined), element, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS.vector(None))


def type_like(element: Any, *others: Any) -> Any:
    """Return the type of lanes of this element if any of the others is lanes, or else itself."""
    return _HOLDING[element] if any(isinstance(each, _LanesType) for each in others) else element


def _define_operator(function: Callable[..., Any]) -> None:
    """Let one of Python's operators take lanes on either side, and lanes or a number opposite."""

    def lanes_among(a: Any, b: Any) -> _LanesType | None:
        found = {each for each in (a, b) if isinstance(each, _LanesType)}
        return found.pop() if len(found) == 1 else None

    def result_type(a: Any, b: Any) -> _LanesType | None:
        lanes = lanes_among(a, b)
        return _TRUTHS if lanes and function in _COMPARISONS else lanes

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = lanes_among(*signature.args)
        assert lanes is not None
        pairs = zip(arguments, signature.args, strict=True)
        a, b = (_in_every_lane(context, builder, *pair, lanes) for pair in pairs)
        single = _SINGLE_OF.get(lanes, lanes)
        if function in _COMPARISONS:
            compare = builder.fcmp_ordered if single == _FLOATS else builder.icmp_signed
            return compare(_COMPARISONS[function], a, b)
        instruction = getattr(builder, _INSTRUCTIONS[function][single])
        return instruction(a, b, flags=_FUSED) if single == _FLOATS else instruction(a, b)

    type_callable(function)(lambda _: result_type)
    lower_builtin(function, _LanesType, types.Any)(generate)
    lower_builtin(function, types.Number, _LanesType)(generate)


for _operator in (*_INSTRUCTIONS, *_COMPARISONS):
    _define_operator(_operator)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return the pointer to the lanes that begin at table[row, start], the first arguments."""
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, kind, table, arguments[1:3])
    return builder.bitcast(first, _HOLDING[kind.dtype].vector.as_pointer())


def _load(_: Any, table: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _HOLDING[table.dtype](table, types.intp, types.intp), generate


def _store(_: Any, table: Any, row: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return types.void(table, types.intp, types.intp, _HOLDING[table.dtype]), generate


def _filled(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _in_every_lane(context, builder, arguments[0], value, _FLOATS)

    return _FLOATS(value), generate


def _where(_: Any, test: Any, if_true: Any, if_false: Any) -> Any:
    return if_true(_TRUTHS, if_true, if_true), lambda _, builder, __, each: builder.select(*each)


def _of_one(argument: _LanesType, result: Any, generate: Callable[[Any, Any], Any]) -> Any:
    """Return a function of one group of lanes, from `generate(builder, lanes)`."""

    def typer(_: Any, lanes: Any) -> Any:
        return result(argument), lambda _, builder, __, arguments: generate(builder, arguments[0])

    return intrinsic(typer)


def _call(builder: Any, name: str, result: ir.Type, *arguments: Any, **options: Any) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, arguments, **options)


def _of_floats(name: str) -> Any:
    """Return one of LLVM's functions of one argument, for lanes of either precision."""

    def typer(_: Any, lanes: Any) -> Any:
        full_name = f"{name}.v{LANES}f{lanes.element.bitwidth}"
        return lanes(lanes), lambda _, builder, __, x: _call(builder, full_name, lanes.vector, *x)

    return intrinsic(typer)


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    result = type_like(types.float64, a, b, c)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if result != _DOUBLES:
            return _call(builder, "fmuladd.f64", ir.DoubleType(), *arguments)
        pairs = zip(arguments, signature.args, strict=True)
        vectors = (_in_every_lane(context, builder, *pair, result) for pair in pairs)
        return _call(builder, f"fmuladd.v{LANES}f64", result.vector, *vectors)

    return result(*(type_like(types.float64, each) for each in (a, b, c))), generate


def _total(builder: Any, x: Any) -> Any:
    zero, name = ir.FloatType()(-0.0), f"vector.reduce.fadd.v{LANES}f32"
    return _call(builder, name, zero.type, zero, x, fastmath=("reassoc",))


def _as_bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), ir.IntType(64))


def _count(builder: Any, truths: Any) -> Any:
    return builder.ctpop(_as_bits(builder, truths))


load = intrinsic(_load)  # load(table, row, start), from a table of floats or integers
store = intrinsic(_store)  # store(table, row, start, lanes)
filled = intrinsic(_filled)  # the same float in every lane
where = intrinsic(_where)  # as np.where
sqrt, magnitude = _of_floats("sqrt"), _of_floats("fabs")
multiply_add = intrinsic(_multiply_add)  # a b + c, of doubles or of their lanes
total = _of_one(_FLOATS, types.float32, _total)
as_float = _of_one(_INTEGERS, _FLOATS, lambda builder, x: builder.sitofp(x, _FLOATS.vector))
bits_of = _of_one(_FLOATS, _INTEGERS, lambda builder, x: builder.bitcast(x, _INTEGERS.vector))
float_of = _of_one(_INTEGERS, _FLOATS, lambda builder, x: builder.bitcast(x, _FLOATS.vector))
as_bits = _of_one(_TRUTHS, types.int64, _as_bits)  # bit i is set if lane i is true
count = _of_one(_TRUTHS, types.int64, _count)  # of the lanes that are true
