"""A results folder, which is updated without ever losing what it held.

result.json lists the hash of each table, and a report's files carry their own. So a later run knows
which files it may replace or delete, and sets any other aside.
"""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath

from cfcli.disk import check_writable, is_link, is_respelling
from cfcli.report.commit import Staging, journals, locked
from cfcli.report.conformance import conforming
from cfcli.report.result import RESULT_FORMAT, Result, csv_pieces
from cfcli.report.result_json import fingerprint, is_edited, json_pieces, load_json
from cfcli.report.seal import PLOTS, REPORT, report_files, sealed

RESULT = "result.json"


class FolderError(Exception):
    """A results folder cannot be read or written. It has a cause and a fix."""

    def __init__(self, path: Path, headline: str, cause: str, fix: str) -> None:
        super().__init__(f"{path}: {headline}")
        self.path, self.headline, self.cause, self.fix = path, headline, cause, fix


def check_folder(folder: Path, analyses: list[str]) -> None:
    """Raise `FolderError` now, before a long run, if its results could not be written."""
    with _explained(folder):
        read_result(folder)
        refuse_links(folder, analyses)
        for place in (folder, *(folder / name for name in analyses)):
            existing = next(path for path in (place, *place.parents) if os.path.lexists(path))
            if not existing.is_dir():
                cause, fix = "a folder of that name is needed.", "move it, or give another --out."
                raise FolderError(existing, "this file is in the way", cause, fix)
            check_writable(existing)


def refuse_links(folder: Path, subfolders: Iterable[str]) -> None:
    """Raise FolderError if a subfolder is a link, since its files would be written elsewhere."""
    for path in filter(is_link, (folder / name for name in subfolders)):
        cause = "cfcli does not write through a link, which may lead out of the results folder."
        raise FolderError(path, "this link is in the way", cause, "move or remove the link.")


def read_result(folder: Path, name: str = RESULT) -> Result | None:
    """Return the result in a folder, or None if there is none. Raises FolderError."""
    path = folder / name
    if not os.path.lexists(path):
        return None
    fix = "move it away, or give another --out."
    try:
        content, tables = load_json(path)
        if "cfcli" in content["provenance"]["versions"] and content["format"] > RESULT_FORMAT:
            raise FolderError(path, "a newer cfcli wrote this", "it would be overwritten.", fix)
        result: Result = conforming(Result, content)
        for (analysis, table), records in tables.items():
            result["analyses"][analysis]["tables"][table] = records
        return result
    except (ValueError, LookupError, TypeError, RecursionError):
        cause = "it is another program's file, or is damaged, and cfcli will not overwrite it."
        raise FolderError(path, "this is not a cfcli result", cause, fix) from None


def write_result(folder: Path, make: Callable[[Result | None], Result]) -> list[str]:
    """Store the result that `make` forms from the earlier one; return what to tell the user.

    Any report is of the earlier result, so it goes.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), closing(Staging(folder)) as staging:
            earlier = read_result(folder)
            was_edited = earlier is not None and is_edited(earlier)
            result = make(None if was_edited else earlier)
            files = dict(_files(folder, result))
            refuse_links(folder, result["analyses"])
            hashes = {name: staging.add(name, pieces) for name, pieces in files.items()}
            result["provenance"]["files"] = hashes
            result["provenance"]["analyses_sha256"] = fingerprint(result)
            staging.add(RESULT, json_pieces(result))
            leftovers, report = journals(folder), report_files(folder)
            known = set(hashes.items()).union(*leftovers.values())
            known |= set(earlier["provenance"].get("files", {}).items() if earlier else [])
            named = {name for name, _ in known if name in files or _is_table(folder, name)}
            ours = {name for name in named if _is_ours(folder, name, known)}
            ours |= {RESULT, *(name for name, state in report.items() if state == "whole")}
            messages = staging.commit(ours, known)
            messages += _left_edited(folder, {*named, *report} - ours, staging.names)
            for leftover in leftovers:
                shutil.rmtree(leftover, ignore_errors=True)
            if dropped := sorted(
                earlier["analyses"].keys() - result["analyses"] if earlier else []
            ):
                why = f"{RESULT} was edited" if was_edited else _why_dropped(earlier, result)
                messages.append(f"Removed, as {why}: {', '.join(dropped)}")
            return messages


def _why_dropped(earlier: Result | None, result: Result) -> str:
    """Say why an earlier result's analyses cannot stand beside those of the new one."""
    then, now = earlier["provenance"] if earlier else None, result["provenance"]
    if then and then["case_sha256"] == now["case_sha256"] and then["versions"] != now["versions"]:
        return "another version of cfcli or of its libraries made them"
    return "they were of a different case"


def write_report(folder: Path, make: Callable[[Result], Mapping[str, bytes]]) -> list[str]:
    """Store the files that `make` forms from the stored result; return what to tell the user."""
    if not os.path.lexists(folder / RESULT):
        cause, fix = f"a report is made from {RESULT}.", "name the folder that `cfcli run` wrote."
        raise FolderError(folder, "there are no results here", cause, fix)
    # The lock is held throughout, so that no run can make the report stale before it is written.
    with _explained(folder, "the report", "copy it elsewhere"), locked(folder):
        result = read_result(folder)
        assert result is not None
        if os.path.lexists(folder / PLOTS) and not (folder / PLOTS).is_dir():
            cause = "a folder of that name is needed."
            raise FolderError(folder / PLOTS, "this file is in the way", cause, "move it.")
        if (folder / REPORT).is_dir():
            cause, fix = "a file of that name is needed.", "move it, or rename its analysis."
            raise FolderError(folder / REPORT, "this folder is in the way", cause, fix)
        refuse_links(folder, [PLOTS])
        with closing(Staging(folder)) as staging:
            for name, content in make(result).items():
                staging.add(name, [sealed(name, content)])
            earlier = report_files(folder)
            ours = {name for name, state in earlier.items() if state == "whole"}
            return staging.commit(ours) + _left_edited(folder, earlier.keys() - ours, staging.names)


def _files(folder: Path, result: Result) -> Iterator[tuple[str, Iterable[bytes]]]:
    for name, analysis in result["analyses"].items():
        files: dict[str, Iterable[bytes]] = {
            f"{table}.csv": csv_pieces(records) for table, records in analysis["tables"].items()
        }
        for file, text in analysis.get("files", {}).items():
            files[PurePosixPath(file).name] = [text.encode(errors="replace")]
        for file, content in files.items():
            # A kept analysis comes from result.json, which anyone may have edited.
            if any(part in ("", ".", "..") or {*part} & {*"/\\:\0"} for part in (name, file)):
                cause = f"{name}/{file} would not be a file in an analysis's folder."
                fix = "run all the analyses again, without --only."
                raise FolderError(folder / RESULT, "this result has a bad name in it", cause, fix)
            yield f"{name}/{file}", content


def _left_edited(folder: Path, edited: set[str], written: list[str]) -> list[str]:
    paths = [
        folder / name
        for name in sorted(edited.difference(written))
        if os.path.lexists(folder / name)
        and not any(is_respelling(folder / name, folder / new) for new in written)
    ]
    return [f"{path} is out of date, but it was edited, so it stays" for path in paths]


def _is_table(folder: Path, name: str) -> bool:
    """The names come from a file that anyone may have edited, so none may lead elsewhere."""
    parts = PurePosixPath(name).parts
    if len(parts) != 2 or "\0" in name or PurePosixPath(name).is_absolute():
        return False
    return name == "/".join(parts) and (folder / name).resolve() == folder.resolve() / name


def _is_ours(folder: Path, name: str, ours: set[tuple[str, str]]) -> bool:
    path = folder / name
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return (name, hashlib.file_digest(file, "sha256").hexdigest()) in ours


@contextmanager
def _explained(
    folder: Path, what: str = "results", otherwise: str = "give another --out"
) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if path := _file_in_the_folder(error, folder):
            refuse_if_locked(path, error)
        fix = f"check the folder's permissions and free space, or {otherwise}."
        raise FolderError(folder, f"{what} cannot be written", f"{error.strerror}.", fix) from None


def _file_in_the_folder(error: OSError, folder: Path) -> Path | None:
    """Return the stored file that the error is about, leaving aside cfcli's own hidden files."""
    for path in map(Path, filter(None, (error.filename2, error.filename))):
        is_visible = path.is_relative_to(folder) and ".cfcli-" not in str(path.relative_to(folder))
        if is_visible and os.path.isfile(path):  # noqa: PTH113 (Path.is_file can raise)
            return path
    return None


def refuse_if_locked(path: Path, error: OSError) -> None:
    """Raise FolderError if the error is one that another program's hold on the file would cause."""
    if isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY):
        cause = (
            "it is open in another program, such as Excel, or it is write-protected "
            f"({error.strerror}). It is left as it was."
        )
        fix = "close the file or lift its protection, and then run the same command again."
        raise FolderError(path, "this file is locked", cause, fix) from None
