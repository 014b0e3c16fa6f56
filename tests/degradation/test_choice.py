import numpy as np
import pytest
from campaigns import amplitudes, campaign
from scipy import stats

from circmc.degradation.choice import choose_family, choose_growth
from circmc.degradation.kde import kde

NORMAL = stats.norm.ppf((np.arange(150) + 0.5) / 150)


@pytest.mark.parametrize(
    ("amplitude", "family"),
    [
        (np.exp(0.5 * NORMAL), "lognormal"),
        (-np.exp(0.5 * NORMAL), "lognormal"),
        (0.2 + NORMAL, "normal"),
        (3 + NORMAL, "normal"),
        (np.exp(0.1 * NORMAL) * np.resize([1, 1, 1, 3], 150), "mixture"),
        ([1, 1.1, 1.2, 5, 5.1], "lognormal"),  # too few to show a shape
    ],
)
def test_the_data_choose_the_family(amplitude, family):
    first, _ = choose_growth(campaign(amplitude, "add"))
    assert choose_family(first)[1].chosen == family


def test_a_plain_table_tries_no_mixture():
    first, _ = choose_growth(campaign(np.exp(0.5 * NORMAL)))
    assert set(choose_family(first)[1].bic) == {"lognormal", "normal"}


@pytest.mark.parametrize(
    ("growth", "chosen"), [(lambda d: (d / 100) ** 0.5, "power"), (lambda d: d / (d + 20), "saturating")]
)
def test_the_data_choose_the_curve(growth, chosen):
    tested = campaign(amplitudes(3, 4), growth=growth, doses=(3, 10, 30, 100, 300))
    assert choose_growth(tested)[1].chosen == chosen


def test_the_kde_is_scipys_with_scotts_rule():
    values = np.random.default_rng(1).lognormal(size=40)
    grid, density = kde(values)
    assert density == pytest.approx(stats.gaussian_kde(values, "scott")(grid))
