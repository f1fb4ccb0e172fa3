"""The equations that a case uses, and the constants that it takes from elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from inspect import cleandoc

from cfcli.inputs.basis import DEFAULTS, Basis
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.report.result import Record, Result
from cfcli.study.sweep import Study

_MOST_CONSTANTS = 400
# The model's own equations come first, and then those of its sections, from the part to its loads.
_ORDER = ("", "law", "candidates", "material", "geometry", "corrosion", "procedure", "propagation")


def equations(result: Result, study: Study) -> Iterator[Record]:
    """Yield each equation that any location or any point of a sweep uses."""
    used = _basis(study).equations
    for equation, places in sorted(used.items(), key=lambda entry: _turn(entry[1][0])):
        yield {
            "title": equation.title,
            "equation": cleandoc(equation.lines),
            "symbols": " ".join(equation.symbols.split()),
            "source": " ".join(equation.source.split()),
            "places": "\n".join(dotted(place) for place in places if place),
        }


def constants(result: Result, study: Study) -> Iterator[Record]:
    """Yield each value that a library entry, a preset, a law file or a default supplies."""
    supplied = sorted(_basis(study).supplied, key=lambda each: each.origin == DEFAULTS)
    for place, value, origin in supplied[:_MOST_CONSTANTS]:
        about = {key: text for key, text in origin._asdict().items() if text and key != "name"}
        yield {"path": dotted(place), "value": value, "origin": origin.name, **about}
    if len(supplied) > _MOST_CONSTANTS:
        more = f"… and {len(supplied) - _MOST_CONSTANTS} more"
        yield {"path": "…", "value": more, "origin": supplied[-1].origin.name}


def _basis(study: Study) -> Basis:
    """A case with a program may have been read in full only once that had run."""
    basis = Basis()
    basis.add(study.basis)
    basis.add(study.first.basis)
    return basis


def _turn(place: KeyPath) -> int:
    section = place[0] if place else ""
    return _ORDER.index(str(section)) if section in _ORDER else len(_ORDER)
