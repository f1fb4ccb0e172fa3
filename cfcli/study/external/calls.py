"""All the calls of one run: the permission for them, their records, and each analysis's share."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cfcli.graph.budget import Budget
from cfcli.quick_dataclass import dataclass
from cfcli.report.folder import FolderError, refuse_links
from cfcli.study.execution.executors import Pool
from cfcli.study.sweep import Study

if TYPE_CHECKING:
    from cfcli.inputs.external.program import Program
    from cfcli.study.external.caller import Caller
    from cfcli.study.external.evaluator import AnalysisCalls, ProgramEvaluator, Source
    from cfcli.study.external.folders import CallFolders
    from cfcli.study.external.replay import ArchivedCalls


@dataclass(frozen=True, slots=True, kw_only=True)
class CallOptions:
    """Whether a run may call its program, and which earlier calls it has."""

    allow_commands: bool = False
    folder: Path | None = None  # the results folder, which holds the record
    fresh: bool = False
    # With these and without permission, the run is a replay that calls nothing.
    archived: Sequence[ArchivedCalls] | None = None

    @property
    def only_replays(self) -> bool:
        """Whether every answer comes from the archived calls."""
        return self.archived is not None and not self.allow_commands

    def check(self, study: Study) -> None:
        """Raise InputError if the case has a command that may not run, or FolderError."""
        commands = [str(each.command) for each in study.programs if each.command]
        if commands and not (self.allow_commands or self.only_replays):
            study.source.document().refuse(
                ("external", "command"),
                f"the case runs a command, which needs --allow-commands: {commands[0]}",
                "a command can do all that you can do on this machine."
                + "".join(f" It also runs: {each}" for each in sorted({*commands} - {commands[0]})),
                "if you trust the case and its files, add --allow-commands "
                "(allow_commands=True in Python).",
            )
        if commands and self.folder:
            from cfcli.study.external.record import CALLS_FOLDER

            refuse_links(self.folder, [CALLS_FOLDER])
            if (place := self.folder / CALLS_FOLDER).is_file():
                cause, fix = "a folder of that name is needed.", "move it, or give another --out."
                raise FolderError(place, "this file is in the way", cause, fix)


class Calls:
    """The calls of one run. Its analyses and the points of its sweep share them."""

    def __init__(self, study: Study, options: CallOptions, workers: int | Pool) -> None:
        options.check(study)
        self._options = options
        self._used: dict[tuple[str, int], tuple[Program, AnalysisCalls]] = {}
        self._archived = {
            (each["analysis"], each["point"]): each for each in options.archived or ()
        }
        self._folders: CallFolders | None = None
        self._callers: dict[str, Caller] = {}
        if study.programs and not options.only_replays:
            self._open_callers(study.programs, workers)

    def _open_callers(self, programs: Iterable[Program], workers: int | Pool) -> None:
        options = self._options
        from cfcli.study.external.record import CALLS_FOLDER

        folder = options.folder and options.folder / CALLS_FOLDER
        from cfcli.study.external.folders import CallFolders

        self._folders = CallFolders(folder)
        for program in programs:
            from cfcli.study.external.record import identity

            own = identity(program)
            from cfcli.study.external.record import CallRecord

            record = CallRecord(own, folder if program.command else None, fresh=options.fresh)
            from cfcli.study.external.caller import Caller

            self._callers[program.fingerprint] = Caller(
                program, own, record, self._folders, workers
            )

    @property
    def seed(self) -> int | None:
        """The seed for the analyses that name none, with which they find their earlier calls."""
        return next((each.record.seed for each in self._callers.values()), None)

    @property
    def identity(self) -> str:
        """What tells the run's programs from any others; see `record.identity`."""
        return " ".join(each.identity for each in self._callers.values())

    def opener(
        self, analysis: str, point: int, tell: Callable[[int], None]
    ) -> Callable[[Program, float], ProgramEvaluator]:
        """Return what opens the evaluator of an analysis at one point of the sweep."""

        def opened(program: Program, limit: float) -> ProgramEvaluator:
            earlier = self._archived.get((analysis, point))
            from cfcli.study.external.replay import fits

            earlier = earlier if earlier and fits(earlier, program) else None
            source: Source
            if self._options.only_replays:
                from cfcli.study.external.replay import Replay

                source = Replay(program, analysis, earlier)
            else:
                source = self._callers[program.fingerprint].serving(program)
            from cfcli.study.external.evaluator import AnalysisCalls

            _, used = self._used[analysis, point] = program, AnalysisCalls()
            trained_on = earlier["trained_on"] if earlier else None
            from cfcli.study.external.evaluator import ProgramEvaluator

            return ProgramEvaluator(program, source, Budget(limit), used, trained_on, tell)

        return opened

    def for_archive(self) -> list[ArchivedCalls]:
        """Return the calls that the analyses have used, and no others."""
        from cfcli.study.external.replay import archived as as_archived

        return [as_archived(*place, *entry) for place, entry in self._used.items()]

    @property
    def summary(self) -> str | None:
        """A sentence on the calls that came from an earlier run, if any did."""
        reused = made = 0
        for fingerprint, caller in self._callers.items():
            own = (used for each, used in self._used.values() if each.fingerprint == fingerprint)
            reused += len(caller.record.earlier & {key for used in own for key in used.answers})
            made += len(caller.record.outputs) - len(caller.record.earlier)
        text = f"Reused {reused} of the program's calls from an earlier run, and made {made}."
        return text if reused else None

    @property
    def failures(self) -> list[str]:
        """The message of the failed call that stopped each analysis, after the analysis's name."""
        return [
            f"{name}: {used.stopped_by}"
            for (name, _), (_, used) in self._used.items()
            if used.stopped_by
        ]

    def discard(self) -> None:
        """Delete the records, and their folders if nothing else is in them."""
        for caller in self._callers.values():
            caller.record.delete()
        if self._callers and (folder := self._options.folder):
            with suppress(OSError):
                from cfcli.study.external.record import CALLS_FOLDER

                (folder / CALLS_FOLDER).rmdir()
                folder.rmdir()

    def close(self) -> None:
        """Tidy the folder of the calls."""
        if self._folders:
            self._folders.close()


@contextmanager
def open_calls(study: Study, options: CallOptions, workers: int | Pool) -> Iterator[Calls]:
    """Yield the calls of a run, and say afterwards what became of them."""
    calls, log = Calls(study, options, workers), logging.getLogger("cfcli")
    try:
        yield calls
    except KeyboardInterrupt:
        if options.folder and any(each.command for each in study.programs):
            log.info("The finished calls are recorded, and the next run will reuse them.")
        raise
    finally:
        calls.close()
    if summary := calls.summary:
        log.info("%s", summary)
