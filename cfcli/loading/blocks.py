"""What the loadings of all models share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from typing_extensions import override

from cfcli.graph.arrays import TrackedInputs
from cfcli.inputs.ages import OneAge
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Range, Section, Words
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.temperatures import metal_temperature
from cfcli.inputs.units.quantities import STRESS, TIME
from cfcli.inputs.values import ZERO, Computed, Fixed, Value, value
from cfcli.materials.life.constants import ByTemperature

if TYPE_CHECKING:
    from cfcli.loading.record.schema import RecordSection

MOST_BLOCKS = 1000

Stress = Annotated[Value, value(STRESS, NOT_NEGATIVE, load=True)]
Duration = Annotated[Value, value(TIME, NOT_NEGATIVE, load=True)]
Amount = Annotated[Value, value(within=NOT_NEGATIVE, load=True)]
Temperature = Annotated[Value, metal_temperature(load=True)]


class Block(Section):
    """One block of a loading: a load that is held or cycled for some time."""

    # The keys that give its load directly, where no component works that out from a pressure.
    load_keys: ClassVar[tuple[str, ...]] = ()

    name: Words | None = None
    """A label for the block."""
    pressure: Stress | None = None
    """The gauge pressure in the component, in place of the stresses. For cycles, give the highest
    pressure."""
    temperature: Temperature | None = None
    """The metal temperature, in place of the loading's."""
    duration: Duration | None = None
    """How long the block lasts. The last hold of a loading that runs once may leave it out."""

    @property
    def loads_given(self) -> list[str]:
        """Those of its `load_keys` that it has, other than as a plain zero."""
        given = (
            (key, getattr(self, key)) for key in self.load_keys if key in self.model_fields_set
        )
        return [key for key, load in given if not (isinstance(load, Fixed) and load.value == 0)]

    @override
    def check(self) -> None:
        for key in self.model_fields_set.intersection(self.load_keys) if self.pressure else ():
            cause = "the block has a pressure, from which the component works out its stresses."
            raise Invalid("is one too many", cause, "remove one of them.", below=(key,))


class HeldStress(Block):
    """A time at a constant stress, which is given or follows from a pressure."""

    load_keys = ("stress",)

    type: Literal["hold"]
    stress: Stress = ZERO
    """The stress held. Under a component, give its pressure instead."""

    @override
    def check(self) -> None:
        super().check()
        if not self.model_fields_set & {"stress", "pressure"}:
            fix = 'add "stress: ...", or "pressure: ..." if the case has a component.'
            raise Invalid('lacks "stress"', "a hold needs its load.", fix)


class PressureCycles(Block):
    """Cycles whose stresses may follow from a pressure that rises and falls."""

    ratio: Annotated[Value, value(within=Range(0, 1))] | None = None
    """The lowest pressure of a cycle over its highest. By default the pressure falls to zero."""

    @override
    def check(self) -> None:
        super().check()
        if self.ratio is not None and self.pressure is None:
            cause = "it is that of the lowest pressure to the highest, and the block has none."
            raise Invalid("does not apply", cause, "remove it.", below=("ratio",))

    def lowest(self, highest: Value) -> Value:
        """Return the stress at the lowest pressure, from that at the highest."""
        ratio = self.ratio or ZERO
        return Computed(lambda x: ratio.at(x) * highest.at(x), highest.path)


class BlockLoading(Section):
    """Blocks, or a record; or a past and a future, each of which is one of those."""

    forms: ClassVar[tuple[str, ...]] = ("blocks", "history")
    may_prorate: ClassVar[bool] = False

    blocks: Sequence[Any] | None = None
    period: Annotated[Value, value(TIME, POSITIVE)] | None = None
    """The blocks recur once in each period. Without it they run once, in order."""
    history: RecordSection | None = None
    """A record, in place of blocks."""
    temperature: Temperature | None = None
    """The metal temperature for any block or record that does not give its own."""
    duration: OneAge | None = None
    """How long a recurring loading goes on. A recurring past needs it."""
    part_period: Literal["prorate", "follow"] | None = None
    """Whether a part of a period counts as its share of a whole one, or follows the loads' order.

    Only damage_summation can prorate, and does so by default.
    """
    past: Self | None = None
    """The loading so far."""
    future: Self | None = None
    """The loading that follows the past."""

    @override
    def check(self) -> None:
        given = self.given(*self.forms, "past", "future")
        is_part = self.path[-1:] in (("past",), ("future",))
        if not given:
            fix = f"give {listed([*self.forms, *([] if is_part else ['past and future'])])}."
            raise Invalid(f'lacks "{self.forms[0]}"', "nothing loads the part.", fix)
        if (self.past or self.future) and (is_part or given != ["past", "future"]):
            fix = "give both past and future, and put each loading under one of them."
            raise Invalid("is not a past and a future", f"it has {listed(given, 'and')}.", fix)
        if len(given) > 1 and not self.past:
            raise Invalid("is not one loading", f"it has {listed(given, 'and')}.", "remove one.")
        if self.period is not None and self.blocks is None:
            cause, fix = "only blocks have a period.", "remove it, or move it beside its blocks."
            raise Invalid("does not apply", cause, fix, below=("period",))
        if self.history and self.temperature and self.history.has_temperature:
            cause = "the record has a temperature column."
            raise Invalid("is one too many", cause, "remove one.", below=("temperature",))
        if self.part_period == "prorate" and not self.may_prorate:
            cause = "this model always follows the order of the loads within a period."
            fix = 'remove it, or write "part_period: follow".'
            raise Invalid('cannot be "prorate"', cause, fix, below=("part_period",))
        self._check_duration()

    def _check_duration(self) -> None:
        if self.duration is not None and not self.may_last:
            cause = "only a loading that recurs goes on for a duration."
            fix = "remove it; or give the blocks a period, or the record repeat: true."
            raise Invalid("does not apply", cause, fix, below=("duration",))
        if self.path[-1:] == ("past",) and self.recurs and self.duration is None:
            cause = "it recurs, so the future would never start."
            raise Invalid('lacks "duration"', cause, 'add "duration: 12 yr" or the like.')

    @property
    def recurs(self) -> bool:
        """Whether its blocks or its record come again and again."""
        return self.period is not None or (self.history is not None and self.history.repeat)

    @property
    def is_prorated(self) -> bool:
        """Whether a part of a period counts as its share of a whole one, if the loading recurs."""
        return self.may_prorate and self.part_period != "follow"

    @property
    def is_timed(self) -> bool:
        """Whether it has a length in hours, even if none of its blocks has."""
        return self.history.has("time") if self.history else self.period is not None

    @property
    def may_last(self) -> bool:
        """Whether it needs a `duration` to end."""
        return self.recurs

    @property
    def lasts(self) -> float | None:
        """The age at which its `duration` ends it, counted from its start."""
        return None if self.duration is None else self.duration.values[0]

    @property
    def parts(self) -> list[Self]:
        """The past and the future, with what they inherit; or else only the loading itself."""
        if self.past is None or self.future is None:
            return [self]
        inherited = ("temperature", "part_period")
        return [
            part.model_copy(update={k: getattr(part, k) or getattr(self, k) for k in inherited})
            for part in (self.past, self.future)
        ]


def random_inputs(entry: object, scope: Scope) -> frozenset[str]:
    """Return the random inputs behind the values in a section, a list or a value."""
    if isinstance(entry, Value):
        entry.at(noted := TrackedInputs(scope.medians))
        return frozenset(noted.seen)
    if isinstance(entry, ByTemperature):
        entry = list(entry.values)
    if isinstance(entry, Section):
        entry = [field for _, field in entry]
    parts = entry if isinstance(entry, list) else []
    return frozenset().union(*(random_inputs(part, scope) for part in parts))


def about_its_stress(check: RangeCheck) -> RangeCheck:
    """Reword a law's check of a stress that the case gives as a pressure, so that it says so."""
    if check.path[-1:] != ("pressure",):
        return check
    return replace(check, fault=f"gives a stress that {check.fault}")
