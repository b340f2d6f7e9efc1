"""Reading hints for the search off the data and the model."""

import math
from itertools import product

import numpy as np

from atais.inference.priors import Prior, Uniform
from atais.inference.target import Fit, Periodic

Array = np.ndarray

# Times within this share of a step from a lattice alias like the lattice itself.
_LATTICE_TOLERANCE = 0.1
# Power and factor of a period, a frequency and an angular frequency.
_READINGS = ((-1.0, 1.0), (1.0, 1.0), (1.0, math.tau))
_FEWEST_CYCLES = 4
# A pure wave gives π/4.
_COHERENCE = 0.45


def regular_cadence(time: Array) -> float | None:
    """The spacing of the lattice that the times lie on or near, gaps allowed, or None."""
    steps = np.diff(np.unique(time))
    if not len(steps):
        return None
    multiples = steps / np.median(steps)
    if np.mean(np.abs(multiples - np.rint(multiples)) < _LATTICE_TOLERANCE) < 0.9:
        return None
    return float(steps.sum() / np.rint(multiples).sum())


def spans_whole_cycles(prior: Prior) -> bool:
    return isinstance(prior, Uniform) and float(prior.high - prior.low).is_integer()


def _probe(priors: list[Prior], shift: float = 0.0) -> Array:
    """A point at irrational quantiles, so that no phase or period is special."""
    quantiles = 0.2 + 0.6 * (np.arange(1, len(priors) + 1) * np.sqrt(2) % 1) + shift
    return np.array([prior.ppf(u) for prior, u in zip(priors, quantiles, strict=True)])


def periodic_parameters(
    fit: Fit, priors: list[Prior], columns: list[int], time: Array
) -> list[Periodic]:
    """Those of `columns` that are a period, a frequency or an angular frequency.

    A small change in such a parameter changes the model by a wave of that very frequency.
    """
    found = []
    for column, reading in product(columns, _READINGS):
        periodic, theta = Periodic(column, *reading), np.tile(_probe(priors), (2, 1))
        values = priors[column].ppf(np.array([0.013, 0.21, 0.79, 0.987]))
        cycles = periodic.frequency(values) * np.ptp(time)
        if cycles.max() < _FEWEST_CYCLES:
            continue
        usable = np.flatnonzero(cycles >= _FEWEST_CYCLES)
        theta[:, column] = values[usable[cycles[usable].argmin()]] * np.array([1, 1 + 1e-7])
        change = np.diff(fit.residuals(theta)[0], axis=0)[0]
        wave = change * np.exp(2j * np.pi * periodic.frequency(theta[0, column]) * time)
        halves = np.array_split(wave[np.argsort(time)], 2)
        coherent = sum(abs(half.sum()) for half in halves) > _COHERENCE * np.abs(change).sum()
        # A change in only a few points is coherent at other frequencies too.
        elsewhere = change * np.exp(2j * np.pi * 0.57 * periodic.frequency(theta[0, column]) * time)
        if coherent and abs(elsewhere.sum()) < _COHERENCE * np.abs(change).sum():
            found.append(periodic)
    return found


def linear_parameters(fit: Fit, priors: list[Prior], columns: list[int]) -> list[int]:
    """Those of `columns` in which the residuals are linear, together, at a probe point."""
    centre, reach = _probe(priors), _probe(priors, 0.137)
    linear: list[int] = []
    for column in columns:
        straight = True
        for moved in ([column], [*linear, column]):
            theta = np.tile(centre, (3, 1))
            theta[:, moved] += np.outer([0, 0.5, 1], (reach - centre)[moved])
            start, middle, end = fit.residuals(theta)[0]
            bend = np.abs(start - 2 * middle + end).max()
            straight &= bool(bend < 1e-8 * np.abs(end - start).max())
        if straight:
            linear.append(column)
    return linear


def probe_roles(
    fit: Fit, priors: list[Prior], columns: list[int], time: Array, periods: list[int]
) -> tuple[list[int], list[Periodic]]:
    """The linear and the periodic among `columns`. `periods` are known by their names."""
    linear = linear_parameters(fit, priors, columns)
    rest = [column for column in columns if column not in (*linear, *periods)]
    return linear, [*map(Periodic, periods), *periodic_parameters(fit, priors, rest, time)]
