"""Classes that declare the keys of a case as annotated fields, and their immutable instances.

The methods have the names that pydantic gives them. That library is not used because a run would
spend twice as long on importing it and on building its classes as it may take in all. Here a class
costs next to nothing until a case uses it, and an annotation is evaluated only if its key is given.
So the type of a seldom used key may be imported under `if TYPE_CHECKING`.
"""

from __future__ import annotations

import ast
import inspect
import sys
from abc import ABCMeta
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, get_origin

_REQUIRED: Any = object()  # stands for the default of a field that has none


class EntryCount(NamedTuple):
    """Field metadata: how many entries a list or a mapping may have."""

    least: int = 0
    most: int | None = None


class DeclaredField:
    """One field of a class: its key in a case, its type and its default."""

    def __init__(self, owner: type[Declared], name: str, written: Any) -> None:
        self.key = owner.written_as.get(name, name)
        self.default = vars(owner).get(name, _REQUIRED)
        self.is_required = self.default is _REQUIRED
        self._written, self._module = written, owner.__module__

    @cached_property
    def annotation(self) -> Any:
        """Its type, with any metadata."""
        if isinstance(self._written, str):
            return _evaluated(self._written, sys.modules[self._module])
        return self._written


def _evaluated(annotation: str, module: ModuleType) -> Any:
    """Return the type that an annotation in our own source names."""
    try:
        return eval(annotation, vars(module))
    except NameError:
        return eval(annotation, vars(module), _DeferredImports(module))


class _DeferredImports(dict[str, Any]):
    """What a module imports under `if TYPE_CHECKING`. A name is imported when it is needed."""

    def __init__(self, module: ModuleType) -> None:
        self._origins = {
            alias.asname or alias.name: (str(statement.module), alias.name)
            for block in ast.parse(inspect.getsource(module)).body
            if isinstance(block, ast.If)
            for statement in block.body
            if isinstance(statement, ast.ImportFrom)
            for alias in statement.names
        }

    def __missing__(self, name: str) -> Any:
        module, original = self._origins[name]
        return getattr(import_module(module), original)


class _Abstract(ABCMeta):
    """Allows abstract methods, without the search of all subclasses in every `isinstance`."""

    __instancecheck__ = type.__instancecheck__
    __subclasscheck__ = type.__subclasscheck__


class Declared(metaclass=_Abstract):
    """An immutable object whose fields are the annotated attributes of its class.

    An attribute whose name starts with an underscore is no field, and may be set at any time.
    """

    # The key of each field whose name cannot be that key, such as `list`.
    written_as: ClassVar[Mapping[str, str]] = {}
    model_fields: ClassVar[dict[str, DeclaredField]] = {}  # by name, those of its bases first
    _own_fields: ClassVar[dict[str, DeclaredField]] = {}
    _private_names: ClassVar[frozenset[str]] = frozenset()
    _given: frozenset[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        annotated = {k: v for k, v in inspect.get_annotations(cls).items() if not _is_class_var(v)}
        private = {name for name in annotated if name.startswith("_")}
        cls._own_fields = {
            name: DeclaredField(cls, name, written)
            for name, written in annotated.items()
            if name not in private
        }
        family = [each for each in reversed(cls.__mro__) if issubclass(each, Declared)]
        cls.model_fields = {k: v for each in family for k, v in each._own_fields.items()}
        cls._private_names = frozenset(private).union(*(each._private_names for each in family))

    @classmethod
    def model_construct(cls, **given: Any) -> Self:
        """Return an instance with these fields, which are not checked, and the other defaults."""
        instance = cls()
        defaults = {k: f.default for k, f in cls.model_fields.items() if not f.is_required}
        given = {name: each for name, each in given.items() if name in cls.model_fields}
        vars(instance).update(defaults | given, _given=frozenset(given))
        return instance

    def model_copy(self, *, update: Mapping[str, Any] | None = None) -> Self:
        """Return a copy with some fields replaced, which are not checked."""
        copy, update = type(self)(), update or {}
        vars(copy).update({**dict(self), **self._private, **update})
        copy._given = self._given.union(update)
        return copy

    @property
    def model_fields_set(self) -> frozenset[str]:
        """The names of the fields that were given, and not left to their defaults."""
        return self._given

    @property
    def _private(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._private_names if hasattr(self, name)}

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        """Yield the name and the value of each field."""
        values = vars(self)
        return ((name, values[name]) for name in self.model_fields if name in values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Declared) or type(other) is not type(self):
            return NotImplemented
        return self._private == other._private and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={each!r}' for name, each in self)})"

    if not TYPE_CHECKING:  # mypy would take it for leave to assign any misspelt attribute

        def __setattr__(self, name: str, value: Any) -> None:
            if not name.startswith("_"):
                raise AttributeError(f"{name} cannot be changed; use model_copy")
            super().__setattr__(name, value)


def _is_class_var(written: Any) -> bool:
    if isinstance(written, str):
        return written.startswith("ClassVar")
    return get_origin(written) is ClassVar


def combined(name: str, doc: str | None, *bases: type[Declared]) -> Any:
    """Return a class that has the fields of several, those of the last one first."""
    return type(name, bases, {"__doc__": doc, "__module__": bases[-1].__module__})
