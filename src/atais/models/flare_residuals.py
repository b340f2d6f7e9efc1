"""The residuals of a model with exponential or Gaussian flares, on their own quick kernels."""

import math

import numpy as np

from atais.compiled import aligned_zeros
from atais.lanes import MEDIUM
from atais.models import flare_kernels as kernels
from atais.models.compiled_model import QUICKER, CompiledModel, GaussianResiduals, writable
from atais.models.model_kernels import CHUNK, FLUX, RISE_POWER, TIME, WEIGHT, WORK_ROWS
from atais.models.threads import split_rows

Array = np.ndarray

# Scratch rows are longer than a chunk so that they fall in different cache sets.
_ROW = CHUNK + 16


def _cadence(time: Array) -> float:
    """The mean of the usual steps, which leaves out the gaps."""
    steps = np.diff(time)
    middle = np.sort(steps)[len(steps) // 2] if len(steps) else 0.0
    return float(steps[np.abs(steps - middle) <= 0.3 * middle].mean()) if middle > 0 else 0.0


def _points(time: Array, flux: Array, weight: Array, dtype: type) -> tuple[Array, Array]:
    """The kernels' `points` and `spans`."""
    points = aligned_zeros(kernels.POINT_ROWS, len(time), dtype=dtype)
    width = MEDIUM // points.itemsize
    lattice = _cadence(time[weight > 0]) * np.arange(width)
    vectors, is_real = time.reshape(-1, width), weight.reshape(-1, width) > 0
    shifts = np.where(is_real, vectors - lattice, vectors[:, :1])
    anchors = (shifts.min(axis=1) + shifts.max(axis=1)) / 2
    jitter = (shifts - anchors[:, None]) * is_real
    points[TIME], points[FLUX], points[WEIGHT] = time, flux, weight
    points[kernels.TIME_REST], points[kernels.JITTER] = time - points[TIME], jitter.ravel()
    points[kernels.ANCHOR, : len(anchors)], points[kernels.LATTICE, :width] = anchors, lattice
    points[kernels.ANCHOR_REST, : len(anchors)] = anchors - anchors.astype(dtype)
    # A vector counts as being on one side of a peak only if its whole lattice is too.
    ends = np.column_stack([vectors, anchors, anchors + lattice[-1]])
    most = np.maximum(np.abs(jitter).max(axis=1), 1e-300)
    return points, np.column_stack([ends.min(axis=1), ends.max(axis=1), most])


class FlareResiduals(GaussianResiduals):
    """For a model that `has_quick_flares`."""

    def __init__(
        self, model: CompiledModel, time: Array, flux: Array, error: Array, threads: int
    ) -> None:
        super().__init__(model, time, flux, error, threads)
        scaled, units = kernels.scaled(*self._data[[TIME, FLUX, WEIGHT]])
        table, constants, offsets = self._layout
        quick = table[:, RISE_POWER] > 0
        self._flares = table[quick]
        terms = table[~quick], constants[~quick], offsets, self._flares, constants[quick]
        self._curve = *terms, self._data, units
        self._doubles, self._singles = _points(*scaled, np.float64), _points(*scaled, np.float32)
        self._spare: list[tuple[Array, ...]] = []

    @property
    def has_rough_form(self) -> bool:
        return True

    def _borrow_rows(self, dimension: int) -> tuple[Array, ...]:
        try:
            return self._spare.pop()
        except IndexError:
            places = kernels.row_places(self._flares, dimension)
            rows = aligned_zeros(2, _ROW), aligned_zeros(len(places), _ROW, dtype=np.float32)
            others, work = aligned_zeros(dimension + 1, _ROW), aligned_zeros(WORK_ROWS, _ROW)
            return *rows, others, work, places, np.zeros(len(places))

    def _sums_in_turn(self, theta: Array) -> tuple[Array, Array]:
        # What has failed abreast is too close a fit for singles.
        squares, is_rough = np.empty(len(theta)), self._is_rough and self._abreast is None

        def work(part: slice) -> None:
            scratch = self._borrow_rows(theta.shape[1])
            kernels.sums(
                *self._curve, *self._doubles, *self._singles, is_rough,
                theta[part], squares[part], *scratch[:4],
            )  # fmt: skip
            self._spare.append(scratch)

        split_rows(work, len(theta), self._threads_for(len(theta) // QUICKER))
        return squares, np.full(len(theta), self._error_log_det)

    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]:
        if not self._is_rough:
            return super().grams(theta, stepped)
        theta, stepped, count = writable(theta), writable(stepped), theta.shape[1] + 1
        gram = np.zeros((len(theta), count, count))

        def work(part: slice) -> None:
            scratch = self._borrow_rows(count - 1)
            kernels.grams(
                *self._curve, *self._singles, theta[part], stepped[part], gram[part], *scratch[1:]
            )
            self._spare.append(scratch)

        split_rows(work, len(theta), self._threads_for(len(theta) * count // QUICKER))
        if not math.isfinite(gram.sum()):
            again = ~np.isfinite(gram).all(axis=(1, 2))
            gram[again] = super().grams(theta[again], stepped[again])[0]
        return gram, np.full((len(theta), count), self._error_log_det)
