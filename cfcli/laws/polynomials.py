"""The polynomial that several laws share, in arithmetic that can be traced."""

from collections.abc import Sequence

from cfcli.graph.arrays import Real


def polynomial(coefficients: Sequence[Real], x: Real) -> Real:
    """Return a0 + a1 x + a2 x² + ..., by Horner's rule."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
