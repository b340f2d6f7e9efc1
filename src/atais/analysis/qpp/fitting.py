"""One model on one standardised curve: its posterior, the nearest mode, and that mode's mass."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from atais.analysis.qpp import models, pulses
from atais.analysis.qpp.models import FlareModel, Part, Priors, Values
from atais.analysis.qpp.outline import Outline, Points, outline_of
from atais.analysis.qpp.record import COHERENT, PULSES, STOCHASTIC
from atais.inference.climb import Slope, Surface, climb
from atais.inference.even_points import spread_evenly
from atais.inference.likelihood import BareLikelihood
from atais.inference.normal_space import NormalSpace
from atais.inference.priors import Bounded, LogUniform, Normal, Prior, Uniform
from atais.inference.structure import Exchangeable, Structure
from atais.inference.target import Target
from atais.models.compiled_model import CompiledModel, Term, exposure_offsets
from atais.models.red_noise import OSCILLATOR, RED_LABEL, burst_names
from atais.models.varying_noise import Filter, VaryingNoise

Array = np.ndarray

EXPOSURE_SAMPLES = 3
LOG_ROOT_TAU = 0.5 * math.log(math.tau)
# Values in one batch of model curves, which bounds the memory.
_BATCH = 2**18
# Finite differences. A flare's time can be known to a millionth of its prior; the noise's
# parameters never are, and their likelihood has more rounding in it.
_MEAN_STEP, _NOISE_STEP = 1e-7, 1e-4
# Each step of the climb tries these dampings, each at these lengths: one batch of the filter.
_DAMPINGS, _LENGTHS = np.array([0.0, 0.0, 1e-2, 1.0]), np.array([2.0, 1.0, 0.35, 0.08])
# The likelihood has a corner wherever one of these passes a point, and a climb would stall there.
# So the first damping holds them still.
_CORNERED = ("peak", "start")
# A damping is in units of the curvature plus this, and a parameter is held by so much of it.
_DAMPED_FLOOR, _HOLDING = 100.0, 1e8
_MOST_STEPS = 40
_SMALL_GAIN = 0.05
# A start keeps a thousandth of its prior away from the bounds.
_FURTHEST_START = -ndtri(1e-3)


class StandardCurve:
    """A standardised curve, and what all of its models share."""

    def __init__(self, points: Points) -> None:
        self.points, self.outline = points, outline_of(points)
        self.noise = VaryingNoise(points.time, points.flux, points.error)
        self.offsets = exposure_offsets(points.exposure, EXPOSURE_SAMPLES)
        self.evaluations = 0


class Posterior:
    """A model as a `target`. Points are in its normal `space`, and theta are its parameters.

    The columns are the flares', the pulses', the waves', the red noise's, and last σ.
    """

    def __init__(self, curve: StandardCurve, model: FlareModel) -> None:
        self.curve, self.model, outline = curve, model, curve.outline
        self._priors: dict[str, Prior] = {}
        self._starts: list[float] = []
        self.main_flare = models.main_flare(outline, model)
        self.terms = [
            self._term(
                model.shape, models.flare_priors(outline, model.shape, k == self.main_flare), each
            )
            for k, each in enumerate(model.flares)
        ]
        # For each part of the model: the columns of its values, and its terms.
        self.part_columns: list[Mapping[str, int]] = [{}] * len(model.parts)
        self.part_terms = [range(0)] * len(model.parts)
        for index, part in enumerate(model.parts):
            if part.kind == PULSES:
                self._add_pulses(index, part)
        self.first_wave = len(self.terms)
        for index, part in enumerate(model.parts):
            if part.kind == COHERENT:
                self._add_wave(index, part)
        self.mean_columns = len(self._priors)
        self.cornered = [
            t.columns[name] for t in self.terms for name in _CORNERED if name in t.columns
        ]
        self.red = self._red_term()
        self._noise_parameters = curve.noise.parameters_of(self.red)
        self._compiled = CompiledModel(self.terms, None, curve.offsets)

        self.target = Target(self._priors, BareLikelihood(self._log_likelihood), self._structure())
        self.space = NormalSpace(self.target)
        self.parameters = self.space.parameters

    def _add_pulses(self, index: int, part: Part) -> None:
        shape = self._term(part.pulse_shape, pulses.shape_priors(part), part.values).columns
        first = len(self.terms)
        for priors, known in zip(pulses.working_priors(part), part.pulses, strict=True):
            own = self._term(part.pulse_shape, priors, known).columns
            self.terms.append(Term(part.pulse_shape, {}, {**own, **shape}))
        self.part_columns[index], self.part_terms[index] = shape, range(first, len(self.terms))

    def _add_wave(self, index: int, part: Part) -> None:
        priors = models.wave_priors(self.curve.outline, part.form)
        self.terms.append(self._term(models.WAVE_KINDS[part.form], priors, part.values))
        self.part_columns[index] = self.terms[-1].columns
        self.part_terms[index] = range(len(self.terms) - 1, len(self.terms))

    def _red_term(self) -> Term:
        model, outline, keys = self.model, self.curve.outline, models.OSCILLATOR_KEYS
        oscillators = [k for k, part in enumerate(model.parts) if part.kind == STOCHASTIC]
        known = dict(model.noise)
        for index, burst in enumerate(model.bursts):
            known.update(
                zip(burst_names(index), (burst[k] for k in models.BURST_KEYS), strict=True)
            )
        for index in oscillators:
            known |= {keys[name]: value for name, value in model.parts[index].values.items()}
        priors = {**models.red_priors(outline, model), "sigma": models.sigma_prior(outline, model)}
        red = self._term(RED_LABEL, priors, known)
        for index in oscillators:
            free = (name for name in keys if keys[name] in red.columns)
            self.part_columns[index] = {name: red.columns[keys[name]] for name in free}
        return red

    def _structure(self) -> Structure:
        """A free phase wraps, and the further flares, like the bursts, can trade places."""
        model, priors = self.model, list(self._priors.values())
        phases = [term.columns["phase"] for term in self.terms[self.first_wave :]]
        further = [self.terms[k] for k in range(len(model.flares)) if k != self.main_flare]
        bursts = map(burst_names, range(len(model.bursts)))
        groups = (
            tuple(tuple(term.columns.values()) for term in further),
            tuple(tuple(self.red.columns[name] for name in names) for names in bursts),
        )
        return Structure(
            wrapping=tuple(j for j in phases if isinstance(priors[j], Bounded)),
            exchangeable=tuple(Exchangeable(blocks, 0, 0) for blocks in groups if len(blocks) > 1),
        )

    def _term(self, kind: str, priors: Priors, known: Values) -> Term:
        constants, columns = {}, {}
        for name, prior in priors.items():
            if isinstance(prior, Uniform | LogUniform | Normal):
                columns[name] = len(self._priors)
                self._priors[f"{name} {columns[name]}"] = prior
                self._starts.append(known.get(name, math.nan))
            elif isinstance(prior, float):
                constants[name] = prior
        return Term(kind, constants, columns)

    def inside(self, theta: Array) -> Array:
        """The points of these parameters, kept off their priors' bounds."""
        points = self.space.coordinates(theta)
        kept_off = np.clip(points, -_FURTHEST_START, _FURTHEST_START)
        return np.where(self.space.bounded, kept_off, points)

    @property
    def start(self) -> Array:
        """The model's known values, and NaN for the others."""
        return self.inside(np.array([self._starts]))[0]

    @cached_property
    def same_red_noise(self) -> Array:
        """How the noise's shares of their priors move as σ grows by e, and nothing else does."""
        powers = [(name == "sigma") - (name in models.IN_SIGMAS) for name in self.red.columns]
        low, high = self.space.low[self.mean_columns :], self.space.high[self.mean_columns :]
        scaled = np.flatnonzero(powers)
        shares = np.zeros(len(powers))
        shares[scaled] = np.array(powers)[scaled] / np.log(high[scaled] / low[scaled])
        return shares

    def model_at(self, point: Array) -> FlareModel:
        theta, model = self.parameters(point[None])[0].tolist(), self.model

        def values(columns: Mapping[str, int]) -> dict[str, float]:
            return {name: theta[column] for name, column in columns.items()}

        terms, noise = [values(term.columns) for term in self.terms], values(self.red.columns)
        bursts = tuple(
            dict(zip(models.BURST_KEYS, map(noise.pop, burst_names(index)), strict=True))
            for index in range(len(model.bursts))
        )
        parts = tuple(
            replace(
                part, values=values(columns), pulses=tuple(terms[k] for k in own if part.pulses)
            )
            for part, columns, own in zip(
                model.parts, self.part_columns, self.part_terms, strict=True
            )
        )
        noise = {name: value for name, value in noise.items() if name not in OSCILLATOR}
        flares = tuple(terms[: len(model.flares)])
        return replace(model, flares=flares, noise=noise, bursts=bursts, parts=parts)

    def flux(self, theta: Array, time: Array, terms: range | None = None) -> Array:
        return self._compiled.flux(range(len(self.terms)) if terms is None else terms, theta, time)

    def log_prior(self, points: Array) -> Array:
        """A mode stands for all the orders of its further flares, and of its bursts."""
        return self.space.log_prior(points) + self.target.log_orderings

    def _log_likelihood(
        self, theta: Array, residuals: Callable[[slice], Array] | None = None
    ) -> Array:
        """`residuals`, of some rows, take the place of the model's own."""
        curve, time, flux = self.curve, self.curve.points.time, self.curve.points.flux
        curve.evaluations += len(theta)
        noise, size = self._noise_parameters(theta), max(16, _BATCH // len(time))
        total = -len(time) * (np.log(theta[:, -1]) + LOG_ROOT_TAU)
        for rows in (slice(first, first + size) for first in range(0, len(theta), size)):
            left = residuals(rows) if residuals else flux - self.flux(theta[rows], time)
            squares, log_det = curve.noise.sums(noise[rows], left)
            total[rows] -= 0.5 * (squares / theta[rows, -1] ** 2 + log_det)
        return np.where(np.isfinite(total), total, -np.inf)

    def log_density(self, points: Array) -> Array:
        """It integrates to the evidence."""
        return self._log_likelihood(self.parameters(points)) + self.log_prior(points)

    def _stencil_residuals(self, theta: Array) -> Array:
        """Row k + 1 differs from the first in column k, so few components change."""
        points = self.curve.points
        residuals = np.zeros((len(theta), len(points)))
        common = points.flux.copy()
        for index, term in enumerate(self.terms):
            rows = [0, *(column + 1 for column in term.columns.values())]
            part = self.flux(theta[rows], points.time, range(index, index + 1))
            common -= part[0]
            residuals[rows[1:]] += part[0] - part[1:]
        return np.add(residuals, common, out=residuals)

    def expand(self, point: Array) -> "Fit":
        """The gradient, and Fisher's information in place of the curvature."""
        steps = np.where(np.arange(len(point)) < self.mean_columns, _MEAN_STEP, _NOISE_STEP)
        theta = self.parameters(point + np.eye(len(point) + 1, len(point), -1) * steps)
        self.curve.evaluations += len(theta)
        noise = self._noise_parameters(theta)
        surprises, variances, noise_filter = self.curve.noise.innovations(
            noise, self._stencil_residuals(theta)
        )
        variance = variances[0] * theta[0, -1] ** 2
        weight = 1 / np.sqrt(variance)
        whitened = surprises[0] * weight
        slopes = (surprises[1:] - surprises[0]) * weight
        slopes /= steps[:, None]
        noisy = slice(self.mean_columns, None)
        growths = variances[1:][noisy] * theta[1:][noisy, -1:] ** 2 / variance - 1
        growths /= _NOISE_STEP

        gradient = -slopes @ whitened - self.space.pulled(point)
        gradient[noisy] += 0.5 * growths @ (np.square(whitened) - 1)
        # A phase that the data say nothing of is still known to within its cycle.
        information = slopes @ slopes.T + np.eye(len(point))
        information[noisy, noisy] += 0.5 * growths @ growths.T
        height = self.log_prior(point[None])[0] - 0.5 * whitened @ whitened
        height += np.log(weight).sum() - len(weight) * LOG_ROOT_TAU
        return Fit(
            self,
            point,
            float(height),
            gradient,
            information,
            whitened,
            slopes[: self.mean_columns],
            noise_filter,
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior to second order about one point."""

    posterior: Posterior
    point: Array
    height: float
    gradient: Array
    information: Array
    whitened: Array
    # Of the whitened residuals, by each parameter of the components.
    slopes: Array
    filter: Filter

    @cached_property
    def model(self) -> FlareModel:
        return self.posterior.model_at(self.point)

    @cached_property
    def covariance(self) -> Array:
        return np.linalg.inv(self.information)

    @cached_property
    def log_z(self) -> float:
        """Laplace's approximation, which is good enough to search by."""
        sign, log_det = np.linalg.slogdet(self.information)
        log_z = self.height + len(self.point) * LOG_ROOT_TAU - 0.5 * log_det
        if not (sign > 0 and math.isfinite(log_z)) or not self._has_enough_cycles:
            return -math.inf
        overlap = self.posterior.target.log_overlap(self.point, np.abs(np.diag(self.covariance)))
        return float(log_z) - overlap + self.log_odds

    @property
    def _has_enough_cycles(self) -> bool:
        time = self.posterior.curve.points.time
        return not self.posterior.model.form or all(
            models.cycles_in_view(time, part.values) >= models.FEWEST_CYCLES
            for part in self.model.oscillations
            if part.kind != PULSES
        )

    def _of_pulses(self, name: str) -> tuple[Part, Array, Array, Outline] | None:
        """Its pulses as they started, and the posterior's mode and covariance in one parameter."""
        posterior = self.posterior
        for part, terms in zip(posterior.model.parts, posterior.part_terms, strict=True):
            if part.pulses:
                own = [posterior.terms[k].columns[name] for k in terms]
                covariance = self.covariance[np.ix_(own, own)]
                return part, self.point[own], covariance, posterior.curve.outline
        return None

    @cached_property
    def timing(self) -> pulses.Timing | None:
        times = self._of_pulses("peak")
        return pulses.Timing.of(*times) if times else None

    @cached_property
    def log_odds(self) -> float:
        """What every ln Z here includes: the model's prior odds, and its pulses' true priors."""
        odds, heights = self.posterior.model.log_prior_odds, self._of_pulses("amplitude")
        if self.timing and heights:
            odds += self.timing.log_odds + pulses.heights_log_odds(*heights)
        return odds

    @property
    def has_a_template(self) -> bool:
        """Whether a flare of some shape is the chief event, or only the smooth curve."""
        return self.posterior.main_flare is not None or not self.posterior.model.smooth

    @property
    def theta(self) -> Array:
        return self.posterior.parameters(self.point[None])

    @property
    def sigma(self) -> float:
        return self.model.noise["sigma"]

    @cached_property
    def directions(self) -> Array:
        """The whitened residuals, and then the directions in which the components can move them."""
        slopes = self.slopes
        if not len(slopes):
            return self.whitened[None]
        factor = np.linalg.cholesky(
            slopes @ slopes.T * (1 + 1e-10 * np.eye(len(slopes))) + np.eye(len(slopes))
        )
        basis = solve_triangular(factor, slopes, lower=True)
        return np.vstack([self.whitened - basis @ self.whitened @ basis, basis])

    @cached_property
    def noise_parts(self) -> Array:
        """The conditional means of the white noise, the damped walk and the oscillator."""
        return self.filter.conditional_means(self.whitened * self.filter.scatter * self.sigma)

    def signal(self, part: Part) -> Array:
        """The flux of one of its model's parts, at the data's times."""
        if part.kind == STOCHASTIC:
            return self.noise_parts[2]
        terms = self.posterior.part_terms[self.model.parts.index(part)]
        return self.posterior.flux(self.theta, self.posterior.curve.points.time, terms)[0]

    def significance(self, term: int) -> float:
        """A component's amplitude over its error."""
        column = self.posterior.terms[term].columns["amplitude"]
        error = math.sqrt(max(self.covariance[column, column], 0.0))
        low, high = self.posterior.parameters(self.point + np.array([[-0.1], [0.1]]) * error)
        return 0.2 / max(math.log(high[column] / low[column]), 1e-12)


class _Ascent(Surface):
    """One climb, which is at `here`. It stops early where it cannot reach the ln Z `to_beat`."""

    least_gain = _SMALL_GAIN / 5

    def __init__(self, here: Fit, to_beat: float) -> None:
        self.here, self._to_beat, self._last_gain = here, to_beat, math.inf
        # ln Z less the height, when it was last worked out. That takes as long as half a step.
        self._occam = -math.inf

    def heights(self, points: Array) -> Array:
        return self.here.posterior.log_density(points)

    def slope(self, rows: Array, points: Array) -> Slope:
        return Slope(self.here.gradient[None], self.here.information[None])

    def dampings(self, rows: Array, sharpness: Array) -> Array:
        dampings, held = (
            _DAMPINGS[:, None] * (sharpness + _DAMPED_FLOOR),
            self.here.posterior.cornered,
        )
        dampings[0, held] = _HOLDING * sharpness[0, held]
        return dampings[None]

    def moved(self, points: Array, steps: Array) -> Array:
        return points + (steps[0, :, None] * _LENGTHS[:, None]).reshape(1, -1, points.shape[1])

    def goes_on(
        self, rows: Array, points: Array, heights: Array, gains: Array, chosen: Array
    ) -> Array:
        if not gains[0] > self.least_gain:
            return np.array([False])
        self.here = self.here.posterior.expand(points[0])
        pace, self._last_gain = max(self._last_gain, gains[0]), gains[0]
        if self.here.height + self._occam + 4 * pace + 1 < self._to_beat:
            self._occam = self.here.log_z - self.here.height
        is_hopeless = self.here.height + self._occam + 4 * pace + 1 < self._to_beat
        return np.array([not (pace < _SMALL_GAIN or is_hopeless)])


def fit(curve: StandardCurve, model: FlareModel, to_beat: float = -math.inf) -> Fit:
    """Climb from the model's values. A climb that cannot reach the ln Z `to_beat` stops early."""
    posterior = Posterior(curve, model)
    point = posterior.start
    if (unknown := np.isnan(point)).any():
        tries = np.tile(point, (16 * min(unknown.sum(), 4), 1))
        tries[:, unknown] = 0.02 + 0.96 * spread_evenly(len(tries), unknown.sum())
        tries = np.where(unknown, posterior.space.from_unit(tries), point)
        point = tries[posterior.log_density(tries).argmax()]
    ascent = _Ascent(posterior.expand(point), to_beat)
    climb(ascent, point[None], np.array([ascent.here.height]), _MOST_STEPS)
    return ascent.here


def held(curve: StandardCurve, model: FlareModel) -> Fit:
    """At the model's values, which are all known, with no climb."""
    posterior = Posterior(curve, model)
    return posterior.expand(posterior.start)


def best_of(fits: Iterable[Fit]) -> Fit:
    return max(fits, key=lambda each: each.log_z)


class LinearFlares(Posterior):
    """A fit's posterior, with its flares and pulses taken to first order about the mode.

    Sharp flares have thin, curved ridges, and with many of them no chain gets anywhere. This
    integrates the flares as Laplace would, and leaves the noise and the oscillation as they are.
    """

    def __init__(self, mode: Fit) -> None:
        super().__init__(mode.posterior.curve, mode.posterior.model)
        flares = range(self.first_wave)
        self._columns = len({j for index in flares for j in self.terms[index].columns.values()})
        self._mode = mode.point[: self._columns]
        moves = _MEAN_STEP * np.eye(self._columns + 1, len(mode.point), -1)
        rows = self.flux(self.parameters(mode.point + moves), self.curve.points.time, flares)
        self._left, self._slopes = (
            self.curve.points.flux - rows[0],
            (rows[1:] - rows[0]) / _MEAN_STEP,
        )

    def log_density(self, points: Array) -> Array:
        theta, wave = self.parameters(points), range(self.first_wave, len(self.terms))

        def residuals(rows: slice) -> Array:
            changes = (points[rows, : self._columns] - self._mode) @ self._slopes
            return self._left - changes - self.flux(theta[rows], self.curve.points.time, wave)

        return self._log_likelihood(theta, residuals) + self.log_prior(points)
