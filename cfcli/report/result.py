"""The form of result.json, and its tables as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import NotRequired, TypedDict

from cfcli.core.tables import OutputRole, Status
from cfcli.report.packed import batches

RESULT_FORMAT = 1
NOT_RUN = "not_run"  # in provenance.run: the analyses that a result lacks
PROGRAM = "program"  # a key of the same mapping, for the checksum of an external program

ResultCell = str | int | float | None
Record = dict[str, ResultCell]  # one row of a table, by column


class Verdict(TypedDict):
    """Whether an analysis meets its `require`."""

    pf_below: float | None  # None for a plan, which has the next instead
    quantile: NotRequired[float]  # of the probability, if that is judged in place of its mean
    due_after: NotRequired[float]  # in `at_unit`
    limit_state: str | None
    at: float | None
    at_unit: str | None
    met: bool
    worst: float | None  # the largest probability judged, or the earliest date
    reasons: list[str]


class NoteDetail(TypedDict):
    """A note of an analysis, or of some of its rows, as data."""

    code: str
    kind: str
    place: str | None  # the path of the input that it is about
    text: str
    fix: str | None
    rows: int  # how many rows have it, or one that differs only in its figures
    status: NotRequired[Status]  # the worst of those rows
    tables: NotRequired[dict[str, int]]  # how many of them are in each table
    first_rows: NotRequired[list[str]]  # the first few in words. The text is that of the first.
    figures_vary: NotRequired[bool]  # from row to row
    accepted: NotRequired[str]  # the reason that the case gives under `accept`


class AnalysisResult(TypedDict):
    """One analysis, as result.json holds it."""

    method: str
    status: Status
    notes: list[str]
    note_details: NotRequired[list[NoteDetail]]
    seconds: float
    seed: int | None
    random_stream: NotRequired[int]  # of `monte_carlo`; results that lack it are from stream 1
    evaluations: NotRequired[int]  # of the model, or the calls of its external program
    tables: dict[str, Sequence[Record]]  # each is a list, or a PackedList if it is very long
    files: NotRequired[dict[str, str]]  # the text of any others, by name
    output_roles: NotRequired[dict[str, str]]  # by output, where its role is not "other"
    require: NotRequired[Verdict]


class Provenance(TypedDict):
    """What a result was made from, and by which software."""

    case: str
    case_sha256: str
    inputs: NotRequired[dict[str, str]]  # the SHA-256 of each file that the case names
    set: NotRequired[dict[str, str]]  # the values given with --set, by path
    run: NotRequired[dict[str, str]]  # how it was run
    versions: dict[str, str]
    files: NotRequired[dict[str, str]]  # the SHA-256 of each file written beside result.json
    analyses_sha256: NotRequired[str]


class Exhibits(TypedDict):
    """What a report shows besides the analyses' tables."""

    tables: dict[str, list[Record]]
    notes: list[str]


class Authorship(TypedDict, total=False):
    """Who made a case, the number under which it is filed, and its notes, where it has them."""

    author: str
    reference: str
    notes: str


class Result(Authorship):
    """The content of result.json."""

    format: int
    title: str | None
    model: str
    sweep: NotRequired[list[str]]  # the paths that are columns of every table
    provenance: Provenance
    analyses: dict[str, AnalysisResult]
    exhibits: NotRequired[Exhibits]


def exhibit_of(result: Result, table: str) -> list[Record]:
    """Return one of the tables that are stored for the report, or no rows if it is not there."""
    return result["exhibits"]["tables"].get(table, []) if "exhibits" in result else []


def role_of(analysis: AnalysisResult, output: ResultCell) -> OutputRole:
    """Return what kind of thing one of the analysis's outputs is."""
    stored = analysis.get("output_roles", {}).get(str(output))
    return next((role for role in OutputRole if role == stored), OutputRole.OTHER)


def prominence(analysis: AnalysisResult, output: ResultCell) -> int:
    """Return a key that sorts the part's life first, its damage second, and other outputs last."""
    return {OutputRole.LIFE: 0, OutputRole.DAMAGE: 1}.get(role_of(analysis, output), 2)


def to_csv(records: Sequence[Record]) -> bytes:
    """Return a table as the content of a CSV file."""
    return b"".join(csv_pieces(records))


def csv_pieces(records: Sequence[Record]) -> Iterator[bytes]:
    """Yield a table as CSV, a few rows at a time."""
    columns = list(dict.fromkeys(chain.from_iterable(records)))
    yield _csv_lines([columns])
    for batch in batches(records):
        yield _csv_lines(map(record.get, columns) for record in batch)


def _csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    cells = ([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue().encode(errors="replace")


@lru_cache(maxsize=1024)  # most text, such as a unit or a status, is the same in row after row
def _inert(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula. Some split cells at semicolons."""
    return re.sub(r"""^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+@-])""", "'", cell)
