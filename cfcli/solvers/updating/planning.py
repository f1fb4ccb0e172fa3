"""The latest dates of inspection that keep the risk between two of them under a target."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.inspections import MOST_PLANNED
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import PlannedInspection
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import finished
from cfcli.solvers.curves.estimator import JointEstimate, sampling_tolerance
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.updating.age_search import AGE_PRECISION, age_at
from cfcli.solvers.updating.answers import Answers
from cfcli.solvers.updating.questions import Question, mean_of, ratio
from cfcli.solvers.updating.terms import Term

_MOST_WALKS_TO_A_DATE = 6
# An inspection that leaves more than this share of the coming failures in service is of little use.
_USELESS = 0.9
_ROOM_FOR_THE_ROW = 0.9  # The sample must not have to grow again once the dates are found.
_FAR_BELOW = 1000.0  # A bound this many times under the target holds, whatever its warning.
_GROWING = 1.02  # An interval is longer than the one before from this factor on.
_ROUGH = 0.1  # the tolerance of a risk that is known to be under the target

Value = Callable[[Question], float]
_DUE_AT_ONCE = "Inspect the part now, and add what is found to the inspections of the case."


@dataclass(frozen=True, slots=True, kw_only=True)
class GuardedState:
    """The limit state that a plan guards against, and what a part's being in service says of it."""

    name: str
    not_reached_by: float | None  # the latest age at which it is known not to have been reached
    ends_service: bool  # A part that reaches it does not come to the next inspection.

    @classmethod
    def of(cls, problem: Problem, name: str, survived: float | None) -> GuardedState:
        """Return it for a problem whose `intact_until` is the start of the plan.

        An intact part may be past an alarm or a minimum thickness. Without a `failure`, the limit
        state itself ends the service, but only `survived` says that it has not done so yet.
        """
        if problem.failure is None:
            return cls(name=name, not_reached_by=survived or None, ends_service=True)
        is_fatal = problem.failure.includes(problem.state_named(name))
        known = problem.intact_until if is_fatal else None
        return cls(name=name, not_reached_by=known or None, ends_service=is_fatal)

    def reached_already(self, answers: Answers, start: float) -> float:
        """Return the probability that the part has reached it when the plan starts."""
        if start <= (self.not_reached_by or 0.0):
            return 0.0
        known = Term(after=self.not_reached_by)
        return answers.value(ratio(mean_of(replace(known, by=start)), mean_of(known))).value

    def note_on_start(self, probability: float, consequence: str) -> Note:
        """Return the note that the part may have reached it before the plan starts."""
        text = (
            f"the part has already reached {self.name} with a probability of about "
            f"{probability:.2g} when the plan starts, {consequence}"
        )
        if self.ends_service:
            text += '; if it is known not to have, give that age as "survived"'
        return Note(NoteCode.FAILED_FROM_THE_START, text, fix=_DUE_AT_ONCE)


@dataclass(eq=False)
class LatestDates:
    """Finds the dates one after the other, each for the parts that all before it have kept."""

    answers: Answers
    state: GuardedState
    start: float  # the age at which the part was last seen
    until: float
    target: float
    tolerance: float
    model_error: Callable[[float], float]

    def _in_service(self, dates: Sequence[float]) -> Term:
        """Return the term of a part's being in service after the last date, or at the start."""
        last = (self.start, *dates)[-1] or None
        after = last if dates and self.state.ends_service else self.state.not_reached_by
        return Term(after=after, intact_at=last, passed=tuple(dates))

    def _risk(self, dates: Sequence[float], age: float) -> Question:
        """Return the question of failure by an age, for a part in service after the last date."""
        in_service = self._in_service(dates)
        return ratio(mean_of(replace(in_service, by=age)), mean_of(in_service))

    def _next(
        self, value: Value, dates: Sequence[float], target: float, near: float | None = None
    ) -> float | None:
        """Return the latest age that keeps a target, or None if the plan's end does."""
        last = (self.start, *dates)[-1]
        guess = near if near and near > last else self.until

        def risk(age: float) -> float:
            return value(self._risk(dates, age))

        found = age_at(risk, target, last, guess, self.until)
        return found and found[0]

    def _is_stuck(self, dates: Sequence[float]) -> bool:
        """Return whether the intervals have become so short that the plan would never end."""
        if len(dates) < 2:
            return dates == [self.start]
        before, last = np.diff([self.start, *dates])[-2:]
        # Short intervals may still grow, as the inspections weed out the worst flaws.
        is_too_short = last < min((self.until - self.start) / MOST_PLANNED, _GROWING * before)
        return bool(is_too_short) or last == 0 or len(dates) >= MOST_PLANNED

    def _explored(self) -> list[Question]:
        """Walk to the failures of each interval, and return the questions of the rough dates."""
        answers, dates, questions = self.answers, list[float](), list[Question]()
        while not self._is_stuck(dates):
            date = None
            for walks in range(_MOST_WALKS_TO_A_DATE):
                date = self._next(answers.rough, dates, self.target, date)
                is_first = not (dates or walks)
                if not answers.cover(self._risk(dates, date or self.until), insist=is_first):
                    break
            if date is None:
                # What matters at the end is only that the risk is below the target.
                risk = answers.rough(self._risk(dates, self.until))
                return questions + [self._risk(dates, self.until)] * (risk > self.target / 10)
            questions.append(self._risk(dates, date))
            dates.append(date)
        return questions

    def _value(self, question: Question) -> float:
        return self.answers.value(question).value

    def _aim(self, age: float) -> float:
        return sampling_tolerance(self.tolerance, self.model_error(age))

    def _judged(self, dates: Sequence[float], age: float, tolerance: float) -> Estimate:
        estimate = self.answers.final(self._risk(dates, age), tolerance)[0]
        return finished(JointEstimate(estimate, None, None, self.model_error(age)))

    def rows(self) -> tuple[list[PlannedInspection], list[Note]]:
        """Return the plan, and any doubt that no further inspection is needed after it."""
        questions = self._explored()
        self.answers.fit(questions)
        for question in questions:
            self.answers.refined(question, _ROOM_FOR_THE_ROW * self._aim(self.until))
        rows, dates, later = list[PlannedInspection](), list[float](), list[float]()
        while not self._is_stuck(dates):
            if (date := self._settled(dates)) is None:
                last = self._judged(dates, self.until, _ROUGH)
                rows[-1:] = [self._with_use(row, dates, self.until) for row in rows[-1:]]
                # Without a number, the last inspection has removed every part.
                is_sure = last.status == "ok" or (last.upper or 1.0) < self.target / _FAR_BELOW
                is_sure = is_sure or (last.pf is None and bool(dates))
                return rows, [] if is_sure else list(last.notes)
            rows[-1:] = [self._with_use(row, dates, date) for row in rows[-1:]]
            rows.append(self._row(dates, later, date))
            dates.append(date)
            later.append(rows[-1].upper or date)
        return [*rows[:-1], rows[-1].with_notes([self._why_stuck(dates)], "warning")], []

    def _settled(self, dates: Sequence[float]) -> float | None:
        """Return the next date from a sample that is good enough for it; None if there is none."""
        date = None
        for _ in range(_MOST_WALKS_TO_A_DATE):
            date, sample = self._next(self._value, dates, self.target, date), self._sample_mark
            question = self._risk(dates, date or self.until)
            if date is None and (self.answers.current(question).upper or 0.0) < self.target / 2:
                break
            if date != (self.start, *dates)[-1]:
                self.answers.final(question, self._aim(date or self.until))
            if self._sample_mark == sample:
                break
        return date

    @property
    def _sample_mark(self) -> tuple[object, int]:
        """A value that changes whenever the sample is enlarged or drawn anew."""
        return self.answers.samplers[0].sample, self.answers.evaluations

    def _row(
        self, dates: Sequence[float], later: Sequence[float], date: float
    ) -> PlannedInspection:
        """Return one date with its bounds. `later` has the earlier dates at their upper bounds."""
        last = (self.start, *dates)[-1]
        row = PlannedInspection(
            inspection=len(dates) + 1,
            at=date,
            lower=date,
            upper=date,
            interval=date - last,
            target_pf=self.target,
        )
        if date == last:
            return row
        estimate = self.answers.final(self._risk(dates, date), self._aim(date))[0]
        kept = ratio(mean_of(self._in_service([*dates, date])), mean_of(self._in_service([])))
        row = replace(row, in_service=min(self._value(kept), 1.0))
        if estimate.pf == 0:  # The risk jumps to the target here, so it is judged beyond the jump.
            estimate = self.answers.final(self._risk(dates, _just_after(date)), self._aim(date))[0]
        estimate = finished(JointEstimate(estimate, None, self.tolerance, self.model_error(date)))
        if estimate.status != "ok":
            row = row.with_notes(estimate.notes, "warning")
        if not math.isfinite(error := estimate.precision):
            return replace(row, lower=None, upper=None)
        early, late = (
            self._next(self._value, dates, self.target * (1 + error) ** k, date) for k in (-1, 1)
        )
        # An error in the earlier dates moves this one too.
        moved = self._next(self._value, later, self.target, date) if dates else date
        shift = abs((moved or self.until) - date)
        lower = max(min(date if early is None else early, date) - shift, self.start)
        return replace(row, lower=lower, upper=_just_after(late or self.until) + shift)

    def _with_use(
        self, row: PlannedInspection, dates: Sequence[float], end: float
    ) -> PlannedInspection:
        """Return the last date's row with the share of the next failures that it prevents."""
        if end <= dates[-1]:
            return row
        failing = replace(self._in_service(dates), by=end)
        uninspected = replace(failing, passed=failing.passed[:-1])
        risk, without = (self._value(mean_of(term)) for term in (failing, uninspected))
        if not without > 0:
            return row
        row = replace(row, prevented=max(1 - risk / without, 0.0))
        if risk <= _USELESS * without:
            return row
        text = (
            "the technique is too weak: it prevents under a tenth of the failures that would come "
            "before the next inspection, so short intervals divide the risk but do not lower it"
        )
        return row.doubted(NoteCode.WEAK_INSPECTION, text)

    def _why_stuck(self, dates: Sequence[float]) -> Note:
        if dates == [self.start]:
            if (reached := self.state.reached_already(self.answers, self.start)) >= self.target:
                consequence = "which is above the target, so an inspection is due at once"
                return self.state.note_on_start(reached, consequence)
            text = "no plan can meet the target, since the risk exceeds it at once"
            return Note(NoteCode.FAILED_FROM_THE_START, text, fix=_DUE_AT_ONCE)
        text = (
            "the technique is too weak for any plan to meet the target: from here on it would take "
            f"over {MOST_PLANNED} inspections at this rate, so the plan stops"
        )
        return Note(NoteCode.WEAK_INSPECTION, text)


def _just_after(age: float) -> float:
    """Return an age beyond the last step of a bisection that ended at this one."""
    return age * (1 + 2 * AGE_PRECISION)
