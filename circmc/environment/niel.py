"""Displacement damage dose from fluence and non-ionising energy loss (NIEL)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from circmc.arrays import Floats

_STEPS_PER_DECADE = 200


@dataclass(frozen=True, eq=False)
class EnergyCurve:
    """A quantity against increasing energies in MeV."""

    energies: Floats
    values: Floats

    def at(self, energy: ArrayLike) -> Floats:
        """Interpolated in log-log, or linearly beside a zero. Beyond the table it keeps its end values."""
        x, xs = np.log(energy), np.log(self.energies)
        positive = self.values > 0
        power_law = np.exp(np.interp(x, xs, np.log(np.where(positive, self.values, 1))))
        return np.where(np.interp(x, xs, positive) == 1, power_law, np.interp(x, xs, self.values))


def ddd_from_fluence(niel: float, fluence: float) -> float:
    """DDD in MeV/g, from NIEL in MeV cm²/g and fluence in /cm². Champagne (2024), equation 1."""
    return niel * fluence


def ddd_from_differential(niel: EnergyCurve, spectrum: EnergyCurve) -> float:
    """DDD in MeV/g: the integral of NIEL times fluence in /cm²/MeV. Champagne (2024), equation 2."""
    energies = _fine_energies(spectrum)
    return float(np.trapezoid(niel.at(energies) * spectrum.at(energies) * energies, np.log(energies)))


def ddd_from_integral(niel: EnergyCurve, spectrum: EnergyCurve) -> float:
    """Equation 2 for the fluence above each energy, in /cm². Particles above the last take its NIEL."""
    energies = _fine_energies(spectrum)
    in_bin = -np.diff(spectrum.at(energies), append=0)
    return float(in_bin @ niel.at(np.r_[np.sqrt(energies[:-1] * energies[1:]), energies[-1]]))


def _fine_energies(spectrum: EnergyCurve) -> Floats:
    low, high = spectrum.energies[[0, -1]]
    steps = int(_STEPS_PER_DECADE * np.log10(high / low)) + 2
    return np.union1d(np.geomspace(low, high, steps), spectrum.energies)
