"""Oscillations that are not one steady wave, and those that are not the flare's."""

import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

import atais
import reference_models as shapes
from atais.analysis.qpp import judge, judge_curve, judging, pulses, starts, write_verdict
from atais.analysis.qpp.calibration.matched import simulate_matched
from atais.analysis.qpp.calibration.shapes import driven_oscillator
from atais.analysis.qpp.fitting import StandardCurve
from atais.analysis.qpp.models import PULSE_SHAPES, FlareModel, Part
from atais.analysis.qpp.objections import doubt
from atais.analysis.qpp.outline import Points
from atais.analysis.qpp.preparing import binned, without_steps
from atais.analysis.qpp.record import Afino, NullModel, Verdict, VerdictRecord
from atais.analysis.qpp.search import ModelSearch
from atais.analysis.spec.validator import load_spec
from atais.inference.bridge import ModeChains
from atais.inference.priors import Normal
from atais.lightcurves.curve import LightCurve

DATA = Path(__file__).parents[3] / "data"
TIME = np.arange(240.0)
NOISE = np.random.default_rng(0).normal(size=len(TIME))
FLARE = shapes.flare(TIME, 150, 50.3, 3, 50)
SHORT_FLARE = shapes.flare(TIME, 80, 150.3, 2, 12)
SPOTTED = SHORT_FLARE + shapes.sinusoid(TIME, 20, 130, 0)


def bell(centre, width):
    return np.exp(-0.5 * ((TIME - centre) / width) ** 2)


def little_flares(peaks):
    return sum(shapes.gaussian_flare(TIME, 9, peak, 0.8, 2.0) for peak in peaks)


def test_a_driven_oscillator_is_stochastic_with_its_own_q(tmp_path):
    swing = driven_oscillator(TIME, 8.0, 5.0, np.ones(len(TIME)), np.random.default_rng(0))[0]
    curve = LightCurve(TIME, FLARE + NOISE + 8 * bell(130, 50) * swing)
    record = write_verdict(curve, tmp_path).record
    assert (record.verdict, record.kind) == ("detected", "stochastic")
    # Twenty cycles give the period to about 4%, and Q to about 40%.
    assert record.period.median == pytest.approx(8, rel=0.12)
    assert 2 < record.quality_factor.median < 13
    assert record.best_oscillating in load_spec(tmp_path / "spec.yaml").models


def test_pulses_are_given_at_their_fundamental_with_their_times():
    peaks = 70 + np.cumsum([0, 13, 11.5, 12, 13, 11, 12.5, 11.5, 12.5, 11])
    record = judge(TIME, FLARE + NOISE + little_flares(peaks)).record
    assert (record.verdict, record.kind, record.further_periods) == ("detected", "pulses", [])
    assert record.period.low < 12 < record.period.high
    assert record.pulse_times == pytest.approx(peaks, abs=1.5)


def test_the_same_pulses_at_random_times_are_no_qpp():
    peaks = 70 + np.cumsum([0, 6, 21, 9, 28, 5, 14, 7, 25, 10])
    assert judge(TIME, FLARE + NOISE + little_flares(peaks)).record.verdict == "not_detected"


def test_five_pulses_that_are_about_even_may_be_so_by_chance():
    peaks = 70 + np.cumsum([0, 13, 11.5, 12.5, 11])
    record = judge(TIME, FLARE + NOISE + 2 * little_flares(peaks)).record
    assert (record.verdict, record.kind) == ("candidate", "pulses")
    assert record.log_bayes_factor > 2 and "line up" in record.objections[0]


@pytest.mark.parametrize(
    ("period", "probability", "verdict"),
    [(12.5, 0.02, "detected"), (12.5, 0.2, "candidate"), (20.0, 0.02, "candidate")],
    ids=["confirmed", "a likely false alarm", "another period"],
)
def test_a_doubtful_oscillation_needs_the_afino_recipe(period, probability, verdict, monkeypatch):
    monkeypatch.setattr(judging, "doubt", lambda *_: "It is in doubt")
    monkeypatch.setattr(judging, "afino", lambda *_: Afino(True, 20.0, period, probability))
    record = judge(TIME[:130], (FLARE + NOISE + shapes.ringing(TIME, 9, 12, 50, 4))[:130]).record
    said = record.warnings if verdict == "detected" else record.reasons
    assert record.verdict == verdict and "It is in doubt" in " ".join(said)


def test_a_bridge_that_fails_does_not_inflate_the_bayes_factor(monkeypatch):
    bridged = ModeChains.evidence

    def far_too_high_with_a_wave(self, rounds):
        found = bridged(self, rounds)
        has_a_wave = found.points.shape[1] > 10
        return replace(found, log_z=found.log_z + 400, error=150.0) if has_a_wave else found

    monkeypatch.setattr(ModeChains, "evidence", far_too_high_with_a_wave)
    record = judge(TIME[:130], (FLARE + NOISE + shapes.ringing(TIME, 9, 12, 50, 4))[:130]).record
    assert record.log_bayes_factor < 100 and not record.models[record.best_oscillating].reliable


@pytest.mark.parametrize("wanders", [False, True])
def test_a_clocks_evidence_is_the_gaussian_integral(wanders):
    times, errors, broad = np.array([0, 9.5, 21, 30, 41.5]), 0.3 * np.eye(5), 300.0
    count = np.arange(5.0)
    middle = count - 2
    jitter = np.minimum.outer(count, count) if wanders else np.eye(5) / 2
    covariance = errors + jitter + broad**2 * (1 + np.outer(middle, middle))
    covariance += np.outer(middle**2, middle**2) * (0.5 * 10 * 0.05) ** 2
    # A flat prior is a very broad Gaussian, less its normalisation.
    expected = multivariate_normal(20 + 10 * middle + 0.1 * middle**2, covariance).logpdf(times)
    found = pulses._clock(times, errors, 10.0, 0.1, wanders, Normal(0.02, 0.05))
    assert found.log_z == pytest.approx(expected + math.log(math.tau * broad**2), abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_prior_of_the_pulses_heights_is_the_plain_integral(seed):
    rng, count, mean, tallest = np.random.default_rng(seed), 6, 10.0, 200.0
    part = Part(
        "pulse_train", {}, tuple({"amplitude": mean, "peak": 9.0 * k} for k in range(count))
    )
    heights, error, working = rng.normal(mean, 2, count), 1.5, mean / 2
    # Their posterior under the working prior, in its units.
    variance = 1 / (1 + (working / error) ** 2)
    shifts = (heights - mean) / working * (1 - variance)
    outline = SimpleNamespace(height=tallest)
    found = pulses.heights_log_odds(part, shifts, variance * np.eye(count), outline)

    def evidence(shape):
        """The prior's density and the heights' scatter are those at the size that fits the mean."""
        size, sizes = mean / shape.mean(), np.linspace(-100, 200, 3001)[:, None]
        spreads = (np.hypot(error, scatter * size * shape) for scatter in (0.1, 0.22, 0.5))
        likelihoods = [norm.pdf(heights, sizes * shape, each).prod(axis=1) for each in spreads]
        return np.trapezoid(np.mean(likelihoods, axis=0), sizes[:, 0]) / (size * np.log(tallest))

    places = np.linspace(0, 1, count)
    bells = [np.hypot(np.exp(-0.5 * ((places - m) / w) ** 2), 0.1) for m, w in pulses._BELLS]
    true = (evidence(np.ones(count)) + np.mean([evidence(each) for each in bells])) / 2
    expected = math.log(true) - norm.logpdf(heights, mean, math.hypot(error, working)).sum()
    assert found == pytest.approx(expected, abs=1e-6)


@given(st.integers(8, 20), st.data())
def test_a_train_is_mended_where_it_skips_a_beat_or_has_a_pulse_too_many(count, data):
    even = [{"amplitude": 5.0, "peak": 10.0 * k} for k in range(count)]
    skipped = data.draw(st.integers(1, count - 2))
    crowded = data.draw(st.integers(0, count - 2).filter(lambda k: k not in (skipped - 1, skipped)))
    broken = [*even[:skipped], *even[skipped + 1 :], {"amplitude": 1.0, "peak": 10.0 * crowded + 4}]
    assert starts._mended(sorted(broken, key=lambda pulse: pulse["peak"])) == even


@pytest.mark.parametrize("shape", ["gaussian_flare", "gaussian_rise_flare"])
def test_pulses_are_fitted_in_their_own_shape(shape):
    peaks = 60 + np.cumsum([0, 17, 15.5, 16, 17, 15, 16.5, 15.5])
    train = sum(getattr(shapes, shape)(TIME, 30, peak, 1.0, 3.0) for peak in peaks)
    search = ModelSearch(StandardCurve(Points(TIME, FLARE + NOISE + train, np.ones(len(TIME)))))
    flare = {"amplitude": 150.0, "peak": 50.3, "rise": 3.0, "decay": 50.0}
    each = tuple({"amplitude": 30.0, "peak": peak} for peak in peaks)
    (other,) = set(PULSE_SHAPES) - {shape}
    part = Part("pulse_train", {"rise": 1.0, "decay": 3.0}, each, other)
    best = search.develop(search.fit(FlareModel(flares=(flare,), parts=(part,))), shapes_tried=True)
    assert best.model.parts[0].pulse_shape == shape


@pytest.mark.parametrize(("lead", "is_doubted"), [(8.0, True), (15.0, False)])
def test_a_time_scale_is_in_doubt_unless_it_is_far_ahead_of_broadband_noise(lead, is_doubted):
    weighing = SimpleNamespace(lead_on_even_odds=lead, log_bayes_factor=lead + 2)
    found = SimpleNamespace(
        part=Part("stochastic_oscillation", {}),
        fit=SimpleNamespace(has_a_template=False),
        median={"quality": 2.0}.get,
    )
    assert bool(doubt(weighing, found)) == is_doubted


def test_a_period_that_doubles_says_so():
    period = 6 * (1 + (TIME - 70) / 110)
    cycles = np.cumsum(1 / np.maximum(period, 3))
    verdict = judge(TIME, FLARE + NOISE + 6 * bell(125, 30) * np.sin(2 * np.pi * cycles))
    assert verdict.record.verdict == "detected"
    assert verdict.record.period_ratio.median == pytest.approx(2, rel=0.2)
    times, median, _, _ = verdict.curves["period_track"]
    assert median == pytest.approx(np.interp(times, TIME, period), rel=0.15)


@pytest.mark.parametrize(
    ("second", "further"), [(7.5, [7.5]), (6.0, [])], ids=["other", "harmonic"]
)
def test_a_second_period_is_listed_and_a_harmonic_is_not(second, further):
    waves = shapes.wave_train(TIME, 9, 12, 120, 3) + shapes.wave_train(TIME, 4, second, 120, 3)
    record = judge(TIME, FLARE + NOISE + waves).record
    assert record.verdict == "detected"
    periods = sorted(each.median for each in (record.period, *record.further_periods))
    assert periods == pytest.approx([*further, 12], rel=0.03)
    assert all(each.log_bayes_factor > 2 for each in record.further_periods)


@pytest.mark.parametrize(
    ("flux", "rotation", "reason"),
    [
        (SHORT_FLARE + shapes.sinusoid(TIME, 3, 9, 0), None, "present outside the flare"),
        (SHORT_FLARE + shapes.wave_train(TIME, 5, 7, 50, 2), None, "lies outside the flare"),
        (FLARE + shapes.sinusoid(TIME, 2, 3.7, 0), None, "instrument"),
        (FLARE + shapes.wave_train(TIME, 6, 15, 110, 2.5), 30.0, "rotation"),
        (FLARE + shapes.sinusoid(TIME, 3, 15, 0), 60.0, "rotation"),
        (SPOTTED + shapes.wave_train(TIME, 4, 2.6, 200, 6), None, "lies outside the flare"),
    ],
    ids=[
        "the star's own period",
        "before the flare",
        "a line",
        "half the rotation",
        "a quarter of it",
        "after a flare among spots",
    ],
)
def test_what_is_not_the_flares_is_never_counted(flux, rotation, reason):
    curve = LightCurve(TIME, flux + NOISE, time_unit="min")
    record = judge_curve(curve, rotation_period=rotation and rotation / 1440).record
    assert (record.verdict, record.kind, record.period) == ("not_detected", None, None)
    assert reason in record.foreign_periods[0].reason and reason in " ".join(record.reasons)


@pytest.mark.parametrize(("beating", "verdict"), [(0, "detected"), (2, "not_detected")])
def test_pulsations_that_beat_throughout_the_curve_are_not_the_flares(beating, verdict):
    """One beat lies on the flare, where it looks like a wave train. Elsewhere are more flares."""
    time = np.arange(-2000.0, 2000.0)
    modes = sum(np.cos(2 * np.pi * (time - 45) / period) for period in (7.0, 7.45))
    flares = sum(shapes.flare(time, 80, peak, 2, 12) for peak in (-700.3, -150.3, 40.3, 300.3))
    waves = modes * np.where(np.abs(time - 45) < 58, 2, beating)
    flux = flares + waves + np.random.default_rng(0).normal(size=len(time))
    record = judge(time, flux, window=(-20, 120)).record
    assert record.verdict == verdict
    assert [round(each.period) for each in record.foreign_periods[:1]] == [7] * bool(beating)


def test_the_kepler_line_after_a_flare_of_kic_10002792_is_not_the_flares():
    curve = atais.read_light_curve(DATA / "stars/kic10002792_quarter05.fits.gz")
    verdict = atais.qpp(curve, (493.42, 494.63))
    assert verdict.verdict == "not_detected"
    assert verdict.foreign_periods[0]["period"] / curve.cadence == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(("quarter", "flare"), [("02", 177.14), ("02", 246.21), ("05", 461.72)])
def test_the_spots_of_kic_10002792_are_no_qpp_even_if_its_rotation_is_not_given(quarter, flare):
    curve = atais.read_light_curve(DATA / f"stars/kic10002792_quarter{quarter}.fits.gz")
    peak = curve.time[np.abs(curve.time - flare).argmin()]
    verdict = atais.qpp(curve, (peak - 1.2, peak + 2.8))
    assert verdict.verdict == "not_detected"
    # Its spots repeat every 1.165 days throughout both quarters.
    harmonic = 1.165 / verdict.foreign_periods[0]["period"]
    assert harmonic == pytest.approx(round(harmonic), rel=0.05)


def test_the_flares_own_oscillation_is_found_under_an_instruments_line():
    flux = FLARE + NOISE + shapes.sinusoid(TIME, 3, 3.7, 0) + shapes.ringing(TIME, 9, 12, 50, 4)
    verdict = judge(TIME, flux)
    record = verdict.record
    assert (record.verdict, record.period.median) == ("detected", pytest.approx(12, rel=0.04))
    assert [each.period for each in record.foreign_periods] == [pytest.approx(3.7, rel=0.01)]
    assert verdict.curves["flux"].tolist() == flux.tolist()


@pytest.fixture(scope="module")
def stability():
    """Each check of stability, the verdict made afresh with its change, and their joint error."""
    flux = FLARE + NOISE + shapes.ringing(TIME, 5, 16, 50, 4)
    record, found = judge(TIME, flux).record, []
    for each in record.stability:
        window = each.window if each.bin == 1 else None
        afresh = judge(TIME, flux, window=window, bin=each.bin).record
        error = math.hypot(afresh.log_bayes_factor_error, record.log_bayes_factor_error)
        found.append((each, afresh, error))
    return found


@pytest.mark.xdist_group("stability")
def test_stability_agrees_with_verdicts_made_afresh(stability):
    assert [each.bin for each, _, _ in stability] == [1, 1, 2]
    for each, afresh, _ in stability:
        assert each.verdict == afresh.verdict == "detected"
        assert each.period.low < afresh.period.median < each.period.high


@pytest.mark.xdist_group("stability")
@pytest.mark.parametrize("change", range(3))
def test_a_check_of_stability_has_the_bayes_factor_of_a_verdict_made_afresh(change, stability):
    each, afresh, error = stability[change]
    assert each.log_bayes_factor == pytest.approx(afresh.log_bayes_factor, abs=3 * error)


@given(st.integers(1, 9), st.integers(30, 200))
def test_bins_are_means_that_cross_no_gap(size, split):
    time = TIME + 100 * (split <= TIME)
    found = binned(Points(time, 3 * time, np.ones(len(time))), size)
    assert len(found) == split // size + (len(time) - split) // size
    assert found.flux == pytest.approx(3 * found.time) and found.error == pytest.approx(size**-0.5)
    assert not ((found.time > split - 1) & (found.time < split + 100)).any()


@pytest.mark.parametrize("steps", [[119.5], [117.5, 118.5, 119.5]], ids=["one", "a flutter"])
def test_a_detectors_step_is_taken_out_and_its_noise_followed(steps):
    smooth, after = shapes.gaussian_flare(TIME, 3000, 150, 60, 80), TIME >= 120
    flux = smooth + NOISE * np.where(after, 4, 1) + 50 * after
    mended = without_steps(Points(TIME, flux, np.ones(len(TIME))), steps)
    left, later = mended.flux - np.interp(mended.time, TIME, smooth), mended.time >= 120
    assert abs(left[later].mean()) < 5
    assert mended.error[later] == pytest.approx(4, rel=0.4)


def test_the_verdict_bins_and_takes_no_step_for_the_suns():
    curve = LightCurve(TIME, FLARE + NOISE + 30 * (TIME >= 120))
    verdict = atais.qpp(replace(curve, meta={"steps": [119.5]}), bin=2)
    assert (verdict.verdict, verdict.points, verdict.bin) == ("not_detected", 120, 2)
    assert verdict.strongest_rival.count("flare") == 1 and "flares" not in verdict.strongest_rival
    assert "119.5" in verdict.warnings[0]
    for wrong in ({"bin": 0}, {"bin": 1.5}, {"rotation_period": -1}, {"rotation_period": 2.0}):
        with pytest.raises(atais.InputError, match=r"bin|rotation"):
            atais.qpp(curve, **wrong)


@pytest.mark.parametrize(("integrated", "variance"), [(False, 4.0), (True, 4 * (1 + 0.55**-2))])
def test_matched_simulations_hold_the_rivals_broadband_noise(integrated, variance):
    time, null = np.arange(4000.0), NullModel(5.0, 1.0, 8.0, 0.55, integrated)
    curves = dict.fromkeys(("null_mean", "null_white", "null_rough", "null_rounded"), 0 * time)
    record = VerdictRecord(verdict="not_detected", reasons=[], null_model=null)
    verdict = Verdict(record, curves | {"time": time, "null_broadband": 2 + 0 * time})
    assert np.var(simulate_matched(verdict, 0)[1]) == pytest.approx(variance, rel=0.2)
