"""Ductile damage. With noise, y = (1 − D) q is a Wiener process in the plastic strain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cfcli.core.noise import Criterion, Walk
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.damage import Ductility
from cfcli.laws.first_passage import exceedance, falling_barrier
from cfcli.loading.blocks import Block
from cfcli.loading.sequence import LoadSequence, LoadStep, Schedule
from cfcli.materials.life.constants import Conditions
from cfcli.models.damage.law import Ages, DamageLaw, Evolution

if TYPE_CHECKING:
    from cfcli.models.ductile_damage.definition import DuctileMaterial


@dataclass(eq=False)
class DuctileLaw(DamageLaw):
    material: DuctileMaterial
    schedule = Schedule([LoadStep(Block.model_construct(), True, None)], [LoadSequence(range(1))])
    accuracy = 1e-5

    @property
    def clock(self) -> str:
        return "strain"

    def conditions(self, x: Inputs) -> Conditions:
        return Conditions(x)

    def ductility(self, x: Inputs) -> Ductility:
        material, at = self.material, Conditions(x)
        constants = material.elastic_modulus, material.hardening.K, material.hardening.M
        return Ductility(
            *(at[c] for c in (*constants, material.fracture_strength, material.threshold_strain))
        )

    def diffusion(self, x: Inputs) -> Real:
        noise = self.material.noise
        return noise.intensity.at(x) / self.ductility(x).k if noise else 0.0

    def origin(self, x: Inputs) -> Real:
        return self.material.threshold_strain.at(x)

    def initial(self, x: Inputs) -> Real:
        return self.material.initial_damage.at(x)

    def critical(self, x: Inputs) -> Real:
        if isinstance(given := self.material.critical_damage, Value):
            return given.at(x)
        return self.ductility(x).damage(given.strain.at(x), "4.34")

    def evolution(self, x: Inputs, count: int) -> Evolution:
        def each(value: Real) -> Real:
            return np.zeros(count) + value

        ductility = self.ductility(x)
        spread = Ductility(*(each(getattr(ductility, key)) for key in Ductility.__slots__))
        return _Straining(
            spread, self.material.equation, each(self.initial(x)), each(self.diffusion(x))
        )

    def cost(self, criterion: Criterion | None) -> float:
        if criterion is None:
            return 8000.0 if self.material.equation == "4.34" else 800.0
        return 25_000.0 if criterion == "first_passage" else 100.0

    def lacks_formula(self, criterion: Criterion) -> str | None:
        return None

    def walk(self, *, in_damage: bool) -> Walk:
        return _DuctileWalk(self, in_damage)


@dataclass(frozen=True, eq=False)
class _Straining(Evolution):
    law: Ductility
    equation: str
    initial: Array
    diffusion: Array

    def damage(self, age: Ages) -> Real:
        return 1 - (1 - self.initial) * (1 - self.law.damage(age, self.equation))

    def life(self, level: Array) -> Array:
        added = np.clip((level - self.initial) / (1 - self.initial), 1e-100, 1 - 1e-12)
        strain = self.law.strain_at(added, self.equation)
        strain = np.where((level >= 1) & (self.equation < "4.39"), np.inf, strain)
        return np.where(level <= self.initial, 0.0, strain)

    def margin(self, age: Ages, level: Array) -> Real:
        assert age is not None
        margin = np.log(np.clip(self.life(level), 1e-100, 1e100) / np.maximum(age, 1e-100))
        return np.where(level <= self.initial, np.minimum(margin, 0) + level - self.initial, margin)

    def _time(self, age: Ages) -> Real:
        return np.maximum(age - self.law.threshold, 0.0)

    def noisy_damage(self, age: Ages, z: Array) -> Real:
        left = (1 - self.initial) * self.law.c - self.diffusion * np.sqrt(self._time(age)) * z
        return 1 - left / (self.law.c + self.law.work(age))

    def index(self, age: Ages, level: Array, criterion: Criterion) -> Array:
        law, time, room = self.law, self._time(age), self.law.c * (level - self.initial)
        if criterion == "exceedance":
            return exceedance(room - (1 - level) * law.work(age), self.diffusion**2 * time)
        scale = np.maximum(self.diffusion, 1e-12)
        steepness = (1 - level) / (scale * law.r)

        def chord(part: slice, t: Array, back: Array) -> Real:
            strain, r = law.threshold[part] + t, law.r[part]
            return (
                steepness[part]
                * strain**r
                * np.expm1(r * np.log1p(-np.minimum(back / strain, 1)))
                / back
            )

        return falling_barrier(room / scale, time, chord)

    def setback(self, age: Ages, interval: float) -> Real:
        """Equation 5.80."""
        from scipy.special import ndtr

        law, q = self.law, self.law.c + self.law.work(age)
        rate, size = age ** (1 / law.m), self.diffusion
        scatter = size * np.sqrt(rate**2 * self._time(age) / q**2 + 1 / interval)
        return np.where(
            age < law.threshold, 0.0, ndtr(-rate * (1 - self.initial) * law.c / q / scatter)
        )


@dataclass(frozen=True, eq=False)
class _DuctileWalk(Walk):
    law: DuctileLaw
    in_damage: bool  # y is then 1 − D

    def _q(self, x: Inputs, t: Real) -> Real:
        ductility = self.law.ductility(x)
        return ductility.c + ductility.work(ductility.threshold + t)

    def start(self, x: Inputs) -> Real:
        return self.barrier(x, 0.0, self.law.initial(x))

    def coefficients(self, stage: int, x: Inputs, y: Real, t: Real, dt: Real) -> tuple[Real, Real]:
        if not self.in_damage:
            return 0.0, self.law.diffusion(x)
        ductility, q = self.law.ductility(x), self._q(x, t)
        return -y * (ductility.threshold + t) ** (1 / ductility.m) / q, self.law.diffusion(x) / q

    def barrier(self, x: Inputs, t: Real, damage: Real) -> Real:
        return (1 - damage) * (1.0 if self.in_damage else self._q(x, t))

    def damage(self, x: Inputs, t: Real, y: Real) -> Real:
        return 1 - y / self.barrier(x, t, 0.0)
