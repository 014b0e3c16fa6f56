import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from circmc.environment.ranked import from_percentiles, from_scenarios, upper_tail_sigma

LOGNORMAL = stats.lognorm(0.6, scale=20)


def test_scenarios_sit_at_rank_over_n_plus_one():
    assert from_scenarios(np.array([30.0, 10, 70, 20])).exceedance([10, 20, 30, 70]) == pytest.approx(
        [0.8, 0.6, 0.4, 0.2]
    )


def test_the_tail_of_lognormal_quantiles_is_that_lognormal():
    levels = np.array([0.5, 0.75, 0.95])
    for stress in (
        from_scenarios(LOGNORMAL.ppf(np.arange(1, 100) / 100)),
        from_percentiles(LOGNORMAL.ppf(levels), levels),
    ):
        assert stress.exceedance(LOGNORMAL.isf([0.999, 1e-9])) == pytest.approx(
            [0.999, 1e-9], rel=1e-6, abs=0
        )


def test_the_tail_follows_the_upper_scenarios():
    scores = stats.norm.ppf(np.arange(1, 200) / 200)
    assert upper_tail_sigma(from_scenarios(np.exp(np.where(scores > 0, 1.0, 0.1) * scores))) == pytest.approx(
        1
    )


def test_zeros_keep_their_ranks_and_leave_the_tail_alone():
    doses = LOGNORMAL.ppf(np.arange(1, 20) / 20)
    doses[:14] = 0
    stress = from_scenarios(doses)
    assert stress.exceedance(doses[14]) == pytest.approx(0.25)
    assert upper_tail_sigma(stress) == pytest.approx(0.6)


def test_a_tie_is_a_step():
    stress = from_scenarios(np.array([1.0, 2, 2, 2, 3]))
    assert stress.exceedance([2 * (1 - 1e-6), 2 * (1 + 1e-6)]) == pytest.approx([4 / 6, 2 / 6], abs=1e-4)


def test_ties_at_the_top_do_not_remove_the_tail():
    doses = np.minimum(LOGNORMAL.ppf(np.arange(1, 100) / 100), 25)
    assert upper_tail_sigma(from_scenarios(doses)) > 0.3


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1e-3, 1, 1 + 1e-15, 2, 1e9]), max_size=40))
def test_knots_always_increase(doses):
    stress = from_scenarios(np.array([*doses, 1.0, 2.0]))
    assert np.all(np.diff(stress.scores) > 0) and np.all(np.diff(stress.log_doses) > 0)
