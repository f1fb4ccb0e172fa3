"""Ductile damage, whose age is the plastic strain. Its equations are in `laws.damage`.

With noise, y = (1 − D) q is a Wiener process in the plastic strain, where q is the sum of
`Ductility.c` and `Ductility.work`. Source: Bhattacharya and Ellingwood (1998), chapter 5.
"""

from __future__ import annotations

import numpy as np
from typing_extensions import override

from cfcli.core.noise import Criterion, DiffusionProcess
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.damage import SERIES_EQUATIONS, Ductility
from cfcli.laws.falling_barrier import FallingBarrier, passage_index
from cfcli.laws.first_passage import exceedance
from cfcli.loading.blocks import Block
from cfcli.loading.sequence import LoadSequence, LoadStep, Schedule
from cfcli.materials.life.constants import Conditions
from cfcli.models.damage.law import AgeOfEach, DamageLaw, Evolution
from cfcli.models.ductile_damage.schema import DuctileMaterial
from cfcli.quick_dataclass import dataclass

# A margin is a ratio of strains in logarithms, so each strain is held between these.
_LEAST_STRAIN, _LARGEST_STRAIN = 1e-100, 1e100
# The damage that is inverted for a strain is held in this range, in which D / (1 − D) is finite.
_DAMAGE_RANGE = (1e-100, 1 - 1e-12)
_LEAST_DIFFUSION = 1e-12  # Stands for no noise, since first passage divides by it.


@dataclass(eq=False)
class DuctileLaw(DamageLaw):
    """The damage of a material under a plastic strain that rises without end."""

    material: DuctileMaterial
    schedule = Schedule([LoadStep(Block.model_construct(), True, None)], [LoadSequence(range(1))])
    accuracy = 1e-5

    @property
    @override
    def clock(self) -> str:
        return "strain"

    @override
    def conditions(self, x: Inputs) -> Conditions:
        return Conditions(x)

    def ductility(self, x: Inputs) -> Ductility:
        """Return the law with the material's constants in each sample."""
        material, at = self.material, Conditions(x)
        constants = material.elastic_modulus, material.hardening.K, material.hardening.M
        return Ductility(
            *(at[c] for c in (*constants, material.fracture_strength, material.threshold_strain))
        )

    def diffusion(self, x: Inputs) -> Real:
        """Return the standard deviation that y gains over a unit of plastic strain."""
        noise = self.material.noise
        return noise.intensity.at(x) / self.ductility(x).k if noise else 0.0

    @override
    def origin(self, x: Inputs) -> Real:
        return self.material.threshold_strain.at(x)

    @override
    def initial(self, x: Inputs) -> Real:
        return self.material.initial_damage.at(x)

    @override
    def critical(self, x: Inputs) -> Real:
        if isinstance(given := self.material.critical_damage, Value):
            return given.at(x)
        return self.ductility(x).damage(given.strain.at(x), "4.34")

    @override
    def evolution(self, x: Inputs, count: int) -> Evolution:
        def each(value: Real) -> Array:
            return np.zeros(count) + value

        ductility = self.ductility(x)
        spread = Ductility(*(each(getattr(ductility, key)) for key in Ductility.__slots__))
        return _DuctileEvolution(
            spread, self.material.equation, each(self.initial(x)), each(self.diffusion(x))
        )

    @override
    def cost(self, criterion: Criterion | None) -> float:
        if criterion is None:
            return 8000.0 if self.material.equation == "4.34" else 800.0
        # First passage takes this long only under a strong noise, but a budget must allow for that.
        return 25_000.0 if criterion == "first_passage" else 100.0

    @override
    def lacks_formula(self, criterion: Criterion) -> str | None:
        return None

    @override
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        return _DuctileWalk(self, in_damage)


@dataclass(frozen=True, eq=False)
class _DuctileEvolution(Evolution):
    """The ductile damage of a batch of samples. Each constant has a value for each sample."""

    law: Ductility
    equation: str
    initial: Array
    diffusion: Array

    @override
    def damage(self, age: AgeOfEach) -> Array:
        return 1 - (1 - self.initial) * (1 - self.law.damage(_strain(age), self.equation))

    @override
    def life(self, level: Array) -> Array:
        added = np.clip((level - self.initial) / (1 - self.initial), *_DAMAGE_RANGE)
        strain = self.law.strain_at(added, self.equation)
        strain = np.where((level >= 1) & (self.equation not in SERIES_EQUATIONS), np.inf, strain)
        return np.where(level <= self.initial, 0.0, strain)

    @override
    def margin(self, age: AgeOfEach, level: Array) -> Array:
        life = np.clip(self.life(level), _LEAST_STRAIN, _LARGEST_STRAIN)
        margin = np.log(life / np.maximum(_strain(age), _LEAST_STRAIN))
        return np.where(level <= self.initial, np.minimum(margin, 0) + level - self.initial, margin)

    def _time(self, age: AgeOfEach) -> Array:
        """Return the strain since the threshold, which is the time of the Wiener process."""
        return np.maximum(_strain(age) - self.law.threshold, 0.0)

    @override
    def noisy_damage(self, age: AgeOfEach, z: Array) -> Array:
        left = (1 - self.initial) * self.law.c - self.diffusion * np.sqrt(self._time(age)) * z
        return 1 - left / (self.law.c + self.law.work(_strain(age)))

    @override
    def index(self, age: AgeOfEach, level: Array, criterion: Criterion) -> Array:
        law, time, room = self.law, self._time(age), self.law.c * (level - self.initial)
        if criterion == "exceedance":
            return exceedance(room - (1 - level) * law.work(_strain(age)), self.diffusion**2 * time)
        scale = np.maximum(self.diffusion, _LEAST_DIFFUSION)
        steepness = (1 - level) / (scale * law.r)
        barrier = FallingBarrier(
            *np.broadcast_arrays(room / scale, steepness, law.threshold, law.r)
        )
        return passage_index(barrier, time)

    def negative_increment(self, age: AgeOfEach, interval: float) -> Array:
        """Return the probability that the noisy damage falls over the interval (equation 5.80)."""
        from scipy.special import ndtr

        law, strain = self.law, _strain(age)
        q = law.c + law.work(strain)
        rate, size = strain ** (1 / law.m), self.diffusion
        scatter = size * np.sqrt(rate**2 * self._time(age) / q**2 + 1 / interval)
        return np.where(
            strain < law.threshold, 0.0, ndtr(-rate * (1 - self.initial) * law.c / q / scatter)
        )


def _strain(age: AgeOfEach) -> Real:
    """Return the age as a strain. There always is one, since the straining has no end."""
    assert age is not None
    return age


@dataclass(frozen=True, eq=False)
class _DuctileWalk(DiffusionProcess):
    """The noisy damage as a stochastic differential equation in y, from the threshold strain."""

    law: DuctileLaw
    in_damage: bool  # y is then 1 − D

    def _q(self, x: Inputs, t: Real) -> Real:
        ductility = self.law.ductility(x)
        return ductility.c + ductility.work(ductility.threshold + t)

    @override
    def start(self, x: Inputs) -> Real:
        return self.barrier(x, 0.0, self.law.initial(x))

    @override
    def coefficients(self, stage: int, x: Inputs, y: Real, t: Real, dt: Real) -> tuple[Real, Real]:
        if not self.in_damage:
            return 0.0, self.law.diffusion(x)
        ductility, q = self.law.ductility(x), self._q(x, t)
        return -y * (ductility.threshold + t) ** (1 / ductility.m) / q, self.law.diffusion(x) / q

    @override
    def barrier(self, x: Inputs, t: Real, damage: Real) -> Real:
        return (1 - damage) * (1.0 if self.in_damage else self._q(x, t))

    @override
    def damage(self, x: Inputs, t: Real, y: Real) -> Real:
        return 1 - y / self.barrier(x, t, 0.0)
