"""The shipped materials, on standard output."""

from collections.abc import Iterator, Mapping
from typing import Any

from cfcli.cli.common import deliver

_SOURCE = "Bhattacharya and Ellingwood, NUREG/CR-6546 (1998)"


def _print(line: str) -> None:
    deliver(f"{line}\n")


def print_materials(materials: Mapping[str, Any]) -> None:
    """Print the name and the description of each material in the library."""
    for name, entry in materials.items():
        _print("\n".join(_heading(name, entry)) + "\n")
    _print(f"The tables are those of {_SOURCE}. `cfcli materials NAME` shows the constants.")


def print_material(name: str, entry: Mapping[str, Any]) -> None:
    """Print the constants of one material, and where they hold."""
    _print("\n".join([*_heading(name, entry), *_constants(entry["values"], "  ")]))
    for low, high, *temperature in entry["valid"].get("stress", []):
        if temperature:
            _print(f"  tested at {temperature[0]}: {low} to {high}")
    _print(f"The table is that of {_SOURCE}.")


def _heading(name: str, entry: Mapping[str, Any]) -> Iterator[str]:
    valid = entry["valid"]
    ranges, stresses = [" to ".join(valid["temperature"])], valid.get("stress", [])
    ranges += [f"plastic strain up to {valid['strain']}"] if "strain" in valid else []
    if stresses:
        ranges.append(" to ".join(stresses[0]) if len(stresses) == 1 else "stress by temperature")
    yield f"{name}: {entry['description']}"
    yield f"  for: {', '.join(entry['models'])}"
    yield f"  valid: {'; '.join(ranges)}"
    yield f"  source: {entry['source']}"


def _constants(values: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in values.items():
        if key == "by_temperature":
            yield from (f"{indent}at {row['temperature']}: {row['value']}" for row in value)
        elif isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _constants(value, indent + "  ")
        else:
            yield f"{indent}{key}: {value}"
