"""What is known while one case is read: its variables, its range checks and its errors so far."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cfcli.core.external import Coupling
from cfcli.core.notes import Note, NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.basis import Basis
from cfcli.inputs.errors import Invalid, KeyPath, choose_from, dotted, quoted
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.temperature_forms import TemperatureSource
from cfcli.inputs.formulas.temperature_inference import TemperatureInference
from cfcli.inputs.spelling import nearest
from cfcli.inputs.units.quantities import Quantity, Unit
from cfcli.inputs.validation import Faults
from cfcli.inputs.yaml.document import Document, Fields, Raw
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True)
class RandomQuantity:
    """A random input: its distribution in internal units, and the unit that it was given in."""

    marginal: Marginal
    unit: Unit  # the one it was given in
    # Only a value that is written in degC or degF has this.
    source: TemperatureSource | None = field(default=None, compare=False)
    # It stands for a lack of knowledge, as of a fitted constant, and not for scatter between parts.
    is_epistemic: bool = False


Named = Quantity | RandomQuantity | Formula  # what a variable's name may stand for


def own_input(name: str) -> str:
    """Return the name of the random input of its own that a variable with random parameters has."""
    return f"{name}.scatter"


@dataclass(frozen=True, slots=True, kw_only=True)
class RangeCheck:
    """A range that an input should stay in, although a random one may leave it."""

    path: KeyPath
    excess: Callable[[Inputs], Real]  # positive outside the range
    fault: str  # completes a sentence that starts with the path
    treatment: str  # what is computed outside the range
    fix: str
    refuse_above: float  # the chance of leaving the range at which the case is refused
    safe_side: bool = False  # leaving the range moves away from failure
    if_it_matters: bool = False  # only where the load does a share of the damage
    only_typical: bool = False  # it catches a slip in the case, so only the medians are tested
    # The factor by which the law may understate the damage there, for judging if it matters.
    understatement: Callable[[Inputs], Real] | None = None
    # If only some of a part's locations can leave the range: those, each with that factor.
    exposed: Mapping[str, float] = field(default_factory=dict, compare=False)

    def cautious(self, damage: Real, x: Inputs) -> Real:
        """Return the damage that a load beyond the range may do, where the law gives this one."""
        return damage if self.understatement is None else damage * self.understatement(x)


@dataclass(frozen=True, slots=True)
class Ages:
    """Some ages in internal units, and how the case wrote them."""

    values: tuple[float, ...]
    entries: tuple[tuple[KeyPath, Quantity], ...]  # as written

    @property
    def unit(self) -> Unit:
        """The unit of the first of them."""
        return self.entries[0][1].unit


@dataclass(eq=False)
class Scope:
    """The state of reading one case. Sections look names up in it, and report to it."""

    document: Document
    # A variable that could not be read is None, so that its uses are not reported as well.
    variables: dict[str, Named | None] = field(default_factory=dict)
    random: dict[str, RandomQuantity] = field(default_factory=dict)  # by name, or by path
    # The random inputs of the library's laws. Each joins `random` only if its law is used.
    offered: dict[str, RandomQuantity] = field(default_factory=dict)
    # The names of the variables on which the parameters of any distribution depend.
    parameters: set[str] = field(default_factory=set)
    # The own input of each distribution with random parameters, with all the names behind that one.
    own_inputs: dict[str, frozenset[str]] = field(default_factory=dict)
    ages: Ages | None = None  # all that the case names, in the unit of the first
    survived: tuple[float, ...] = ()  # the ages that its analyses are conditioned on
    broken_outputs: set[str] = field(default_factory=set)  # their errors are reported already
    used: set[str] = field(default_factory=set)
    range_checks: list[RangeCheck] = field(default_factory=list)
    caveats: list[Note] = field(default_factory=list)
    remarks: list[Note] = field(default_factory=list)  # notes for the results that mark no row
    replaced: set[KeyPath] = field(default_factory=set)  # inputs that every location sets itself
    redrawn: set[str] = field(default_factory=set)  # random inputs that each event draws anew
    # The SHA-256 of each file that has been read, by its name in the case.
    files: dict[str, str] = field(default_factory=dict)
    # What `fit` stands for, given its dimension and its range; None outside a fitted law.
    placeholder: Callable[[Any, Any, Any], tuple[Any, Unit]] | None = None
    unknowns: dict[KeyPath, Any] = field(default_factory=dict)
    misspelt: set[KeyPath] = field(default_factory=set)  # keys that are not missed a second time
    # For each key that a material from the library does not supply, a sentence that says so.
    not_in_library: dict[KeyPath, str] = field(default_factory=dict)
    # For a key that is valid somewhere else, a fix that says where.
    where_it_belongs: Callable[[str], str | None] = field(default=lambda _: None)
    temperatures: TemperatureInference = field(default_factory=TemperatureInference)
    coupling: Coupling = field(default_factory=Coupling)  # gives the outputs of any program
    basis: Basis = field(default_factory=Basis)  # its equations and constants, for the report
    behind_the_program: frozenset[str] = frozenset()  # all the variables that its inputs read
    is_of_locations: bool = False  # The case is being read for some of its locations.

    @property
    def medians(self) -> dict[str, Real]:
        """The median of each random input that has been read so far."""
        known = self.offered | self.random
        return {name: np.float64(random.marginal.median) for name, random in known.items()}

    def read(self, kind: Any, raw: Raw, path: KeyPath) -> Any:
        """Return the raw value as that type, or None after reporting all that is wrong with it."""
        faults = Faults()
        value = faults.attempt(path, kind, raw, self)
        for place, invalid in faults.found:
            self.reject(place, invalid)
        return value

    def find_file(self, name: str, check: Callable[[Path], object] = id) -> tuple[Path, str]:
        """Return the path and the SHA-256 of a file that the case names. Raises Invalid."""
        path = self.document.find(name)
        try:
            if not path.is_file():
                raise OSError(0, "there is no such file")
            check(path)
            status = path.stat()
            self.files[name] = _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        except Invalid:
            raise
        except (OSError, ValueError) as error:
            cause = f"{path}: {getattr(error, 'strerror', error)}."
            fix = f"give its path from {self.document.home}."
            raise Invalid("cannot be read", cause, fix) from None
        return path, self.files[name]

    def reject(self, path: KeyPath, invalid: Invalid) -> None:
        """Report an `Invalid` that was raised for the value at a path."""
        path = (*path, *invalid.below)
        span = None
        if path and path[-1] == "[key]":
            path = path[:-1]
            span = self.document.keys.get(path)
        headline = f"{dotted(path)} {invalid.fault}"
        self.document.report(span or path, headline, invalid.cause, invalid.fix)

    def error(self, path: KeyPath, fault: str, cause: str, fix: str) -> None:
        """Report an error. `fault` completes a sentence that starts with the path."""
        self.reject(path, Invalid(fault, cause, fix))

    def lacks(self, path: KeyPath, key: str, cause: str, example: str = "...") -> None:
        """Report a missing key, unless it was only misspelt."""
        if lack := self.not_in_library.get((*path, key)):
            cause = f"{cause} {lack}"
        if (*path, key) not in self.misspelt:
            self.error(path, f"lacks {quoted(key)}", cause, f'add "{key}: {example}".')

    def warn(self, code: NoteCode, path: KeyPath, fault: str, cause: str, fix: str) -> None:
        """Give a warning that every analysis of the case notes, and that marks none of its rows."""
        self.remarks.append(self._warned(code, path, fault, cause, fix))

    def doubt(self, code: NoteCode, path: KeyPath, fault: str, cause: str, fix: str) -> None:
        """Give a warning, and mark every result of the case with it."""
        self.caveats.append(self._warned(code, path, fault, cause, fix))

    def _warned(self, code: NoteCode, path: KeyPath, fault: str, cause: str, fix: str) -> Note:
        """Report a warning now, and return it as a note, since a report has only the result."""
        assert code.kind.is_doubt, f"{code.key} is no warning, so it belongs in a remark"
        note = note_about_input(code, path, fault, cause, fix)
        headline = f"{dotted(path)} {fault}"
        self.document.report(path, headline, cause, fix, "warning", (code.key, note.place))
        return note

    def remark(self, code: NoteCode, text: str, path: KeyPath = (), fix: str = "") -> None:
        """Add a note to every analysis of the case, which marks none of its rows."""
        self.remarks.append(Note(code, text, dotted(path) if path else "", fix))

    def unknown_key(self, fields: Fields, key: str, known: list[str]) -> None:
        """Report a key that a section does not have, with the one that was probably meant."""
        fix = choose_from(key, known)
        guess = nearest(key, known)
        if guess is None and f"half_{key}" in known:
            fix, guess = f'give half of it, as "half_{key}".', f"half_{key}"
        if guess is None and (place := self.where_it_belongs(key)):
            fix = place
        self.misspelt.add((*fields.path, guess or key))
        if re.match("[0-9]", key) and fields[key] is None:
            fix = "a comma ends a value: write numbers with a decimal point and no separators."
        elif ":" in key:
            fix = "put a space after the colon."
        self.document.report(
            self.document.keys[*fields.path, key],
            f"unknown key {quoted(key)} in {dotted(fields.path)}",
            f"the keys here are {', '.join(known)}.",
            fix,
        )


def note_about_input(code: NoteCode, path: KeyPath, fault: str, cause: str, fix: str) -> Note:
    """Return a warning about the input at a path, in the form that a result holds."""
    return Note(code, f"{dotted(path)} {fault}: {cause}".rstrip("."), dotted(path), fix)


def _digest(path: Path, size: int, *times: int) -> str:
    """Return a file's SHA-256. A large one is not read again for each point of a sweep."""
    return (_hash if size > 2**24 else _hash.__wrapped__)(path.resolve(), size, *times)


@cache
def _hash(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
