"""The compiled loop that follows the modes of a wall along a record.

Within a row the fluid's temperature is linear, so each mode's state is a constant plus a term that
decays. That is exact, and lets the loop add points between the rows where they are needed.
"""

from __future__ import annotations

import math

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.jit import inner, kernel, summing

_DECAYED = 36.0  # time constants, after which nothing is left of a term
_SAME_SPAN = 1e-7  # Rows whose lengths differ by this share, as rounding makes them, are alike.
_SHORTEST = 1e-9  # of a row; no step within it is shorter
_SECANTS = 12
_PEAK_PRECISION = 0.1  # of the tolerance


@summing
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for j in range(len(one)):
        total += one[j] * other[j]
    return total


@inner
def _decayed(weights: Array, rates: Array, time: float) -> float:
    """Return Σ weight · exp(−rate · time), for rates that rise."""
    total = 0.0
    for j in range(len(rates)):
        if rates[j] * time > _DECAYED:
            break
        total += weights[j] * math.exp(-rates[j] * time)
    return total


@summing
def _bend(terms: Array, rates: Array, span: float) -> float:
    """Return a bound on how far a sum of decaying terms leaves its chord over this time."""
    total = 0.0
    for j in range(len(rates)):
        total += abs(terms[j]) * min(1.0, (rates[j] * span) ** 2 / 8)
    return total


@summing
def _keeps_its_sign(steady: float, terms: Array, decay: Array) -> bool:
    """Return whether a constant plus terms that decay by these factors is sure not to pass zero."""
    middle, reach = 2 * steady, 0.0
    for j in range(len(terms)):
        middle += terms[j] * (1 + decay[j])
        reach += abs(terms[j]) * (1 - decay[j])
    return abs(middle) > reach


@inner
def _add(
    added: Array, count: int, row: int, time: float, modes: Array, work: Array, state: Array
) -> int:
    """Note a point at a time within a row, if there is room, and return the new count."""
    if count < len(added):
        rates, transient = modes[0], work[0]
        difference, lag = 0.0, 0.0
        for j in range(len(rates)):
            y = state[j] - transient[j]
            if rates[j] * time < _DECAYED:
                y += transient[j] * math.exp(-rates[j] * time)
            difference += modes[1, j] * y
            lag += modes[2, j] * y
        added[count, 0], added[count, 1] = row, time
        added[count, 2], added[count, 3] = difference, lag
    return count + 1


@inner
def _turning_time(
    slopes: Array, rates: Array, steady: float, low: float, high: float, below: float,
    above: float, tolerance: float,
) -> float:  # fmt: skip
    """Return where the slope, which is `below` at one time and `above` at the other, is zero."""
    time = low
    for _ in range(_SECANTS):
        time = low + (high - low) * below / (below - above)
        slope = steady + _decayed(slopes, rates, time)
        if slope * slope * (high - low) <= 2 * tolerance * abs(above - below):
            break
        if (slope > 0) == (below > 0):
            low, below = time, slope
        else:
            high, above = time, slope
    return time


@kernel
def follow_modes(
    time: Array,
    fluid: Array,
    modes: Array,
    watched: Array,
    linear: Array,
    tolerance: float,
    longest: float,
    probes: Array,
    decays: Array,
    state: Array,
    work: Array,
    at_rows: Array,
    added: Array,
) -> int:
    """Follow the modes from their `state`, which is left as it is at the last row.

    `modes` has their rates, and their weights in the temperature difference and in the lag. Both of
    those are written to `at_rows`. Points between the rows go to `added`, as the row, the time into
    it, the difference and the lag. Their number is returned, even if there was no room for all.

    The points are chosen for the signal `linear` + Σ `watched` · state. With `probes`, they are its
    peaks and valleys, which are sought from its slope at those times into each row; `decays` has
    exp(−rate · probe). Without, they keep the signal within the tolerance of its chords, in rows up
    to the `longest`.
    """
    rates, size, count, cached = modes[0], modes.shape[1], 0, -1.0
    transient, terms, decay, gain, inverse = work[0], work[1], work[2], work[3], work[4]
    for j in range(size):
        inverse[j] = 1 / rates[j]
    at_rows[0, 0], at_rows[1, 0] = _dot(modes[1], state), _dot(modes[2], state)
    for row in range(len(time) - 1):
        span, rise = time[row + 1] - time[row], fluid[row + 1] - fluid[row]
        if abs(span - cached) > _SAME_SPAN * span:
            cached = span
            for j in range(size):
                exponent = rates[j] * span
                fall = 1.0 if exponent > _DECAYED else -math.expm1(-exponent)
                decay[j], gain[j] = 1 - fall, fall / exponent if exponent else 1.0
        if 0 < span <= longest:
            pace = rise / span
            for j in range(size):
                transient[j] = state[j] - pace * inverse[j]
                terms[j] = watched[j] * transient[j]
            is_bent = _bend(terms, rates, span) > tolerance
            if is_bent and len(probes):
                for j in range(size):
                    terms[j] *= -rates[j]
                steady = (linear[row + 1] - linear[row]) / span
                low, below = 0.0, steady + _dot(terms, decays[0])
                may_turn = not _keeps_its_sign(steady, terms, decay)
                for k in range(1, len(probes) + 1 if may_turn else 0):
                    is_last = k == len(probes) or probes[k] >= span
                    high = span if is_last else probes[k]
                    above = steady + _dot(terms, decay if is_last else decays[k])
                    matters = (abs(below) + abs(above)) * (high - low) > tolerance
                    if (below > 0) != (above > 0) and matters:
                        turn = _turning_time(
                            terms, rates, steady, low, high, below, above,
                            _PEAK_PRECISION * tolerance,
                        )  # fmt: skip
                        count = _add(added, count, row, turn, modes, work, state)
                    if is_last:
                        break
                    low, below = high, above
            elif is_bent:
                done, step = 0.0, span
                while _bend(terms, rates, span - done) > tolerance:
                    step = min(2 * step, (span - done) / 2)
                    while _bend(terms, rates, step) > tolerance and step > _SHORTEST * span:
                        step *= 0.7
                    done += step
                    count = _add(added, count, row, done, modes, work, state)
                    for j in range(size):
                        exponent = rates[j] * step
                        terms[j] *= math.exp(-exponent) if exponent < _DECAYED else 0.0
        for j in range(size):
            # A state that has died away is set to zero, since tinier numbers are slow to multiply.
            kept = state[j] * decay[j] if abs(state[j]) > 1e-30 else 0.0
            state[j] = kept + rise * gain[j]
        at_rows[0, row + 1], at_rows[1, row + 1] = _dot(modes[1], state), _dot(modes[2], state)
    return count
