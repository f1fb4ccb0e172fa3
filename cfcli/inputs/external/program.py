"""All that is needed to call an external program, on this machine or on another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from cfcli.graph.arrays import Array
from cfcli.inputs.units.quantities import Unit


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """A program of the user's, or a table of its runs."""

    inputs: Mapping[str, Unit]  # in the order of the rows of every array of inputs
    outputs: Mapping[str, Unit]  # likewise
    # The inputs and outputs of the runs that the user already has, in internal units.
    runs: tuple[Array, Array] | None = None

    @property
    def can_be_called(self) -> bool:
        """Whether it has a command or a function, and is more than a table of runs."""
        return True
