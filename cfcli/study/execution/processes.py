"""Worker processes on this machine, for work that holds the interpreter's lock.

The standard library's pools will not do: one crash there breaks every task, a running task cannot
be stopped, and each worker runs the calling script again.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from typing_extensions import override

from cfcli.solvers.method import Outcome, Task
from cfcli.study.execution.executors import Crash, Pool, Send
from cfcli.study.execution.outcomes import Outcomes

_START_SECONDS = 2.5  # to import, and to load compiled code
_OWN_PATH = "CFCLI_USERS_PYTHONPATH"
# Ctrl-C reaches the whole group, and only the parent must answer it.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from cfcli.study.execution.processes import serve; serve()"
)


class Processes(Pool):
    """A pool of local processes. Each starts with its first task, and a thread waits on it."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._own, self._lock = threading.local(), threading.Lock()
        self._children: list[subprocess.Popen[bytes]] = []
        self._is_closed = False

    @override
    def pays(self, spent: float, done: int, left: int) -> bool:
        start = (0.1 if self._children else 1.0) * _START_SECONDS
        saved = spent / max(done, 1) * left * (1 - 1 / min(self.workers, left))
        # With a margin, since the first tasks may not be typical.
        return saved > 2 * start and spent > 0.3 * start

    @override
    def threads_for(self, tasks: int) -> int:
        return max(1, self.workers // max(tasks, 1))

    @override
    def sender(self, work: Callable[[Task], Outcome]) -> Send:
        pickled = pickle.dumps(work)
        return lambda tasks: self._threads.submit(self._ask, pickled, tasks)

    def close(self) -> None:
        """End the processes, even in the middle of a task."""
        with self._lock:
            self._is_closed = True
        for child in self._children:
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children:
            _reap(child)

    def _ask(self, work: bytes, tasks: list[Any]) -> Outcomes:
        own = self._own
        if getattr(own, "child", None) is None or own.child.poll() is not None:
            own.child, own.work = self._start(), None
        try:
            pickle.dump((None if work is own.work else work, tasks), own.child.stdin)
            own.child.stdin.flush()
            own.work = work
            outcomes: Outcomes = pickle.load(own.child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise Crash(f"its process ended {how_it_ended(_reap(own.child))}") from None
        return outcomes

    def _start(self) -> subprocess.Popen[bytes]:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment[_OWN_PATH] = os.environ.get("PYTHONPATH", "")
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with self._lock:
            if self._is_closed:
                raise Crash("the run has ended")
            try:
                child = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                )
            except OSError as error:
                raise Crash(f"its process could not start: {error.strerror}") from None
            self._children.append(child)
        return child


def _reap(child: subprocess.Popen[bytes]) -> int:
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()
    return child.wait()


def how_it_ended(status: int) -> str:
    """Return the words that follow "it ended" for the exit status of a process."""
    if status >= 0:
        return f"with status {status}"
    return f"on signal {-status}" + (
        ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
    )


def serve() -> None:
    """Do tasks as a worker process. It ends with its parent, even in the middle of a task."""
    # A case's command may be another Python, which the paths of this one would break.
    os.environ["PYTHONPATH"] = os.environ.pop(_OWN_PATH, "")
    if not os.environ["PYTHONPATH"]:
        del os.environ["PYTHONPATH"]
    asking, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, SciPy's Fortran library inspects standard input as it loads, and waits for as long
    # as a thread is reading from the same pipe (NumPy issue 24290). So that input is made empty.
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)  # whatever a library prints must not get into the answers
    requests: SimpleQueue[tuple[bytes | None, list[Any]]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(asking))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickled, tasks = requests.get()
        if pickled is not None:
            work = pickle.loads(pickled)
        try:
            pickle.dump(Outcomes.of(work, tasks), answers)
            answers.flush()
        except OSError:
            os._exit(0)
