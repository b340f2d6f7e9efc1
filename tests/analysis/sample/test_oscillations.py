import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import beta

from atais.analysis.qpp.record import VerdictRecord
from atais.analysis.sample.oscillations import (
    DETECTION_WIDTH,
    HALF_DETECTED,
    Judged,
    fit_share,
)
from atais.inference.summary import Summary


def missed(limit, false=0.0):
    return Judged("not_detected", -1.0, None, false, limit, None)


def detected(amplitude, limit, false=0.0):
    return Judged("detected", 5.0, 100.0, false, limit, amplitude)


def test_with_perfect_verdicts_the_share_is_a_binomial_one():
    share = fit_share([detected(0.2, 1e-4)] * 6 + [missed(1e-4)] * 14, 0)[1]
    # A quantile of 4,000 draws is good to about 0.004.
    assert [share.low, share.median, share.high] == pytest.approx(
        beta.ppf([0.05, 0.5, 0.95], 7, 15), abs=0.015
    )


def test_blind_verdicts_say_nothing():
    shares = [fit_share([missed(50.0)] * 200, seed)[1] for seed in range(5)]
    # Each run's ends scatter by 0.007.
    ends = np.mean([[share.low, share.high] for share in shares], axis=0)
    assert ends == pytest.approx([0.05, 0.95], abs=0.015)


def test_insensitive_verdicts_are_corrected_for():
    rng, count = np.random.default_rng(0), 1500
    limits, amplitudes = np.exp(rng.uniform(-4.5, 0.5, count)), rng.lognormal(-2.5, 0.5, count)
    chances = expit(np.log(amplitudes / limits / HALF_DETECTED) / DETECTION_WIDTH)
    seen = rng.random(count) < 0.3 * chances
    rows = zip(seen, amplitudes, limits, strict=True)
    found, share, _ = fit_share([detected(a, x) if hit else missed(x) for hit, a, x in rows], 0)
    assert seen.mean() < 0.13
    # Three standard errors, for some 150 detections.
    assert share.median == pytest.approx(0.3, rel=0.25)
    assert found.sensitivity.median == pytest.approx(chances.mean(), rel=0.1)


def test_false_alarms_alone_give_a_share_near_zero():
    def share(false):
        limits = np.geomspace(0.005, 0.1, 10)
        verdicts = [detected(x, x, false) for x in limits] + [missed(x, false) for x in limits] * 99
        return fit_share(verdicts, 0)[1]

    assert share(0.015).low < 0.002 < 0.005 < share(0.0).low


def test_verdicts_that_could_not_tell_are_counted_apart():
    amplitude = Summary(mean=4, median=4, low=3, high=5)
    records = [
        VerdictRecord(verdict="not_searchable", reasons=[]),
        VerdictRecord(verdict="unreliable", reasons=[], amplitude=amplitude, flare_height=20),
        VerdictRecord(verdict="candidate", reasons=[], amplitude=amplitude, flare_height=20),
    ]
    verdicts = [Judged.of(record, 1.0) for record in records]
    found = fit_share(verdicts, 0)[0]
    assert (found.verdicts, found.searched, found.detected, found.candidates) == (3, 1, 0, 1)
    assert verdicts[2].amplitude == 0.2
    assert fit_share(verdicts[:2], 0)[1] is None
