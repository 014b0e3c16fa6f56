import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circmc.report.numbers import at_least, at_most, estimate, judged, percent, probability, quantity

chances = st.floats(-12, -0.001).map(lambda power: 10**power)


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((0.5761, 0.5734, 0.5779), ("0.576", "0.573 to 0.578")),
        ((0.5761, 0.52, 0.63), ("0.58", "0.52 to 0.63")),
        ((0.0312, 0.004, 0.09), ("0.03", "0.0040 to 0.090")),
        ((3.04e-6, 2.71e-6, 3.41e-6), ("3.0e-6", "2.7e-6 to 3.5e-6")),
        ((0.0104, 0.0084, 0.0195), ("0.0104", "0.0084 to 0.020")),
        ((0, 0, 0.00459), ("0", "0 to 0.0046")),
        ((3e-14, 8e-15, 0.00917), ("~0", "0 to 0.0092")),
        ((0.99996, 0.9994, 1), (">0.999", "0.999 to 1")),
        ((None, None, None), ("not assessed", "")),
    ],
)
def test_digits_follow_the_bounds(numbers, shown):
    assert estimate(*numbers, limit=0.01) == shown


@settings(derandomize=True, deadline=None)
@given(st.lists(chances, min_size=3, max_size=3).map(sorted), st.sampled_from([1e-2, 1e-3, 1e-6]))
def test_bounds_round_outward_and_a_pass_still_reads_as_one(numbers, limit):
    low, p, high = numbers
    value, bounds = estimate(p, low, high, limit)
    shown_low, shown_high = (float(text.replace(">0.999", "1")) for text in bounds.split(" to "))
    assert shown_low <= low * (1 + 1e-12) and high <= shown_high * (1 + 1e-12)
    assert shown_low <= float(value.lstrip("~")) <= shown_high
    assert (shown_high <= limit) == (high <= limit * (1 + 1e-12))


def test_rounding_does_not_hide_which_side_a_number_is_on():
    assert judged(0.0102, 0.01) == "0.0102"
    assert probability(0.997) == "0.997"
    assert (percent(0.9999), percent(1e-6), percent(1), percent(0)) == (
        ">99.9\xa0%",
        "<0.01\xa0%",
        "100\xa0%",
        "0\xa0%",
    )
    assert (at_least(4.941), at_most(4.949), at_least(0.3 - 0.1)) == ("4.95", "4.94", "0.2")


def test_quantities():
    assert [quantity(value) for value in (0.25, 1234.5, 2.5e8, -3e-5, 0)] == [
        "0.25",
        "1,230",
        "2.5e8",
        "-3e-5",
        "0",
    ]
