"""A light curve and a model, laid out for the kernel that takes draws abreast."""

from dataclasses import dataclass, field

import numpy as np

from atais.models import abreast_kernels as kernels
from atais.models.flare_kernels import scaled
from atais.models.kinds import KINDS
from atais.models.model_kernels import CODE, RISE_POWER, SLOTS
from atais.models.threads import split_rows

Array = np.ndarray

# Steps in time that differ by less than this share are of one kind.
_ALIKE = 2e-5
# A step this many times the median is a gap.
_GAP = 1.6
# Where more of the steps than this are of no usual kind, the times count as uneven.
_MOST_UNUSUAL = 0.2
# Each kind as the kernel's `WAVE`, by its parameters or by numbers. Any others must be fixed at 0.
_WAVES: dict[str, tuple[str | float, ...]] = {
    "sinusoid": ("amplitude", "period", 0.0, "phase", 0.0, np.inf, 1.0, -np.inf),
    "damped_oscillation": (
        "amplitude", "period", "start", "phase", "damping_origin", "damping", 1.0, "start",
    ),
    "ringing": ("amplitude", "period", "start", "phase", "start", "quality", "period", "start"),
}  # fmt: skip


def _usual_steps(steps: Array) -> Array:
    """The few values that most steps have, such as a cadence that rounding has split in two."""
    left = np.sort(steps[steps > 0])
    usual: list[float] = []
    left = left[left < _GAP * left[len(left) // 2]] if len(left) else left
    while len(left) and len(usual) < kernels.MOST_STEPS:
        ends = np.searchsorted(left, left * (1 + 2 * _ALIKE))
        first = int((ends - np.arange(len(left))).argmax())
        usual.append((left[first] + left[ends[first] - 1]) / 2)
        left = np.concatenate([left[:first], left[ends[first] :]])
    return np.sort(usual or [1.0])


def _runs(time: Array, slips: Array, is_usual: Array) -> Array:
    """The kernel's `runs`. A new one begins after each unusual step, unless those are common."""
    places = np.arange(len(time))
    is_break = ~is_usual if (~is_usual).mean() < _MOST_UNUSUAL else places == 0
    is_first = (places - np.maximum.accumulate(places * is_break)) % kernels.RUN == 0
    firsts = np.flatnonzero(is_first)
    slips = np.where(is_first, 0.0, np.where(is_usual, np.abs(slips), np.inf))
    spans = np.minimum.reduceat(time, firsts), np.maximum.reduceat(time, firsts)
    ends = np.append(firsts[1:], len(time))
    return np.column_stack([firsts, ends, *spans, np.maximum.reduceat(slips, firsts)])


def _as_wave(row: Array, constants: Array) -> list[tuple[int, float]] | None:
    """A component's slot and constant for each part of a wave, or None if it is no steady one."""
    name = list(KINDS)[row[CODE]]
    own = dict(zip(KINDS[name].parameters, zip(row[SLOTS:], constants, strict=True), strict=False))
    if name not in _WAVES or any(own[each] != (-1, 0) for each in own if each not in _WAVES[name]):
        return None
    return [own[each] if isinstance(each, str) else (-1, each) for each in _WAVES[name]]


@dataclass(frozen=True)
class Abreast:
    """The kernel's first arguments, and how many flares and waves they hold."""

    _arguments: tuple[Array, ...]
    _counts: tuple[int, int]
    _spare: list[tuple[Array, ...]] = field(default_factory=list)

    @staticmethod
    def of(
        layout: tuple[Array, Array, Array], time: Array, flux: Array, weight: Array
    ) -> "Abreast | None":
        """For a `CompiledModel`'s layout, unless it has a component that the kernel lacks."""
        table, constants, offsets = layout[0][:-1], layout[1][:-1], layout[2]
        is_flare = table[:, RISE_POWER] > 0
        is_level = table[:, CODE] == list(KINDS).index("constant")
        waves = [_as_wave(table[k], constants[k]) for k in np.flatnonzero(~is_flare & ~is_level)]
        if None in waves or is_level.all():
            return None
        parts = np.array(waves, float).reshape(len(waves), len(kernels.WAVE), 2)
        wave_tables = parts[:, :, 0].astype(np.int64), parts[:, :, 1].copy()
        slots, middle = table[is_level, SLOTS], np.median(flux) if is_level.any() else 0.0
        (elapsed, flux, weight), units = scaled(time, flux - middle, weight)
        units = np.append(units, constants[is_level, 0][slots < 0].sum() - middle)
        steps = np.diff(elapsed, prepend=elapsed[0])
        usual = _usual_steps(steps)
        kinds = np.abs(steps[:, None] - usual).argmin(axis=1)
        slips = steps - usual[kinds]
        runs = _runs(elapsed, slips, np.abs(slips) <= _ALIKE * steps)
        points = np.array([elapsed, flux, weight, slips, time])
        terms = table[is_flare], constants[is_flare], *wave_tables, slots[slots >= 0], offsets
        abreast = Abreast((*terms, units, points, kinds, usual, runs), (is_flare.sum(), len(waves)))
        # Load the kernel now, so that no run's clock includes it.
        abreast.sums(np.empty((0, 0)), 1)
        return abreast

    def sums(self, theta: Array, threads: int) -> Array:
        """Each draw's sum of squares, or NaN where single precision will not do."""
        squares = np.empty(len(theta))

        def work(groups: slice) -> None:
            try:
                scratch = self._spare.pop()
            except IndexError:
                scratch = kernels.scratch(*self._counts)
            part = slice(groups.start * kernels.ABREAST, groups.stop * kernels.ABREAST)
            kernels.sums(*self._arguments, theta[part], squares[part], *scratch)
            self._spare.append(scratch)

        # A draw's rounding depends on those abreast of it, so threads are given whole groups.
        split_rows(work, -(-len(theta) // kernels.ABREAST), threads)
        return squares
