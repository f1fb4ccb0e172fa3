"""A zip file with a checksum for each member, read with no trust in its names or sizes."""

from __future__ import annotations

import hashlib
import re
import shutil
import stat
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from cfcli.inputs.errors import InputError, quoted
from cfcli.study.case_source import Attachment
from cfcli.study.exit_status import refusal

SUMS = "SHA256SUMS"  # as `sha256sum -c` reads it
MOST_MEMBERS = 200_000
LARGEST, LARGEST_TOTAL = 16e9, 64e9  # bytes; the first is that of a data file
# Beyond this size, content may be so many times its packed size. The quickest level of deflate,
# which large members get, stays below that for any content.
_SMALL, MOST_RATIO = 2**24, 300
_CHUNK = 2**20
_UNREADABLE = (BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError)


def write_sealed(file: BinaryIO, members: Mapping[str, bytes | Attachment | Path]) -> None:
    """Write a zip file of these members, with a list of their checksums."""
    paths = {
        name: each.path if isinstance(each, Attachment) else each
        for name, each in members.items()
        if not isinstance(each, bytes)
    }
    is_large = sum(path.stat().st_size for path in paths.values()) > _SMALL // 2
    sums = {}
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1 if is_large else 9) as archive:
        for name, content in sorted(members.items()):
            with archive.open(name, "w", force_zip64=is_large) as member:
                digest = hashlib.sha256()
                for chunk in [content] if isinstance(content, bytes) else _chunks(paths[name]):
                    member.write(chunk)
                    digest.update(chunk)
            sums[name] = digest.hexdigest()
            if isinstance(content, Attachment) and sums[name] != content.sha256:
                raise content.changed()
        archive.writestr(SUMS, "".join(f"{digest}  {name}\n" for name, digest in sums.items()))
        for info in archive.infolist():
            info.external_attr = (stat.S_IFREG | 0o644) << 16
        _check_members(Path("the archive"), archive.infolist())  # what we write, we can read


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk


@contextmanager
def open_sealed(path: Path) -> Iterator[SealedZip]:
    """Open a zip file with checksums.

    If a member is unsafe, InputError is raised before any is read.
    """
    fix = "name a file that `cfcli archive` wrote."
    try:
        archive = ZipFile(path)
    except OSError as error:
        raise refusal(path, "the file cannot be read", f"{error.strerror}.", fix) from None
    except _UNREADABLE:
        raise refusal(path, "this is not a zip file", "or it is cut short.", fix) from None
    with archive:
        _check_members(path, archive.infolist())
        yield SealedZip(path, archive)


def _check_members(path: Path, members: list[ZipInfo]) -> None:
    fix, seen = "do not unpack it; get another copy, or archive the case again.", set[str]()
    for info in members:
        if cause := _why_unsafe(info, seen):
            raise refusal(path, f"the member {quoted(info.orig_filename)} is unsafe", cause, fix)
        seen.add(info.filename)
        if cause := _why_too_large([info], LARGEST):
            raise refusal(path, f"the member {quoted(info.filename)} is too large", cause, fix)
    cause = _why_too_large(members, LARGEST_TOTAL)
    if cause or len(members) > MOST_MEMBERS:
        cause = cause or f"it may have {MOST_MEMBERS} members."
        raise refusal(path, "the archive is too large", cause, fix)


def _why_unsafe(info: ZipInfo, seen: set[str]) -> str | None:
    name = info.orig_filename
    parts = name.removesuffix("/").split("/")
    if re.search(r"[\\:\x00-\x1f]", name) or not all(part.strip(". ") for part in parts):
        return "its path could lead outside the folder that it is unpacked in."
    if stat.S_IFMT(info.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        return "it is a link or a device."
    if info.filename in seen:
        return "it is there twice, and readers differ on which counts."
    if info.flag_bits & 1 or info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        return "it is encrypted, or packed by a method that cfcli does not use."
    return None


def _why_too_large(members: list[ZipInfo], largest: float) -> str | None:
    size = sum(info.file_size for info in members)
    if size > largest:
        return f"it would unpack to {size / 1e9:.3g} GB, and the limit is {largest / 1e9:g} GB."
    if size > max(_SMALL, MOST_RATIO * sum(info.compress_size for info in members)):
        return f"it would unpack to {size / 1e6:.0f} MB, over {MOST_RATIO} times its packed size."
    return None


class SealedZip:
    """An open zip file whose members have safe names and sizes, with their checksums.

    The sizes can be trusted, since `zipfile` never gives more of a member than its stated size.
    """

    def __init__(self, path: Path, archive: ZipFile) -> None:
        self.path, self._archive = path, archive
        self.names = dict.fromkeys(i.filename for i in archive.infolist() if not i.is_dir())

    @cached_property
    def sums(self) -> dict[str, str]:
        """The checksum that is listed for each member."""
        text = self.read(SUMS, 400 * MOST_MEMBERS).decode(errors="replace")
        found = re.findall(r"^([0-9a-f]{64}) [ *](.+?)\r?$", text, re.MULTILINE)
        return {name: digest for digest, name in found}

    def alterations(self) -> list[str]:
        """Return what has been changed, added or removed since it was written."""
        if SUMS not in self.names:
            return [f"{SUMS} is missing"]
        faults = [f"{quoted(name)} is missing" for name in self.sums if name not in self.names]
        for name in (name for name in self.names if name != SUMS):
            if name not in self.sums:
                faults.append(f"{quoted(name)} was added")
            elif self._sha256(name) != self.sums[name]:
                faults.append(f"{quoted(name)} does not match its checksum")
        return faults

    def read(self, name: str, largest: float) -> bytes:
        """Return the content of a member. Raises InputError if it is too large or damaged."""
        if name in self.names and self._archive.getinfo(name).file_size > largest:
            cause, fix = f"it may have {largest / 1e6:g} MB.", "archive the case again."
            raise refusal(self.path, f"the member {quoted(name)} is too large", cause, fix)
        return b"".join(self._content(name))

    def extract(self, name: str, place: Path) -> str:
        """Write a member to a place of our own choosing, and return its checksum."""
        try:
            place.parent.mkdir()
            size = self._archive.getinfo(name).file_size if name in self.names else 0
            if size > shutil.disk_usage(place.parent).free:
                raise OSError(0, f"it needs {size / 1e6:.0f} MB")
            with place.open("xb") as file:
                file.writelines(self._content(name))
        except OSError as error:
            headline = f"{quoted(name)} cannot be unpacked"
            fix = "set TMPDIR to a folder with room."
            raise refusal(self.path, headline, f"{error.strerror}.", fix) from None
        return self.sums.get(name, "")

    def damaged(self, cause: str) -> InputError:
        """Return the error about an archive that cannot be read."""
        return refusal(self.path, "the archive is damaged", f"{cause}.", "get another copy.")

    def _sha256(self, name: str) -> str | None:
        digest = hashlib.sha256()
        try:
            for chunk in self._content(name):
                digest.update(chunk)
        except InputError:
            return None
        return digest.hexdigest()

    def _content(self, name: str) -> Iterator[bytes]:
        if name not in self.names:
            raise self.damaged(f"it lacks {quoted(name)}")
        try:
            with self._archive.open(name) as member:
                while chunk := member.read(_CHUNK):
                    yield chunk
        except (*_UNREADABLE, OSError):
            raise self.damaged(f"{quoted(name)} cannot be unpacked") from None
