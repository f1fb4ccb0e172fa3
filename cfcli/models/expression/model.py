"""The model `expression`, whose outputs are the case's own formulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from functools import cached_property, reduce

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState, Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real, TrackedInputs
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.units.quantities import TEMPERATURE, TIME
from cfcli.loading.events.effect import EventEffect
from cfcli.loading.events.limit_state import EventLimitState, Events
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.models.expression.age_scan import EARLIEST, knots
from cfcli.models.expression.history import PathInAge, examine
from cfcli.probability.marginals import Marginal
from cfcli.quick_dataclass import dataclass

AGE = "t"


def _role_by_name(output: str) -> OutputRole:
    """Return the role of a user's formula, which only the name that they gave it can tell."""
    if output in (OutputRole.LIFE, OutputRole.DAMAGE):
        return OutputRole(output)
    return OutputRole.PARTIAL_LIFE if output.endswith("life") else OutputRole.OTHER


@dataclass(eq=False)
class ExpressionModel(WatchedModel):
    """The model `expression`, whose outputs are formulas of the variables and the age."""

    formulas: Mapping[str, Formula]
    marginals: Mapping[str, Marginal]
    clock: str | None
    ages: Sequence[float]  # those that the case names
    end: float | None = None
    events: Events | None = None
    loads: frozenset[str] = frozenset()  # the names that only an event gives a value
    _histories: dict[tuple[str, float, float], PathInAge] = field(default_factory=dict)

    @cached_property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        return {
            name: OutputKind(
                formula.term.dimension.reported,
                has_age=self.clock is not None and AGE in formula.leaves,
                temperature_form=formula.term.form
                if formula.term.dimension == TEMPERATURE
                else None,
                role=_role_by_name(name),
            )
            for name, formula in self.formulas.items()
        }

    @property
    def outputs_over_age(self) -> list[str]:
        """The outputs that change with age, without those of a load that each event draws anew."""
        return [n for n in super().outputs_over_age if not self.loads & self.formulas[n].leaves]

    @property
    @override
    def end_of_plots(self) -> None:
        return None

    def looks_ahead(self, output: str) -> bool:
        """Tell whether an output is a time that does not depend on the age, as a life is."""
        kind = self.output_kinds[output]
        return not kind.has_age and (kind.unit.dimension == TIME or kind.role is OutputRole.LIFE)

    def _value(self, x: Inputs, name: str, age: Real | None) -> Real:
        formula = self.formulas[name]
        value = formula.at(x if age is None else {**x, AGE: np.float64(1) * age})
        return value / formula.term.dimension.reported.factor

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return [
            Output(name, age, kind.unit.text, self._value(x, name, age), role=kind.role)
            for name, kind in self.output_kinds.items()
            for age in ([age for age in ages if age is not None] if kind.has_age else [None])
        ]

    @override
    def threshold(
        self, output: str, sign: float, limit: Callable[[Inputs], Real]
    ) -> LimitState | None:
        formula = self.formulas[output]
        if self.events is None:
            return None
        limit(noted := TrackedInputs(self.events.medians))
        if not self.loads & (formula.leaves | noted.seen):
            return None

        def margin(x: Inputs, t: Real) -> Real:
            return (
                sign
                * (limit(x) - formula.at({**x, AGE: t}) / formula.term.dimension.reported.factor)
                + 0.0 * t
            )

        read = {k: law for k, law in self.marginals.items() if k in formula.leaves | noted.seen}
        named = sorted(t for t in formula.times if t > 0)
        return EventLimitState(
            self.events,
            EventEffect([margin], landmarks=knots(margin, read, self.events.oldest or 1.0, named)),
        )

    @override
    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        ages: list[Age] = [age]
        if age and self.output_kinds[name].has_age:
            ages += [min(EARLIEST, age), *self._history(name, age, sign).peaks]
        return reduce(np.maximum, (sign * self._value(x, name, each) for each in ages))

    @override
    def extreme_caveats(self, name: str, age: Age, sign: float) -> list[Caveat]:
        if not age or not (history := self._history(name, age, sign)).may_miss_a_peak:
            return []
        note = (
            f"{name} is not monotone in t, so its worst value so far is taken from a scan of ages, "
            "which can miss a brief peak and understate the probability"
        )
        return [
            Caveat(
                history.turns,
                Note(NoteCode.REGION_MAY_BE_MISSED, note),
                unbounded=not history.is_resolved,
            )
        ]

    @override
    def extreme_inaccuracy(self, name: str, age: Age, sign: float) -> float:
        return self._history(name, age, sign).inaccuracy if age else 0.0

    def _history(self, name: str, age: float, sign: float) -> PathInAge:
        if not self.output_kinds[name].has_age:
            return PathInAge()
        oldest = max(self.ages, default=age)  # A case with events may name no age.
        if age < oldest and not (whole := self._history(name, oldest, sign)).turns:
            return whole
        if (name, age, sign) not in self._histories:
            formula = self.formulas[name]
            self._histories[name, age, sign] = examine(
                lambda x, ages: sign * self._value(x, name, ages),
                {key: law for key, law in self.marginals.items() if key in formula.leaves},
                age,
                sorted({*formula.times, *self.ages[:100]}),
            )
        return self._histories[name, age, sign]
