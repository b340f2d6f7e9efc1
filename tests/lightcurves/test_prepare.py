import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atais.errors import InputError
from atais.lightcurves.curve import LightCurve
from atais.lightcurves.prepare import prepare

STEPS = np.arange(600)
TIME = 1600 + STEPS / 1440
FLARE = 500 * np.exp(np.minimum((STEPS - 220) / 3, (220 - STEPS) / 30))
NOISE = np.random.default_rng(0).normal(0, 5, STEPS.size)
WINDOW = (TIME[200], TIME[400])


def curve(level=1000.0, **fields):
    return LightCurve(TIME, level + FLARE + NOISE, np.full(600, 5.0), **{"time_unit": "d"} | fields)


def test_by_default_nothing_changes():
    prepared = prepare(curve())
    assert prepared.time.tolist() == TIME.tolist()
    assert prepared.flux.tolist() == curve().flux.tolist()


def test_time_counts_from_the_windows_start_and_both_ends_belong():
    prepared = prepare(curve(exposure=1 / 1440), window=WINDOW, time_unit="min")
    np.testing.assert_allclose(prepared.time, np.arange(201), atol=1e-8)
    assert prepared.exposure == pytest.approx(1)
    assert json.loads(json.dumps(prepared.record))["outside_window"] == 399
    assert prepare(curve(), window=(1599.5, 1601), time_unit="h").time[0] == 12


def test_the_files_own_unit_is_respected_and_an_assumed_one_is_noted():
    assert prepare(curve(time_unit="s"), time_unit="min").time_scale == pytest.approx(1 / 60)
    assumed = prepare(curve(time_unit=None), time_unit="min")
    assert assumed.time_scale == 1440
    assert "taken as days" in assumed.record["notes"][0]


def test_relative_flux():
    prepared = prepare(curve(), normalise="relative", quiet_level=1000)
    np.testing.assert_allclose(prepared.flux, (FLARE + NOISE) / 1000, atol=1e-15)
    np.testing.assert_allclose(prepared.error, 0.005)


def test_the_quiet_level_is_not_lifted_by_the_flare():
    assert prepare(curve(), window=WINDOW).quiet_level == pytest.approx(1000, abs=1)
    only_flare = LightCurve(TIME[200:400], curve().flux[200:400])
    assert np.median(only_flare.flux) > 1020
    assert prepare(only_flare).quiet_level == pytest.approx(1000, abs=5)


def test_the_quiet_level_is_local():
    spotted = LightCurve(np.r_[TIME, TIME + 5, TIME + 6], np.r_[curve().flux, np.full(1200, 900)])
    assert prepare(spotted, window=WINDOW).quiet_level == pytest.approx(1000, abs=1)


@given(level=st.floats(-1e4, 1e4), scale=st.floats(1e-12, 1e12))
def test_peak_normalisation_ignores_the_fluxs_zero_and_unit(level, scale):
    moved = LightCurve(TIME, scale * curve(level).flux)
    prepared = prepare(moved, window=WINDOW, normalise="peak")
    expected = prepare(curve(), window=WINDOW, normalise="peak").flux
    np.testing.assert_allclose(prepared.flux, expected, atol=1e-9)
    assert prepared.flux.max() == 1
    restored = prepared.flux * prepared.flux_scale + prepared.flux_offset
    np.testing.assert_allclose(restored, moved.flux[200:401], atol=1e-9 * scale)


@pytest.mark.parametrize("level", [-1000, 0, 1])
def test_a_flare_is_never_flipped_or_divided_by_nothing(level):
    with pytest.raises(InputError, match="negative, or zero within the noise"):
        prepare(curve(level), window=WINDOW, normalise="relative")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (1600.2, 1600.1)}, "reversed"),
        ({"window": (0, np.nan)}, "finite"),
        ({"window": (2458600, 2458601)}, "outside the data.*run from 1600 to"),
        ({"window": (1600.0001, 1600.0002)}, "gap"),
        ({"time_unit": "fortnight"}, "time_unit"),
        ({"normalise": "median"}, "normalise"),
        ({"normalise": "peak", "quiet_level": 1e6}, "needs a peak"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=f"star.csv: .*{message}"):
        prepare(curve(source="star.csv"), **options)
