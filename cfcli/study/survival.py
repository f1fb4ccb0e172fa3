"""Apply `survived` to every limit state, and make each row say whether it is conditioned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from typing_extensions import override

from cfcli.core.conditional import MayBeConditional
from cfcli.core.evidence import GivenSurvival
from cfcli.core.model import Caveat, LimitState
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import EpistemicShare, Hazard, Life, Probability, Row
from cfcli.report.result import Record
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.case import Job
from cfcli.study.ranking import Due

# These tables show how a method reached its answers, and are no results of their own.
_WORKINGS = ("convergence", "life_convergence", "sampling", "check", "learning", "calls")
# These say for themselves what they are conditioned on.
_SELF_EVIDENT = ("readings", "baseline", "effective_samples", "updated_inputs", "shares")

_NOT_CONDITIONED = "not conditioned on survival"
_CANNOT_BE_CONDITIONED = (
    f"this row is {_NOT_CONDITIONED}, so it is that of a new part: its limit state looks beyond "
    "the age survived or has no age, and the part's failure cannot be joined to it in this case"
)


class Survival:
    """What each limit state of one analysis is conditioned on.

    `problem` is the one to solve. Without `survived` it is the job's own, and rows stay unchanged.
    """

    def __init__(self, job: Job, age: float | None) -> None:
        self._age, self._age_unit, self._part = age, job.age_unit, job.problem.part
        self._survival_of: dict[str, str] = {}  # for each limit state that is conditioned
        self._on_the_part: set[str] = set()  # those among them that have no survival of their own
        self.problem = job.problem
        if self._age is not None:
            states = job.problem.limit_states
            solved = {name: self._conditioned(name, state, job) for name, state in states.items()}
            self.problem = replace(job.problem, limit_states=solved)

    @classmethod
    def of(cls, job: Job) -> Survival:
        """Return the conditioning that a job's `survived` asks for."""
        if not isinstance(job.method, ProbabilityMethod):
            return cls(job, None)
        if job.problem.is_inspected and (job.problem.failure or job.method.since is None):
            return _AfterInspections(job)
        if job.problem.is_inspected:  # Planned inspections count from the age survived.
            job = replace(job, problem=replace(job.problem, intact_until=job.method.since))
        return cls(job, job.method.since)

    def _conditioned(self, name: str, state: LimitState, job: Job) -> LimitState:
        assert self._age is not None
        if state.has_own_survival:
            self._survival_of[name] = name
            return state
        if self._part is None or isinstance(state, MayBeConditional):
            return state
        given = GivenSurvival(state, self._part.failure, self._age)
        is_independent = given.is_independent(job.problem.space)
        # A way to fail at any of many locations is solved with them, and needs no joint margin.
        is_over_locations = state.is_competing and state.lacks_margin
        if self._part.failure.lacks_margin and not (is_independent or is_over_locations):
            return state
        self._survival_of[name] = self._part.name
        self._on_the_part.add(name)
        return state if is_independent else given

    def ruled_out(self, row: Row) -> Row | None:
        """Return an exact zero in place of a probability that the survival itself rules out.

        No method's error and no doubt about the inputs applies to such a row.
        """
        if not isinstance(row, Probability) or row.status == "failed":
            return None
        state = self.problem.limit_states.get(row.limit_state)
        if not (isinstance(state, GivenSurvival) and state.is_ruled_out(row.at)):
            return None
        note = "the survival of the part rules this out"
        return replace(
            row,
            pf=0.0,
            beta=None,
            lower=0.0,
            upper=0.0,
            status="ok",
            notes=(Note(NoteCode.SURVIVAL, note),),
        )

    def caveats(self, row: Row) -> list[Caveat]:
        """Return the reasons to doubt a row that come from its condition."""
        if self._age is None or not isinstance(row, Probability | Life | Hazard):
            return []
        if row.limit_state not in self._survival_of:
            return [Caveat(1.0, Note(NoteCode.NOT_CONDITIONED, _CANNOT_BE_CONDITIONED))]
        if self._part and isinstance(self.problem.limit_states[row.limit_state], GivenSurvival):
            return self._part.failure.caveats(self._age)
        return []

    def _is_self_evident(self, row: Row) -> bool:
        return self.problem.is_inspected and row.table in _SELF_EVIDENT

    def _condition_of(self, row: Row) -> str | None:
        """Return the limit state on whose survival the row is conditioned, if there is one."""
        assert self._age is not None
        if isinstance(row, Hazard):
            # A rate among the survivors of a later age is among those of the age survived too.
            holds = row.start >= self._age or row.limit_state in self._on_the_part
            return self._survival_of.get(row.limit_state) if holds else None
        if isinstance(row, Probability | Life | EpistemicShare):
            return self._survival_of.get(row.limit_state)
        return self._survival_of.get(getattr(row, "location", ""))

    def labelled(self, record: Record, row: Row) -> Record:
        """Return the row's record, with its condition or with a note that it has none."""
        if self._age is None or row.table in _WORKINGS or self._is_self_evident(row):
            return record
        if (condition := self._condition_of(row)) is None:
            earlier = record.get("note", "")
            if not isinstance(earlier, str) or _NOT_CONDITIONED in earlier:
                return record
            codes = f"{record.get('note_codes', '')} {NoteCode.SURVIVAL.key}".strip()
            note = "; ".join(filter(None, [earlier, _NOT_CONDITIONED]))
            return record | {"note": note, "note_codes": codes}
        cells: Record = {"survived": self._age_unit.express(self._age)}
        unit = self._age_unit.text
        if isinstance(row, Life | Due):
            cells, unit = {"survived": self._age, "remaining": self._remaining(row)}, row.unit
        cells |= {"survived_unit": unit, "survival_of": condition}
        return _before_the_verdict(record, cells)

    def _remaining(self, row: Life | Due) -> float | None:
        now = max(self._age or 0.0, self.problem.last_seen)
        return None if row.life is None else max(row.life - now, 0.0)

    def notes(self, rows: Sequence[Row]) -> list[Note]:
        """Return what the reader of the whole analysis must know about its conditions."""
        if self._age is None:
            return []
        notes = []
        if self._has_other_conditions():
            notes.append(
                "each limit state with an age is conditioned on not having been reached itself by "
                "the age survived, which differs from the survival of the whole part; the column "
                "survival_of names each row's condition"
            )
        results = (r for r in rows if r.table not in _WORKINGS and not self._is_self_evident(r))
        if tables := dict.fromkeys(row.table for row in results if not self._condition_of(row)):
            notes.append(
                f"rows without a value of survived are {_NOT_CONDITIONED}, and describe all parts "
                f"from new; they are in: {', '.join(tables)}"
            )
        return [Note(NoteCode.SURVIVAL, text) for text in notes]

    def _has_other_conditions(self) -> bool:
        states, whole = self.problem.limit_states, self._part and self._part.failure
        return any(states[name] != whole for name in self._survival_of.keys() - self._on_the_part)


class _AfterInspections(Survival):
    """Every row of an inspected part has the same condition: all that is known of that part."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, None)
        known = [age for age in (job.problem.intact_until, job.method.since) if age is not None]
        self._age = max(known, default=None)
        self.problem = replace(job.problem, intact_until=self._age)

    @override
    def caveats(self, row: Row) -> list[Caveat]:
        failure, is_result = self.problem.failure, isinstance(row, Probability | Life | Hazard)
        return failure.caveats(self._age) if failure and self._age and is_result else []

    @override
    def _condition_of(self, row: Row) -> str:
        return "failure"

    @override
    def labelled(self, record: Record, row: Row) -> Record:
        if self._age is None and isinstance(row, Life | Due) and self.problem.last_seen:
            return _before_the_verdict(record, {"remaining": self._remaining(row)})
        return super().labelled(record, row)

    @override
    def notes(self, rows: Sequence[Row]) -> list[Note]:
        return []


def _before_the_verdict(record: Record, cells: Record) -> Record:
    """Return a record with further cells, which stand before its status and its notes."""
    verdict = {name: record[name] for name in ("status", "note", "note_codes") if name in record}
    return {k: v for k, v in record.items() if k not in verdict} | cells | verdict
