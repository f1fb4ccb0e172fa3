"""The exhibits of a record: its channels, the stretches to doubt, and its rainflow matrix.

A long list of numbers is stored as one text with commas, which takes a fifth of the room of rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE, Unit, read_unit
from cfcli.report.result import Record, Result
from cfcli.study.exhibits.governing import GoverningPart, UsedRecord
from cfcli.study.sweep import Study

if TYPE_CHECKING:
    from cfcli.inputs.data.grid import Integers
    from cfcli.loading.record.series import Series

# A channel keeps its lowest and its highest value in each of so many stretches, each of which is
# about as wide on the page as the line that draws it.
_STRETCHES = 500
_MOST_CHANNELS = 8  # as logged; a finite element model may have many more loads
_CLASSES = 20  # of range and of mean, at most
_EDGE = 1e-9  # of a class, so that rounding cannot move a round value into its neighbour


def layouts(part: GoverningPart, result: Result, study: Study) -> Iterator[Record]:
    """Yield, for each record, its extent and what its axis of time means."""
    for record in part.records:
        series = record.logged
        start = series.table.start
        yield part.about | {
            "record": record.name,
            "rows": series.table.rows.size,
            "hours": series.length if series.is_timed else None,
            "start": start.isoformat() if start else None,
            "zone": str(start.tzinfo) if start and start.tzinfo else None,
            "repeats": int(series.history.repeat),
            "joined": int(not series.history.repeat and record.is_joined),
            "channels_left_out": max(len(series.columns) - _MOST_CHANNELS, 0),
        }


def channels(part: GoverningPart, result: Result, study: Study) -> Iterator[Record]:
    """Yield each logged channel of each record, and then those that a component has made."""
    for record in part.records:
        logged = record.logged
        for role in list(logged.columns)[:_MOST_CHANNELS]:
            yield _channel(record, logged, role, role, is_made=False)
        seen = {"temperature"} & logged.columns.keys()
        for measure in (each.mechanism.measure for each in record.reduced):
            series = measure.series
            for role in ("temperature", "stress", "strain") if series.origin else ():
                name = role + f" for {'creep' if measure.is_for_creep else 'fatigue'}"
                name = "metal temperature" if role == "temperature" else name
                if role in series.columns and not {name, role} & seen:
                    seen.add(name)
                    yield _channel(record, series, role, name, is_made=True)


def _channel(record: UsedRecord, series: Series, role: str, name: str, *, is_made: bool) -> Record:
    unit = _unit(series, role)
    times, values = decimated(_times(series), series.columns[role])
    return {
        "record": record.name,
        "channel": name,
        "unit": unit.text,
        "made": int(is_made),
        "decimated": int(values.size < series.columns[role].size),
        "times": _listed(times, 8),
        "values": _listed((values - unit.offset) / unit.factor, 6),
    }


def _unit(series: Series, role: str) -> Unit:
    """Return the unit in which the case gives a column, or a usual one if it is made."""
    unit = series.table.units.get(role, STRESS.reported)
    if series.origin is not None and role == "strain":
        return read_unit("%")
    # A finite element model's load may be a difference of temperatures, which has no offset.
    is_difference = unit.dimension == TEMPERATURE and not role.endswith("temperature")
    return unit.of_differences if is_difference else unit


def _times(series: Series) -> Array:
    """Return the hours of each row; or its number, in a record without times."""
    return series.time if series.is_timed else np.arange(1.0, series.time.size + 1)


def decimated(times: Array, values: Array) -> tuple[Array, Array]:
    """Return few enough points to draw a channel, among which are all its peaks and troughs."""
    if times.size <= 4 * _STRETCHES:
        return times, values
    edges = np.linspace(times[0], times[-1], _STRETCHES, endpoint=False)
    firsts = np.unique(np.searchsorted(times, edges))
    lasts = np.append(firsts[1:], times.size) - 1
    lowest, highest = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    rises = values[lasts] >= values[firsts]
    pairs = np.where(rises, [lowest, highest], [highest, lowest])
    return np.column_stack([times[firsts], times[lasts]]).ravel(), pairs.T.ravel()


def marks(part: GoverningPart, result: Result, study: Study) -> Iterator[Record]:
    """Yield the stretches of each kind that were filled in or doubted. A gap has no channel."""
    for record in part.records:
        series = record.logged
        times, found = _times(series), list(_filled(series))
        found += [(s.role, s.kind, s.indices) for each in record.reduced for s in each.suspects]
        merged: dict[tuple[str, str], Integers] = {}
        for role, kind, indices in found:  # A channel may have spikes in both directions.
            earlier = merged.get((role, kind))
            merged[role, kind] = indices if earlier is None else np.union1d(earlier, indices)
        for (role, kind), indices in merged.items():
            if indices.size:
                from cfcli.inputs.data.table import runs_of

                firsts, lasts = runs_of(indices)
                own: Record = {"record": record.name, "channel": role, "kind": kind}
                yield own | {"count": indices.size} | _spans(times[firsts], times[lasts], times)
        # Rows that the case writes out are the corners of a plan, with nothing missing between.
        may_have_gaps = series.history.rows is None or series.history.gaps == "idle"
        if (
            series.is_timed
            and may_have_gaps
            and (gaps := series.steps_beyond(series.gap_beyond)).size
        ):
            kind = "gap, taken as " + ("idle" if series.history.gaps == "idle" else "linear")
            own = {"record": record.name, "channel": None, "kind": kind, "count": gaps.size}
            yield own | _spans(times[gaps], times[gaps + 1], times)


def _filled(series: Series) -> Iterator[tuple[str, str, Integers]]:
    """Yield the filled rows of each channel, with those outside its valid_range on their own."""
    for role, is_filled in series.filled.items():
        from cfcli.inputs.data.columns import OUT_OF_RANGE

        table, indices = series.table, np.flatnonzero(is_filled)
        is_outside = np.zeros(indices.size, bool)
        for key in table.operands.get(role, [role]):
            outside = table.findings.missing.get(key, {}).get(OUT_OF_RANGE, indices[:0])
            is_outside |= np.isin(table.own_rows.get(key, table.rows)[indices], outside)
        yield role, "filled in", indices[~is_outside]
        yield role, "outside valid_range, filled in", indices[is_outside]


def _spans(starts: Array, stops: Array, times: Array) -> Record:
    """Return the columns of some stretches, with those joined that a page could not tell apart."""
    is_apart = starts[1:] - stops[:-1] > (times[-1] - times[0]) / _STRETCHES
    return {
        "starts": _listed(starts[np.r_[True, is_apart]], 8),
        "stops": _listed(stops[np.r_[is_apart, True]], 8),
    }


def _listed(values: Iterable[float], digits: int) -> str:
    return ",".join(f"{value:.{digits}g}" for value in values)


def rainflow(part: GoverningPart, result: Result, study: Study) -> Iterator[Record]:
    """Yield the matrix of the very cycles that the model has counted in each record.

    Those of a record that recurs are of a steady pass, so that they can be multiplied up.
    A class of range includes its upper edge, and a class of mean its lower one.
    """
    for record in part.records:
        for measure in (each.mechanism.measure for each in record.steady):
            from cfcli.loading.record.reversals import Reversals

            if not isinstance(measure, Reversals):
                continue
            steady = measure.steady
            ranges, means, counts = steady.spectrum
            if not ranges.any():
                continue
            unit, factor = (
                _unit(measure.series, measure.counted),
                measure.factor(measure.counted, part.x),
            )
            ranges, means = ranges * (factor / unit.factor), means * (factor / unit.factor)
            # Means that hardly differ need no finer classes than the ranges have.
            height = _round_width(ranges.max())
            width = _round_width(max(np.ptp(means), ranges.max() / 4))
            rows = np.maximum(np.ceil(ranges / height - _EDGE) - 1, 0).astype(int)
            columns = np.floor(means / width + _EDGE).astype(int)
            first, size = int(columns.min()), int(np.ptp(columns)) + 1
            matrix = np.bincount(rows * size + columns - first, counts, (rows.max() + 1) * size)
            yield part.about | {
                "record": record.name,
                "quantity": measure.counted,
                "unit": unit.text,
                "factor": factor,
                "joined": int(steady.series.joined is not None),
                "largest": ranges.max(),
                "range_width": height,
                "mean_width": width,
                "lowest_mean": first * width,
                "means": size,
                "counts": _listed(matrix, 10),  # row by row, from the smallest range
            }


def _round_width(extent: float) -> float:
    """Return the smallest round width of which `_CLASSES` cover an extent."""
    decade = 10.0 ** np.floor(np.log10(extent / _CLASSES))
    widths = (float(decade * step * ten) for ten, step in product((1, 10), (1, 2, 2.5, 5)))
    return next(width for width in widths if width * _CLASSES >= extent * (1 - _EDGE))
