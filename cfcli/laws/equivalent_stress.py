"""Single numbers that stand for a stress or a strain tensor.

A tensor is an array whose first axis has the components xx, yy, zz, xy, yz and zx.
"""

from __future__ import annotations

import math

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import TINY, Array

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "zx")

# Takes a tensor to five coordinates, in which its von Mises stress is its distance from zero.
DEVIATORIC = np.array(
    [
        [1.0, -0.5, -0.5, 0.0, 0.0, 0.0],
        [0.0, math.sqrt(3) / 2, -math.sqrt(3) / 2, 0.0, 0.0, 0.0],
        *(math.sqrt(3) * np.eye(6)[3:]),
    ]
)
# The sum of the highest and the lowest principal stress is a tie within this share of their range.
_TIE = 1e-7


STRESS_MEASURES = Equation(
    "One stress from a tensor",
    """
    von Mises:  σ_v = √(((σ_1 − σ_2)² + (σ_2 − σ_3)² + (σ_3 − σ_1)²) / 2)
    Tresca:  σ_1 − σ_3
    """,
    """
    σ_1 ≥ σ_2 ≥ σ_3 are the principal stresses. The keys `creep_stress` and `fatigue_stress` choose
    the measure. The largest principal stress is σ_1, and a signed von Mises stress has the sign of
    σ_1 + σ_3. A range is the measure of the difference between two tensors.
    """,
)


def von_mises(tensor: Array) -> Array:
    """Return √(½ Σ (σxx − σyy)² + 3 Σ τ²)."""
    xx, yy, zz, xy, yz, zx = tensor
    normal = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2
    stress: Array = np.sqrt(normal / 2 + 3 * (xy * xy + yz * yz + zx * zx))
    return stress


def principal_extremes(tensor: Array) -> tuple[Array, Array]:
    """Return the highest and the lowest principal stress.

    They come from the angle of the deviator, which is twenty times as fast as a general solver.
    """
    mean, radius = tensor[:3].mean(axis=0), von_mises(tensor) / 3
    scale = 1 / np.maximum(radius, TINY)
    (xx, yy, zz), (xy, yz, zx) = (tensor[:3] - mean) * scale, tensor[3:] * scale
    determinant = xx * yy * zz + 2 * xy * yz * zx - xx * yz * yz - yy * zx * zx - zz * xy * xy
    angle = np.arccos(np.clip(np.where(radius > 0, determinant / 2, 0.0), -1.0, 1.0)) / 3
    return mean + 2 * radius * np.cos(angle), mean + 2 * radius * np.cos(angle + 2 * math.pi / 3)


def max_principal(tensor: Array) -> Array:
    """Return the highest principal stress, σ1."""
    return principal_extremes(tensor)[0]


def tresca(tensor: Array) -> Array:
    """Return σ1 − σ3."""
    highest, lowest = principal_extremes(tensor)
    return highest - lowest


def signed_von_mises(tensor: Array) -> Array:
    """Return the von Mises stress with the sign of σ1 + σ3, where a tie is positive."""
    highest, lowest = principal_extremes(tensor)
    return np.where(highest + lowest >= -_TIE * (highest - lowest), 1.0, -1.0) * von_mises(tensor)


HUDDLESTON = Equation(
    "Huddleston's stress",
    "σ_H = σ_v exp(C ((σ_1 + σ_2 + σ_3) / √(σ_1² + σ_2² + σ_3²) − 1))",
    """
    σ_v is the von Mises stress, the σ_i are the principal stresses, and C is the material's
    constant.
    """,
    "The code of NEML, which cites Huddleston",
)


def huddleston(tensor: Array, *, tension: float, compression: float) -> Array:
    """Return the stress by `HUDDLESTON`, which is zero at no stress.

    C is `tension` where the bracket that it multiplies is not negative, and otherwise
    `compression`.
    """
    size = np.sqrt((tensor[:3] ** 2).sum(axis=0) + 2 * (tensor[3:] ** 2).sum(axis=0))
    excess = tensor[:3].sum(axis=0) / np.maximum(size, TINY) - 1
    stress: Array = von_mises(tensor) * np.exp(np.where(excess >= 0, tension, compression) * excess)
    return stress


EQUIVALENT_STRAIN = Equation(
    "The equivalent strain range",
    "Δε = √(Σ (Δε_xx − Δε_yy)² + 1.5 Σ Δγ_xy²) / (√2 (1 + ν))",
    """
    Δ is the difference between the two ends of a cycle. The sums run over the three pairs of axes.
    ε is a normal strain, γ an engineering shear strain, and ν the `poisson_ratio`.
    """,
    "srlife, which cites ASME BPVC Section III, Division 5",
)


def equivalent_strain_tensor(strain: Array, *, poisson: float) -> Array:
    """Return the tensor whose von Mises value is `EQUIVALENT_STRAIN`, from shears γ = 2 εxy.

    Of a difference between two instants, that value is the equivalent strain range. `poisson` is
    0.5 for inelastic strains, and 0.3 for elastic ones.
    """
    tensor: Array = np.concatenate([strain[:3], strain[3:] / 2]) / (1 + poisson)
    return tensor
