"""The names of files within the folder of a call, none of which may lead out of it."""

from __future__ import annotations

import re
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any

from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.schema import Reader, scalar

_SCRIPT_ENDINGS = [
    ".py",
    ".sh",
    ".bash",
    ".bat",
    ".cmd",
    ".ps1",
    ".exe",
    ".jar",
    ".jl",
    ".js",
    ".lua",
    ".m",
    ".pl",
    ".r",
    ".rb",
    ".tcl",
]
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def is_absolute(name: str) -> bool:
    """Return whether a path starts from a root or a drive, on any operating system."""
    return bool(PureWindowsPath(name).anchor)


def looks_like_a_script(word: str) -> bool:
    """Return whether a word of a command ends as the name of a script or a program does."""
    return not word.startswith("-") and PurePosixPath(word).suffix.casefold() in _SCRIPT_ENDINGS


def tidied(name: str) -> str:
    """Return a relative path without any "./" or doubled stroke."""
    return PurePosixPath(name).as_posix()


def _read_name(raw: Any, _: object) -> str:
    name = str(scalar(raw, "a file's name"))
    parts = PureWindowsPath(name).parts
    if is_absolute(name) or ".." in parts:
        cause = "each call has a folder of its own, and this name is used within that folder."
        fix = "give a name such as model.inp or mesh/nodes.inp, with no .. and no root or drive."
        raise Invalid("leads out of the call's folder", cause, fix)
    if "\\" in name:
        cause = "a backslash divides folders only on Windows."
        raise Invalid("has a backslash", cause, "write / in its place, which works everywhere.")
    if (
        not parts
        or not name.isprintable()
        or any(":" in part or not part.strip(". ") or _DEVICE.fullmatch(part) for part in parts)
    ):
        cause = f"{quoted(name)} does not name a file on every operating system."
        raise Invalid("is not a usable name", cause, "rename the file.")
    return tidied(name)


NameInFolder = Annotated[str, Reader(_read_name, {"type": "string"})]
