"""Read one table from one or more files, by all the stages in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from cfcli.inputs.data.blocks import RowBatch, read_blocks
from cfcli.inputs.data.columns import FileState
from cfcli.inputs.data.containers import Member, members_of
from cfcli.inputs.data.formats import grids_of
from cfcli.inputs.data.grid import Grid
from cfcli.inputs.data.header_search import NoSuchColumn, find_layout
from cfcli.inputs.data.historian import NoSuchTag
from cfcli.inputs.data.joining import join
from cfcli.inputs.data.request import ReadOptions, WantedColumn
from cfcli.inputs.data.table import BadCells, Findings, NoRows, RowNames, Table
from cfcli.inputs.errors import Invalid
from cfcli.quick_dataclass import dataclass

# A zip file may hold these beside its data, whatever columns they may seem to have.
_NOT_DATA = (".md", ".pdf", ".png", ".jpg", ".jpeg", ".doc", ".docx", ".json", ".xml", ".html")


@dataclass(frozen=True, slots=True)
class DataFile:
    """A file on the disk. Its digest makes the cache miss once the file has changed."""

    path: Path
    name: str
    digest: str = ""


def read_table(
    files: tuple[DataFile, ...], wanted: tuple[WantedColumn, ...], reading: ReadOptions
) -> Table:
    """Read the wanted columns of all the files as one table.

    Raises BadCells, or Invalid with a fault that completes a sentence about the file.
    """
    members = list[Member]()
    for file in files:
        with _naming(file.name, is_needed=len(files) > 1):
            members += members_of(file.path, file.name)
    findings, blocks, offsets, names = Findings(), list[RowBatch](), [0], list[str]()
    lacking = list[BadCells]()
    for member in members:
        try:
            with _naming(member.name, is_needed=len(members) > 1):
                own = _read_member(member, wanted, reading, findings, offsets[-1], len(members) > 1)
        except BadCells as bad:
            is_empty = isinstance(bad.__cause__, NoRows)
            if not is_empty and not ("zip" in member.packing and _is_stray(member, bad)):
                raise
            lacking.append(bad)
            reason = "it has no rows of data" if is_empty else "it has none of the columns"
            findings.remarks.append(f"{member.name} is passed over: {reason}")
            continue
        blocks += own
        names.append(member.name)
        offsets.append(max(int(block.rows.max()) for block in own))
    if not blocks:
        raise lacking[0]
    for each in wanted:
        if not any(each.key in block.columns or each.key in block.texts for block in blocks):
            _read_member(members[0], wanted, reading, Findings(), 0, may_lack=False)  # to say why
    units = {each.key: each.reported_unit for each in wanted}
    row_names = RowNames(tuple(names), tuple(offsets[:-1]))
    empty = Table(np.empty(0, np.int32), {}, units, {}, findings, row_names)
    table = join(blocks, empty, next((w for w in wanted if w.role.is_clock), None), reading)
    findings.remarks[:] = dict.fromkeys(findings.remarks)
    return table


@cache
def table_reader(kept: int) -> Callable[..., Table]:
    """Return a `read_table` that keeps so many tables, which must therefore not be changed."""
    return lru_cache(maxsize=kept)(read_table)


def _read_member(
    member: Member,
    wanted: Sequence[WantedColumn],
    reading: ReadOptions,
    findings: Findings,
    offset: int,
    may_lack: bool,
) -> list[RowBatch]:
    """Read one file. If `may_lack`, other files may hold some of the record's columns."""
    grids = grids_of(member, reading.sheet)

    def read(columns: Sequence[WantedColumn]) -> list[RowBatch]:
        layout = find_layout(grids, columns, reading)
        return read_blocks(FileState(member.name, offset, layout, reading, findings), columns)

    clocks = [each for each in wanted if each.role.is_clock]
    while True:
        try:
            return read(wanted)
        except NoSuchTag as error:
            kept = [each for each in wanted if each.names != (error.tag,)]
            failure: Invalid = error
        except NoSuchColumn as error:
            kept = [w for w in wanted if w in clocks or _has(grids, [*clocks, w], reading)]
            failure = error
        if not (may_lack and clocks and len(clocks) < len(kept) < len(wanted)):
            raise failure
        wanted = kept


def _has(grids: Sequence[Grid], columns: Sequence[WantedColumn], reading: ReadOptions) -> bool:
    try:
        find_layout(grids, columns, reading)
    except NoSuchColumn:
        return False
    return True


def _is_stray(member: Member, bad: BadCells) -> bool:
    """Whether a file in a zip file is plainly no part of the data, as a readme is not."""
    name, cause = member.name.casefold().rpartition("/")[2], bad.__cause__
    if name.endswith(_NOT_DATA) or name.startswith(("readme", "licen")):
        return True
    return isinstance(cause, NoSuchColumn) and not cause.has_others


@contextmanager
def _naming(name: str, *, is_needed: bool) -> Iterator[None]:
    """Among several files, say which one has the fault."""
    try:
        yield
    except Invalid as invalid:
        if not is_needed:
            raise
        raise BadCells(
            [Invalid(f"{name} {invalid.fault}", invalid.cause, invalid.fix)]
        ) from invalid
