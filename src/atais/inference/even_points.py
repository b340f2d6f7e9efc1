"""Points of Roberts's sequence, which leaves no hole in the unit cube as random draws do."""

from functools import cache

import numpy as np

Array = np.ndarray


@cache
def _powers(dimension: int) -> Array:
    """Of the root of x^(d + 1) = x + 1."""
    root = 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / (dimension + 1))
    return root ** np.arange(1, dimension + 1)


def evenly(indices: Array, origin: Array) -> Array:
    """The points with these numbers, in a sequence that begins at `origin`."""
    return (origin + indices[:, None] / _powers(origin.shape[-1])) % 1


def spread_evenly(count: int, dimension: int) -> Array:
    """Points that are the same on every run."""
    return evenly(np.arange(1, count + 1), np.full(dimension, 0.5))
