"""The kernel that takes draws abreast, against the plain formulae and against itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference_models as reference
from atais.analysis.spec.model_spec import ComponentSpec, ModelSpec, NoiseSpec
from atais.analysis.spec.problem import Problem
from atais.inference.mixture.budget import Budget
from atais.inference.priors import LogUniform, Uniform

STEPS = np.arange(150.0)
# What is promised is 0.005 in ln L, which is n/2 times the logarithm of the sum of squares.
ROUGH = 0.01 / len(STEPS)
TIMES = {
    "even": STEPS,
    "drifting": STEPS + 1e-6 * np.sin(STEPS / 5),
    "rounded": np.round(STEPS / 0.088) * 0.088,
    "gapped": STEPS + 7.3 * (STEPS // 41),
    "random": np.sort(np.random.default_rng(0).uniform(0, 150, 150)),
    "shuffled": np.random.default_rng(0).permutation(STEPS),
}
STEADY = {"amplitude": Uniform(-9, 9), "period": LogUniform(1.5, 200), "phase": Uniform(0, 1)}
GATED = STEADY | {"start": Uniform(-20, 60)}
WAVES = [
    ("sinusoid", STEADY),
    ("damped_oscillation", GATED | {"damping": LogUniform(0.01, 500)}),
    ("damped_oscillation", GATED | {"damping": LogUniform(20, 500), "damping_origin": 40.0}),
    ("ringing", GATED | {"quality": LogUniform(0.1, 30)}),
    # These two are not steady, and must be left to their own loops.
    ("ringing", GATED | {"quality": 4.0, "drift": 0.05}),
    ("ringing", GATED | {"quality": 4.0, "onset": Uniform(0, 9)}),
]
FLARE = {"amplitude": Uniform(0, 50), "peak": Uniform(40, 45), "rise": 3.0, "decay": Uniform(9, 40)}


def fitted(components, time, exposure=0.0, threads=1, draws=40):
    """A target, some draws, and their sums of squares by the plain formulae."""
    rng = np.random.default_rng(1)
    model = ModelSpec(tuple(ComponentSpec(*c) for c in components), NoiseSpec(1.0), exposure, 3)
    theta = np.column_stack([prior.ppf(rng.random(draws)) for prior in model.priors.values()])
    fluxes = np.zeros((draws, len(time)))
    for flux, row in zip(fluxes, theta, strict=True):
        free = dict(zip(model.priors, row, strict=True))
        for label, (kind, priors) in zip(model.labels, components, strict=True):
            values = {name: free.get(f"{label}.{name}", fixed) for name, fixed in priors.items()}
            for lag in exposure * np.array([-1, 0, 1]) / 3:
                flux += getattr(reference, kind)(time + lag, **values) / 3
    data = fluxes[0] + rng.standard_normal(len(time))
    target = Problem(model, time, data, threads=threads).target
    return target, theta, np.square(data - fluxes).sum(axis=1)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(WAVES), st.sampled_from(list(TIMES)), st.booleans(), st.booleans())
def test_waves_in_both_precisions(wave, times, has_flare, is_exposed):
    levels = [("constant", {"level": Uniform(999, 1001)}), ("constant", {"level": 5.0})]
    components = [wave, *levels, *[("flare", FLARE)] * has_flare]
    target, theta, expected = fitted(components, TIMES[times], 0.9 * is_exposed)
    assert target.evaluate(theta).squares == pytest.approx(expected, rel=1e-9)
    with target.roughly():
        assert target.evaluate(theta).squares == pytest.approx(expected, rel=ROUGH)


@pytest.mark.parametrize("name", ["period", "damping"])
@pytest.mark.parametrize("scale", [0.0, -1.0, np.nan])
def test_an_impossible_wave_spoils_no_other_draw(name, scale):
    target, theta, expected = fitted([WAVES[1]], STEPS)
    theta[0, target.names.index(f"damped_oscillation.{name}")] = scale
    with target.roughly():
        squares = target.evaluate(theta).squares
    assert squares[0] == np.inf and squares[1:] == pytest.approx(expected[1:], rel=ROUGH)


def test_neither_threads_nor_the_clock_change_a_digit():
    def rough_squares(threads, calls_so_far):
        target, theta, _ = fitted([("flare", FLARE)], TIMES["rounded"], 0.0, threads, 2403)
        with Budget(target, 10**9, 1e9) as budget, target.roughly():
            target.evaluations, budget._started = calls_so_far, budget._started - 1000
            target.evaluate(theta[:1])
            return target.evaluate(theta).squares

    whole = rough_squares(1, 10**8)
    assert np.array_equal(rough_squares(2, 10**8), whole)
    assert np.array_equal(rough_squares(1, 4000 * 150), whole)
