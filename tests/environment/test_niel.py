import math

import numpy as np
import pytest

from circmc.environment.niel import EnergyCurve, ddd_from_differential, ddd_from_integral

NIEL = EnergyCurve(np.array([1.0, 1e4]), np.array([0.05, 0.05e-4]))  # 0.05 / E
ENERGIES = np.array([1.0, 10, 100])


def test_differential_power_law():
    spectrum = EnergyCurve(ENERGIES, 1e10 / ENERGIES**2)
    assert ddd_from_differential(NIEL, spectrum) == pytest.approx(0.05e10 / 2 * (1 - 1e-4), rel=1e-4)


def test_integral_power_law_counts_the_particles_above_the_last_energy():
    expected = 0.05e10 / 2 * (1 - 1e-4) + 1e8 * 0.05 / 100
    assert ddd_from_integral(NIEL, EnergyCurve(ENERGIES, 1e10 / ENERGIES)) == pytest.approx(
        expected, rel=2e-5
    )


def test_a_curve_is_linear_beside_a_zero():
    assert EnergyCurve(ENERGIES, np.array([0, 4.0, 1])).at([math.sqrt(10), math.sqrt(1000)]) == pytest.approx(
        2
    )
