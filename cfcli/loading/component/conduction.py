"""The temperature of a wall along a record of its fluid's, at the rows and between them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.laws.wall_conduction import WallModes
from cfcli.quick_dataclass import dataclass

_NOTHING = np.empty(0)
_FORGOTTEN = 40.0  # of its longest time constants, after which a wall has no memory of its start
_PROBE_RATIO = 1.5  # between the times into a row at which the slope of a stress is looked at


class WallHistory(NamedTuple):
    """The temperatures of a wall at the rows of a record, and at points that were added to them."""

    time: Array
    difference: Array  # the mean temperature less that of the bore
    mean: Array
    rows: Indices  # the row that each added point follows
    shares: Array  # and how far it lies towards the next

    def along(self, column: Array) -> Array:
        """Return a column of the record, which is linear between its rows, at all these points."""
        return _inserted(column, self.rows, _between(column, self.rows, self.shares))


@dataclass(frozen=True, eq=False)
class Conduction:
    """A wall with the record of its fluid's temperature, which is linear between the rows."""

    modes: WallModes
    time: Array
    fluid: Array
    start: Array | None = None  # the state of each mode at the first row; None for a uniform wall

    def recurring(self) -> Conduction:
        """Return the same wall in the state to which it settles if the record recurs."""
        rates, length = self.modes.rates, self.time[-1] - self.time[0]
        end = replace(self, start=None).state_at(self.time[-1])
        return replace(
            self, start=(end + self.fluid[0] - self.fluid[-1]) / -np.expm1(-rates * length)
        )

    def after(self, before: Conduction, time: float) -> Conduction:
        """Return the same wall as another record leaves it at a time, with any step between."""
        step = self.fluid[0] - np.interp(time, before.time, before.fluid)
        return replace(self, start=before.state_at(time) + step)

    def state_at(self, time: float) -> Array:
        """Return the state of each mode at a time, from those rows that the wall remembers."""
        earliest = time - _FORGOTTEN / self.modes.rates[0]
        first = max(int(np.searchsorted(self.time, earliest)) - 1, 0)
        last = int(np.searchsorted(self.time, time, "right"))
        times = np.append(self.time[first:last], time)
        fluid = np.append(self.fluid[first:last], np.interp(time, self.time, self.fluid))
        recent = Conduction(self.modes, times, fluid, None if first else self.start)
        return recent._followed(self.modes.lag, math.inf, longest=0.0)[1]

    @cached_property
    def at_rows(self) -> WallHistory:
        """The temperatures at the rows alone."""
        return self._followed(self.modes.lag, math.inf, longest=0.0)[0]

    def with_peaks(self, stress: Array, per_kelvin: float, tolerance: float) -> WallHistory:
        """Add the peaks and valleys of `stress` + `per_kelvin` · difference between the rows.

        One that goes beyond its neighbours by less than the tolerance may be left out.
        """
        return self._with_peaks(stress, per_kelvin * self.modes.difference, tolerance)

    def _with_peaks(self, stress: Array, watched: Array, tolerance: float) -> WallHistory:
        rates = self.modes.rates
        first, last = 0.25 / rates[-1], _FORGOTTEN / rates[0]
        count = math.ceil(math.log(last / first) / math.log(_PROBE_RATIO))
        probes = np.r_[0.0, np.geomspace(first, last, count)]
        return self._followed(watched, tolerance, linear=stress, probes=probes)[0]

    def with_peaks_of_each(
        self,
        stresses: Iterable[tuple[Array, Array]],
        tolerance: float,
        evenness: float | None = None,
    ) -> WallHistory:
        """Do the same for several stresses, each a column plus a weighted sum of the modes.

        With an `evenness`, add the points of `with_even_difference` for that tolerance too.
        """
        found = [self._with_peaks(column, weights, tolerance)[3:] for column, weights in stresses]
        found += [self.with_even_difference(evenness, math.inf)[3:]] if evenness else []
        rows, shares = (np.concatenate(each) for each in zip(*found, strict=True))
        order = np.lexsort((shares, rows))
        places = self.at_rows._replace(rows=rows[order], shares=shares[order])
        finer = replace(self, time=places.along(self.time), fluid=places.along(self.fluid))
        return finer.at_rows._replace(rows=places.rows, shares=places.shares)

    def sum_of_modes(self, weights: Array, history: WallHistory) -> Array:
        """Return Σ weight · state of the modes, at each point of a history."""
        modes = replace(self.modes, difference=weights)
        finer = Conduction(modes, history.time, history.along(self.fluid), self.start)
        return finer.at_rows.difference

    def with_even_mean(self, tolerance: float, longest: float) -> WallHistory:
        """Add points until the mean temperature is linear between them, to so many kelvin.

        A row beyond the `longest` is a gap, and is left whole.
        """
        return self._followed(self.modes.lag, tolerance, longest=longest)[0]

    def with_even_difference(self, tolerance: float, longest: float) -> WallHistory:
        """Do the same for the difference, and for the mean with it."""
        watched = np.maximum(np.abs(self.modes.difference), self.modes.lag)
        return self._followed(watched, tolerance, longest=longest)[0]

    def _followed(
        self,
        watched: Array,
        tolerance: float,
        *,
        longest: float = math.inf,
        linear: Array = _NOTHING,
        probes: Array = _NOTHING,
    ) -> tuple[WallHistory, Array]:
        """Run the compiled loop, and return the history with the last state of the modes."""
        from cfcli.loading.component.conduction_kernel import follow_modes

        modes = np.array([self.modes.rates, self.modes.difference, self.modes.lag])
        time, fluid, linear = (
            np.require(a, np.float64, ["C", "W"]) for a in (self.time, self.fluid, linear)
        )
        decays, at_rows = np.exp(-np.outer(probes, modes[0])), np.empty((2, time.size))
        work, room = np.empty((5, modes.shape[1])), 2 * time.size + 10_000
        while True:
            # Only the pages that are written to take up memory.
            added = np.empty((room, 4))
            state = np.zeros(modes.shape[1]) if self.start is None else self.start.copy()
            count = follow_modes(
                time, fluid, modes, watched, linear, tolerance, longest, probes, decays,
                state, work, at_rows, added,
            )  # fmt: skip
            if count <= room:
                break
            room = count
        row, into, difference, lag = added[:count].T
        rows = row.astype(np.int64)
        shares = into / (time[rows + 1] - time[rows])
        history = WallHistory(
            _inserted(time, rows, np.minimum(time[rows] + into, time[rows + 1])),
            _inserted(at_rows[0], rows, difference),
            _inserted(fluid - at_rows[1], rows, _between(fluid, rows, shares) - lag),
            rows,
            shares,
        )
        return history, state


def _between(column: Array, rows: Indices, shares: Array) -> Array:
    """Return the values at these shares of the way from some rows to the next."""
    first = column[rows]
    values: Array = first + shares * (column[rows + 1] - first)
    return values


def _inserted(column: Array, rows: Indices, values: Array) -> Array:
    """Return a column with more values, each after its row. The rows must be in order."""
    if not rows.size:
        return column
    places, whole = rows + np.arange(1, rows.size + 1), np.empty(column.size + rows.size)
    is_own = np.ones(whole.size, bool)
    is_own[places] = False
    whole[is_own], whole[places] = column, values
    return whole
