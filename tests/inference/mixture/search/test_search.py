"""The search's parts, each against what mathematics says it should find."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atais import LogUniform, Normal, Uniform, evidence
from atais.analysis.spec.model_spec import ComponentSpec, ModelSpec, NoiseSpec
from atais.analysis.spec.problem import Problem, model_flux
from atais.inference.likelihood import BareLikelihood
from atais.inference.mixture.search import rebuilding, screens, starts
from atais.inference.mixture.search.likelihood_search import LikelihoodSearch
from atais.inference.mixture.search.modes import Modes, new_modes
from atais.inference.mixture.search.scans import peaks_along
from atais.inference.mixture.search.surface import precision_at, summits_from
from atais.inference.mixture.search.tempering import _autoregressive, temper
from atais.inference.normal_space import NormalSpace
from atais.inference.structure import Structure
from atais.inference.target import Target
from known_evidences import KNOWN, SHARES, box, gaussian

SEEDS = st.integers(0, 2**32 - 1)
STANDARD = {"a": Normal(0, 1), "b": Normal(0, 1)}
TIME = np.arange(300.0)
FLARE = {
    "amplitude": Uniform(0, 50),
    "peak": Uniform(0, 300),
    "rise": LogUniform(0.5, 50),
    "decay": LogUniform(0.5, 50),
}


def bare(function, priors, **structure):
    return NormalSpace(Target(priors, BareLikelihood(function), Structure(**structure)))


def fitted(components, flux):
    noisy = flux + np.random.default_rng(0).normal(size=len(TIME))
    return NormalSpace(Problem(ModelSpec(components, NoiseSpec(1.0)), TIME, noisy).target)


def two_flares():
    flares = [
        {"amplitude": 20.0, "peak": peak, "rise": 2.0, "decay": 6.0} for peak in (60.0, 210.0)
    ]
    flux = model_flux([ComponentSpec("flare", each) for each in flares], TIME)
    return fitted((ComponentSpec("flare", FLARE),) * 2, flux)


@given(SEEDS)
@settings(max_examples=15)
def test_a_climb_reaches_the_conjugate_mean_with_its_precision(seed):
    rng = np.random.default_rng(seed)
    centre, widths = rng.normal(size=2), 10 ** rng.uniform(-2, 0, 2)
    space = bare(lambda x: -0.5 * np.square((x - centre) / widths).sum(axis=1), STANDARD)
    summits, _ = summits_from(space, rng.normal(size=(3, 2)), tolerance=1e-6)
    assert summits == pytest.approx(np.tile(centre / (1 + widths**2), (3, 1)), abs=1e-3)
    assert np.diagonal(precision_at(space, summits)[0]) == pytest.approx(1 + widths**-2, rel=1e-3)


def test_a_climb_crosses_a_wrap_and_leaves_frozen_coordinates():
    space = bare(
        lambda x: 50 * np.cos(math.tau * (x - 0.05)).sum(axis=1), box(2, 0, 1), wrapping=(0, 1)
    )
    start, frozen = space.coordinates(np.array([[0.9, 0.9]])), np.array([[False, True]])
    summit = space.parameters(summits_from(space, start, frozen=frozen)[0])[0]
    assert summit == pytest.approx([0.05, 0.9], abs=0.005)


def test_summits_are_merged_and_weighed_by_their_gaussians():
    function, priors, log_z = KNOWN["modes4"]
    space = bare(function, priors)
    found = new_modes(
        space,
        Modes.none(space),
        *summits_from(space, np.random.default_rng(0).normal(size=(2000, 4))),
    )
    assert np.exp(found.log_masses - log_z) == pytest.approx(SHARES, rel=0.1)
    assert not len(new_modes(space, found, found.points, found.heights))


@pytest.mark.parametrize("distinct", [1, 2, 5])
def test_particles_that_have_collapsed_can_still_move(distinct):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        particles = np.repeat(rng.normal(size=(distinct, 17)), 80, axis=0)
        moved, correction = _autoregressive(particles, 0.5, rng)
        # The correction is half a difference of two chi-squares of 17 degrees at most.
        assert np.abs(moved).max() < 20 and np.abs(correction).max() < 40


def test_tempered_particles_follow_the_posterior():
    space = bare(gaussian(np.array([1.0, -2.0]), [0.02, 0.02]), box(2, -5, 5))
    theta = space.parameters(temper(space, 600, np.random.default_rng(0)).particles)
    assert theta.mean(axis=0) == pytest.approx([1, -2], abs=0.005)
    assert theta.std(axis=0) == pytest.approx([0.02, 0.02], rel=0.15)


@given(SEEDS, st.floats(1.5, 100))
@settings(max_examples=10)
def test_a_scan_finds_a_period_among_hundreds_of_peaks(seed, period):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 400, 60)
    wave = np.sin(math.tau * times / period)

    def misfit(x):
        return -2 * np.square(np.sin(math.tau * times / x) - wave).sum(axis=1)

    space = bare(misfit, {"period": LogUniform(1.2, 1e4)})
    best = space.parameters(peaks_along(space, np.zeros(1), 0, 8000, rng)[:1])
    assert abs(1 / best.item() - 1 / period) < 0.3 / 400


def test_a_scan_of_a_smooth_line_stays_coarse():
    space = bare(gaussian(0.3, [0.01]), box(1, 0, 1))
    assert len(peaks_along(space, np.zeros(1), 0, 8000, np.random.default_rng(0))) == 1
    assert space.target.evaluations < 100


def test_the_unseen_share_is_that_of_modes_reached_once():
    space = bare(*KNOWN["modes4"][:2])
    search = LikelihoodSearch(space, np.random.default_rng(0), 1.0)
    search.explore()
    search.summits = search.modes.points[[0, 0, 1, 1, 2, 2]]
    assert search.unseen_share() == 0
    search.summits = search.modes.points[[0, 0, 1, 2, 2]]
    assert search.unseen_share() == pytest.approx(SHARES[1], abs=0.03)


def test_rebuilding_puts_a_flare_on_each_event():
    space, rng = two_flares(), np.random.default_rng(0)
    rebuilt = rebuilding.rebuilt(space, rng.normal(size=(40, 8)), np.ones((40, 2), bool), rng)
    peaks = np.sort(space.parameters(summits_from(space, rebuilt)[0])[:, [1, 5]], axis=1)
    assert (np.abs(peaks - [60, 210]) < 1).all(axis=1).mean() > 0.6


def test_trades_swap_time_scales_and_nothing_else():
    space, theta = two_flares(), np.array([[10.0, 50, 1, 2, 20, 200, 3, 4]])
    traded = space.parameters(starts.trades(space, space.coordinates(theta)))
    assert traded[:, [2, 3, 6, 7]] == pytest.approx(
        np.array([[3, 2, 1, 4], [1, 4, 3, 2], [3, 4, 1, 2]])
    )
    assert traded[:, [0, 1, 4, 5]] == pytest.approx(theta[[0] * 3][:, [0, 1, 4, 5]])


def test_a_period_is_read_off_the_residuals():
    wave = {"amplitude": Uniform(0, 9), "period": LogUniform(2.1, 300), "phase": Uniform(0, 1)}
    space = fitted((ComponentSpec("sinusoid", wave),), np.sin(math.tau * TIME / 3.7))
    (periodic,) = space.target.structure.periods
    best = rebuilding.scan_period(space, np.zeros(3), periodic, 1, np.random.default_rng(0))
    assert space.parameters(best)[0, 1] == pytest.approx(3.7, abs=0.02)


def test_a_finer_precision_screens_more_where_the_budget_allows(monkeypatch):
    sizes, in_cores = [], screens.Screens.in_cores

    def counted(self, modes, count):
        sizes.append(count)
        return in_cores(self, modes, count)

    def screened(**options):
        evidence(gaussian(0.5, [0.1, 0.1]), box(2, 0, 1), vectorized=True, **options)
        return sizes[-1]

    monkeypatch.setattr(screens.Screens, "in_cores", counted)
    usual = screened()
    assert screened(precision=0.01) == pytest.approx(4 * usual, rel=0.01)
    assert screened(precision=0.01, max_evaluations=80_000) == usual


@settings(derandomize=True, deadline=None, max_examples=10)
@given(SEEDS)
def test_a_later_screen_fills_the_holes_of_an_earlier_one(seed):
    space = NormalSpace(Target(box(2, 0, 1), BareLikelihood(gaussian(0.5, [0.1, 0.1]))))
    points = screens.Screens(space, np.random.default_rng(seed))
    u = space.to_unit(np.concatenate([points.in_prior(100) for _ in range(10)]))
    # Random draws would leave 400 exp(−2.5) = 33 of these cells empty.
    assert np.histogram2d(*u.T, bins=20, range=[(0, 1)] * 2)[0].min() > 0


@pytest.mark.parametrize("dimension", [2, 5])
def test_one_call_on_the_foot_of_a_narrow_mode_is_enough(dimension):
    spot, width = np.full(dimension, 0.53), 0.003
    broad, narrow = gaussian(0.5, [0.06] * dimension), gaussian(spot, [width] * dimension)
    likelihood = BareLikelihood(lambda x: np.logaddexp(broad(x), narrow(x)))
    target, rng = Target(box(dimension, 0, 1), likelihood), np.random.default_rng(0)
    search = LikelihoodSearch(space := NormalSpace(target), rng, 1.0)
    z = np.zeros((1, dimension))
    search.modes = new_modes(space, search.modes, z, space.height(z))
    ordinary = rng.normal(0.5, 0.06, (3000, dimension))
    # There, the two modes are about equally high.
    foot = spot + width * math.sqrt(2 * dimension * math.log(0.06 / width)) * np.eye(dimension)[:1]
    for calls, expected in (ordinary[narrow(ordinary) < -20], 1), (foot, 2):
        with target.watched(search.note):
            target.evaluate(calls)
        search.review()
        assert len(search.modes) == expected
    assert space.parameters(search.news.points)[0] == pytest.approx(spot, abs=0.3 * width)
