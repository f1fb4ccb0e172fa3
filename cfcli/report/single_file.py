"""One file that is replaced whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cfcli.disk import check_writable, replacing_file
from cfcli.report.folder import FolderError, refuse_if_locked


def check_file(path: Path) -> None:
    """Raise `FolderError` now, before a long run, if a file could not be written."""
    with _explained(path):
        if path.exists() and not path.is_file():
            cause, fix = "a file of that name is to be written.", "give the path of a file."
            raise FolderError(path, "this is not a file", cause, fix)
        existing = next(each for each in path.absolute().parents if os.path.lexists(each))
        check_writable(existing)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of any earlier one only once it is complete."""
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing_file(path) as file:
            yield file


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if str(path) in map(str, (error.filename, error.filename2)):
            refuse_if_locked(path, error)
        fix = "check its folder's permissions and free space, or give another path."
        raise FolderError(path, "the file cannot be written", f"{error.strerror}.", fix) from None
