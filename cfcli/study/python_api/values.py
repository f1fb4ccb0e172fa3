"""Write a caller's Python values as the text of a case, or of a setting."""

from __future__ import annotations

import datetime
import json
import math
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from cfcli.inputs.errors import InputError, Invalid, KeyPath, dotted, quoted
from cfcli.inputs.yaml.document import MAPPING_FILE
from cfcli.inputs.yaml.text import MAX_DEPTH, MAX_VALUES, as_yaml, with_plain_spaces
from cfcli.study.exit_status import refusal
from cfcli.study.python_api.kinds import as_float, is_frame, is_sequence, is_table

Scalar = str | int | float | bool | None

_HOUR = datetime.timedelta(hours=1)
_KINDS = "give text, a number, a list or a dict. A quantity is text, such as '240 MPa'."
_AS_TABLE = "give a table as the value of `file`, and name its `columns` beside that."


class CaseWriter:
    """Writes values as text. A function or a table is kept aside, and a name stands for it."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}
        self.tables: dict[str, Path] = {}
        self._cleanup = cleanup
        self._folder: Path | None = None
        self._origin = MAPPING_FILE  # the place that an error names
        self._holders: list[int] = []  # the identities of the lists and mappings being written
        self._count = 0

    def case_text(self, case: Mapping[Any, Any]) -> str:
        """Return a mapping as the text of a case file. Raises InputError."""
        return as_yaml(self._plain(case, ()))

    def setting(self, path: object, value: object) -> str:
        """Return an entry of `set` as it would follow `--set`. Raises InputError."""
        self._origin = "set"
        if not isinstance(path, str):
            fix = 'write a dotted path, such as "variables.wall.mean".'
            raise refusal("set", f"the key {path!r} is no path", "it is not text.", fix)
        if isinstance(value, str) and not isinstance(value, Enum):
            return f"{path}={value}"  # as it would be typed, so it may be a list in brackets
        plain = self._plain(value, (path.strip(),))
        is_bare = isinstance(plain, str) and not plain.startswith(tuple("[{'\""))
        return f"{path}={plain if is_bare else json.dumps(plain, ensure_ascii=False)}"

    def _plain(self, value: Any, path: KeyPath) -> Any:
        """Return a value as only lists, dicts and scalars. Raises InputError."""
        try:
            return self._converted(value, path)
        except Invalid as invalid:
            raise self._error(path, invalid) from None

    def _error(self, path: KeyPath, invalid: Invalid) -> InputError:
        return refusal(self._origin, f"{dotted(path)} {invalid.fault}", invalid.cause, invalid.fix)

    def _converted(self, value: Any, path: KeyPath) -> Any:
        self._count += 1
        if _is_for_file(path) and is_table(value):
            return self._table_name(value, path)
        if dotted(path) == "external.runs" and _is_bare_table(value):
            return {"file": self._table_name(value, path)}  # it needs no `columns` beside it
        if is_frame(value):
            raise Invalid("cannot be a table", "only a data file can be replaced.", _AS_TABLE)
        if _last_key(path) == "command":
            is_listed = isinstance(value, list | tuple) and len(value) == 1
            if callable(function := value[0] if is_listed else value):
                return [self._function_name(function)]
        if not (isinstance(value, Mapping) or is_sequence(value)):
            return _scalar(value)
        self._check_room(value)
        self._holders.append(id(value))
        try:
            if isinstance(value, Mapping):
                return self._mapping(value, path)
            entries = np.asarray(value) if isinstance(value, np.matrix) else value
            return [self._plain(each, (*path, i)) for i, each in enumerate(entries)]
        finally:
            self._holders.pop()

    def _check_room(self, value: Sequence[Any] | Mapping[Any, Any]) -> None:
        if id(value) in self._holders:
            cause = "it is one of the lists or mappings that it stands in, so it has no end."
            raise Invalid("contains itself", cause, "put a copy there.")
        if len(self._holders) >= MAX_DEPTH:
            cause = f"lists and mappings may be nested at most {MAX_DEPTH} deep."
            raise Invalid("is nested too deeply", cause, "check what was put there.")
        if self._count + len(value) > MAX_VALUES:
            raise Invalid("has too many values", f"a case may hold {MAX_VALUES}.", _AS_TABLE)

    def _mapping(self, mapping: Mapping[Any, Any], path: KeyPath) -> dict[str, Any]:
        plain: dict[str, Any] = {}
        for key, value in mapping.items():
            if not isinstance(key, str | Real | np.bool_):
                cause = f"{quoted(repr(key))} is a {type(key).__name__}."
                raise Invalid("has a key that is not a name", cause, "use text as the key.")
            name = _scalar(key)
            name = name if isinstance(name, str) else json.dumps(name)
            if name in plain:
                cause = "two of its keys are the same as text, and only one could count."
                raise Invalid(f"repeats the key {quoted(name)}", cause, "remove one of them.")
            plain[name] = self._plain(value, (*path, name))
        return plain

    def _function_name(self, function: Callable[..., Any]) -> str:
        own = re.sub(r"\W", "", str(getattr(function, "__name__", type(function).__name__)))
        name = _unused(f"function {own}", self.functions)
        self.functions[name] = function
        return name

    def _table_name(self, table: object, path: KeyPath) -> str:
        from cfcli.study.python_api.tables import as_frame

        frame = as_frame(table)
        place = re.sub(r"[^\w. -]", "_", dotted(path)).removesuffix(".file")
        name = _unused(f"table {place}", self.tables)
        try:
            if self._folder is None:
                folder = tempfile.TemporaryDirectory(prefix="cfcli-", ignore_cleanup_errors=True)
                self._folder = Path(self._cleanup.enter_context(folder))
            self.tables[name] = self._folder / f"{len(self.tables)}.parquet"
            with self.tables[name].open("wb") as file:
                frame.write_parquet(file, compression="lz4", statistics=False)
        except OSError as error:
            fix = "make room in the folder for temporary files, or set TMPDIR to another."
            raise Invalid("cannot be handed over", f"{error.strerror or error}.", fix) from None
        return name


def _unused(words: str, taken: Mapping[str, object]) -> str:
    """Return a name in angle brackets, with a number if the plain one is taken."""
    numbered = (f"<{words} {number}>" for number in range(2, len(taken) + 2))
    return next(name for name in (f"<{words}>", *numbered) if name not in taken)


def _last_key(path: KeyPath) -> str:
    """Return the key that a value stands under, whether in a case, a list or a dotted path."""
    keys = [key for key in dotted(path).split(".") if not key.isdecimal()]
    return keys[-1] if keys else ""


def _is_for_file(path: KeyPath) -> bool:
    """Tell whether a data file is named here, unlike the list of a sweep's several files."""
    keys = dotted(path).split(".")
    is_axis = keys[0] == "sweep" and not isinstance(path[-1], int)
    return _last_key(path) == "file" and keys != ["variables", "file"] and not is_axis


def _is_bare_table(value: object) -> bool:
    """Tell a table from the section that would name or list one."""
    return is_table(value) and not (isinstance(value, Mapping) and {"file", "rows"} & value.keys())


def _scalar(value: object) -> Scalar:
    """Return a single value as a type that a case file can hold. Raises Invalid."""
    if isinstance(value, np.ndarray):  # of no dimensions
        value = math.nan if np.ma.is_masked(value) else value[()]
    if isinstance(value, Enum):
        value = value.value
    if value is None:
        return None
    if isinstance(value, str | PathLike):
        return _text(fsdecode(value))
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.datetime64 | np.timedelta64 | datetime.date | datetime.timedelta):
        return _time(value)
    if isinstance(value, datetime.time | ZoneInfo):
        return str(value)
    if isinstance(value, Real | Decimal):
        return _number(value)
    if callable(value):
        cause = "a function can stand only for the command of `external`."
        raise Invalid("cannot be a function", cause, "write a formula as text, or use `external`.")
    if isinstance(value, set | frozenset):
        raise Invalid("cannot be a set", "a set has no order.", "give a list.")
    raise Invalid("cannot be used in a case", f"it is a {type(value).__name__}.", _KINDS)


def _text(text: str) -> str:
    if bad := re.search("[\ud800-\udfff]", text):
        cause = f"it holds U+{ord(bad[0]):04X}, which is left by bytes that were decoded wrongly."
        raise Invalid("is not plain text", cause, "retype it.")
    return with_plain_spaces(text)


def _number(value: Real | Decimal) -> int | float:
    number = as_float(value)
    if not math.isfinite(number):
        fix = "check how it was computed, or leave the key out."
        raise Invalid("is not a finite number", f"it is {number}.", fix)
    return int(value) if isinstance(value, Integral) else number


def _time(value: Any) -> str:
    """Return a date as ISO 8601 writes it, and a duration in hours."""
    if value != value:  # NaT, which is unequal to itself as NaN is
        raise Invalid("is not a time", "it is NaT.", "check how it was computed.")
    if isinstance(value, np.datetime64 | datetime.date):
        return str(value)
    try:
        hour = np.timedelta64(1, "h") if isinstance(value, np.timedelta64) else _HOUR
        return f"{float(value / hour)!r} h"
    except TypeError:
        cause = "months and years differ in length."
        raise Invalid("is not a fixed time", cause, "write it as text, such as '2 year'.") from None
