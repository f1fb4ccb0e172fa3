"""Compare a rerun with archived results, cell by cell."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import field, replace

from cfcli.inputs.errors import InputError
from cfcli.inputs.units.quantities import NUMBER
from cfcli.inputs.yaml.document import Fields, leaves
from cfcli.inputs.yaml.text import parse_document
from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import number
from cfcli.report.result import AnalysisResult, Record, Result, ResultCell
from cfcli.study.archive.release_rules import Excuse, ReleaseRules, excuse_of_analysis, new_doubts
from cfcli.study.archive.tolerances import Tolerances

# Columns of numbers that say what a row is about. So does any column of text but these words.
_PLACES = ("at", "survived", "target_pf", "quantile", "events", "design_point", "row", "location")
_NOTES = ("note", "note_codes")
_WORDS = ("status", *_NOTES)


@dataclass(frozen=True, slots=True, kw_only=True)
class Difference:
    """A cell, a row or a status of an analysis that the rerun gives otherwise than the archive."""

    analysis: str
    table: str = ""
    row: str = ""
    column: str = ""
    archived: ResultCell
    rerun: ResultCell
    allowed: float | None = None  # None where only equality will do
    decides: bool = True  # False in a table that only supports the answers
    excuse: Excuse | None = None  # why it does not fail, given that the releases differ
    warning: str = ""  # the new doubt behind a worse status or a withdrawn bound
    row_gains: frozenset[str] = frozenset()  # the columns in which only the rerun's row has a value

    @property
    def size(self) -> float | None:
        """The absolute difference, or None unless both cells are numbers."""
        a, b = self.archived, self.rerun
        return abs(a - b) if isinstance(a, int | float) and isinstance(b, int | float) else None

    @property
    def share(self) -> float:
        """The size as a share of what is allowed, which is infinite where nothing is."""
        return self.size / self.allowed if self.size is not None and self.allowed else math.inf

    @property
    def is_within(self) -> bool:
        """Whether the size is no more than is allowed."""
        return self.share <= 1

    @property
    def is_fault(self) -> bool:
        """Whether it makes the verification fail."""
        return self.decides and not self.is_within and self.excuse is None


@dataclass(slots=True)
class Comparison:
    """All the differences between an archive and its rerun, and how many numbers were compared."""

    tolerance: float | None  # one relative tolerance for every table, in place of the rules
    numbers: int = 0
    differences: list[Difference] = field(default_factory=list)

    @property
    def faults(self) -> list[Difference]:
        """The differences that make the verification fail."""
        return [each for each in self.differences if each.is_fault]


def compare(
    archived: Result,
    rerun: Result,
    tolerance: float | None = None,
    *,
    across_releases: bool = False,
) -> Comparison:
    """Find every difference. What the rerun adds, such as a column, a row or a table, is none.

    `across_releases` says that an earlier release made the archive, so that the allowances of
    `release_rules` apply. A `tolerance` replaces those along with all other rules.
    """
    found, swept = Comparison(tolerance), archived.get("sweep", [])
    is_lenient = across_releases and tolerance is None
    for name in archived["analyses"] | rerun["analyses"]:
        old, new = archived["analyses"].get(name), rerun["analyses"].get(name)
        for what, a, b in zip(("method", "status", "require"), _gist(old), _gist(new), strict=True):
            if a != b:
                excuse = excuse_of_analysis(what, a, b) if is_lenient else None
                found.differences.append(
                    Difference(analysis=name, column=what, archived=a, rerun=b, excuse=excuse)
                )
        if old is None or new is None:
            continue
        before, after = (each["tables"] | _fitted_laws(each) for each in (old, new))
        # A rerun takes the calls that were chosen, and learns nothing.
        before.pop("learning", None)
        if tolerance is None and "importance" in before and "importance" in after:
            after["importance"] = _ties_undone(before["importance"], after["importance"], swept)
        own = Tolerances(archived, old)
        rules = ReleaseRules(old["method"], own, Tolerances(rerun, new)) if is_lenient else None
        for table, records in before.items():
            pair = _TablePair(name, table, swept, own, rules, found)
            found.differences += pair.differences(records, after.get(table, []))
    return found


def _gist(analysis: AnalysisResult | None) -> tuple[ResultCell, ResultCell, ResultCell]:
    """Return an analysis's method, its status and whether it meets its requirement."""
    if analysis is None:
        return None, None, None
    verdict = analysis.get("require")
    met = None if verdict is None else "met" if verdict["met"] else "not met"
    return analysis["method"], analysis["status"], met


@dataclass(frozen=True, slots=True)
class _TablePair:
    """One table of one analysis, as the archive and the rerun have it."""

    analysis: str
    table: str
    swept: Sequence[str]
    tolerances: Tolerances
    release_rules: ReleaseRules | None
    tally: Comparison

    def differences(
        self, archived: Sequence[Record], rerun: Sequence[Record]
    ) -> Iterator[Difference]:
        """Pair the rows by what they are about, and yield the cells that are not equal."""
        named = list(
            dict.fromkeys(
                column
                for row in archived
                for column, cell in row.items()
                if column in (*self.swept, *_PLACES)
                or (isinstance(cell, str) and column not in _WORDS)
            )
        )
        # A later release may condition a row that was not. It is still the same row.
        keys = [c for c in named if not (self.release_rules and c == "survived")]
        if self.table == "plan":  # Its ages are answers, and its rows go by their order.
            keys = [column for column in keys if column != "at"]
        others = dict(_keyed(rerun, keys))
        for key, old in _keyed(archived, keys):
            new = others.get(key)
            cells = [("", "a row", "none")] if new is None else self._unequal(old, new, keys)
            for column, a, b in cells:
                difference = Difference(
                    analysis=self.analysis,
                    table=self.table,
                    row=self._label(old, named, key[-1]),
                    column=column,
                    archived=a,
                    rerun=b,
                    allowed=self._allowed(old, column),
                    decides=self.tally.tolerance is not None
                    or self.tolerances.decides(self.table, old, column),
                )
                yield self._explained(difference, old, new) if difference.is_fault else difference

    def _explained(self, difference: Difference, old: Record, new: Record | None) -> Difference:
        """Add what may explain or excuse a difference that is beyond the archive's tolerance."""
        column, rules = difference.column, self.release_rules
        if rules:
            difference = replace(difference, excuse=rules.excuse(self.table, old, new, column))
        if new is None:
            return difference
        if rules and difference.allowed is not None:
            allowed = max(difference.allowed, rules.allowed(self.table, old, new, column))
            difference = replace(difference, allowed=allowed)
        is_doubted = new.get("status") != "ok" and (column == "status" or new.get(column) is None)
        return replace(
            difference,
            warning="; ".join(new_doubts(old, new)) if is_doubted else "",
            row_gains=frozenset(c for c in new if new[c] is not None and old.get(c) is None),
        )

    def _unequal(
        self, old: Record, new: Record, keys: list[str]
    ) -> list[tuple[str, ResultCell, ResultCell]]:
        cells = [(c, a, new.get(c)) for c, a in old.items() if c not in (*_NOTES, *keys)]
        self.tally.numbers += sum(isinstance(a, int | float) for _, a, _ in cells)
        return [(column, a, b) for column, a, b in cells if a != b]

    def _label(self, row: Record, columns: list[str], repeat: ResultCell) -> str:
        """Name a row in words, such as "failure, at 20 yr"."""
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
        return self.tolerances.allowed(self.table, row, column, value)


def _keyed(
    rows: Sequence[Record], columns: list[str]
) -> Iterator[tuple[tuple[ResultCell, ...], Record]]:
    """Yield each row with its key: what it is about, and its place among the rows about that."""
    seen = Counter[tuple[ResultCell, ...]]()
    for row in rows:
        cells = (row.get(column) for column in columns)
        key = tuple(float(f"{cell:.9g}") if isinstance(cell, float) else cell for cell in cells)
        seen[key] += 1
        yield (*key, seen[key]), row


def _fitted_laws(analysis: AnalysisResult) -> dict[str, list[Record]]:
    """Return the uncertainty in each law.yaml as a table, since no other table holds it."""
    laws: dict[str, list[Record]] = {}
    for name, text in analysis.get("files", {}).items():
        with suppress(InputError):
            root = parse_document(text.encode(errors="replace"), name).root
            if isinstance(root, Fields):
                laws[name] = [
                    {"entry": path, "value": float(value)}
                    for path, value in leaves(root.get("uncertainty"), "uncertainty")
                    if re.fullmatch(NUMBER, value)
                ]
    return laws


def _ties_undone(
    archived: Sequence[Record], rerun: Sequence[Record], swept: Sequence[str]
) -> list[Record]:
    """Renumber the rerun's design points so that the one most like the archive's first is first.

    Rounding decides the order of design points that are equally near.
    """
    columns = (*swept, "limit_state", "at")
    places = [tuple(row.get(column) for column in columns) for row in rerun]
    first = {
        tuple(row.get(column) for column in (*columns, "variable")): number(row, "alpha")
        for row in archived
        if row.get("design_point") == 1
    }
    distances = defaultdict[tuple[ResultCell, ...], defaultdict[ResultCell, float]](
        lambda: defaultdict(float)
    )
    for place, row in zip(places, rerun, strict=True):
        step = (number(row, "alpha") or 0.0) - (first.get((*place, row["variable"])) or 0.0)
        distances[place][row["design_point"]] += abs(step)
    likest = {place: min(own, key=own.__getitem__) for place, own in distances.items()}
    return [
        row | {"design_point": {1: likest[place], likest[place]: 1}.get(own, own)}
        for place, row in zip(places, rerun, strict=True)
        for own in [row["design_point"]]
    ]
