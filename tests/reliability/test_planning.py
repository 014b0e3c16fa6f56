import numpy as np
import pytest
from dose_fixtures import survivors

from circmc.environment.ranked import from_scenarios
from circmc.environment.stress import Stress
from circmc.reliability.planning import plan_test, with_survivors
from circmc.reliability.worst_case import worst_case

GEO = Stress.lognormal(9.1, 0.55)
SCENARIOS = from_scenarios(np.random.default_rng(5).lognormal(2, 0.6, 40))


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize("stress", [GEO, Stress.fixed(100), SCENARIOS])
def test_a_planned_result_passes_and_a_lower_dose_does_not(stress, distribution):
    plan = plan_test(stress, 0.9, 0.01, distribution, 1000, 0.99)
    for row in (0, 9, 229):
        parts, dose = plan.parts[row], plan.doses[row]
        planned, short = (survivors(parts, dose * f, distribution=distribution) for f in (1, 0.985))
        assert worst_case(planned, stress, 0.9).p_fail <= 0.01 < worst_case(short, stress, 0.9).p_fail


def test_no_sample_gets_below_the_minimum_overtest():
    plan = plan_test(GEO, 0.9, 0.01, "lognormal", 1000, 0.99)
    assert plan.minimum_overtest == pytest.approx(np.exp(2.32635 * 0.55), rel=1e-5)
    assert plan.minimum_dose <= plan.doses.min() < 1.01 * plan.minimum_dose


def test_earlier_survivors_lower_the_dose():
    earlier = survivors(10, 40)
    alone, added = (plan_test(GEO, 0.9, 0.01, "lognormal", 1000, 0.99, known) for known in (None, earlier))
    assert added.doses[2] < alone.doses[2]
    planned, short = (with_survivors(earlier, 3, added.doses[2] * f) for f in (1, 0.98))
    assert worst_case(planned, GEO, 0.9).p_fail <= 0.01 < worst_case(short, GEO, 0.9).p_fail


def test_a_mission_beyond_the_bound_has_no_plan():
    assert plan_test(Stress.lognormal(900, 0.5), 0.9, 0.01, "lognormal", 1000, 0.99).parts.size == 0
