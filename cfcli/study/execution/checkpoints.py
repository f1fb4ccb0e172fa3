"""Keep the finished parts of a run in its results folder, so that the next run can resume.

Each run appends to hidden files of its own, one for each analysis, with a line for each finished
point. A line is handed to the operating system as soon as its point ends, so not even a kill loses
it, and its checksum shows if it was cut short. The earlier results are never touched. A file is
named after everything that decides the numbers, so it is never read once any of that has changed.
"""

from __future__ import annotations

import hashlib
import json
import logging
import platform
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import field
from pathlib import Path

from cfcli.disk import checked_line, intact_lines, unused_path
from cfcli.quick_dataclass import dataclass
from cfcli.report.packed import Chunk
from cfcli.study.execution.point_results import PointResult
from cfcli.study.sweep import Study
from cfcli.study.versions import versions

PREFIX = ".cfcli-resume-"


@dataclass(frozen=True, slots=True)
class Saved:
    """The first points of an analysis, and the seed that the remaining ones must use."""

    seed: int | None = None
    points: list[PointResult] = field(default_factory=list)


class Checkpoints:
    """The saved work of one study in one folder. With `fresh`, earlier work is not reused."""

    def __init__(self, folder: Path, study: Study, *, fresh: bool = False) -> None:
        self._folder, self._fresh, self._size = folder, fresh, len(study.points)
        self._prefixes = {name: f"{PREFIX}{_key(study, name)}-" for name in study.first.jobs}
        self._own_files: dict[str, Path] = {}
        self._can_write = True
        self.has_saved = False
        self.messages: list[str] = []  # these say what was reused

    def load(self, name: str) -> Saved:
        """Return as much of the analysis as earlier runs finished."""
        if self._fresh:
            self._delete(self._files(self._prefixes[name]))
            return Saved()
        by_seed: dict[int, dict[int, PointResult]] = {}
        for path in self._files(self._prefixes[name]):
            for seed, index, point in _entries(path, self._prefixes[name]):
                by_seed.setdefault(seed, {})[index] = point
        # Runs that overlapped may have chosen different seeds, whose points must not be mixed.
        runs = [Saved(seed, list(_leading(points))) for seed, points in by_seed.items()]
        saved = max(runs, key=lambda run: len(run.points), default=Saved())
        if count := len(saved.points):
            part = "" if count == self._size else f"{count} of the {self._size} sweep points of "
            self.messages.append(f"Reused {part}the analysis {name} from an interrupted run.")
            logging.getLogger("cfcli").info("%s", self.messages[-1])
        return saved

    def save(self, name: str, seed: int, index: int, point: PointResult) -> None:
        """Store a finished point. A run goes on even if that is not possible."""
        if point.had_internal_error or not self._can_write:  # more memory may cure such an error
            return
        try:
            is_new = name not in self._own_files
            if is_new:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._own_files[name] = unused_path(self._folder, self._prefixes[name])
            with self._own_files[name].open("xb" if is_new else "ab") as file:
                file.write(_line(self._prefixes[name], seed, index, point))
            self.has_saved = True
        except OSError as error:
            self._can_write = False
            logging.getLogger("cfcli").info(
                "Finished work cannot be saved for resuming: %s.", error.strerror
            )

    def discard(self, stored: Iterable[str]) -> None:
        """Delete the work of analyses whose results are now stored, and all that is out of date."""
        stored = set(stored)
        wanted = tuple(prefix for name, prefix in self._prefixes.items() if name not in stored)
        self._delete(path for path in self._files(PREFIX) if not path.name.startswith(wanted))

    def _files(self, prefix: str) -> list[Path]:
        try:
            found = sorted(self._folder.glob(f"{prefix}*"))
            return [path for path in found if path.is_file() and not path.is_symlink()]
        except OSError:
            return []

    @staticmethod
    def _delete(paths: Iterable[Path]) -> None:
        for path in paths:
            with suppress(OSError):
                path.unlink()


def _key(study: Study, analysis: str) -> str:
    """Hash everything that decides the analysis's results, apart from its seed."""
    source = study.source
    origin = [
        [source.name, source.sha256, analysis],
        sorted((name, each.sha256) for name, each in (source.attachments or {}).items()),
        list(source.settings.items()),
        [versions(), platform.system(), platform.machine()],
    ]
    return hashlib.sha256(json.dumps(origin).encode()).hexdigest()[:24]


def _leading(points: dict[int, PointResult]) -> Iterator[PointResult]:
    """Yield the points from the first up to any gap."""
    index = 0
    while index in points:
        yield points[index]
        index += 1


def _line(prefix: str, seed: int, index: int, point: PointResult) -> bytes:
    entry = [seed, index, point.label, point.outline, point.tables, point.notes]
    content = json.dumps(entry, default=lambda packed: b64encode(packed).decode()).encode()
    return checked_line(prefix, content)


def _entries(path: Path, prefix: str) -> Iterator[tuple[int, int, PointResult]]:
    """Yield the seed, the index and the result of each point whose line is intact."""
    for content in intact_lines(path, prefix):
        seed, index, label, outline, tables, notes = json.loads(content)
        tables = {table: _chunks(stored) for table, stored in tables.items()}
        yield seed, index, PointResult(label, outline, tables, _chunks(notes), False)


def _chunks(stored: list[tuple[int, str]]) -> list[Chunk]:
    return [Chunk(size, b64decode(text)) for size, text in stored]
