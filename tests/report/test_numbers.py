import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

from atais.report.numbers import (
    Interval,
    interval_text,
    measured_text,
    number_text,
    percent_text,
    round_together,
    wilson_interval,
)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-1313.7412, 0.0123, "−1313.741 ± 0.012"),
        (-35.7449, 0.043, "−35.74 ± 0.04"),
        (12.3456, 0.096, "12.3 ± 0.1"),
        (98765.4, 432.0, "98800 ± 400"),
        (-0.0004, 0.5, "0.0 ± 0.5"),
        (3.21e31, 4e29, "(3.21 ± 0.04) × 10³¹"),
        (2.5, 0.0, "2.5"),
        (2.5, None, "2.5"),
        (None, 0.1, "–"),
        (float("nan"), 0.1, "–"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert measured_text(value, error) == text


@pytest.mark.parametrize(
    ("interval", "text"),
    [
        (Interval(72.6612, 72.0534, 73.0911), "72.66 [72.05, 73.09]"),
        (Interval(2457000.12345, 2457000.1221, 2457000.1249), "2457000.1234 [2457000.1221, "),
        (Interval(4.2e-9, 3.1e-9, 5.5e-9), "4.2 [3.1, 5.5] × 10⁻⁹"),
        (Interval(1e-12, 1e-12, 5.0), "0.00 [0.00, 5.00]"),
        (Interval(7.0, 7.0, 7.0), "7 [7, 7]"),
    ],
)
def test_an_interval_keeps_two_figures_of_its_shorter_arm(interval, text):
    assert interval_text(interval).startswith(text)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(-1e3, 1e3), st.floats(1e-6, 1e3), st.integers(-40, 40))
def test_rounding_moves_a_value_by_a_small_part_of_its_error(value, error, power):
    value, error = value * 10.0**power, error * 10.0**power
    (text,) = round_together((value,), error).parseable()
    assert abs(float(text) - value) <= 0.051 * error


def test_a_plain_number_keeps_every_digit_before_the_point():
    assert [number_text(x) for x in (143600, -0.012341, 2e-7, 0)] == [
        "143600",
        "−0.01234",
        "2 × 10⁻⁷",
        "0",
    ]


def test_a_share_is_not_rounded_to_a_certainty():
    assert [percent_text(x) for x in (0.9996, 1.0, 0.25, 1e-7)] == [">99%", "100%", "25%", "<0.01%"]


@pytest.mark.parametrize(("successes", "trials"), [(0, 30), (7, 40), (25, 25)])
def test_wilson_interval_agrees_with_scipy(successes, trials):
    expected = binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson_interval(successes, trials) == pytest.approx(tuple(expected), abs=1e-6)
