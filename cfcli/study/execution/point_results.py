"""The result of one analysis at one point of a sweep, and how all the points are joined."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from cfcli.core.tables import worst
from cfcli.quick_dataclass import dataclass
from cfcli.report.packed import Chunk, PackedList, pack, sequence_of
from cfcli.report.result import AnalysisResult, NoteDetail
from cfcli.study.analysis import INTERNAL_ERROR
from cfcli.study.note_records import at_point, gathered
from cfcli.study.requirement import over_points
from cfcli.study.sweep import point_label

# Nobody can read more notes than this, and each row keeps its own note in any case.
MOST_NOTES = 100_000
_MOST_DETAILS = 1000


@dataclass(frozen=True, slots=True)
class PointResult:
    """An analysis at one point, with its rows and notes packed because there may be millions."""

    label: str
    outline: AnalysisResult  # without its tables and notes
    tables: dict[str, list[Chunk]]  # the rows begin with the swept values
    notes: list[Chunk]
    had_internal_error: bool

    @classmethod
    def of(cls, analysis: AnalysisResult, swept: Mapping[str, str | float]) -> PointResult:
        """Pack the result of an analysis at the point that has these swept values."""
        tables = {
            table: pack({**swept, **record} for record in records)
            for table, records in analysis["tables"].items()
        }
        return cls(
            label=point_label(swept),
            outline=analysis | {"tables": {}, "notes": []},
            tables=tables,
            notes=pack(analysis["notes"]),
            had_internal_error=any(INTERNAL_ERROR in note for note in analysis["notes"]),
        )


def joined(points: Sequence[PointResult], seed: int) -> AnalysisResult:
    """Return the analysis over the whole sweep. All the points were offered this seed."""
    chunks: dict[str, list[Chunk]] = {}
    for point in points:
        for table, own in point.tables.items():
            chunks.setdefault(table, []).extend(own)
    outlines = [point.outline for point in points]
    analysis: AnalysisResult = outlines[0] | {
        "status": worst(each["status"] for each in outlines),
        "notes": list(_notes(points)),
        "note_details": _details(points),
        "seconds": round(sum(each["seconds"] for each in outlines), 6),
        "seed": seed if any(each["seed"] == seed for each in outlines) else outlines[0]["seed"],
        "tables": {table: sequence_of(own) for table, own in chunks.items()},
        "output_roles": {
            name: role for each in outlines for name, role in each.get("output_roles", {}).items()
        },
        "files": {
            name if len(points) == 1 else name.replace(".", f"-{number}."): text
            for number, each in enumerate(outlines, start=1)
            for name, text in each.get("files", {}).items()
        },
    }
    if streams := [each["random_stream"] for each in outlines if "random_stream" in each]:
        analysis["random_stream"] = streams[0]  # A sweep may begin with another method.
    if counts := [each["evaluations"] for each in outlines if "evaluations" in each]:
        analysis["evaluations"] = sum(counts)
    verdicts = [(p.label, p.outline["require"]) for p in points if "require" in p.outline]
    return analysis | {"require": over_points(verdicts)} if verdicts else analysis


def _details(points: Sequence[PointResult]) -> list[NoteDetail]:
    """Return the notes of all points as data. Where there are too many, the warnings are kept."""
    own = (at_point(point.outline["note_details"], point.label) for point in points)
    details = gathered(chain.from_iterable(own))
    if len(details) > _MOST_DETAILS:
        details.sort(key=lambda each: each.get("status", "ok") == "ok")
    return details[:_MOST_DETAILS]


def _notes(points: Sequence[PointResult]) -> Iterator[str]:
    """Yield the notes that all points share, and then each of the others with its point."""
    first = list(PackedList(points[0].notes))
    shared = set(first)
    for point in points[1:]:
        shared.intersection_update(PackedList(point.notes))
    yield from (note for note in first if note in shared)
    count = 0
    for point in points:
        for note in PackedList(point.notes):
            if note not in shared:
                count += 1
                if count <= MOST_NOTES or INTERNAL_ERROR in note:
                    yield f"{point.label}: {note}"
    if count > MOST_NOTES:
        yield f"{count - MOST_NOTES} more notes are left out; each row has its own in the tables"
