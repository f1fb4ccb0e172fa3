"""Check that stored JSON has the form that a `TypedDict` declares."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import (
    Any,
    Literal,
    NotRequired,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

_PLAIN = frozenset({str, int, float, NoneType})
_STAND_INS: dict[Any, Any] = {str: str, int: Integral, float: Real}  # such as NumPy's numbers


def conforming(kind: Any, value: Any) -> Any:
    """Return a copy of the value with only the keys that its type declares. Raises ValueError.

    A whole number becomes a float where only a float may stand, so that equal values hash alike.
    """
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if is_typeddict(kind):
        return _with_declared_keys(kind, _required(dict, value))
    if origin is dict:
        return _mapping(parts[1], _required(dict, value))
    if origin in (list, Sequence, tuple):  # Any tuple is of one type and of any length.
        items = [conforming(parts[0], each) for each in _required(list | tuple, value)]
        return tuple(items) if origin is tuple else items
    if origin is Literal:
        if value not in parts:
            raise ValueError(f"{value!r} is none of {parts}")
        return value
    if origin in (Union, UnionType):
        return _one_of(parts, value)
    return _one_of((kind,), value)


def _required(kind: Any, value: Any) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{value!r} is no {kind}")
    return value


def _with_declared_keys(kind: Any, value: dict[str, Any]) -> dict[str, Any]:
    declared, required = _keys_of(kind)
    if missing := required - value.keys():
        raise ValueError(f"{kind.__name__} lacks {missing}")
    return {key: conforming(each, value[key]) for key, each in declared.items() if key in value}


@cache
def _keys_of(kind: Any) -> tuple[dict[str, Any], frozenset[str]]:
    """Return the type of each key, and the keys that must be there."""
    # `__required_keys__` overlooks a `NotRequired` in an annotation that was left as text.
    marked = get_type_hints(kind, include_extras=True)
    optional = {key for key, each in marked.items() if get_origin(each) is NotRequired}
    return get_type_hints(kind), kind.__required_keys__ - optional


def _mapping(kind: Any, value: dict[str, Any]) -> dict[str, Any]:
    # This is the check of every row of every table, and nearly all pass it as they are.
    if _PLAIN.issuperset(map(type, value.values())) and _PLAIN.issubset(get_args(kind)):
        return dict(value)
    return {key: conforming(kind, each) for key, each in value.items()}


def _one_of(kinds: tuple[Any, ...], value: Any) -> Any:
    if type(value) in kinds:
        return value
    for kind, accepted in _STAND_INS.items():
        if kind in kinds and isinstance(value, accepted):
            return kind(value)
    if compound := [kind for kind in kinds if kind not in (*_PLAIN, bool)]:
        return conforming(compound[0], value)
    raise ValueError(f"{value!r} is none of {kinds}")
