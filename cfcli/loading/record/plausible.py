"""What a column may really have done in the rows where its readings are unknown."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.filling import interpolated
from cfcli.inputs.data.grid import Integers
from cfcli.inputs.data.table import runs_of
from cfcli.loading.record.schema import TEMPERATURES
from cfcli.loading.record.series import Series

# However steady a record is, a column that is unknown for a day may have drifted by this much:
# in kelvin, or as a share of its value. For a shorter time the drift goes with its square root.
_DRIFT_IN_KELVIN, _DRIFT_SHARE = 10.0, 0.05
_DAY_IN_HOURS, _DAY_IN_ROWS = 24.0, 100
_BEYOND = 2.0  # such drifts, by which a value may have been outside the range of its sensor
_TAIL = 0.025  # of the column's own excursions, on each side, that are not allowed for
_SAMPLED, _TRIED, _LEVELS = 20_000, 2000, 8


def plausible_values(
    series: Series, role: str, is_unknown: Mask, is_beyond: Mask
) -> Iterator[Array]:
    """Yield three courses for the unknown rows: one like the rows before, a high and a low one.

    The last two follow the other columns as the known rows do, and stray from that as far as the
    known rows move over the same number of rows. In the rows `is_beyond`, the value was outside the
    range of the sensor.
    """
    values = series.columns[role]
    known, unknown = values[~is_unknown], np.flatnonzero(is_unknown)
    if not known.size:
        return
    firsts, lasts = runs_of(unknown)
    lengths = lasts - firsts + 1
    time = series.time if series.is_timed else np.arange(float(values.size))
    straight = interpolated(time, values, is_unknown)[unknown]
    expected = straight + _following_others(series, role, time, is_unknown)
    lowest, highest = np.quantile(_thinned(known), [0.001, 0.999], method="nearest")

    def bounded(course: Array) -> Array:
        return np.clip(course, np.minimum(lowest, straight), np.maximum(highest, straight))

    spans = time[np.minimum(lasts + 1, time.size - 1)] - time[np.maximum(firsts - 1, 0)]
    days = np.minimum(spans / (_DAY_IN_HOURS if series.is_timed else _DAY_IN_ROWS), 1.0)
    full = _DRIFT_IN_KELVIN if role in TEMPERATURES else _DRIFT_SHARE * np.abs(straight)
    drift = full * np.sqrt(np.repeat(days, lengths))
    starts = straight[np.cumsum(lengths) - lengths]
    below, above = (np.repeat(each, lengths) for each in _excursions(known, starts, lengths))
    yield _borrowed(known, firsts, lengths)
    high = np.maximum(bounded(expected + above), straight + drift)
    ends = np.where(values[unknown] < 0, known.min(), known.max())
    ends = np.where(np.abs(values[unknown]) > np.abs(ends), values[unknown], ends)
    further = _BEYOND * (_DRIFT_IN_KELVIN if role in TEMPERATURES else _DRIFT_SHARE * ends)
    yield np.where(is_beyond[unknown], ends + further, high)
    yield np.minimum(bounded(expected + below), straight - drift)


def _thinned(values: NDArray[Any]) -> NDArray[Any]:
    """Pick at random, since a stride could fall in step with the record."""
    if values.size <= _SAMPLED:
        return values
    return values[np.random.default_rng(0).integers(values.size, size=_SAMPLED)]


def _following_others(series: Series, role: str, time: Array, is_unknown: Mask) -> Array:
    """Return how far the column leaves a straight line by following another, as it usually does."""
    others = [name for name in series.columns if name != role]
    if not others:
        return np.zeros(np.count_nonzero(is_unknown))
    other = series.columns[load if (load := series.load_column or "") in others else others[0]]
    rows = _thinned(np.flatnonzero(~is_unknown))
    levels = np.searchsorted(_edges(other[rows]), other[rows])
    groups = [rows[levels == level] for level in np.unique(levels)]
    medians = [
        [np.median(column[each]) for each in groups] for column in (other, series.columns[role])
    ]
    usual = np.interp(other, medians[0], medians[1])
    shift: Array = (usual - interpolated(time, usual, is_unknown))[is_unknown]
    return shift


def _excursions(known: Array, starts: Array, lengths: Integers) -> tuple[Array, Array]:
    """Return how far each unknown run may have fallen and risen from the value before it.

    The answer comes from the known rows that start at a similar level, over as many rows.
    """
    below, above = np.empty(lengths.size), np.empty(lengths.size)
    rng, edges = np.random.default_rng(0), _edges(known)
    rows = _thinned(np.arange(known.size))
    row_levels = np.searchsorted(edges, known[rows])
    classes = np.log2(lengths).astype(int) * _LEVELS + np.searchsorted(edges, starts)
    for each in np.unique(classes).tolist():
        is_own, (doublings, level) = classes == each, divmod(each, _LEVELS)
        alike = rows[row_levels == level]
        alike = rng.choice(alike if alike.size else rows, _TRIED)
        lags = rng.integers(1, 2**doublings, _TRIED, endpoint=True) * rng.choice([-1, 1], _TRIED)
        ends = np.quantile(known[(alike + lags) % known.size] - known[alike], [_TAIL, 1 - _TAIL])
        # Separate runs do not all stray to the same side.
        below[is_own], above[is_own] = ends / np.sqrt(np.count_nonzero(is_own))
    return below, above


def _edges(values: Array) -> Array:
    """Divide the range of a column into levels."""
    return np.linspace(values.min(), values.max(), _LEVELS + 1)[1:-1]


def _borrowed(known: Array, firsts: Integers, lengths: Integers) -> Array:
    """Return, for each unknown run, as many of the known rows before it."""
    before = np.cumsum(lengths) - lengths  # the unknown rows before each run
    steps = np.arange(lengths.sum()) - np.repeat(before, lengths)
    copied: Array = known[(np.repeat(firsts - before - lengths, lengths) + steps) % known.size]
    return copied
