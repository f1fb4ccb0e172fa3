"""Creep damage Σ t/T and fatigue damage Σ n/N, judged by an envelope."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cfcli.core.event import Age
from cfcli.core.problem import LimitState, Output
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.inputs.units.quantities import BARE, read_unit
from cfcli.inputs.values import Value
from cfcli.loading.record.reduction import SENSITIVITY
from cfcli.models.damage_summation.phases import Damages, EnvelopeAt, Phase, Recurring, product
from cfcli.models.definition import OutputKind, WatchedModel

_DAMAGES = {
    "creep_damage": OutputRole.OTHER,
    "fatigue_damage": OutputRole.OTHER,
    "damage": OutputRole.DAMAGE,
}


@dataclass(eq=False)
class Summation(WatchedModel, LimitState):
    phases: Sequence[Phase]
    envelope: EnvelopeAt
    corners: Sequence[Value]  # the inputs of the envelope
    clock: str
    medians: Inputs
    sensitivity: float = SENSITIVITY
    truncated: float = 0.0  # what the reduction of a scatter may put into a probability

    def __post_init__(self) -> None:
        end = float(sum(phase.span(self.medians) for phase in self.phases))
        self.end = end if end < np.inf else None

    def _placed(self, x: Inputs) -> Iterator[tuple[Phase, Real]]:
        start: Real = np.float64(0.0)
        for phase in self.phases:
            yield phase, start
            start = start + phase.span(x)

    def _steady_rates(self, x: Inputs) -> tuple[Real, Real, Real] | None:
        """Where all damage is proportional to age, the envelope is met only once."""
        (phase, *others) = self.phases
        if others or self.end is not None or not isinstance(phase, Recurring):
            return None
        creep, fatigue = phase.rates(x)
        return creep, fatigue, self.envelope(x).damage(creep, fatigue)

    def damages(self, x: Inputs, ages: Sequence[Age]) -> Iterator[tuple[Real, ...]]:
        """Creep, fatigue and normalised damage at each age."""
        if (rates := self._steady_rates(x)) is not None:
            for age in ages:
                yield tuple(product(np.inf if age is None else age, rate) for rate in rates)
            return
        parts, envelope = (
            [p.damages(x, start, ages) for p, start in self._placed(x)],
            self.envelope(x),
        )
        for each in zip(*parts, strict=True):
            creep, fatigue = map(sum, zip(*each, strict=True))
            yield creep, fatigue, envelope.damage(creep, fatigue)

    def life(self, x: Inputs) -> Real:
        if (rates := self._steady_rates(x)) is not None:
            return 1 / rates[2]
        life: Real = np.float64(np.inf)
        used: Damages = np.float64(0.0), np.float64(0.0)
        for phase, start in self._placed(x):
            life = np.minimum(life, phase.life(x, start, self.envelope, used))
            if phase is not self.phases[-1]:
                ((creep, fatigue),) = phase.damages(x, start, [None])
                used = used[0] + creep, used[1] + fatigue
        return life

    def inaccuracy(self, age: Age) -> float:
        age = np.inf if age is None else age
        begun = [(phase, age - start) for phase, start in self._placed(self.medians) if age > start]
        error = max((phase.error(float(time)) for phase, time in begun), default=0.0)
        return self.sensitivity * error + self.truncated

    @property
    def limit_states(self) -> Mapping[str, LimitState]:
        return {"failure": self}

    @property
    def output_kinds(self) -> Mapping[str, OutputKind]:
        life = OutputKind(read_unit(self.clock), has_age=False, role=OutputRole.LIFE)
        damages = {name: OutputKind(BARE, role=role) for name, role in _DAMAGES.items()}
        return damages | {"life": life}

    def margin(self, x: Inputs, age: Age) -> Real:
        ((_, _, damage),) = self.damages(x, [age])
        return -np.log(damage)

    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        sources = [source for phase in self.phases for source in phase.sources]
        rates = [rate for source in sources for rate in source.log_rates(x)]
        damaging = [rate for rate in rates if not (is_fixed(rate) and rate == -np.inf)]
        held = [*self.corners, *(value for phase in self.phases for value in phase.held)]
        return damaging, [value.at(x) for value in held]

    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        by_age = list(zip(ages, self.damages(x, ages), strict=True))
        return [
            *(
                Output(name, age, "", at[i], role=role)
                for i, (name, role) in enumerate(_DAMAGES.items())
                for age, at in by_age
            ),
            Output("life", None, self.clock, self.life(x), role=OutputRole.LIFE),
        ]
