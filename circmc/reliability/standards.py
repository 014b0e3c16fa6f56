"""The standard hardness assurance methods of MIL-HDBK-814, as given by Champagne (2024), chapter VI."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import nctdtrit, ndtri

from circmc.environment.stress import Stress
from circmc.reliability.censored import Failures, best_fit

_LOWEST_RDM, _DMBP_BREAKPOINT, _NON_CRITICAL_RDM = 2, 10, 100
_OVERTEST_SIGMAS = (0.5, 1.0)


def radiation_design_margin(failure_dose: float, mission_dose: float) -> float:
    """RDM: the geometric mean failure dose over the mission's, in one unit. Equation 13."""
    return failure_dose / mission_dose


def tolerance_factor(survival: float, confidence: float, parts: int) -> float:
    """The exact one-sided normal tolerance factor K_TL, from the noncentral t distribution."""
    return float(nctdtrit(parts - 1, ndtri(survival) * math.sqrt(parts), confidence)) / math.sqrt(parts)


def part_categorisation_criterion(sigma: float, survival: float, confidence: float, parts: int) -> float:
    """PCC, from the sample standard deviation of ln(failure dose). Equation 14."""
    return math.exp(min(tolerance_factor(survival, confidence, parts) * sigma, 700))


def hardness_category(rdm: float, breakpoint: float = _DMBP_BREAKPOINT) -> str:
    """Table IV (design margin breakpoint, DMBP), or table V if `breakpoint` is the PCC."""
    if rdm < _LOWEST_RDM:
        return "unacceptable"
    if rdm < breakpoint:
        return "HCC-1M"
    return "HCC-2" if rdm < _NON_CRITICAL_RDM else "HNC"


def ltpd_sample_size(defective: float, confidence: float) -> int:
    """The parts that must all survive, to reject a lot with this share of bad parts."""
    return math.ceil(math.log1p(-confidence) / math.log1p(-defective) - 1e-9)


def ltpd(parts: int, confidence: float) -> float:
    """The lot tolerance percent defective, as a share, when this many parts all survive."""
    return -math.expm1(math.log1p(-confidence) / parts)


def overtest_factor(parts: int, max_p_fail: float, confidence: float, sigma: float) -> float:
    """Test dose over mission dose, for a lognormal strength whose sigma is at most `sigma`."""
    return math.exp(sigma * max(ndtri(ltpd(parts, confidence)) - ndtri(max_p_fail), 0))


@dataclass(frozen=True)
class Overtest:
    """`parts` were tested to `tested_dose` with no failure. The method asks for `needed_dose`."""

    sigma: float
    parts: int
    tested_dose: float
    factor: float
    needed_dose: float
    met: bool


@dataclass(frozen=True)
class Standards:
    """What the standard methods say, at the `confidence` quantile of the mission dose.

    None means that the method does not apply to these data. With no best fit, `rdm` is a lower bound.
    `ltpd_survivors` are the parts known to survive `mission_dose`, if all were.
    """

    mission_dose: float
    rdm: float | None
    rdm_is_lower_bound: bool
    dmbp_category: str | None
    tolerance_factor: float | None
    pcc: float | None
    pcc_category: str | None
    ltpd_sample_size: int
    ltpd_survivors: int | None
    ltpd: float | None
    overtests: list[Overtest]


def standard_methods(failures: Failures, stress: Stress, confidence: float, max_p_fail: float) -> Standards:
    mission = stress.median if stress.is_fixed else float(stress.dose_at(ndtri(confidence)))
    mean, is_lower_bound = _geometric_mean(failures)
    rdm = radiation_design_margin(mean, mission) if mean else None
    # A lower bound under the lowest margin does not show that the part is unacceptable.
    category = hardness_category(rdm) if rdm and not (is_lower_bound and rdm < _LOWEST_RDM) else None
    factor = pcc = None
    if failures.exact.all() and (parts := int(failures.count.sum())) > 1:
        sigma = math.sqrt(np.cov(np.log(failures.low), fweights=failures.count))
        factor = tolerance_factor(1 - max_p_fail, confidence, parts)
        pcc = part_categorisation_criterion(sigma, 1 - max_p_fail, confidence, parts)
    survivors = _clean_survivors(failures, mission)
    overtests = (_overtest(failures, mission, max_p_fail, confidence, sigma) for sigma in _OVERTEST_SIGMAS)
    return Standards(
        mission_dose=mission,
        rdm=rdm,
        rdm_is_lower_bound=is_lower_bound,
        dmbp_category=category,
        tolerance_factor=factor,
        pcc=pcc,
        pcc_category=hardness_category(rdm, pcc) if rdm and pcc else None,
        ltpd_sample_size=ltpd_sample_size(max_p_fail, confidence),
        ltpd_survivors=survivors or None,
        ltpd=ltpd(survivors, confidence) if survivors else None,
        overtests=[overtest for overtest in overtests if overtest],
    )


def _geometric_mean(failures: Failures) -> tuple[float | None, bool]:
    """The lognormal fit's median, which for exact doses is their geometric mean. Or else a lower bound."""
    if fit := best_fit(replace(failures, distribution="lognormal")):
        return math.exp(fit.mu), False
    if failures.low.min() == 0:
        return None, False
    return math.exp(np.average(np.log(failures.low), weights=failures.count)), True


def _clean_survivors(failures: Failures, dose: float) -> int:
    """The parts known to outlast a dose, or 0 if any part may have failed by it."""
    if np.any(~failures.survived & ((failures.low < dose) | (failures.high <= dose))):
        return 0
    return int(failures.count[failures.low >= dose].sum())


def _overtest(
    failures: Failures, mission: float, max_p_fail: float, confidence: float, sigma: float
) -> Overtest | None:
    """Of the doses that parts passed with no failure, the one that comes closest to the method's demand."""
    found = []
    for dose in failures.doses.tolist():
        if parts := _clean_survivors(failures, dose):
            factor = overtest_factor(parts, max_p_fail, confidence, sigma)
            found.append(Overtest(sigma, parts, dose, factor, factor * mission, dose >= factor * mission))
    return max(found, key=lambda overtest: overtest.tested_dose / overtest.needed_dose, default=None)
