"""Read a raw value of a case as the type that an annotation names, and gather all of its faults."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType, NoneType, UnionType
from typing import Annotated, Any, Literal, Self, TypeAlias, Union, get_args, get_origin

from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, KeyPath, Reported, choose_from, quoted
from cfcli.quick_dataclass import dataclass

# The `Scope` of the case. It reads values by this module, which only passes it on to readers.
Context: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Reader:
    """Field metadata: how raw YAML becomes the field's value, and its form for JSON Schema."""

    read: Callable[[Any, Context], Any]
    # A JSON Schema, or the type whose schema it has; or a function that imports that type.
    written_form: Any

    @property
    def form(self) -> Any:
        """A JSON Schema, or the type whose schema it has."""
        is_deferred = isinstance(self.written_form, FunctionType)
        return self.written_form() if is_deferred else self.written_form


class Faults(Reported):
    """All that is wrong with one value, apart from what has been reported already."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[tuple[KeyPath, Invalid]] = []  # each with its place below the value
        self.is_faulty = False

    def attempt(
        self, place: KeyPath, kind: Any, raw: Any, scope: Context, owner: Any = None
    ) -> Any:
        """Return a part of the value as its type, or None after noting what is wrong with it."""
        try:
            return read_as(kind, raw, scope, owner)
        except Faults as faults:
            self.found += [((*place, *below), invalid) for below, invalid in faults.found]
        except Reported:
            pass
        except Invalid as invalid:
            self.found.append((place, invalid))
        except ValueError as error:  # from arithmetic on a value that no check had foreseen
            self.found.append((place, Invalid("is not valid", f"{error}.", _SEE_THE_SCHEMA)))
        self.is_faulty = True
        return None

    def raise_if_any(self) -> None:
        """End the reading of the value, if any part of it was faulty."""
        if self.is_faulty:
            raise self


_SEE_THE_SCHEMA = "see `cfcli schema` for what it takes."


def read_as(kind: Any, raw: Any, scope: Context, owner: Any = None) -> Any:
    """Return a raw value as this type. Raises Invalid, Faults or Reported.

    The owner is the section whose field has the type, and so is what `Self` stands for.
    """
    count = EntryCount()
    if get_origin(kind) is Annotated:
        if reader := metadata_of(kind, Reader):
            return reader.read(raw, scope)
        kind, count = kind.__origin__, metadata_of(kind, EntryCount) or count
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return read_as(_member_for(raw, parts), raw, scope, owner)
    if origin is Literal:
        return _read_literal(parts, raw)
    if origin is list:
        return _read_list(parts[0], count, raw, scope)
    if origin is dict:
        return _read_mapping(parts[0], parts[1], count, raw, scope)
    if kind in (Any, object, NoneType):
        return raw
    if kind is str:
        if not isinstance(raw, str):
            raise wrong_shape(raw, "text", "write text here.")
        return str(raw)
    return (owner if kind is Self else kind).model_validate(raw, context=scope)


def metadata_of(annotated: Any, kind: type) -> Any:
    """Return the last piece of metadata of this kind in an `Annotated` type, or None."""
    return next((each for each in reversed(annotated.__metadata__) if isinstance(each, kind)), None)


def _member_for(raw: Any, members: tuple[Any, ...]) -> Any:
    """Choose among a value, a list of them and None. Any other choice needs a `Reader`."""
    if raw is None and NoneType in members:
        return NoneType
    lists = (each for each in members if isinstance(raw, list) and get_origin(each) is list)
    return next(lists, members[0])


def _read_literal(options: tuple[str, ...], raw: Any) -> str:
    if raw not in options:
        cause = f"the choices are {', '.join(options)}."
        raise Invalid(f"cannot be {describe(raw)}", cause, choose_from(str(raw), options))
    return str(raw)


def _read_list(kind: Any, count: EntryCount, raw: Any, scope: Context) -> list[Any]:
    if not isinstance(raw, list):
        raise wrong_shape(raw, "a list", 'write [a, b], or one "- " entry a line.')
    _check_at_most(count, raw)
    faults = Faults()
    entries = [faults.attempt((index,), kind, each, scope) for index, each in enumerate(raw)]
    faults.raise_if_any()
    _check_at_least(count, raw)
    return entries


def _read_mapping(
    keys: Any, kind: Any, count: EntryCount, raw: Any, scope: Context
) -> dict[Any, Any]:
    if not isinstance(raw, dict):
        raise wrong_shape(raw, "a mapping", "write {key: value}.")
    faults = Faults()
    entries = {
        faults.attempt((key, "[key]"), keys, key, scope): faults.attempt((key,), kind, each, scope)
        for key, each in raw.items()
    }
    faults.raise_if_any()
    _check_at_most(count, raw)
    _check_at_least(count, raw)
    return entries


def _check_at_most(count: EntryCount, entries: list[Any] | dict[Any, Any]) -> None:
    if count.most is not None and len(entries) > count.most:
        raise Invalid("has too many entries", f"it takes at most {count.most}.", "remove some.")


def _check_at_least(count: EntryCount, entries: list[Any] | dict[Any, Any]) -> None:
    if len(entries) < count.least:
        raise Invalid("has too few entries", f"it needs at least {count.least}.", "add entries.")


def describe(raw: object) -> str:
    """Say what a raw value is, for a message."""
    if isinstance(raw, str):
        return quoted(raw)
    return "empty" if raw is None else "a list" if isinstance(raw, list) else "a mapping"


def wrong_shape(raw: object, expected: str, fix: str) -> Invalid:
    """Return the error about a value that is a list, a mapping or a text where it must not be."""
    return Invalid(f"must be {expected}", f"it is {describe(raw)}.", fix)
