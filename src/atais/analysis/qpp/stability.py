"""Whether a verdict survives modest changes of its window and its binning.

Each change gets its own units, noise and priors, and a search of its own that starts from the best
models of each side. Its evidences are Laplace's, corrected by what the chains added to the first,
unless that leaves it open whether the verdict survives.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from atais.analysis.qpp.evidence import LAPLACE_ERROR
from atais.analysis.qpp.finding import Finding
from atais.analysis.qpp.fitting import StandardCurve, best_of
from atais.analysis.qpp.models import FlareModel, Values
from atais.analysis.qpp.oscillation import Oscillation
from atais.analysis.qpp.outline import MIN_POINTS, Points, Units
from atais.analysis.qpp.preparing import binned
from atais.analysis.qpp.record import Variation
from atais.analysis.qpp.rules import grade
from atais.analysis.qpp.search import ModelSearch
from atais.analysis.qpp.wave_search import offer_to_rivals, period_of
from atais.analysis.qpp.weighing import Weighing
from atais.inference.summary import Summary

# An end of the window moves in by up to the second share of its length. It spares the oscillation
# and the flare's peak, but for the first share.
_TRIM = (0.02, 0.1)
# Pairs of points are averaged if a period has at least this many. A wandering one needs seven.
_BINNABLE_PERIOD = 14.0
_RIVALS_CARRIED, _FORMS_CARRIED = 2, 2
# From this ln B only the best of each side is fitted again, and no other model is looked for.
_BEYOND_DOUBT = 8.0
_MOMENTS, _LENGTHS = ("peak", "start", "time"), ("rise", "decay", "width", "period", "timescale")
# The powers of the cadence in the noise's strengths, which are in units of σ, itself of power 1/2.
_CADENCE_POWERS = {"ratio": 0.5, "flicker": 0.5, "rounded": 2.0, "smooth": 3.0, "wander": 3.0}


def _converted(model: FlareModel, new: Units) -> FlareModel:
    """In `new` units, which are given in the model's own. It is only a start for the climb."""

    def convert(values: Values) -> Values:
        factors = {name: new.cadence**power for name, power in _CADENCE_POWERS.items()}
        factors |= dict.fromkeys(_MOMENTS + _LENGTHS, 1 / new.cadence)
        factors |= {"amplitude": 1 / new.scatter, "sigma": new.cadence**-0.5 / new.scatter}
        return {
            name: (value - new.origin * (name in _MOMENTS)) * factors.get(name, 1.0)
            for name, value in values.items()
        }

    return replace(
        model,
        flares=tuple(map(convert, model.flares)),
        noise=convert(model.noise),
        bursts=tuple(map(convert, model.bursts)),
        parts=tuple(
            replace(part, values=convert(part.values), pulses=tuple(map(convert, part.pulses)))
            for part in model.parts
        ),
    )


def _changes(found: Oscillation) -> Iterator[tuple[str, Points, int]]:
    curve = found.fit.posterior.curve
    points, outline = curve.points, curve.outline
    before = min(found.span[0], outline.peak - 2 * outline.rise) / outline.span
    after = 1 - max(found.span[1], outline.peak + outline.width) / outline.span
    start, end = np.clip([before, after], *_TRIM)
    yield f"starting {start:.0%} later", points[points.time >= start * outline.span], 1
    yield f"ending {end:.0%} earlier", points[points.time <= (1 - end) * outline.span], 1
    if found.period >= _BINNABLE_PERIOD:
        yield "averaging pairs of points", binned(points, 2), 2


def _searched_again(finding: Finding, points: Points, new: Units, pairs: int) -> ModelSearch:
    weighing, search = finding.weighing, ModelSearch(StandardCurve(new.standardise(points)))
    rivals = sorted(weighing.search.rivals, key=weighing.log_z, reverse=True)[:_RIVALS_CARRIED]
    forms = sorted(weighing.forms, key=weighing.log_z, reverse=True)[:_FORMS_CARRIED]
    doubtful = weighing.log_bayes_factor < _BEYOND_DOUBT
    for each in dict.fromkeys([weighing.rival, weighing.oscillating, *doubtful * (rivals + forms)]):
        search.fit(_converted(each.model, new))
    # Binning changes what the noise looks like, and so can bring up a new rival.
    if pairs > 1:
        offer_to_rivals(search, best_of(search.oscillating))
    if doubtful:
        search.develop(best_of(search.rivals), shapes_tried=True)
        search.develop(best_of(search.oscillating), shapes_tried=True)
    # Either side may have found a better account of the flare, which the other is offered.
    best, rival = best_of(search.oscillating).model, best_of(search.rivals).model
    search.fit(best.bare)
    search.fit(reduce(FlareModel.adding, best.oscillations, rival))
    return search


def variations(
    finding: Finding, units: Units, size: int, thresholds: Mapping[str, float]
) -> list[Variation]:
    """In the file's `units`, whose points are bins of this `size`."""
    weighing, main, tried = finding.weighing, finding.main, []
    laplace = best_of(weighing.forms).log_z - best_of(weighing.search.rivals).log_z
    for change, points, pairs in _changes(main):
        if len(np.unique(points.time)) < MIN_POINTS:
            continue
        new, period = Units.of(points), None
        search = _searched_again(finding, points, new, pairs)
        best = best_of(search.oscillating)
        factor = weighing.log_bayes_factor + best.log_z - best_of(search.rivals).log_z - laplace
        if abs(factor - thresholds["candidate"]) < LAPLACE_ERROR / 2:
            own = Weighing(search, weighing.seed)
            best, factor = own.oscillating, own.log_bayes_factor
        if (verdict := grade(factor, thresholds)) != "not_detected":
            part = min(
                best.model.oscillations, key=lambda p: abs(new.cadence * period_of(p) - main.period)
            )
            found = Oscillation.of(best, part, None, weighing.generator(change))
            draws = found.period_at((main.moment - new.origin) / new.cadence)
            period = Summary.of(units.cadence * new.cadence * draws)
        window = (units.origin + units.cadence * points.time[[0, -1]]).tolist()
        known = factor if np.isfinite(factor) else None
        tried.append(Variation(change, window, size * pairs, verdict, known, period))
    return tried
