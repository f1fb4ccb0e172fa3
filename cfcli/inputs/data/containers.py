"""Unpack a data file, and hold it to the limits on size."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from cfcli.inputs.errors import Invalid
from cfcli.quick_dataclass import dataclass

MOST_ROWS = 100_000_000
MOST_FILES = 10_000
LARGEST_TEXT, LARGEST_WORKBOOK = 16e9, 2e8  # bytes
SHORT = 400_000  # bytes, up to which a text file is read whole

ZIP, OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how such files start
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\0": ("xz", lzma.open),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype", "META-INF/manifest.xml"}
_DEEPEST = 3  # containers within each other
# RuntimeError is how zipfile reports a password, or a method of compression that it lacks.
_DAMAGE = (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@dataclass(frozen=True, eq=False)
class Member:
    """One data file: either on the disk, or within a zip file or a compressed one."""

    name: str
    open: Callable[[], Any]  # gives a context manager of a binary stream
    packing: tuple[str, ...] = ()  # the containers around it
    size: int = 0  # in bytes, if that is known without unpacking it

    @cached_property
    def start(self) -> bytes:
        """Its first bytes, by which its format is told."""
        with self.open() as file:
            start: bytes = file.read(SHORT)
        return start

    @property
    def likely_lines(self) -> int:
        """The number of its lines, if all are like the first; zero if its size is not known."""
        ends = max(self.start.count(b"\n"), self.start.count(b"\r"))
        return self.size * ends // max(len(self.start), 1)

    def content(self, largest: float) -> bytes:
        """Return all its bytes. Raises Invalid if there are more than the largest number."""
        with self.open() as file:
            blocks, size = [], 0
            while block := file.read(2**22):
                blocks.append(block)
                if (size := size + len(block)) > largest:
                    raise too_large(largest)
        return b"".join(blocks)


def too_large(largest: float) -> Invalid:
    """Return the error about a file that is beyond the limits on size."""
    cause = f"such a file may have {largest / 1e9:g} GB, and {MOST_ROWS // 10**6} million rows."
    return Invalid("is too large", cause, "leave out other columns, or log less often.")


def check_size(path: Path) -> None:
    """Refuse a file that is plainly beyond the limits, before any time is spent on it."""
    member = _on_disk(path, path.name)
    start, size = member.start, member.size
    if start.startswith(OLD_WORKBOOK) or (start.startswith(ZIP) and _is_workbook(path)):
        largest, rows = LARGEST_WORKBOOK, 0
    else:
        largest, rows = LARGEST_TEXT, member.likely_lines
    if size > largest or rows > 2 * MOST_ROWS:
        raise too_large(largest)


def members_of(path: Path, name: str) -> list[Member]:
    """Return the data files that a file is or holds. Raises Invalid."""
    check_size(path)
    return list(_unpacked(_on_disk(path, name)))


def _on_disk(path: Path, name: str) -> Member:
    return Member(name, partial(path.open, "rb"), size=path.stat().st_size)


def natural_order(name: str) -> list[str | int]:
    """Return a key that sorts log2.csv before log10.csv."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]


def _unpacked(member: Member) -> Iterator[Member]:
    if len(member.packing) > _DEEPEST:
        raise Invalid("is packed too deeply", "it holds archives within archives.", "unpack it.")
    for signature, (kind, opener) in _COMPRESSIONS.items():
        if re.match(signature, member.start):
            opened = partial(_within, member, opener)
            yield from _unpacked(Member(member.name, opened, (*member.packing, kind)))
            return
    names = _zipped_names(member) if member.start.startswith(ZIP) else None
    if names is None:
        yield member
    for name in names or ():
        opened = partial(_within, member, partial(_zip_entry, name))
        shown = member.name if names == [name] else f"{member.name}/{name}"
        yield from _unpacked(Member(shown, opened, (*member.packing, "zip")))


def _zipped_names(member: Member) -> list[str] | None:
    """Return the files in a zip file, or None if it is a workbook."""
    with member.open() as file:
        if _is_workbook(file):
            return None
        entries = zipfile.ZipFile(file).infolist()
    if sum(entry.file_size for entry in entries) > LARGEST_TEXT:
        raise too_large(LARGEST_TEXT)
    names = [
        entry.filename
        for entry in entries
        if not entry.is_dir()
        and not any(
            part.startswith((".", "__MACOSX")) for part in PurePosixPath(entry.filename).parts
        )
    ]
    if not 0 < len(names) <= MOST_FILES:
        cause = f"it holds {len(names)} files, and may hold from 1 to {MOST_FILES}."
        raise Invalid("is not a zip file of data", cause, "check that this is the right file.")
    return sorted(names, key=natural_order)


def _is_workbook(file: Path | IO[bytes]) -> bool:
    """A damaged zip file counts as one, so that the workbook's reader explains the fault."""
    try:
        with zipfile.ZipFile(file) as archive:
            return bool(_WORKBOOK_PARTS.intersection(archive.namelist()))
    except zipfile.BadZipFile:
        return True


def _zip_entry(name: str, file: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(file).open(name)


@contextmanager
def _within(outer: Member, opener: Callable[[IO[bytes]], Any]) -> Iterator[io.BufferedIOBase]:
    with outer.open() as file:
        try:
            with opener(file) as inner:
                yield inner
        except _DAMAGE as error:
            fix = "export or copy it again, without a password."
            raise Invalid("cannot be unpacked", f"{error}.", fix) from None
