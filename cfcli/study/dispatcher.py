"""Run a case's analyses at each of its points, and gather them as a result."""

from __future__ import annotations

import platform
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from cfcli.graph.recall import recalling
from cfcli.quick_dataclass import dataclass
from cfcli.report.result import NOT_RUN, PROGRAM, RESULT_FORMAT, Provenance, Result
from cfcli.solvers.method import Executor
from cfcli.study.analysis import run_job, stopped
from cfcli.study.case import Case
from cfcli.study.case_source import CaseSource
from cfcli.study.execution.checkpoints import Checkpoints, Saved
from cfcli.study.execution.executors import Crash, Pool, Threads, stop_if_abandoned
from cfcli.study.execution.forecast import SETTLING_SECONDS, Forecast, trial_seconds
from cfcli.study.execution.point_results import PointResult, joined
from cfcli.study.external.calls import Calls
from cfcli.study.sweep import READING, Study, Sweep, SweepPoint
from cfcli.study.versions import versions

if TYPE_CHECKING:
    from cfcli.study.external.analysis import OpenEvaluator


@dataclass(frozen=True, slots=True)
class CallCount:
    """How many calls of an external program an analysis has had so far."""

    calls: int


# Told the analysis's name and the share that is done; None while it imports or compiles.
Progress = Callable[[str, float | CallCount | None], None]


def silent(name: str, share: float | CallCount | None) -> None:
    """Show no progress, but stop the work if it has been abandoned."""
    stop_if_abandoned()


@recalling()
def run_study(
    study: Study,
    names: Iterable[str],
    executor: Executor,
    progress: Progress = silent,
    *,
    pool: Pool | None = None,
    seeds: Mapping[str, int | None] | None = None,
    checkpoints: Checkpoints | None = None,
    calls: Calls | None = None,
) -> Result:
    """Solve the named analyses at every point of a study.

    The executor takes blocks of samples, and the pool takes whole points of a sweep.

    The seeds serve the analyses that name none. With checkpoints, the run resumes from what an
    interrupted one finished, and saves each point that it finishes itself.

    The points of a case with an external program are all solved here, so that they share its calls.
    """
    if study.programs:
        pool = None
    if any(each.can_be_called for each in study.programs):
        checkpoints = None  # The record of calls serves, which knows if the program has changed.
    case, analyses = study.first, {}
    saved = {name: checkpoints.load(name) if checkpoints else Saved() for name in names}
    forecasts = {name: Forecast.of_analysis(study, name) for name in saved}
    unfinished = [name for name in saved if len(saved[name].points) < len(study.points)]
    # The first shows its pace as it runs, and a trial must not call a program.
    for name in () if study.programs else unfinished[1:]:
        left = len(study.points) - len(saved[name].points)
        forecasts[name].expect(trial_seconds(study, name, left, pool.workers if pool else 1))
    for name, earlier in saved.items():
        # One seed serves all points, so that they differ by their inputs and not by their samples.
        seed = earlier.seed if earlier.points else (seeds or {}).get(name)
        seed = calls.seed if calls and seed is None else seed
        seed = secrets.randbelow(2**32) if seed is None else seed
        points = earlier.points
        solver = _PointSolver(study, name, seed, progress, forecasts[name], len(points), calls)
        for point in solver.remaining_points(executor, pool):
            if checkpoints:
                checkpoints.save(name, seed, len(points), point)
            points.append(point)
        analyses[name] = joined(points, seed)
        points.clear()
    provenance: Provenance = {
        "case": case.name,
        "case_sha256": case.sha256,
        "inputs": {name: each.sha256 for name, each in (study.source.attachments or {}).items()},
        "set": dict(study.source.settings),
        "run": {"platform": f"{platform.system()} {platform.machine()}"},
        "versions": versions(),
    }
    if calls and calls.identity:
        provenance["run"][PROGRAM] = calls.identity
    result: Result = {
        "format": RESULT_FORMAT,
        "title": case.title,
        "model": case.model,
        "sweep": list(study.points[0].columns),
        "provenance": provenance,
        "analyses": analyses,
    }
    result.update(case.authorship)  # type: ignore[typeddict-item]
    return result


class _BetterApart(BaseException):
    """Stops a point that has shown itself so long that it should run beside the others."""


@dataclass
class _PointSolver:
    """Solves the points of one analysis in order: here, until a pool promises to be quicker."""

    study: Study
    name: str
    seed: int
    progress: Progress
    forecast: Forecast
    done: int
    calls: Calls | None = None

    @property
    def _left(self) -> int:
        return len(self.study.points) - self.done

    @property
    def _draws_samples(self) -> bool:
        return self.study.first.jobs[self.name].method.draws_samples

    def remaining_points(self, executor: Executor, pool: Pool | None) -> Iterator[PointResult]:
        if not self._left:
            return
        self.progress(self.name, None)
        # A few points that draw samples fill more workers with their blocks.
        if self._left == 1 or (pool and self._draws_samples and self._left < pool.workers):
            pool = None
        with suppress(_BetterApart):
            yield from self._solved_here(executor, pool)
        if pool and self._left:
            yield from self._solved_by(pool)

    def _tell(self, share_of_point: float) -> None:
        share = (self.done + share_of_point) / len(self.study.points)
        self.progress(self.name, share)
        self.forecast.update(share)

    def _tell_calls(self, count: int) -> None:
        self.progress(self.name, CallCount(count))

    def _solved_here(self, executor: Executor, pool: Pool | None) -> Iterator[PointResult]:
        solved, spent, started = 0, 0.0, 0.0

        def watch(share: float | None) -> None:
            nonlocal started
            if share is None:  # the method is importing or compiling
                return
            self._tell(share)
            started = started if share else time.perf_counter()
            so_far = spent + time.perf_counter() - started
            may_move = pool and 0 < share < 0.5 and not self._draws_samples
            if may_move and pool and pool.pays(so_far, solved + 1, self._left):
                raise _BetterApart

        while self._left and not (pool and pool.pays(spent, solved, self._left)):
            calls = self.calls
            opener = calls.opener(self.name, self.done, self._tell_calls) if calls else None
            point = _solved(
                self.study.points[self.done], self.name, self.seed, executor, watch, opener
            )
            yield point
            self.done, solved, spent = self.done + 1, solved + 1, spent + point.outline["seconds"]
            self._tell(0.0)

    def _solved_by(self, pool: Pool) -> Iterator[PointResult]:
        count = len(self.study.points)
        # Slow points report nothing until they end, so what is known of their time is said now.
        seconds_each = (self.forecast.pace.total_seconds or 0.0) / count
        if seconds_each > SETTLING_SECONDS:
            gain = 1 if self._draws_samples else min(pool.workers, self._left)
            self.forecast.expect(seconds_each * self._left / gain)
        self.forecast.restart()
        work = _PointWork(self.study.source, self.name, self.seed, pool.threads_for(self._left))
        try:
            for point in pool.map(work, range(self.done, count)):
                yield point
                self.done += 1
                self._tell(0.0)
        except Crash as crash:
            for index in range(self.done, count):
                lost = self.study.points[index]
                yield PointResult.of(stopped(lost.case, self.name, None, crash), lost.columns)


def _solved(
    point: SweepPoint,
    name: str,
    seed: int,
    executor: Executor,
    watch: Callable[[float | None], None],
    opener: OpenEvaluator | None = None,
) -> PointResult:
    own_seed = point.case.jobs[name].method.chosen_seed(seed)
    analysis = run_job(point.case, name, own_seed, executor, watch, opener)
    return PointResult.of(analysis, point.columns)


@dataclass(eq=False)
class _PointWork:
    """Solves a point in another process, which reads the case for itself."""

    source: CaseSource
    name: str
    seed: int
    threads: int

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.source)

    def __call__(self, index: int) -> PointResult:
        with READING:
            point = self._sweep.point(index)
        threads = Threads(self.threads)
        return _solved(point, self.name, self.seed, threads, lambda _: stop_if_abandoned())


def keep_others(result: Result, earlier: Result | None, case: Case) -> Result:
    """Add the analyses that were not rerun, if the same case and cfcli produced them."""
    analyses, provenance = result["analyses"], result["provenance"].copy()
    if earlier is not None and _origin(earlier) == _origin(result):
        analyses = earlier["analyses"] | analyses
    if missing := [name for name in case.jobs if name not in analyses]:
        provenance["run"] = provenance.get("run", {}) | {NOT_RUN: ", ".join(missing)}
    analyses = {name: analyses[name] for name in case.jobs if name in analyses}
    return result | {"provenance": provenance, "analyses": analyses}


def _origin(result: Result) -> object:
    origin = result["provenance"]
    return (
        origin["case_sha256"],
        origin.get("inputs", {}),
        origin.get("set", {}),
        origin["versions"],
        origin.get("run", {}).get(PROGRAM),
    )
