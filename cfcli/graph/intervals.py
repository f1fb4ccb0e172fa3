"""The rules of interval arithmetic from which the table of primitives is built.

There are two kinds. A *bound* holds over a box of inputs, and is NaN if the value may be undefined
somewhere in the box. A *step rule* gives a bound over one step of an integration, together with how
abruptly the operation acts there (see `abruptness`). Step rules never test for NaN and keep their
bounds finite, so that they can be traced in turn and run inside a compiled loop.

Rounding is not directed, so a bound may be off in its last digit.
"""

from collections.abc import Callable
from functools import reduce
from typing import TypeAlias

import numpy as np

from cfcli.graph.arrays import Real

Interval: TypeAlias = tuple[Real, Real]  # the lowest and the highest value
Bound: TypeAlias = Callable[..., Interval]  # takes an interval for each argument
StepRule: TypeAlias = Callable[..., tuple[Interval, Real]]

# The abruptness of an operation that changes sides within a step. Any value well above 1 would do.
SWITCHING = 100.0
# A few evenly spaced points follow exp, tanh and the sine well while the argument moves this far.
# For a logarithm, a root or a division, it is the logarithm of the argument that moves.
_SMOOTH_SPAN = 2.0
# An exponential or a tanh that changes by less than this is too flat to matter, however fast.
_NEGLIGIBLE_CHANGE = 1e-9
# These two keep a step's bounds finite, so that no product of bounds is zero times infinity.
_SMALLEST, _LARGEST_EXPONENT = 1e-60, 200.0


def nan_if_undefined(a: Interval) -> Real:
    """Return NaN where either end of the interval is NaN, and zero elsewhere."""
    return np.where(np.isnan(a[0]) | np.isnan(a[1]), np.nan, 0.0)


def monotone_bounds(function: Callable[..., Real], *, falls: bool = False) -> Bound:
    """Return the bound of a function that rises, or else falls, in each of its arguments."""

    def bound(*arguments: Interval) -> Interval:
        ends = [function(*corner) for corner in zip(*arguments, strict=True)]
        low, high = ends[::-1] if falls else ends
        return low, high + nan_if_undefined((low, high))

    return bound


def absolute_bounds(a: Interval) -> Interval:
    """Return the bounds of the absolute value."""
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def product_bounds(a: Interval, b: Interval) -> Interval:
    """Return the bounds of a product. One object given twice stands for a square."""
    if a is b:
        least, most = absolute_bounds(a)
        return least * least, most * most
    corners = [x * y for x in a for y in b]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def quotient_bounds(a: Interval, b: Interval) -> Interval:
    """Return the bounds of a / b, which are infinite where b may be zero."""
    low, high = b
    has_zero = (low <= 0) & (high >= 0)
    least = np.where(has_zero & (low < 0), -np.inf, 1 / high)
    return product_bounds(a, (least, np.where(has_zero, np.inf, 1 / low)))


def comparison_bounds(compare: Callable[[Real, Real], Real]) -> Bound:
    """Return the bound of < or <=: whether it surely holds, and whether it possibly does."""

    def bound(a: Interval, b: Interval) -> Interval:
        undefined = nan_if_undefined(a) + nan_if_undefined(b)
        return compare(a[1], b[0]) + undefined, compare(a[0], b[1]) + undefined

    return bound


def choice_bounds(test: Interval, if_true: Interval, if_false: Interval) -> Interval:
    """Return the bounds of a choice between two values."""
    surely, never, undefined = test[0] > 0, test[1] == 0, nan_if_undefined(test)
    low, high = (
        np.where(never, false, np.where(surely, true, either(true, false))) + undefined
        for either, true, false in zip((np.minimum, np.maximum), if_true, if_false, strict=True)
    )
    return low, high


def cosine_bounds(a: Interval) -> Interval:
    """Return the bounds of the cosine."""

    def meets(phase: float) -> Real:
        return np.floor(a[1] / (2 * np.pi) - phase) >= np.ceil(a[0] / (2 * np.pi) - phase)

    first, second = np.cos(a[0]), np.cos(a[1])
    undefined = nan_if_undefined((first, second))
    return (
        np.where(meets(0.5), -1.0, np.minimum(first, second)) + undefined,
        np.where(meets(0.0), 1.0, np.maximum(first, second)) + undefined,
    )


def sine_bounds(a: Interval) -> Interval:
    """Return the bounds of the sine."""
    return cosine_bounds((a[0] - np.pi / 2, a[1] - np.pi / 2))


def product_step(a: Interval, b: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of a product, which is as smooth as its factors."""
    return product_bounds(a, b), 0.0


def quotient_step(a: Interval, b: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of a division, which is abrupt where the divisor nears zero."""
    low, high = b
    avoids_zero, largest = np.less(0.0, low * high), 1 / _SMALLEST
    reciprocal = np.where(avoids_zero, 1 / high, -largest), np.where(avoids_zero, 1 / low, largest)
    return product_bounds(a, reciprocal), _log_span(absolute_bounds(b))


def exponential_step(function: Callable[[Real], Real]) -> StepRule:
    """Return the step rule of a rising function that grows or levels off exponentially."""

    def rule(a: Interval) -> tuple[Interval, Real]:
        low, high = (np.clip(end, -_LARGEST_EXPONENT, _LARGEST_EXPONENT) for end in a)
        least, most = function(low), function(high)
        span = (high - low) / _SMOOTH_SPAN
        return (least, most), np.minimum(span, (most - least) / _NEGLIGIBLE_CHANGE)

    return rule


def gaussian_step(function: Callable[[Real], Real]) -> StepRule:
    """Return the step rule of a monotone function that levels off as exp(−x²) does."""

    def rule(a: Interval) -> tuple[Interval, Real]:
        least, most = _between_ends(function, a)
        low, high = (end * (1 + np.abs(end)) for end in a)  # like x near 0, and ±x² in the tails
        span = (high - low) / _SMOOTH_SPAN
        return (least, most), np.minimum(span, (most - least) / _NEGLIGIBLE_CHANGE)

    return rule


def logarithmic_step(function: Callable[[Real], Real]) -> StepRule:
    """Return the step rule of a rising function of positive values that is singular at zero."""

    def rule(a: Interval) -> tuple[Interval, Real]:
        low, high = (function(np.maximum(end, _SMALLEST)) for end in a)
        return (low, high), _log_span(a)

    return rule


def log1p_step(a: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of ln(1 + x)."""
    return logarithmic_step(np.log)((1 + a[0], 1 + a[1]))


def arcsine_step(function: Callable[[Real], Real]) -> StepRule:
    """Return the step rule of arcsin or arccos, which are as steep as a root at ±1."""

    def rule(a: Interval) -> tuple[Interval, Real]:
        low, high = (np.clip(end, -1.0, 1.0) for end in a)
        nearest, furthest = absolute_bounds((low, high))
        return _between_ends(function, (low, high)), _log_span((1 - furthest, 1 - nearest))

    return rule


def arctangent_step(a: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of arctan, which turns near zero and levels off as 1 / x does."""
    span = (a[1] - a[0]) / (1 + absolute_bounds(a)[0])
    return (np.arctan(a[0]), np.arctan(a[1])), span / _SMOOTH_SPAN


def cosine_step(a: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of the cosine."""
    low, high = a
    # Within half a turn, the cosine has an extreme only where the sine changes its sign.
    is_long = np.less(np.pi, high - low)
    falls_at_first, falls_at_last = np.less(0.0, np.sin(low)), np.less(0.0, np.sin(high))
    has_trough = is_long + np.less(falls_at_last, falls_at_first)
    has_crest = is_long + np.less(falls_at_first, falls_at_last)
    least, most = _between_ends(np.cos, a)
    bounds = np.where(has_trough, -1.0, least), np.where(has_crest, 1.0, most)
    return bounds, (high - low) / _SMOOTH_SPAN


def sine_step(a: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of the sine."""
    return cosine_step((a[0] - np.pi / 2, a[1] - np.pi / 2))


def absolute_step(a: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of the absolute value, which has a corner at zero."""
    return absolute_bounds(a), SWITCHING * _overlap(a, (0.0, 0.0))


def extreme_step(function: Callable[[Real, Real], Real]) -> StepRule:
    """Return the step rule of a minimum or a maximum, which has a corner where its sides cross."""
    return lambda a, b: ((function(a[0], b[0]), function(a[1], b[1])), SWITCHING * _overlap(a, b))


def comparison_step(compare: Callable[[Real, Real], Real]) -> StepRule:
    """Return the step rule of < or <=, which jumps where its sides cross."""

    def rule(a: Interval, b: Interval) -> tuple[Interval, Real]:
        surely, possibly = compare(a[1], b[0]), compare(a[0], b[1])
        return (surely, possibly), SWITCHING * (1.0 * possibly - surely)

    return rule


def choice_step(test: Interval, if_true: Interval, if_false: Interval) -> tuple[Interval, Real]:
    """Apply the step rule of a choice. The comparison behind its test answers for the jump."""
    surely, possibly = test
    low, high = (
        np.where(surely, true, np.where(possibly, either(true, false), false))
        for either, true, false in zip((np.minimum, np.maximum), if_true, if_false, strict=True)
    )
    return (low, high), 0.0


def _between_ends(function: Callable[[Real], Real], a: Interval) -> Interval:
    ends = function(a[0]), function(a[1])
    return np.minimum(*ends), np.maximum(*ends)


def _overlap(a: Interval, b: Interval) -> Real:
    return np.less(a[0], b[1]) * np.less(b[0], a[1])


def _log_span(positive: Interval) -> Real:
    low, high = (np.maximum(end, _SMALLEST) for end in positive)
    return np.log(high / low) / _SMOOTH_SPAN
