"""Creep damage Σ t/T and fatigue damage Σ n/N, judged by an envelope."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, NeglectedEffect, Output, Proration
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real, TrackedInputs, is_fixed
from cfcli.inputs.units.quantities import BARE, read_unit
from cfcli.inputs.values import Value
from cfcli.loading.damage_constants import SENSITIVITY
from cfcli.loading.sequence import Schedule
from cfcli.models.damage_summation.accumulation import (
    NO_DAMAGE,
    EnvelopeAt,
    SequenceDamage,
    product,
)
from cfcli.models.damage_summation.diagram import CreepFatigueDiagram
from cfcli.models.damage_summation.split import SummationSplit
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord
    from cfcli.models.damage_summation.local_cycle import LocalCycle

_CLEARLY_MOST = 0.6  # of the damage, for one mechanism to be named alone
_DAMAGES = {
    "creep_damage": OutputRole.OTHER,
    "fatigue_damage": OutputRole.OTHER,
    "damage": OutputRole.DAMAGE,
}


@dataclass(eq=False)
class SummationModel(WatchedModel, LimitState):
    """The damage fractions of a schedule, and the limit state that they reach the envelope."""

    trend = 1

    schedule: Schedule
    sequences: Sequence[SequenceDamage]  # one for each of the schedule's
    envelope: EnvelopeAt
    corners: Sequence[Value]  # the inputs of the envelope
    medians: Inputs
    sensitivity: float = SENSITIVITY  # the error of a probability, over that of a damage
    truncated: float = 0.0  # what a reduced scatter or a quadrature may put into a probability
    local_cycles: Sequence[LocalCycle] = ()  # of the blocks that have outputs of their own
    _errors: dict[Age, float] = field(default_factory=dict, init=False)  # of the damage

    def __post_init__(self) -> None:
        self.clock, self.end = self.schedule.clock, self.schedule.end(self.medians)
        self.past_end = self.schedule.past_end(self.medians)

    def _placed(self, x: Inputs) -> Iterator[tuple[SequenceDamage, Real]]:
        return zip(self.sequences, self.schedule.starts(x), strict=True)

    def _begun(self, age: Age) -> list[tuple[SequenceDamage, float]]:
        """Return the sequences that have begun by an age, and how long ago, at median inputs."""
        age = np.inf if age is None else age
        return [(each, age - float(at)) for each, at in self._placed(self.medians) if age > at]

    def _steady_rates(self, x: Inputs) -> tuple[Real, Real, Real] | None:
        """Return the three damages in a unit of age, if they are proportional to the age."""
        (first, *others) = self.sequences
        if others or self.end is not None or not first.is_prorated:
            return None
        creep, fatigue = first.mean_rates(x)
        return creep, fatigue, self.envelope(x).damage(creep, fatigue)

    def damages(self, x: Inputs, ages: Sequence[Age]) -> Iterator[tuple[Real, ...]]:
        """Yield the creep damage, the fatigue damage and the normalised damage at each age."""
        if (rates := self._steady_rates(x)) is not None:
            for age in ages:
                yield tuple(product(np.inf if age is None else age, rate) for rate in rates)
            return
        envelope = self.envelope(x)
        parts = [each.damages(x, start, ages) for each, start in self._placed(x)]
        for added in zip(*parts, strict=True):
            creep, fatigue = sum(each[0] for each in added), sum(each[1] for each in added)
            yield creep, fatigue, envelope.damage(creep, fatigue)

    def life(self, x: Inputs) -> Real:
        """Return the age at which the damage reaches the envelope; infinite if it never does."""
        if (rates := self._steady_rates(x)) is not None:
            return 1 / rates[2]
        life: Real = np.float64(np.inf)
        used = NO_DAMAGE
        for each, start in self._placed(x):
            life = np.minimum(life, each.life(x, start, self.envelope, used))
            if each is not self.sequences[-1]:
                ((creep, fatigue),) = each.damages(x, start, [None])
                used = used[0] + creep, used[1] + fatigue
        return life

    @override
    def inaccuracy(self, age: Age) -> float:
        if age not in self._errors:  # Each of the locations that it serves asks for this.
            errors = (each.error(self.medians, elapsed) for each, elapsed in self._begun(age))
            self._errors[age] = max(errors, default=0.0)
        return self.sensitivity * self._errors[age] + self.truncated

    @override
    def open_cycles_share(self, age: float) -> float:
        begun = [(each, elapsed) for each, elapsed in self._begun(age) if elapsed > 0]
        return begun[-1][0].open_cycles_share(self.medians, begun[-1][1], age) if begun else 0.0

    @cached_property
    def neglected_effect(self) -> NeglectedEffect | None:
        """The order of the loads within a period, where that is prorated by default."""
        if not any(each.assumes_proration for each in self.sequences):
            return None
        followed = replace(self, sequences=[each.in_order() for each in self.sequences])
        return NeglectedEffect(
            "a part of a period is prorated",
            followed,
            lambda state: state.in_model(followed),
            lambda x, age: 1.0,
            Proration(self._prorated_share, self._prorated_life_shift),
        )

    @cached_property
    def _has_fixed_periods(self) -> bool:
        """Whether every period starts and ends at ages that are not random."""
        self.schedule.starts(read := TrackedInputs(self.medians))
        for each in self.sequences:
            if each.is_prorated:
                each.period(read)
        return not read.seen

    def _prorated_share(self, age: Age) -> float:
        x, is_aligned = self.medians, self._has_fixed_periods
        shares = (s.prorated_share(x, time, is_aligned=is_aligned) for s, time in self._begun(age))
        return max(shares, default=0.0)

    def _prorated_life_shift(self, life: float) -> float:
        """Return one period; or infinity, if an earlier sequence ended within a period.

        The damage that is left over from that may take any time to make up under a milder load.
        """
        x, shift = self.medians, 0.0
        for each, elapsed in self._begun(life):
            if each.assumes_proration and elapsed <= each.duration:
                shift = float(each.period(x))
            elif each.prorated_share(x, elapsed, is_aligned=self._has_fixed_periods):
                return np.inf
        return shift

    @property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        return {"failure": self}

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset(["failure"])

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        life = OutputKind(read_unit(self.schedule.clock), has_age=False, role=OutputRole.LIFE)
        damages = {name: OutputKind(BARE, role=role) for name, role in _DAMAGES.items()}
        local = {
            name: OutputKind(unit, has_age=False)
            for cycle in self.local_cycles
            for name, unit in cycle.output_units.items()
        }
        return damages | {"life": life} | local

    @override
    def mechanism(self, x: Inputs, age: Age, location: str = "") -> str | None:
        ((creep, fatigue, _),) = self.damages(x, [age])
        if not 0 < (total := float(creep + fatigue)) < np.inf:
            return None
        name, share = ("creep", float(creep)) if creep >= fatigue else ("fatigue", float(fatigue))
        if share == total:
            return f"{name}, which does all of the damage"
        if share < _CLEARLY_MOST * total:
            return f"creep with fatigue, where {name} does {share / total:.0%} of the damage"
        amount = "over 99%" if share > 0.99 * total else f"{share / total:.0%}"
        return f"{name}, which does {amount} of the damage"

    @override
    def looks_ahead(self, output: str) -> bool:
        return self.role_of(output).is_life

    @property
    @override
    def failure_diagram(self) -> CreepFatigueDiagram:
        return CreepFatigueDiagram(self.envelope, self.damages)

    @property
    @override
    def records(self) -> Sequence[ReducedRecord]:
        return [record for each in self.sequences for record in each.each_pass.records]

    @override
    def damage_split(self, x: Inputs) -> SummationSplit:
        return SummationSplit(self.schedule, self.sequences, self.envelope, self.life, x)

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        ((_, _, damage),) = self.damages(x, [age])
        return -np.log(damage)

    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        """Return ln of every damage rate, and the other values that the damage depends on."""
        rates = [rate for each in self.sequences for rate in each.each_pass.log_rates(x)]
        damaging = [rate for rate in rates if not (is_fixed(rate) and rate == -np.inf)]
        extents = [extent for each in self.sequences for extent in each.extents(x)]
        return damaging, [*(corner.at(x) for corner in self.corners), *extents]

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        by_age = list(zip(ages, self.damages(x, ages), strict=True))
        return [
            *(
                Output(name, age, "", at[i], role=role)
                for i, (name, role) in enumerate(_DAMAGES.items())
                for age, at in by_age
            ),
            Output("life", None, self.schedule.clock, self.life(x), role=OutputRole.LIFE),
            *(
                Output(name, None, cycle.output_units[name].text, value)
                for cycle in self.local_cycles
                for name, value in cycle.outputs(x).items()
            ),
        ]
