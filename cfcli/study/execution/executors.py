"""Where the tasks of an analysis run."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from itertools import islice
from typing import Any

from cfcli.quick_dataclass import dataclass
from cfcli.solvers.method import Outcome, Task
from cfcli.study.execution.outcomes import Outcomes

_GROUP_SECONDS = 0.25  # a trip to a worker takes milliseconds, and so does a block of samples
_GROUP_BYTES = 4e6  # of the outcomes of one group
_GROUP_GROWTH = 4  # A group is at most so many times as large as the one that it is judged from.

# A cluster's worker sets this to a test of whether its present task has been cancelled.
is_abandoned: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)


class Crash(Exception):
    """The process that had a task ended without an outcome."""


class Abandoned(BaseException):
    """Nobody waits for this task any more."""


def stop_if_abandoned() -> None:
    """Raise `Abandoned` if nobody waits for this thread's work any more."""
    if is_abandoned.get()():
        raise Abandoned


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True, slots=True)
class Threads:
    """Compiled kernels release the interpreter's lock, so threads use every core."""

    workers: int

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Yield the outcomes in the order of the tasks, with only a few held at a time."""
        if self.workers == 1:
            yield from map(work, tasks)
            return
        pool = ThreadPoolExecutor(self.workers)
        pending: deque[Future[Outcome]] = deque()
        try:
            for task in tasks:
                pending.append(pool.submit(work, task))
                if len(pending) > 3 * self.workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


Send = Callable[[list[Any]], Future[Outcomes]]


class Pool(ABC):
    """An executor whose workers are other processes. Each is sent the work once."""

    workers: int

    @abstractmethod
    def sender(self, work: Callable[[Task], Outcome]) -> Send:
        """Return the function that starts a group of the work's tasks."""

    @abstractmethod
    def pays(self, spent: float, done: int, left: int) -> bool:
        """Return whether to send away the tasks left, after so many seconds on those done."""

    def threads_for(self, tasks: int) -> int:
        """Return how many threads each of so many tasks may use."""
        return 1

    def check(self) -> None:  # noqa: B027
        """Raise InputError if waiting is of no use."""

    def received(self, future: Future[Outcomes]) -> Outcomes:
        """Return the outcomes of a future. Raises Crash, or InputError if the pool cannot go on."""
        return future.result()

    def unpacked(self, outcomes: Outcomes, send: Send) -> Iterator[Any]:
        """Yield the values of a group's outcomes."""
        return outcomes.values()

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Yield the outcomes in the order of the tasks. Quick tasks are sent in groups."""
        send, waiting, size = self.sender(work), iter(tasks), 1
        pending: deque[Future[Outcomes]] = deque()
        try:
            while True:
                running = [future for future in pending if not future.done()]
                while len(running) < 2 * self.workers and len(pending) < 8 * self.workers:
                    if not (group := list(islice(waiting, size))):
                        break
                    pending.append(send(group))
                    running.append(pending[-1])
                if not pending:
                    return
                if not pending[0].done():
                    self._wait(running)
                    continue
                outcomes = self.received(pending.popleft())
                room = min(
                    _GROUP_SECONDS / max(outcomes.seconds, 1e-6), _GROUP_BYTES / outcomes.size
                )
                size = max(1, int(len(outcomes.pickled) * min(room, _GROUP_GROWTH)))
                yield from self.unpacked(outcomes, send)
        finally:
            for future in pending:
                future.cancel()

    def as_done(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Outcome | Crash]]:
        """Yield each task with its outcome as soon as it has one. A crash stops no other."""
        return self.sent_as_done(self.sender(work), tasks)

    def sent_as_done(
        self, send: Send, tasks: Iterable[Task], most: int | None = None
    ) -> Generator[tuple[Task, Any], None, None]:
        """Do as `as_done` does, through a sender, with at most so many tasks at once."""
        waiting = iter(tasks)
        running: dict[Future[Outcomes], Task] = {}
        try:
            while True:
                room = min(self.workers, most or self.workers) - len(running)
                for task in islice(waiting, max(0, room)):
                    running[send([task])] = task
                if not running:
                    return
                for future in self._wait(running):
                    try:
                        (outcome,) = self.unpacked(self.received(future), send)
                    except Crash as crash:
                        outcome = crash
                    yield running.pop(future), outcome
        finally:
            for future in running:
                future.cancel()

    def _wait(self, futures: Iterable[Future[Outcomes]]) -> list[Future[Outcomes]]:
        wait(futures, timeout=0.2, return_when=FIRST_COMPLETED)
        self.check()
        return [future for future in futures if future.done()]
