import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference_models as shapes
from atais.analysis.qpp.outline import spikes
from atais.analysis.qpp.rules import decide

TIME = np.arange(100.0)
NOISE = np.random.default_rng(0).normal(size=100)


@pytest.mark.parametrize(
    ("ends", "objections", "expected"),
    [
        ((5, 5), [], "detected"),
        ((4, 9), [], "detected"),
        ((5, 5), ["too few cycles"], "candidate"),
        ((2, 2), [], "candidate"),
        ((-9, 0.5), [], "not_detected"),
        ((2, 5), [], "unreliable"),
        ((0, 2), [], "unreliable"),
        ((None, 0), [], "not_detected"),
        ((2, 5), ["too few cycles"], "candidate"),
    ],
)
def test_doubt_counts_only_where_it_could_change_the_verdict(ends, objections, expected):
    record = {"log_bayes_factor": ends[1], "log_bayes_factor_range": ends}
    record |= {"objections": objections, "strongest_rival": "flare"}
    assert decide(record, {"detected": 3, "candidate": 1})[0] == expected


@given(st.integers(0, 99), st.floats(12, 1e4), st.sampled_from([-1, 1]))
def test_a_spike_is_found_anywhere(index, height, sign):
    flux = NOISE + 0.3 * TIME
    flux[index] += sign * height
    assert np.flatnonzero(spikes(TIME, flux)).tolist() == [index]


@given(st.floats(5, 1000), st.floats(40, 41), st.floats(0.1, 5), st.floats(1.5, 30))
def test_a_sharp_flare_is_no_spike(height, peak, rise, decay):
    assert not spikes(TIME, NOISE / 2 + shapes.flare(TIME, height, peak, rise, decay)).any()


@given(st.floats(1, 100), st.floats(2, 20), st.floats(0, 1))
def test_a_fast_oscillation_is_no_spike(amplitude, period, phase):
    assert not spikes(TIME, NOISE / 2 + shapes.sinusoid(TIME, amplitude, period, phase)).any()
