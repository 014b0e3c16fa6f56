import math
from itertools import pairwise

import numpy as np
import pytest
from dose_fixtures import exact, failures, survivors
from scipy import stats

from circmc.environment.stress import Stress
from circmc.errors import InputError
from circmc.reliability.censored import best_fit, likelihood_ratio
from circmc.reliability.worst_case import Region, worst_case

GEO = Stress.lognormal(9.1, 0.55)  # stands in for the environment that Champagne (2024) only plots
INF = math.inf
AD9050 = [(0, 5, 1), (5, 10, 2), (20, 30, 3), (30, 50, 1)]  # Champagne (2024), table III
MIC4427 = [(20, 20, 1), (30, INF, 7)]  # table II


def test_likelihood_ratio_is_the_chi_squared_rule():
    assert likelihood_ratio(0.9) == pytest.approx(0.1)
    assert likelihood_ratio(0.99) == pytest.approx(math.exp(-stats.chi2.ppf(0.99, 2) / 2))


def test_weibull_fit_with_survivors():
    """The example of the NIST/SEMATECH e-Handbook of Statistical Methods, section 8.4.1.3."""
    hours = [54, 187, 216, 240, 244, 335, 361, 373, 375, 386]
    fit = best_fit(failures(*[(t, t, 1) for t in hours], (500, INF, 10), distribution="weibull"))
    assert fit.parameters == pytest.approx({"shape": 1.7208, "scale": 606.53}, rel=5e-5)


def test_weibull_fit_between_inspections():
    """Cracks in 167 turbine parts: the data set `cracks` of the R package survival."""
    days, cracked = [0, 186, 606, 902, 1077, 1209, 1377, 1592, 1932], [5, 16, 12, 18, 18, 2, 6, 17]
    rows = [(*ends, count) for ends, count in zip(pairwise(days), cracked, strict=True)]
    fit = best_fit(failures(*rows, (1932, INF, 73), distribution="weibull"))
    assert fit.parameters == pytest.approx({"shape": 1.485, "scale": 2182}, rel=4e-4)


def test_lognormal_fit_of_exact_doses_is_their_log_mean_and_deviation():
    doses = [39.1, 47.98, 55.18, 70]
    fit = best_fit(exact(*doses))
    assert (fit.mu, fit.sigma) == pytest.approx((np.log(doses).mean(), np.log(doses).std()), rel=1e-5)


@pytest.mark.parametrize(
    "rows", [[(40, INF, 10)], [(10, 20, 5)], [(0, 40, 1), (40, INF, 9)], [(0, 10, 2), (50, INF, 2)]]
)
def test_no_best_fit_where_the_data_leave_a_ridge(rows):
    assert best_fit(failures(*rows)) is None


def test_one_failure_among_later_survivors_matches_scipy():
    sample = stats.CensoredData(uncensored=[math.log(20)], right=[math.log(30)] * 7)
    fit = best_fit(failures(*MIC4427))
    assert (fit.mu, fit.sigma) == pytest.approx(stats.norm.fit(sample), rel=1e-3)


def test_pass_and_fail_counts_at_two_doses_fit_exactly():
    fit = best_fit(failures((0, 10, 1), (10, INF, 9), (0, 30, 6), (30, INF, 4)))
    assert fit.cdf([10, 30]) == pytest.approx([0.1, 0.6], rel=1e-4)


@pytest.mark.parametrize(("count", "percent"), [(5, 7.8), (10, 2.3), (22, 0.6)])
def test_survivors_fail_worst_where_the_contour_meets_the_bound(count, percent):
    at_test, at_bound = stats.norm.isf(0.1 ** (1 / count)), stats.norm.ppf(0.99)
    sigma = math.log(1000 / 40) / (at_bound - at_test)
    expected = stats.norm.cdf((math.log(9.1 / 40) + sigma * at_test) / math.hypot(sigma, 0.55))
    p_fail = worst_case(survivors(count, 40), GEO, 0.9).p_fail
    assert p_fail == pytest.approx(expected, rel=1e-6)
    assert round(100 * p_fail, 1) == percent


def test_many_survivors_fail_worst_just_above_the_test_dose():
    assert worst_case(survivors(88, 30), GEO, 0.9).p_fail == pytest.approx(GEO.exceedance(30), rel=2e-3)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_survivors_at_a_fixed_mission_dose_give_the_binomial_bound(distribution):
    tested = survivors(22, 100, distribution=distribution)
    assert worst_case(tested, Stress.fixed(100), 0.9).p_fail == pytest.approx(1 - 0.1 ** (1 / 22), rel=1e-3)
    assert worst_case(tested, Stress.fixed(101), 0.9).p_fail == pytest.approx(1)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize("rows", [AD9050, MIC4427, [(d, d, 1) for d in (39.1, 47.98, 55.18, 70)]])
def test_extremes_agree_with_a_fine_grid_of_scipy_likelihoods(rows, distribution):
    sigma, scale = np.meshgrid(np.geomspace(0.03, 2.5, 500), np.geomspace(3, 300, 500))
    law = (
        stats.lognorm(sigma, scale=scale)
        if distribution == "lognormal"
        else stats.weibull_min(1 / sigma, scale=scale)
    )
    likelihood = np.prod([(law.pdf(a) if a == b else law.sf(a) - law.sf(b)) ** n for a, b, n in rows], axis=0)
    allowed = law.cdf(15)[(likelihood >= 0.1 * likelihood.max()) & (law.cdf(1000) >= 0.99)]
    region = Region.of(failures(*rows, distribution=distribution), 0.9)
    assert allowed.max() * 0.999 < region.extreme(Stress.fixed(15)).p_fail < allowed.max() * 1.03
    assert region.extreme(Stress.fixed(15), worst=False).p_fail <= allowed.min() * 1.001


def test_the_worst_case_covers_the_truth():
    random, truth = np.random.default_rng(3), stats.norm.cdf(math.log(9.1 / 40) / math.hypot(0.5, 0.55))
    bounds = [worst_case(exact(*random.lognormal(math.log(40), 0.5, 6)), GEO, 0.9).p_fail for _ in range(25)]
    assert np.mean(np.array(bounds) >= truth) >= 0.85


def test_data_that_contradict_the_bound_are_refused():
    with pytest.raises(InputError, match="contradict the engineering bound"):
        worst_case(failures((5, 5, 1), (900, INF, 30)), GEO, 0.9)
