"""What speaks against calling the best oscillation a QPP, however large its Bayes factor."""

import math

import numpy as np

from atais.analysis.qpp import models
from atais.analysis.qpp.oscillation import Oscillation
from atais.analysis.qpp.record import PULSES, STOCHASTIC
from atais.analysis.qpp.weighing import Weighing

Array = np.ndarray

# A third cycle is looked for in the two that follow each of these, if they hold so many points.
_LATE_CYCLES, _FEWEST_LATE_POINTS = (1.5, 2.0, 2.5), 7
# It is lacking if the data hold less than this share of it, and so many errors less than all.
_LACKING, _CLEARLY = 0.5, 3.0
# Under so many cycles an oscillation needs this ln B: a few random flares can line up by chance.
# Pulses are each free in time and height, so more of them can.
_FEW_CYCLES, _FEW_PULSES, _OF_FEW_CYCLES = 4.5, 6.5, 5.0
# Under this Q where no template fits, or with less than this lead over broadband noise, an
# oscillation is a detection only if the periodogram confirms it: see docs/qpp.md.
_TIME_SCALE_Q, _LEAD_OVER_BROADBAND = 2.5, 1.0
# No flare without a QPP, real or simulated, has led broadband noise by this much in ln Z.
_BEYOND_DOUBT = 12.0


def _falls_short(cycles: Array, wave: Array, seen: Array, white: float) -> bool:
    """Whether `seen`, over a bending level, clearly lacks most of `wave`."""
    design = np.column_stack([wave, np.ones(len(wave)), cycles, cycles**2])
    solution = np.linalg.lstsq(design, seen)[0]
    variance = np.square(seen - design @ solution).sum() / (len(wave) - len(solution))
    # So few points can scatter far less than the white noise, by chance.
    error = math.sqrt(max(variance, white**2) * np.linalg.pinv(design.T @ design)[0, 0])
    return bool(solution[0] < min(_LACKING, 1 - _CLEARLY * error))


def _stops_early(found: Oscillation) -> bool:
    """Whether the data clearly lack the third cycle that a damped fit has.

    The envelope cannot stop dead, and red noise would hide the difference from the likelihood.
    """
    if "start" not in (values := found.part.values):
        return False
    cycles, wave = (found.time - values["start"]) / values["period"], found.signal
    seen = wave + found.fit.noise_parts.sum(axis=0)
    stretches = ((cycles > first) & (cycles < first + 2) for first in _LATE_CYCLES)
    return any(
        late.sum() >= _FEWEST_LATE_POINTS
        and _falls_short(cycles[late], wave[late], seen[late], found.fit.sigma)
        for late in stretches
    )


def objections(weighing: Weighing, found: Oscillation) -> list[str]:
    raised, factor = [], weighing.log_bayes_factor
    cycles = math.floor(10 * found.cycles) / 10
    few = _FEW_PULSES if found.part.kind == PULSES else _FEW_CYCLES
    if found.cycles < models.MIN_CYCLES:
        raised.append(f"Only {cycles:.1f} cycles are seen, and a detection needs three.")
    elif _stops_early(found):
        raised.append("The data do not bear the oscillation out past two cycles.")
    elif found.cycles < few and factor < _OF_FEW_CYCLES:
        raised.append(
            f"Only {cycles:.1f} cycles are seen, as when random flares line up. A detection of so "
            f"few needs ln B = {_OF_FEW_CYCLES:g}."
        )
    if found.period < models.NYQUIST_PERIOD:
        raised.append("The period is at the Nyquist limit of two cadences.")
    return raised


def doubt(weighing: Weighing, found: Oscillation) -> str | None:
    """Why the Bayes factor alone is not enough for a detection, if it is not."""
    if weighing.lead_on_even_odds >= _BEYOND_DOUBT:
        return None
    is_loose = found.part.kind == STOCHASTIC and found.median("quality") < _TIME_SCALE_Q
    if is_loose and not found.fit.has_a_template:
        return "It is a preferred time scale, as many solar flares with no catalogued QPP have"
    if weighing.lead_on_even_odds < min(_LEAD_OVER_BROADBAND, weighing.log_bayes_factor):
        return "On even prior odds, broadband noise fits about as well"
    return None
