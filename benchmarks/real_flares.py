"""Oscillations injected into real flares: the verdict, and the AFINO recipe beside it.

    python benchmarks/real_flares.py [FOLDER ...] [--forms FORM ...] [--levels 4] [--seed 0]

With no folder, the flares are those of config/flares.csv that are in data/. In a folder, every file
is one flare's light curve, and each folder is scored apart. A level is the oscillation's amplitude
over the flare's own scatter about a smooth curve, where the oscillation is put. docs/qpp.md
describes the forms.
"""

import argparse
import csv
import zlib
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.signal import savgol_filter

from atais import read_light_curve
from atais.analysis.qpp import judge
from atais.analysis.qpp.calibration.shapes import driven_oscillator
from atais.lightcurves.formats.cells import parse_time
from atais.lightcurves.times import file_window

CONFIG = Path(__file__).parents[1] / "config"
PERIODS = (7.0, 13.0)  # in cadences
# The smooth curve is a cubic through this many points.
SMOOTHING = 21
# An envelope peaks up to so many periods after the flare does.
LATEST = 3.0
PERIOD_TOLERANCE = 0.15
# A period that doubles is reported if the ratio's interval is above the first, about the second.
LENGTHENS, DOUBLES = 1.2, (1.5, 2.7)


def bell(cycles, spread):
    return np.exp(-0.5 * (cycles / spread) ** 2)


def sine(cycles, rng):
    return np.sin(2 * np.pi * (cycles + rng.random()))


# Each form is a function of the time from its middle in periods, with an amplitude of one.
def damped(cycles, rng):
    return np.where(cycles >= -3.5, np.exp(-np.abs(cycles + 3.5) / 3), 0.0) * sine(cycles, rng)


def train(cycles, rng):
    return bell(cycles, 1.5) * sine(cycles, rng)


def of_like_strength(wave, cycles):
    """Under the long envelope, with the variance that a sinusoid of unit amplitude has there."""
    envelope = bell(cycles, 3.0)
    swing = wave - np.average(wave, weights=envelope**2)
    return envelope * wave / np.sqrt(2 * np.average(swing**2, weights=envelope**2))


def stochastic(cycles, rng):
    return of_like_strength(
        driven_oscillator(cycles, 1.0, 7.0, np.ones(len(cycles)), rng)[0], cycles
    )


def pulses(cycles, rng):
    """Little flares, whose intervals scatter by 7% and whose heights by a fifth."""
    peaks = np.cumsum(rng.normal(1.0, 0.07, 21))
    lags = cycles - (peaks - peaks.mean())[:, None]
    shapes = np.where(lags < 0, bell(lags, 0.1), np.exp(-np.abs(lags) / 0.3))
    return of_like_strength(rng.lognormal(0, 0.2, len(peaks)) @ shapes, cycles)


def doubling(cycles, rng):
    """The period grows evenly, and doubles in the eleven cycles that are seen."""
    return bell(cycles, 3.0) * sine(16 * np.log1p(np.maximum(cycles, -12) / 16), rng)


def two_periods(cycles, rng):
    return bell(cycles, 3.0) * (sine(cycles, rng) + sine(cycles * SECOND_FREQUENCY, rng))


SECOND_FREQUENCY = 1.6
# Each form with how many periods it reaches from its middle.
FORMS = {damped: 3.5, train: 3.5, stochastic: 5, pulses: 5, doubling: 5, two_periods: 5}


@dataclass(frozen=True)
class Outcome:
    form: str
    level: float
    found: bool
    afino_found: bool
    # Whether the period's interval holds the truth; None where nothing is detected.
    covered: bool | None


def committed_flares():
    with open(CONFIG / "flares.csv", newline="") as sheet:
        for row in filter(lambda row: row["file"], csv.DictReader(sheet)):
            curve = read_light_curve(CONFIG / row["file"])
            start, end = file_window(curve, [parse_time(row[key]) for key in ("start", "end")])
            yield row["name"], curve.select((curve.time >= start) & (curve.time <= end))


def injected(curve, form, level, rng):
    """The curve with an oscillation, and its period. It is strongest soon after the flare's peak.

    One that came after a brief flare had gone would not be the flare's.
    """
    steps, period = (curve.time - curve.time[0]) / curve.cadence, rng.uniform(*PERIODS)
    smooth, reach = savgol_filter(curve.flux, SMOOTHING, 3), FORMS[form] * period
    delay = reach if form is damped else rng.uniform(0, LATEST) * period
    centre = min(steps[curve.flux.argmax()] + delay, steps[-1] - reach)
    # From the median deviation, so that a sharp peak does not raise the level.
    scatter = 1.4826 * np.median(np.abs(curve.flux - smooth)[np.abs(steps - centre) <= reach])
    wave = level * scatter * form((steps - centre) / period, rng)
    return replace(curve, flux=curve.flux + wave), period * curve.cadence


def is_near(measured, period):
    return abs(measured / period - 1) <= PERIOD_TOLERANCE


def score(record, form, period):
    """Whether a detection says what was put in, and whether its interval holds the truth."""
    found = record.period
    if form is doubling:
        ratio = record.period_ratio
        return ratio.low > LENGTHENS and DOUBLES[0] < ratio.median < DOUBLES[1], None
    truths = [period, period / SECOND_FREQUENCY] if form is two_periods else [period]
    given = [found, *record.further_periods]
    right = all(any(is_near(each.median, truth) for each in given) for truth in truths)
    covered = any(found.low <= truth <= found.high for truth in truths)
    return right and (form is two_periods or is_near(found.median, period)), covered


def outcome(name, curve, form, level, seed):
    rng = np.random.default_rng([zlib.crc32(f"{name} {form.__name__}".encode()), seed])
    tried, period = injected(curve, form, level, rng)
    given = {
        "error": curve.error,
        "exposure": curve.exposure,
        "window": curve.time[[0, -1]].tolist(),
    }
    record = judge(tried.time, tried.flux, **given).record
    found, covered = score(record, form, period) if record.verdict == "detected" else (False, None)
    if not found:
        print(f"  {name}, {form.__name__} at {level:g}:", *record.reasons, flush=True)
    theirs = record.afino.detected and is_near(record.afino.period, period)
    return Outcome(form.__name__, level, found, theirs, covered)


def report(title, results):
    print(f"{title}\n  form         level  curves  atais  AFINO  period covered")
    for form, level in dict.fromkeys((each.form, each.level) for each in results):
        group = [each for each in results if (each.form, each.level) == (form, level)]
        ours, theirs = sum(e.found for e in group), sum(e.afino_found for e in group)
        covered = [each.covered for each in group if each.covered is not None]
        counts = f"{len(group):6}  {ours:5}  {theirs:5}  {sum(covered)} of {len(covered)}"
        print(f"  {form:12} {level:5g}  {counts}", flush=True)


def main():
    forms = {form.__name__: form for form in FORMS}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--forms", nargs="*", choices=forms, default=list(forms))
    parser.add_argument("--levels", nargs="*", type=float, default=[4.0])
    parser.add_argument("--seed", type=int, default=0, help="of the injections")
    args = parser.parse_args()
    sets = {
        folder.name: (
            (path.stem, read_light_curve(path))
            for path in sorted(folder.iterdir())
            if path.stem != "key"
        )
        for folder in args.folders
    }
    for title, flares in (sets or {"committed": committed_flares()}).items():
        cases = product(flares, args.forms, args.levels)
        report(
            title, [outcome(*flare, forms[form], level, args.seed) for flare, form, level in cases]
        )


if __name__ == "__main__":
    main()
