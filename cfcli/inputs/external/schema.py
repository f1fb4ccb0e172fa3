"""How a case writes its external program."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from cfcli.inputs.external.program import Program
from cfcli.inputs.schema import Identifier, Reader, Section, Words, unit_of
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, Unit

_ANY_UNIT = unit_of(None)


def _read_unit(raw: Any, scope: Scope) -> Unit:
    unit: Unit = BARE if raw == "1" else _ANY_UNIT.read(raw, scope)
    return unit


AnyUnit = Annotated[Unit, Reader(_read_unit, {"type": ["string", "integer"]})]


class ExternalOutput(Section):
    """One number that the program gives."""

    unit: AnyUnit = BARE
    """The unit in which the program gives it. A plain number has the unit 1, the default."""


class External(Section):
    """A program of the user's, whose outputs become variables of the model."""

    command: list[Words] | None = None
    """The program and its arguments. No shell is used."""
    inputs: Annotated[dict[Identifier, AnyUnit], Field(min_length=1)]
    """The variables that the program is given, each with the unit in which it takes it."""
    outputs: Annotated[dict[Identifier, ExternalOutput], Field(min_length=1)]
    """The numbers that the program gives. Each becomes a variable of this name."""

    def program(self, scope: Scope) -> Program | None:
        """Return the program, with all that a call needs; None after an error."""
        return Program(
            inputs=self.inputs,
            outputs={name: output.unit for name, output in self.outputs.items()},
        )
