"""From a light curve to its verdict."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from atais.analysis.model_spec import ModelSpec
from atais.analysis.qpp import models, rules
from atais.analysis.qpp.contest import USUAL, Contest
from atais.analysis.qpp.oscillation import (
    Oscillation,
    decisive_point,
    describe,
    is_present_outside,
    is_steady,
    stops_early,
)
from atais.analysis.qpp.outline import Outline, Units, around_the_flare, dips, outline, spikes
from atais.analysis.qpp.storage import DATA, Verdict, blank_record
from atais.errors import InputError
from atais.inference.methods import load_kernels
from atais.inference.target import Progress

Array = np.ndarray

MIN_POINTS = 25
# A longer stretch is cut down to one sharp flare.
_LONG_CURVE = 2000
MAX_POINTS = 20_000
_SECOND_LOOKS = 2
# How far a flare must beat red noise alone, in ln Z.
_FLARE_LOG_BAYES_FACTOR = 3.0


def _has_flare(contest: Contest) -> bool:
    look = contest.look
    model = ModelSpec((models.baseline(look),), models.noise(look, follows=False))
    quiet = contest.contender("no_flare", model, 0.2)
    quiet.weigh(USUAL)
    # The flare's prior was placed on the highest bump, and pays for the places that it passed over.
    places = max(look.span / (2 * look.width), 1.0)
    return contest.rival.log_z - quiet.log_z - math.log(places) > _FLARE_LOG_BAYES_FACTOR


def _shortcoming(time: Array, flux: Array) -> str | None:
    count = len(np.unique(time))
    if count < MIN_POINTS:
        return f"Too few points: {count}, where a search needs {MIN_POINTS}."
    return "No flare: the flux does not vary." if not np.ptp(flux) else None


def _stories(
    contest: Contest, found: Oscillation, units: Units
) -> tuple[dict[str, Array], dict[str, Any]]:
    """The best fits with and without an oscillation, and the noise of the one without."""
    champion, rival, theta = (
        contest.champion.problem,
        contest.rival.problem,
        contest.rival.best_fit(),
    )
    white = champion.target.residuals(found.theta)[0], rival.target.residuals(theta)[0]
    sigmas = [max(float(np.sqrt(np.mean(np.square(each)))), 1e-300) for each in white]
    flares = sum(part[0] for label, part in rival.components(theta).items() if "flare" in label)
    curves = {
        "oscillating": units.level + units.scatter * champion.predict(found.theta)[0],
        "oscillation": units.scatter * champion.components(found.theta)[models.OSCILLATION][0],
        "rival": units.level + units.scatter * rival.predict(theta)[0],
        "rival_flare": units.scatter * np.asarray(flares),
        "residuals_oscillating": white[0] / sigmas[0],
        "residuals_rival": white[1] / sigmas[1],
        "period_samples": units.cadence * found.draws["period"],
    }
    red = dict(zip(rival.names, theta[0], strict=True))
    return curves, {
        "flux_curve": "rival",
        "sigma": units.scatter * sigmas[1],
        "ratio": red["red.ratio"],
        "timescale": units.cadence * red["red.timescale"],
        "follow": red["red.follow"],
    }


def _standings(contest: Contest, units: Units, look: Outline) -> dict[str, Any]:
    # The density of the data in the file's own units, as spec.yaml would give it.
    shift = len(contest.time) * math.log(units.scatter)
    flares = contest.recipes[contest.champion.name][1]
    errors = contest.champion.estimate.error, contest.rival.estimate.error
    return {
        "log_bayes_factor": contest.log_bayes_factor,
        "log_bayes_factor_error": math.hypot(*errors),
        "log_bayes_factor_range": list(contest.log_bayes_factor_range),
        "strongest_rival": contest.rival.name,
        "best_oscillating": contest.champion.name,
        "period_range": list(models.period_range(look)),
        "start_range": [units.origin + end for end in models.start_range(look, flares)],
        "models": {
            each.name: {
                "log_z": each.log_z - shift,
                "log_z_error": each.estimate.error,
                "reliable": each.reliable,
            }
            for each in (*contest.rivals, *contest.oscillating)
        },
    }


def _conclude(
    contest: Contest, units: Units, whole: tuple[Array, Array],
    record: dict[str, Any], curves: dict[str, Array],
) -> Verdict:  # fmt: skip
    look, found = contest.look.in_units(units), Oscillation.of(contest.champion)
    record |= _standings(contest, units, look) | {"objections": found.objections()}
    if stops_early(contest, found):
        record["objections"].append("The data do not bear the oscillation out past two cycles.")
    suggestive = contest.log_bayes_factor_range[1] >= rules.THRESHOLDS["candidate"]
    if suggestive and (is_steady(contest, found) or is_present_outside(contest, found, *whole)):
        warning = (
            "The same period is present outside the flare, so it is the star's or the "
            "spacecraft's, not the flare's."
        )
        record["objections"].append(warning)
        record["warnings"].append(warning)
    record["verdict"], record["reasons"] = rules.decide(record, rules.THRESHOLDS)
    if record["verdict"] == "not_detected":
        record["amplitude_upper_limit"] = units.scatter * found.upper_limit()
        record["reasons"].append(
            "The limit on the amplitude is for oscillations that start between "
            "{:.10g} and {:.10g}.".format(*record["start_range"])
        )
    else:
        record |= describe(found, units)
        if np.median(found.draws["start"]) * units.cadence + units.origin > np.dot(
            record["start_range"], (0.1, 0.9)
        ):
            record["warnings"].append(
                "The oscillation may start later than its prior allows, and its amplitude and "
                "damping would then be off. Widen `start` in spec.yaml."
            )
    fits, record["null_model"] = _stories(contest, found, units)
    entered = {name: models.model(look, *contest.recipes[name]) for name in record["models"]}
    return Verdict(record, curves | fits, models.as_spec(entered, DATA))


def _search(
    time: Array, flux: Array, seed: int, threads: int, progress: Progress | None
) -> Contest | str:
    """The finished contest on these points, or why there can be none."""
    if reason := _shortcoming(time, flux):
        return reason
    load_kernels()
    steps, values = Units.of(time, flux).standardise(time, flux)
    if dips(values):
        return "No flare: the curve dips or steps down. If it holds magnitudes, name the column so."
    contest = Contest(steps, values, outline(steps, values), seed, threads, progress)
    contest.weigh_single_flares()
    if not _has_flare(contest):
        return "No flare: a baseline with red noise explains the curve about as well."
    contest.weigh_the_rest(rules.THRESHOLDS)
    return contest


def _chosen_rows(
    time: Array, flux: Array, window: Sequence[float] | None, record: dict[str, Any]
) -> Array:
    """The window's rows, or a long window's rows around one flare; noted in `record`."""
    low, high = window or (-np.inf, np.inf)
    rows = np.flatnonzero((time >= low) & (time <= high))
    if len(rows) > _LONG_CURVE and not _shortcoming(time[rows], flux[rows]):
        near = rows[around_the_flare(time[rows], flux[rows])]
        if len(near) < len(rows):
            rows, window = near, None
            record["warnings"].append(
                f"The curve is long, so only one sharp flare in it was searched, from "
                f"{time[rows[0]]:.10g} to {time[rows[-1]]:.10g}. Give a window to choose another."
            )
    if len(rows) > MAX_POINTS:
        raise InputError(
            f"the flare spans {len(rows):,} points and the limit is {MAX_POINTS:,}: "
            "bin the light curve, or give a shorter window"
        )
    record["window"] = window or (time[rows[[0, -1]]].tolist() if len(rows) else None)
    return rows


def judge(
    time: Array, flux: Array, *, window: Sequence[float] | None = None,
    seed: int = 0, threads: int = 1, progress: Progress | None = None,
) -> Verdict:  # fmt: skip
    """The verdict on the flare in `window`. Times are sorted, and all values are finite."""
    record = blank_record(seed)
    rows = chosen = _chosen_rows(time, flux, window, record)
    if not _shortcoming(time[rows], flux[rows]):
        rows = rows[~spikes(*Units.of(time[rows], flux[rows]).standardise(time[rows], flux[rows]))]
    contest = _search(time[rows], flux[rows], seed, threads, progress)
    # A spike too small for the first look can still pass for a fast, brief oscillation.
    for _ in range(_SECOND_LOOKS):
        if isinstance(contest, str) or contest.log_bayes_factor < rules.THRESHOLDS["candidate"]:
            break
        if (point := decisive_point(contest)) is None:
            break
        rows = np.delete(rows, point)
        contest = _search(time[rows], flux[rows], seed, threads, progress)
    if len(left_out := np.setdiff1d(chosen, rows)):
        listed = ", ".join(f"{moment:.10g}" for moment in time[left_out[:8]])
        record["warnings"].append(f"One-point spikes left out: {len(left_out)} (at {listed}).")
    record["points"], curves = len(rows), {"time": time[rows], "flux": flux[rows]}
    if isinstance(contest, str):
        return Verdict(record | {"verdict": "not_searchable", "reasons": [contest]}, curves)
    units = Units.of(time[rows], flux[rows])
    steps, values = units.standardise(time, flux)
    clean = ~spikes(steps, values)
    return _conclude(contest, units, (steps[clean], values[clean]), record, curves)
