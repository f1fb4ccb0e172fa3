"""Compare a rerun with archived results, cell by cell."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from cfcli.inputs.errors import InputError
from cfcli.inputs.units.quantities import NUMBER
from cfcli.inputs.yaml.document import Fields, Items, Raw
from cfcli.inputs.yaml.text import parse_document
from cfcli.report.cells import number
from cfcli.report.result import AnalysisResult, Record, Result
from cfcli.study.archive.tolerances import Tolerances

Cell = str | int | float | None

_PLACES = ("at", "survived", "target_pf", "events", "design_point", "row", "location")
_WORDS = ("status", "note")


@dataclass(frozen=True, slots=True, kw_only=True)
class Difference:
    analysis: str
    table: str = ""
    row: str = ""
    column: str = ""
    archived: Cell
    rerun: Cell
    allowed: float | None = None  # None where only equality will do
    decides: bool = True  # False in a table that only supports the answers

    @property
    def size(self) -> float | None:
        a, b = self.archived, self.rerun
        return abs(a - b) if isinstance(a, int | float) and isinstance(b, int | float) else None

    @property
    def share(self) -> float:
        """Of what is allowed."""
        return self.size / self.allowed if self.size is not None and self.allowed else math.inf

    @property
    def is_within(self) -> bool:
        return self.share <= 1


@dataclass(slots=True)
class Comparison:
    tolerance: float | None  # one relative tolerance for every table, in place of the rules
    numbers: int = 0
    differences: list[Difference] = field(default_factory=list)

    @property
    def faults(self) -> list[Difference]:
        return [each for each in self.differences if each.decides and not each.is_within]


def compare(archived: Result, rerun: Result, tolerance: float | None = None) -> Comparison:
    """What a later version adds, such as a column or a table, is no difference."""
    found, swept = Comparison(tolerance), archived.get("sweep", [])
    for name in archived["analyses"] | rerun["analyses"]:
        old, new = archived["analyses"].get(name), rerun["analyses"].get(name)
        for what, a, b in zip(("method", "status", "require"), _gist(old), _gist(new), strict=True):
            if a != b:
                found.differences.append(
                    Difference(analysis=name, column=what, archived=a, rerun=b)
                )
        if old is None or new is None:
            continue
        before, after = (each["tables"] | _fitted_laws(each) for each in (old, new))
        if tolerance is None and "importance" in before and "importance" in after:
            after["importance"] = _ties_undone(before["importance"], after["importance"], swept)
        rules = Tolerances(archived, old)
        for table, records in before.items():
            pair = _Tables(name, table, swept, rules, found)
            found.differences += pair.differences(records, after.get(table, []))
    return found


def _gist(analysis: AnalysisResult | None) -> tuple[Cell, Cell, Cell]:
    if analysis is None:
        return None, None, None
    verdict = analysis.get("require")
    met = None if verdict is None else "met" if verdict["met"] else "not met"
    return analysis["method"], analysis["status"], met


@dataclass(frozen=True, slots=True)
class _Tables:
    analysis: str
    table: str
    swept: Sequence[str]
    rules: Tolerances
    tally: Comparison

    def differences(
        self, archived: Sequence[Record], rerun: Sequence[Record]
    ) -> Iterator[Difference]:
        columns = dict.fromkeys(
            column
            for row in archived
            for column, cell in row.items()
            if column in (*self.swept, *_PLACES) or (isinstance(cell, str) and column not in _WORDS)
        )
        others = dict(_keyed(rerun, list(columns)))
        for key, old in _keyed(archived, list(columns)):
            cells = (
                [("", "a row", "none")]
                if (new := others.get(key)) is None
                else self._unequal(old, new, columns)
            )
            for column, a, b in cells:
                yield Difference(
                    analysis=self.analysis,
                    table=self.table,
                    row=self._label(old, list(columns), key[-1]),
                    column=column,
                    archived=a,
                    rerun=b,
                    allowed=self._allowed(old, column),
                    decides=self.tally.tolerance is not None
                    or self.rules.decides(self.table, old, column),
                )

    def _unequal(
        self, old: Record, new: Record, keys: dict[str, None]
    ) -> list[tuple[str, Cell, Cell]]:
        cells = [(c, a, new.get(c)) for c, a in old.items() if c != "note" and c not in keys]
        self.tally.numbers += sum(isinstance(a, int | float) for _, a, _ in cells)
        return [(column, a, b) for column, a, b in cells if a != b]

    def _label(self, row: Record, columns: list[str], repeat: Cell) -> str:
        parts = []
        for column in (c for c in columns if row.get(c) not in (None, "") and "unit" not in c):
            cell = row[column]
            text = cell if isinstance(cell, str) else f"{cell:g}"
            unit = f" {row.get('at_unit') or ''}".rstrip() if column == "at" else ""
            is_plain = isinstance(cell, str) and column not in self.swept
            parts.append(text if is_plain else f"{column} {text}{unit}")
        return ", ".join(parts + ([f"entry {repeat}"] if repeat != 1 else []))

    def _allowed(self, row: Record, column: str) -> float | None:
        if (value := number(row, column)) is None:
            return None
        if self.tally.tolerance is not None:
            return self.tally.tolerance * abs(value)
        return self.rules.allowed(self.table, row, column, value)


def _keyed(rows: Sequence[Record], columns: list[str]) -> Iterator[tuple[tuple[Cell, ...], Record]]:
    """Rows go by what they are about, and those about one thing by their order."""
    seen = Counter[tuple[Cell, ...]]()
    for row in rows:
        cells = (row.get(column) for column in columns)
        key = tuple(float(f"{cell:.9g}") if isinstance(cell, float) else cell for cell in cells)
        seen[key] += 1
        yield (*key, seen[key]), row


def _fitted_laws(analysis: AnalysisResult) -> dict[str, list[Record]]:
    """The uncertainty in each law.yaml, which no table holds."""
    laws = {}
    for name, text in analysis.get("files", {}).items():
        with suppress(InputError):
            root = parse_document(text.encode(errors="replace"), name).root
            if isinstance(root, Fields):
                laws[name] = list(_entries("uncertainty", root.get("uncertainty")))
    return laws


def _entries(path: str, raw: Raw) -> Iterator[Record]:
    if isinstance(raw, Fields | Items):
        for key, child in raw.items() if isinstance(raw, Fields) else enumerate(raw):
            yield from _entries(f"{path}.{key}", child)
    elif isinstance(raw, str) and re.fullmatch(NUMBER, raw):
        yield {"entry": path, "value": float(raw)}


def _ties_undone(
    archived: Sequence[Record], rerun: Sequence[Record], swept: Sequence[str]
) -> list[Record]:
    """Rounding orders design points that are equally near. The archive's first is put first."""
    columns = (*swept, "limit_state", "at")
    places = [tuple(row.get(column) for column in columns) for row in rerun]
    first = {
        tuple(row.get(column) for column in (*columns, "variable")): number(row, "alpha")
        for row in archived
        if row.get("design_point") == 1
    }
    distances = defaultdict[tuple[Cell, ...], defaultdict[Cell, float]](lambda: defaultdict(float))
    for place, row in zip(places, rerun, strict=True):
        step = (number(row, "alpha") or 0.0) - (first.get((*place, row["variable"])) or 0.0)
        distances[place][row["design_point"]] += abs(step)
    likest = {place: min(own, key=own.__getitem__) for place, own in distances.items()}
    return [
        row | {"design_point": {1: likest[place], likest[place]: 1}.get(own, own)}
        for place, row in zip(places, rerun, strict=True)
        for own in [row["design_point"]]
    ]
