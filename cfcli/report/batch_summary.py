"""A batch's summary, as JSON and CSV."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Literal, NotRequired, TypedDict

from cfcli.core.tables import Status
from cfcli.inputs.errors import printable
from cfcli.report.note_lists import warning_codes
from cfcli.report.result import Record, Result, Verdict, to_csv
from cfcli.report.single_file import replacing

SUMMARY_FORMAT = 1
JSON, CSV = "summary.json", "summary.csv"

Ending = Literal["passed", "not_met", "bad_input", "failed", "crashed"]


class AnalysisSummary(TypedDict):
    """What the summary of a batch says of one analysis."""

    method: str
    status: Status
    seconds: float
    largest_pf: float | None
    notes: list[str]
    open_warnings: list[str]  # their codes
    accepted_warnings: list[str]
    require: NotRequired[Verdict]


class CaseSummary(TypedDict):
    """What the summary of a batch says of one case."""

    case: str
    file: str
    exit_status: int
    outcome: Ending
    skipped: bool  # it is unchanged, and all else here is from its stored results
    errors: list[str]
    messages: list[str]
    analyses: dict[str, AnalysisSummary]


def summarised(result: Result) -> dict[str, AnalysisSummary]:
    """Return the summary of each analysis of a result."""
    summaries: dict[str, AnalysisSummary] = {}
    for name, analysis in result["analyses"].items():
        values = (row.get("pf") for row in analysis["tables"].get("probability", []))
        summaries[name] = {
            "method": analysis["method"],
            "status": analysis["status"],
            "seconds": analysis["seconds"],
            "largest_pf": max((pf for pf in values if isinstance(pf, int | float)), default=None),
            "notes": analysis["notes"],
            "open_warnings": warning_codes(analysis),
            "accepted_warnings": warning_codes(analysis, "accepted"),
        }
        if "require" in analysis:
            summaries[name]["require"] = analysis["require"]
    return summaries


def write_summary(folder: Path, cases: Sequence[CaseSummary]) -> list[str]:
    """Write the summary of a batch as JSON and CSV, and return what to tell the user."""
    table = to_csv([record for case in cases for record in _records(case)])
    content = {
        "summary_format": SUMMARY_FORMAT,
        "exit_status": max(case["exit_status"] for case in cases),
        "csv_sha256": hashlib.sha256(table).hexdigest(),
        "cases": cases,
    }
    ours, messages = _ours(folder), []
    with replacing(folder / JSON) as json_file, replacing(folder / CSV) as csv_file:
        json_file.write(f"{json.dumps(content, indent=1, allow_nan=False)}\n".encode())
        json_file.flush()
        csv_file.write(table)
        for path in (folder / name for name in (JSON, CSV) if name not in ours):
            if os.path.lexists(path):
                names = (path.with_stem(f"{path.stem}.kept-{i}") for i in count(1))
                aside = path.rename(next(each for each in names if not os.path.lexists(each)))
                messages.append(f"{path} was not as cfcli wrote it; it is kept as {aside.name}")
    return messages


def _ours(folder: Path) -> list[str]:
    ours = []
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        earlier = json.loads((folder / JSON).read_bytes())
        ours += [JSON] if earlier["summary_format"] <= SUMMARY_FORMAT else []
        digest = hashlib.sha256((folder / CSV).read_bytes()).hexdigest()
        ours += [CSV] if digest == earlier["csv_sha256"] else []
    return ours


def _records(case: CaseSummary) -> Iterator[Record]:
    """One for each analysis; or one alone, if the case gave none."""
    analyses: list[tuple[str | None, AnalysisSummary | None]] = [*case["analyses"].items()]
    for name, analysis in analyses or [(None, None)]:
        verdict = analysis.get("require") if analysis else None
        reasons = [*case["errors"], *(verdict["reasons"] if verdict else [])]
        reasons += analysis["notes"][:3] if analysis and analysis["status"] != "ok" else []
        record: Record = {
            "case": case["case"],
            "file": case["file"],
            "exit_status": case["exit_status"],
            "outcome": case["outcome"],
            "skipped": "true" if case["skipped"] else "false",
            "analysis": name,
            "method": analysis["method"] if analysis else None,
            "status": analysis["status"] if analysis else None,
            "largest_pf": analysis["largest_pf"] if analysis else None,
            "require": ("met" if verdict["met"] else "not met") if verdict else None,
            "pf_below": verdict["pf_below"] if verdict else None,
            "worst": verdict["worst"] if verdict else None,
            "seconds": analysis["seconds"] if analysis else None,
            "message": "; ".join(reason.partition("\n")[0] for reason in reasons),
            "open_warnings": " ".join(analysis["open_warnings"]) if analysis else None,
        }
        yield {key: printable(v) if isinstance(v, str) else v for key, v in record.items()}
