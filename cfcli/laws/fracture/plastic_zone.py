"""Yielding at a crack's tip: the plastic zone, the effective size, and the opening of the tip.

With stresses in MPa and sizes in mm, K is in MPa √mm.
Source: Bhattacharya and Ellingwood (1998), appendix A.
"""

from collections.abc import Callable

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real

_GOLDEN = (5**0.5 - 1) / 2
# A traced loop has a fixed length. A peak is flat, so the 3e-8 of the section that these golden
# sections leave gives its height to rounding error.
_GOLDEN_SECTIONS = 36
_SECANT_STEPS = 12
# Secant steps below this share of the size are rounding error, and give no slope.
_SETTLED_STEP = 1e-10
# The slope vanishes at the largest size that has a root, where it must not throw the step far.
_LEAST_SLOPE = 1e-3
# Under a load so high that no size has a root, this share of the section keeps K defined.
_LEAST_SIZE = 1e-12


PLASTIC_ZONE = Equation(
    "The plastic zone at the tip",
    "a_eff = a + z K(a_eff)² / (π σ_y²)",
    """
    K is found at the effective size a_eff, in place of the crack's size a. z is the
    `plastic_zone_factor`, and σ_y the `yield_strength`.
    """,
    f"{BHATTACHARYA}, appendix A",
)


def irwin_plastic_zone(k: Real, *, yield_strength: Real, factor: float) -> Real:
    """Return z K² / (π σ_y²), the length by which yielding at its tip extends an open crack.

    Irwin's factor z for plane stress is 1/2.
    """
    return factor / (np.pi * yield_strength * yield_strength) * np.maximum(k, 0.0) ** 2


CRITICAL_OPENING = Equation(
    "Toughness from the opening of the tip",
    "K_mat = √(E σ_y δ)",
    "δ is the `critical_opening`, E the `elastic_modulus` and σ_y the `yield_strength`.",
    f"{BHATTACHARYA}, appendix A",
)


def intensity_at_opening(opening: Real, *, modulus: Real, yield_strength: Real) -> Real:
    """Return K = √(E σ_y δ), at which the crack-tip opening displacement is δ."""
    return np.sqrt(modulus * yield_strength * opening)


def effective_size(size: Real, zone: Callable[[Real], Real], through: Real) -> tuple[Real, Real]:
    """Return the size with its plastic zone, and the largest crack that has such a size.

    The effective size is the smallest root e of e − zone(e) = size. `zone` gives the plastic zone
    of a crack of effective size e, and must be convex. `through` is the size of the whole section.
    A crack beyond the largest size is unstable, and its effective size is held at the last root.
    """
    peak = _argmax(lambda e: e - zone(e), through)
    largest = peak - zone(peak)
    size = np.minimum(size, np.maximum(largest, _LEAST_SIZE * through))
    # From below, the secant method rises to the root of a concave function and never passes it.
    last_root: Real = 0.0
    root, last_residual = size, -size
    for _ in range(_SECANT_STEPS):
        residual, step = root - zone(root) - size, root - last_root
        settled = (_SETTLED_STEP * size) ** 2
        slope = ((residual - last_residual) * step + settled) / (step * step + settled)
        last_root, last_residual = root, residual
        root = np.minimum(root - residual / np.maximum(slope, _LEAST_SLOPE), peak)
    return root, largest


def _argmax(function: Callable[[Real], Real], end: Real) -> Real:
    """Return where a function with one peak is largest between 0 and the end, by golden section."""
    low, width = 0.0 * end, end
    left, right = function((1 - _GOLDEN) * end), function(_GOLDEN * end)
    for _ in range(_GOLDEN_SECTIONS):
        rises = left < right
        low, width = np.where(rises, low + (1 - _GOLDEN) * width, low), _GOLDEN * width
        probe = function(low + np.where(rises, _GOLDEN, 1 - _GOLDEN) * width)
        left, right = np.where(rises, right, probe), np.where(rises, probe, left)
    return low + width / 2
