"""Starts for a likelihood that has many peaks along some coordinates, as along a period.

`ripples` holds the number of peaks that scans have met along each coordinate.
"""

from itertools import combinations

import numpy as np

from atais.inference.even_points import evenly
from atais.inference.mixture.search.scans import RUGGED
from atais.inference.normal_space import NormalSpace

Array = np.ndarray

# A repeating signal is partly fitted at these multiples of its true period or frequency.
_RATIOS = np.array([2, 3, 4, 5, 6, 7, 3 / 2, 4 / 3, 5 / 2])
# Points for each peak of a line, with the least and the most.
_POINTS_PER_PEAK, _LINE_POINTS = 6, (24, 1000)
_HARMONIC_STARTS = 3
# Draws for each pair of peaks of a plane's two lines, and the most in a plane.
_DRAWS_PER_CELL, _MOST_IN_A_PLANE = 4, 80_000
_MOST_COLUMNS, _PLANE_STARTS = 3, 16


def _rugged(block: tuple[int, ...], ripples: Array) -> list[int]:
    return sorted((j for j in block if ripples[j] >= RUGGED), key=lambda j: -ripples[j])[
        :_MOST_COLUMNS
    ]


def _best(space: NormalSpace, z: Array, count: int) -> Array:
    return z[np.argsort(-space.height(z, pull=0.0), kind="stable")[:count]]


def harmonics(space: NormalSpace, parent: Array, ripples: Array, rng: np.random.Generator) -> Array:
    """`parent` at multiples and fractions of each rugged scale, with the best phase for each."""
    chosen = [np.empty((0, len(parent)))]
    for block in space.target.structure.blocks:
        rugged = _rugged(block, ripples)
        for scale in (j for j in rugged if not space.circular[j]):
            theta = np.repeat(space.parameters(parent[None]), 2 * len(_RATIOS), axis=0)
            theta[:, scale] *= np.concatenate([_RATIOS, 1 / _RATIOS])
            inside = (theta[:, scale] > space.low[scale]) & (theta[:, scale] < space.high[scale])
            multiples = space.coordinates(theta[inside])
            tried = [multiples]
            for phase in (j for j in block if j != scale and (j in rugged or space.circular[j])):
                count = int(np.clip(_POINTS_PER_PEAK * ripples[phase], *_LINE_POINTS))
                line = space.from_unit(((np.arange(count) + rng.random()) / count)[:, None])
                tried.append(np.repeat(multiples, count, axis=0))
                tried[-1][:, phase] = np.tile(line[:, phase], len(multiples))
            chosen.append(_best(space, np.concatenate(tried), _HARMONIC_STARTS))
    return np.concatenate(chosen)


def plane_peaks(
    space: NormalSpace, parent: Array, ripples: Array, rng: np.random.Generator
) -> Array:
    """The best points of each plane through `parent` that is rugged both ways.

    No line finds a peak that needs both coordinates right, such as a short dip's period and phase.
    """
    chosen = [np.empty((0, len(parent)))]
    for block in space.target.structure.blocks:
        for pair in map(list, combinations(_rugged(block, ripples), 2)):
            count = min(_DRAWS_PER_CELL * int(ripples[pair].prod()), _MOST_IN_A_PLANE)
            z = np.tile(parent, (count, 1))
            u = space.to_unit(z)
            u[:, pair] = evenly(np.arange(count), rng.random(2))
            z[:, pair] = space.from_unit(u)[:, pair]
            chosen.append(_best(space, z, _PLANE_STARTS))
    return np.concatenate(chosen)
