"""The likelihood of failure doses, survivors and failures between steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from circmc.arrays import Booleans, Floats, Integers
from circmc.errors import Caveat
from circmc.reliability.search import maximise
from circmc.reliability.strength import FAMILIES, Distribution, Strength
from circmc.units import StressKind

DEFAULT_TID_BOUND = 1000.0  # krad: Champagne (2024), chapter III
DEFAULT_BOUND_SHARE = 0.99
LOG_SIGMA_RANGE = (math.log(1e-4), math.log(20))
SIGMA_ROUNDS = 10
_MU_ROUNDS = 15


@dataclass(frozen=True, eq=False)
class Failures:
    """`count` parts have their failure dose in [low, high]: high is inf for survivors, and low if exact.

    The engineering bound says that at least `bound_share` of all parts fail by the dose `bound`.
    `heritage` is how many of the survivors flew rather than being tested.
    """

    kind: StressKind
    low: Floats
    high: Floats
    count: Integers
    distribution: Distribution = "lognormal"
    bound: float = DEFAULT_TID_BOUND
    bound_share: float = DEFAULT_BOUND_SHARE
    heritage: int = 0
    caveats: list[Caveat] = field(default_factory=list)

    @property
    def survived(self) -> Booleans:
        return np.isinf(self.high)

    @property
    def exact(self) -> Booleans:
        return self.low == self.high

    @property
    def doses(self) -> Floats:
        """Every dose above zero at which something was seen, in order."""
        ends = np.union1d(self.low, self.high)
        return ends[(ends > 0) & np.isfinite(ends)]

    @property
    def shows_no_spread(self) -> bool:
        """One exact dose agrees with every row, so the likelihood grows without limit as sigma shrinks."""
        return bool(self.exact.any() and self.low.max() <= self.high.min())

    @property
    def has_best_fit(self) -> bool:
        """False where the data fit equally well along a ridge, or ever better towards a limit."""
        if self.low.max() <= self.high.min():
            return False
        survived, failed_by = self.survived, self.low == 0
        if not np.all(survived | failed_by):
            return True
        # Pass and fail results alone must fail more often at higher doses.
        failing = np.average(np.log(self.high[failed_by]), weights=self.count[failed_by])
        return bool(failing > np.average(np.log(self.low[survived]), weights=self.count[survived]))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Champagne (2024), equations 11 and 12, over the mu and sigma of a `Strength`.

    It is concave in (mu / sigma, 1 / sigma), so it has one peak in mu, and its profile one peak in sigma.
    """

    failures: Failures

    def log(self, mu: ArrayLike, sigma: ArrayLike) -> Floats:
        family = FAMILIES[self.failures.distribution]
        centre, width = np.asarray(mu, float)[..., None], np.asarray(sigma, float)[..., None]
        total = np.zeros(np.broadcast_shapes(centre.shape, width.shape)[:-1])
        for form, low, high, count in self._groups:
            start, end = (low - centre) / width, (high - centre) / width
            if form == "exact":
                each = family.log_pdf(end) - np.log(width) - high
            elif form == "survived":
                each = family.log_sf(start)
            elif form == "failed by":
                each = family.log_cdf(end)
            else:  # take the difference in the nearer tail, where it does not cancel
                upper = _log_difference(family.log_sf(start), family.log_sf(end))
                each = np.where(start > 0, upper, _log_difference(family.log_cdf(end), family.log_cdf(start)))
            total += each @ count
        return total

    def mu_range(self, sigma: Floats) -> tuple[Floats, Floats]:
        """Wide enough that beyond it every part, or none, fails at any dose of interest."""
        return self._log_span[0] - 20 - 10 * sigma, self._log_span[1] + 20 + 25 * sigma

    def likeliest_mu(self, sigma: Floats) -> Floats:
        return maximise(lambda mu: self.log(mu, sigma[..., None]), *self.mu_range(sigma), _MU_ROUNDS)

    @cached_property
    def peak(self) -> Strength:
        """The maximum-likelihood strength. It means something only if the failures have a best fit."""

        def profile(log_sigma: Floats) -> Floats:
            return self.log(self.likeliest_mu(np.exp(log_sigma)), np.exp(log_sigma))

        sigma = np.exp(maximise(profile, *LOG_SIGMA_RANGE, SIGMA_ROUNDS))
        return Strength(self.failures.distribution, float(self.likeliest_mu(sigma)), float(sigma))

    @cached_property
    def log_peak(self) -> float:
        return 0.0 if self.failures.survived.all() else float(self.log(self.peak.mu, self.peak.sigma))

    @cached_property
    def _log_span(self) -> Floats:
        return np.log(self.failures.doses[[0, -1]])

    @cached_property
    def _groups(self) -> list[tuple[str, Floats, Floats, Floats]]:
        data = self.failures
        forms = np.select([data.exact, data.survived, data.low == 0], ["exact", "survived", "failed by"], "")
        with np.errstate(divide="ignore"):
            low, high = np.log(data.low), np.log(data.high)
        return [
            (f, low[forms == f], high[forms == f], data.count[forms == f] * 1.0) for f in np.unique(forms)
        ]


def best_fit(failures: Failures) -> Strength | None:
    """The maximum-likelihood strength, where the data single one out."""
    return Likelihood(failures).peak if failures.has_best_fit else None


def likelihood_ratio(confidence: float) -> float:
    """The edge of the confidence region. Champagne (2024), equation 10.

    With two degrees of freedom, exp(-chi² / 2) is exactly 1 - confidence.
    """
    return 1 - confidence


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    return larger + np.log(np.maximum(-np.expm1(np.minimum(smaller - larger, 0)), 1e-300))
