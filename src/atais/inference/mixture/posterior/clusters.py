"""Which posterior draws belong to the same mode: those with no valley between them.

A valley is sought in the likelihood between two draws, and in the draws' own density.
"""

import math
from itertools import combinations

import numpy as np

from atais.inference.mixture.search.modes import Modes
from atais.inference.normal_space import NormalSpace

Array = np.ndarray

# A valley lies this many e-folds below the lower of its two ends.
_VALLEY = 3.0
# Off centre, or the way from one alias to the next but one would be tested on the one between.
_WAYPOINTS = (0.43, 0.62, 0.23, 0.81)
_NEIGHBOURS = 8
_BRIDGES = 600
# A smaller group is a few stragglers in a tail.
_LEAST_DRAWS = 4
# Along a line, density is measured over so many draws in a valley, and over so many on a peak.
_IN_A_VALLEY, _ON_A_PEAK = 4, 16
_PAIRED_SUMMITS = 6


def _merged(labels: Array, first: Array, second: Array) -> Array:
    """Labels after joining each pair's groups, each named for its lowest member."""
    while (labels[first] != labels[second]).any():
        roots = np.arange(len(labels))
        np.minimum.at(roots, labels[first], labels[second])
        np.minimum.at(roots, labels[second], labels[first])
        labels = roots[labels]
    return labels


def mode_labels(
    space: NormalSpace, theta: Array, heights: Array, rng: np.random.Generator
) -> Array:
    """A label for each draw. `heights` are log-likelihoods; ways are straight in the unit cube."""
    target, u, rows = space.target, space.quantiles(theta), np.arange(len(theta))
    wrapping = list(target.structure.wrapping)

    def joined(labels: Array, first: Array, second: Array) -> Array:
        apart = labels[first] != labels[second]
        first, second = first[apart], second[apart]
        start, floor = u[first], np.minimum(heights[first], heights[second]) - _VALLEY
        way, level = u[second] - start, np.arange(len(first))
        way[:, wrapping] -= np.rint(way[:, wrapping])
        for waypoint in _WAYPOINTS:
            if not len(level):
                break
            between = start.take(level, axis=0) + waypoint * way.take(level, axis=0)
            between -= np.floor(between)
            between = target.from_unit(np.minimum(np.maximum(between, 1e-15), 1 - 1e-15))
            level = level[target.log_likelihood(between) > floor[level]]
        first, second = first[level], second[level]
        return _merged(labels, first, second)

    labels = joined(rows, rows, np.full(len(rows), heights.argmax()))
    if not labels.any():
        return labels
    scaled = (u - u.mean(axis=0)) / np.maximum(u.std(axis=0), 1e-300)
    # Those that are joined to the best draw need not look for neighbours.
    apart = np.flatnonzero(labels != labels[heights.argmax()])
    distances = scaled[apart] @ (-2 * scaled.T)
    distances += np.square(scaled).sum(axis=1)
    near = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, : _NEIGHBOURS + 1]
    for columns in np.array_split(near, 3, axis=1):
        labels = joined(labels, np.repeat(apart, columns.shape[1]), columns.ravel())
    labels = joined(labels, *rng.integers(len(rows), size=(2, _BRIDGES)))
    settled = np.bincount(labels)[labels] >= _LEAST_DRAWS
    if not settled.any():
        return np.zeros(len(rows), int)
    gaps = np.square(scaled[settled]).sum(axis=1) - 2 * scaled[~settled] @ scaled[settled].T
    labels[~settled] = labels[settled][gaps.argmin(axis=1)]
    return labels


def _deepest_valley(lines: Array) -> tuple[float, int, float]:
    """Of distinct draws along lines: its e-folds below both sides, its line, and its place."""
    values = np.sort(lines, axis=1)
    crowded = (values[:, _ON_A_PEAK:] - values[:, :-_ON_A_PEAK]) / _ON_A_PEAK
    before = np.minimum.accumulate(crowded, axis=1)
    after = np.minimum.accumulate(crowded[:, ::-1], axis=1)[:, ::-1]
    inner, skipped = values[:, _ON_A_PEAK:-_ON_A_PEAK], _ON_A_PEAK + _IN_A_VALLEY
    sparse = (inner[:, _IN_A_VALLEY:] - inner[:, :-_IN_A_VALLEY]) / _IN_A_VALLEY
    peaks = np.maximum(before[:, :-skipped], after[:, skipped:])
    # Draws that coincide, on a circle's line or within rounding of a bound, are no peak.
    is_peak = (before[:, :-skipped] > 0) & (after[:, skipped:] > 0)
    ratios = np.divide(sparse, peaks, out=np.ones(peaks.shape), where=is_peak)
    line, place = divmod(int(ratios.argmax()), ratios.shape[1])
    valley = inner[line, place:][: _IN_A_VALLEY + 1]
    return math.log(max(ratios[line, place], 1.0)), line, float(valley[np.diff(valley).argmax()])


def split_at_gaps(space: NormalSpace, theta: Array, labels: Array, summits: Modes) -> Array:
    """Part each group where it has a gap, seen along a coordinate or from one summit to another.

    In many dimensions ln L varies more among draws than across a valley, but their density dips.
    """
    summits = summits.take(slice(_PAIRED_SUMMITS))
    across = [
        (summits.precisions[a] + summits.precisions[b]) @ (summits.points[a] - summits.points[b])
        for a, b in combinations(range(len(summits)), 2)
    ]
    lines = np.vstack([np.eye(theta.shape[1]), *across]) @ space.pulled(space.coordinates(theta)).T
    labels, waiting = labels.copy(), list(np.flatnonzero(np.bincount(labels)))
    # A draw that was chosen again follows its first copy.
    is_first = np.append(True, (theta[1:] != theta[:-1]).any(axis=1))
    while waiting:
        members = labels == waiting[-1]
        if np.count_nonzero(members & is_first) <= 2 * _ON_A_PEAK + _IN_A_VALLEY:
            waiting.pop()
            continue
        depth, line, place = _deepest_valley(lines[:, members & is_first])
        if depth > _VALLEY:
            waiting.append(labels.max() + 1)
            labels[members & (lines[line] > place)] = waiting[-1]
        else:
            waiting.pop()
    return labels
