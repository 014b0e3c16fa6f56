import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from circmc.environment.ranked import from_scenarios
from circmc.environment.solar import esp_scaled
from circmc.environment.stress import Stress
from circmc.environment.sums import add


def exceedance_of_sum(first, second, total):
    """Either both exceed half of the total, or one is below half and the other makes up the rest."""

    def one_below_half(small, large):
        def density(z):
            return stats.norm.pdf(z) * large.sf(total - small.median() * math.exp(small.args[0] * z))

        top = math.log(total / 2 / small.median()) / small.args[0]
        return integrate.quad(density, -9, min(top, 12), epsabs=0, epsrel=1e-5)[0] if top > -9 else 0

    both = first.sf(total / 2) * second.sf(total / 2)
    return both + one_below_half(first, second) + one_below_half(second, first)


@pytest.mark.parametrize("pair", [(10, 0.4, 10, 0.4), (50, 0.2, 3, 1.15), (1, 1.5, 100, 0.03)])
@pytest.mark.parametrize("chance", [0.5, 1e-3, 1e-9])
def test_sum_of_lognormals_matches_quadrature(pair, chance):
    total = add([Stress.lognormal(*pair[:2]), Stress.lognormal(*pair[2:])])
    dose = float(total.dose_at(stats.norm.isf(chance)))
    first, second = (stats.lognorm(sigma, scale=median) for median, sigma in (pair[:2], pair[2:]))
    assert exceedance_of_sum(first, second, dose) == pytest.approx(chance, rel=0.005, abs=0)


def test_fixed_doses_shift_the_sum():
    assert add([Stress.fixed(3), Stress.fixed(4)]).median == 7
    total = add([Stress.fixed(20), Stress.lognormal(5, 1.0)])
    assert total.exceedance(20 + 5 * math.exp(6)) == pytest.approx(stats.norm.sf(6), rel=1e-4, abs=0)
    assert total.exceedance(19.9) == pytest.approx(1)


def test_sum_of_three_with_tied_scenarios_matches_sampling():
    random = np.random.default_rng(1)
    scenarios = from_scenarios(np.round(random.lognormal(2, 0.7, 60)))
    parts = [scenarios, Stress.lognormal(4, 0.1), Stress.lognormal(1, 1)]
    sampled = sum(part.dose_at(random.standard_normal(400_000)) for part in parts)
    for chance in (0.9, 0.5, 0.05, 0.005):
        error = math.sqrt(chance * (1 - chance) / len(sampled))
        assert add(parts).exceedance(np.quantile(sampled, 1 - chance)) == pytest.approx(chance, abs=4 * error)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.lists(st.tuples(st.floats(1e-3, 1e6), st.sampled_from([0, 1e-6, 0.05, 1, 4])), min_size=2, max_size=3)
)
def test_a_sum_is_no_less_than_any_part(pairs):
    parts = [Stress.lognormal(*pair) for pair in pairs]
    scores = np.linspace(-3, 6, 19)
    doses = add(parts).dose_at(scores)
    assert np.all(np.diff(doses) >= 0)
    assert all(np.all(doses >= part.dose_at(scores) * 0.99) for part in parts)


def test_esp_multiplies_the_mean_and_the_variance_by_the_years():
    one, scaled = stats.lognorm(1.15, scale=3), esp_scaled(3, 1.15, 7)
    seven = stats.lognorm(np.diff(scaled.log_doses)[0], scale=scaled.median)
    assert (seven.mean(), seven.var()) == pytest.approx((7 * one.mean(), 7 * one.var()))
