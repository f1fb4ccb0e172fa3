"""What can be read of a case before its external program has been called.

A model checks its inputs, and reduces its records, at typical values. Where those are a program's
outputs, the first reading stops there, and each analysis reads the case again with a surrogate.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.external import ProgramInputs
from cfcli.core.model import Model, Output
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Inputs
from cfcli.inputs.correlations import joint_distribution
from cfcli.inputs.external.outputs import program_inputs
from cfcli.inputs.external.schema import External
from cfcli.inputs.scope import Scope
from cfcli.inputs.yaml.document import Fields, Items
from cfcli.probability.space import RandomSpace


class _UnbuiltModel(Model):
    """It holds the place of a model that cannot be built without the program's outputs."""

    clock, end = None, None

    @property
    @override
    def output_names(self) -> list[str]:
        return []

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return []


def unbuilt_problem(root: Fields, scope: Scope) -> Problem:
    """Return a problem that has only the case's variables, with no model and no limit state."""
    space = _space_of_variables(root, scope)
    units = {name: scope.random[name].unit for name in space.names}
    return Problem(space, _UnbuiltModel(), {}, units)


def inputs_of_program(section: External, root: Fields, scope: Scope) -> ProgramInputs:
    """Return the program's inputs, over the random variables that lie behind them."""
    space = _space_of_variables(root, scope).only(scope.behind_the_program)
    return ProgramInputs(list(section.inputs), program_inputs(section, scope), space)


def _space_of_variables(root: Fields, scope: Scope) -> RandomSpace:
    """The errors of the correlations are left to the reading that knows every random input."""
    written = root.get("correlations")
    known = Items(
        entry
        for entry in (written if isinstance(written, Items) else ())
        if isinstance(entry, Fields) and isinstance(names := entry.get("between"), Items)
        if all(isinstance(name, str) and name in scope.variables for name in names)
    )
    quiet = replace(scope, document=replace(scope.document, diagnostics=[]))
    return joint_distribution(known, quiet)


def check_use(section: External, scope: Scope) -> None:
    """Warn of a program of which no output is used. Single outputs may be only for the record."""
    if scope.used.isdisjoint(section.outputs):
        cause = "the model names none of its outputs, so it has no effect on the results."
        scope.warn(
            NoteCode.INPUT_HAS_NO_EFFECT,
            section.path,
            "is never used",
            cause,
            "use an output as an input's value.",
        )
    scope.used.update(section.outputs)
