"""The sections Equations and Constants of a report."""

from __future__ import annotations

import re
from itertools import groupby

from markupsafe import Markup, escape

from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import plain
from cfcli.report.result import Record

_EXPONENT = re.compile(r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|(\d+(?:\.\d+)?|[^\W\d_]))")
_SUBSCRIPT = re.compile(r"_([A-Za-z0-9]+|θ)")


@dataclass(frozen=True, slots=True)
class EquationView:
    """One equation, with its subscripts and exponents as HTML."""

    title: str
    lines: list[Markup]
    symbols: Markup
    source: str
    places: list[str]


@dataclass(frozen=True, slots=True)
class ConstantGroup:
    """Constants that have one origin, source and range."""

    origin: str
    about: list[tuple[str, str]]  # such as ("Source", "...")
    rows: list[tuple[str, str]]  # the path and the value of each


def equations_of(records: list[Record]) -> list[EquationView]:
    """Return the equations that a result stores, as its report shows them."""
    return [
        EquationView(
            str(row.get("title")),
            list(map(typeset, str(row.get("equation")).splitlines())),
            typeset(str(row.get("symbols"))),
            str(row.get("source") or ""),
            str(row.get("places") or "").splitlines(),
        )
        for row in records
    ]


def typeset(text: str) -> Markup:
    """Return the text of an `Equation` as HTML. It is escaped first, as a result may be edited."""
    parts = str(escape(plain(text))).split("`")
    for index, part in enumerate(parts):
        if index % 2:
            parts[index] = f"<code>{part}</code>"
        else:
            lowered = _SUBSCRIPT.sub(r"<sub>\1</sub>", part)
            parts[index] = _EXPONENT.sub(lambda m: f"<sup>{m[1] or m[2]}</sup>", lowered)
    return Markup("".join(parts))


def constants_of(records: list[Record]) -> list[ConstantGroup]:
    """Return the constants that a result stores, in groups that share all that is said of them."""
    labels = {"source": "Source", "valid": "Range", "caution": "Caution"}

    def heading(row: Record) -> tuple[str, list[tuple[str, str]]]:
        about = [(label, str(row[key])) for key, label in labels.items() if row.get(key)]
        return str(row.get("origin")), about

    return [
        ConstantGroup(*shared, [(str(row.get("path")), str(row.get("value"))) for row in rows])
        for shared, rows in groupby(records, heading)
    ]
