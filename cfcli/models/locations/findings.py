"""Gather what reading the case at each location has found, and say where each finding holds."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.data.table import some
from cfcli.inputs.errors import Diagnostic, listed
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.models.locations.entries import LocationEntry
from cfcli.models.locations.groups import LocationGroup
from cfcli.quick_dataclass import dataclass

Finding = TypeVar("Finding", bound=Hashable)

_NAMED = 3  # locations that a message names before it counts the rest
# Locations are ranked by how near a range's end they come in so many samples of this spread. The
# chance of leaving it is then worked out for the first alone.
_PROBES, _PROBE_SPREAD = 64, 2.0


@dataclass(eq=False)
class GroupScope:
    """The scope in which the case was read for some locations."""

    scope: Scope
    entries: Sequence[LocationEntry]


def gather_findings(readings: Sequence[GroupScope], common: Scope, scope: Scope) -> None:
    """Put the errors, warnings, notes and files of the readings into the case's scope.

    `common` is the reading of the case as it is written. What only some locations have names them.
    """

    def found(kind: Callable[[Scope], Iterable[Finding]]) -> dict[Finding, list[LocationEntry]]:
        """Return each finding with its locations, which are none if it holds for them all."""
        having: dict[Finding, list[GroupScope]] = {finding: [] for finding in kind(common)}
        general = set(having)
        for reading in readings:
            for finding in dict.fromkeys(kind(reading.scope)):
                having.setdefault(finding, []).append(reading)
        is_one = len(readings) == 1 and len(readings[0].entries) == 1
        is_telling = is_one and bool(readings[0].entries[0].changes)
        return {
            finding: []
            if finding in general or (len(own) == len(readings) and not is_telling)
            else list(dict.fromkeys(entry for reading in own for entry in reading.entries))
            for finding, own in having.items()
        }

    diagnostics = found(lambda each: each.document.diagnostics)
    scope.document.diagnostics += [_placed(each, at, scope) for each, at in diagnostics.items()]
    scope.caveats += [note.after(_at(at)) for note, at in found(lambda each: each.caveats).items()]
    scope.remarks += [note.after(_at(at)) for note, at in found(lambda each: each.remarks).items()]
    for each in (common, *(reading.scope for reading in readings)):
        scope.used |= each.used
        scope.files |= each.files
        scope.redrawn |= each.redrawn
        # Temperatures are settled last of all, and report to the scope in which they were used.
        each.document.diagnostics = scope.document.diagnostics


def _names(entries: Sequence[LocationEntry]) -> str:
    return some([entry.name for entry in entries[:_NAMED]], len(entries))


def _at(entries: Sequence[LocationEntry]) -> str:
    return f"at {_names(entries)}, " if entries else ""


def _placed(diagnostic: Diagnostic, entries: Sequence[LocationEntry], scope: Scope) -> Diagnostic:
    """Add the locations to a message, with the row and the column if a table gave the value."""
    if not entries:
        return diagnostic
    headline = f"{diagnostic.headline}, at {_names(entries)}"
    if entries[0].row:
        spans, places = (
            scope.document.values,
            (raw.path for raw in entries[0].changes.values() if raw),
        )
        columns = [str(place[-1]) for place in places if spans.get(place) == diagnostic.span]
        cell = [entries[0].row, *(f"column {_header(key, scope)}" for key in columns)]
        headline += f" ({'first in ' * (len(entries) > 1)}{', '.join(cell)})"
    return replace(diagnostic, headline=headline)


def _header(key: str, scope: Scope) -> str:
    """Return what the file calls a column of the table of locations."""
    node: object = scope.document.root
    for step in ("locations", "table", "columns", key, "column"):
        node = node.get(step) if isinstance(node, dict) else None
    return listed(node, "and") if isinstance(node, list) else str(node or key)


class Nearness(NamedTuple):
    """How near a location comes to the end of a range. A greater one is nearer."""

    is_beyond: bool  # at the medians of the random inputs
    share: float  # of the probes that leave the range
    excess: float  # the greatest among the probes


def nearest_location(check: RangeCheck, group: LocationGroup, scope: Scope) -> tuple[Nearness, int]:
    """Return the row of the group that comes nearest to the end of a range, and how near.

    `scope` is the one in which the group was read.
    """
    excess = _probed(check.excess, group, scope, 1 if check.only_typical else _PROBES)
    keys = excess[:, 0] > 0, (excess > 0).mean(axis=1), excess.max(axis=1)
    row = int(np.lexsort(keys[::-1])[-1])
    return Nearness(*(key[row].item() for key in keys)), row


def _probed(
    function: Callable[[Inputs], Real], group: LocationGroup, scope: Scope, size: int
) -> Array:
    """Return a function of the inputs, as (location, probe). The first probe is the medians."""
    count, x = len(group.locations), {}
    for name, outer in group.names.items():
        normals = _probe_normals(outer)[None, :size]
        x[outer] = (
            normals if name in group.marginals else scope.random[name].marginal.from_normal(normals)
        )
    shape = (count, size)
    inputs: dict[str, Real] = {
        name: np.broadcast_to(values, shape).ravel() if count * size > 1 else np.ravel(values)[0]
        for name, values in group.many(x, np.arange(count)).items()
    }
    with np.errstate(all="ignore"):
        values = np.broadcast_to(function({**scope.medians, **inputs}), count * size)
    return np.nan_to_num(values.reshape(shape), nan=-np.inf)


def _exposed(check: RangeCheck, group: LocationGroup, scope: Scope) -> dict[str, float]:
    """Return the locations that can leave a range, each with the law's understatement there."""
    excess = _probed(check.excess, group, scope, 1 if check.only_typical else _PROBES)
    can_leave = (excess > 0).any(axis=1)
    if not check.safe_side:  # Towards failure, a chance that no probe shows can still matter.
        can_leave |= np.ptp(excess, axis=1) != 0
    factors = np.maximum(_probed(partial(check.cautious, 1.0), group, scope, 1)[:, 0], 1.0)
    return {group.locations[row]: float(factors[row]) for row in np.flatnonzero(can_leave).tolist()}


def _probe_normals(name: str) -> np.ndarray:
    """Return the same normals for an input at every location. The first is its median."""
    normals = np.random.default_rng(zlib.crc32(name.encode())).standard_normal(_PROBES - 1)
    return np.append(0.0, _PROBE_SPREAD * normals)


def located_range_checks(
    readings: Sequence[tuple[Scope, Sequence[LocationGroup]]], *, is_scaled: bool
) -> Iterator[RangeCheck]:
    """Yield each range check once, at the location that comes nearest to the end of its range.

    They are functions of the inputs of one location, as `EquicorrelatedInputs.space` has them.
    """
    (first, (group, *_)), *others = readings
    if not others and not group.marginals and not first.variables.keys() & group.numbers.keys():
        yield from first.range_checks  # nothing is set, and the model has placed them itself
        return
    candidates: dict[Hashable, list[tuple[Nearness, int, LocationGroup, RangeCheck, Scope]]] = {}
    for scope, groups in readings:
        seen = Counter[Hashable]()
        for check in scope.range_checks:
            group = next((g for g in groups if check.path[:3] == g.loading_path[:3]), groups[0])
            seen[key := (check.path, check.fault)] += 1
            found = (*nearest_location(check, group, scope), group, check, scope)
            candidates.setdefault((key, seen[key]), []).append(found)
    for own in candidates.values():
        nearness, row, group, check, scope = max(own, key=lambda each: each[0])
        is_general = len(own) == len(readings) > 1 and len({each[0] for each in own}) == 1
        is_named = any(check.fault.endswith(f", at {name}") for name in group.locations)
        exposed: dict[str, float] = {}
        # A scale on the loading is no input of a group, so the probes cannot tell its locations.
        if not is_scaled and all(len(groups) == 1 for _, groups in readings):
            for _, _, its_group, its_check, its_scope in own:
                exposed |= _exposed(its_check, its_group, its_scope)
        where = "" if is_general or is_named else f", at {_location(group.locations[row])}"
        if where and (more := len(exposed) - 1) > 0 and nearness.is_beyond:
            where += f" and up to {more} more"
        if len(exposed) == sum(len(each.locations) for _, groups in readings for each in groups):
            exposed = {}
        yield _at_row(replace(check, fault=check.fault + where, exposed=exposed), group, row)


def _location(name: str) -> str:
    """Return a location's name for a message, in which a bare number would look like a value."""
    return "location " * name[:1].isdigit() + name


def _at_row(check: RangeCheck, group: LocationGroup, row: int) -> RangeCheck:
    inputs = group.one(row)
    return replace(check, excess=lambda x: check.excess({**x, **inputs.seen(x)}))
