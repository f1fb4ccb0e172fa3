"""Make the calls of one program that its record lacks, several at once."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from pickle import PicklingError

from cfcli.core.external import CALL_FAILED
from cfcli.inputs.errors import printable
from cfcli.inputs.external.program import Program
from cfcli.quick_dataclass import dataclass
from cfcli.study.execution.executors import Crash, Pool, is_abandoned
from cfcli.study.external.folders import CallFolders
from cfcli.study.external.one_call import Call, Numbers, Reply, Work, work_of
from cfcli.study.external.record import CallRecord

Replies = Generator[tuple[Call, Reply | Crash], None, None]


@dataclass(frozen=True, slots=True)
class Failure:
    """A call that gave no outputs."""

    message: str
    is_hopeless: bool = False  # Every other call would fail too, so it is never skipped.

    def stops(self, *, may_skip: bool) -> bool:
        """Return whether the analysis cannot go on without this call."""
        return self.is_hopeless or not may_skip


Answer = Numbers | Failure
Answers = Generator[tuple[Numbers, Answer], None, None]


@dataclass(eq=False)
class Caller:
    """Answers from a program's record, or else by calling it."""

    program: Program
    identity: str
    record: CallRecord
    folders: CallFolders
    workers: int | Pool  # a number of cores here, or a cluster
    _on_cluster: Callable[[Iterable[Call]], Replies] | None = None

    def serving(self, program: Program) -> Caller:
        """Return the caller of a program with this fingerprint, but perhaps another time limit."""
        return replace(self, program=program, _on_cluster=None)

    def matching(self, numbers: Numbers) -> Numbers:
        """Return the inputs of the call that answers for these, which are the very same."""
        return numbers

    def answers(self, wanted: Sequence[Numbers], *, may_skip: bool) -> Answers:
        """Yield each call with its answer, as soon as it has one.

        After a failure that may not be skipped no call starts, but those under way finish.
        """
        known, program = self.record.outputs, self.program
        missing = [numbers for numbers in wanted if numbers not in known]
        yield from [(numbers, known[numbers]) for numbers in wanted if numbers in known]
        unwritable: list[tuple[Numbers, Answer]] = []
        is_stopped = False

        def calls() -> Iterator[Call]:
            for numbers in missing:
                if is_stopped or (unwritable and not may_skip):
                    return
                try:
                    yield _call_at(numbers, program)
                except ArithmeticError as error:
                    unwritable.append((numbers, self._failure(numbers, Reply(cause=str(error)))))

        if missing and not program.can_be_called:
            text = "the case has a table of runs, but no command that could give other outputs"
            yield missing[0], Failure(text, is_hopeless=True)
        elif missing:
            with closing(self._replies(calls(), len(missing))) as replies:
                for call, reply in replies:
                    answer = self._settled(call.numbers, reply)
                    if isinstance(answer, Failure) and answer.stops(may_skip=may_skip):
                        is_stopped = True
                    yield call.numbers, answer
        yield from unwritable

    def _replies(self, calls: Iterable[Call], count: int) -> Replies:
        program = self.program
        if isinstance(self.workers, Pool):
            if self._on_cluster is None:
                self._on_cluster = _sender(self.workers, program)
            return self._on_cluster(calls)
        # A function may not be safe in threads, so it gets several only if the case asks.
        usual = self.workers if program.command else 1
        work = work_of(program, self.folders.parent if program.command else None)
        return _in_threads(work, calls, min(program.parallel or usual, self.workers, count))

    def _settled(self, numbers: Numbers, reply: Reply | Crash) -> Answer:
        if isinstance(reply, Crash):
            reply = Reply(cause=str(reply))
        if reply.outputs is not None:
            self.record.add(numbers, reply.outputs)
        folder = self.folders.keep(reply, self.identity, numbers)
        return self._failure(numbers, reply, folder) if reply.outputs is None else reply.outputs

    def _failure(self, numbers: Numbers, reply: Reply, folder: Path | None = None) -> Failure:
        text = f"{CALL_FAILED}: {reply.cause}. Its inputs were {self.program.shown(numbers)}"
        text = printable(f"{text}. Its folder is kept as {folder}" if folder else text)
        if reply.log:
            text += f". Its log ends with:\n{reply.log}"
        return Failure(text, reply.is_hopeless)


def _call_at(numbers: Numbers, program: Program) -> Call:
    """Work out the fields of the templates. Raises ArithmeticError."""
    inputs = dict(zip(program.inputs, numbers, strict=True))
    if not all(map(math.isfinite, numbers)):
        raise ArithmeticError("an input is not a finite number")
    fields = {}
    for name, template in (program.command.templates if program.command else {}).items():
        try:
            fields[name] = template.numbers(inputs, program.number_format)
        except ArithmeticError as error:
            raise ArithmeticError(f"in {name}, {error}") from None
    return Call(inputs, fields)


def _sender(cluster: Pool, program: Program) -> Callable[[Iterable[Call]], Replies]:
    """Pack the program for a cluster once, however many batches of calls there are."""
    try:
        send = cluster.sender(work_of(program, None))
    except (TypeError, PicklingError):  # A function that holds a lock, say, cannot be sent.
        return lambda calls: _in_threads(work_of(program, None), calls, 1)
    return lambda calls: cluster.sent_as_done(send, calls, program.parallel)


def _in_threads(work: Work, calls: Iterable[Call], count: int) -> Replies:
    """Yield the replies as they come. If that is cut short, the calls under way are ended."""
    if count == 1:
        yield from ((call, work(call)) for call in calls)
        return
    abandoned, waiting = threading.Event(), iter(calls)
    running: dict[Future[Reply], Call] = {}
    with ThreadPoolExecutor(
        count, initializer=is_abandoned.set, initargs=(abandoned.is_set,)
    ) as pool:
        try:
            while True:
                for call in islice(waiting, count - len(running)):
                    running[pool.submit(work, call)] = call
                if not running:
                    return
                # Without a time limit, Windows would not pass Ctrl-C on.
                for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            abandoned.set()
