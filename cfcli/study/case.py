"""A case that has been read and checked, with a job for each of its analyses."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import TYPE_CHECKING

from cfcli.core.event import Age
from cfcli.core.external import Coupling, ProgramInputs, Response
from cfcli.core.model import Caveat
from cfcli.core.noise import Criterion
from cfcli.core.problem import Problem
from cfcli.inputs.basis import Basis
from cfcli.inputs.errors import Diagnostic, KeyPath
from cfcli.inputs.units.quantities import Unit
from cfcli.quick_dataclass import dataclass
from cfcli.report.result import Authorship
from cfcli.solvers.method import Method
from cfcli.study.acceptance import Acceptance

if TYPE_CHECKING:
    from cfcli.inputs.external.program import Program


@dataclass(frozen=True, slots=True)
class Job:
    """One analysis, with the ages that it answers at."""

    method: Method
    problem: Problem  # with only the limit states that the analysis solves
    ages: Sequence[Age]
    age_unit: Unit
    criterion: Criterion  # for a damage with noise


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """A case that has been read and checked, with a job for each of its analyses."""

    name: str
    title: str | None
    authorship: Authorship
    model: str
    sha256: str
    files: Mapping[str, str]  # the SHA-256 of each that it names
    problem: Problem
    jobs: Mapping[str, Job]
    basis: Basis  # the equations and the constants that it uses
    caveats: Sequence[Caveat]
    warnings: Sequence[Diagnostic]
    replaced: frozenset[KeyPath]  # the inputs for which every location has a value of its own
    external: CoupledProgram | None = None
    written_age_unit: str = ""  # that of the first age which the case writes
    acceptances: Sequence[Acceptance] = ()

    @property
    def program(self) -> Program | None:
        """Its external program, if it has one."""
        return None if self.external is None else self.external.program


@dataclass(frozen=True, eq=False, kw_only=True)
class CoupledProgram:
    """A case's external program, and how it is joined to the case's variables."""

    program: Program
    inputs: ProgramInputs
    coupling: Coupling
    read_with: Callable[[Response], Case]  # reads the case again, with these outputs
    needs_outputs: bool  # to be read in full, so that this reading had a response or is partial
    last_read: list[Case] = field(default_factory=list)  # by an analysis, for the report's plots
