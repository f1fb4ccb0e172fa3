"""Part lines whose columns are aligned by spaces, although a cell may hold a space or be empty."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from cfcli.inputs.data.grid import HEAD_ROWS
from cfcli.inputs.data.words import is_error
from cfcli.quick_dataclass import dataclass

COMMENT_MARK = re.compile(r"\s*(?:#+|//|%+|!)\s*(?:(?i:columns?|fields?|header)\s*[:=])?")

# These find the cells of a line, from the strictest to the most willing to keep a space.
_WORDS = r'"[^"]*"|\S+'
_WORDS_AND_STAMPS = rf"\S*[0-9][-./]\S+ [0-9]{{1,2}}:[0-9]\S*(?: [AP]M)?|{_WORDS}"
_WORDS_AND_CLOCKS = rf"[0-9]{{1,2}}:[0-9]\S* [AP]M|{_WORDS}"
_WORDS_AND_UNITS = r'"[^"]*"|\S+(?: +[(\[][^()\[\]]*[)\]])?'
_PHRASES = r"\S+(?: \S+)*"

CharacterRange = tuple[int, int]


@dataclass(frozen=True, slots=True)
class AlignedColumns:
    """A number of columns, and the regular expression that finds them in a typical row."""

    width: int
    pattern: str
    spans: tuple[CharacterRange, ...]  # where the columns stand; none if the rows are ragged

    @classmethod
    def fitting(cls, text: str) -> list[AlignedColumns]:
        """Return each way to part the text that gives its rows more than one cell."""
        head = [line for line in islice(_lines(text), HEAD_ROWS) if line.strip()]
        rows, found = head[len(head) // 2 :], dict[int, AlignedColumns]()
        for pattern in (_WORDS_AND_STAMPS, _WORDS_AND_CLOCKS, _PHRASES) if rows else ():
            spans = [_spans(pattern, line) for line in rows]
            counts = Counter(map(len, spans))
            width = max(counts, key=lambda width: (counts[width], width))
            for each in (width, max(counts)):  # a sensor may be dead in most of these rows
                if each > 1:
                    found.setdefault(each, cls(each, pattern, _common_spans(spans, each)))
        return list(found.values())

    def split(self, text: str) -> Iterator[list[str]]:
        """Yield the cells of each line. A comment keeps its mark in its first cell."""
        for line in _lines(text):
            mark = None if is_error(next(iter(line.split()), "")) else COMMENT_MARK.match(line)
            cells = self._cells(" " * mark.end() + line[mark.end() :] if mark else line)
            if mark:
                cells[:1] = [f"{mark[0].strip()[0]} {''.join(cells[:1])}"]
            yield cells

    def _cells(self, line: str) -> list[str]:
        phrases, words = _spans(_PHRASES, line), _spans(self.pattern, line)
        spans = next((each for each in (phrases, words) if len(each) == self.width), None)
        if spans is None:
            # A row with an empty cell must not be made whole by parting a timestamp in two.
            if (cells := _placed(line, phrases, self.spans)) is not None:
                return cells
            spans = fitted_spans(line, self.width)
            if not spans and (cells := _placed(line, words, self.spans)) is not None:
                return cells
            spans = spans or words
        return [line[start:stop].strip('"') for start, stop in spans]


def fitted_spans(line: str, width: int) -> list[CharacterRange]:
    """Return where the cells of the line are, if it can be parted into so many."""
    for pattern in (_PHRASES, _WORDS_AND_UNITS, _WORDS):
        if len(spans := _spans(pattern, line)) == width:
            return spans
    return []


def _lines(text: str) -> Iterator[str]:
    return (line.rstrip("\n") for line in io.StringIO(text.replace("\xa0", " "), newline=None))


def _spans(pattern: str, line: str) -> list[CharacterRange]:
    return [found.span() for found in re.finditer(pattern, line)]


def _common_spans(
    rows: Sequence[Sequence[CharacterRange]], width: int
) -> tuple[CharacterRange, ...]:
    """Return where each column stands, or nothing unless the full rows all keep to those places."""
    columns = zip(*(spans for spans in rows if len(spans) == width), strict=True)
    found = [(min(start for start, _ in own), max(stop for _, stop in own)) for own in columns]
    is_apart = all(left[1] < right[0] for left, right in pairwise(found))
    return tuple(found) if is_apart else ()


def _placed(
    line: str, spans: Sequence[CharacterRange], columns: Sequence[CharacterRange]
) -> list[str] | None:
    """Put each cell of a row with gaps under its column. Return None if one has no clear place."""
    cells = [""] * len(columns)
    for start, stop in spans:
        under = [i for i, (left, right) in enumerate(columns) if start < right and left < stop]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = line[start:stop]
    return cells if spans else None
