"""Keep only the rows that have certain texts in one column, as `only_rows` asks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from cfcli.inputs.data.figures import is_figure
from cfcli.inputs.data.grid import Cell, Line, Piece, as_text, cell_at, filled
from cfcli.inputs.data.headings import folded, is_position
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.request import RowChoice, WantedColumn
from cfcli.inputs.data.table import NoRows, RowNames, some
from cfcli.inputs.errors import Invalid, choose_like, flow_text, listed, quoted
from cfcli.inputs.spelling import nearest

_MOST_KINDS = 12  # that a message names
_SEARCHED_ROWS, _SEARCHED_COLUMNS = 5000, 200  # for a column that explains the faulty rows


class Selection:
    """Picks the chosen rows out of the pieces of one file, and keeps account of the others."""

    def __init__(self, choice: RowChoice, layout: Layout, wanted: Sequence[WantedColumn]) -> None:
        """Raises Invalid if the file lacks the column."""
        self.place, self._layout = _place_of(choice.column, layout), layout
        self._values = {folded(each): each for each in choice.values}
        self._figures = _places_of_figures(layout, wanted)
        self._kept, self._dropped = set[str](), Counter[str]()
        self._unlabelled: list[int] = []  # the rows that have all the figures, but no text
        # A date may stand only in its day's first row, and that row may be one that is left out.
        self._dates_above: dict[int, Cell] = {
            layout.places_of(each)[0]: "" for each in wanted if len(each.names) > 1
        }

    def of(self, piece: Piece) -> Piece:
        """Return the chosen rows of the next piece."""
        if not piece.rows.size:
            return piece
        for place, above in self._dates_above.items():
            piece.columns[place] = dates = piece.columns[place].filled_down(above)
            (self._dates_above[place],) = dates.at(np.array([len(dates) - 1]))
        distinct, indices = piece.columns[self.place].distinct()
        texts = list(map(as_text, distinct))
        is_chosen = np.array([folded(text) in self._values for text in texts])
        for text, keeps, count in zip(texts, is_chosen, np.bincount(indices), strict=False):
            if keeps:
                self._kept.add(folded(text))
            elif count:
                self._dropped[text] += int(count)
        is_unlabelled = (np.array([not text for text in texts]) & ~is_chosen)[indices]
        for place in self._figures if is_unlabelled.any() else ():
            is_unlabelled &= ~piece.columns[place].blanks()
        self._unlabelled += piece.rows[is_unlabelled].tolist()
        return piece.take(np.flatnonzero(is_chosen[indices]))

    @property
    def layout(self) -> Layout:
        """The file's layout, with only the chosen ones among its first rows."""
        rows = self._layout.rows
        chosen = [row for row in rows if folded(cell_at(row[1], self.place)) in self._values]
        return replace(self._layout, rows=chosen)

    def require_rows(self) -> None:
        """Raise `NoRows` if the file has rows, but none that is chosen."""
        if self._dropped and not self._kept:
            kinds = [kind for kind, _ in self._dropped.most_common() if kind]
            named = some([quoted(kind) for kind in kinds[:_MOST_KINDS]], len(kinds))
            cause = f"its column {self._column} {f'has {named}' if kinds else 'is empty'}."
            first, fix = next(iter(self._values.values())), "check the column of only_rows."
            fix = choose_like(first, kinds) if kinds else fix
            raise NoRows("has none of the rows that only_rows asks for", cause, fix)

    def remarks(self) -> Iterator[str]:
        """Yield a phrase that names each kind of row that was left out, with its count."""
        if total := self._dropped.total():
            kinds = [
                f"{quoted(kind) if kind else 'empty'} ({count})"
                for kind, count in self._dropped.most_common(_MOST_KINDS)
            ]
            yield (
                f"passes over {total} row{'s' * (total > 1)}, as only_rows asks, whose "
                f"{self._column} is {some(kinds, len(self._dropped))}"
            )

    def doubts(self) -> Iterator[Invalid]:
        """Yield the reasons to think that rows which were meant have been left out."""
        if self._unlabelled:
            yield Invalid(
                f"leaves out {RowNames().of(self._unlabelled)}, because of only_rows",
                f"{self._column} is empty there, although all the figures are given.",
                'fill in that column, or add "" to the values of only_rows to keep such rows.',
            )
        for value in (value for key, value in self._values.items() if key not in self._kept):
            if like := nearest(value, [kind for kind in self._dropped if kind]):
                yield Invalid(
                    f"leaves out the rows of {quoted(like)}, because of only_rows",
                    f"no row has {quoted(value)}, which may be misspelt.",
                    "correct that value, or remove it.",
                )

    @property
    def _column(self) -> str:
        return self._layout.shown(self.place)


def _place_of(name: str, layout: Layout) -> int:
    found = layout.header.places(name)
    if len(found) > 1:
        cause = f"columns {listed([str(place + 1) for place in found], 'and')} have that name."
        fix = "give only_rows the position of one."
        raise Invalid(f"has two columns {quoted(name)}", cause, fix)
    if found or (is_position(name) and 0 < int(name) <= layout.width):
        return found[0] if found else int(name) - 1
    cause = f"its columns are {listed([quoted(each) for each in layout.names[:20]], 'and')}."
    fault = f"has no column {quoted(name)} for only_rows"
    raise Invalid(fault, cause, choose_like(name, layout.names))


def _places_of_figures(layout: Layout, wanted: Sequence[WantedColumn]) -> set[int]:
    return {place for each in wanted if each.is_numeric for place in layout.places_of(each)}


def with_advice_to_select(
    faults: Sequence[tuple[int, Invalid]], name: str, layout: Layout, wanted: Sequence[WantedColumn]
) -> list[tuple[int, Invalid]]:
    """Return a file's faults, with one in place of all that lie in rows of other kinds.

    Such rows lack their figures, and a column of text tells them from the rows that have them.
    """
    figures = _places_of_figures(layout, [w for w in wanted if not w.role.may_be_missing])
    lines = islice(filled(layout.grid.lines()), _SEARCHED_ROWS)
    whole, lacking, faulty = list[Line](), list[Line](), {row for row, _ in faults}
    for line in (line for line in lines if line[0] >= layout.first_row):
        if all(is_figure(cell_at(line[1], place)) for place in figures):
            whole.append(line)
        elif line[0] in faulty:
            lacking.append(line)
    for place in range(min(layout.width, _SEARCHED_COLUMNS)) if lacking else ():
        kinds = list(dict.fromkeys(as_text(cell_at(cells, place)) for _, cells in whole))
        is_of_kinds = 0 < len(kinds) <= min(_MOST_KINDS, len(whole) // 2)
        if not is_of_kinds or not all(kinds) or any(map(is_figure, kinds)):
            continue
        texts, usual = {n: as_text(cell_at(c, place)) for n, c in lacking}, {*map(folded, kinds)}
        if others := {n: text for n, text in texts.items() if text and folded(text) not in usual}:
            first, values = min(others), ", ".join(map(flow_text, kinds))
            choice = f"{{column: {flow_text(layout.names[place])}, values: [{values}]}}"
            advice = Invalid(
                f"{name} has rows of another kind, which lack their figures, such as row {first}",
                f"their {layout.shown(place)} is "
                f"{listed(map(quoted, dict.fromkeys(others.values())))}.",
                f'add "only_rows: {choice}" beside the file to leave them out, or fill them in.',
            )
            return [(first, advice), *(fault for fault in faults if fault[0] not in others)]
    return list(faults)
