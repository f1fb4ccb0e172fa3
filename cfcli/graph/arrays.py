"""Names for the array types used throughout."""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeIs

Array: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]

# One value per sample: a float where it is fixed, and an array where it is random. While a model
# is being recorded, a `tracing.Symbol` stands in for the array, and type checkers take it for one.
# The type of the elements is left open because comparisons give arrays of booleans.
Real: TypeAlias = float | NDArray[Any]

# For a function that returns an array when it is given one, and a number for a number.
SameShape = TypeVar("SameShape", float, Array, Real)

# The random inputs of a batch of samples, by name.
Inputs: TypeAlias = Mapping[str, Real]

# An array of this size takes 16 MB: large enough to hide Python's overhead, and yet cheap to copy.
VALUES_AT_ONCE = 2_000_000

# No standard normal value goes beyond this, since Φ(−37.5) is about the smallest normal double.
FURTHEST_NORMAL = 37.5

# Stands for zero under a logarithm or in a denominator. It is near the smallest normal double.
TINY = 1e-300

# Stands for infinity where a difference or a product must stay a number.
HUGE = 1e300


def is_fixed(value: Real) -> TypeIs[float]:
    """Return whether a value is one number, and so the same in every sample."""
    return isinstance(value, float | int) or getattr(value, "shape", None) == ()


class TrackedInputs(dict[str, Real]):
    """Inputs that note which of them are read."""

    def __init__(self, x: Inputs) -> None:
        super().__init__(x)
        self.seen: set[str] = set()

    def __getitem__(self, name: str) -> Real:
        self.seen.add(name)
        return super().__getitem__(name)


def spans(count: int, values_each: int) -> list[slice]:
    """Divide items into runs that are small enough to hold in memory. There is always one run."""
    size = max(1, VALUES_AT_ONCE // max(values_each, 1))
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]


@cache
def keep_freed_memory() -> None:
    """Have the C library keep the memory of freed arrays, for work that makes many large ones.

    Otherwise it hands that back after each batch, and the system must clear it anew for the next.
    glibc keeps twice the size of the largest block that it has freed, up to blocks of 32 MiB.
    """
    np.empty(31 * 2**20, np.uint8)  # Its pages are never touched, so this takes no time.
