"""The workers of a dask.distributed scheduler, as an executor."""

from __future__ import annotations

import hashlib
import logging
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
from distributed import Client, KilledWorker
from distributed.versions import VersionMismatchWarning
from typing_extensions import override

from cfcli.inputs.errors import InputError, listed
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.method import Outcome, Task
from cfcli.study.execution.dask_versions import ask_versions, ask_without_a_client, refuse_mismatch
from cfcli.study.execution.executors import Crash, Pool, Send
from cfcli.study.execution.outcomes import Outcomes
from cfcli.study.execution.parcels import Parcel, pack
from cfcli.study.exit_status import refusal
from cfcli.study.versions import essential_versions

CONNECT_SECONDS = 5.0
PATIENCE = 30.0  # seconds without any worker
_POLL_SECONDS = 0.5  # between two questions to the scheduler about its workers
_MOST_HELD = 2**30  # bytes of pieces that stay on the cluster in case they are needed again


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Connect to a cluster. Raises InputError, now or later, if it cannot serve."""
    with ExitStack() as stack:
        for log in map(
            logging.getLogger, ("distributed", "distributed.client", "tornado.application")
        ):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)  # it tells of each fault with a traceback
        large = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
        stack.enter_context(dask.config.set(large))
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            with warnings.catch_warnings():  # a mismatch that matters is refused below
                warnings.simplefilter("ignore", VersionMismatchWarning)
                client = Client(
                    address, timeout=CONNECT_SECONDS, set_as_default=False, name="cfcli"
                )
        except Exception as error:  # each transport has its own kinds
            if address.strip() and not isinstance(error, OSError):  # then something did answer
                refuse_mismatch(address, ask_without_a_client(address, CONNECT_SECONDS))
            cause = f"{str(error).rstrip('.') or type(error).__name__}."
            fix = "start `dask scheduler`, and give the address that it prints, as tcp://host:8786."
            raise refusal(
                address or "--scheduler", "the scheduler cannot be reached", cause, fix
            ) from None
        stack.callback(_close, client)
        yield Cluster(client, address)


def _close(client: Any) -> None:
    with suppress(Exception):
        client.close(timeout=2)


def _entry() -> Callable[..., Any]:
    """Return the function with which a worker checks its versions, and then does its tasks.

    It is local so that it is sent by value, and runs even where cfcli is absent or differs. It
    returns the worker's versions if they are not those expected, or if it is given no tasks.
    """

    def cfcli(expected: dict[str, str], *arguments: Any) -> Any:
        from importlib import import_module

        try:
            found = import_module("cfcli.study.versions").essential_versions()
        except (ImportError, AttributeError):
            found = {}
        if found != expected or not arguments:
            return found
        return import_module("cfcli.study.execution.parcels").perform(*arguments)

    return cfcli


class Cluster(Pool):
    """A pool whose workers are those of a Dask cluster."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._expected = client, address, essential_versions()
        self._pieces: dict[str, tuple[Any, int]] = {}  # futures and sizes, the oldest first
        self._running: list[tuple[Future[Outcomes], str]] = []
        self._threads: dict[str, int] = {}
        self._compared: set[str] | None = None  # the workers whose Dask is known to be ours
        self._asked, self._last_had_workers = 0.0, time.monotonic()
        self.bytes_sent = 0
        self.check()
        while not self._threads:
            time.sleep(0.2)
            self.check()
        with self._explained():
            answers = client.run(_entry(), self._expected, on_error="ignore")
        for worker, found in answers.items():
            self._compare(found, f"the worker {worker}")

    @override
    def pays(self, spent: float, done: int, left: int) -> bool:
        return True

    @override
    def check(self) -> None:
        if (now := time.monotonic()) < self._asked + _POLL_SECONDS:
            return
        with self._explained():
            self._threads = self._client.sync(
                self._client.scheduler.ncores, callback_timeout=PATIENCE
            )
            if self._compared is None or not self._compared.issuperset(self._threads):
                reports = self._client.sync(
                    ask_versions, self._client.scheduler, callback_timeout=PATIENCE
                )
                refuse_mismatch(self._address, reports)
                self._compared = set(self._threads)
        self._asked, self.workers = now, max(sum(self._threads.values()), 1)
        if self._threads:
            self._last_had_workers = now
        elif now > self._last_had_workers + PATIENCE:
            cause = f"none has joined in {PATIENCE:g} s."
            fix = f"run `dask worker {self._address}`."
            raise refusal(self._address, "the scheduler has no workers", cause, fix)

    @override
    def sender(self, work: Callable[[Task], Outcome]) -> Send:
        return _Sender(self, *self.parcel(work))

    def parcel(self, value: Any) -> tuple[Parcel, dict[str, Any]]:
        """Pack a value, with the futures of its pieces.

        They are tasks, so they outlive any worker.
        """
        pieces = {}

        def store(content: bytes) -> str:
            key = hashlib.sha256(content).hexdigest()
            if (held := self._pieces.pop(key, None)) is None:
                with self._explained():
                    name = f"piece-{uuid.uuid4().hex}"
                    held = self._client.submit(bytes, content, key=name), len(content)
                self.bytes_sent += len(content)
            self._pieces[key], pieces[key] = held, held[0]
            return key

        parcel = pack(value, store)
        while sum(size for _, size in self._pieces.values()) > _MOST_HELD:
            del self._pieces[next(iter(self._pieces))]
        return parcel, pieces

    def submit(self, *arguments: Any) -> Future[Outcomes]:
        """Send a task to the idlest worker.

        Dask itself would favour the one that has the pieces.
        """
        self._running = [entry for entry in self._running if not entry[0].done()]
        loads = Counter(worker for _, worker in self._running)
        idlest = min(self._threads, key=lambda w: loads[w] / self._threads[w], default="")
        where = {"workers": [idlest], "allow_other_workers": True} if idlest else {}
        with self._explained():
            executor = self._client.get_executor(pure=False, **where)
            future: Future[Outcomes] = executor.submit(_entry(), self._expected, *arguments)
        self._running.append((future, idlest))
        return future

    @override
    def received(self, future: Future[Outcomes]) -> Outcomes:
        with self._explained():
            outcomes: Outcomes | dict[str, str] | None = future.result()
        if isinstance(outcomes, dict):
            self._compare(outcomes, "a worker that joined later")
        if not isinstance(outcomes, Outcomes):
            raise Crash("the scheduler withdrew it from its worker")
        return outcomes

    @override
    def unpacked(self, outcomes: Outcomes, send: Send) -> Iterator[Any]:
        assert isinstance(send, _Sender)
        for notebook, inputs in zip(send.work.notebooks, outcomes.remarks, strict=True):
            notebook.inputs = notebook.inputs or inputs
        return outcomes.values()

    def _compare(self, found: dict[str, str], who: str) -> None:
        if found == self._expected:
            return
        own, cause = self._expected, "it has no cfcli, or an older one."
        if found:
            keys = [key for key in own if found.get(key) != own[key]]
            theirs, ours = (
                listed([f"{k} {each.get(k)}" for k in keys], "and") for each in (found, own)
            )
            cause = f"it has {theirs}, and this machine has {ours}; the numbers could differ."
        fix = "install the same versions on every machine, and restart the workers."
        raise refusal(self._address, f"{who} has other software", cause, fix)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise Crash("each worker that took it ended") from None
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            is_lost = self._client.status != "running" or isinstance(error, CancelledError)
            cause = f"{type(error).__name__}: {error}".rstrip(": .") + "."
            raise refusal(
                self._address,
                "the cluster is lost" if is_lost else "the cluster cannot do the work",
                "the connection to the scheduler ended." if is_lost else cause,
                "see the logs of the scheduler and the workers, and run it again.",
            ) from None


@dataclass(frozen=True, eq=False)
class _Sender:
    """Submits groups of tasks of one piece of work, which the cluster already holds."""

    cluster: Cluster
    work: Parcel
    pieces: dict[str, Any]

    def __call__(self, tasks: list[Any]) -> Future[Outcomes]:
        work = self.work.name, self.work.keys
        if all(type(task) is int for task in tasks):
            return self.cluster.submit(work, tasks, self.pieces)
        parcel, pieces = self.cluster.parcel(tasks)
        return self.cluster.submit(work, ("", parcel.keys), self.pieces | pieces)
