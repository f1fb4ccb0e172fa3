"""Run many cases, each in a process of its own, and skip those that are unchanged."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import field
from functools import partial
from pathlib import Path
from typing import Any

from cfcli.core.external import CALL_FAILED
from cfcli.inputs.errors import Diagnostic, InputError
from cfcli.quick_dataclass import dataclass
from cfcli.report.batch_summary import CSV, JSON, CaseSummary, Ending, summarised
from cfcli.report.folder import FolderError, check_folder, read_result, refuse_links, write_result
from cfcli.report.result import NOT_RUN, PROGRAM, Result
from cfcli.report.result_json import is_edited
from cfcli.study.analysis import INTERNAL_ERROR, internal_errors
from cfcli.study.batch.discovery import files_of_patterns, producers
from cfcli.study.case_run import NotWritten, Workers, folder_of, open_workers, writing
from cfcli.study.case_source import CaseSource, sha256_of
from cfcli.study.execution.checkpoints import Checkpoints
from cfcli.study.execution.executors import Crash, Pool, available_cores
from cfcli.study.execution.processes import Processes
from cfcli.study.exhibits.gathering import with_exhibits
from cfcli.study.exit_status import Exit, refusal
from cfcli.study.external.calls import CallOptions
from cfcli.study.external.record import identity
from cfcli.study.folder_errors import as_input_error
from cfcli.study.requirement import exit_status
from cfcli.study.sweep import READING, read_study
from cfcli.study.versions import versions

_ENDINGS: dict[Exit, Ending] = {
    Exit.DONE: "passed",
    Exit.NOT_MET: "not_met",
    Exit.ANALYSIS_FAILED: "failed",
}


@dataclass(frozen=True, slots=True)
class _Answer:
    """What a worker makes of a case. With errors, it has nothing else."""

    result: Result | None = None
    source: CaseSource | None = None
    errors: Sequence[Diagnostic] = ()
    warnings: Sequence[Diagnostic] = ()
    checkpoints: Checkpoints | None = None
    has_command: bool = False


@dataclass(frozen=True, slots=True)
class Batch:
    """Runs many cases, each into a folder of its own."""

    out: Path
    pool: Pool
    settings: Mapping[str, str] = field(default_factory=dict)
    force: bool = False
    show_unwritten: Callable[[Result], None] = lambda _: None  # given results that cannot be stored
    allow_commands: bool = False

    def run(self, cases: Sequence[Path]) -> Iterator[CaseSummary]:
        """Yield each case once its results are stored. Raises InputError if the pool is lost."""
        needs = producers(cases, self.out, self.settings.values())
        has_results: dict[Path, bool] = {}  # of each case that is done
        while waiting := [case for case in cases if case not in has_results]:
            sources = []
            for case in [each for each in waiting if needs[each] <= has_results.keys()] or waiting:
                blockers = [other for other in needs[case] if not has_results.get(other)]
                if isinstance(found := self._prepared(case, blockers), CaseSource):
                    sources.append(found)
                else:
                    has_results[case] = bool(found["analyses"])
                    yield found
            for source, answer in self._solved(sources):
                summary = self._stored(case := Path(source.file), answer)
                has_results[case] = bool(summary["analyses"])
                yield summary

    def _prepared(self, case: Path, blockers: list[Path]) -> CaseSource | CaseSummary:
        """Return the source of a case that must be run; or its summary, if skipped or refused."""
        try:
            folder = folder_of(case, self.out)
            if folder.name.casefold() in (JSON, CSV):
                raise refusal(
                    case, "the file's name is taken", "it is the summary's.", "rename it."
                )
            if blockers:
                cause = f"{min(blockers)} did not give them, so any that are there are out of date."
                raise refusal(case, "it needs another case's results", cause, "mend that case.")
            with as_input_error():
                refuse_links(self.out, [folder.name])
            source = CaseSource.at(case, self.settings)
            if not self.force and (stored := self._unchanged(source, folder)):
                return _summary(case, stored) | {"skipped": True}
            with as_input_error():
                check_folder(folder, [])
        except InputError as error:
            return _refused(case, error.diagnostics)
        return source

    def _unchanged(self, source: CaseSource, folder: Path) -> Result | None:
        """Return the stored result if it is current, and so is any program. Raises InputError."""
        stored = _current_result(source, folder)
        if stored is None or (then := stored["provenance"].get("run", {}).get(PROGRAM)) is None:
            return stored
        study = read_study(source)
        CallOptions(allow_commands=self.allow_commands).check(study)
        notes = (note for analysis in stored["analyses"].values() for note in analysis["notes"])
        is_same = then == " ".join(map(identity, study.programs))
        return stored if is_same and not any(CALL_FAILED in note for note in notes) else None

    def _solved(self, sources: list[CaseSource]) -> Iterator[tuple[CaseSource, _Answer | Crash]]:
        if not sources:
            return
        work = partial(_solve, self.pool.threads_for(len(sources)))
        saving: dict[str, Any] = {
            "out": self.out,
            "fresh": self.force,
            "allow_commands": self.allow_commands,
        }
        if isinstance(self.pool, Processes):
            # A cluster's workers cannot reach the results folder, but these can save work there.
            yield from self.pool.as_done(partial(work, **saving), sources)
            return
        # Only reading a case shows which files must go with it.
        unread: list[tuple[CaseSource, _Answer | Crash]] = []
        with_commands: list[CaseSource] = []

        def whole(readers: Pool) -> Iterator[CaseSource]:
            for source, answer in readers.as_done(_read, sources):
                if isinstance(answer, _Answer) and answer.has_command:
                    with_commands.append(source)
                elif isinstance(answer, _Answer) and answer.source:
                    yield answer.source
                else:
                    unread.append((source, answer))

        with closing(Processes(min(available_cores(), 4))) as readers:
            yield from self.pool.as_done(work, whole(readers))
        yield from unread
        for source in with_commands:  # Their records are here, so only their calls are sent away.
            yield source, _solve(self.pool, source, **saving)

    def _stored(self, case: Path, answer: _Answer | Crash) -> CaseSummary:
        if isinstance(answer, Crash):
            error = f"{case}: error: {INTERNAL_ERROR}: {answer}"
            return _bare(case, Exit.ANALYSIS_FAILED, "crashed") | {"errors": [error]}
        if (result := answer.result) is None:
            return _refused(case, answer.errors)
        try:
            with writing(result):
                messages = write_result(folder_of(case, self.out), lambda _: result)
        except NotWritten as error:
            self.show_unwritten(result)
            return _refused(case, error.diagnostics)
        if answer.checkpoints:
            answer.checkpoints.discard(result["analyses"])
            messages = [*answer.checkpoints.messages, *messages]
        return _summary(case, result) | {"messages": [*map(str, answer.warnings), *messages]}


def _read(source: CaseSource) -> _Answer | Crash:
    try:
        study = read_study(source)
        return _Answer(source=study.source, has_command=any(p.command for p in study.programs))
    except Exception as error:
        return _unanswered(error)


def _solve(
    workers: int | Pool,
    source: CaseSource,
    out: Path | None = None,
    *,
    fresh: bool = False,
    allow_commands: bool = False,
) -> _Answer | Crash:
    try:
        with READING:
            study = read_study(source)
        folder = out and folder_of(Path(source.file), out)
        options = CallOptions(allow_commands=allow_commands, folder=folder, fresh=fresh)
        with as_input_error():
            options.check(study)
        checkpoints = Checkpoints(folder, study, fresh=fresh) if folder else None
        with (
            open_workers(workers)
            if isinstance(workers, int)
            else nullcontext(Workers(workers, workers)) as opened,
            opened.calls(study, options) as calls,
        ):
            result = opened.solve(study, checkpoints=checkpoints, calls=calls)
        return _Answer(
            with_exhibits(result, study), warnings=study.warnings, checkpoints=checkpoints
        )
    except Exception as error:
        return _unanswered(error)


def _unanswered(error: Exception) -> _Answer | Crash:
    if isinstance(error, InputError):
        return _Answer(errors=error.diagnostics)
    return Crash(f"{type(error).__name__}: {error}")


def _current_result(source: CaseSource, folder: Path) -> Result | None:
    """Return the stored result, if it is whole and a run would start from the very same things."""
    with suppress(FolderError, OSError):
        if (result := read_result(folder)) is None:
            return None
        origin, home = result["provenance"], Path(source.file).parent
        files = {home / name: digest for name, digest in origin.get("inputs", {}).items()}
        files |= {folder / name: digest for name, digest in origin.get("files", {}).items()}
        if (
            origin["case_sha256"] == source.sha256
            and origin.get("set", {}) == source.settings
            and origin["versions"] == versions()
            and NOT_RUN not in origin.get("run", {})
            and not internal_errors(result["analyses"])  # it may have lacked memory
            and not is_edited(result)
            and files_of_patterns(source.document()) <= origin.get("inputs", {}).keys()
            and all(sha256_of(path) == digest for path, digest in files.items())
        ):
            return result
    return None


def _summary(case: Path, result: Result) -> CaseSummary:
    status = exit_status(result["analyses"].values())
    return _bare(case, status, _ENDINGS[status]) | {"analyses": summarised(result)}


def _refused(case: Path, errors: Sequence[Diagnostic]) -> CaseSummary:
    shown = [str(each) for each in errors if each.severity == "error"][:100]
    return _bare(case, Exit.BAD_INPUT, "bad_input") | {"errors": shown}


def _bare(case: Path, status: Exit, outcome: Ending) -> CaseSummary:
    return {
        "case": case.stem,
        "file": str(case),
        "exit_status": int(status),
        "outcome": outcome,
        "skipped": False,
        "errors": [],
        "messages": [],
        "analyses": {},
    }
