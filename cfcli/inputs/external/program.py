"""All that is needed to call an external program, on this machine or on another."""

from __future__ import annotations

import hashlib
import json
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from cfcli.graph.arrays import Array
from cfcli.inputs.external.templates import Template
from cfcli.inputs.units.quantities import Unit
from cfcli.quick_dataclass import dataclass

# The files that cfcli itself writes or reads in the folder of a call.
INPUTS_FILE, OUTPUTS_FILE, PRINTOUT_FILE = "inputs.json", "outputs.json", "printout.log"
SAFE_FORMAT = "%.12g"  # It never takes more than 19 characters.

Match = Literal["only", "first", "last"]


@dataclass(frozen=True, slots=True)
class OutputPlace:
    """The file and the pattern that give one output. Without a file, it is in outputs.json."""

    file: str | None = None
    pattern: str = ""
    match: Match = "only"


@dataclass(frozen=True, slots=True)
class SupportFile:
    """A file that is copied into the folder of each call."""

    path: Path
    sha256: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Command:
    """A command line, with what it reads and what it writes. Names are within a call's folder."""

    words: tuple[str, ...]
    templates: Mapping[str, Template] = field(default_factory=dict)
    files: Mapping[str, SupportFile] = field(default_factory=dict)
    places: Mapping[str, OutputPlace] = field(default_factory=dict)  # by the name of the output
    fails_on: str | None = None
    timeout: float | None = None  # seconds

    def __str__(self) -> str:
        return shlex.join(self.words)


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """A program of the user's, or a table of its runs."""

    inputs: Mapping[str, Unit]  # in the order of the rows of every array of inputs
    outputs: Mapping[str, Unit]  # likewise
    # The inputs and outputs of the runs that the user already has, in internal units.
    runs: tuple[Array, Array] | None = None
    command: Command | None = None
    function: Callable[[dict[str, float]], Any] | None = None  # It takes the inputs by name.
    function_name: str = ""  # It tells the functions of one sweep apart.
    number_format: str = SAFE_FORMAT
    parallel: int | None = None  # the most calls at once, if the case sets that
    retries: int = 0
    skips_failures: bool = False
    keeps_folders: bool = False

    @property
    def can_be_called(self) -> bool:
        """Whether it has a command or a function, and is more than a table of runs."""
        return self.command is not None or self.function is not None

    @cached_property
    def fingerprint(self) -> str:
        """A checksum of all in the case that decides what a call with given numbers returns."""
        parts: list[object] = [self.number_format]
        for units in (self.inputs, self.outputs):
            parts.append([(name, unit.text) for name, unit in units.items()])
        if self.function is not None:
            parts.append(self.function_name)
        if command := self.command:
            parts += [command.words, command.fails_on]
            parts.append([asdict(place) for place in command.places.values()])
            parts.append(sorted((name, each.sha256) for name, each in command.templates.items()))
            parts.append(sorted((name, each.sha256) for name, each in command.files.items()))
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]

    def written(self, inputs: Sequence[float]) -> tuple[float, ...]:
        """Return the numbers that the program is given for these inputs in internal units."""
        return tuple(
            # Adding zero turns -0.0 into 0.0, so that the two are one call.
            float(self.number_format % ((value - unit.offset) / unit.factor)) + 0.0
            for value, unit in zip(inputs, self.inputs.values(), strict=True)
        )

    def shown(self, numbers: Sequence[float]) -> str:
        """Return the numbers that a call was given, with their names and units, for a message."""
        return ", ".join(
            f"{name} = {number:.12g} {unit.text}".strip()
            for (name, unit), number in zip(self.inputs.items(), numbers, strict=True)
        )


def significant_digits(number_format: str) -> int | None:
    """Return the digits that a format such as %.12g keeps, or None if it is no such format."""
    found = re.fullmatch(r"%[-+ #]{0,3}(?:[1-9][0-9]?)?\.([0-9]{1,2})([eEgG])", number_format)
    return None if found is None else int(found[1]) + (found[2] in "eE")
