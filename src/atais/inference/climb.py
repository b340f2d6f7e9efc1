"""Levenberg–Marquardt from many starts at once. A `Surface` says what is climbed, and how far."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from atais.inference import kernels

Array = np.ndarray


@dataclass(frozen=True)
class Slope:
    """For each point, the height's gradient and its positive curvature."""

    gradient: Array
    curvature: Array


class Surface(ABC):
    """In each method, `rows` are the places among the starts of the climbs that are under way."""

    # No coordinate moves further in one step.
    longest_step = 1.0
    # A step that gains no more is not taken.
    least_gain = 0.0

    @abstractmethod
    def heights(self, points: Array) -> Array: ...

    @abstractmethod
    def slope(self, rows: Array, points: Array) -> Slope: ...

    @abstractmethod
    def dampings(self, rows: Array, sharpness: Array) -> Array:
        """For each climb and trial, what is added to `sharpness`, the curvature's diagonal."""

    @abstractmethod
    def moved(self, points: Array, steps: Array) -> Array:
        """For each climb, the points to try, given a step for each damping."""

    @abstractmethod
    def goes_on(
        self, rows: Array, points: Array, heights: Array, gains: Array, chosen: Array
    ) -> Array:
        """Which climbs take another step, now that trial number `chosen` has offered `gains`."""


def _damped_steps(slope: Slope, dampings: Array, longest: float) -> Array:
    steps, dimension = np.empty(dampings.shape), dampings.shape[2]
    arrays = map(np.ascontiguousarray, (slope.curvature, slope.gradient, dampings))
    factor = np.empty((dimension + 1, dimension, kernels.SYSTEMS))
    kernels.damped_steps(*arrays, longest, steps, factor)
    return steps


def climb(surface: Surface, starts: Array, heights: Array, iterations: int) -> tuple[Array, Array]:
    """The summits that are reached from `starts`, which have these `heights`, and their heights."""
    points, heights = np.array(starts, float, order="C"), np.array(heights, float)
    rows = np.flatnonzero(np.isfinite(heights))
    for _ in range(iterations):
        if not len(rows):
            break
        here = points.take(rows, 0)
        slope = surface.slope(rows, here)
        dampings = surface.dampings(rows, slope.curvature.diagonal(0, 1, 2))
        trials = surface.moved(here, _damped_steps(slope, dampings, surface.longest_step))
        reached = surface.heights(trials.reshape(-1, points.shape[1])).reshape(trials.shape[:2])
        gains, chosen = np.empty(len(rows)), np.empty(len(rows), int)
        tried = np.ascontiguousarray(trials), np.ascontiguousarray(reached, float)
        kernels.take_best(*tried, surface.least_gain, rows, points, heights, gains, chosen)
        rows = rows[surface.goes_on(rows, points.take(rows, 0), heights[rows], gains, chosen)]
    return points, heights
