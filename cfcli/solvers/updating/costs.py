"""The expected cost of equally spaced inspections, and the cheapest number of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import PlanCost, PlannedInspection, Row
from cfcli.inputs.errors import listed
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import finished
from cfcli.solvers.curves.estimator import JointEstimate, sampling_tolerance
from cfcli.solvers.updating.answers import Answers
from cfcli.solvers.updating.planning import GuardedState
from cfcli.solvers.updating.questions import (
    Linearised,
    Means,
    Question,
    Service,
    expected,
    mean_of,
    ratio,
    scaled_by,
    summed,
)
from cfcli.solvers.updating.terms import Combination, Term

_MOST_INSPECTIONS = 40
_BEYOND_THE_CHEAPEST = 3  # So many dearer plans are always shown.
# The discount changes by this share at most within one step of a failure's age.
_DISCOUNT_STEP = 0.01
_MOST_STEPS = 40
_CLOSE = 3.0  # Plans within so many tolerances of the cheapest are worked out twice as well.


class Prices(NamedTuple):
    """What one inspection, one removal and one failure cost, in any one currency."""

    inspection: float
    repair: float
    failure: float


@dataclass(eq=False)
class CheapestPlan:
    """Compares plans of 0, 1, 2 and more inspections between the last one and an end."""

    answers: Answers
    state: GuardedState
    start: float
    until: float
    prices: Prices
    discount: float  # the rate at which ln of a cost's present value falls with age
    replaces: bool
    tolerance: float
    model_error: float

    def _dates(self, count: int) -> list[float]:
        return [float(date) for date in np.linspace(self.start, self.until, count + 2)[1:-1]]

    def _present(self, age: float) -> float:
        return math.exp(-self.discount * (age - self.start))

    def _amounts(self, prices: Prices, service: Service) -> Combination:
        """Return what one part costs in its service, discounted to the start of the plan."""
        amounts: Combination = {}
        for date in service.dates:
            amounts[service.inspected(date)] = prices.inspection * self._present(date)
            amounts[service.removed(date)] = prices.repair * self._present(date)
        first, known = service.installed or self.start, self.state.not_reached_by
        if not service.installed and self.start > (known or 0.0):  # It may be there already.
            amounts[service.fails(known, self.start)] = prices.failure
        most = max(_MOST_STEPS // (len(service.dates) + 1), 1)
        for begin, end in pairwise([first, *service.dates, service.end]):
            steps = int(np.clip(np.ceil(self.discount * (end - begin) / _DISCOUNT_STEP), 1, most))
            for early, late in pairwise(np.linspace(begin, end, steps + 1).tolist()):
                term = service.fails(None if early == service.installed else early, late)
                amounts[term] = prices.failure * self._present((early + late) / 2)
        return {term: price for term, price in amounts.items() if price}

    def _scale(self, count: int) -> float:
        """Return a cost that no part can exceed, of which an estimate gives a share."""
        failures = count + 1 if self.replaces and not self.state.ends_service else 1
        upkeep = count * (self.prices.inspection + self.prices.repair)
        return failures * self.prices.failure + upkeep

    def _cost(self, count: int, prices: Prices | None = None) -> Question:
        amounts = partial(self._amounts, prices or self.prices)
        total = expected(amounts, self._dates(count), self.until, replaces=self.replaces)
        if not self.state.ends_service:
            total = _in_service_beyond_the_state(total)
        in_service = mean_of(Term(after=self.state.not_reached_by))
        return scaled_by(ratio(total, in_service), 1 / self._scale(count))

    def _explored(self) -> list[Question]:
        """Return the questions of all the plans that could be the cheapest."""
        questions, totals = [], []
        for count in range(_MOST_INSPECTIONS + 1):
            questions.append(question := self._cost(count))
            self.answers.cover(question, insist=not count)
            totals.append(self._scale(count) * self.answers.rough(question))
            # More inspections cost more in themselves, whatever they do to the failures.
            upkeep = self.answers.rough(self._cost(count, self.prices._replace(failure=0.0)))
            is_hopeless = self._scale(count) * upkeep > min(totals)
            if is_hopeless and count >= int(np.argmin(totals)) + _BEYOND_THE_CHEAPEST:
                break
        return questions

    def rows(self) -> Iterator[Row]:
        """Yield the cost of each plan, and then the dates of the cheapest."""
        questions = self._explored()
        self.answers.fit(questions)
        rows = [self._row(count, each, self.tolerance) for count, each in enumerate(questions)]
        least = min(row.cost or 0.0 for row in rows)
        close = [
            r.inspections for r in rows if (r.cost or 0) < least * (1 + _CLOSE * self.tolerance)
        ]
        for count in close if len(close) > 1 else ():
            self.answers.refined(questions[count], self.tolerance / 2)
        # All the costs come from the same final samples, so their differences are surer than they.
        rows = [self._row(count, each, self.tolerance) for count, each in enumerate(questions)]
        best = min(rows, key=lambda row: math.inf if row.cost is None else row.cost)
        best = rows[best.inspections] = replace(best, cheapest=1).with_notes(_rivals(best, rows))
        if best.inspections == _MOST_INSPECTIONS:
            text = f"more than {_MOST_INSPECTIONS} inspections may be cheaper, and were not tried"
            best = rows[-1] = best.doubted(NoteCode.TOO_COSTLY, text, "Plan over a shorter span.")
        yield from rows
        for number, date in enumerate(self._dates(best.inspections), start=1):
            row = PlannedInspection(
                inspection=number, at=date, lower=date, upper=date, interval=best.interval
            )
            yield row if best.status == "ok" else row.with_notes(best.notes, "warning")

    def doubts(self) -> list[Note]:
        """Return a note if the failure that may have come already outweighs an inspection."""
        reached = self.state.reached_already(self.answers, self.start)
        if not reached * self.prices.failure > self.prices.inspection:
            return []
        consequence = "which no later inspection can prevent, so every plan includes that cost"
        return [self.state.note_on_start(reached, consequence)]

    def _row(self, count: int, question: Question, tolerance: float) -> PlanCost:
        aim = sampling_tolerance(tolerance, self.model_error)
        found = self.answers.final(question, aim)[0]
        found = finished(JointEstimate(found, None, tolerance, self.model_error))
        scale = self._scale(count)
        cost, lower, upper = (p and p * scale for p in (found.pf, found.lower, found.upper))
        inspection, repair, failure = (
            scale * self.answers.value(self._cost(count, Prices(*alone))).value
            for alone in np.diag(self.prices).tolist()
        )
        row = PlanCost(
            inspections=count,
            interval=(self.until - self.start) / (count + 1),
            cost=cost,
            lower=lower,
            upper=upper,
            inspection_cost=inspection,
            repair_cost=repair,
            failure_cost=failure,
        )
        return row if found.status == "ok" else row.with_notes(found.notes, found.status)


def _in_service_beyond_the_state(question: Question) -> Question:
    """Return the question for parts that are still inspected and removed past the limit state."""

    def widened(term: Term) -> Term:
        return replace(term, after=None) if term.by is None else term

    def asked(means: Means) -> Linearised:
        answer = question(lambda population, terms: means(population, [*map(widened, terms)]))
        first, new = (
            summed((factor, {widened(term): 1.0}) for term, factor in influence.items())
            for influence in answer.influences
        )
        return Linearised(answer.value, (first, new))

    return asked


def _rivals(best: PlanCost, rows: Sequence[PlanCost]) -> list[Note]:
    """Return a note on the plans that cost the same as the cheapest, as far as can be told."""
    alike = [
        str(row.inspections)
        for row in rows
        if row is not best and row.cost is not None and row.cost <= (best.upper or 0.0)
    ]
    text = f"a plan of {listed(alike)} inspections costs the same, within the numerical error"
    return [Note(NoteCode.INSPECTIONS, text)] if alike else []
