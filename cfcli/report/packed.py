"""A long list that is held compressed, for the tables of a large sweep.

A row takes about 450 bytes as a Python dictionary, and about a twentieth of that here.
"""

from __future__ import annotations

import json
import zlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")

# A list of up to this many rows takes about 10 MB, which is not worth the time to unpack it often.
MOST_UNPACKED = 20_000
_BATCH_SIZE = 2000  # the items that are unpacked, or turned into text, at one time


class Chunk(NamedTuple):
    """Some consecutive items, as compressed JSON."""

    size: int
    content: bytes


def batches(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Yield the items in lists that are short enough to work on in memory."""
    remaining = iter(items)
    while batch := list(islice(remaining, _BATCH_SIZE)):
        yield batch


def pack(items: Iterable[Any]) -> list[Chunk]:
    """Pack items that JSON can hold into compressed chunks."""
    return [
        Chunk(len(batch), zlib.compress(json.dumps(batch).encode(), level=1))
        for batch in batches(items)
    ]


def sequence_of(chunks: Iterable[Chunk]) -> Sequence[Any]:
    """Return the chunks' items as a plain list if they are few, and otherwise still packed."""
    packed = PackedList(chunks)
    return packed if len(packed) > MOST_UNPACKED else list(packed)


class PackedList(Sequence[Any]):
    """A read-only list that unpacks one chunk at a time. It is quickest when read in order."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._chunks = list(chunks)
        self._starts = [0, *accumulate(chunk.size for chunk in self._chunks)]
        self._last_read: tuple[int, list[Any]] = (-1, [])

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Any]:
        for number in range(len(self._chunks)):
            yield from self._unpacked(number)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = range(len(self))[index]
        number = bisect_right(self._starts, index) - 1
        if self._last_read[0] != number:
            self._last_read = number, self._unpacked(number)
        return self._last_read[1][index - self._starts[number]]

    def _unpacked(self, number: int) -> list[Any]:
        items: list[Any] = json.loads(zlib.decompress(self._chunks[number].content))
        return items
