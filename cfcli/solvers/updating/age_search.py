"""The age at which a sampled probability reaches a target. It rises in steps, so it is bisected."""

import math
from collections.abc import Callable

_FIRST_FACTOR = 1.05  # on the time since the origin; each further step squares it
_SHORTEST = 1e-9  # of the guessed time since the origin, below which it counts as none
AGE_PRECISION = 1e-5  # of the time since the origin


def age_at(
    probability: Callable[[float], float], target: float, origin: float, guess: float, latest: float
) -> tuple[float, float] | None:
    """Return two close ages, between which a rising probability passes a target.

    The search starts from a guess after the origin. None means that it has not by the latest age.
    """

    def is_reached(span: float) -> bool:
        return probability(origin + span) >= target  # NaN means that no part is in service.

    low = high = min(guess, latest) - origin
    factor = _FIRST_FACTOR
    if is_reached(high):
        while is_reached(low := low / factor):
            if low < _SHORTEST * (guess - origin):
                return origin, origin + low
            high, factor = low, factor**2
    else:
        while not is_reached(high := min(high * factor, latest - origin)):
            if high >= latest - origin:
                return None
            low, factor = high, min(factor**2, 1e3)
    while high / low > 1 + AGE_PRECISION:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_reached(middle) else (middle, high)
    return origin + low, origin + high
