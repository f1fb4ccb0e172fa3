"""The shipped materials: merging one into a case, and the ranges in which it holds."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate
from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.schema import Reader, Section, scalar, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import read_quantity
from cfcli.inputs.values import Value
from cfcli.inputs.yaml.document import Fields, as_raw
from cfcli.inputs.yaml.text import read_document
from cfcli.materials.library_overrides import merged_material

# The ends of the ranges are rounded, so a value may pass one by this share of it.
_ROUNDING_OF_ENDS = 0.003
_NEEDED_OF_A_STEEL = (
    *("fatigue_life", "envelope", "creep_strain", "thermal_diffusivity"),
    *("cyclic_hardening", "creep_ductility"),  # for a dwell
    *("fatigue_growth", "creep_growth", "yield_strength", "flow_stress", "fracture_toughness"),
)


class LibraryMaterial(Section):
    """A material from `cfcli materials`, with any keys that override it."""

    takes_other_keys = True

    library: str


@cache
def _data_file(name: str) -> Fields:
    root = read_document(Path(__file__).with_name(name)).root
    assert isinstance(root, Fields)
    return root


@cache
def materials() -> dict[str, Any]:
    """Return the entries of the shipped library by name, as raw YAML."""
    return {**_data_file("steels.yaml")["steels"], **_data_file("materials.yaml")}


def steel_sources() -> Mapping[str, str]:
    """Return the origin and the copyright of each source that a steel's entry names."""
    sources: Mapping[str, str] = _data_file("steels.yaml")["sources"]
    return sources


def lacked_by(steel: Mapping[str, Any]) -> list[str]:
    """Return the keys that an assessment may need, and that a steel's entry does not have."""
    return [key for key in _NEEDED_OF_A_STEEL if key not in steel["values"]]


def known_as(name: str) -> str | None:
    """Return the entry that has this name or other name, such as P91, however it is spaced."""

    def folded(text: str) -> str:
        return re.sub(r"^(alloy|type)|[\W_]", "", text.casefold())

    for key, entry in materials().items():
        if folded(name) in map(folded, [key, *entry.get("other_names", ())]):
            return key
    return None


def from_library(model: str, section: type[Section]) -> Reader:
    """Return a reader of this model's material, whose `library` supplies the keys not given."""

    def read(raw: Any, scope: Scope) -> Section:
        if isinstance(raw, Fields) and raw.get("library") is not None:
            name = _name_for(model, scalar(raw["library"], "a name"))
            entry = materials()[name]
            values = Fields({k: v for k, v in entry["values"].items() if k in section.model_fields})
            for key in section.model_fields.keys() - values.keys():
                reason = entry.get("lacks", {}).get(key)
                lack = f"The library's {name} has none" + (f": {reason}." if reason else ".")
                scope.not_in_library[*raw.path, key] = lack
            from cfcli.materials.supplied import supply_from_library

            supply_from_library(name, entry, steel_sources(), values, raw, scope.basis)
            raw = merged_material(values, raw)
            raw["library"] = as_raw(name, (*raw.path, "library"))
        return section.model_validate(raw, context=scope)

    return Reader(read, union(section, LibraryMaterial))


def _name_for(model: str, name: str) -> str:
    """Return the entry's own name, or raise `Invalid` if no entry of this name suits the model."""
    suited = [key for key, entry in materials().items() if model in entry["models"]]
    if (meant := known_as(name)) in suited:
        return str(meant)
    cause = f"the materials for {model} are {', '.join(suited)}."
    if meant is not None and meant not in suited:
        cause = f"{meant} is for {listed(materials()[meant]['models'], 'and')}, and {cause}"
    if any("other_names" in materials()[key] for key in suited):
        fix = f"use {listed(suited)}."  # A name that is one letter off, as 316L, is another steel.
    else:
        fix = choose_from(name, suited)
    raise Invalid(f"cannot be {quoted(name)}", cause, fix, below=("library",))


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
        scope.range_checks.extend(stress_checks(material, stress, temperature))
    if "remark" in valid:
        scope.remark(
            NoteCode.CONSTANTS_TAKEN_AS_VALID, f"the constants of {name} {valid['remark']}"
        )


def stress_checks(material: Any, stress: Value, temperature: Value | None) -> list[RangeCheck]:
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
