"""One call of a command or of a function, here or on a worker of a cluster."""

from __future__ import annotations

import errno
import json
import os
import shutil
import stat
import tempfile
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import field, replace
from pathlib import Path
from typing import Any

from cfcli.disk import is_link, make_unique_folder
from cfcli.inputs.errors import printable, quoted
from cfcli.inputs.external.names import tidied
from cfcli.inputs.external.program import INPUTS_FILE, PRINTOUT_FILE, OutputPlace, Program
from cfcli.inputs.external.templates import Blanks
from cfcli.quick_dataclass import dataclass
from cfcli.study.case_source import Attachment, sha256_of
from cfcli.study.execution.processes import how_it_ended
from cfcli.study.external.launching import run_command
from cfcli.study.external.parsing import (
    NoOutputs,
    check_printout,
    finite_number,
    named_numbers,
    read_outputs,
)

Numbers = tuple[float, ...]  # the inputs or the outputs of one call, in the program's units

_LOG_LINES, _LOG_BYTES = 12, 2000  # of the end of a log, in a message
_MOST_SENT_BACK = 100e6  # bytes of a folder on a cluster
_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # a script, Linux and macOS


@dataclass(frozen=True, slots=True)
class Call:
    """What sets one call apart from the others."""

    inputs: dict[str, float]
    fields: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by the template's name

    @property
    def numbers(self) -> Numbers:
        """The inputs in their order."""
        return tuple(self.inputs.values())


@dataclass(frozen=True, slots=True)
class Reply:
    """The outputs of a call, or else the cause of its failure."""

    outputs: Numbers | None = None
    cause: str = ""
    log: str = ""  # its end
    is_hopeless: bool = False  # Every other call would fail too.
    folder: Path | None = None  # if it is to be kept
    files: Mapping[str, bytes] | None = None  # in place of a folder that is on another machine


Work = Callable[[Call], Reply]


def work_of(program: Program, parent: Path | None) -> Work:
    """Return what makes a call, in a new folder under the parent or else in a temporary one."""
    if (command := program.command) is None:
        assert program.function is not None
        return _FunctionWork(program.function, list(program.outputs), program.retries)
    return _CommandWork(
        words=command.words,
        templates={name: template.blanks for name, template in command.templates.items()},
        files={name: Attachment(file.path, file.sha256) for name, file in command.files.items()},
        places=command.places,
        fails_on=command.fails_on,
        timeout=command.timeout,
        retries=program.retries,
        keeps_folders=program.keeps_folders,
        parent=parent,
    )


@dataclass(frozen=True, eq=False)
class _FunctionWork:
    function: Callable[[dict[str, float]], Any]
    outputs: Sequence[str]
    retries: int

    def __call__(self, call: Call) -> Reply:
        for _ in range(self.retries + 1):
            if (reply := self._attempt(call)).outputs is not None:
                break
        return reply

    def _attempt(self, call: Call) -> Reply:
        try:
            given = self.function(dict(call.inputs))
        except (Exception, SystemExit) as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            place = f"in line {last.lineno} of {Path(last.filename).name}"
            return Reply(cause=f"it raised {type(error).__name__}: {error}, {place}")
        try:
            if len(self.outputs) == 1 and not hasattr(given, "keys"):
                return Reply((finite_number(given, "its result"),))
            return Reply(named_numbers(given, self.outputs, "its result"))
        except NoOutputs as failure:
            return Reply(cause=str(failure))


@dataclass(frozen=True, eq=False, kw_only=True)
class _CommandWork:
    words: Sequence[str]
    templates: Mapping[str, Blanks]
    files: Mapping[str, Attachment]
    places: Mapping[str, OutputPlace]
    fails_on: str | None
    timeout: float | None
    retries: int
    keeps_folders: bool
    parent: Path | None

    def __call__(self, call: Call) -> Reply:
        if self.parent is not None:
            return self._attempts(call, self.parent)
        with tempfile.TemporaryDirectory(prefix="cfcli-", ignore_cleanup_errors=True) as parent:
            reply = self._attempts(call, Path(parent))
            files = _contents(reply.folder) if reply.folder else None
            return replace(reply, folder=None, files=files)

    def _attempts(self, call: Call, parent: Path) -> Reply:
        left = self.retries
        while True:
            # Each attempt has a new folder, so that it cannot find the outputs of an earlier one.
            folder, is_kept = make_unique_folder(parent, "running-").absolute(), False
            try:
                reply = self._attempt(call, folder)
                if reply.outputs is not None or reply.is_hopeless or not left:
                    is_kept = self.keeps_folders or reply.outputs is None
                    return replace(reply, folder=folder) if is_kept else reply
            finally:
                if not is_kept:
                    shutil.rmtree(folder, ignore_errors=True)
            left -= 1

    def _attempt(self, call: Call, folder: Path) -> Reply:
        try:
            self._fill(folder, call)
        except OSError as error:
            return Reply(cause=f"its folder cannot be filled ({error})", is_hopeless=True)
        try:
            words = [self._executable(folder), *self.words[1:]]
            status = run_command(words, folder, self.timeout)
        except OSError as error:
            return Reply(cause=self._why_not_started(error), is_hopeless=True)
        try:
            if status is None:
                raise NoOutputs(f"it was stopped at its timeout of {self.timeout:g} s")
            if status:
                raise NoOutputs(f"it ended {how_it_ended(status)}")
            if self.fails_on is not None:
                check_printout(folder, self.fails_on)
            return Reply(read_outputs(folder, self.places))
        except NoOutputs as failure:
            return Reply(cause=str(failure), log=_end_of_log(folder))

    def _fill(self, folder: Path, call: Call) -> None:
        for name in (*self.templates, *self.files):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / INPUTS_FILE).write_text(json.dumps(call.inputs, indent=1) + "\n")
        for name, blanks in self.templates.items():
            with (folder / name).open("xb") as file:
                file.writelines(blanks.filled(call.fields[name]))
        for name, attachment in self.files.items():
            with suppress(FileNotFoundError):
                shutil.copyfile(attachment.path, folder / name)
            if sha256_of(folder / name) != attachment.sha256:
                raise attachment.changed()
        for name in (*self.templates, *self.files):
            if self._is_program(name, folder / name):
                (folder / name).chmod((folder / name).stat().st_mode | stat.S_IXUSR)

    def _is_program(self, name: str, copy: Path) -> bool:
        if name == tidied(self.words[0]):
            return True
        if name in self.files and os.access(self.files[name].path, os.X_OK):
            return True
        # An archive and a cluster carry no permissions, so a program is also known by its content.
        with copy.open("rb") as file:
            return file.read(4).startswith(_PROGRAM_MARKS)

    def _why_not_started(self, error: OSError) -> str:
        reason = error.strerror
        if error.errno in (errno.ENOENT, errno.ENOEXEC):  # The file itself was found.
            reason = (
                f"{reason}; if it is a script, put its interpreter first in the command, or in a "
                "first line such as #!/bin/sh with a Unix line end"
            )
        return f"{quoted(self.words[0])} cannot be started ({reason})"

    def _executable(self, folder: Path) -> str:
        if (name := tidied(self.words[0])) in (*self.templates, *self.files):
            return str(folder / name)
        if (found := shutil.which(self.words[0])) is None:
            is_there = Path(name).is_absolute() and os.path.lexists(name)
            raise OSError(
                0,
                "it is no program"
                if is_there
                else "it is not found; install it, or give its full path",
            )
        return str(Path(found).absolute())


def _end_of_log(folder: Path) -> str:
    try:
        with (folder / PRINTOUT_FILE).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_BYTES))
            lines = file.read(_LOG_BYTES).decode(errors="replace").splitlines()
    except OSError:
        return ""
    return "\n".join([printable(line).rstrip() for line in lines if line.strip()][-_LOG_LINES:])


def _contents(folder: Path) -> dict[str, bytes]:
    """Return the files of a folder by name. Where there is too much, the largest are left out."""
    files = [path for path in folder.rglob("*") if path.is_file() and not is_link(path)]
    contents, size = {}, 0
    for path in sorted(files, key=lambda path: path.stat().st_size):
        if (size := size + path.stat().st_size) <= _MOST_SENT_BACK:
            with suppress(OSError):
                contents[path.relative_to(folder).as_posix()] = path.read_bytes()
    return contents
