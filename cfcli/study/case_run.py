"""A run from start to end: its workers, its case and its folder."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

from cfcli.inputs.errors import InputError, choose_from, quoted
from cfcli.quick_dataclass import dataclass
from cfcli.report.folder import check_folder, write_result
from cfcli.report.result import Result
from cfcli.solvers.method import Executor
from cfcli.study.dispatcher import Progress, keep_others, run_study, silent
from cfcli.study.execution.checkpoints import Checkpoints
from cfcli.study.execution.executors import Pool, Threads, available_cores
from cfcli.study.execution.processes import Processes
from cfcli.study.exhibits.gathering import with_exhibits
from cfcli.study.exit_status import refusal
from cfcli.study.external.calls import CallOptions, Calls, open_calls
from cfcli.study.folder_errors import as_input_error
from cfcli.study.sweep import Study


@dataclass(frozen=True, slots=True)
class Workers:
    """The threads or the cluster for blocks of samples, and the pool for points of a sweep."""

    blocks: Executor  # of samples
    pool: Pool  # for points and cases

    def solve(
        self,
        study: Study,
        names: Iterable[str] | None = None,
        progress: Progress = silent,
        seeds: Mapping[str, int | None] | None = None,
        checkpoints: Checkpoints | None = None,
        calls: Calls | None = None,
    ) -> Result:
        """Run some analyses of a study, or all of them, and return the result."""
        names = study.first.jobs if names is None else names
        return run_study(
            study,
            names,
            self.blocks,
            progress,
            pool=self.pool,
            seeds=seeds,
            checkpoints=checkpoints,
            calls=calls,
        )

    def calls(self, study: Study, options: CallOptions) -> AbstractContextManager[Calls]:
        """Open the calls of a study's external program, which these workers are to make."""
        is_cluster = self.blocks is self.pool
        return open_calls(study, options, self.pool if is_cluster else self.pool.workers)


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Start local workers, or connect to a cluster. Raises InputError."""
    if scheduler is None:
        count = count or available_cores()
        with closing(Processes(count)) as processes:
            yield Workers(Threads(count), processes)
        return
    if not all(map(find_spec, ("distributed", "dask", "cloudpickle"))):
        cause = "--scheduler needs dask.distributed."
        fix = 'install cfcli from its folder with that extra: pip install ".[cluster]".'
        raise refusal("--scheduler", "the extra `cluster` is not installed", cause, fix)
    from cfcli.study.execution.cluster import connected

    with connected(scheduler) as cluster:
        yield Workers(cluster, cluster)


class NotWritten(InputError):
    """A run's results could not be written. They are in `result`, so that they can be shown."""

    def __init__(self, error: InputError, result: Result) -> None:
        super().__init__(error.diagnostics)
        self.result = result


@contextmanager
def writing(result: Result) -> Iterator[None]:
    """Raise NotWritten in place of any fault that is met in storing the result."""
    try:
        with as_input_error():
            yield
    except InputError as error:
        raise NotWritten(error, result) from None


def chosen_analyses(study: Study, only: Iterable[str] | None) -> list[str]:
    """Return the names of the analyses to run. Raises InputError for an unknown one."""
    jobs, only = study.first.jobs, list(only or ())
    for name in only:
        if name not in jobs:
            headline = f"there is no analysis {quoted(name)}"
            cause = f"its analyses are {', '.join(jobs)}."
            raise refusal(study.source.file, headline, cause, choose_from(name, jobs))
    return [name for name in jobs if not only or name in only]


def folder_of(case: Path, parent: Path) -> Path:
    """Return where a case's results go. Raises InputError if its name would lead elsewhere."""
    if not case.stem.strip(". ") or os.path.splitdrive(case.stem)[0]:
        cause = f"its results would go to the folder {quoted(case.stem)}."
        raise refusal(case, "the file's name is not usable", cause, "rename it.")
    return parent / case.stem


@dataclass(frozen=True, slots=True)
class Finished:
    """The result of a run, what is stored in its folder, and what to tell the user."""

    result: Result  # of the analyses that were run
    stored: Result  # with those that were kept
    messages: list[str]

    @property
    def shown(self) -> Result:
        """The analyses that were run, with the exhibits that their answers draw on."""
        exhibits = self.stored.get("exhibits")
        return self.result if exhibits is None else self.result | {"exhibits": exhibits}


def run_case(
    study: Study,
    only: Iterable[str] | None,
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress = silent,
    *,
    fresh: bool = False,
    allow_commands: bool = False,
) -> Finished:
    """Run a study, and store its results in the folder if there is one. Raises InputError."""
    names, stored = chosen_analyses(study, only), list[Result]()

    def whole(earlier: Result | None) -> Result:
        stored.append(with_exhibits(keep_others(result, earlier, study.first), study))
        return stored[-1]

    options = CallOptions(allow_commands=allow_commands, folder=folder, fresh=fresh)
    with as_input_error():
        options.check(study)
    if folder is None:
        with open_workers(workers, scheduler) as opened, opened.calls(study, options) as calls:
            result = opened.solve(study, names, progress, calls=calls)
        return Finished(result, keep_others(result, None, study.first), [])
    with as_input_error():
        check_folder(folder, list(study.first.jobs))
    checkpoints = Checkpoints(folder, study, fresh=fresh)
    try:
        with open_workers(workers, scheduler) as opened, opened.calls(study, options) as calls:
            result = opened.solve(study, names, progress, checkpoints=checkpoints, calls=calls)
        with writing(result):
            messages = write_result(folder, whole)
    except BaseException:
        if checkpoints.has_saved:
            logging.getLogger("cfcli").info(
                "Finished work is kept, and the next run will reuse it."
            )
        raise
    checkpoints.discard(names)
    return Finished(result, stored[-1], messages)
