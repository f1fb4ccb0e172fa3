"""The method `inspection_plan`, which says when to inspect."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.problem import Problem
from cfcli.core.tables import PlanSpan, Row, RowWithStatus, Solution
from cfcli.graph.budget import aiming_at, at_most, if_affordable, left, room
from cfcli.inputs.ages import OneAge
from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.schema import (
    NOT_NEGATIVE,
    NUMBER_FORM,
    POSITIVE,
    ProbabilityNumber,
    Range,
    Reader,
    Section,
    Words,
    fixed,
    scalar,
)
from cfcli.inputs.scope import Ages, Scope
from cfcli.inputs.units.quantities import NONE, TIME, read_quantity, read_unit
from cfcli.solvers.method import Context, Method, Obstacle, Seed, Updating
from cfcli.solvers.requirement import RequireDate
from cfcli.solvers.updating.costs import CheapestPlan, Prices
from cfcli.solvers.updating.planning import GuardedState, LatestDates
from cfcli.solvers.updating.terms import Horizon
from cfcli.solvers.updating.updater import Updater, obstacle_to_updating

_YEAR = read_unit("yr").factor
# Shares of a limit's evaluations. Each date costs more of them after the sample has been drawn.
_SHARE_OF_THE_FULL_ROUTE, _PLANNED_SHARE = 0.8, 0.4


def _read_discount_rate(raw: Any, _: Scope) -> float:
    """Return the rate for one year. A plain number or a percentage is that already."""
    quantity = read_quantity(scalar(raw, "a rate"))
    rate = (
        quantity.value
        if quantity.dimension == NONE
        else quantity.require(NONE / TIME).value * _YEAR
    )
    return Range(0, 1, includes_highest=False).require(rate, "the rate for a year")


DiscountRate = Annotated[float, Reader(_read_discount_rate, NUMBER_FORM)]


class Costs(Section):
    """What things cost, as plain numbers in any one currency."""

    inspection: Annotated[float, fixed(within=POSITIVE)]
    """The cost of one inspection."""
    repair: Annotated[float, fixed(within=NOT_NEGATIVE)]
    """The cost of removing or replacing a part."""
    failure: Annotated[float, fixed(within=POSITIVE)]
    """The cost of a failure."""
    discount_rate: DiscountRate | None = None
    """The rate of discount for a year, which may stand here or beside `costs`."""


class InspectionPlan(Method):
    """When to inspect: the latest dates that keep the risk under a target, or the cheapest."""

    is_stochastic = uses_inspections = True

    method: Literal["inspection_plan"]
    pf_between: ProbabilityNumber | None = None
    """The highest acceptable probability that a part in service fails before its next
    inspection."""
    costs: Costs | None = None
    """The costs of an inspection, a repair and a failure. They take the place of `pf_between`."""
    discount_rate: DiscountRate | None = None
    """The rate by which later costs count less, for each year, such as 3 %."""
    until: OneAge | None = None
    """The age at which the plan ends. By default it is the oldest age in `at`."""
    limit_state: Words | None = None
    """The limit state to guard against. By default it is the failure of the part."""
    survived: OneAge | None = None
    """An age after the last inspection that the part has reached, from which the plan starts."""
    tolerance: Annotated[float, fixed(within=Range(1e-4, 0.5))] = 0.01
    """The precision to reach for each probability or cost, as the half-width of its 95% bounds over
    its value."""
    seed: Seed = 0
    """The same seed gives the same numbers."""
    require: RequireDate | None = None
    """A limit on the next inspection's date. A run that does not meet it ends with status 1."""

    @override
    def check(self) -> None:
        if len(given := self.given("pf_between", "costs")) != 1:
            fault = "has both pf_between and costs" if given else 'lacks "pf_between"'
            cause = "a plan either keeps the risk under a target, or is the cheapest."
            raise Invalid(fault, cause, 'give "pf_between: 1e-3" or the like; or costs.')
        if self.discount_rate is not None and (
            not self.costs or self.costs.discount_rate is not None
        ):
            cause = "costs has one too." if self.costs else "only costs are discounted."
            raise Invalid("does not apply", cause, "remove it.", below=("discount_rate",))

    @property
    def _discount_rate(self) -> float:
        return self.discount_rate or (self.costs and self.costs.discount_rate) or 0.0

    @property
    @override
    def since(self) -> float | None:
        return None if self.survived is None else self.survived.values[0]

    @property
    @override
    def named_ages(self) -> list[Ages | None]:
        return [
            self.at,
            self.until,
            self.survived,
            self.require.due_after if self.require else None,
        ]

    @property
    def _updating(self) -> Updating:
        return Updating(self.tolerance, self.max_evaluations, confirms=True)

    def _name(self, problem: Problem) -> str:
        return self.limit_state or problem.watched_by_maintenance

    @override
    def narrowed(self, problem: Problem) -> Problem:
        name = self._name(problem)
        is_known = name in problem.limit_states or (problem.part and name == problem.part.name)
        return replace(problem, limit_states={name: problem.state_named(name)} if is_known else {})

    @override
    def obstacle(self, problem: Problem) -> Obstacle | None:
        if problem.maintenance is None:
            cause = 'a plan needs the section "maintenance", which describes the technique'
            return Obstacle(cause, fix="add maintenance, with output and detection or repair_above")
        return obstacle_to_updating(self.narrowed(problem), self._updating)

    @override
    def own_ages(self, shared: Ages | None) -> Ages | None:
        """Return only the end of the plan."""
        if (ages := self.until or self.at or shared) is None:
            return None
        return replace(ages, values=(max(ages.values),))

    def _span(self, problem: Problem, ages: Sequence[Age]) -> tuple[float, float | None]:
        """Return the ages at which the plan starts and ends."""
        until = next((problem.model.end if age is None else age for age in ages), None)
        return max(problem.last_seen, self.since or 0.0), until

    @override
    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        aged = [name for name, state in problem.limit_states.items() if state.has_age]
        states = self.narrowed(problem).limit_states.values()
        if not any(state.has_age and not state.is_forecast for state in states):
            cause = f"a plan guards against a limit state that changes with age: {listed(aged)}."
            if self.limit_state is None:
                scope.lacks((), "limit_states", "a plan needs one that changes with age.")
            else:
                fault = f"cannot be {quoted(self.limit_state)}"
                fix = choose_from(self.limit_state, aged)
                scope.error((*self.path, "limit_state"), fault, cause, fix)
        if self._discount_rate and problem.model.clock != "h":
            cause = "age in this case is not a time."
            scope.error(self.path, "cannot discount its costs", cause, "remove discount_rate.")
        if ages is not None and not scope.document.error_count:
            self._check_span(problem, ages, scope)

    def _check_span(self, problem: Problem, ages: Sequence[Age], scope: Scope) -> None:
        (start, until), end = self._span(problem, ages), problem.model.end
        place = (*self.path, "until")
        if until is None:
            scope.lacks(self.path, "until", "a plan needs an end.", "30 yr")
        elif until <= start:
            cause = "the plan starts at the last inspection, or at the age survived."
            scope.error(place, "is not after the start of the plan", cause, "give a later age.")
        elif end is not None and until > end * (1 + 1e-9):
            cause = f"the loading ends at {end:g} {problem.model.clock}".rstrip() + "."
            scope.error(place, "is beyond the loading", cause, "give an earlier age, or extend it.")
        elif self.require and self.require.due_after.values[0] > until:
            cause, fix = "the plan says nothing of later ages.", "give until a later age."
            scope.error((*self.require.path, "due_after"), "is beyond the plan", cause, fix)

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        (start, until), (name,) = self._span(problem, ages), problem.limit_states
        assert until is not None
        if problem.failure is not None and start:
            problem = replace(problem, intact_until=start)
        updater = Updater.within_limit(problem, self._updating, context.seed)
        span = PlanSpan(limit_state=name, start=start, until=until)
        if (refusal := updater.refusal()) is not None:
            return Solution([span.with_notes([refusal], "failed")])
        with at_most(_SHARE_OF_THE_FULL_ROUTE * left()), aiming_at(_PLANNED_SHARE * room()):
            rows = if_affordable(lambda: self._plan(updater, span))
        if rows is None:
            with aiming_at(_PLANNED_SHARE * room()):
                rows = self._plan(updater.thrifty, span)
        return updater.finished(rows, ages, describes=False)

    @override
    def unanswered(self, problem: Problem, ages: Sequence[Age]) -> Sequence[RowWithStatus]:
        (start, until), (name,) = self._span(problem, ages), problem.limit_states
        return [PlanSpan(limit_state=name, start=start, until=until or start)]

    def _plan(self, updater: Updater, span: PlanSpan) -> list[Row]:
        """Return the rows of the plan, and then its span with any doubts."""
        problem, name, start, until = updater.problem, span.limit_state, span.start, span.until
        answers = updater.answers(name, Horizon(until), with_new_parts=self.costs is not None)
        state = GuardedState.of(problem, name, self.since)
        rows: list[Row] = []

        def model_error(age: float) -> float:
            return answers.model_error(max(age, start))

        if self.costs is None:
            assert self.pf_between is not None
            search = LatestDates(
                answers, state, start, until, self.pf_between, self.tolerance, model_error
            )
            dates, doubts = search.rows()
            rows += dates
            span = replace(span, target_pf=self.pf_between)
        else:
            prices = Prices(self.costs.inspection, self.costs.repair, self.costs.failure)
            discount = math.log1p(self._discount_rate) / _YEAR
            replaces = problem.new_part is not None
            plans = CheapestPlan(
                answers,
                state,
                start,
                until,
                prices,
                discount,
                replaces,
                self.tolerance,
                model_error(until),
            )
            rows += plans.rows()
            doubts = plans.doubts()
        span = span.with_notes(doubts, "warning") if doubts else span
        return [*rows, span]
