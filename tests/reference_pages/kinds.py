"""What a key of the schema takes, in words."""

import inspect
import re
from dataclasses import dataclass, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from cfcli.inputs.ages import AgeRange
from cfcli.inputs.schema import ANY, POSITIVE, Reader, Section
from cfcli.inputs.units.quantities import NONE, TEMPERATURE, TIME, Dimension, Unit
from cfcli.inputs.values import VALUE_FORM, Fixed
from cfcli.models.damage_summation.envelopes import CORNERS
from cfcli.models.ductile_damage.schema import Equation as DuctileEquation


@dataclass(frozen=True)
class Kind:
    choices: tuple  # words, and the sections that may stand there
    dimension: Dimension | None = None
    prefix: str = ""

    def __or__(self, other):
        choices = tuple(dict.fromkeys(self.choices + other.choices))
        return Kind(choices, self.dimension or other.dimension, self.prefix or other.prefix)

    @property
    def sections(self):
        return [each for each in self.choices if not isinstance(each, str)]


def words(text, dimension=None):
    return Kind((text,), dimension)


def bounded(noun, dimension=NONE, within=ANY):
    limits = within.describe() if (dimension, within) != (TEMPERATURE, POSITIVE) else ""
    for word, sign in {"at least": "≥", "at most": "≤", "above": ">", "below": "<"}.items():
        limits = limits.replace(word, sign)
    return words(f"{noun} {limits}".strip(), dimension)


def either(kinds):
    first, *others = kinds
    for other in others:
        first |= other
    return first


def whole(lowest, highest):
    return words(f"integer ≥ {lowest}" if highest > 10**6 else f"integer, {lowest} to {highest}")


# By the function that reads the key. Each gets the arguments that its reader was made with.
READERS = {
    "value": lambda dimension, within, **_: bounded("value", dimension, within),
    "constant": lambda plain, **_: bounded("constant", **_limits(plain)),
    "temperature_difference": lambda within: bounded("value", TEMPERATURE, within),
    "fixed": lambda dimension, within: bounded(
        "number" if dimension == NONE else "quantity", dimension, within
    ),
    "whole": whole,
    "unit_of": lambda dimension: words("unit", dimension),
    "named": lambda **_: words("name"),
    "read_distribution": lambda: words("distribution"),
    "_read_age": lambda: words("age"),
    "_read_one": lambda: words("age"),
    "_read_ages": lambda: Kind(("age", "list of ages", AgeRange)),
    "_read_variable": lambda: words("value"),
    "_read_material": lambda: Kind(tuple(f"`{name}`" for name in CORNERS)),
    "_read_scatter": lambda: Kind(("`shared`", "`independent`", "number ≥ 0 and ≤ 1")),
    "_read_offset": lambda: words("quantity", TEMPERATURE),
    "_read_angle": lambda: words("angle, in deg or rad"),
    "_read_equation": lambda: kind_of(DuctileEquation),
    "_read_output": lambda: words("formula"),
    "_read_lines": lambda: words("text, list of lines"),
    "_read_command": lambda: words("list of words"),
}
PLAIN = {str: "text", Any: "anything", Self: "a mapping like this one"}
BY_FORM = {"['string', 'number']": "formula", "boolean": "`true`, `false`"}


def _arguments(reader):
    return inspect.getclosurevars(reader.read).nonlocals


def _limits(reader):
    return {key: _arguments(reader)[key] for key in ("dimension", "within")}


def _of_reader(reader):
    arguments = _arguments(reader)
    if describe := READERS.get(reader.read.__qualname__.split(".")[0]):
        return describe(**arguments)
    if inner := arguments.get("plain") or arguments.get("steady"):  # a value, or else a section
        return _of_reader(inner) | kind_of(get_args(reader.form)[-1])
    if reader.form == VALUE_FORM:
        return words("value")
    if not isinstance(reader.form, dict):
        return kind_of(reader.form)
    if "anyOf" in reader.form:
        return words("quantity")
    return words(BY_FORM.get(str(reader.form["type"]), "text") if reader.form else "as described")


def kind_of(annotation, metadata=()):
    origin, parts = get_origin(annotation), get_args(annotation)
    if readers := [each for each in metadata if isinstance(each, Reader)]:
        return _of_reader(readers[-1])
    if origin is Annotated:
        return kind_of(parts[0], parts[1:])
    if origin in (Union, UnionType):
        return either(kind_of(part) for part in parts if part is not NoneType)
    if origin is Literal:
        return Kind(tuple(f"`{part}`" for part in parts))
    if origin in (list, dict):
        inner = kind_of(parts[-1])
        return replace(inner, prefix=("list of " if origin is list else "by name: ") + inner.prefix)
    if annotation in PLAIN:
        return words(PLAIN[annotation])
    assert issubclass(annotation, Section), annotation
    return Kind((annotation,))


def unit_of(kind):
    return re.sub(r"\*(\w+)\^-1\b", r"/\1", kind.dimension.reported.text) if kind.dimension else ""


def default_of(field, kind):
    value = field.default.value if isinstance(field.default, Fixed) else field.default
    if field.is_required:
        return "required"
    if value is None or value in ([], (), {}) or isinstance(value, Section | Unit):
        return ""
    if isinstance(value, bool | str | list):
        return f"`{str(value).lower() if isinstance(value, bool) else value}`"
    if kind.dimension == TIME and 0 < value < 1e-3:
        return f"{value * 3600:.10g} s"
    if kind.dimension is None or not value:
        return f"{value:.10g}"
    return f"{kind.dimension.reported.express(value):.10g} {unit_of(kind)}".strip()
