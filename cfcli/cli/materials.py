"""The shipped materials, on standard output."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from cfcli.cli.common import deliver
from cfcli.core.equations import BHATTACHARYA
from cfcli.materials.library import lacked_by, steel_sources

_STEELS = (
    "The steels are new parent metal, and none is design data. The scatter of each rupture law is "
    "inferred, not measured, and most service lives lie beyond its tests. The fatigue curves have "
    "no scatter. The licences of the sources are in cfcli/materials/NOTICES.txt."
)
_WIDTH = 100


def _print(line: str) -> None:
    deliver(f"{line}\n")


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent and indent + "  ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def print_materials(materials: Mapping[str, Any]) -> None:
    """Print the name and the description of each material in the library."""
    for name, entry in materials.items():
        _print("\n".join(_heading(name, entry)) + "\n")
    _print(_wrapped(_STEELS))
    _print(f"The tables are those of {BHATTACHARYA}. `cfcli materials NAME` shows the constants.")


def print_material(name: str, entry: Mapping[str, Any]) -> None:
    """Print the constants of one material, and where they hold."""
    _print("\n".join([*_heading(name, entry), *_constants(entry["values"], "  ")]))
    for low, high, *temperature in entry["valid"].get("stress", []):
        if temperature:
            _print(f"  tested at {temperature[0]}: {low} to {high}")
    _print(
        "\n".join(_provenance(entry))
        if _is_steel(entry)
        else f"The table is that of {BHATTACHARYA}."
    )


def _is_steel(entry: Mapping[str, Any]) -> bool:
    return "sources" in entry


def _heading(name: str, entry: Mapping[str, Any]) -> Iterator[str]:
    valid = entry["valid"]
    ranges, stresses = [" to ".join(valid["temperature"])], valid.get("stress", [])
    ranges += [f"plastic strain up to {valid['strain']}"] if "strain" in valid else []
    if stresses:
        ranges.append(" to ".join(stresses[0]) if len(stresses) == 1 else "stress by temperature")
    yield f"{name}: {entry['description']}"
    if _is_steel(entry):
        yield _wrapped(f"also known as: {', '.join(entry['other_names'])}", "  ")
    yield f"  for: {', '.join(entry['models'])}"
    if not _is_steel(entry):
        yield f"  valid: {'; '.join(ranges)}"
        yield f"  source: {entry['source']}"
        return
    yield f"  valid: {'; '.join(ranges)} (rupture)"
    if curves := entry["values"].get("fatigue_life"):
        hottest, largest = curves["curves"][-1]["temperature"], curves["valid_up_to"]
        yield f"         up to {hottest}; strain range up to {largest} (fatigue)"
    yield f"  source: {', '.join(entry['sources'])}"
    yield _wrapped(f"lacks: {', '.join(lacked_by(entry))}", "  ")


def _provenance(entry: Mapping[str, Any]) -> Iterator[str]:
    """Yield what a steel's values assume, why it lacks others, and where they come from."""
    sources = {
        f"{name}, for {', '.join(keys)}": steel_sources()[name]
        for name, keys in entry["sources"].items()
    }
    parts = {"Cautions": entry["assumptions"], "Lacks": entry.get("lacks"), "Sources": sources}
    for title, texts in parts.items():
        if texts:
            yield f"{title}:"
            yield from (_wrapped(f"{key}: {text}.", "  ") for key, text in texts.items())
    yield _wrapped(_STEELS)


def _constants(values: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in values.items():
        if key == "by_temperature":
            yield from (f"{indent}at {row['temperature']}: {row['value']}" for row in value)
        elif isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _constants(value, indent + "  ")
        elif isinstance(value, list) and isinstance(value[0], dict):
            yield f"{indent}{key}:"
            yield from _constants({str(i): each for i, each in enumerate(value)}, indent + "  ")
        elif isinstance(value, list):
            yield f"{indent}{key}: [{', '.join(value)}]"
        else:
            yield f"{indent}{key}: {value}"
