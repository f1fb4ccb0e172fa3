"""The Ramberg-Osgood curve, against its defining equation."""

import numpy as np
import pytest

from cfcli.laws.plasticity import (
    masing_coefficient,
    plastic_strain,
    ramberg_osgood_stress,
    stress_at_plastic_strain,
)


@pytest.mark.parametrize("m", [1.0, 3.4, 7.1, 23.8, 50.0])
def test_the_stress_at_a_total_strain_inverts_the_curve(m):
    stress = np.geomspace(1e-3, 2000.0, 400)
    strain = stress / 192_900 + (stress / 1812) ** m
    found = ramberg_osgood_stress(strain, modulus=192_900.0, k=1812.0, m=m)
    assert found == pytest.approx(stress, rel=1e-12)


def test_plastic_strain_and_its_inverse():
    assert plastic_strain(340.0, k=680.0, m=5.0) == pytest.approx(1 / 32)
    assert stress_at_plastic_strain(1 / 32, k=680.0, m=5.0) == pytest.approx(340.0)


def test_a_branch_of_a_loop_is_the_cyclic_curve_doubled():
    k = masing_coefficient(1812.0, 7.1)
    assert plastic_strain(1400.0, k=k, m=7.1) == pytest.approx(2 * (700 / 1812) ** 7.1)
