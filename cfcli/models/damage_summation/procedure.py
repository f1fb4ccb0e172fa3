"""The section `procedure` of a damage_summation case."""

from __future__ import annotations

from typing import Annotated, Literal

from cfcli.inputs.schema import Section
from cfcli.inputs.values import Value, value


class SummationProcedure(Section):
    """The choices of a damage summation that the laws leave open."""

    creep_damage: Literal["time_fraction", "ductility_exhaustion"] = "time_fraction"
    """Whether creep damage is time over creep_life, or creep strain over creep_ductility."""
    triaxiality: Annotated[Value, value()] | None = None
    """The hydrostatic stress divided by the von Mises stress, for ductility exhaustion. It applies
    to a record, and to each block that gives none."""

    @property
    def exhausts_ductility(self) -> bool:
        """Whether creep damage is the creep strain over the ductility."""
        return self.creep_damage == "ductility_exhaustion"


TIME_FRACTION = SummationProcedure.standing_for(("procedure",))
