"""The constants that a case takes from the library or from a law file, as its report lists them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from cfcli.core.equations import BHATTACHARYA
from cfcli.inputs.basis import Basis, Origin
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.units.quantities import Quantity
from cfcli.inputs.yaml.document import Fields, Raw
from cfcli.inputs.yaml.sources import children
from cfcli.inputs.yaml.text import flow
from cfcli.materials.law_file import LawFile
from cfcli.materials.library_overrides import replaces

_LINE = 90  # characters; a longer mapping is listed key by key


def supply_from_library(
    name: str,
    entry: Mapping[str, Any],
    sources: Mapping[str, str],
    values: Fields,
    own: Fields,
    basis: Basis,
) -> None:
    """Note each of the `values` of a library's entry that the case's `own` keys leave in force."""
    for key, value in values.items():
        origin = _origin(name, entry, sources, key)
        for place, text in _rows(value, own.get(key), (*own.path, key)):
            basis.supply(place, text, origin)
    if "life_held_below" in entry and not replaces(values.get("creep_life"), own.get("creep_life")):
        place, origin = (*own.path, "creep_life"), _origin(name, entry, sources, "creep_life")
        basis.supply(
            place, f"the life is held at its value below {entry['life_held_below']}", origin
        )


def _origin(name: str, entry: Mapping[str, Any], sources: Mapping[str, str], key: str) -> Origin:
    title, valid = f"The library's {name}: {entry['description']}", entry["valid"]
    ranges = [" to ".join(valid["temperature"])]
    for low, high, *temperature in valid.get("stress", []):
        ranges.append(" at ".join([f"{low} to {high}", *temperature]))
    ranges += [f"plastic strain up to {valid['strain']}"] if "strain" in valid else []
    if "sources" not in entry:
        caution = f"The constants {valid['remark']}" if "remark" in valid else ""
        return Origin(title, f"{BHATTACHARYA}, {entry['source']}", "; ".join(ranges), caution)
    source = "; ".join(sources[each] for each, keys in entry["sources"].items() if key in keys)
    # The range of a steel's entry is that of its rupture law. A table shows its own.
    own_range = "; ".join(ranges) if key == "creep_life" else ""
    return Origin(title, source, own_range, entry["assumptions"].get(key, ""))


def _rows(library: Raw, own: Raw, place: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    """Yield the parts of a value that the case does not override, each with its path."""
    if replaces(library, own):
        return
    given = own if isinstance(own, Fields) else Fields()
    is_flat = not isinstance(library, Fields) and not any(children(c) for _, c in children(library))
    if not given and isinstance(library, Fields) and "by_temperature" in library:
        entries = library["by_temperature"]
        yield place, "; ".join(f"{each['value']} at {each['temperature']}" for each in entries)
    elif not given and (is_flat or isinstance(place[-1], int) or len(flow(library)) <= _LINE):
        yield place, flow(library)
    else:
        for key, child in children(library):
            if key != "log_std" or "log10_std" not in given:
                yield from _rows(child, given.get(str(key)), (*place, key))


def supply_from_law_file(name: str, stored: LawFile, place: KeyPath, basis: Basis) -> None:
    """Note the law of a law file, and the estimate of each constant that it marks as `fit`."""
    ranges = (
        f"{role} {_shown(low)} to {_shown(high)}" for role, (low, high) in stored.range.items()
    )
    cautions = "; ".join(filter(None, [stored.doubt, stored.remark]))
    origin = Origin(f"The law file {name}", stored.source or "", "; ".join(ranges), cautions)
    for key in ("law", "variables", "elastic_modulus", "log_std", "heat_log_std", "std"):
        if (written := getattr(stored, key)) is not None and written != "fit":
            basis.supply((*place, key), flow(written), origin)
    for parameter in stored.parameters:
        basis.supply((*place, parameter.name), f"{_shown(parameter.estimate)} (fitted)", origin)
    for key in ("turns_below", "turns_above"):
        if (turn := getattr(stored, key)) is not None:
            basis.supply((*place, key), f"{_shown(turn)}, beyond which the life is held", origin)


def _shown(quantity: Quantity) -> str:
    return f"{quantity.number:.8g} {quantity.unit.text}".rstrip()
