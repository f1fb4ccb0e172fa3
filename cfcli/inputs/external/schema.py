"""How a case writes its external program."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.external import contents
from cfcli.inputs.external.function import taking_a_dict
from cfcli.inputs.external.names import NameInFolder
from cfcli.inputs.external.program import (
    OUTPUTS_FILE,
    PRINTOUT_FILE,
    SAFE_FORMAT,
    Command,
    Match,
    OutputPlace,
    Program,
    significant_digits,
)
from cfcli.inputs.external.runs import Runs
from cfcli.inputs.schema import (
    POSITIVE,
    Identifier,
    Reader,
    Section,
    Switch,
    fixed,
    scalar,
    unit_of,
    whole,
)
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, TIME, Unit
from cfcli.inputs.validation import wrong_shape

_ANY_UNIT = unit_of(None)
_FEWEST_DIGITS = 6  # With fewer, the rounding would spoil the slopes that the searches measure.
_WIDEST_NUMBER = 20  # CalculiX and Abaqus cut a longer one, and say nothing.


def _read_unit(raw: Any, scope: Scope) -> Unit:
    unit: Unit = BARE if raw == "1" else _ANY_UNIT.read(raw, scope)
    return unit


def _read_command(raw: Any, scope: Scope) -> tuple[str, ...]:
    if isinstance(raw, str) and raw in scope.document.functions:
        return (str(raw),)
    if not isinstance(raw, list):
        fix = "write each word as an entry, as in [ccx, -i, tube], since no shell is used."
        raise wrong_shape(raw, "a list", fix)
    words = tuple(str(scalar(word, "a list of words")) for word in raw)
    if not words or not words[0].strip() or "\0" in "".join(words):
        raise Invalid("names no program", "its first word must.", "write [ccx, -i, tube], say.")
    return words


def _read_pattern(raw: Any, _: Scope) -> str:
    pattern = str(scalar(raw, "a regular expression"))
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        fix = "write it in single quotes, with a backslash before a sign that stands for itself."
        raise Invalid("is not a regular expression", f"{error}.", fix) from None
    return pattern


def _read_format(raw: Any, _: Scope) -> str:
    text = str(scalar(raw, "a format"))
    if (significant_digits(text) or 0) < _FEWEST_DIGITS:
        cause = f"it must keep {_FEWEST_DIGITS} significant digits of a number of any size."
        raise Invalid(f"cannot be {quoted(text)}", cause, "write one such as '%.12g' or '%15.8E'.")
    return text


AnyUnit = Annotated[Unit, Reader(_read_unit, {"type": ["string", "integer"]})]
Pattern = Annotated[str, Reader(_read_pattern, {"type": "string"})]
_COMMAND_FORM = {"type": "array", "items": {"type": ["string", "number", "boolean"]}, "minItems": 1}


class ExternalOutput(Section):
    """One number that the program gives."""

    file: NameInFolder | None = None
    """The file that has it, if not outputs.json. What the program prints is in printout.log."""
    pattern: Pattern | None = None
    """A regular expression that is tried on each line of the file. The part of it in round brackets
    must match the number."""
    match: Match = "only"
    """Which line counts if several match: the first or the last. By default they must agree."""
    unit: AnyUnit = BARE
    """The unit in which the program gives it. A plain number has the unit 1, the default."""

    @override
    def check(self) -> None:
        if self.file is None and {"pattern", "match"} & self.model_fields_set:
            cause = f"an output without a file is read from {OUTPUTS_FILE}, by its name."
            fix = f'add "file: NAME", or "file: {PRINTOUT_FILE}" for what the program prints.'
            raise Invalid('lacks "file"', cause, fix)
        if self.file is not None and self.pattern is None:
            fix = r"add one such as pattern: 'stress = (\S+)'."
            raise Invalid('lacks "pattern"', "it says where the number is in the file.", fix)
        if self.pattern is not None and (groups := re.compile(self.pattern).groups) > 1:
            cause = "one group, in round brackets, marks the number."
            fix = "write the others as (?:...)."
            raise Invalid(f"has {groups} groups", cause, fix, below=("pattern",))


class External(Section):
    """A program of the user's, whose outputs become variables of the model."""

    command: Annotated[tuple[str, ...], Reader(_read_command, _COMMAND_FORM)] | None = None
    """The program and its arguments. No shell is used. It runs only under --allow-commands."""
    inputs: Annotated[dict[Identifier, AnyUnit], EntryCount(least=1)]
    """The variables that the program is given, each with the unit in which it takes it."""
    outputs: Annotated[dict[Identifier, ExternalOutput], EntryCount(least=1)]
    """The numbers that the program gives. Each becomes a variable of this name."""
    templates: list[NameInFolder] | None = None
    """Files beside the case, which each call gets with every {{ formula }} filled in."""
    files: list[NameInFolder] | None = None
    """Files beside the case, such as a script or a mesh, which each call gets as they are."""
    reads_json: Switch = False
    """true if the program takes from inputs.json the inputs that are in no template."""
    number_format: Annotated[str, Reader(_read_format, {"type": "string"})] = SAFE_FORMAT
    """How numbers are written for the program, as in C."""
    fails_on: Pattern | None = None
    """A regular expression. A call has failed if it matches a line that the program prints."""
    timeout: Annotated[float, fixed(TIME, POSITIVE)] | None = None
    """The longest that one call may take, such as 10 min."""
    parallel: Annotated[int, whole(1, 10_000)] | None = None
    """The most calls at once. By default a command gets one for each worker, and a function one."""
    retries: Annotated[int, whole(0, 100)] = 0
    """How many more times a failed call is tried."""
    on_failure: Literal["stop", "skip"] = "stop"
    """What to do when a call of the program fails. With skip, the training of a surrogate goes on
    without that call. Any other method always stops."""
    keep_folders: Switch = False
    """true keeps the folder of every call, and not only of a failed one."""
    runs: Runs | None = None
    """A table of runs that you already have, on which a surrogate is trained."""

    @override
    def check(self) -> None:
        if self.command is None and self.runs is None:
            cause = "its outputs come from a command, or from a table of runs."
            raise Invalid('lacks "command"', cause, 'add "command: [...]" or "runs: {file: ...}".')

    def program(self, scope: Scope) -> Program | None:
        """Return the program, with all that a call needs; None after an error."""
        errors = scope.document.error_count
        outputs = {name: output.unit for name, output in self.outputs.items()}
        program = Program(
            inputs=self.inputs,
            outputs=outputs,
            runs=self.runs.arrays(self.inputs, outputs, scope) if self.runs else None,
            number_format=self.number_format,
            parallel=self.parallel,
            retries=self.retries,
            skips_failures=self.on_failure == "skip",
            keeps_folders=self.keep_folders,
        )
        # What only a command needs is then left aside, so that one case can serve for both.
        if self.command and (function := scope.document.functions.get(self.command[0])):
            try:
                called = taking_a_dict(function, self.inputs)
                program = replace(program, function=called, function_name=self.command[0])
            except Invalid as invalid:
                scope.reject((*self.path, "command"), invalid)
        elif self.command:
            program = replace(program, command=self._command(self.command, scope))
        return program if scope.document.error_count == errors else None

    def _command(self, words: tuple[str, ...], scope: Scope) -> Command:
        errors, path = scope.document.error_count, self.path
        templates, files = self.templates or [], self.files or []
        places = {
            name: OutputPlace(output.file, output.pattern or "", output.match)
            for name, output in self.outputs.items()
        }
        copied = [
            ((*path, key, index), name)
            for key, names in (("templates", templates), ("files", files))
            for index, name in enumerate(names)
        ]
        contents.check_names(copied, [each.file for each in places.values() if each.file], scope)
        command = Command(
            words=words,
            templates=contents.read_templates(templates, self.inputs, (*path, "templates"), scope),
            files=contents.find_files(files, (*path, "files"), scope),
            places=places,
            fails_on=self.fails_on,
            timeout=self.timeout and 3600 * self.timeout,
        )
        if scope.document.error_count == errors:
            contents.check_scripts(command, (*path, "command"), scope)
        # A case that has left home was checked there, where its outside scripts could be seen.
        is_at_home = scope.document.places is None
        if scope.document.error_count == errors and is_at_home and not self.reads_json:
            contents.check_inputs_arrive(command, self.inputs, path, scope)
        if self.templates and (width := len(self.number_format % (-1e-10 / 3))) > _WIDEST_NUMBER:
            cause = f"some solvers cut a number at {_WIDEST_NUMBER}, and say nothing."
            fault = f"writes numbers of {width} characters"
            scope.warn(
                NoteCode.IMPLAUSIBLE_INPUT,
                (*path, "number_format"),
                fault,
                cause,
                f"use '{SAFE_FORMAT}'.",
            )
        return command
