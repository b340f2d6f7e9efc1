"""The evidences that the verdict rests on, each worked out only as far as the verdict needs."""

import math
import zlib

import numpy as np

from atais.analysis.qpp import models
from atais.analysis.qpp.evidence import LAPLACE_ERROR, PRECISION, Chains, Evidence
from atais.analysis.qpp.fitting import Fit, best_of
from atais.analysis.qpp.models import Part
from atais.analysis.qpp.record import ModelEvidence
from atais.analysis.qpp.scans import Box, Scan
from atais.analysis.qpp.search import ModelSearch
from atais.analysis.qpp.wave_search import PROMISING, preferred

# Rounds of the chains: the usual, and further runs where the verdict could turn on the result.
_USUAL, _LONG = 2, (5, 12, 24)
# ln B is refined within these values, whatever the thresholds are: a calibration may move them.
# Within the second pair, the runners-up of each side get chains too.
_DECISIVE, _NEARLY_DECISIVE = (0.0, 6.0), (-1.0, 8.0)
# What the modes that no chain visits do to ln B, where a template fits and where none does: see
# benchmarks/verdict_evidence.py.
_OTHER_MODES, _OTHER_MODES_OF_SMOOTH = 0.7, 1.5
# A form with no scan of its whole prior counts only if it beats, by this much in Laplace's ln Z,
# the rivals that don't mimic it. Otherwise its mode is a part of the prior in which it is idle.
# It must also be near enough to the best rival for the chains to change their order.
_STANDS_OUT = 0.5
_MOST_SAMPLED_OF_A_SIDE, _LISTED_RIVALS = 3, 4
# A mode reaches this factor beyond its draws in period, and so many cadences in place.
_BAND_MARGIN, _PLACE_MARGIN = 1.03, 0.5


class Weighing:
    """Of a finished search. `rival` and `oscillating` are the best of each side."""

    def __init__(self, search: ModelSearch, seed: int) -> None:
        self.search, self.seed = search, seed
        self._chains: dict[Fit, Chains] = {}
        self.sampled: dict[Fit, Evidence] = {}
        # The scans rest on this fit, whichever rival the chains then prefer.
        self._scanned = best_of(search.rivals)
        plain = [each.log_z + _STANDS_OUT for each in search.rivals if not each.model.parts]
        self._to_stand_out = max([*plain, self._scanned.log_z - LAPLACE_ERROR / 2])
        self.forms = self._best_of_each_form()
        # Only the search's best has met the rivals that mimic it. No other oscillator or pulses
        # may overtake it, nor may a wave that is only a few of its swings on broadband noise.
        best = preferred(self.forms)
        waves = [each for each in self.forms if each.model.is_coherent and each is not best]
        if not best.model.is_coherent:
            waves = [each for each in waves if not each.model.has_broadband_noise]
        self._contenders = [best, *waves]
        self._sample_leaders(0.0)
        if _NEARLY_DECISIVE[0] < self.log_bayes_factor < _NEARLY_DECISIVE[1]:
            self._sample_leaders(LAPLACE_ERROR / 2)
        refined: set[Fit] = set()
        for rounds in _LONG:
            for fit in (self.rival, self.oscillating):
                low, high = self.log_bayes_factor_range
                due = fit in self.sampled and not (fit in refined and self.sampled[fit].reliable)
                if due and low < _DECISIVE[1] and high > _DECISIVE[0]:
                    self.sampled[fit] = self._chains[fit].evidence(rounds)
                    refined.add(fit)
            self._sample_leaders(0.0)

    def scan(self, wave: str) -> Scan:
        return self.search.scan(self._scanned, wave)

    def _best_of_each_form(self) -> list[Fit]:
        ranked = sorted(self.search.oscillating, key=lambda each: each.log_z)
        best = {each.model.form: each for each in ranked if self.has_a_mode(each)}
        for wave in models.WAVES:
            if wave not in best:
                part = Part(wave, self.scan(wave).peaks(1)[0][1])
                best[wave] = self.search.fit(self._scanned.model.adding(part), math.inf)
        return list(best.values())

    def has_a_mode(self, fit: Fit) -> bool:
        """Whether an oscillation stands out. If none does, the scan alone gives the evidence."""
        is_scanned = fit.model.form in models.WAVES
        return fit.log_z > (self._scanned.log_z + PROMISING if is_scanned else self._to_stand_out)

    def _sample_leaders(self, margin: float) -> None:
        for side in (self.search.rivals, list(filter(self.has_a_mode, self._contenders))):
            while sum(each in self.sampled for each in side) < _MOST_SAMPLED_OF_A_SIDE:
                top = max(map(self.log_z, side), default=0.0)
                due = [f for f in side if f not in self.sampled and self.log_z(f) >= top - margin]
                if not due:
                    break
                self._sample(max(due, key=self.log_z))

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def _sample(self, fit: Fit) -> None:
        self._chains[fit] = Chains(fit, self.generator(fit.model.name))
        self.sampled[fit] = self._chains[fit].evidence(_USUAL)
        if self.search.progress is not None:
            self.search.progress(self.search.curve.evaluations, "sampling")

    def box(self, fit: Fit) -> Box:
        """The periods and places of a wave's mode. The scan answers for all others."""
        theta = self.sampled[fit].theta if fit in self.sampled else fit.theta
        columns = fit.posterior.terms[-1].columns
        place = "start" if "start" in columns else "peak"
        (shortest, earliest), (longest, latest) = np.quantile(
            theta[:, [columns["period"], columns[place]]], [0.01, 0.99], axis=0
        )
        # With no chains, there is no telling how far the mode reaches.
        reach = _PLACE_MARGIN if fit in self.sampled else math.inf
        return {
            "period": (shortest / _BAND_MARGIN, longest * _BAND_MARGIN),
            place: (earliest - reach, latest + reach),
        }

    def log_z(self, fit: Fit) -> float:
        own = self.sampled[fit].log_z if fit in self.sampled else fit.log_z
        if fit.model.form not in models.WAVES:
            return own
        scan, base = self.scan(fit.model.form), self.log_z(self._scanned)
        if not self.has_a_mode(fit):
            return base + scan.log_bayes_factor()
        return float(np.logaddexp(own, base + scan.log_bayes_factor(outside=self.box(fit))))

    def error(self, fit: Fit) -> float:
        if fit in self.sampled:
            return self.sampled[fit].error
        if fit.model.form and not self.has_a_mode(fit):
            return max(self.error(self._scanned), PRECISION)
        return LAPLACE_ERROR

    def _leader(self, side: list[Fit]) -> Fit:
        weighed = [
            f for f in side if f in self.sampled or (f.model.form and not self.has_a_mode(f))
        ]
        return max(weighed or side, key=self.log_z)

    @property
    def rival(self) -> Fit:
        return self._leader(self.search.rivals)

    @property
    def oscillating(self) -> Fit:
        return self._leader(self._contenders)

    @property
    def log_bayes_factor(self) -> float:
        return self.log_z(self.oscillating) - self.log_z(self.rival)

    @property
    def lead_on_even_odds(self) -> float:
        """ln B with no prior odds against broadband noise, which Laplace's ln Z may tell."""
        rivals = self.search.rivals
        best = max(each.log_z - each.model.log_prior_odds for each in rivals)
        favour = max(best - best_of(rivals).log_z, -self.rival.model.log_prior_odds)
        return self.log_bayes_factor - favour - self.oscillating.model.log_prior_odds

    @property
    def log_bayes_factor_error(self) -> float:
        smooth = self.oscillating.model.smooth or self.rival.model.smooth
        unvisited = _OTHER_MODES_OF_SMOOTH if smooth else _OTHER_MODES
        return math.hypot(self.error(self.oscillating), self.error(self.rival), unvisited)

    @property
    def log_bayes_factor_range(self) -> tuple[float, float]:
        """What ln B could be, given the evidences that did not converge."""
        errors = [self.error(fit) for fit in (self.oscillating, self.rival)]
        # With no mode, the oscillation's evidence is a multiple of the rival's, with its error.
        doubtful = [
            error for error in errors if error > PRECISION and self.has_a_mode(self.oscillating)
        ]
        doubt = 2 * math.hypot(*doubtful)
        return self.log_bayes_factor - doubt, self.log_bayes_factor + doubt

    @property
    def listed(self) -> list[Fit]:
        """The strongest rivals, and the best oscillating model of each form."""
        rivals = sorted(self.search.rivals, key=self.log_z, reverse=True)[:_LISTED_RIVALS]
        return list(dict.fromkeys([self.rival, *rivals, *self.forms]))

    def evidence(self, fit: Fit, shift: float) -> ModelEvidence:
        log_z = self.log_z(fit) - fit.model.log_prior_odds + shift
        return ModelEvidence(log_z, self.error(fit), self.error(fit) <= PRECISION)
