"""A sum of built-in components, and its fit to data, on the compiled kernels."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from atais.compiled import aligned_zeros
from atais.models import model_kernels as kernels
from atais.models.abreast import Abreast
from atais.models.kinds import KINDS, Kind
from atais.models.noise_kernels import LANES, STATE_SIZE
from atais.models.red_noise import WALK, follow_unit
from atais.models.threads import split_rows, team, usable_threads

Array = np.ndarray

# Curves are padded to whole vectors, since a loop's scalar remainder costs more than its body.
_PADDING = 32
# Handing work to a thread pays from about this many point evaluations.
_THREAD_WORK = 80_000
# The special kernels take about this share of the general ones' time, so threads pay later.
QUICKER = 4
# Scratch rows are longer than a chunk so that they fall in different cache sets.
_ROW = kernels.CHUNK + 8


@dataclass(frozen=True)
class Term:
    """A component whose parameters are constants, or columns of theta in the kind's order."""

    kind: str
    constants: Mapping[str, float]
    columns: Mapping[str, int]


def exposure_offsets(exposure: float, samples: int) -> Array:
    """The midpoint rule's sample times, relative to mid-exposure."""
    if exposure <= 0:
        return np.zeros(1)
    return exposure * ((np.arange(samples) + 0.5) / samples - 0.5)


class CompiledModel:
    """`terms` summed, averaged over `offsets`, with `red` as its correlated noise."""

    def __init__(self, terms: Sequence[Term], red: Term | None, offsets: Array) -> None:
        self.red = red is not None
        self._offsets = offsets
        self._table = np.zeros((len(terms) + 1, kernels.SLOTS + kernels.MAX_PARAMETERS), np.int64)
        self._table[:, kernels.SLOTS :] = -1
        self._constants = np.zeros((len(terms) + 1, kernels.MAX_PARAMETERS))
        for row, term in enumerate(terms):
            self._table[row, kernels.CODE] = list(KINDS).index(term.kind)
            self._enter(row, term, KINDS[term.kind])
        if red is not None:
            self._enter(len(terms), red, WALK)

    def _enter(self, row: int, term: Term, kind: Kind) -> None:
        self._table[row, kernels.IS_FLARE] = kind.is_flare
        self._table[row, [kernels.RISE_POWER, kernels.DECAY_POWER]] = kind.powers
        for k, name in enumerate(kind.parameters):
            self._table[row, kernels.POSITIVE] |= (name in kind.time_scales) << k
            source = name if name in term.columns or name in term.constants else kind.optional[name]
            if not isinstance(source, str):
                self._constants[row, k] = source
            elif source in term.columns:
                self._table[row, kernels.SLOTS + k] = term.columns[source]
            else:
                self._constants[row, k] = term.constants[source]

    @property
    def has_quick_flares(self) -> bool:
        """Whether `FlareResiduals` can fit it."""
        return not self.red and bool(self._table[:, kernels.RISE_POWER].any())

    @property
    def layout(self) -> tuple[Array, Array, Array]:
        return self._table, self._constants, self._offsets

    def flux(self, terms: Sequence[int], theta: Array, time: Array) -> Array:
        """The sum of some terms at `time`, for each row of theta."""
        theta, time, out = writable(theta), writable(time), np.zeros((len(theta), len(time)))
        work = np.zeros((kernels.WORK_ROWS, _ROW))
        for term in terms:
            kernels.fluxes(*self.layout, term, theta, time, out, work)
        return out


def writable(values: Array) -> Array:
    """The one array type that the kernels are compiled for."""
    values = np.ascontiguousarray(values, np.float64)
    return values if values.flags.writeable else values.copy()


class GaussianResiduals:
    """A model's whitened residuals on one light curve, under white or red Gaussian noise."""

    def __init__(
        self, model: CompiledModel, time: Array, flux: Array, error: Array, threads: int
    ) -> None:
        self._points, self._threads, self._red = len(time), usable_threads(threads), model.red
        self._layout = model.layout
        if self._threads > 1:
            team(self._threads)  # Now, so that no run's clock includes loading its kernel.
        self._error_log_det = 2 * float(np.log(error).sum())
        self._data = data = aligned_zeros(5, -(-len(time) // _PADDING) * _PADDING)
        data[kernels.TIME] = time[-1]
        data[kernels.TIME, : len(time)] = time
        data[kernels.FLUX, : len(time)] = flux
        data[kernels.WEIGHT, : len(time)] = 1 / error
        data[kernels.GAP, 1:] = np.diff(data[kernels.TIME])
        data[kernels.LOUDNESS] = np.median(error) * data[kernels.WEIGHT]
        self._follow_unit = follow_unit(flux)
        self._abreast = None if self._red else Abreast.of(self._layout, time, flux, 1 / error)
        self._is_rough = False
        self._scratch: list[tuple[Array, Array, Array, Array]] = []

    @property
    def has_rough_form(self) -> bool:
        return self._abreast is not None

    def roughened(self) -> "GaussianResiduals":
        """The same in single precision, which is good to about 0.005 in ln L."""
        rough = copy(self)
        rough._is_rough = True
        return rough

    def _borrow(self, dimension: int) -> tuple[Array, Array, Array, Array]:
        try:
            return self._scratch.pop()
        except IndexError:
            groups = dimension // LANES + 1
            rows, flare_flux = (
                aligned_zeros(groups * LANES, _ROW),
                aligned_zeros(groups * LANES, _ROW),
            )
            return (
                rows,
                flare_flux,
                aligned_zeros(groups, STATE_SIZE),
                aligned_zeros(kernels.WORK_ROWS, _ROW),
            )

    def _threads_for(self, evaluations: int) -> int:
        return self._threads if evaluations * self._points > _THREAD_WORK else 1

    def _run_sums(self, theta: Array, given: Array) -> tuple[Array, Array]:
        theta = writable(theta)
        squares, log_det = np.empty(len(theta)), np.empty(len(theta))

        def work(part: slice) -> None:
            rows, flare_flux, states, spare = scratch = self._borrow(theta.shape[1])
            kernels.sums(
                *self._layout, self._red, self._follow_unit, self._data, theta[part], given[part],
                squares[part], log_det[part], rows, flare_flux, states[0], spare,
            )  # fmt: skip
            self._scratch.append(scratch)

        split_rows(work, len(theta), self._threads_for(len(theta)))
        return squares, log_det + self._error_log_det

    def sums(self, theta: Array) -> tuple[Array, Array]:
        """The sum of squares and the covariance's log-determinant, in units of σ."""
        theta = writable(theta)
        if self._abreast is None or not self._is_rough:
            return self._sums_in_turn(theta)
        squares = self._abreast.sums(theta, self._threads_for(len(theta) // QUICKER))
        if math.isnan(np.add.reduce(squares)):
            again = np.isnan(squares)
            squares[again] = self._sums_in_turn(theta[again])[0]
        return squares, np.full(len(theta), self._error_log_det)

    def _sums_in_turn(self, theta: Array) -> tuple[Array, Array]:
        return self._run_sums(theta, np.empty((0, self._data.shape[1])))

    def values(self, theta: Array, extra_flux: Array | float = 0.0) -> tuple[Array, Array]:
        """Whitened residuals of the model plus `extra_flux`, and the log-determinant."""
        given = np.zeros((len(theta), self._data.shape[1]))
        given[:, : self._points] = extra_flux
        _, log_det = self._run_sums(theta, given)
        return given[:, : self._points], log_det

    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]:
        """Inner products of the residuals and their changes as each parameter moves to `stepped`.

        Also the log-determinant at theta and after each of those moves.
        """
        theta, stepped, count = writable(theta), writable(stepped), theta.shape[1] + 1
        gram, log_det = np.zeros((len(theta), count, count)), np.zeros((len(theta), count))

        def work(part: slice) -> None:
            scratch = self._borrow(count - 1)
            kernels.grams(
                *self._layout, self._red, self._follow_unit, self._data, theta[part],
                stepped[part], gram[part], log_det[part], *scratch,
            )  # fmt: skip
            self._scratch.append(scratch)

        split_rows(work, len(theta), self._threads_for(len(theta) * count))
        return gram, log_det + self._error_log_det
