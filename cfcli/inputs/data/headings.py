"""Find a column by its name in a header of one row or several."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from cfcli.inputs.data.aligned import COMMENT_MARK
from cfcli.inputs.data.grid import Cell, Line, as_text, cell_at
from cfcli.inputs.data.header_units import is_unit, without_unit
from cfcli.quick_dataclass import dataclass


def _tight(cell: Cell) -> str:
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", as_text(cell)))


def folded(cell: Cell) -> str:
    """Return a name without what varies from one typist to the next: case, spaces, underscores."""
    return _tight(cell).casefold()


def _unpunctuated(cell: Cell) -> str:
    return re.sub(r"[-()\[\],:/|]", "", folded(cell))


def is_position(name: str) -> bool:
    """Return whether a column's name in a case could be its position."""
    return re.fullmatch("[0-9]{1,9}", name.strip()) is not None


def uncommented(text: str) -> str:
    """Return a text without any mark of a comment before it."""
    mark = COMMENT_MARK.match(text)
    return text[mark.end() :].strip() if mark else text


@dataclass(frozen=True, eq=False)
class Header:
    """The rows that name the columns. There may be none."""

    lines: Sequence[Line] = ()
    main: int = 0  # the index of the row with the names; the others qualify them, or give units

    @property
    def row(self) -> int:
        """The number of the row that has the columns' names."""
        return self.lines[self.main][0]

    @cached_property
    def width(self) -> int:
        """The number of cells in its longest row."""
        return max((len(cells) for _, cells in self.lines), default=0)

    def cells(self, place: int) -> list[str]:
        """Return the header's cells above a column, from the top."""
        texts = [as_text(cell_at(cells, place)) for _, cells in self.lines]
        return [uncommented(text) or text for text in texts] if place == 0 else texts

    def name(self, place: int) -> str:
        """Return a name that finds this column alone, or else its position."""
        if self.lines:
            cells, inherited = self.cells(place), self._inherited(place)
            near = range(max(self.main - 1, 0), min(self.main + 2, len(cells)))
            words = (inherited[level] for level in near if not is_unit(inherited[level]))
            candidates = [cells[self.main], " ".join(words)][:: -1 if self._is_split else 1]
            for text in (" ".join(each.split()) for each in [*candidates, " ".join(inherited)]):
                if text and self.places(text) == [place]:
                    return text
        return str(place + 1)

    def places(self, name: str, *, loosely: bool = True) -> list[int]:
        """Return the columns with the name, by the strictest comparison that finds any.

        So "T" is not "t" where the header has both, but is where it has only one of them.
        """
        for key, index in self._indices(loosely=loosely and not is_position(name)):
            if found := index.get(key(name)):
                return list(found)
        return []

    @cached_property
    def _is_split(self) -> bool:
        """Whether the names run over several rows, so that one row alone repeats some of them."""
        names = [text for cell in self.lines[self.main][1] if (text := as_text(cell))]
        return len(set(names)) < len(names)

    def _indices(self, *, loosely: bool) -> Iterator[tuple[Callable[[Cell], str], _Index]]:
        yield from self._exact if self.lines else ()
        yield from self._loose if self.lines and loosely else ()

    @cached_property
    def _exact(self) -> list[tuple[Callable[[Cell], str], _Index]]:
        main = self.lines[self.main][1]
        names = [[cell, self.cells(place)[self.main]] for place, cell in enumerate(main)]
        return [(key, _index(names, key)) for key in (as_text, _tight, folded)]

    @cached_property
    def _loose(self) -> list[tuple[Callable[[Cell], str], _Index]]:
        """Rows may be joined, a merged cell names all its columns, and a unit may be left out."""
        own = [_joins(self.cells(place)) for place in range(self.width)]
        merged = [_joins(self._inherited(place)) for place in range(self.width)]
        bare = [[without_unit(name) for name in names] for names in merged]
        return [
            (key, _index(names, key))
            for names, key in [
                (own, _tight),
                (own, _unpunctuated),
                (merged, _unpunctuated),
                (bare, _tight),
                (bare, _unpunctuated),
            ]
        ]

    def _inherited(self, place: int) -> list[str]:
        """An empty cell above a filled one continues the merged cell to its left."""
        cells = self.cells(place)
        for level, (_, row) in enumerate(self.lines):
            if not cells[level] and any(cells[level + 1 :]):
                left = (as_text(cell) for cell in reversed(row[:place]))
                cells[level] = next(filter(None, left), "")
        return cells


_Index = dict[str, dict[int, None]]  # the places that have each name


def _index(names: Sequence[Sequence[Cell]], key: Callable[[Cell], str]) -> _Index:
    index: _Index = {}
    for place, own in enumerate(names):
        for name in filter(None, map(key, own)):
            index.setdefault(name, {})[place] = None
    return index


def _joins(cells: list[str]) -> list[str]:
    cells = list(filter(None, cells))
    return [" ".join(cells[a:b]) for a in range(len(cells)) for b in range(a + 1, len(cells) + 1)]
