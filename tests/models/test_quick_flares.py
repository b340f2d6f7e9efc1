"""The quick kernels for flares, against the plain formulae."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference_models as reference
from atais.analysis.spec.model_spec import ComponentSpec, ModelSpec, NoiseSpec
from atais.analysis.spec.problem import Problem
from atais.inference.priors import LogUniform, Uniform
from atais.models.kinds import KINDS

QUICK = [name for name, kind in KINDS.items() if kind.powers[0]]
SPACINGS = {
    "even": lambda steps, rng: steps,
    "drifting": lambda steps, rng: steps + 1e-5 * np.sin(steps / 50),
    "rounded": lambda steps, rng: np.round(steps / 0.088) * 0.088,
    "gapped": lambda steps, rng: steps + 7.3 * np.cumsum(rng.random(len(steps)) < 0.02),
    "random": lambda steps, rng: np.sort(rng.uniform(0, len(steps), len(steps))),
    "shuffled": lambda steps, rng: rng.permutation(steps),
}
CASES = st.tuples(
    st.sampled_from(QUICK),
    st.sampled_from(list(SPACINGS)),
    st.sampled_from([1, 31, 33, 350, 1100, 2100]),
    # The time's origin and unit, and the flux's unit.
    st.sampled_from([(0, 1, 1), (2457000, 1 / 720, 1e-9), (1.5e9, 60, 1e30)]),
    st.booleans(),
    st.integers(0, 1000),
)


class Case:
    """Two flares of one kind. If `is_mixed`: a baseline, a fixed rise, and an exposure."""

    def __init__(self, kind, spacing, points, units, is_mixed, seed, noise=1.0):
        rng, (origin, step, unit) = np.random.default_rng(seed), units
        self.kind, self.is_mixed, self.step = kind, is_mixed, step
        self.time = origin + step * SPACINGS[spacing](np.arange(float(points)), rng)
        scale = LogUniform(0.05 * step, 300 * step)
        peak = Uniform(origin - 20 * step, origin + (points + 20) * step)
        flare = {"amplitude": Uniform(-20 * unit, 50 * unit), "peak": peak, "rise": scale}
        parts = [ComponentSpec(kind, flare | {"decay": scale})] * 2
        if is_mixed:
            parts[1] = ComponentSpec(kind, flare | {"rise": 2 * step, "decay": scale})
            parts.append(ComponentSpec("constant", {"level": Uniform(999 * unit, 1001 * unit)}))
        model = ModelSpec(tuple(parts), NoiseSpec(1.0, True), step * is_mixed, 3)
        self.error = noise * unit * rng.uniform(0.5, 2, points)
        priors = model.priors.values()
        self.theta = np.column_stack([prior.ppf(rng.random(35)) for prior in priors])
        self.flux = self.model(self.theta[0]) + self.error * rng.standard_normal(points)
        self.target = Problem(model, self.time, self.flux, self.error).target

    def model(self, row):
        flares = [row[:4], [*row[4:6], 2 * self.step, row[6]] if self.is_mixed else row[4:]]
        offsets, shape = self.step * np.array([-1, 0, 1]) / 3, getattr(reference, self.kind)
        sampled = [
            sum(shape(self.time - peak + lag, size, 0.0, *sides) for size, peak, *sides in flares)
            for lag in (offsets if self.is_mixed else [0.0])
        ]
        return np.mean(sampled, axis=0) + row[-1] * self.is_mixed

    def residuals(self, theta):
        return np.array([(self.flux - self.model(row)) / self.error for row in theta])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(CASES)
def test_sums_of_squares_in_both_precisions(given_case):
    case = Case(*given_case)
    expected = np.square(case.residuals(case.theta)).sum(axis=1)
    assert case.target.evaluate(case.theta).squares == pytest.approx(expected, rel=1e-9, abs=1e-9)
    with case.target.roughly():
        rough = case.target.evaluate(case.theta).squares
    # What is promised is 0.005 in ln L, which is n/2 times the logarithm of this.
    assert rough == pytest.approx(expected, rel=max(0.01 / len(case.time), 1e-5))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(CASES)
def test_derivatives_in_closed_form(given_case):
    case = Case(*given_case[:3], (0, *given_case[3][1:]), *given_case[4:])
    theta = case.theta[0]
    steps = 1e-6 * np.where(["peak" in name for name in case.target.names], case.step, theta)
    rows = case.residuals(np.vstack([theta, theta + np.diag(steps)]))
    rows[1:] -= rows[0]
    with case.target.roughly():
        gram = case.target.grams(theta[None], (theta + steps)[None])[0][0]
    # A flare's far tail is left out, so a change counts as at least that of the noise.
    sizes = np.linalg.norm(rows, axis=1) + 1e-6
    assert (np.abs(gram - rows @ rows.T) < 1e-3 * np.outer(sizes, sizes)).all()


def test_a_fit_too_close_for_single_precision_is_done_in_double():
    case = Case("flare", "even", 350, (0, 1, 1), False, 0, noise=1e-6)
    theta, stepped = case.theta[:1], case.theta[:1] * (1 + 1e-9)
    exact = case.target.log_likelihood(theta), case.target.grams(theta, stepped)[0]
    with case.target.roughly():
        assert case.target.log_likelihood(theta) == exact[0]
        assert np.array_equal(case.target.grams(theta, stepped)[0], exact[1])


@pytest.mark.parametrize("is_rough", [False, True])
@pytest.mark.parametrize("column", [2, 7])
@pytest.mark.parametrize("scale", [0.0, -1.0, np.nan])
def test_a_time_scale_must_be_positive(is_rough, column, scale):
    case = Case("flare", "even", 50, (0, 1, 1), False, 0)
    case.theta[0, column] = scale
    with case.target.roughly(is_rough):
        values = case.target.log_likelihood(case.theta)
    assert values[0] == -np.inf and np.isfinite(values[1:]).all()


@pytest.mark.parametrize("is_rough", [False, True])
def test_the_tail_of_a_huge_flare_before_the_data_counts(is_rough):
    case = Case("flare", "even", 350, (0, 1, 1), False, 0)
    case.theta[0, :4] = 1e25, -550, 1, 10
    with case.target.roughly(is_rough):
        squares = case.target.evaluate(case.theta[:1]).squares
    assert squares == pytest.approx(np.square(case.residuals(case.theta[:1])).sum(), rel=1e-9)
