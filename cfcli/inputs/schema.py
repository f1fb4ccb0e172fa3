"""The building blocks of case schemas: sections, choices between them, and simple fields."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.inputs.basis import DEFAULTS, Basis
from cfcli.inputs.declaration import Declared
from cfcli.inputs.descriptions import descriptions
from cfcli.inputs.errors import Invalid, KeyPath, Reported, choose_from, listed, quoted
from cfcli.inputs.scope import Scope
from cfcli.inputs.spelling import nearest
from cfcli.inputs.units.quantities import (
    BARE,
    NONE,
    NUMBER,
    Dimension,
    Quantity,
    Unit,
    read_quantity,
    read_unit,
)
from cfcli.inputs.validation import Faults, describe, wrong_shape
from cfcli.inputs.validation import Reader as Reader
from cfcli.inputs.yaml.document import Fields, Items, Raw, Text
from cfcli.quick_dataclass import dataclass


class Section(Declared):
    """A mapping in a case. Each field's docstring is its description, for editors and errors."""

    # What a report says of a case that has this section: its equations, and those of its keys
    # whose defaults a reviewer should see. A key with a dimension is named as in "delay in h".
    stated_as: ClassVar[tuple[Equation, ...]] = ()
    shown_defaults: ClassVar[tuple[str, ...]] = ()
    takes_other_keys: ClassVar[bool] = False  # in its JSON Schema, which then names only some
    _path: KeyPath = ()

    @property
    def path(self) -> KeyPath:
        """Return the keys that lead from the top of the case file to this section."""
        return self._path

    @classmethod
    def standing_for(cls, path: KeyPath, /, **fields: Any) -> Self:
        """Return a section that the case did not write, but that stands for what is at a path."""
        section = cls.model_construct(**fields)
        section._path = path
        return section

    def check(self) -> None:
        """Raise `Invalid` where the fields, each valid, do not fit together."""

    def link(self, scope: Scope) -> None:
        """Check, as `check` does, what depends on the rest of the case."""

    @property
    def equations(self) -> list[Equation]:
        """The equations that it stands for. Override this where they depend on its keys."""
        return list(self.stated_as)

    def state_defaults(self, basis: Basis, *keys: str, place: KeyPath | None = None) -> None:
        """Note the default of each of these keys that the case does not give."""
        for key, _, unit in (each.partition(" in ") for each in keys):
            if key not in self.model_fields_set:
                value = getattr(default := getattr(self, key), "value", default)
                text = str(value).lower()
                if isinstance(value, float):
                    text = f"{read_unit(unit).express(value):.10g} {unit}".rstrip()
                basis.supply((*(place or self.path), key), text, DEFAULTS)

    def given(self, *keys: str) -> list[str]:
        """Return those of these keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    @classmethod
    def other_forms(cls, key: str) -> list[dict[str, Any]]:
        """Return the JSON Schemas of what a key may hold before it is read as its own type."""
        return []

    @classmethod
    def check_raw(cls, raw: Any, scope: Scope) -> None:
        """Raise `Invalid`, or report, what should be said before any field is read."""

    @classmethod
    def model_validate(cls, raw: Any, *, context: Scope) -> Self:
        """Read and check a raw mapping as this section. Raises Invalid, Faults or Reported."""
        if isinstance(raw, cls):  # It was read elsewhere, as a location's own loading is.
            return raw
        cls.check_raw(raw, context)
        if not isinstance(raw, Fields):
            raise wrong_shape(raw, "a mapping", "write {key: value}.")
        fields = known_fields(raw, cls, context)
        section = cls.standing_for(raw.path, **cls._read_fields(fields, context))
        try:
            section.check()
            section.link(context)
        except Invalid:
            if len(fields) == len(raw):
                raise
            raise Reported from None  # only an echo of the key that was dropped
        context.basis.state(raw.path, *section.equations)
        section.state_defaults(context.basis, *cls.shown_defaults)
        return section

    @classmethod
    def _read_fields(cls, fields: dict[str, Raw], scope: Scope) -> dict[str, Any]:
        faults, values = Faults(), {}
        for name, field in cls.model_fields.items():
            if (key := field.key) in fields:
                values[name] = faults.attempt((key,), field.annotation, fields[key], scope, cls)
            elif field.is_required:  # `known_fields` has reported it, with its meaning
                faults.is_faulty = True
        faults.raise_if_any()
        return values


SectionType = TypeVar("SectionType", bound=Section)


def known_fields(raw: Fields, section: type[Section], scope: Scope) -> dict[str, Raw]:
    """Report unknown, empty and missing keys, and return the rest so that they are checked too."""
    declared = {field.key: field for field in section.model_fields.values()}
    fields = {}
    for key, value in raw.items():
        if key not in declared:
            scope.unknown_key(raw, key, list(declared))
        elif value is None:
            scope.error((*raw.path, key), "has no value", "nothing follows the colon.", _EMPTY_FIX)
        else:
            fields[key] = value
    for key, field in declared.items():
        if field.is_required and key not in raw and (*raw.path, key) not in scope.document.keys:
            meaning = " ".join(descriptions(section).get(key, "It is required.").split())
            scope.lacks(raw.path, key, f"{key}: {meaning}")
    return fields


_EMPTY_FIX = "give a value, or remove the key."


def tags(key: str, *sections: type[SectionType]) -> dict[str, type[SectionType]]:
    """Return each section by the literal value of its `key` field."""
    return {
        tag: section
        for section in sections
        for tag in get_args(section.model_fields[key].annotation)
    }


def read_choice(raw: Any, key: str, choices: dict[str, Any]) -> Any:
    """Return what the mapping's `key` selects."""
    if not isinstance(raw, Fields):
        raise wrong_shape(raw, "a mapping", f"write {{{key}: ...}} with {listed(choices)}.")
    cause = f"the choices for {key} are {', '.join(choices)}."
    if key not in raw:
        if typo := next((typed for typed in raw if nearest(typed, [key])), None):
            fix = f'did you mean "{key}"?'
            raise Invalid("is an unknown key", cause, fix, below=(typo, "[key]"))
        raise Invalid(f"lacks {quoted(key)}", cause, f'add "{key}: ..." with one of them.')
    if not isinstance(tag := raw[key], str) or tag not in choices:
        fix = choose_from(str(tag), choices)
        raise Invalid(f"cannot be {describe(tag)}", cause, fix, below=(key,))
    return choices[tag]


def one_of(key: str, *sections: type[Section]) -> Reader:
    """Read a mapping as the section that its `key` names."""
    choices = tags(key, *sections)

    def read(raw: Any, scope: Scope) -> Any:
        return read_choice(raw, key, choices).model_validate(raw, context=scope)

    return Reader(read, union(*sections))


def or_typed(plain: Reader, section: type[Section]) -> Reader:
    """Return a reader of a plain value, or of a section that names its type."""
    typed = one_of("type", section)

    def read(raw: Any, scope: Scope) -> Any:
        return (typed if isinstance(raw, Fields) and "type" in raw else plain).read(raw, scope)

    return Reader(read, union(plain.form, section))


def pair_as_fields(pair: Items, first: str, second: str) -> Fields:
    """Return a list of two values as the mapping that it is short for, with these keys."""
    fields = Fields(zip((first, second), pair, strict=True))
    fields.path = pair.path
    return fields


def union(*forms: Any) -> Any:
    """Return the union of several types."""
    combined = forms[0]
    for form in forms[1:]:
        combined = combined | form
    return combined


@dataclass(frozen=True, slots=True)
class Range:
    """The values that an input may take."""

    lowest: float = -math.inf
    highest: float = math.inf
    includes_lowest: bool = True
    includes_highest: bool = True
    percent_from: float = math.inf  # a bare number this large is more likely a percentage

    def __contains__(self, value: float) -> bool:
        above = value >= self.lowest if self.includes_lowest else value > self.lowest
        return above and (value <= self.highest if self.includes_highest else value < self.highest)

    def describe(self, unit: str = "") -> str:
        """Return it in words, such as "above 0 and at most 1"."""
        limits = [
            ("at least" if self.includes_lowest else "above", self.lowest),
            ("at most" if self.includes_highest else "below", self.highest),
        ]
        words = [f"{word} {end:g} {unit}".strip() for word, end in limits if math.isfinite(end)]
        return " and ".join(words)

    def require(self, value: float, subject: str, unit: str = "") -> float:
        """Return a value if it lies in the range, and otherwise raise `Invalid`."""
        if value not in self:
            is_percent = not unit and self.highest <= 1 <= value and value / 100 in self
            raise Invalid(
                "is impossible",
                f"{subject} is {f'{value:.12g} {unit}'.strip()}, "
                f"but it must be {self.describe(unit)}.",
                f"give a value that is {self.describe(unit)}"
                + (f'; a percentage needs its sign, as in "{value:g} %".' if is_percent else "."),
            )
        return value

    def query_percent(self, value: float, unit: Unit, path: KeyPath, scope: Scope) -> None:
        """Warn of a value that is possible, but looks like a percentage without its sign."""
        if unit == BARE and value >= self.percent_from:
            cause = "a bare number is a fraction, and is used as such."
            fix = f'write "{value:g} %" if you mean that, or "{100 * value:g} %" to confirm it.'
            scope.warn(NoteCode.IMPLAUSIBLE_INPUT, path, f"is {100 * value:g} %", cause, fix)


ANY = Range()
POSITIVE = Range(0, includes_lowest=False)
NEGATIVE = Range(highest=0, includes_highest=False)
NOT_NEGATIVE = Range(0)
RATIO = Range(0, includes_lowest=False, percent_from=2)  # positive, and seldom much above 1
PROBABILITY = Range(0, 1, includes_lowest=False, includes_highest=False)

NUMBER_FORM = {"anyOf": [{"type": "number"}, {"type": "string", "pattern": rf"^\s*{NUMBER}"}]}


def scalar(raw: Any, expected: str) -> str:
    """Return a raw value if it is a single text, and otherwise raise `Invalid`."""
    if not isinstance(raw, str):
        raise wrong_shape(raw, expected, f"write {expected} here.")
    return raw


def fixed(dimension: Dimension = NONE, within: Range = ANY) -> Reader:
    """Return a reader of a quantity that cannot be random, as a float in internal units."""

    def read(raw: Any, scope: Scope) -> float:
        quantity = read_quantity(scalar(raw, dimension.noun)).require(dimension)
        quantity.unit.require_temperature_scale()
        if isinstance(raw, Text):
            within.query_percent(quantity.value, quantity.unit, raw.path, scope)
        return within.require(quantity.value, "it", dimension.unit)

    return Reader(read, NUMBER_FORM)


def whole(lowest: int, highest: int) -> Reader:
    """Return a reader of a whole number within a range."""

    def read(raw: Any, _: Scope) -> int:
        text = scalar(raw, "a whole number").strip()
        plain = read_quantity(text).unit == BARE and re.fullmatch(NUMBER, text)
        if not plain or Decimal(text) != int(Decimal(text)):
            raise wrong_shape(raw, "a whole number", "write one such as 1000 or 1e6.")
        number = int(Decimal(text))  # a float would round a large seed
        Range(lowest, highest).require(number, "it")
        return number

    return Reader(read, NUMBER_FORM)


def unit_of(dimension: Dimension | None) -> Reader:
    """Return a reader of a unit of this dimension, or of any if that is None."""

    def read(raw: Any, _: Scope) -> Unit:
        unit = read_unit(str(scalar(raw, "a unit")))
        if dimension is not None and unit.dimension != dimension:
            raise Invalid(
                "is the wrong unit",
                f"{unit.text} measures {unit.dimension.noun}, but this is {dimension.noun}.",
                f"use a unit such as {dimension.unit}.",
            )
        if dimension is not None:
            unit.require_temperature_scale()
        return unit

    return Reader(read, {"type": "string"})


def named(pattern: str, rule: str) -> Reader:
    """Return a reader of a name that must match a pattern. `rule` says that in words."""

    def read(raw: Any, _: Scope) -> str:
        if not isinstance(raw, str) or len(raw) > 60 or not re.fullmatch(pattern, raw):
            raise Invalid("is not a usable name", f"{rule}, and is at most 60 long.", "rename it.")
        return str(raw)

    return Reader(read, {"type": "string"})


def _read_switch(raw: Any, _: Scope) -> bool:
    word = scalar(raw, "true or false").strip().casefold()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise wrong_shape(raw, "true or false", "write one of the two.")
    return word in ("true", "yes", "on")


Switch = Annotated[bool, Reader(_read_switch, {"type": "boolean"})]
Words = Annotated[
    str, Reader(lambda raw, _: str(scalar(raw, "text")), {"type": ["string", "number", "boolean"]})
]
Identifier = Annotated[
    str, named(r"[^\W\d]\w*", "this name takes letters, digits and _, starts with a letter")
]
Number = Annotated[float, fixed()]
PositiveNumber = Annotated[float, fixed(within=POSITIVE)]
ProbabilityNumber = Annotated[float, fixed(within=PROBABILITY)]
AnyQuantity = Annotated[
    Quantity, Reader(lambda raw, _: read_quantity(scalar(raw, "a number")), NUMBER_FORM)
]
