"""Pack a case with its files and results into a zip file, and read one back."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any, TypedDict

from cfcli.inputs.errors import InputError, quoted
from cfcli.inputs.yaml.text import MAX_BYTES
from cfcli.quick_dataclass import dataclass
from cfcli.report.conformance import conforming
from cfcli.report.folder import RESULT, write_result
from cfcli.report.result import Result
from cfcli.report.single_file import check_file, replacing
from cfcli.study.archive.sealed_zip import SUMS, SealedZip, open_sealed, write_sealed
from cfcli.study.case_source import Attachment, CaseSource
from cfcli.study.exit_status import refusal
from cfcli.study.external.replay import ArchivedCalls

ARCHIVE_FORMAT = 1
MANIFEST, _RESULT = "manifest.json", f"results/{RESULT}"
_CALLS = "calls.json"  # only for a case with an external program
_LARGEST_MANIFEST, _LARGEST_RESULT = 2e7, 2e9  # bytes


class Manifest(TypedDict):
    """The content of an archive's manifest.json."""

    archive_format: int
    created: str
    case: str  # the member
    files: dict[str, str]  # the member for each name in the case
    set: dict[str, str]
    seeds: dict[str, int | None]
    versions: dict[str, str]


def check_destination(path: Path) -> None:
    """Refuse to replace anything but an archive. Raises FolderError or InputError."""
    check_file(path)
    if path.is_file() and path.stat().st_size:
        try:
            with open_sealed(path) as earlier:
                earlier.read(MANIFEST, _LARGEST_MANIFEST)
        except InputError:
            cause = "it is not a cfcli archive, and cfcli will not overwrite it."
            raise refusal(path, "this file is in the way", cause, "give another --out.") from None


def write_archive(
    path: Path, source: CaseSource, result: Result, calls: Sequence[ArchivedCalls] = ()
) -> None:
    """Write an archive. After a FolderError or an InputError, any earlier one is left."""
    members: dict[str, bytes | Attachment | Path] = {}
    places: dict[Path, str] = {}
    files = {}
    for name, attachment in (source.attachments or {}).items():
        # A name may be absolute or lead upwards, so none of it but its end becomes a path here.
        member = f"files/{len(places) + 1}/{_portable(attachment.path.name)}"
        files[name] = places.setdefault(attachment.path.resolve(), member)
        members[files[name]] = attachment
    manifest: Manifest = {
        "archive_format": ARCHIVE_FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "case": f"case/{_portable(Path(source.file).name)}",
        "files": files,
        "set": dict(source.settings),
        "seeds": _seeds(result),
        "versions": result["provenance"]["versions"],
    }
    members[manifest["case"]] = source.content
    if calls:
        members[_CALLS] = f"{json.dumps(list(calls))}\n".encode()
    members[MANIFEST] = f"{json.dumps(manifest, indent=1)}\n".encode()
    with replacing(path) as file, tempfile.TemporaryDirectory(prefix="cfcli-") as folder:
        write_result(Path(folder), lambda _: result)
        if Path(folder, RESULT).stat().st_size > _LARGEST_RESULT:
            cause = f"verify reads a {RESULT} of at most {_LARGEST_RESULT / 1e9:g} GB."
            fix = "use fewer ages or sweep values, or divide them among several cases."
            raise refusal(path, "the results are too large for an archive", cause, fix)
        for name in (RESULT, *result["provenance"]["files"]):
            members[f"results/{name}"] = Path(folder, name)
        write_sealed(file, members)


def _portable(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name, flags=re.ASCII)[-100:].strip(".") or "_"


def _seeds(result: Result) -> dict[str, int | None]:
    return {name: analysis["seed"] for name, analysis in result["analyses"].items()}


class Altered(Exception):
    """The archive is not as it was written."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__(faults[0])
        self.faults = faults


@dataclass(frozen=True, slots=True)
class Unpacked:
    """The case, the result, the manifest and any program's calls of an archive."""

    source: CaseSource
    result: Result
    manifest: Manifest
    calls: Sequence[ArchivedCalls] = ()


@contextmanager
def open_archive(path: Path) -> Iterator[Unpacked]:
    """Unpack an archive into a temporary folder. Raises InputError or Altered."""
    with open_sealed(path) as sealed, tempfile.TemporaryDirectory(prefix="cfcli-") as folder:
        _check_format(sealed)
        if faults := sealed.alterations():
            raise Altered(faults)
        manifest: Manifest = _parsed(sealed, MANIFEST, Manifest, _LARGEST_MANIFEST)
        result: Result = _parsed(sealed, _RESULT, Result, _LARGEST_RESULT)
        copies = {}
        for number, member in enumerate(dict.fromkeys(manifest["files"].values())):
            place = Path(folder, str(number), _portable(PurePosixPath(member).name))
            copies[member] = Attachment(place, sealed.extract(member, place))
        source = CaseSource(
            f"{path}/{manifest['case']}",
            sealed.read(manifest["case"], MAX_BYTES),
            manifest["set"],
            {name: copies[member] for name, member in manifest["files"].items()},
            keeps_first_stream=not any("random_stream" in a for a in result["analyses"].values()),
        )
        if faults := _mismatches(sealed, source, result, manifest):
            raise Altered(faults)
        has_calls = _CALLS in sealed.names
        calls = _parsed(sealed, _CALLS, list[ArchivedCalls], _LARGEST_RESULT) if has_calls else []
        yield Unpacked(source, result, manifest, calls)


def archived_result(path: Path) -> tuple[Result, list[str]]:
    """Return the result in an archive, and any ways in which it was altered. Raises InputError."""
    with open_sealed(path) as sealed:
        _check_format(sealed)
        return _parsed(sealed, _RESULT, Result, _LARGEST_RESULT), sealed.alterations()


def _check_format(sealed: SealedZip) -> None:
    if not {MANIFEST, SUMS} & set(sealed.names):
        cause, fix = f"it has no {MANIFEST}.", "name a file that `cfcli archive` wrote."
        raise refusal(sealed.path, "this is not a cfcli archive", cause, fix)
    start = sealed.read(MANIFEST, _LARGEST_MANIFEST) if MANIFEST in sealed.names else b""
    found = re.search(rb'"archive_format": *(\d{1,9})', start)
    if found and int(found[1]) > ARCHIVE_FORMAT:
        cause = f"this version reads archive format {ARCHIVE_FORMAT}."
        raise refusal(sealed.path, "a newer cfcli wrote this", cause, "upgrade cfcli.")


def _parsed(sealed: SealedZip, member: str, kind: Any, largest: float) -> Any:
    def finite(text: str) -> float:
        if not -1e309 < (number := float(text)) < 1e309:
            raise ValueError(text)
        return number

    try:
        content = json.loads(
            sealed.read(member, largest), parse_constant=finite, parse_float=finite
        )
        return conforming(kind, content)
    except (ValueError, RecursionError):
        raise sealed.damaged(f"{member} is not as cfcli writes it") from None


def _mismatches(
    sealed: SealedZip, source: CaseSource, result: Result, manifest: Manifest
) -> list[str]:
    """Return the ways in which the result disagrees with the other members.

    The result's own checksums catch an edit that SHA256SUMS was made to fit.
    """
    origin, attachments = result["provenance"], source.attachments or {}
    agreed = {
        "the case": origin["case_sha256"] == source.sha256,
        "the case's files": origin.get("inputs") == {n: a.sha256 for n, a in attachments.items()},
        "the values of --set": origin.get("set") == manifest["set"],
        "the seeds": _seeds(result) == manifest["seeds"],
        "the versions": origin["versions"] == manifest["versions"],
    }
    for name, digest in origin.get("files", {}).items():
        agreed[quoted(f"results/{name}")] = sealed.sums.get(f"results/{name}") == digest
    return [
        f"{_RESULT} does not agree with {what}" for what, agrees in agreed.items() if not agrees
    ]
