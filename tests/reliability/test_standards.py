import math

import numpy as np
import pytest
from dose_fixtures import exact, failures, survivors
from scipy import stats

from circmc.environment.stress import Stress
from circmc.reliability.standards import (
    hardness_category,
    ltpd_sample_size,
    overtest_factor,
    standard_methods,
    tolerance_factor,
)


def test_zero_failure_sample_sizes():
    assert [ltpd_sample_size(share, 0.9) for share in (0.2, 0.1, 0.01)] == [11, 22, 230]


def test_overtest_factor():
    """Champagne (2024) prints 4.57 for this case; the equation gives 4.50."""
    assert overtest_factor(10, 0.01, 0.9, sigma=1) == pytest.approx(4.50, abs=0.005)
    assert overtest_factor(500, 0.01, 0.9, sigma=1) == 1


@pytest.mark.parametrize("parts", [2, 5, 30])
def test_tolerance_factor_has_its_stated_confidence(parts):
    samples = np.random.default_rng(4).standard_normal((50_000, parts))
    limits = samples.mean(axis=1) - tolerance_factor(0.99, 0.9, parts) * samples.std(axis=1, ddof=1)
    assert np.mean(limits < stats.norm.ppf(0.01)) == pytest.approx(0.9, abs=4 * math.sqrt(0.09 / 50_000))


def test_categories():
    assert [hardness_category(rdm) for rdm in (1.9, 5, 50, 200)] == ["unacceptable", "HCC-1M", "HCC-2", "HNC"]
    assert hardness_category(5, breakpoint=3) == "HCC-2"


def test_exact_doses_give_rdm_and_pcc():
    doses = [39.1, 47.98, 55.18, 70]
    found = standard_methods(exact(*doses), Stress.lognormal(5, 0.5), 0.9, 0.01)
    assert found.rdm == pytest.approx(stats.gmean(doses) / stats.lognorm(0.5, scale=5).ppf(0.9))
    assert found.pcc == pytest.approx(
        stats.gstd(doses) ** (stats.nct.ppf(0.9, 3, 2 * stats.norm.ppf(0.99)) / 2)
    )
    assert (found.dmbp_category, found.pcc_category) == ("HCC-1M", "HCC-2")


def test_the_analog_switch_of_the_thesis_misses_its_overtest():
    found = standard_methods(survivors(10, 100), Stress.fixed(24.3), 0.9, 0.01)
    assert (found.rdm, found.rdm_is_lower_bound, found.pcc) == (pytest.approx(100 / 24.3), True, None)
    assert [(test.sigma, test.met) for test in found.overtests] == [(0.5, True), (1, False)]
    assert found.overtests[1].needed_dose == pytest.approx(4.50 * 24.3, rel=2e-3)


def test_a_failure_that_may_be_below_the_mission_dose_voids_ltpd():
    found = standard_methods(failures((0, 20, 1), (30, math.inf, 7)), Stress.fixed(10), 0.9, 0.01)
    assert (found.ltpd, found.overtests) == (None, [])
