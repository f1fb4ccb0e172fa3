"""The load at which a fitted law gives a stated life, such as the 100 000 h rupture strength."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cfcli.calibration.columns import first_untested
from cfcli.calibration.likelihood import LawFit
from cfcli.calibration.response import LOG_ROUNDING
from cfcli.core.notes import NoteCode
from cfcli.core.tables import RowWithColumns, RowWithStatus
from cfcli.graph.arrays import Array, Inputs
from cfcli.quick_dataclass import dataclass

# From the middle of the tests, the load moves in so many steps of this size in its logarithm. That
# reaches a factor of 400, and then the last step is halved so many times.
_STEPS, _STEP, _HALVINGS = 120, 0.05, 30
_EVERY = 4  # Every fourth of the draws gives a quantile to 2% of the interval.


@dataclass(frozen=True, kw_only=True)
class Strength(RowWithColumns, RowWithStatus):
    """The load at which the median curve of the mean heat gives a life, with its 90% interval."""

    table = "strengths"
    strength: float | None
    q05: float | None
    q95: float | None
    unit: str


def strength_rows(
    fit: LawFit, estimate: Array, draws: Array, ranges: Mapping[str, tuple[float, float]]
) -> Iterator[Strength]:
    """Yield a row for each entry of `strength_at`. `ranges` has the ends of the tests."""
    if (asked := fit.strength_at) is None:
        return
    driver = fit.response.driver
    unit = fit.tests.units[driver]
    for index in range(asked.rows.size):
        given = {role: values[index] for role, values in asked.columns.items()}
        loads = _loads_for_life(fit, np.vstack([estimate, draws[::_EVERY]]), given)
        ends = np.quantile(loads[1:], [0.05, 0.95], method="nearest")
        strength, q05, q95 = (
            unit.express(load) if 0 < load < np.inf else None for load in (loads[0], *ends)
        )
        columns = {
            f"{role} [{own.text}]" if own.text else role: own.express(given[role])
            for role, own in asked.units.items()
        }
        row = Strength(strength=strength, q05=q05, q95=q95, unit=unit.text, columns=columns)
        given[driver] = loads[0]
        if strength is None:
            text = "the curve turns over, or levels off, before it reaches the life of a strength"
            row = row.doubted(NoteCode.OUT_OF_RANGE, text)
        elif untested := first_untested(given, ranges):
            text = f"a strength is beyond the {untested} of the tests"
            fix = "Add tests nearer to it, or fit several candidates to see how far they differ."
            row = row.doubted(NoteCode.OUT_OF_RANGE, text, fix)
        elif q05 is None or q95 is None:
            text = "the curve may turn over before it reaches the life of a strength"
            row = row.doubted(NoteCode.OUT_OF_RANGE, text)
        yield row


def _loads_for_life(fit: LawFit, points: Array, given: Inputs) -> Array:
    """Return, for each point, the load that gives the life under the other conditions.

    It is sought on the branch of the curve that the tests lie on. Where that branch ends first, the
    load is 0 if the life is too long for it, and infinite if it is too short.
    """
    driver, x = fit.response.driver, fit.inputs(points)

    def surplus(log_loads: Array) -> Array:
        """Return ln of the law's life over the one that is asked for."""
        logs = fit.response.log_median(x, {**given, driver: np.exp(log_loads)})
        return np.broadcast_to(logs - np.log(given["life"]), log_loads.shape)

    near = np.full((len(points), 1), np.log(np.median(fit.tests.columns[driver])))
    last = surplus(near)
    sign = np.where(last > 0, 1.0, -1.0)
    is_searching, is_found = np.ones(near.shape, bool), np.zeros(near.shape, bool)
    for _ in range(_STEPS):
        ahead = surplus(near + sign * _STEP)
        is_found |= is_searching & (sign * ahead <= 0)
        is_searching &= ~is_found & ~(sign * (ahead - last) > LOG_ROUNDING)
        if not is_searching.any():
            break
        near, last = near + sign * _STEP * is_searching, ahead
    for step in _STEP / 2 ** np.arange(1, _HALVINGS + 1):
        near = near + sign * step * (sign * surplus(near + sign * step) > 0)
    loads: Array = np.where(is_found, np.exp(near), np.where(sign > 0, np.inf, 0.0))[:, 0]
    return loads
