"""`require`: a limit on the probability, and the rows that it covers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

from cfcli.core.event import Age
from cfcli.core.problem import Problem
from cfcli.inputs.ages import OneAge, check_clock
from cfcli.inputs.errors import choose_from, listed, quoted
from cfcli.inputs.schema import ProbabilityNumber, Range, Section, Words, fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TIME

_AS_PRINTED = 1e-5  # an age may be copied from the summary, which gives six digits

Quantile = Annotated[float, fixed(within=Range(0.001, 0.999))]


class Require(Section):
    """A limit on the probability of failure, which a run must meet."""

    pf_below: ProbabilityNumber
    """The probability, or its upper bound where it has one, must be below this."""
    limit_state: Words | None = None
    """Only this limit state is judged; by default all are."""
    at: OneAge | None = None
    """Only this age is judged, with the rows that have no age; by default all are."""
    quantile: Quantile | None = None
    """A quantile such as 0.95. The limit then applies to that quantile of the probability over the
    `epistemic` inputs, and not to its mean."""

    def age_among(self, ages: Sequence[Age]) -> float | None:
        """Return the one of these ages that `at` names, if it names any."""
        if self.at is None:
            return None
        (wanted,) = self.at.values
        near = [a for a in ages if a is not None and math.isclose(a, wanted, rel_tol=_AS_PRINTED)]
        return min(near, key=lambda age: abs(age - wanted), default=None)

    def check_against(self, problem: Problem, ages: Sequence[Age], scope: Scope) -> None:
        """Report a limit that covers no row, since it would pass whatever the part does."""
        states, name = dict(problem.limit_states), self.limit_state
        if not states:
            cause, fix = "this analysis has no limit state.", "add one under limit_states."
            scope.error(self.path, "has nothing to judge", cause, fix)
            return
        if name is not None and name not in states:
            fault = f"cannot be {quoted(name)}"
            cause = f"this analysis has {listed(states, 'and')}."
            scope.error((*self.path, "limit_state"), fault, cause, choose_from(name, states))
            return
        ageing = [each for each in states if states[each].has_age and name in (None, each)]
        if self.at is None:
            if ageing and not ages:
                cause = f"{listed(ageing, 'and')} has a probability only at an age."
                scope.error(self.path, "has nothing to judge", cause, 'give the analysis "at".')
            return
        if not ageing:
            cause = f"{name or 'the probability'} does not change with age."
            scope.error((*self.path, "at"), "has no meaning here", cause, "remove it.")
            return
        check_clock(self.at, TIME if problem.model.clock == "h" else NONE, scope)
        if not scope.document.error_count and self.age_among(ages) is None:
            unit = self.at.unit
            known = [f"{unit.express(a):g} {unit.text}".strip() for a in ages if a is not None]
            shown = known if len(known) <= 12 else [*known[:10], "...", known[-1]]
            cause = f"this analysis answers at {', '.join(shown) or 'no stated age'}."
            fix = 'name one of its ages, or add this one to "at".'
            scope.error((*self.path, "at"), "matches no row", cause, fix)


class RequireDate(Section):
    """A limit on how soon the next inspection may be due, which a run must meet."""

    due_after: OneAge
    """The age until which no inspection may be due, such as that of the next outage."""
