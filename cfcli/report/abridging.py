"""Long tables and long lists of notes, cut so that the worst stays in sight."""

from __future__ import annotations

import heapq
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import TypeVar

from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import number
from cfcli.report.result import AnalysisResult, Record

Item = TypeVar("Item")

# The columns that say how bad a row is, and whether high (1) or low (-1) is bad.
_SEVERITY = {
    "probability": (("pf", 1), ("upper", 1)),
    "bands": (("pf", 1), ("upper", 1)),
    "life_bands": (("life", -1), ("lower", -1)),
    "worth_learning": (("share", 1),),
    "ranking": (("pf", 1),),
    "check": (("pf", 1),),
    "hazard": (("hazard", 1),),
    "life": (("life", -1), ("lower", -1)),
    "due": (("rank", -1),),
    "readings": (("tail_probability", -1),),
    "costs": (("cost", -1),),
    "sobol": (("total", 1),),
    "outputs": (("value", 1), ("value", -1)),
    "statistics": (("q95", 1), ("q05", -1)),
}
_LISTED_NOTES = 12  # more than these are gathered by kind


@dataclass(frozen=True, slots=True)
class Abridged:
    """Some rows of a long table, and a remark on those that are left out."""

    records: list[Record]
    remark: str = ""  # on what is left out


def spaced(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most so many items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(i * (len(items) - 1) / max(most - 1, 1))] for i in range(most)]


def abridged(table: str, records: Sequence[Record], most: int) -> Abridged:
    """Return the worst rows, one for each kind of doubt, and an even spread, in their order."""
    if len(records) <= 1.5 * most:  # not worth the loss
        return Abridged(list(records))
    doubted, statuses = array("q"), Counter[object]()
    kinds: dict[object, int] = {}
    own = list[int]()  # the outputs of the whole part, as against those of a block or a location
    for i, record in enumerate(records):
        if (
            table in ("outputs", "statistics")
            and len(own) <= most
            and "." not in str(record.get("output"))
        ):
            own.append(i)
        if (status := record.get("status", "ok")) != "ok":
            doubted.append(i)
            statuses[status] += 1
            kinds.setdefault((status, without_figures(str(record.get("note")))), i)
    worst = _worst(table, records, most if table in ("ranking", "due") else most // 3)
    chosen = {*worst, *list(kinds.values())[:most], *own * (len(own) <= most)}
    spread = spaced(range(len(records)), most // 4)
    for i in chain(
        spread, spaced(doubted, max(most - len(chosen), 0)), spaced(range(len(records)), most)
    ):
        if len(chosen) >= most:
            break
        chosen.add(i)
    shown = [records[i] for i in sorted(chosen)]
    hidden = statuses - Counter(record.get("status") for record in shown)
    remark = f"{len(chosen)} of {len(records)} rows"
    remark += ", with the worst" if table in _SEVERITY else ""
    if hidden:
        counts = " and ".join(f"{count} marked {status}" for status, count in hidden.items())
        remark += f"; among the others are {counts}"
    return Abridged(shown, remark)


def _worst(table: str, records: Sequence[Record], count: int) -> Iterator[int]:
    """Outputs and targets cannot be compared with each other, so each has its own worst."""
    measures = _SEVERITY.get(table, ())
    for column, sign in measures:
        groups: dict[object, list[tuple[float, int]]] = {}
        for i, record in enumerate(records):
            if (value := number(record, column)) is not None:
                key = record.get("output"), record.get("target_pf")
                group = groups.setdefault(key, [])
                group.append((-sign * value, i))
                if len(group) > 10 * count + 10:  # so that a long table is never held whole
                    group[:] = heapq.nsmallest(count + 1, group)
        # The same output of many locations would crowd out all else.
        ranked = [sorted(group) for group in groups.values()]
        ranked = sorted(ranked)[: max(count // len(measures), 1)]
        for group in ranked:
            yield from (i for _, i in group[: max(count // len(ranked), 1)])


def gathered_notes(analysis: AnalysisResult, most: int) -> list[str]:
    """Return an analysis's notes.

    Where there are many, those that differ only in their place and figures become one.
    """
    notes = analysis["notes"]
    if len(notes) <= _LISTED_NOTES:
        return notes
    # Each of millions of rows may have a note of its own, so only those that can match are kept.
    possible = {ending for note in notes for ending in _endings(note)}
    rows = (record for table in analysis["tables"].values() for record in table)
    of_rows = {text for record in rows if (text := record.get("note")) in possible}
    kinds: dict[str, list[str]] = {}
    for note in notes:
        message = next((ending for ending in _endings(note) if ending in of_rows), note)
        kinds.setdefault(without_figures(message), []).append(note)
    lines = [
        first + (f" (and {len(others)} more like it)" if others else "")
        for first, *others in kinds.values()
    ]
    if left := sum(len(alike) for alike in list(kinds.values())[most:]):
        return [*lines[:most], f"{left} more notes are in result.json"]
    return lines


def _endings(note: str) -> list[str]:
    """Return what follows each colon, since a row's own note comes after its place."""
    return [note[colon.end() :] for colon in re.finditer(": ", note)]


@lru_cache(maxsize=1024)
def without_figures(note: str) -> str:
    """Return a note with a mark in place of each number, so that similar notes are equal."""
    return re.sub(r"-?\d[\d.]*(e[+-]?\d+)?", "#", note)
