"""The shipped materials: merging one into a case, and the ranges in which it holds."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from importlib.resources import as_file, files
from typing import Any

import numpy as np
from pydantic import BaseModel

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate
from cfcli.inputs.errors import Invalid, KeyPath, choose_from, quoted
from cfcli.inputs.schema import Reader, Section, scalar, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import read_quantity
from cfcli.inputs.values import Value
from cfcli.inputs.yaml.document import Fields, Items, Raw, Text
from cfcli.inputs.yaml.text import read_document

_NOT_MERGED = ("distribution", "formula", "by_temperature")  # each replaces a whole value
# The ends of the ranges are rounded, so a value may pass one by this share of it.
_ROUNDING_OF_ENDS = 0.003


class LibraryMaterial(BaseModel, extra="allow"):
    """A material from `cfcli materials`, with any keys that override it."""

    library: str


@cache
def materials() -> dict[str, Any]:
    """Return the entries of the shipped library by name, as raw YAML."""
    with as_file(files(__package__).joinpath("materials.yaml")) as path:
        root = read_document(path).root
    assert isinstance(root, Fields)
    return root


def from_library(model: str, section: type[Section]) -> Reader:
    """Return a reader of this model's material, whose `library` supplies the keys not given."""

    def read(raw: Any, scope: Scope) -> Section:
        if isinstance(raw, Fields) and raw.get("library") is not None:
            name, known = scalar(raw["library"], "a name"), materials()
            suited = [key for key, entry in known.items() if model in entry["models"]]
            if name not in suited:
                cause = f"the materials for {model} are {', '.join(suited)}."
                fix = choose_from(name, suited)
                raise Invalid(f"cannot be {quoted(name)}", cause, fix, below=("library",))
            values, law = known[name]["values"], raw.get("creep_strain")
            if isinstance(law, Fields) and "units" in law and "A" not in law:
                cause, fix = "the library's A is in its own units.", "give A too, or remove them."
                raise Invalid("would change the law", cause, fix, below=("creep_strain", "units"))
            base = Fields({key: values[key] for key in values if key in section.model_fields})
            raw = _merged(base, raw, raw.path)
        return section.model_validate(raw, context=scope)

    return Reader(read, union(section, LibraryMaterial))


def _merged(base: Raw, own: Raw, path: KeyPath) -> Raw:
    """Return the library's value with the case's own laid over it.

    What comes from the library is given a path in the case, so that messages name it there.
    """
    if own is not None:
        merges = isinstance(base, Fields) and isinstance(own, Fields)
        if not merges or any(key in own or key in base for key in _NOT_MERGED):  # type: ignore[operator]
            return own
    new: Text | Items | Fields
    if isinstance(base, Fields):
        given = own if isinstance(own, Fields) else Fields()
        new = Fields(
            {key: _merged(base.get(key), given.get(key), (*path, key)) for key in base | given}
        )
    elif isinstance(base, Items):
        new = Items(_merged(item, None, (*path, i)) for i, item in enumerate(base))
    elif base is None:
        return None
    else:
        new = Text(base)
    new.path = path
    return new


def check_range(
    material: Any,
    scope: Scope,
    *,
    stress: Value | None = None,
    temperature: Value | None = None,
    strain: float | None = None,
) -> None:
    """Add the checks and remarks that say where a material from the library is valid."""
    if material.library is None:
        return
    name, valid = material.library, materials()[material.library]["valid"]
    if strain and strain > float(valid.get("strain", "inf")):
        cause = f"{name} fractured at a strain of {valid['strain']}."
        fault = f"is used at a strain of {strain:.3g}"
        scope.doubt(
            NoteCode.OUT_OF_RANGE,
            material.path,
            fault,
            cause,
            "check the ages and the critical damage.",
        )
    if temperature is not None:
        scope.range_checks.extend(_range_checks(temperature, [valid["temperature"]], None, name))
    elif "temperature" in valid and strain is None:
        scope.remark(
            NoteCode.CONSTANTS_TAKEN_AS_VALID,
            f"the constants of {name} are for {' to '.join(valid['temperature'])}",
        )
    if stress is not None:
        scope.range_checks.extend(stress_guards(material, stress, temperature))
    if "remark" in valid:
        scope.remark(
            NoteCode.CONSTANTS_TAKEN_AS_VALID, f"the constants of {name} {valid['remark']}"
        )


def stress_guards(material: Any, stress: Value, temperature: Value | None) -> list[RangeCheck]:
    """Return the checks that a stress is within a library material's data, if it has a range."""
    ranges = material.library and materials()[material.library]["valid"].get("stress")
    return list(_range_checks(stress, ranges, temperature, material.library)) if ranges else []


def _range_checks(
    value: Value, ranges: list[Any], temperature: Value | None, name: str
) -> Iterator[RangeCheck]:
    """Yield the checks that a value is within the data of the material of this name.

    Each range is [lowest, highest], and has its temperature third if there are several.
    """
    table = np.array([[read_quantity(text).value for text in row] for row in ranges])
    for column, sign, word in ((0, -1, "below"), (1, 1, "above")):

        def excess(x: Inputs, column: int = column, sign: int = sign) -> Real:
            end = table[0, column]
            if len(table) > 1 and temperature is not None:
                held = np.clip(temperature.at(x), table[0, 2], table[-1, 2])
                end = interpolate(held, table[:, 2].tolist(), table[:, column].__getitem__)
            return sign * (value.at(x) - end) - _ROUNDING_OF_ENDS * end

        yield RangeCheck(
            path=value.path,
            excess=excess,
            fault=f"is {word} {ranges[0][column] if len(table) == 1 else 'the tested range'}, "
            f"where the data of {name} end",
            treatment="its constants are used beyond their data",
            fix="see `cfcli materials` for its range, or give constants of your own.",
            refuse_above=1.0,
        )
