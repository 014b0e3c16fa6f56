import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from circmc.environment.ranked import from_scenarios
from circmc.environment.stress import Stress
from circmc.reliability.fold import fold
from circmc.reliability.strength import Strength, fold_each


def test_lognormal_stress_on_a_weibull_strength():
    stress = Stress.lognormal(math.exp(5.07), 1.68)
    assert fold(stats.weibull_min(3, scale=250).cdf, stress) == pytest.approx(0.439500, abs=5e-7)
    assert fold_each("weibull", math.log(250), 1 / 3, stress) == pytest.approx(0.439500, abs=5e-7)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(1e-4, 3), st.floats(1e-4, 3), st.sampled_from([0.999, 0.5, 1e-3, 1e-9, 1e-15]))
def test_lognormal_pairs_match_the_closed_form(stress_sigma, sigma, p_fail):
    stress = Stress.lognormal(30, stress_sigma)
    mu = math.log(30) + stats.norm.isf(p_fail) * math.hypot(stress_sigma, sigma)
    assert fold(Strength("lognormal", mu, sigma).cdf, stress) == pytest.approx(p_fail, rel=1e-7, abs=0)
    assert fold_each("lognormal", mu, sigma, stress) == pytest.approx(p_fail, rel=1e-5, abs=0)


def test_a_step_in_strength_gives_the_exceedance():
    stress = from_scenarios(np.random.default_rng(2).lognormal(3, 0.5, 50))
    for dose in (12.3, 200.0):
        p_fail = fold(lambda doses, dose=dose: 1.0 * (doses >= dose), stress)
        assert p_fail == pytest.approx(stress.exceedance(dose), rel=1e-7, abs=0)


def test_a_fixed_dose_reads_the_strength_curve():
    assert fold(stats.expon(scale=100).cdf, Stress.fixed(100)) == pytest.approx(1 - math.exp(-1))


def test_quantiles_match_scipy():
    shares = [1e-9, 0.3, 0.99]
    weibull, lognormal = Strength("weibull", math.log(250), 0.5), Strength("lognormal", 2, 0.5)
    assert weibull.ppf(shares) == pytest.approx(stats.weibull_min(2, scale=250).ppf(shares))
    assert lognormal.ppf(shares) == pytest.approx(stats.lognorm(0.5, scale=math.exp(2)).ppf(shares))
    assert weibull.cdf([0, math.inf]).tolist() == lognormal.cdf([0, math.inf]).tolist() == [0, 1]
