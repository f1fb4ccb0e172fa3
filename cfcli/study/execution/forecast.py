"""Say early on that a run will take hours, from the pace at which its work actually goes."""

from __future__ import annotations

import logging
from contextlib import suppress
from time import monotonic
from typing import TYPE_CHECKING, cast

from cfcli.study.analysis import run_job
from cfcli.study.execution.executors import Threads
from cfcli.study.sweep import READING, Study, Sweep

if TYPE_CHECKING:
    from cfcli.solvers.methods.monte_carlo import Sampling

LONG_RUN_SECONDS = 3600.0
# Over a shorter time than this, imports and the start of workers would distort the pace.
SETTLING_SECONDS = 5.0
_TRIAL_SECONDS = 0.5
# Fewer evaluations of a model than this take an hour only if each takes over ten microseconds.
_WORTH_A_TRIAL = 3e8
_EVALUATIONS_PER_ANSWER = 1e5  # this is typical of the methods that solve each age on its own


class Pace:
    """How fast some work goes. It is measured from the first progress, to leave out the start."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None
        self.share = self.measured_seconds = 0.0

    def update(self, share: float) -> None:
        """Take note of the share of the work that is done by now."""
        if share > self.share:
            now = monotonic()
            self._first = self._first or (now, share)
            self.share, self.measured_seconds = share, now - self._first[0]

    @property
    def total_seconds(self) -> float | None:
        """How long the whole work takes at this pace, or None if that is not known yet."""
        if self._first is None or self.share == self._first[1]:
            return None
        return self.measured_seconds / (self.share - self._first[1])


class Forecast:
    """Warns that a piece of work will be long: once, and again only if the estimate doubles."""

    def __init__(self, subject: str, *, may_end_early: bool = False) -> None:
        self._subject, self._about = subject, "up to" if may_end_early else "about"
        self._announced = 0.0
        self.pace = Pace()

    @classmethod
    def of_analysis(cls, study: Study, name: str) -> Forecast:
        """Return the forecast of how long one analysis of a study will take."""
        method = study.first.jobs[name].method
        # These stop when they have converged, and count their progress against their cap.
        has_goal = method.fits or getattr(method, "target_cov", None) is not None
        return cls(f"The analysis {name} of {study.first.name}", may_end_early=has_goal)

    def update(self, share: float) -> None:
        """Take note of the share that is done, and warn if the rest will be long."""
        self.pace.update(share)
        if self.pace.measured_seconds >= SETTLING_SECONDS and (total := self.pace.total_seconds):
            self.expect(total * (1 - self.pace.share))

    def restart(self) -> None:
        """Measure the pace anew, because the work goes on by other means."""
        self.pace = Pace()

    def expect(self, seconds: float) -> None:
        """Warn if the work that is left, which is expected to take this time, is long."""
        if seconds >= max(LONG_RUN_SECONDS, 2 * self._announced):
            self._announced = seconds
            logging.getLogger("cfcli").warning(
                "%s will take %s %s.", self._subject, self._about, _in_words(seconds)
            )


def _in_words(seconds: float) -> str:
    hours = float(f"{seconds / 3600:.2g}")
    words = f"{hours:,.10g} hour{'s' if hours != 1 else ''}"
    return words if hours < 72 else f"{words} ({hours / 24:,.0f} days)"


class _TrialIsOver(BaseException):
    """Stops an analysis that was started only to measure its pace."""


def trial_seconds(study: Study, name: str, points: int, workers: int) -> float:
    """Estimate the time for so many points of an analysis, by running it for a moment.

    This lets a run speak at its start of an analysis that comes later. The result is zero for an
    analysis that is too small to be worth the trial, or whose time a trial cannot show.
    """
    job = study.first.jobs[name]
    if job.method.draws_samples:
        method = cast("Sampling", job.method)
        evaluations = float(method.samples or 0) if method.target_cov is None else 0.0
    else:
        evaluations = _EVALUATIONS_PER_ANSWER * len(job.ages) * len(job.problem.limit_states)
        workers = min(workers, points)
    if points * evaluations < _WORTH_A_TRIAL:
        return 0.0
    pace = Pace()

    def watch(share: float | None) -> None:
        pace.update(share or 0.0)
        if pace.measured_seconds > _TRIAL_SECONDS:
            raise _TrialIsOver

    with READING:  # a copy is used, so that a solve which is cut short leaves no trace in the case
        case = Sweep(study.source).point(0).case
    with suppress(_TrialIsOver):
        run_job(case, name, 0, Threads(1), watch)
    return (pace.total_seconds or 0.0) * points / workers
