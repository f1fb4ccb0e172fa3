"""Ways of writing to a disk that behave the same on every operating system.

The standard `tempfile` module is not used in a folder that the user chose. On Windows it takes a
refusal for a clash of names and tries two thousand million others (CPython issue 66305). Its
folders also admit their owner alone, and a file that is moved out of one keeps that restriction
(CPython issue 118486).
"""

import hashlib
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_JUNCTION_TAG = 0xA0000003  # Windows's IO_REPARSE_TAG_MOUNT_POINT


def is_link(path: Path) -> bool:
    """Tell whether the path is a symbolic link, or its like on Windows, a junction."""
    try:
        status = path.lstat()
    except (OSError, ValueError):
        return False
    return stat.S_ISLNK(status.st_mode) or getattr(status, "st_reparse_tag", 0) == _JUNCTION_TAG


def is_respelling(one: Path, other: Path) -> bool:
    """Tell whether two paths differ by letter case alone, on a disk that takes them as one."""
    if str(one) == str(other) or str(one).casefold() != str(other).casefold():
        return False
    try:
        return os.path.samestat(one.lstat(), other.lstat())
    except OSError:
        return False


def unused_path(folder: Path, prefix: str, suffix: str = "") -> Path:
    """Return a path in the folder whose name is random enough never to have been taken."""
    return folder / f"{prefix}{secrets.token_hex(8)}{suffix}"


def make_unique_folder(parent: Path, prefix: str) -> Path:
    """Create a new folder, with the permissions that any other folder there would get."""
    folder = unused_path(parent, prefix)
    folder.mkdir()
    return folder


def check_writable(folder: Path) -> None:
    """Raise OSError unless a file can be created in the folder."""
    probe = unused_path(folder, ".cfcli-", ".part")
    probe.touch(exist_ok=False)
    with suppress(OSError):  # a virus scanner may hold a new file for a moment
        probe.unlink()


@contextmanager
def replacing_file(path: Path, *, durable: bool = True) -> Iterator[BinaryIO]:
    """Open a new file that takes the place of `path` only once it is complete.

    A durable file has reached the disk itself by then, so that a power cut cannot damage it.
    """
    staged = unused_path(path.parent, ".cfcli-", ".part")
    try:
        with staged.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        staged.replace(path)
    finally:
        with suppress(OSError):
            staged.unlink()


def write_with_checksum(path: Path, content: bytes) -> None:
    """Store something that can be computed again, in a form that shows any damage to it."""
    with replacing_file(path, durable=False) as file:
        file.write(_checksum(path, content))
        file.write(content)


def read_with_checksum(path: Path) -> bytes | None:
    """Return what `write_with_checksum` stored, or None if it is missing, damaged or unreadable."""
    try:
        stored = path.read_bytes() if path.is_file() else b""
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(path, content) else None


def checked_line(label: str, content: bytes) -> bytes:
    """Return a line for a file that is appended to. Its checksum shows if a kill cut it short."""
    return hashlib.sha256(label.encode() + content).hexdigest().encode() + b" " + content + b"\n"


def intact_lines(path: Path, label: str) -> Iterator[bytes]:
    """Yield the content of each line that is as `checked_line` made it, with this label."""
    with suppress(OSError), path.open("rb") as file:
        for line in file:
            content = (line := line.rstrip(b"\r\n")).partition(b" ")[2]
            if checked_line(label, content) == line + b"\n":
                yield content


def _checksum(path: Path, content: bytes) -> bytes:
    """The name is included, so that one intact file cannot pass for another."""
    digest = hashlib.sha256(os.fsencode(path.name))
    digest.update(content)
    return digest.digest()
