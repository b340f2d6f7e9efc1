"""From a light curve to its verdict."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from atais.analysis.qpp import models, rules
from atais.analysis.qpp.adequacy import misfits
from atais.analysis.qpp.afino import afino, claims, with_false_alarm
from atais.analysis.qpp.as_spec import as_spec
from atais.analysis.qpp.calibration.matched import simulate_matched
from atais.analysis.qpp.curves import fitted_curves, null_curves, null_model, with_foreign
from atais.analysis.qpp.finding import Finding, upper_limit
from atais.analysis.qpp.fitting import StandardCurve
from atais.analysis.qpp.foreign import foreign
from atais.analysis.qpp.objections import doubt, objections
from atais.analysis.qpp.outline import (
    MIN_POINTS,
    Points,
    Units,
    around_the_flare,
    dips,
    is_part_of_a_flare,
    standardised,
)
from atais.analysis.qpp.preparing import binned, without_steps
from atais.analysis.qpp.record import (
    WITH_A_PERIOD,
    ForeignPeriod,
    Verdict,
    VerdictRecord,
)
from atais.analysis.qpp.search import ModelSearch
from atais.analysis.qpp.spikes import spikes
from atais.analysis.qpp.stability import variations
from atais.analysis.qpp.wave_search import find_oscillations
from atais.analysis.qpp.weighing import Weighing
from atais.errors import InputError
from atais.inference.summary import Summary
from atais.lightcurves.curve import cadence_of
from atais.progress import Progress

Array = np.ndarray

# With no window, a longer curve is cut down to one flare.
_LONG_CURVE = 2000
MAX_POINTS = 20_000
# A shorter exposure than this, in cadences, smears nothing that the data could show.
_BRIEF_EXPOSURE = 0.25
# An oscillation is examined from this ln B, the least that any calibration asks of a candidate.
_SUGGESTIVE = rules.LOWEST_THRESHOLDS["candidate"]
# So many oscillations that are not the flare's are taken out, each before a new search.
_MOST_FOREIGN = 2
_TIMES_LISTED = 8
# The AFINO recipe confirms a period if its claim has at most this false-alarm probability.
_CONFIRMING = 0.05


def _shortcoming(points: Points) -> str | None:
    count = len(np.unique(points.time))
    if count < MIN_POINTS:
        return f"Too few points: {count}, where a search needs {MIN_POINTS}."
    return "No flare: the flux does not vary." if not np.ptp(points.flux) else None


def _spikes_in(points: Points) -> Array:
    return np.zeros(len(points), bool) if _shortcoming(points) else spikes(standardised(points))


def _warned(record: VerdictRecord, warning: str) -> VerdictRecord:
    return replace(record, warnings=[*record.warnings, warning])


def _listed(times: Sequence[float] | Array) -> str:
    return ", ".join(f"{moment:.10g}" for moment in times[:_TIMES_LISTED])


def _in_window(
    whole: Points, despiked: Callable[[], Points], window: Sequence[float] | None,
    record: VerdictRecord,
) -> tuple[Points, VerdictRecord]:  # fmt: skip
    low, high = window or (-np.inf, np.inf)
    cut = window is None and len(whole) > _LONG_CURVE and not _shortcoming(whole)
    if cut:
        units = Units.of(whole)
        ends = around_the_flare(units.standardise(despiked()))
        low, high = (units.origin + units.cadence * end for end in ends)
    chosen = whole[(whole.time >= low) & (whole.time <= high)]
    if len(chosen) > MAX_POINTS:
        raise InputError(
            f"the {'window' if window else 'flare'} spans {len(chosen):,} points and the limit is "
            f"{MAX_POINTS:,}: bin the light curve, or give a shorter window"
        )
    if not window and len(chosen):
        low, high = float(chosen.time[0]), float(chosen.time[-1])
    if cut and len(chosen) < len(whole):
        record = _warned(
            record,
            f"The curve is long, so only one flare in it was searched, from {low:.10g} to "
            f"{high:.10g}. Give a window to choose another.",
        )
    return chosen, replace(record, window=[low, high] if window or len(chosen) else None)


def _weighed(standard: Points, seed: int, progress: Progress | None) -> Finding | str:
    """What the search of these points finds, or why there can be no search."""
    if dips(standard):
        return "No flare: the curve dips or steps down. If it holds magnitudes, name the column so."
    search = ModelSearch(StandardCurve(standard), progress)
    search.find_rivals()
    if not is_part_of_a_flare(standard) and not search.sees_a_flare():
        return "No flare: a baseline with red noise explains the curve about as well."
    find_oscillations(search)
    return Finding.of(Weighing(search, seed))


def _standings(finding: Finding, units: Units, record: VerdictRecord) -> VerdictRecord:
    weighing = finding.weighing
    outline = weighing.search.curve.outline.in_units(units)
    oscillating, rival = weighing.oscillating, weighing.rival
    # The density of the data in the file's own units, as spec.yaml would give it.
    shift = -record.points * math.log(units.scatter)
    faults = misfits(oscillating if weighing.log_bayes_factor > 0 else rival)
    return replace(
        record,
        log_bayes_factor=weighing.log_bayes_factor,
        log_bayes_factor_error=weighing.log_bayes_factor_error,
        log_bayes_factor_range=[*weighing.log_bayes_factor_range],
        strongest_rival=rival.model.name,
        best_oscillating=oscillating.model.name,
        models={fit.model.name: weighing.evidence(fit, shift) for fit in weighing.listed},
        fit_adequate=not faults,
        misfits=faults,
        period_range=[*models.period_range(outline)],
        start_range=[units.origin, units.origin + outline.span],
        flare_peak=units.origin + outline.peak,
        flare_height=outline.height,
        null_model=null_model(rival, units),
    )


def _summary(draws: Array) -> Summary:
    return Summary.of(draws, best=float(draws[0]))


def _with_oscillation(finding: Finding, units: Units, record: VerdictRecord) -> VerdictRecord:
    """The amplitude and the damping are the best model's, since each form means its own by them."""
    main = finding.main
    return replace(
        record,
        kind=main.part.kind,
        period=finding.summary(finding.period, units.cadence),
        quality_factor=finding.summary(finding.quality_factor),
        period_ratio=finding.summary(finding.period_ratio),
        damping=_summary(units.cadence * main.coherence_time),
        amplitude=_summary(units.scatter * main.amplitude),
        oscillation_span=[units.origin + units.cadence * end for end in main.span],
        cycles=main.cycles,
        pulse_times=sorted(units.origin + units.cadence * p["peak"] for p in main.part.pulses),
        aliases=finding.aliases(units.cadence),
        further_periods=finding.further_periods(units.cadence),
    )


def _with_stability(finding: Finding, units: Units, record: VerdictRecord) -> VerdictRecord:
    """ln B is no surer than it is steady."""
    tried, weighing = variations(finding, units, record.bin, record.thresholds), finding.weighing
    factors = [each.log_bayes_factor for each in tried if each.log_bayes_factor is not None]
    scatter = float(np.std([weighing.log_bayes_factor, *factors], ddof=bool(factors)))
    error = max(weighing.log_bayes_factor_error, scatter)
    return replace(record, stability=tried, log_bayes_factor_error=error)


def _with_objections(finding: Finding, units: Units, record: VerdictRecord) -> VerdictRecord:
    """A doubt is an objection unless the periodogram confirms the period, and then a warning."""
    weighing, main = finding.weighing, finding.main
    record = replace(record, objections=objections(weighing, main))
    if not (doubted := doubt(weighing, main)):
        return record
    if claims(record.afino, units.cadence * main.period):
        time = units.origin + units.cadence * main.time
        null = Verdict(record, {"time": time} | null_curves(weighing.rival, units))
        recipe = with_false_alarm(record.afino, lambda k: simulate_matched(null, k, record.seed))
        record = replace(record, afino=recipe)
        if (recipe.false_alarm_probability or 1.0) <= _CONFIRMING:
            return _warned(record, f"{doubted}, but the AFINO recipe confirms the period.")
    objection = f"{doubted}, and the AFINO recipe does not confirm the period."
    return replace(record, objections=[*record.objections, objection])


def _concluded(finding: Finding, units: Units, record: VerdictRecord) -> VerdictRecord:
    weighing, record = finding.weighing, _standings(finding, units, record)
    if weighing.log_bayes_factor_range[1] >= _SUGGESTIVE and record.fit_adequate:
        record = record if record.objections else _with_objections(finding, units, record)
        if rules.decide(record, record.thresholds)[0] != "not_detected":
            record = _with_oscillation(finding, units, record)
        if rules.decide(record, record.thresholds)[0] in WITH_A_PERIOD:
            record = _with_stability(finding, units, record)
    verdict, reasons = rules.decide(record, record.thresholds)
    if verdict == "not_detected":
        limit = upper_limit(weighing)
        record = replace(
            record,
            amplitude_upper_limit=units.scatter * limit,
            amplitude_upper_limit_relative=limit / weighing.search.curve.outline.height,
        )
    kind = record.kind if verdict in WITH_A_PERIOD else None
    return replace(record, verdict=verdict, reasons=reasons, kind=kind)


def _judged(
    points: Points, despiked: Callable[[], Points], rotation_period: float | None,
    record: VerdictRecord, progress: Progress | None,
) -> Verdict:  # fmt: skip
    """An oscillation that is not the flare's is taken out, and the flare is searched again."""
    units = Units.of(points)
    standard, rotation = units.standardise(points), (rotation_period or 0) / units.cadence
    taken = np.zeros(len(points))
    while True:
        finding = _weighed(replace(standard, flux=standard.flux - taken), record.seed, progress)
        if isinstance(finding, str):
            return Verdict(replace(record, reasons=[finding]), {})
        if finding.weighing.log_bayes_factor_range[1] < _SUGGESTIVE:
            break
        aside = [each.period / units.cadence for each in record.foreign_periods]
        others = (
            (each, foreign(each, lambda: units.standardise(despiked()), rotation, aside))
            for each in (finding.main, *(each for each, _ in finding.further))
        )
        oscillation, other = next(((each, why) for each, why in others if why), (None, None))
        if oscillation is None or other is None:
            break
        known = ForeignPeriod(units.cadence * oscillation.period, other.reason)
        record = replace(record, foreign_periods=[*record.foreign_periods, known])
        if len(record.foreign_periods) > _MOST_FOREIGN:
            record = replace(record, objections=[rules.NOT_THE_FLARES])
            break
        taken = taken + other.flux
    record = _concluded(finding, units, record)
    curves = fitted_curves(finding, units, bool(record.period))
    spec = as_spec([fit.posterior for fit in finding.weighing.listed], units, points)
    return Verdict(record, with_foreign(curves, points.time, units.scatter * taken), spec)


def judge(
    time: Array, flux: Array, *, error: Array | None = None, exposure: float | None = None,
    window: Sequence[float] | None = None, keep_spikes: bool = False, bin: int = 1,
    steps: Sequence[float] = (), rotation_period: float | None = None,
    seed: int = 0, threads: int = 1, progress: Progress | None = None,
) -> Verdict:  # fmt: skip
    """The verdict on the flare in `window`. Times are sorted, and all values are finite.

    `steps` are the times at which the instrument made the flux jump, and `rotation_period` is in
    the unit of `time`. `threads` is accepted for the callers that give it. A verdict is too small
    to share out.
    """
    if not (exposure and exposure > _BRIEF_EXPOSURE * cadence_of(time)):
        exposure = 0.0
    whole = Points(time, flux, np.ones(len(time)) if error is None else error, exposure)
    low, high = window or (-np.inf, np.inf)
    steps = [step for step in steps if low < step < high]
    whole = without_steps(whole, steps)
    edges = int((whole.time < low).sum()), int((whole.time <= high).sum())
    whole = binned(whole, bin, edges)
    record = VerdictRecord(
        verdict="not_searchable",
        reasons=[],
        bin=bin,
        errors_used=error is not None,
        exposure=whole.exposure or None,
        thresholds=dict(rules.THRESHOLDS),
        false_alarm_rate=rules.FALSE_ALARM_RATE,
        seed=seed,
    )
    if steps:
        record = _warned(record, f"The instrument's steps were taken out (at {_listed(steps)}).")
    whole_spikes = cache(lambda: _spikes_in(whole))

    def despiked() -> Points:
        return whole[~whole_spikes()]

    points, record = _in_window(whole, despiked, window, record)
    is_spike = np.zeros(len(points), bool)
    if not keep_spikes:
        is_spike = whole_spikes() if len(points) == len(whole) else _spikes_in(points)
    points, dropped = points[~is_spike], points[is_spike]
    record = replace(record, points=len(points), spikes_dropped=len(dropped))
    if len(dropped):
        listed = _listed(dropped.time)
        record = _warned(record, f"One-point spikes left out: {len(dropped)} (at {listed}).")
    curves = {"time": points.time, "flux": points.flux}
    curves |= {"spike_time": dropped.time, "spike_flux": dropped.flux}
    curves |= {"error": points.error} if error is not None or points.is_weighted else {}
    if reason := _shortcoming(points):
        return Verdict(replace(record, reasons=[reason]), curves)
    # The matrices are small, so threads only cost time, and would change the last digits.
    with threadpool_limits(1), np.errstate(all="ignore"):
        record = replace(record, afino=afino(points.time, points.flux))
        verdict = _judged(points, despiked, rotation_period, record, progress)
    return replace(verdict, curves=curves | verdict.curves)
