"""Run one analysis of one case, and put its rows in the form of result.json."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from cfcli.core.external import CallFailed
from cfcli.core.model import Caveat
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import (
    Band,
    EventRate,
    Hazard,
    Importance,
    Life,
    LifeBand,
    OutputRole,
    PlanCost,
    PlannedInspection,
    PlanSpan,
    Row,
    RowWithStatus,
    Solution,
    worst,
)
from cfcli.graph.budget import OutOfEvaluations
from cfcli.inputs.errors import InputError
from cfcli.report.result import AnalysisResult, Record
from cfcli.solvers.method import Context, Executor
from cfcli.solvers.methods.deterministic import Deterministic
from cfcli.solvers.requirement import Require, RequireDate
from cfcli.study.case import Case, Job
from cfcli.study.caveats.case_caveats import (
    caveats_of_band,
    caveats_of_open_cycles,
    caveats_of_reduction,
    with_caveats,
    with_reason_for_status,
)
from cfcli.study.caveats.endless_lives import with_endless_lives_explained
from cfcli.study.caveats.examples import Examples
from cfcli.study.caveats.locations import LocatedCaveats
from cfcli.study.caveats.long_lives import notes_on_long_lives
from cfcli.study.caveats.neglected_effects import with_neglected_effect
from cfcli.study.caveats.noise import with_noise
from cfcli.study.caveats.portions import with_portions
from cfcli.study.caveats.proration import with_proration
from cfcli.study.caveats.validity_flags import with_validity_flags
from cfcli.study.note_records import codes_of, note_details, row_notes
from cfcli.study.ranking import ranking
from cfcli.study.requirement import judge, judge_date
from cfcli.study.survival import Survival

if TYPE_CHECKING:
    from cfcli.study.external.analysis import OpenEvaluator, ProgramAnalysis

INTERNAL_ERROR = "cfcli stopped on an internal error"
_FIRST_TABLES = ("parameters", "plan", "probability", "life", "hazard", "outputs", "statistics")


def run_job(
    case: Case,
    name: str,
    seed: int | None,
    executor: Executor,
    progress: Callable[[float | None], None],
    open_evaluator: OpenEvaluator | None = None,
) -> AnalysisResult:
    """Solve one analysis of a case, apply the case's caveats, and return its result."""
    if case.external is None:
        return _solved(case, name, seed, executor, progress, None)
    from cfcli.study.external.analysis import ProgramAnalysis

    program = ProgramAnalysis(case, name, seed or 0, open_evaluator)
    return _solved(case, name, seed, executor, progress, program) | {
        "evaluations": program.evaluations
    }


def _solved(
    case: Case,
    name: str,
    seed: int | None,
    executor: Executor,
    progress: Callable[[float | None], None],
    program: ProgramAnalysis | None,
) -> AnalysisResult:
    job = case.jobs[name]
    progress(None)
    started = time.perf_counter()
    try:
        job.method.prepare()
        case.problem.model.prepare()
        progress(0.0)
        started = time.perf_counter()
        context = Context(executor, progress, seed or 0)
        if program is not None:
            case = program.prepared(context.progress)
            job = case.jobs[name]
        survival = Survival.of(job)
        if program is None:
            solution, count = job.method.run_within_limit(survival.problem, job.ages, context)
        else:
            solution, count = program.solve(case, survival.problem, context), 0
        examples, solution = Examples.taken_from(solution)
        # A surrogate cannot show that a part never fails, but one real call can.
        if program is None or isinstance(job.method, Deterministic):
            solution = with_endless_lives_explained(solution, case.problem.model)
        solution = with_validity_flags(solution, case.problem, job.ages, examples)
        solution = with_portions(solution, case.problem, examples)
        if job.method.conditions_on_inspections(job.problem):
            from cfcli.study.caveats.inspected_effects import with_effect_after_inspections

            solution = with_effect_after_inspections(solution, job, context, examples)
        else:
            solution = with_neglected_effect(solution, case.problem, job.ages)
            solution = with_proration(solution, job, context)
        solution = with_noise(solution, job, case.problem)
    except InputError:  # the cluster is lost, which says nothing of the case
        raise
    except (CallFailed, OutOfEvaluations) as error:
        assert program is not None
        seconds = time.perf_counter() - started
        analysis = _analysis(program.ended_by(error), case, job, Survival(job, None), seed, seconds)
        return analysis | {"status": "failed"}
    except Exception as error:  # one broken analysis must not cost the others their results
        return stopped(case, name, seed, error) | {
            "seconds": round(time.perf_counter() - started, 6)
        }
    seconds = time.perf_counter() - started
    analysis = _analysis(solution, case, job, survival, seed, seconds, examples)
    return analysis | {"evaluations": count}


def stopped(case: Case, name: str, seed: int | None, error: Exception) -> AnalysisResult:
    """Return the result of an analysis that an internal error has stopped."""
    text = f"{INTERNAL_ERROR} ({type(error).__name__}: {error})"
    solution = Solution([], [Note(NoteCode.INTERNAL_ERROR, text)])
    job = case.jobs[name]
    return _analysis(solution, case, job, Survival(job, None), seed, 0.0) | {"status": "failed"}


def internal_errors(analyses: Mapping[str, AnalysisResult]) -> list[str]:
    """Return the note on each internal error, after the name of the analysis that it stopped."""
    notes = ((name, note) for name, analysis in analyses.items() for note in analysis["notes"])
    return [f"{name}: {note}" for name, note in notes if INTERNAL_ERROR in note]


def _analysis(
    solution: Solution,
    case: Case,
    job: Job,
    survival: Survival,
    seed: int | None,
    seconds: float,
    examples: Examples | None = None,
) -> AnalysisResult:
    solved = list(_once(solution.rows))
    located = LocatedCaveats(case.caveats, case.problem, solved)
    open_share = cache(case.problem.model.open_cycles_share)

    def doubted(row: Row) -> Row:
        if not isinstance(row, RowWithStatus):
            return row
        return with_caveats(row, [*survival.caveats(row), *caveats_of_open_cycles(row, open_share)])

    def presented(row: Row) -> Row:
        # A reading is about what was seen, which the case's doubts leave alone.
        if row.table == "readings":
            return row
        own = located.of(row)
        if examples and isinstance(row, RowWithStatus):
            own = examples.reweighed(own, row, case.problem)
        if isinstance(row, Band | LifeBand):
            own = caveats_of_band(row, own, case.problem)
        return _presented(doubted(row), case, job, own)

    rows = [with_reason_for_status(survival.ruled_out(row) or presented(row)) for row in solved]
    judged = [row for row in rows if isinstance(row, RowWithStatus)]
    ranks = ranking(rows, case.problem)  # They repeat finished rows, with all their doubts.
    ranks += case.problem.model.own_rows()
    rows, solved = rows + ranks, solved + ranks
    tables: dict[str, list[Record]] = {table: [] for table in _FIRST_TABLES}
    for row, in_model_units in zip(rows, solved, strict=True):
        record = survival.labelled(_record(row, job), in_model_units)
        tables.setdefault(row.table, []).append(record)
    on_rows = {note for row in judged for note in row.notes}
    caveats = [*case.caveats, *located.remarks]
    general = (each.note for each in caveats if each.chance == 0 and each.note not in on_rows)
    remarks = [*survival.notes(solved), *general]
    remarks += notes_on_long_lives(solved, case.problem.model, case.basis)
    analysis: AnalysisResult = {
        "method": job.method.method,
        "status": worst(row.status for row in judged),
        "notes": [
            *(note.text for note in solution.notes),
            *row_notes(judged, job, case),
            *(note.text for note in remarks),
        ],
        "note_details": note_details([*solution.notes, *remarks], judged, job, case),
        "seconds": round(seconds, 6),
        "seed": seed,
        "tables": {table: records for table, records in tables.items() if records},
        "files": dict(solution.files),
        "output_roles": _output_roles(rows, case),
    }
    if stream := getattr(job.method, "random_stream", None):
        analysis["random_stream"] = stream
    require = getattr(job.method, "require", None)
    if isinstance(require, Require):
        analysis["require"] = judge(require, rows, job)
    elif isinstance(require, RequireDate):
        analysis["require"] = judge_date(require, rows, job)
    return analysis


def _output_roles(rows: Iterable[Row], case: Case) -> dict[str, str]:
    """Return the role of each output in the rows that has a special one, by the output's name."""
    names = dict.fromkeys(getattr(row, "output", "") for row in rows)
    roles = {name: case.problem.model.role_of(name) for name in names if name}
    return {name: role.value for name, role in roles.items() if role is not OutputRole.OTHER}


def _once(rows: Iterable[Row]) -> Iterator[Row]:
    """Every limit state under events gives the tables of their arrival."""
    seen: set[Row] = set()
    for row in rows:
        if row.table not in ("events", "event_counts"):
            yield row
        elif row not in seen:
            seen.add(row)
            yield row


def _presented(row: Row, case: Case, job: Job, caveats: Sequence[Caveat]) -> Row:
    """With the case's doubts, and in the user's units."""
    unit = job.age_unit
    if isinstance(row, Life) and row.lower is not None and row.upper is not None:
        row = replace(row, upper=case.problem.model.latest_life(row.lower, row.upper))
    if isinstance(row, RowWithStatus):
        row = with_caveats(row, [*_caveats_at_age(row, case), *caveats])
    if isinstance(row, Importance):
        given = job.problem.units[row.variable]
        return replace(row, design_value=given.express(row.design_value), unit=given.text)
    if isinstance(row, PlannedInspection):
        lower, upper = (age and unit.express(age) for age in (row.lower, row.upper))
        return replace(row, lower=lower, upper=upper, interval=unit.express(row.interval))
    if isinstance(row, PlanSpan):
        start, until = unit.express(row.start), unit.express(row.until)
        return replace(row, start=start, until=until, unit=unit.text)
    if isinstance(row, PlanCost):
        return replace(row, interval=unit.express(row.interval), unit=unit.text)
    if isinstance(row, EventRate):
        return replace(row, rate=row.rate * unit.factor, unit=f"1/{unit.text}")
    if isinstance(row, Hazard):
        rate, lower, upper = (r and r * unit.factor for r in (row.hazard, row.lower, row.upper))
        row = replace(
            row, hazard=rate, lower=lower, upper=upper, unit=unit.text and f"1/{unit.text}"
        )
        return replace(row, start=unit.express(row.start), stop=unit.express(row.stop))
    return row


def _caveats_at_age(row: RowWithStatus, case: Case) -> list[Caveat]:
    model, age = case.problem.model, getattr(row, "at", None)
    caveats = []
    if model.end is not None and age is not None and age > model.end * (1 + 1e-9):
        note = (
            f"the loading ends at {model.end:g} {model.clock} and does no more damage "
            "after that; give it a period, or repeat: true, if it recurs"
        )
        caveats.append(Caveat(1.0, Note(NoteCode.LOADING_HAS_ENDED, note)))
    if state := case.problem.limit_states.get(getattr(row, "limit_state", "")):
        caveats += state.caveats(row.life if isinstance(row, Life) else age)
    return caveats + caveats_of_reduction(row, model)


def _record(row: Row, job: Job) -> Record:
    cells = row.cells()
    record: Record = dict(cells.pop("labels"))
    further = cells.pop("columns", {})
    verdict = {"status": cells.pop("status")} if "status" in cells else {}
    if isinstance(row, RowWithStatus):
        verdict |= {"note": row.note, "note_codes": codes_of(cells.pop("notes"))}
    for name, value in (cells | further | verdict).items():
        if name == "at" and hasattr(row, "at"):
            record["at"] = None if value is None else job.age_unit.express(value)
            record["at_unit"] = None if value is None else job.age_unit.text
        elif isinstance(value, float):
            record[name] = float(value) if math.isfinite(value) else None
        else:
            record[name] = value
    return record
