"""The templates and the files that go into a call's folder, and the checks that they suffice."""

from __future__ import annotations

import mmap
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath

from cfcli.inputs.errors import Invalid, KeyPath, flow_text, quoted
from cfcli.inputs.external.names import is_absolute, looks_like_a_script, tidied
from cfcli.inputs.external.program import (
    INPUTS_FILE,
    OUTPUTS_FILE,
    PRINTOUT_FILE,
    Command,
    SupportFile,
)
from cfcli.inputs.external.templates import BadTemplate, Template, read_template
from cfcli.inputs.scope import Scope

_LARGEST_TEMPLATE = 200e6  # bytes; it is held in memory several times over


def check_names(
    copied: Sequence[tuple[KeyPath, str]], results: Collection[str], scope: Scope
) -> None:
    """Report each template or file whose place in the folder is needed for something else."""
    taken = dict.fromkeys((INPUTS_FILE, PRINTOUT_FILE), "cfcli writes a file of that name.")
    stale = "outputs are read from that file, so an old result could pass for a new one."
    taken = dict.fromkeys(map(str.casefold, (*results, OUTPUTS_FILE)), stale) | taken
    for path, name in copied:
        folders = (parent.as_posix() for parent in PurePosixPath(name.casefold()).parents)
        if clash := next(filter(taken.__contains__, (name.casefold(), *folders)), None):
            fix = "remove it from this list, or rename it."
            scope.error(path, f"cannot be {quoted(name)}", taken[clash], fix)
        taken.setdefault(name.casefold(), "it is listed already, as a template or a file.")


def read_templates(
    names: Sequence[str], inputs: Collection[str], path: KeyPath, scope: Scope
) -> dict[str, Template]:
    """Return the templates by name, after reporting what is wrong with any of them."""
    templates = {}
    for index, name in enumerate(names):
        try:
            file, sha256 = scope.find_file(name, _check_size)
            templates[name] = _template(file, sha256, tuple(inputs))
        except Invalid as invalid:
            scope.reject((*path, index), invalid)
        except BadTemplate as bad:
            scope.document.diagnostics += bad.diagnostics
    return templates


@lru_cache(maxsize=8)  # A case is read again for each point of a sweep.
def _template(file: Path, sha256: str, inputs: tuple[str, ...]) -> Template:
    return read_template(file.read_bytes(), str(file), sha256, inputs)


def _check_size(file: Path) -> None:
    if file.stat().st_size > _LARGEST_TEMPLATE:
        cause = f"a template may have {_LARGEST_TEMPLATE / 1e6:g} MB."
        raise Invalid("is too large", cause, "move what never changes into a file under files.")


def find_files(names: Sequence[str], path: KeyPath, scope: Scope) -> dict[str, SupportFile]:
    """Return the files by name, after reporting those that cannot be read."""
    files = {}
    for index, name in enumerate(names):
        try:
            file, sha256 = scope.find_file(name)
            files[name] = SupportFile(file.absolute(), sha256)
        except Invalid as invalid:
            scope.reject((*path, index), invalid)
    return files


def check_scripts(command: Command, path: KeyPath, scope: Scope) -> None:
    """Report a script that the command names, but that would not be in the call's folder."""
    for index, word in enumerate(command.words):
        name = tidied(word)
        if is_absolute(word) or name in command.files or name in command.templates:
            continue
        is_by_path = index == 0 and "/" in word
        if is_by_path or (looks_like_a_script(word) and scope.document.has_file(word)):
            cause = "each call runs in a new folder, which holds only the templates and the files."
            fix = f'add "files: [{flow_text(name)}]", or give its full path.'
            if ".." in PurePosixPath(name).parts:
                fix = "move it beside the case and list it under files, or give its full path."
            fault = f"names {quoted(word)}, which the call would not find"
            scope.error((*path, index), fault, cause, fix)


def check_inputs_arrive(
    command: Command, inputs: Collection[str], path: KeyPath, scope: Scope
) -> None:
    """Report each input that is in no template, unless the program may read it from inputs.json.

    The results would otherwise look sound, and lack all the scatter of that input.
    """
    in_fields = {name for template in command.templates.values() for name in template.names}
    missing = [name for name in inputs if name not in in_fields]
    if not missing or _is_named(INPUTS_FILE, command):
        return
    pattern = rb"\{\{[^{}\n]*\b(?:%b)\b[^{}\n]*\}\}" % "|".join(missing).encode()
    for name, file in command.files.items():
        if _holds(file.path, pattern):
            fault = f"lists {quoted(name)}, which has a field for an input"
            cause = "a file is copied as it is, and only a template is filled in."
            scope.error((*path, "files"), fault, cause, "list it under templates.")
            return
    gives_json = any(place.file is None for place in command.places.values())
    # Code that writes outputs.json unseen may as well read inputs.json unseen.
    if not command.templates or (gives_json and not _is_named(OUTPUTS_FILE, command)):
        return
    for name in missing:
        cause = f"no template uses it, and nothing in the command or its files names {INPUTS_FILE}."
        fix = (
            f"put {{{{ {name} }}}} in a template, or remove this input; "
            f'or add "reads_json: true" if the program does read {INPUTS_FILE}.'
        )
        scope.error((*path, "inputs", name), "never reaches the program", cause, fix)


def outside_scripts(words: Sequence[str]) -> Iterator[Path]:
    """Yield the scripts that a command names by their full paths, whether or not they exist."""
    for word in filter(is_absolute, words):
        if looks_like_a_script(word) or _holds(Path(word), rb"\A#!"):
            yield Path(word)


def _is_named(file: str, command: Command) -> bool:
    """Return whether the command, or any text that it runs, may name the file."""
    pieces = [piece for each in command.templates.values() for piece in each.blanks.pieces]
    scripts = [*(each.path for each in command.files.values()), *outside_scripts(command.words)]
    return (
        any(file in word for word in command.words)
        or any(file.encode() in piece for piece in pieces)
        # A script that is only on another machine gets the benefit of the doubt.
        or any(_holds(script, re.escape(file).encode()) is not False for script in scripts)
    )


def _holds(file: Path, pattern: bytes) -> bool | None:
    """Return whether the pattern is in a file, or None if that cannot be read."""
    with suppress(OSError, ValueError):
        if file.is_file():
            if not file.stat().st_size:
                return False
            with (
                file.open("rb") as raw,
                mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as all_,
            ):
                return re.search(pattern, all_) is not None
    return None
