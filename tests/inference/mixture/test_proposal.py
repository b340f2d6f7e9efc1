import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from atais import LogUniform, Normal, Uniform
from atais.inference.kernels import CIRCUMFERENCE
from atais.inference.likelihood import BareLikelihood
from atais.inference.mixture import proposal
from atais.inference.mixture.proposal import Mixture, normals
from atais.inference.normal_space import NormalSpace, wrapped
from atais.inference.target import Target
from atais.inference.weights import log_mean_and_error, pareto_k


def random_mixture(rng, count, dimension, circles=()):
    roots = rng.normal(size=(count, dimension, dimension + 2))
    means = 3 * rng.normal(size=(count, dimension))
    circular = np.isin(np.arange(dimension), circles)
    return Mixture(rng.dirichlet(np.ones(count)), means, roots @ roots.transpose(0, 2, 1), circular)


@settings(max_examples=25)
@given(st.integers(1, 5), st.integers(1, 19), st.integers(1, 150))
def test_density_matches_scipy(count, dimension, points):
    rng = np.random.default_rng([count, dimension])
    mixture = random_mixture(rng, count, dimension)
    x = 5 * rng.normal(size=(points, dimension))
    tails = [
        (1 - proposal.WIDE_SHARE, mixture._freedom, 1),
        (proposal.WIDE_SHARE, proposal.WIDE_FREEDOM, proposal.WIDE_SCALE),
    ]
    terms = [
        np.log(weight * share) + stats.multivariate_t(mean, scale**2 * shape, freedom).logpdf(x)
        for weight, mean, shape in zip(*list(vars(mixture).values())[:3], strict=True)
        for share, freedom, scale in tails
    ]
    assert mixture.log_density(x) == pytest.approx(special.logsumexp(terms, axis=0), abs=1e-8)


@pytest.mark.parametrize("dimension", [1, 11])
def test_draws_follow_the_density(dimension):
    rng = np.random.default_rng(0)
    mixture = random_mixture(rng, 3, dimension)
    x = mixture.draw(200_000, rng)
    inner = stats.multivariate_normal(mixture.means[0], mixture.covariances[0])
    log_mean, error = log_mean_and_error(inner.logpdf(x) - mixture.log_density(x))
    assert abs(log_mean) < 4 * error < 0.04


@pytest.mark.parametrize("circles", [(0,), (1, 2), (0, 1, 2)])
def test_draws_on_circles_follow_the_density(circles):
    rng, count = np.random.default_rng(0), 200_000
    mixture = random_mixture(rng, 3, 3, circles)
    x = mixture.draw(count, rng)
    assert np.abs(x[:, circles]).max() <= CIRCUMFERENCE / 2 and len(x) < count
    lines = stats.norm(mixture.means[0]).logpdf(x)[:, ~mixture.circular].sum(axis=1)
    weights = np.exp(lines - mixture.log_density(x)) / CIRCUMFERENCE ** len(circles)
    assert weights.sum() / count == pytest.approx(1, abs=0.03)


def test_em_follows_a_cloud_across_the_wrap():
    circular, rng = np.ones(1, bool), np.random.default_rng(0)
    x = wrapped(rng.normal(CIRCUMFERENCE / 2, 0.1, (5000, 1)), circular)
    start = Mixture(np.ones(1), np.ones((1, 1)), np.ones((1, 1, 1)), circular)
    fitted = start.fitted(x, np.ones(len(x)), steps=2)
    assert fitted.means.item() == pytest.approx(CIRCUMFERENCE / 2, abs=0.01)
    assert fitted.covariances.item() == pytest.approx(0.01, rel=0.3)


def test_em_recovers_weighted_gaussians():
    rng = np.random.default_rng(0)
    shape = np.array([[1, 0.6], [0.6, 2]])
    x = np.concatenate([rng.multivariate_normal([c, 0], shape, 20_000) for c in (-6, 6)])
    start = Mixture(
        np.ones(2) / 2,
        np.array([[-4.0, 1], [4, -1]]),
        np.tile(np.eye(2), (2, 1, 1)),
        np.zeros(2, bool),
    )
    fitted = start.fitted(x, np.where(x[:, 0] < 0, 3.0, 1.0), steps=4)
    assert fitted.weights == pytest.approx([0.75, 0.25], abs=0.01)
    assert fitted.means == pytest.approx(np.array([[-6, 0], [6, 0]]), abs=0.05)
    assert fitted.covariances == pytest.approx(np.array([shape, shape]), abs=0.08)


@given(st.floats(-5, 5))
def test_the_chart_is_each_priors_quantile_function(z):
    priors = [Uniform(-2, 7), LogUniform(1e-3, 50), Normal(3, 2), stats.gamma(3)]
    space = NormalSpace(Target(dict(zip("abcd", priors, strict=True)), BareLikelihood(np.sum)))
    theta = space.parameters(np.full((1, 4), z))
    assert theta[0] == pytest.approx([p.ppf(special.ndtr(z)) for p in priors], rel=1e-8, abs=1e-9)
    assert space.coordinates(theta)[0] == pytest.approx(np.full(4, z), abs=1e-6)


@pytest.mark.parametrize("shape", [-0.3, 0.3, 1.0])
def test_pareto_k_recovers_the_tails_shape(shape):
    weights = stats.genpareto(shape).rvs(400_000, np.random.default_rng(0))
    assert pareto_k(np.log(weights)) == pytest.approx(shape, abs=0.15)


@pytest.mark.parametrize("width", [1.0, 1e-3, 1e-9])
@pytest.mark.parametrize("dimension", [1, 4, 17, 100])
def test_the_rough_density_is_near_the_exact_one(width, dimension):
    rng = np.random.default_rng(dimension)
    broad = random_mixture(rng, 4, dimension, circles=(0,))
    mixture = Mixture(broad.weights, broad.means, width**2 * broad.covariances, broad.circular)
    x = mixture.defended.draw(2000, rng)
    exact, rough = (mixture.defended.log_density(x, is_rough) for is_rough in (False, True))
    # A slip of 0.003 standard deviations in each coordinate, at a distance of about √d.
    assert rough == pytest.approx(exact, abs=0.01 * dimension**0.5)


def test_the_quick_normal_numbers_are_normal_and_independent():
    numbers = normals(66_667, 3, np.random.default_rng(0)).ravel()
    assert stats.kstest(numbers, "norm").pvalue > 1e-3
    # These pairs came from the same two uniform numbers. Their correlations scatter by 0.003.
    first, second = numbers[:100_000], numbers[100_001:]
    for power in 1, 2:
        assert abs(np.corrcoef(first**power, second**power)[0, 1]) < 0.013
