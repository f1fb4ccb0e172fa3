"""The root of a cheap function of one number. Importing SciPy's would double a short run."""

from collections.abc import Callable


def rising_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return, to the last digit, where a function passes from negative to positive."""
    while low < (middle := (low + high) / 2) < high:
        if function(middle) < 0:
            low = middle
        else:
            high = middle
    return high
