"""A case as the list of its points: one, or each combination of the values under `sweep`."""

from __future__ import annotations

import math
import re
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfcli.inputs.basis import Basis
from cfcli.inputs.errors import Diagnostic, InputError, Invalid, KeyPath, dotted, in_file_order
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NUMBER
from cfcli.inputs.validation import wrong_shape
from cfcli.inputs.yaml.document import Fields, Items, Raw
from cfcli.inputs.yaml.overrides import overridden, resolve
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.authorship import AUTHORSHIP_KEYS
from cfcli.study.case import Case
from cfcli.study.case_reader import read_case
from cfcli.study.case_source import Attachment, CaseSource

if TYPE_CHECKING:
    from cfcli.inputs.external.program import Program

MOST_POINTS = 10_000
MOST_ANSWERS = 10_000_000
# A point takes milliseconds to read again, which matters only where it is small and quick to solve.
_MOST_KEPT_BYTES = 50e6
_BYTES_PER_OBJECT = 64
_FIXED = ("format", "model", "title", *AUTHORSHIP_KEYS, "sweep")
_ALSO_COLUMNS = ("at", "events", "std")  # keys of a case that the tables use too
_NAMES = ("heat",)  # keys whose values are text, even where they look like numbers

# Schemas and units are built on first use, which is not thread-safe.
READING = threading.RLock()


@dataclass(frozen=True, slots=True)
class SweepPoint:
    """The case at one point of a sweep, with the values that set it apart."""

    columns: Mapping[str, str | float]  # the swept values, by the names of their columns
    case: Case


@dataclass(frozen=True, slots=True)
class Study:
    """A case with all the points of its sweep, or with one point if it has none."""

    points: Sequence[SweepPoint]
    source: CaseSource  # with every file that any point names
    warnings: list[Diagnostic]
    age_units: Mapping[str, float]  # the factor of each that any point uses, by its name
    programs: Sequence[Program] = ()  # the external ones, of which a sweep may have several
    basis: Basis = field(default_factory=Basis)  # what any of the points rests on

    @property
    def first(self) -> Case:
        """The case at the first point, which has the name, the title and the analyses of all."""
        return self.points[0].case


class _Points(Sequence[SweepPoint]):
    """A sweep's points. Those that there was no room to keep are read again when needed."""

    def __init__(self, kept: list[SweepPoint], size: int, source: CaseSource) -> None:
        self._kept, self._size, self._source = kept, size, source

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self._source)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(self._size)[index]]
        if (index := range(self._size)[index]) < len(self._kept):
            return self._kept[index]
        with READING:
            return self._sweep.point(index)


def load_study(path: Path, settings: Mapping[str, str] | None = None) -> Study:
    """Read a case and its sweep. InputError has every error of the first point that has any."""
    return read_study(CaseSource.at(path, settings))


def read_study(source: CaseSource) -> Study:
    """Check every point of the case, and keep as many of them in memory as there is room for."""
    sweep = Sweep(source)
    kept: list[SweepPoint] = []
    attachments: dict[str, Attachment] = {}
    warnings: dict[Diagnostic, None] = {}
    age_units: dict[str, float] = {}
    programs: dict[str, Program] = {}
    room, answers, basis = _Room(), 0, Basis()
    for index in range(sweep.size):
        case = (point := sweep.point(index)).case
        answers += (own := count_answers(case))
        _check_size(sweep, max(answers, own * sweep.size if index == 0 else 0))
        if index == len(kept) and room.admits(case):
            kept.append(point)
        for name, digest in case.files.items():
            known = attachments.setdefault(name, Attachment(sweep.document.find(name), digest))
            if known.sha256 != digest:
                raise known.changed()
        if case.program:
            programs.setdefault(case.program.fingerprint, case.program)
        warnings |= dict.fromkeys(case.warnings)
        basis.add(case.basis)
        age_units |= {job.age_unit.text: job.age_unit.factor for job in case.jobs.values()}
    source = replace(source, attachments=attachments)
    points = _Points(kept, sweep.size, source)
    return Study(points, source, in_file_order(warnings), age_units, list(programs.values()), basis)


class _Room:
    """A rough account of the memory that the kept points of a sweep take, after the first."""

    def __init__(self) -> None:
        self._objects_at_first: int | None = None
        self._matrix_bytes = 0

    def admits(self, case: Case) -> bool:
        objects = sys.getallocatedblocks()
        if self._objects_at_first is None:
            self._objects_at_first = objects
            return True
        self._matrix_bytes += case.problem.space.correlation.nbytes
        object_bytes = _BYTES_PER_OBJECT * (objects - self._objects_at_first)
        return object_bytes + self._matrix_bytes < _MOST_KEPT_BYTES


def count_answers(case: Case) -> int:
    """Count the ages of each analysis, times its limit states or else the model's outputs."""
    count = 0
    for job in case.jobs.values():
        gives_probabilities = isinstance(job.method, ProbabilityMethod)
        subjects = (
            job.problem.limit_states if gives_probabilities else job.problem.model.output_names
        )
        count += max(len(job.ages), 1) * max(len(subjects), 1)
    return count


def _check_size(sweep: Sweep, answers: int) -> None:
    if answers > MOST_ANSWERS:
        sweep.document.refuse(
            ("sweep",) if sweep.size > 1 else ("analyses",),
            f"the case asks for too many answers: at least {answers:,}",
            "each sweep point, analysis, age and limit state or output gives one answer, and a "
            f"case may have {MOST_ANSWERS:,}, whose results already fill several gigabytes.",
            "use fewer ages, sweep values or analyses, or divide them among several cases.",
        )


class Sweep:
    """Reads any one point of a case, at a cost that does not grow with their number."""

    def __init__(self, source: CaseSource) -> None:
        self._source, self.document = source, source.document()
        self._axes: dict[str, KeyPath] = {}
        self._values: list[Items] = []
        root = self.document.root
        if isinstance(root, Fields) and root.get("sweep") is not None:
            axes = dict(_axes(root, Scope(self.document)))
            if self.document.error_count:
                raise InputError(self.document.diagnostics)
            self._axes = {_column(text, root["sweep"][text]): path for text, path in axes.items()}
            self._values = list(root["sweep"].values())
        self.size = math.prod(map(len, self._values))

    def point(self, index: int) -> SweepPoint:
        """Read the case at the point that has this index."""
        values: list[Raw] = []
        for axis in reversed(self._values):
            index, place = divmod(index, len(axis))
            values.insert(0, axis[place])
        columns = {
            column: _written(raw) if path[-1] in _NAMES else _shown(raw)
            for (column, path), raw in zip(self._axes.items(), values, strict=True)
        }
        changes = dict(zip(self._axes.values(), values, strict=True))
        document = self.document
        if changes:
            document = overridden(document, changes | {("sweep",): None})
        try:
            case = read_case(document, self._source.name)
        except InputError as error:
            where = f" This is at the sweep's point {point_label(columns)}." if columns else ""
            found = [replace(each, cause=each.cause + where) for each in error.diagnostics]
            raise InputError(found) from None
        for path in self._axes.values():
            if any(path[: len(replaced)] == replaced for replaced in case.replaced):
                self.document.refuse(
                    ("sweep",),
                    f"sweeping {dotted(path)} would change nothing",
                    "every location replaces it with a value of its own.",
                    "sweep another input, or a factor that multiplies this one in a formula.",
                )
        for name, attachment in (self._source.attachments or {}).items():
            if case.files.get(name, attachment.sha256) != attachment.sha256:
                raise attachment.changed()
        return SweepPoint(columns, case)


def _axes(root: Fields, scope: Scope) -> Iterator[tuple[str, KeyPath]]:
    sweep, paths = root["sweep"], {}
    if not isinstance(sweep, Fields):
        scope.reject(("sweep",), wrong_shape(sweep, "a mapping", "write {path: [values]}."))
        return
    for text, values in sweep.items():
        try:
            if not isinstance(values, Items) or not values or None in values:
                raise wrong_shape(values, "a list of values", "write [a, b].")
            path = paths[text] = resolve(root, text)
            if not path or path[0] in _FIXED or (path[0] == "analyses" and len(path) < 3):
                raise Invalid("cannot be swept", "all points share it.", "sweep an input.")
        except Invalid as invalid:
            scope.reject(("sweep", text), invalid)
    for (_, one), (text, other) in combinations(paths.items(), 2):
        if one[: len(other)] == other[: len(one)]:
            scope.error(("sweep", text), "is swept twice", f"so is {dotted(one)}.", "remove one.")
    if math.prod(len(each) for each in sweep.values() if isinstance(each, Items)) > MOST_POINTS:
        cause = f"its combinations may number {MOST_POINTS}."
        scope.error(("sweep",), "has too many points", cause, "use fewer values.")
    yield from paths.items()


def _column(path: str, values: Items) -> str:
    """Return the name of a swept value's column: its path, with a prefix if a table has that too.

    The table of a posterior has a column for each fitted constant.
    """
    is_fitted = any(
        value == "fit" or (isinstance(value, Fields) and ("fit" in value or "prior" in value))
        for value in values
    )
    return f"sweep.{path}" if path in _ALSO_COLUMNS or is_fitted else path


def _shown(raw: Raw) -> str | float:
    """Return a swept value for its column: a plain number as a float, and all else as text."""
    is_number = isinstance(raw, str) and re.fullmatch(NUMBER, raw.strip())
    return float(str(raw)) if is_number and math.isfinite(float(str(raw))) else _written(raw)


def _written(raw: Any) -> str:
    if isinstance(raw, Fields):
        return "{" + ", ".join(f"{key}: {_written(value)}" for key, value in raw.items()) + "}"
    return f"[{', '.join(map(_written, raw))}]" if isinstance(raw, Items) else str(raw)


def point_label(columns: Mapping[str, str | float]) -> str:
    """Return the swept values of a point, as text."""
    shown = (
        f"{path} = {v if isinstance(v, str) else format(v, 'g')}" for path, v in columns.items()
    )
    return ", ".join(shown)
