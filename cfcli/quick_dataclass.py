"""The standard `dataclass` decorator, in a form that is ten times quicker to apply.

The standard one compiles five or six methods for each class as its module is imported. Over the
few hundred classes that a run imports, that took longer than importing NumPy twice. Here only
`__init__` is compiled, and only when the first instance is made. The result is a true dataclass:
`field`, `replace`, `asdict` and inheritance to or from a standard one all work. It has no
`InitVar` and no `order`; use the standard one for those.
"""

from __future__ import annotations

import dataclasses
import inspect
from abc import update_abstractmethods
from collections.abc import Callable
from dataclasses import KW_ONLY, MISSING, Field, FrozenInstanceError
from functools import cache, partial
from operator import attrgetter
from reprlib import recursive_repr
from types import MemberDescriptorType
from typing import TYPE_CHECKING, Any

__all__ = ["dataclass"]


def _dataclass(
    cls: Any = None,
    /,
    *,
    frozen: bool = False,
    eq: bool = True,
    kw_only: bool = False,
    slots: bool = False,
) -> Any:
    if cls is None:
        return partial(_dataclass, frozen=frozen, eq=eq, kw_only=kw_only, slots=slots)
    _declare_fields(cls, kw_only=kw_only)
    cls.__dataclass_params__ = _standard_options(frozen=frozen, eq=eq)
    fields = dataclasses.fields(cls)
    if slots:
        cls = _with_slots(cls, [field.name for field in fields])
    methods: dict[str, Any] = {
        "__init__": _compiled_on_first_call(cls, frozen=frozen, slots=slots),
        "__repr__": _repr,
        "__match_args__": tuple(field.name for field in fields if field.init and not field.kw_only),
    }
    if eq:
        methods |= _comparison([field.name for field in fields if field.compare], frozen=frozen)
    if frozen:
        methods |= {"__setattr__": _refuse, "__delattr__": _refuse}
    if frozen and slots:
        methods |= {"__getstate__": _state, "__setstate__": _restore}
    for name, method in methods.items():
        if vars(cls).get(name) is None:  # A method that the class has written stays.
            setattr(cls, name, method)
    return update_abstractmethods(cls)  # A field may stand for an abstract property.


if TYPE_CHECKING:
    from dataclasses import dataclass
else:
    dataclass = _dataclass


def _declare_fields(cls: Any, *, kw_only: bool) -> None:
    """Record the fields of the class's bases and then its own, as the standard decorator does."""
    fields: dict[str, Field[Any]] = {}
    for base in reversed(cls.__mro__[1:]):
        fields |= getattr(base, "__dataclass_fields__", {})
    for name, annotation in inspect.get_annotations(cls).items():
        if annotation is KW_ONLY or annotation == "KW_ONLY":
            kw_only = True
        elif str(annotation).startswith(("ClassVar", "typing.ClassVar")):
            fields.pop(name, None)
        else:
            fields[name] = _field(cls, name, annotation, kw_only=kw_only)
    cls.__dataclass_fields__ = fields


def _field(cls: Any, name: str, annotation: Any, *, kw_only: bool) -> Any:
    """Return one field, and leave only its plain default as an attribute of the class."""
    field: Any = getattr(cls, name, MISSING)
    if not isinstance(field, Field):  # A slot of a base is no default.
        is_slot = isinstance(field, MemberDescriptorType)
        field = dataclasses.field(default=MISSING if is_slot else field)
    elif field.default is MISSING:
        delattr(cls, name)
    else:
        setattr(cls, name, field.default)
    field.name, field.type = name, annotation
    field.kw_only = kw_only if field.kw_only is MISSING else field.kw_only
    field._field_type = vars(dataclasses)["_FIELD"]  # `fields` lists only those with this mark.
    return field


@cache
def _standard_options(*, frozen: bool, eq: bool) -> Any:
    """Return the record of a class's options, which a standard dataclass asks of its bases."""
    empty: Any = type("Empty", (), {"__doc__": "-"})
    return dataclasses.dataclass(init=False, repr=False, frozen=frozen, eq=eq)(
        empty
    ).__dataclass_params__


def _with_slots(cls: Any, names: list[str]) -> Any:
    """Return a copy of the class, since slots can be given only when a class is made."""
    inherited = {name for base in cls.__mro__[1:] for name in vars(base).get("__slots__", ())}
    dropped = {*names, "__dict__", "__weakref__"}
    namespace = {name: member for name, member in vars(cls).items() if name not in dropped}
    namespace["__slots__"] = tuple(name for name in names if name not in inherited)
    namespace["__qualname__"] = cls.__qualname__
    return type(cls)(cls.__name__, cls.__bases__, namespace)


def _compiled_on_first_call(cls: Any, *, frozen: bool, slots: bool) -> Callable[..., None]:
    def first_init(self: Any, /, *args: Any, **kwargs: Any) -> None:
        cls.__init__ = _compiled_init(cls, frozen=frozen, slots=slots)
        cls.__init__(self, *args, **kwargs)

    return first_init


def _compiled_init(cls: Any, *, frozen: bool, slots: bool) -> Any:
    """Return an `__init__` with a parameter for each field, which is as quick as a written one."""
    known: dict[str, Any] = {"_MISSING": MISSING, "_assign": object.__setattr__}
    positional, named, body = ["_self"], list[str](), []
    for field in dataclasses.fields(cls):
        name, default = field.name, f"_default_{field.name}"
        parameter, value = name, name
        if field.default_factory is not MISSING:
            known[default], parameter = field.default_factory, f"{name}=_MISSING"
            value = f"{default}()" + (f" if {name} is _MISSING else {name}" if field.init else "")
        elif field.default is not MISSING and (field.init or slots):
            known[default], parameter = field.default, f"{name}={default}"
            value = name if field.init else default
        elif not field.init:  # It has the class's default, or `__post_init__` sets it.
            continue
        if field.init:
            (named if field.kw_only else positional).append(parameter)
        body.append(f"_assign(_self, {name!r}, {value})" if frozen else f"_self.{name} = {value}")
    body.append("_self.__post_init__()" if hasattr(cls, "__post_init__") else "pass")
    parameters = [*positional, "*", *named] if named else positional
    exec(f"def __init__({', '.join(parameters)}): {'; '.join(body)}", known)
    known["__init__"].__qualname__ = f"{cls.__qualname__}.__init__"
    return known["__init__"]


def _comparison(names: list[str], *, frozen: bool) -> dict[str, Any]:
    """Return the methods that compare and hash instances as tuples of these fields."""
    # For a single name, `attrgetter` would give the value itself and not a tuple.
    values: Callable[[Any], tuple[Any, ...]] = (
        attrgetter(*names)
        if len(names) > 1
        else lambda self: tuple([getattr(self, name) for name in names])
    )

    def equals(self: Any, other: Any) -> Any:
        return values(self) == values(other) if type(other) is type(self) else NotImplemented

    return {"__eq__": equals, "__hash__": (lambda self: hash(values(self))) if frozen else None}


@recursive_repr()
def _repr(self: Any) -> str:
    shown = (f"{f.name}={getattr(self, f.name)!r}" for f in dataclasses.fields(self) if f.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _refuse(self: Any, name: str, *_: Any) -> None:
    raise FrozenInstanceError(f"cannot change the attribute {name!r}")


def _state(self: Any) -> list[Any]:
    return [getattr(self, field.name) for field in dataclasses.fields(self)]


def _restore(self: Any, state: list[Any]) -> None:
    """Fill in an unpickled or copied instance, whose slots refuse an ordinary assignment."""
    for field, value in zip(dataclasses.fields(self), state, strict=True):
        object.__setattr__(self, field.name, value)
