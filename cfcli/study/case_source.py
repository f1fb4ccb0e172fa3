"""All that a case is read from. It can go to another process, machine or year."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import field
from pathlib import Path
from typing import Any

from cfcli.inputs.errors import InputError
from cfcli.inputs.yaml.document import MAPPING_FILE, Document
from cfcli.inputs.yaml.settings import with_settings
from cfcli.inputs.yaml.sources import lift_sources
from cfcli.inputs.yaml.text import parse_document, read_document
from cfcli.quick_dataclass import dataclass
from cfcli.study.exit_status import refusal


@dataclass(frozen=True, eq=False)
class Attachment:
    """A file that a case names."""

    path: Path
    sha256: str

    def changed(self) -> InputError:
        """Return the error about a file that changed during the run."""
        cause = "its content is no longer what the run began with."
        return refusal(self.path, "the file changed during the run", cause, "run the case again.")


@dataclass(frozen=True, eq=False)
class CaseSource:
    """All that a case is read from, so that another process can read the same case."""

    file: str
    content: bytes
    settings: Mapping[str, str] = field(default_factory=dict)
    # By their names in the case. With these, it reads no other file.
    attachments: Mapping[str, Attachment] | None = None
    # A caller's Python functions, by the text that stands for each in `external.command`.
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    # Where a caller's arrays and data frames are kept, by the name that stands for each as a file.
    tables: Mapping[str, Path] = field(default_factory=dict)
    keeps_first_stream: bool = False  # It was archived before `monte_carlo` had a second one.

    @classmethod
    def at(cls, path: Path, settings: Mapping[str, str] | None = None) -> CaseSource:
        """Return the source of the case file at a path, with the values of `--set`."""
        return cls(str(path), read_document(path).content, dict(settings or {}))

    @property
    def name(self) -> str:
        """The name of the case, which is the stem of its file."""
        return "case" if self.file == MAPPING_FILE else Path(self.file).stem

    @property
    def sha256(self) -> str:
        """The checksum of the case file."""
        return hashlib.sha256(self.content).hexdigest()

    def document(self) -> Document:
        """Return the case as raw values, with the settings applied."""
        document = parse_document(self.content, self.file)
        lift_sources(document)
        document.functions, document.tables = self.functions, self.tables
        document.keeps_first_stream = self.keeps_first_stream
        if self.attachments is not None:
            document.places = {name: each.path for name, each in self.attachments.items()}
        return with_settings(document, self.settings)


def sha256_of(path: Path) -> str | None:
    """Return the checksum of a file, or None if it is no file that can be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None
