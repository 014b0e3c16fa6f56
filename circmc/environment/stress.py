"""The distribution of the dose that a mission delivers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from circmc.arrays import Floats


@dataclass(frozen=True, eq=False)
class Stress:
    """A quantile function: ln(dose) against the standard normal score, linear between knots.

    The end segments continue for ever, so both tails are lognormal. Two knots make a lognormal, and
    two knots at one dose make a fixed dose. Otherwise both arrays strictly increase.
    """

    scores: Floats
    log_doses: Floats

    @classmethod
    def lognormal(cls, median: float, sigma: float) -> Stress:
        return cls(np.array([0.0, 1.0]), np.log(median) + np.array([0.0, sigma]))

    @classmethod
    def fixed(cls, dose: float) -> Stress:
        return cls.lognormal(dose, 0.0)

    @property
    def is_fixed(self) -> bool:
        return bool(self.log_doses[0] == self.log_doses[-1])

    @property
    def median(self) -> float:
        return float(f"{self.dose_at(0.0):.14g}")  # exp(log(100)) must read 100

    def dose_at(self, score: ArrayLike) -> Floats:
        """The dose that the mission stays below with probability Φ(score)."""
        return np.exp(_extended(np.asarray(score, float), self.scores, self.log_doses))

    def score_of(self, dose: ArrayLike) -> Floats:
        """The inverse of `dose_at`. For a fixed dose: -inf up to and at that dose, +inf above it."""
        with np.errstate(divide="ignore"):
            log_dose = np.log(np.asarray(dose, float))
        if self.is_fixed:
            return np.where(log_dose <= self.log_doses[0] + 1e-12, -np.inf, np.inf)
        return _extended(log_dose, self.log_doses, self.scores)

    def exceedance(self, dose: ArrayLike) -> Floats:
        """The chance that the mission delivers at least `dose`: 1 - H(dose), accurate far into the tail."""
        return ndtr(-self.score_of(dose))

    def scaled(self, factor: float) -> Stress:
        return Stress(self.scores, self.log_doses + np.log(factor))


def _extended(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Linear interpolation that continues the end segments."""
    if ys[0] == ys[-1]:
        return np.full(x.shape, ys[0])
    left = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    return ys[left] + (x - xs[left]) * (np.diff(ys) / np.diff(xs))[left]
