"""Elastic stress intensity factors K of cracks in plates, strips and pipes.

The membrane and bending stresses are those of the section without its crack. With stresses in MPa
and sizes in mm, K is in MPa √mm.
"""

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real, is_fixed

CENTRE_CRACK = Equation(
    "K of a crack through a strip",
    "K = σ_m √(π a / cos(π a / (2b)))",
    """
    The crack is 2a long, the strip is 2b wide, and σ_m is the membrane stress. Without the
    `finite_width_correction`, the cosine is 1.
    """,
    f"{BHATTACHARYA}, appendix A",
)


def centre_crack(a: Real, a_over_b: Real, membrane: Real) -> Real:
    """Return K by `CENTRE_CRACK`, of a through crack of length 2a in a strip of width 2b."""
    return membrane * np.sqrt(np.pi * a / np.cos(np.pi / 2 * a_over_b))


EDGE_CRACK = Equation(
    "K of an edge crack",
    """
    K = (F_m σ_m + F_b σ_b) √(π a),  with α = a/b and θ = π α / 2
    F_m = 0.265 (1 − α)⁴ + (0.857 + 0.265 α) / (1 − α)^1.5
    F_b = √(tan θ / θ) (0.923 + 0.199 (1 − sin θ)⁴) / cos θ
    """,
    """
    σ_m and σ_b are the membrane and the bending stress. a is the crack's depth, and b the strip's
    width. Without the `finite_width_correction`, α is 0.
    """,
    "Tada's shape factors for any depth",
)


def edge_crack(a: Real, a_over_b: Real, membrane: Real, bending: Real) -> Real:
    """Return K by `EDGE_CRACK`, for a/b > 0, in a strip whose ends are free to rotate."""
    ligament = 1 - a_over_b
    f_m = 0.265 * ligament**4 + (0.857 + 0.265 * a_over_b) / (ligament * np.sqrt(ligament))
    stress = f_m * membrane
    if not is_fixed(bending) or bending:  # The sine and cosine are dear in a crack's inner loop.
        theta = np.pi / 2 * a_over_b
        sine, cosine = np.sin(theta), np.cos(theta)
        f_b = np.sqrt(sine / (cosine * theta)) * (0.923 + 0.199 * (1 - sine) ** 4) / cosine
        stress = stress + f_b * bending
    return stress * np.sqrt(np.pi * a)


NEWMAN_RAJU = Equation(
    "K of a surface crack in a plate",
    """
    K = (σ_m + H σ_b) M G f_w √(π a / Q),  with x = a/t and r = min(a/c, c/a)
    Q = 1 + 1.464 r^1.65,  f_w = 1 / √cos(π (c/w) √x)
    For a ≤ c:
    M = 1.13 − 0.09 r + (0.89 / (0.2 + r) − 0.54) x² + (0.5 − 1 / (0.65 + r) + 14 (1 − r)²⁴) x⁴
    deepest point:  G = 1,  H = 1 − (1.22 + 0.12 r) x + (0.55 − 1.05 r^0.75 + 0.47 r^1.5) x²
    surface:  G = (1.1 + 0.35 x²) √r,  H = 1 − (0.34 + 0.11 r) x
    For a > c:
    M = (1 + 0.04 r) √r + r⁴ x² (0.2 − 0.11 x²)
    deepest point:  G = √r,  H = 1 − (2.11 − 0.77 r) x + (0.55 − 0.72 r^0.75 + 0.14 r^1.5) x²
    surface:  G = 1.1 + 0.35 r x²,  H = 1 − (0.04 + 0.41 r) x + (0.55 − 1.93 r^0.75 + 1.38 r^1.5) x²
    """,
    """
    σ_m and σ_b are the membrane and the bending stress. The crack has the depth a and the
    half-length c, and the plate the thickness t and the width w. Without the
    `finite_width_correction`, f_w is 1.
    """,
    "Newman and Raju (1981, 1984), for a/t ≤ 0.8, 2c/w ≤ 0.5 and a/c ≤ 2",
)


def newman_raju(a: Real, c: Real, x: Real, membrane: Real, bending: Real) -> tuple[Real, Real]:
    """Return K at the deepest point and at the surface, by `NEWMAN_RAJU` without its f_w.

    The semi-elliptical crack has the depth a and the half-length c, and x = a/t. It is called long
    if a ≤ c, and otherwise short.
    """
    is_long = a <= c
    r = np.minimum(a, c) / np.maximum(a, c)
    root, x2 = np.sqrt(r), x * x
    r075 = root * np.sqrt(root)
    r15 = r075 * r075
    m3 = 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24
    m_long = 1.13 - 0.09 * r + (0.89 / (0.2 + r) - 0.54 + m3 * x2) * x2
    m_short = root * (1 + 0.04 * r) + r**4 * x2 * (0.2 - 0.11 * x2)
    r165 = np.exp(-1.65 * np.abs(np.log(a) - np.log(c)))  # A growing crack has these logs already.
    common = np.where(is_long, m_long, m_short) * np.sqrt(np.pi * a / (1 + 1.464 * r165))
    h_deepest = 1 + x * np.where(
        is_long,
        -1.22 - 0.12 * r + (0.55 - 1.05 * r075 + 0.47 * r15) * x,
        -2.11 + 0.77 * r + (0.55 - 0.72 * r075 + 0.14 * r15) * x,
    )
    h_surface = 1 + x * np.where(
        is_long, -0.34 - 0.11 * r, -0.04 - 0.41 * r + (0.55 - 1.93 * r075 + 1.38 * r15) * x
    )
    g_surface = np.where(is_long, (1.1 + 0.35 * x2) * root, 1.1 + 0.35 * r * x2)
    g_deepest = np.where(is_long, 1.0, root)
    return (
        (membrane + h_deepest * bending) * g_deepest * common,
        (membrane + h_surface * bending) * g_surface * common,
    )


def newman_raju_width_factor(depth_ratio: Real, width_ratio: Real) -> Real:
    """Return f_w of `NEWMAN_RAJU`, where `depth_ratio` is a/t and `width_ratio` is 2c/w."""
    return 1 / np.sqrt(np.cos(np.pi / 2 * width_ratio * np.sqrt(depth_ratio)))


EMBEDDED_ELLIPSE = Equation(
    "K of an embedded flaw",
    """
    K_0 = σ √(π a / Q) (min(1, 1/√r) + 0.05 y² / (0.11 + r^1.5) + 0.29 y⁴ / (0.23 + r^1.5))
    towards the surface:  K = K_0 min(1, 1/√r)
    at the ends:  K = K_0 min(1, √r) (1 − y⁴ √(2.6 − 2y) / (1 + 4r))
    r = a/c,  Q = 1 + 1.464 min(r, 1/r)^1.65
    """,
    """
    The flaw is 2a high and 2c long, and y is a over the depth of its centre. σ is the greatest
    stress on it. Once y reaches 0.8, or its ligament fails, it goes on as a surface crack.
    """,
    "Newman and Raju (1984), for r ≤ 2 and y ≤ 0.8",
)


def embedded_ellipse(a: Real, c: Real, y: Real, stress: Real) -> tuple[Real, Real]:
    """Return K at the tip nearer to the surface, and at the ends, by `EMBEDDED_ELLIPSE`.

    The flaw is 2a high and 2c long within a wide plate, and y is a over the depth of its centre.
    """
    r, y2 = a / c, y * y
    root = np.sqrt(r)
    short, r15 = np.minimum(1.0, 1 / root), r * root
    shape = 1 + 1.464 * np.minimum(r, 1 / r) ** 1.65
    nearness = short + 0.05 * y2 / (0.11 + r15) + 0.29 * y2 * y2 / (0.23 + r15)
    k0 = stress * (np.sqrt(np.pi * a / shape) * nearness)
    at_ends = np.minimum(1.0, root) * (1 - y2 * y2 * np.sqrt(2.6 - 2 * y) / (1 + 4 * r))
    return k0 * short, k0 * at_ends


ZAHOOR = Equation(
    "K of a circumferential crack through a pipe",
    """
    K = (F_m (σ_m + p/2) + F_b σ_b) √(π c),  with y = c / (π R)
    F_m = 1 + h (5.3303 y^1.5 + 18.773 y^4.24),  F_b = 1 + h (4.5967 y^1.5 + 2.6422 y^4.24)
    h⁴ = max(R / (8t) − 0.25, 0.4 R/t − 3)
    """,
    """
    c is the crack's half-length, R the mean radius, t the wall and p the pressure. σ_m and σ_b are
    the pipe's axial membrane and bending stress. A secondary stress counts by its mean through the
    wall.
    """,
    "Zahoor (1985), for 5 ≤ R/t ≤ 20 and y ≤ 0.5",
)


def zahoor_factors(y: Real, slenderness: Real) -> tuple[Real, Real]:
    """Return F_m and F_b of `ZAHOOR`.

    y is the cracked share of the circumference, and `slenderness` is R/t.
    """
    h = np.maximum(np.maximum(slenderness / 8 - 0.25, 0.4 * slenderness - 3), 0.0) ** 0.25
    low, high = y * np.sqrt(y), y**4.24
    return 1 + h * (5.3303 * low + 18.773 * high), 1 + h * (4.5967 * low + 2.6422 * high)
