"""Sample sizes and test doses that would qualify a part. Champagne (2024), chapter V."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from circmc.arrays import Booleans, Floats, Integers
from circmc.environment.stress import Stress
from circmc.reliability.censored import LOG_SIGMA_RANGE, Failures, Likelihood, likelihood_ratio
from circmc.reliability.search import last_inside
from circmc.reliability.strength import FAMILIES, Distribution, fold_each

MAX_PARTS = 1000
_MARGIN = 0.999  # on max_p_fail, for the sampling of its contour
_CONTOUR_POINTS = 60


@dataclass(frozen=True, eq=False)
class Plan:
    """If `parts[i]` parts all survive `doses[i]`, the worst-case P_fail meets the requirement.

    No sample is large enough below `minimum_dose`. With no rows, the engineering bound is too low for the
    mission. A dose of zero means that the earlier survivors already suffice.
    """

    parts: Integers
    doses: Floats
    minimum_dose: float
    minimum_overtest: float

    def costs(self, per_part: float, per_dose: float) -> Floats:
        """The parts are irradiated together, so the dose is paid for once."""
        return self.parts * per_part + self.doses * per_dose


def plan_test(
    stress: Stress,
    confidence: float,
    max_p_fail: float,
    distribution: Distribution,
    bound: float,
    bound_share: float,
    survivors: Failures | None = None,
) -> Plan:
    """The lowest doses at which the likelihood excludes every strength on the contour of `max_p_fail`.

    Earlier `survivors`, a table with no failures, count towards that. Doses are rounded up to three figures.
    """
    family, target = FAMILIES[distribution], max_p_fail * _MARGIN
    minimum = float(stress.dose_at(-ndtri(max_p_fail)))
    parts = np.arange(1, MAX_PARTS + 1)
    if minimum >= bound * _MARGIN:
        return Plan(parts[:0], np.array([]), minimum, minimum / stress.median)

    def mu_at_bound(sigma: Floats) -> Floats:
        return math.log(bound) - sigma * family.ppf(np.array(bound_share))

    def passes_at_bound(log_sigma: Floats) -> Booleans:
        return fold_each(distribution, mu_at_bound(np.exp(log_sigma)), np.exp(log_sigma), stress) <= target

    widest = math.exp(last_inside(passes_at_bound, *LOG_SIGMA_RANGE))
    sigma = np.linspace(math.exp(LOG_SIGMA_RANGE[0]), widest, _CONTOUR_POINTS)
    mu = _contour(distribution, sigma, stress, target)
    # The log-likelihood that the new survivors must still take from each strength on the contour.
    lacking = math.log(likelihood_ratio(confidence)) - (
        Likelihood(survivors).log(mu, sigma) if survivors else 0
    )
    failing_share = -np.expm1(np.minimum(lacking, 0) / parts[:, None])
    with np.errstate(divide="ignore"):
        doses = np.exp(mu + sigma * family.ppf(failing_share)).max(axis=1)
    if survivors is None or survivors.low.max() < minimum:
        doses = np.maximum(doses, stress.dose_at(-ndtri(target)))
    doses = _rounded_up(doses)
    possible = doses < bound * _MARGIN
    return Plan(parts[possible], doses[possible], minimum, minimum / stress.median)


def with_survivors(failures: Failures, parts: int, dose: float) -> Failures:
    """The table after a planned test in which nothing fails."""
    low, high = np.append(failures.low, dose), np.append(failures.high, np.inf)
    return replace(failures, low=low, high=high, count=np.append(failures.count, parts))


def _contour(distribution: Distribution, sigma: Floats, stress: Stress, p_fail: float) -> Floats:
    """The mu at each sigma at which the fold gives `p_fail`, from just above."""
    low = np.log(stress.dose_at(-10)) - 10 * sigma - 1
    high = np.log(stress.dose_at(12)) + 50 * sigma + 1
    for _ in range(32):
        middle = (low + high) / 2
        fails = fold_each(distribution, middle, sigma, stress) > p_fail
        low, high = np.where(fails, middle, low), np.where(fails, high, middle)
    return high


def _rounded_up(doses: Floats) -> Floats:
    step = 10.0 ** (np.floor(np.log10(np.where(doses > 0, doses, 1))) - 2)
    return np.array([float(f"{dose:.3g}") for dose in np.ceil(doses / step - 1e-11) * step])
