"""A model and a light curve joined into a target for the methods."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from atais.analysis.spec.model_spec import ComponentSpec, ModelSpec, NoiseSpec
from atais.errors import InputError
from atais.inference.callables.checks import checked_flux, describe
from atais.inference.likelihood import LeastSquares, PlainResiduals
from atais.inference.methods import load_kernels
from atais.inference.noise import GAUSSIAN, NOISE_KINDS, likelihood_of
from atais.inference.priors import Uniform
from atais.inference.structure import ModelPart, structure_of
from atais.inference.target import Target
from atais.models.compiled_model import CompiledModel, GaussianResiduals, Term, exposure_offsets
from atais.models.flare_residuals import FlareResiduals
from atais.models.kinds import KINDS, Role
from atais.models.red_noise import RED_LABEL, follows_the_data, walk_scatter
from atais.models.varying_noise import Filter, VaryingNoise, load_varying_kernels

Array = np.ndarray


class Problem:
    """`target` is what a method integrates; `predict` and `components` draw the model."""

    def __init__(
        self, model: ModelSpec, time: Array, flux: Array,
        error: Array | None = None, threads: int = 1,
    ) -> None:  # fmt: skip
        self.model, self.time, self.flux = model, np.array(time, float), np.array(flux, float)
        priors = model.priors
        self.names = tuple(priors)
        self._terms = [
            self._term(label, part.kind, part.parameters)
            for label, part in zip(model.labels, model.components, strict=True)
        ]
        self._own = [k for k, part in enumerate(model.components) if part.function is not None]
        self._built_in = [k for k in range(len(self._terms)) if k not in self._own]
        self._red = self._term(RED_LABEL, RED_LABEL, model.noise.red) if model.noise.red else None
        if self._red and (np.diff(self.time) < 0).any():
            raise InputError("red noise needs the times in order")
        self._offsets = exposure_offsets(model.exposure, model.exposure_samples)
        terms = [self._terms[k] for k in self._built_in]
        self._error = self._checked_error(error)
        self._varying = self._varying_noise()
        self._compiled = CompiledModel(terms, None if self._varying else self._red, self._offsets)
        self._noise = NOISE_KINDS[model.noise.kind].on(self.flux, self._error, model.noise.level)
        structure = structure_of(self._parts(), list(priors.values()), self.predict, self.time)
        self.target = Target(priors, self._likelihood(threads), structure)
        # Load the kernels now, so that no run's clock includes it.
        self.predict(np.empty((0, len(priors))))

    def _varying_noise(self) -> VaryingNoise | None:
        red = self.model.noise.red or {}
        if not follows_the_data(red):
            return None
        if "follow" in red:
            raise InputError(
                "noise.red: `follow` goes with `ratio` and `timescale` alone; with the other keys, "
                "`flicker` takes its place"
            )
        return VaryingNoise(self.time, self.flux, self._error)

    def _innovations(self, theta: Array) -> tuple[Array, Array, Filter]:
        assert self._varying and self._red
        parameters = self._varying.parameters(self._red, theta)
        return self._varying.innovations(parameters, self.flux - self.predict(theta))

    def _whitened(self, theta: Array) -> tuple[Array, Array]:
        surprises, variances, _ = self._innovations(theta)
        return surprises / np.sqrt(variances), np.log(variances).sum(axis=1)

    def _likelihood(self, threads: int) -> LeastSquares:
        if self._varying:
            return LeastSquares(PlainResiduals(self._whitened, len(self.time)), self._noise.level)
        if self.model.noise.kind != GAUSSIAN:
            return likelihood_of(self.predict, self._noise)
        # For Gaussian noise one kernel goes from parameters to sums, and filters red noise.
        is_quick = self._compiled.has_quick_flares and not self._own
        residuals = FlareResiduals if is_quick else GaussianResiduals
        fused = residuals(self._compiled, self.time, self.flux, self._error, threads)
        nothing = np.empty((0, len(self.names)))
        fused.sums(nothing)
        fused.values(nothing)
        fused.grams(nothing, nothing)
        if fused.has_rough_form and not self._own:
            rough = fused.roughened()
            rough.grams(nothing, nothing)
            return LeastSquares(fused, self._noise.level, rough)
        if not self._own:
            return LeastSquares(fused, self._noise.level)

        def with_own(theta: Array) -> tuple[Array, Array]:
            return fused.values(theta, sum(self._own_flux(k, theta, self.time) for k in self._own))

        return LeastSquares(PlainResiduals(with_own, len(self.time)), self._noise.level)

    def _term(self, label: str, kind: str, parameters: Mapping[str, Any]) -> Term:
        free = [name for name in parameters if f"{label}.{name}" in self.names]
        columns = sorted((self.names.index(f"{label}.{name}"), name) for name in free)
        constants = {name: value for name, value in parameters.items() if name not in free}
        return Term(kind, constants, {name: column for column, name in columns})

    def _checked_error(self, error: Array | None) -> Array:
        if not self.model.noise.use_errors:
            return np.ones(len(self.time))
        if error is None or not (np.isfinite(error) & (error > 0)).all():
            raise InputError("noise.scale needs a positive error for every point of the data")
        return np.asarray(error, float)

    def _parts(self) -> list[ModelPart]:
        components = self.model.components
        parts = [
            ModelPart(
                term.kind,
                term.columns,
                linear=None if component.function else KINDS[term.kind].linear,
                copy_of=components.index(component),
            )
            for component, term in zip(components, self._terms, strict=True)
        ]
        return parts + ([ModelPart(RED_LABEL, self._red.columns, linear=())] if self._red else [])

    def _own_flux(self, index: int, theta: Array, time: Array) -> Array:
        term, function = self._terms[index], self.model.components[index].function
        assert function is not None
        times = (time[:, None] + self._offsets).ravel()
        names, columns = list(term.columns), list(term.columns.values())
        out = np.empty((len(theta), len(time)))
        for row, values in enumerate(theta[:, columns]):
            free = dict(zip(names, values.tolist(), strict=True))
            flux = checked_flux(
                function(times.copy(), **term.constants, **free),
                len(times),
                f"component {term.kind!r}",
                partial(describe, names, values),
            )
            smeared = flux.ndim and len(self._offsets) > 1
            out[row] = flux.reshape(len(time), -1).mean(axis=1) if smeared else flux
        return out

    def _flux(self, terms: Sequence[int], theta: Array, time: Array | None) -> Array:
        time = self.time if time is None else np.asarray(time, float)
        built_in = [place for place, k in enumerate(self._built_in) if k in terms]
        own = (self._own_flux(k, theta, time) for k in self._own if k in terms)
        return sum(own, self._compiled.flux(built_in, theta, time))

    def components(self, theta: Array, time: Array | None = None) -> dict[str, Array]:
        """Each component's flux by label, with a row for each row of theta."""
        return {label: self._flux([k], theta, time) for k, label in enumerate(self.model.labels)}

    def predict(self, theta: Array, time: Array | None = None, role: Role | None = None) -> Array:
        """The sum of the components, or of those with one role."""
        chosen = [k for k, part in enumerate(self.model.components) if role in (None, part.role)]
        return self._flux(chosen, theta, time)

    def scatter(self, theta: Array) -> Array:
        """Each point's standard deviation, white and red, for one row of theta, in units of σ."""
        white = self._noise.scatter(self.predict(theta))[0]
        if self._red is None:
            return white
        if self._varying:
            white, walk, _, oscillator = self._innovations(theta)[2].drives
            return np.median(self._error) * np.sqrt(white + walk + oscillator)
        red = {
            **self._red.constants,
            **{name: theta[0, j] for name, j in self._red.columns.items()},
        }
        flares = self.predict(theta, role=Role.FLARE)[0]
        return np.hypot(white, walk_scatter(red, flares, self.flux, self._error))


def model_flux(components: Sequence[ComponentSpec], time: Array, exposure: float = 0.0) -> Array:
    """The sum of components whose parameters are all fixed."""
    model = ModelSpec(tuple(components), NoiseSpec(1.0), exposure)
    return Problem(model, time, np.zeros(len(time))).predict(np.empty((1, 0)))[0]


def compile_kernels() -> None:
    """Fill the kernels' cache, so that parallel jobs need not each compile them."""
    flare = ComponentSpec("flare", dict.fromkeys(KINDS["flare"].required, Uniform(0, 1)))
    for part in ComponentSpec("constant", {"level": Uniform(0, 1)}), flare:
        Problem(ModelSpec((part,), NoiseSpec(1.0)), np.arange(2.0), np.zeros(2))
    load_kernels()
    load_varying_kernels()
