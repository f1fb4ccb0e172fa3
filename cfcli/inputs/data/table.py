"""A table as it was read, with what must be said about it and the names of its rows."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.grid import Cell, Integers
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.units.quantities import TIME, Unit
from cfcli.quick_dataclass import dataclass

# The key of the flags that a life brings along, where a cell such as ">2e6" marks a run-out.
MARKED_RUNOUT = "marked as run-out"
SHOWN = 5  # rows, or runs of rows, that a message names before it counts the rest


class BadCells(Exception):
    """Faults in a data file. Each is a whole sentence that names the file and the place."""

    def __init__(self, faults: list[Invalid]) -> None:
        super().__init__(faults[0].fault)
        self.faults = faults


class NoRows(Invalid):
    """A file has no rows of data at all."""


def some(words: Sequence[str], count: int) -> str:
    """List the words, which are the first of `count`, and say how many more there are."""
    return listed([*words, *[f"{count - len(words)} more"] * (count > len(words))], "and")


def runs_of(numbers: NDArray[Any]) -> tuple[Integers, Integers]:
    """Return the first and the last number of each run of consecutive, ascending numbers."""
    breaks = np.flatnonzero(np.diff(numbers) != 1)
    return numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, numbers.size - 1]]


@dataclass(frozen=True, slots=True)
class RowNames:
    """Names rows for the user. With several files, the numbers run on from one into the next."""

    files: tuple[str, ...] = ()
    offsets: tuple[int, ...] = (0,)  # what is added to the row numbers of each file

    def of(self, rows: Iterable[int] | Integers) -> str:
        """Name the rows, as in "rows 3 and 7 to 40". Of many runs, the longest are named."""
        numbers = np.unique(rows if isinstance(rows, np.ndarray) else list(rows))
        return self.of_runs(*runs_of(numbers))

    def of_runs(self, firsts: Integers, lasts: Integers) -> str:
        """Name runs of rows, which are given by their first and last numbers, for a message."""
        lengths = lasts - firsts + 1
        words, named = list[str](), 0
        for run in np.sort(np.argsort(-lengths, kind="stable")[:SHOWN]):
            first, last = int(firsts[run]), int(lasts[run])
            named += last - first + 1
            if last - first > 1:
                start, stop = self.one(first), self.one(last)
                is_one_file = start.partition(" ")[2] == stop.partition(" ")[2]
                words.append(f"{start.partition(' ')[0] if is_one_file else start} to {stop}")
            else:
                words += map(self.one, range(first, last + 1))
        total = int(lengths.sum())
        return f"row{'s' * (total > 1)} {some(words, len(words) + total - named)}"

    def one(self, row: int) -> str:
        """Name one row, with its file if there are several."""
        if len(self.files) < 2:
            return str(row)
        index = bisect_right(self.offsets, row - 1) - 1
        return f"{row - self.offsets[index]} of {self.files[index]}"


def check_order(time: Array, rows: Integers, names: RowNames, fix: str) -> None:
    """Raise Invalid if the time, in hours, ever runs backwards."""
    if (back := np.flatnonzero(time[1:] < time[:-1])).size:
        steps = [
            f"by {TIME.show(time[i] - time[i + 1])} in row {names.one(rows[i + 1])}"
            for i in back[:SHOWN]
        ]
        fault = f"has its time running backwards in row {names.one(rows[back[0] + 1])}"
        raise Invalid(fault, f"it goes back {some(steps, back.size)}.", fix)


@dataclass(eq=False)
class Findings:
    """What the reader noticed, short of an error."""

    remarks: list[str] = field(default_factory=list)  # for the notes of a result
    caveats: list[tuple[str, Invalid]] = field(default_factory=list)  # each with its column's key
    # For each key, the rows that have no reading, by what stands there instead.
    missing: dict[str, dict[str, Integers]] = field(default_factory=dict)
    # For each key, the rows whose numbers are used although the file does not grade them as good.
    graded_bad: dict[str, Integers] = field(default_factory=dict)
    worded: set[str] = field(default_factory=set)  # the flags that are words such as "failure"
    others: dict[str, list[Cell]] = field(default_factory=dict)  # first cells of unread columns

    def lacks(self, key: str, reason: str, rows: Integers) -> None:
        """Note that a column has no reading in these rows, for this reason."""
        own = self.missing.setdefault(key, {})
        own[reason] = np.append(own[reason], rows) if reason in own else rows


@dataclass(frozen=True, slots=True)
class Table:
    """The columns that were asked for, in internal units. A clock's times count from the first."""

    rows: Integers  # their numbers in the file, or in the list from 1
    columns: dict[str, Array]
    units: dict[str, Unit]  # as given
    texts: dict[str, list[str]] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)
    row_names: RowNames = field(default_factory=RowNames)
    # Columns that were logged at different times have rows of their own, and long silences.
    own_rows: Mapping[str, Integers] = field(default_factory=dict)
    silent: Mapping[str, Mask] = field(default_factory=dict)
    operands: Mapping[str, Sequence[str]] = field(default_factory=dict)  # behind each formula
    start: datetime | None = None  # the date of time zero, if the times are dates

    def marked(self, key: str, rows: Mapping[str, Integers]) -> Mask:
        """Mark the entries of a column that rest on certain rows, which are given by column."""
        is_marked = np.zeros(self.rows.size, bool)
        for each in rows.keys() & self.operands.get(key, [key]):
            is_marked |= np.isin(self.own_rows.get(each, self.rows), rows[each])
        return is_marked

    def name_rows(self, indices: Integers | Mask, key: str = "") -> str:
        """Name the rows of the file from which a column has these entries."""
        return self.row_names.of(self.own_rows.get(key, self.rows)[indices])
