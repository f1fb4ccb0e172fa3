"""The count of a model's evaluations, and the limit that they may never exceed.

One budget is current while a method runs. Whatever evaluates a model at points calls `spend` first,
and an algorithm that can do with fewer points asks how many are `affordable`. Without a current
budget nothing is counted, and everything is affordable.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from cfcli.quick_dataclass import dataclass

Outcome = TypeVar("Outcome")


class OutOfEvaluations(Exception):
    """The next evaluations would exceed the limit, so none of them was made."""


@dataclass(eq=False)
class Budget:
    """How many evaluations have been made, and how many may be."""

    limit: float = math.inf
    used: int = 0
    aim: float = math.inf  # Work is planned to end here, though it may go on to the limit.

    @property
    def left(self) -> float:
        """The number of evaluations that may still be made."""
        return self.limit - self.used

    def spend(self, count: int) -> None:
        """Count evaluations that are about to be made. Raises OutOfEvaluations."""
        if count > self.left:
            raise OutOfEvaluations
        self.used += count


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def counting(budget: Budget | None) -> Iterator[None]:
    """Make a budget current for a while. With None, evaluations are free."""
    token = _current.set(budget)
    try:
        yield
    finally:
        _current.reset(token)


def spend(count: int) -> None:
    """Count evaluations that are about to be made. Raises OutOfEvaluations."""
    if (budget := _current.get()) is not None:
        budget.spend(count)


def left() -> float:
    """Return how many evaluations may still be made, which is infinite without a limit."""
    return math.inf if (budget := _current.get()) is None else budget.left


def room() -> float:
    """Return how many evaluations the present work should still plan for."""
    if (budget := _current.get()) is None:
        return math.inf
    return max(min(budget.limit, budget.aim) - budget.used, 0.0)


def affordable(wanted: int, share: float = 1.0) -> int:
    """Return the number wanted, or this share of the room if that is less."""
    return int(min(wanted, share * room()))


@contextmanager
def _narrowed(limit: float, aim: float) -> Iterator[None]:
    if (budget := _current.get()) is None:
        yield
        return
    usual = budget.limit, budget.aim
    budget.limit = min(budget.limit, budget.used + max(limit, 0.0))
    budget.aim = min(budget.aim, budget.used + aim)
    try:
        yield
    finally:
        budget.limit, budget.aim = usual


def at_most(count: float) -> AbstractContextManager[None]:
    """Allow only so many further evaluations for a while, which keeps the rest for later."""
    return _narrowed(count, math.inf)


def aiming_at(count: float) -> AbstractContextManager[None]:
    """Plan for only so many further evaluations for a while, but allow more."""
    return _narrowed(math.inf, count)


def if_affordable(work: Callable[[], Outcome]) -> Outcome | None:
    """Return the outcome of some work, or None if the evaluations run out before it has one."""
    try:
        return work()
    except OutOfEvaluations:
        return None


def affordable_levels(levels: Iterable[Outcome]) -> Iterator[Outcome]:
    """Yield ever better results, each as costly as all before it, for as long as the next fits.

    It raises OutOfEvaluations only if there is no result at all.
    """
    budget, has_one = _current.get() or Budget(), False
    start = budget.used
    try:
        for level in levels:
            has_one = True
            yield level
            if budget.used - start > room():
                return
    except OutOfEvaluations:
        if not has_one:
            raise


def counted_blocks(
    mapper: Callable[..., Iterator[Any]],
    work: Callable[[int], Outcome],
    count: int,
    size: int,
    *,
    may_stop: bool = False,
) -> Iterator[Outcome]:
    """Yield the outcomes of `count` evaluations in numbered blocks, which other workers may run.

    The count is kept here, so that it does not depend on the workers. Those run ahead of a caller
    that `may_stop` early. So under a limit the blocks go out in groups, each paid for beforehand.
    """
    free, blocks = partial(_uncounted, work), -(-count // size)
    if math.isinf(left()):
        for number, outcome in enumerate(mapper(free, range(blocks))):
            spend(min(size, count - number * size))
            yield outcome
        return
    start = 0
    while start < blocks:
        stop = min(start + 1 + start // 2, blocks) if may_stop else blocks
        spend(min(stop * size, count) - start * size)
        yield from mapper(free, range(start, stop))
        start = stop


def _uncounted(work: Callable[[int], Outcome], number: int) -> Outcome:
    with counting(None):
        return work(number)
