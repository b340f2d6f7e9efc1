"""The search for oscillations. Whatever one side gains in it, the other side is offered too."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

from atais.analysis.qpp import models, scans, starts
from atais.analysis.qpp.fitting import Fit, best_of, fit, held
from atais.analysis.qpp.models import FlareModel, Part
from atais.analysis.qpp.record import COHERENT, PULSES, STOCHASTIC
from atais.analysis.qpp.search import GAIN, HOPELESS, ModelSearch, without
from atais.inference.priors import LogUniform, Uniform

# An oscillation is developed only from this ln B; or from the second, if its model has a burst,
# which still counts against it even where the oscillation has made it needless.
PROMISING, _PROMISING_WITH_A_BURST = -4.0, -6.0
# A scan's peak is fitted from this ln B, or from the second where a burst has been taken away.
_WAVE_HINT, _WAVE_IN_A_BURST = -2.5, 5.0
# The oscillation that gains most over its own base is developed too, if it gains this much more.
_LARGER_GAIN = 3.0
# An oscillation is looked for within this many widths of a burst, which keeps this share of itself.
_BURST_REACH, _MUTED = 2.5, 1 / 3
# The Q at which an oscillator starts in place of another form, and of broadband noise.
_FIRST_Q, _LOW_Q = 5.0, 2.5
# A swing's period is about this share of that of the broadband noise in the flux that resembles it.
_SWING_IN_BROADBAND = 0.6
# An oscillation's mimics and a second period are tried from this ln B.
_SUGGESTIVE = -1.0
# A second period must gain this much in ln Z, and differ from the first by this much in ln. A
# closer one only says that the first wanders.
_SECOND_GAIN, _SECOND_APART = 1.0, 0.22
_SECOND_FORMS, _SECONDS_TRIED = (models.DAMPED, models.LATE, models.TRAIN), 3
# From this ln B, an oscillator or broadband noise is taken apart in search of two waves.
_HIDING = 3.0
# Other forms are climbed to the top if they come within this of the best: they widen its intervals.
_RUNNERS_UP = 4.0
# An oscillator or pulses must beat a coherent wave by this much in ln Z to be preferred.
_SIMPLER = 1.0
_ROUNDS, _TRAINS_TRIED = 2, 2


def period_of(part: Part) -> float:
    if part.kind == PULSES:
        return (part.pulses[-1]["peak"] - part.pulses[0]["peak"]) / (len(part.pulses) - 1)
    return part.values["period"]


def preferred(fits: Iterable[Fit]) -> Fit:
    """The best, but a wave rather than an oscillator or pulses that are hardly better.

    A wave on broadband noise is no simpler than those: it may be a few of an oscillator's swings.
    """

    def standing(each: Fit) -> float:
        is_simple = each.model.is_coherent and not each.model.has_broadband_noise
        return each.log_z + _SIMPLER * is_simple

    return max(fits, key=standing)


def _bases(search: ModelSearch) -> list[Fit]:
    """The strongest rival, and plainer ones, whose flares and bursts hide no oscillation."""
    best = best_of(search.rivals)
    rivals = [each for each in search.rivals if not each.model.parts]
    no_bursts = [each for each in rivals if not each.model.bursts]
    one_flare = [
        each for each in no_bursts if len(each.model.flares) == 1 and not each.model.smooth
    ]
    no_flares = [each for each in rivals if not each.model.flares and best.model.smooth]
    neither = [each for each in no_flares if not each.model.bursts]
    floor = best_of(one_flare + neither or [best]).log_z - HOPELESS
    plainer = (best_of(group) for group in (no_bursts, one_flare, neither, no_flares) if group)
    return list(dict.fromkeys([best, *(each for each in plainer if each.log_z > floor)]))


def _add_waves(search: ModelSearch, base: Fit, is_strongest: bool) -> list[Fit]:
    """The strongest rival always gets its best wave, so that there is an oscillating model."""
    forms = (*models.WAVES, models.DRIFTING_TRAIN) if is_strongest else models.WAVES
    peaks = [(*peak, form) for form in forms for peak in search.scan(base, form).peaks(2)]
    top = max(factor for factor, _, _ in peaks)
    return [
        search.fit(base.model.adding(Part(form, values)), base.log_z + PROMISING)
        for factor, values, form in peaks
        if factor > max(top - HOPELESS, _WAVE_HINT) or (factor == top and is_strongest)
    ]


def _add_waves_in_bursts(search: ModelSearch, rival: Fit) -> None:
    """A burst may be an oscillation, which then hardly stands out from the rival's noise."""
    model, span, to_beat = rival.model, search.curve.outline.span, rival.log_z + 2 * PROMISING
    for index, burst in enumerate(model.bursts):
        others, reach = without(model.bursts, index), _BURST_REACH * burst["width"]
        exposed = held(search.curve, replace(model, bursts=others))
        places = Uniform(max(burst["time"] - reach, 0.0), min(burst["time"] + reach, span))
        muted = replace(model, bursts=(*others, {**burst, "strength": _MUTED * burst["strength"]}))
        for form in (models.LATE, models.TRAIN):
            peaks = scans.scan(exposed, form, places=places).peaks(2, by_place=True)
            for factor, values in peaks:
                if factor > _WAVE_IN_A_BURST:
                    search.fit(muted.adding(Part(form, values)), to_beat)
        if peaks[0][0] > _WAVE_IN_A_BURST:
            swing = {"period": peaks[0][1]["period"], "quality": _FIRST_Q, "drift": 0.0}
            part = Part(
                models.DRIVEN_TRAIN, swing | {"peak": burst["time"], "width": burst["width"]}
            )
            search.fit(exposed.model.adding(part), to_beat)


def _add_oscillators(search: ModelSearch, rival: Fit) -> None:
    """On the best rival that has no broadband noise, and in place of the best such noise."""
    plain = best_of(each for each in search.rivals if not each.model.parts)
    tried = starts.oscillators(plain, models.DRIVEN, 1 + plain.model.smooth)
    if not plain.has_a_template:
        for form in (models.DRIVEN, models.DRIVEN_RATE):
            tried += starts.oscillators(plain, form, 1, replacing=True)
    broadband = max(search.rivals, key=lambda each: each.log_z - each.model.log_prior_odds)
    for part in broadband.model.parts:
        if part.kind == STOCHASTIC:
            in_the_rate = part.form in models.IN_THE_RATE
            period = part.values["period"] * (1.0 if in_the_rate else _SWING_IN_BROADBAND)
            swing = {"period": period, "quality": _LOW_Q, "drift": 0.0}
            forms = {models.DRIVEN: swing, models.DRIVEN_RATE: swing}
            forms[models.DRIVEN_TRAIN] = swing | starts.envelope(broadband, part)
            if part.form == models.BROADBAND[models.DRIVEN_TRAIN_RATE] and not plain.has_a_template:
                forms[models.DRIVEN_TRAIN_RATE] = {**part.values, **swing}
            tried += [broadband.model.adding(Part(*each)) for each in forms.items()]
    for model in tried:
        search.fit(model, rival.log_z + PROMISING)


def _add_pulses(search: ModelSearch, bases: list[Fit]) -> list[Fit]:
    trains = [(gain, base, part) for base in bases for gain, part in starts.pulse_trains(base)]
    trains.sort(key=lambda each: -each[0])
    return [
        search.fit(base.model.adding(part), base.log_z + 2 * PROMISING)
        for _, base, part in trains[:_TRAINS_TRIED]
    ]


def _waves_in_place_of(search: ModelSearch, model: FlareModel, part: Part) -> Iterator[FlareModel]:
    """Each coherent form at this part's period, placed to suit the noise that is left."""
    bare, period = held(search.curve, model.without(part)), period_of(part)
    band = LogUniform(period * math.exp(-scans.SAME_PERIOD), period * math.exp(scans.SAME_PERIOD))
    for form in (*models.WAVES, models.DRIFTING_TRAIN):
        yield model.swapping(part, Part(form, scans.scan(bare, form, band).peaks(1)[0][1]))


def _other_forms(search: ModelSearch, here: Fit) -> Iterator[FlareModel]:
    """Every other account of one oscillation, and its aliases."""
    model, (part,) = here.model, here.model.oscillations
    bare, period = held(search.curve, model.bare), period_of(part)
    yield from _waves_in_place_of(search, model, part)
    if part.kind == COHERENT:
        drifting = models.DRIFTING if "start" in part.values else models.DRIFTING_TRAIN
        yield model.swapping(part, replace(part, form=drifting))
        peaks = scans.scan(bare, part.form).peaks(3)
        for factor, values in peaks:
            is_alias = abs(math.log(values["period"] / period)) > scans.SAME_PERIOD
            if is_alias and factor > peaks[0][0] - HOPELESS / 2:
                yield model.swapping(part, replace(part, values=values))
    if here.log_z < best_of(search.rivals).log_z + _SUGGESTIVE:
        return
    swing = {"period": period, "quality": _FIRST_Q, "drift": 0.0}
    forms = {models.DRIVEN: swing, models.DRIVEN_TRAIN: swing | starts.envelope(here, part)}
    if part.kind == STOCHASTIC and model.smooth:
        forms[models.DRIVEN_RATE] = swing
    if not here.has_a_template:
        forms[models.DRIVEN_TRAIN_RATE] = forms[models.DRIVEN_TRAIN]
    for form, values in forms.items():
        if form != part.form:
            yield model.swapping(part, Part(form, values))
    if part.kind != PULSES:
        for _, train in starts.pulse_trains(bare)[:_TRAINS_TRIED]:
            yield model.swapping(part, train)


def _are_apart(period: float, other: float) -> bool:
    return abs(math.log(period / other)) > _SECOND_APART


def _with_one_wave(search: ModelSearch, here: Fit) -> Iterator[Fit]:
    """The fit; and where an oscillator or its mimic may hide two waves, the same without that."""
    yield here
    hiding = [part for part in here.model.parts if part.kind == STOCHASTIC]
    if hiding and here.log_z > best_of(search.rivals).log_z + _HIDING:
        exposed = held(search.curve, here.model.without(*hiding))
        if exposed.model.form:
            yield exposed
            return
        peaks = [(*scans.scan(exposed, form).peaks(1)[0], form) for form in _SECOND_FORMS]
        _, values, form = max(peaks, key=lambda each: each[0])
        yield held(search.curve, exposed.model.adding(Part(form, values)))


def _add_second_period(search: ModelSearch, here: Fit) -> Fit:
    needed, found = here.log_z + _SECOND_GAIN, []
    for base in _with_one_wave(search, here):
        peaks = [
            (factor, Part(form, values))
            for form in _SECOND_FORMS
            for factor, values in search.scan(base, form).peaks(2)
            if factor > _SUGGESTIVE
            and _are_apart(values["period"], period_of(base.model.oscillations[0]))
        ]
        peaks.sort(key=lambda each: -each[0])
        found += [
            fit(search.curve, base.model.adding(part), needed) for _, part in peaks[:_SECONDS_TRIED]
        ]
    found = [
        each
        for each in found
        if each.log_z > needed + _WAVE_HINT and _are_apart(*map(period_of, each.model.oscillations))
    ]
    if not found:
        return here
    # With both periods in the model, a burst or a flare that stood in for one may go.
    aside = ModelSearch(search.curve)
    both = aside.develop(best_of(found), shapes_tried=True)
    if (first := both.model.oscillations[0]).kind == STOCHASTIC:
        both = aside.improved(both, _waves_in_place_of(search, both.model, first))
    if both.log_z < needed or not _are_apart(*map(period_of, both.model.oscillations)):
        return here
    for part in both.model.oscillations:
        search.fit(both.model.without(part))
    single = best_of(each for each in search.oscillating if len(each.model.oscillations) == 1)
    if both.log_z > single.log_z + _SECOND_GAIN:
        search.keep(both)
    return preferred(search.oscillating)


def offer_to_rivals(search: ModelSearch, best: Fit) -> None:
    """The best oscillating model without its oscillation, and with what mimics that."""
    rival, bare = best_of(search.rivals), search.fit(best.model.bare)
    if abs(bare.log_z - rival.log_z) > GAIN and best.log_z > rival.log_z:
        search.develop(bare, shapes_tried=True)
    if best.log_z < best_of(search.rivals).log_z + _SUGGESTIVE:
        return
    for part in best.model.oscillations:
        if part.kind == PULSES:
            random = best.model.bare.adding(replace(part, form=models.RANDOM_PULSES))
            search.develop(search.fit(random), shapes_tried=True)
        # A wave that a template's peak sets off is tied to it, as no burst of noise would be.
        if part.form in (models.CRESTED, models.DAMPED) and best.has_a_template:
            continue
        values = {"period": period_of(part) / _SWING_IN_BROADBAND}
        burst = Part(models.BROADBAND[models.DRIVEN_TRAIN], values | starts.envelope(best, part))
        mimics = [burst, Part(models.BROADBAND[models.DRIVEN], values)]
        # Smooth bumps have a spectrum that falls too steeply for these, but not for the next.
        smooth = models.BROADBAND[models.DRIVEN_TRAIN_RATE]
        mimics.append(Part(smooth, {**burst.values, "period": period_of(part)}))
        if part.kind == STOCHASTIC:
            mimics.append(replace(part, form=models.BROADBAND[part.form]))
        tried = [best.model.bare.adding(mimic) for mimic in mimics]
        # The plainest rivals have no flare or burst that the mimic would have to share with.
        plainest = (each.model for each in _bases(search) if not each.model.bursts)
        tried += [model.adding(burst) for model in plainest if model.name != best.model.bare.name]
        search.offer_broadband(tried)
    if (stronger := best_of(search.rivals)).log_z > rival.log_z + GAIN:
        search.fit(reduce(FlareModel.adding, best.model.oscillations, stronger.model), best.log_z)


def _leads(search: ModelSearch, rival: Fit, bases: list[Fit]) -> list[Fit]:
    """Add each kind of oscillation to the rivals, and give the fits that are worth developing."""
    gains = {
        found: found.log_z - base.log_z
        for base in bases
        for found in _add_waves(search, base, base is rival)
    }
    _add_waves_in_bursts(search, rival)
    _add_oscillators(search, rival)
    trains = _add_pulses(search, bases)
    best = best_of(search.oscillating)
    allowance = _PROMISING_WITH_A_BURST if best.model.bursts else PROMISING
    leads = [best] if best.log_z > rival.log_z + allowance else []
    largest = max(gains, key=gains.__getitem__, default=best)
    if gains.get(largest, 0.0) > max(best.log_z - rival.log_z, 0) + _LARGER_GAIN:
        leads.append(largest)
    # A train may lack a pulse or two, and so be far behind at first.
    leads += (
        [best_of(trains)] if trains and best_of(trains).log_z > best.log_z + 2 * PROMISING else []
    )
    return list(dict.fromkeys(leads))


def find_oscillations(search: ModelSearch) -> None:
    """A second round starts from any better rival that the first has brought up."""
    scanned: set[Fit] = set()
    for _ in range(_ROUNDS):
        rival, bases = best_of(search.rivals), [b for b in _bases(search) if b not in scanned]
        scanned.update(bases)
        if not (leads := _leads(search, rival, bases)):
            return
        best = best_of([search.develop(lead) for lead in leads])
        if len(best.model.oscillations) == 1:
            other = search.improved(best, _other_forms(search, best), _RUNNERS_UP)
            if other is not best:
                search.develop(other, shapes_tried=True)
            best = preferred(search.oscillating)
            if len(best.model.oscillations) == 1 and best.log_z > rival.log_z + _SUGGESTIVE:
                best = _add_second_period(search, best)
        offer_to_rivals(search, best)
        if best_of(search.rivals).log_z < rival.log_z + GAIN:
            return
