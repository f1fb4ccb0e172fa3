"""The sections of a metal_loss case."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Range, Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import LENGTH, STRESS, TIME
from cfcli.inputs.values import ONE, ZERO, Fixed, Value, value

Length = Annotated[Value, value(LENGTH, POSITIVE)]
# A sizing error often takes a small pit below zero, which is no reason for a warning. So these
# have no range of their own, and the definition checks their medians.
PitSize = Annotated[Value, value(LENGTH)]
Rate = Annotated[Value, value(LENGTH / TIME, NOT_NEGATIVE, load=True)]
Strength = Annotated[Value, value(STRESS, POSITIVE)]

# The keys by which other models take loads that change with age.
_CHANGING_LOADS = ("blocks", "period", "history", "past", "future")


class PittedPipe(Section):
    """A pipe with one pit, as it is at age zero."""

    outer_diameter: Length
    """The outer diameter of the pipe."""
    thickness: Length
    """The thickness of the wall round the pit."""
    depth: PitSize
    """The greatest depth of the pit. A sample below zero counts as zero."""
    length: PitSize
    """The whole length of the pit along the pipe. A sample below zero counts as zero."""


class PitGrowth(Section):
    """The steady rates at which a pit grows."""

    depth_rate: Rate = ZERO
    """The growth of the depth, such as 0.15 mm/yr."""
    length_rate: Rate = ZERO
    """The growth of the whole length."""


class PipeSteel(Section):
    """The strength of the pipe."""

    flow_stress: Strength | None = None
    """The flow stress, which modified_b31g and the limit state rupture use. By default it is
    yield_strength + 69 MPa."""
    yield_strength: Strength | None = None
    """The yield strength, from which the flow stress follows unless that is given."""
    ultimate_strength: Strength | None = None
    """The tensile strength. Needed for dnv_rp_f101."""


class BurstProcedure(Section):
    """How the pit is assessed."""

    burst: Literal["modified_b31g", "dnv_rp_f101"] = "modified_b31g"
    """The formula of the burst pressure."""
    leak_depth: Annotated[Value, value(within=Range(0, 1, includes_lowest=False))] = Fixed(0.8)
    """The share of the wall at which the pit counts as a leak."""
    model_error: Annotated[Value, value(within=POSITIVE)] = ONE
    """The true burst pressure divided by the one that the formula predicts. It is usually a
    distribution."""


class SteadyPressure(Section):
    """The load of a pipe with a pit."""

    pressure: Annotated[Value, value(STRESS, NOT_NEGATIVE, load=True)]
    """The internal gauge pressure. A random one is drawn once, and then holds at every age."""

    @classmethod
    @override
    def check_raw(cls, raw: Any, scope: Scope) -> None:
        for key in _CHANGING_LOADS:
            if isinstance(raw, dict) and key in raw:
                raise Invalid(
                    "does not apply to metal_loss",
                    "the model takes one pressure, which holds at every age.",
                    'write "loading: {pressure: ...}" with the highest pressure to be expected.',
                    below=(key, "[key]"),
                )
