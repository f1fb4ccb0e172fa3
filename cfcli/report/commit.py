"""Replace a set of files all together, or not at all.

Every file is first written whole to a staging folder. The files then move into place, in order,
with signals held off; an error moves them back.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from cfcli.disk import is_link, is_respelling, make_unique_folder
from cfcli.quick_dataclass import dataclass

_STAGING = ".cfcli-staging-"
_JOURNAL = "journal.json"


class Staging:
    """New files that wait in a hidden folder until they can all be moved into place."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._staging = folder, make_unique_folder(folder, _STAGING)
        self.names: list[str] = []

    def close(self) -> None:
        """Remove the staging folder, with anything that is left in it."""
        shutil.rmtree(self._staging, ignore_errors=True)

    def add(self, name: str, pieces: Iterable[bytes]) -> str:
        """Write a file that is to have this name in the folder, and return its SHA-256."""
        self.names.append(name)
        return _write(self._staging / "new" / name, pieces)

    def commit(self, ours: Collection[str], journal: Collection[tuple[str, str]] = ()) -> list[str]:
        """Put the files in place of ours, and set aside any other file that is in their way.

        If the process is killed, `journals` gives the journal to the next one. The result is what
        to tell the user.
        """
        _write(self._staging / _JOURNAL, [json.dumps(sorted(journal)).encode()])
        stale = [self._folder / name for name in sorted(set(ours).difference(self.names))]
        moves = [self._planned_move(name, ours, stale) for name in self.names]
        with _signals_held():
            _move_all(stale, moves, self._staging)
            for parent in {path.parent for path in stale} - {self._folder}:
                with suppress(OSError):
                    parent.rmdir()
            self.close()
        return [
            f"{move.target} was not as cfcli wrote it; it is kept as {move.aside.name}"
            for move in moves
            if move.aside
        ]

    def _planned_move(self, name: str, ours: Collection[str], stale: list[Path]) -> _Move:
        move = _Move(self._staging / "new" / name, self._folder / name)
        if not os.path.lexists(move.target) or any(is_respelling(move.target, p) for p in stale):
            return move
        if name in ours:
            with move.target.open("rb") as earlier:
                _write(self._staging / "old" / name, iter(partial(earlier.read, 2**20), b""))
            return replace(move, backup=self._staging / "old" / name)
        names = (move.target.with_stem(f"{move.target.stem}.kept-{i}") for i in count(1))
        return replace(move, aside=next(path for path in names if not os.path.lexists(path)))


def journals(folder: Path) -> dict[Path, set[tuple[str, str]]]:
    """Return the journals in the staging folders that killed processes have left."""
    found: dict[Path, set[tuple[str, str]]] = {}
    for staging in folder.glob(f"{_STAGING}*"):
        if not is_link(staging):
            found[staging] = set()
            with suppress(OSError, ValueError, TypeError):
                entries = json.loads((staging / _JOURNAL).read_bytes())
                found[staging] = {(str(name), str(digest)) for name, digest in entries}
    return found


@dataclass(frozen=True, slots=True)
class _Move:
    staged: Path
    target: Path
    backup: Path | None = None  # a copy of our earlier file
    aside: Path | None = None  # where somebody else's file goes


def _move_all(stale: list[Path], moves: list[_Move], staging: Path) -> None:
    """The stale files go first, so that not even a kill leaves them beside newer results."""
    undo: list[Callable[[], object]] = []
    try:
        for number, path in enumerate(stale):
            undo.append(partial(path.rename(staging / f"stale-{number}").rename, path))
        for old, new in _respelt_folders(stale, moves):
            undo.append(partial(old.rename(new).rename, old))
        for move in moves:
            if not move.target.parent.is_dir():
                move.target.parent.mkdir()
                undo.append(move.target.parent.rmdir)
            if move.aside:
                move.target.rename(move.aside)
            earlier = move.aside or move.backup
            undo.append(partial(earlier.replace, move.target) if earlier else move.target.unlink)
            move.staged.replace(move.target)
    except BaseException:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        raise


def _respelt_folders(stale: list[Path], moves: list[_Move]) -> list[tuple[Path, Path]]:
    """Return the old and the new name of each folder whose name changes by letter case alone."""
    old, new = {path.parent for path in stale}, {move.target.parent for move in moves}
    return [(one, other) for one in old for other in new if is_respelling(one, other)]


def _write(path: Path, pieces: Iterable[bytes]) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    with path.open("xb") as file:
        for piece in pieces:
            file.write(piece)
            digest.update(piece)
        file.flush()
        os.fsync(file.fileno())
    return digest.hexdigest()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a lock on a folder, so that two runs into it take turns."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and termination until the moves are done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in caught:
            signal.raise_signal(number)
