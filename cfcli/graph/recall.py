"""Recall a routine's answers, where one run asks the same questions at the same inputs again.

Analyses repeat each other's work: `form`, `sorm` and `fosm` are all checked by the same search and
the same samples. A recalled answer is the very one that the routine would give, and it counts as an
evaluation. So no result depends on which analyses have run before, or on which worker they ran.
"""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import field

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass

_MOST_BYTES = 48_000_000
_BYTES_OF_AN_ENTRY = 500  # besides its answers
# A longer list of questions describes all the outputs of plain samples, which are not drawn again.
_MOST_QUESTIONS = 40


@dataclass(eq=False)
class _Memory:
    """The latest answers, oldest first."""

    answers: OrderedDict[Hashable, Array] = field(default_factory=OrderedDict)
    size: int = 0  # in bytes

    def keep(self, key: Hashable, answers: Array) -> None:
        self.answers[key] = answers
        self.size += answers.nbytes + _BYTES_OF_AN_ENTRY
        while self.size > _MOST_BYTES:
            self.size -= self.answers.popitem(last=False)[1].nbytes + _BYTES_OF_AN_ENTRY


_current: ContextVar[_Memory | None] = ContextVar("memory", default=None)


@contextmanager
def recalling() -> Iterator[None]:
    """Keep answers for a while, in this thread. Outside such a block none is kept."""
    token = _current.set(_Memory())
    try:
        yield
    finally:
        _current.reset(token)


def recalled(
    owner: Hashable, questions: Sequence[Hashable], inputs: Array, answer: Callable[[], Array]
) -> Array:
    """Return the answers that were kept for these questions and inputs, or else work them out.

    The `owner` stands for the routine, whose answers must depend on nothing else.
    """
    if (memory := _current.get()) is None or len(questions) > _MOST_QUESTIONS:
        return answer()
    digest = hashlib.sha256(np.ascontiguousarray(inputs).data).digest()
    key = owner, tuple(questions), inputs.shape, digest
    if (answers := memory.answers.get(key)) is None:
        memory.keep(key, answers := answer())
    return answers.copy()
