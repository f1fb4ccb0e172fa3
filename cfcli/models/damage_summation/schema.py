"""The section `loading` of a damage_summation case."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import Range, Section, one_of
from cfcli.inputs.units.quantities import STRESS, TIME
from cfcli.inputs.values import ZERO, Fixed, Value, value
from cfcli.laws.plasticity import NEUBER
from cfcli.laws.relaxation import RELAXATION
from cfcli.loading.blocks import (
    Amount,
    BlockLoading,
    Duration,
    HeldStress,
    PressureCycles,
    Stress,
)

_DWELL_KEYS = "dwell_start_stress", "elastic_follow_up", "primary_stress", "triaxiality"


class Hold(HeldStress):
    """A time at constant stress, which does creep damage."""

    triaxiality: Annotated[Value, value()] | None = None
    """The hydrostatic stress divided by the von Mises stress, for ductility exhaustion. By default
    it is 1/3."""


class Cycles(PressureCycles):
    """Cycles of one size, which do fatigue damage, and creep damage in any dwell."""

    load_keys = (
        "strain_range",
        "stress_amplitude",
        "stress_range",
        "mean_stress",
        "primary_stress",
    )

    type: Literal["cycles"]
    count: Amount | None = None
    """The number of cycles, which may be fractional. The last block may leave it out if age is
    counted in cycles."""
    strain_range: Amount | None = None
    """The total strain range, for a strain-life law."""
    stress_amplitude: Stress | None = None
    """The stress amplitude, for a stress-life law."""
    stress_range: Stress | None = None
    """The stress range, in place of stress_amplitude. It is twice the amplitude."""
    mean_stress: Annotated[Value, value(STRESS)] | None = None
    """The mean stress, for material.mean_stress. By default it is zero."""
    elastic_stress_range: Stress | None = None
    """The stress range from an elastic analysis, including any stress concentration. Neuber's rule
    converts it to a strain range."""
    dwell: Duration | None = None
    """The time in each cycle for which the strain is held, while the stress relaxes."""
    dwell_start_stress: Stress | None = None
    """The local stress at the start of the dwell. By default it is the stress at the tensile tip of
    the stress-strain loop."""
    elastic_follow_up: Annotated[Value, value(within=Range(1), load=True)] | None = None
    """The elastic follow-up factor Z, which is the creep strain in a dwell divided by the elastic
    strain that relaxes. The default of 1 is the least damaging."""
    primary_stress: Stress | None = None
    """The stress below which the dwell cannot relax, such as a reference stress. By default 0."""
    triaxiality: Annotated[Value, value()] | None = None
    """The hydrostatic stress divided by the von Mises stress, for ductility exhaustion. By default
    it is 1/3."""

    @property
    @override
    def loads_given(self) -> list[str]:
        return [*super().loads_given, *self.given("elastic_stress_range", "dwell_start_stress")]

    @property
    def is_local(self) -> bool:
        """Whether its local stress and strain must be worked out."""
        return bool(self.given("elastic_stress_range", "dwell"))

    @property
    def dwells(self) -> bool:
        """Whether it has a dwell that takes any time."""
        return self.dwell is not None and not _is_zero(self.dwell)

    @property
    def states_stress(self) -> bool:
        """Whether it gives the size of its local stress."""
        return bool(self.given("stress_amplitude", "stress_range"))

    @property
    def is_unloaded(self) -> bool:
        """Whether every stress and strain that it gives is zero."""
        sizes = "elastic_stress_range", "strain_range", "stress_amplitude", "stress_range"
        loads = self.given(*sizes, "mean_stress", "dwell_start_stress", "primary_stress")
        return all(_is_zero(getattr(self, key)) for key in loads)

    @override
    def check(self) -> None:
        super().check()
        if self.pressure and self.elastic_stress_range and (self.ratio or self.dwell is None):
            cause = "beside a pressure it is the whole range of a cycle with a dwell, and no ratio."
            fix = "remove it, or the pressure."
            raise Invalid("is one too many", cause, fix, below=("elastic_stress_range",))
        if len(self.given("stress_amplitude", "stress_range")) == 2:
            cause = "stress_amplitude already gives the size of the cycle."
            raise Invalid("is one too many", cause, "remove one.", below=("stress_range",))
        others = self.given("strain_range", "stress_amplitude", "stress_range")
        if self.elastic_stress_range is not None and others:
            cause = "elastic_stress_range already gives the size of the cycle."
            raise Invalid("is one too many", cause, "remove one.", below=(others[0],))
        if self.dwell is None and (unused := self.given(*_DWELL_KEYS)):
            cause, fix = "it describes a dwell.", 'remove it, or add "dwell: 10 h" or the like.'
            raise Invalid("does not apply", cause, fix, below=(unused[0],))
        if self.count is None and _is_zero(self.dwell):
            cause, fix = "these cycles never end, and would take no time.", "remove it."
            raise Invalid("is zero", cause, fix, below=("dwell",))

    @property
    @override
    def equations(self) -> list[Equation]:
        is_elastic = self.elastic_stress_range is not None
        return [*[NEUBER] * is_elastic, *[RELAXATION] * (self.dwell is not None)]


def _is_zero(given: Value | None) -> bool:
    return isinstance(given, Fixed) and given.value == 0


class UsedUp(Section):
    """The damage fractions that a past loading has used up."""

    creep: Amount = ZERO
    """The creep damage."""
    fatigue: Amount = ZERO
    """The fatigue damage."""


class SummedLoading(BlockLoading):
    """A loading whose past may be given as the damage that it did."""

    damage: Any = None

    @override
    def check(self) -> None:
        if self.damage is not None and self.path[-1:] != ("past",):
            cause, fix = "it stands for a past loading.", "put it under past, and add a future."
            raise Invalid("does not apply", cause, fix, below=("damage",))
        super().check()

    @property
    @override
    def is_timed(self) -> bool:
        if self.damage is None:
            return super().is_timed
        return self.duration is not None and self.duration.unit.dimension == TIME

    @property
    @override
    def may_last(self) -> bool:
        return self.recurs or self.damage is not None


class Loading(SummedLoading):
    """The holds and cycles that a part sees: blocks, a record, or a past and a future."""

    forms = ("blocks", "history", "damage")
    may_prorate = True

    blocks: (
        Annotated[list[Annotated[Hold | Cycles, one_of("type", Hold, Cycles)]], EntryCount(least=1)]
        | None
    ) = None
    """The holds and cycles, such as {type: hold, stress: 199 MPa, duration: 5 h}."""
    damage: UsedUp | None = None
    """The damage that a past has already done, such as {creep: 0.2, fatigue: 0.05}. It replaces
    the past's loads, and may have a duration."""
