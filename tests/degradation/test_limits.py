from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from circmc.degradation import heritage
from circmc.degradation.limits import PartLimit
from circmc.degradation.stated import StatedCurve, enhanced
from circmc.units import Dose

ONE, ZERO = np.zeros(1, int), np.zeros(1)
VALUE = {"add": lambda y: 100 + y, "multiply": lambda y: 100 * (1 + y), "divide": lambda y: 100 / (1 + y)}


def curve(median=1.0, exponent=1.0, sigma_lot=0.0, sigma_part=0.3):
    return StatedCurve(median, Dose(100.0, "tid"), exponent, sigma_lot, sigma_part).model()


@settings(derandomize=True, deadline=None)
@given(
    action=st.sampled_from(list(VALUE)),
    amplitude=st.floats(0.01, 10) | st.floats(-10, -0.01),
    exponent=st.floats(0.3, 2),
    saturation=st.sampled_from([np.inf, 300.0]),
)
def test_a_device_is_on_a_limit_at_its_failure_dose(action, amplitude, exponent, saturation):
    model = replace(curve(exponent=exponent), saturation_dose=np.array([saturation]))
    dose = PartLimit(action, 80, 130, 100).failure_dose(model, ONE, np.array([amplitude]), ZERO)
    if np.isfinite(dose[0]):
        value = VALUE[action](amplitude * model.response(ONE, dose).item())
        assert min(abs(value - 80), abs(value - 130)) < 1e-6
    else:
        assert 80 <= VALUE[action](amplitude * model.response(ONE, np.array([1e30])).item()) <= 130


def test_a_device_that_starts_outside_fails_at_once():
    limit = PartLimit("divide", 80, None, 100, start_spread=0.2)
    doses = limit.failure_dose(curve(), np.zeros(2, int), np.ones(2), np.array([-2.0, 0.0]))
    assert doses == pytest.approx([0, 25])


def test_enhancement_multiplies_damage():
    scores = np.array([0.7]), np.array([-1.2])
    model = curve(-2, sigma_lot=0.2)
    assert enhanced(model, 3).amplitude(ONE, ONE, *scores) == pytest.approx(
        3 * model.amplitude(ONE, ONE, *scores)
    )


def test_survivors_weigh_each_draw_by_its_chance_of_them():
    location = np.linspace(-1, 0.3, 400)
    model = replace(curve().take(np.zeros(400, int)), location=location[:, None])
    limit = PartLimit("add", None, 1.0, 0.0)
    update = heritage.update(model, limit, np.array([100.0]), np.array([5]), np.array([True]))
    chance = stats.norm.cdf(-location / 0.3) ** 5
    assert update.strength == 1
    assert update.weight == pytest.approx(chance / chance.sum())
