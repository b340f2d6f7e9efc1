import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from atais import InputError, LogUniform, Normal, Uniform
from atais.inference.noise_level import NoiseLevel

PRIORS = [LogUniform(0.1, 100), Uniform(0, 3), Uniform(0.9, 1.1), Normal(1, 0.5), stats.halfnorm()]


def by_brute_force(prior, points, squares):
    low, high = np.clip(prior.support(), 1e-7, 1e3)
    edges = np.geomspace(low, high, 400_001)
    sigma = np.sqrt(edges[1:] * edges[:-1])
    terms = -points * np.log(sigma * math.sqrt(math.tau)) - squares / (2 * sigma**2)
    total = special.logsumexp(terms + prior.logpdf(sigma) + np.log(np.diff(edges)))
    return total - math.log(1 - prior.cdf(0))


@given(st.sampled_from(PRIORS), st.sampled_from([1, 2, 50, 600]), st.floats(0.03, 8))
def test_sigma_integrates_out(prior, points, scatter):
    squares = points * scatter**2
    found = NoiseLevel(points, prior).log_likelihood(np.array([squares]))[0]
    assert found == pytest.approx(by_brute_force(prior, points, squares), abs=2e-3)


def test_residuals_far_beyond_the_prior_keep_a_finite_slope():
    # The integral is then the integrand at the bound, over its slope in ln σ.
    squares, points = np.array([1e8, 2e8]), 1000
    expected = -squares / 2 - points / 2 * math.log(math.tau)
    expected -= np.log(squares - points) + math.log(math.log(10))
    found = NoiseLevel(points, LogUniform(0.1, 1)).log_likelihood(squares)
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_perfect_fit_has_a_finite_likelihood():
    found = NoiseLevel(4, LogUniform(0.5, 2)).log_likelihood(np.zeros(1))[0]
    expected = (0.5**-4 - 2**-4) / 4 / math.log(4) / math.tau**2
    assert found == pytest.approx(math.log(expected))


@pytest.mark.parametrize("sigma", [0, -1.0, math.nan, "1", Normal(-1, 1)])
def test_an_impossible_sigma_is_refused(sigma):
    with pytest.raises(InputError, match="sigma"):
        NoiseLevel(10, sigma)


@pytest.mark.parametrize("points", [1, 7, 600, 60_000])
@pytest.mark.parametrize("bounds", [(0.1, 100), (0.99, 1.01)])
def test_the_cut_by_the_bounds_is_scipys_incomplete_gamma(points, bounds):
    shape, (low, high) = points / 2, bounds
    levels = special.gammaincinv(shape, [1e-9, 0.01, 0.4, 0.6, 0.99, 1 - 1e-9])
    for bound, tail, sign in (low, special.gammainc, -1), (high, special.gammaincc, 1):
        squares = 2 * bound**2 * levels
        share = sign * (tail(shape, squares / (2 * high**2)) - tail(shape, squares / (2 * low**2)))
        uncut = math.lgamma(shape) - math.log(2 * math.log(high / low))
        uncut -= shape * np.log(math.pi * squares)
        found = NoiseLevel(points, LogUniform(low, high)).log_likelihood(squares)
        assert found == pytest.approx(uncut + np.log(share), abs=1e-5)
