"""The record of a program's calls, in the results folder, from which any later run takes them.

Each run appends to a file of its own, with a line for each call as soon as that has ended. The
file is named after the program, so it is never read once any part of the program has changed.
"""

from __future__ import annotations

import hashlib
import json
import logging
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from cfcli.disk import checked_line, intact_lines, is_link, unused_path
from cfcli.inputs.external.contents import outside_scripts
from cfcli.inputs.external.names import tidied
from cfcli.inputs.external.program import Program
from cfcli.study.case_source import sha256_of
from cfcli.study.external.one_call import Numbers

CALLS_FOLDER = "calls"


def identity(program: Program) -> str:
    """Return a checksum of the program, with those parts of it that lie outside the case."""
    if (command := program.command) is None:
        # Nothing shows whether a function is the one that an earlier run had.
        return secrets.token_hex(12) if program.function else program.fingerprint
    outside = list(outside_scripts(command.words))
    is_own = tidied(command.words[0]) in (*command.files, *command.templates)
    if not is_own and (installed := shutil.which(command.words[0])):
        outside.append(Path(installed))
    parts = [program.fingerprint, *map(sha256_of, outside)]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


class CallRecord:
    """The outputs of one program's calls, by their inputs. With no folder, they stay in memory."""

    def __init__(self, identity: str, folder: Path | None, *, fresh: bool = False) -> None:
        self._folder, self._prefix = folder, f"record-{identity}-"
        self._own_file: Path | None = None
        self.outputs: dict[Numbers, Numbers] = {}
        seeds = []
        if fresh:
            self.delete()
        for path in () if fresh else self._files():
            for line in intact_lines(path, self._prefix):
                entry = json.loads(line)
                if "seed" in entry:
                    seeds.append(entry["seed"])
                else:
                    self.outputs.setdefault(tuple(entry["inputs"]), tuple(entry["outputs"]))
        self.earlier = frozenset(self.outputs)  # the inputs of the calls of earlier runs
        # An analysis that names no seed must draw the same points again to find its calls here.
        self.seed: int = seeds[0] if seeds else secrets.randbelow(2**32)

    def add(self, inputs: Numbers, outputs: Numbers) -> None:
        """Store a call. A run goes on even if the disk cannot take it."""
        self.outputs[inputs] = outputs
        if self._folder is None:
            return
        entries: list[object] = [{"inputs": inputs, "outputs": outputs}]
        try:
            if self._own_file is None:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._own_file = unused_path(self._folder, self._prefix, ".txt")
                entries.insert(0, {"seed": self.seed})
            with self._own_file.open("ab") as file:
                file.writelines(checked_line(self._prefix, json.dumps(e).encode()) for e in entries)
        except OSError as error:
            self._folder = None
            logging.getLogger("cfcli").warning(
                "The program's calls cannot be recorded: %s.", error.strerror
            )

    def delete(self) -> None:
        """Delete the record's files."""
        for path in self._files():
            with suppress(OSError):
                path.unlink()

    def _files(self) -> list[Path]:
        with suppress(OSError):
            found = sorted(self._folder.glob(f"{self._prefix}*.txt")) if self._folder else []
            return [path for path in found if path.is_file() and not is_link(path)]
        return []
