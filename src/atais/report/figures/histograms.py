"""Weighted samples as histograms, also where one sample holds all the weight."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

# The share of the mass that may fall off each end of an axis.
TAIL = 0.002
# A thin tail is cut this many 90% intervals beyond that interval, lest it squeeze the peak.
TAIL_REACH = 1.5
# A positive parameter that spans this ratio, with half its mass in the first such part of the
# range, gets a logarithmic axis.
LOG_RATIO = 10.0
# With fewer effective samples a histogram shows the sampler's luck, not the posterior.
FEWEST_SAMPLES = 30
CELL_DRAWS = 100_000


@dataclass(frozen=True)
class Span:
    """The part of a parameter's axis that is drawn."""

    low: float
    high: float
    logarithmic: bool = False

    def fraction(self, values: np.ndarray | float) -> np.ndarray:
        """Where `values` lie along the axis, from 0 to 1."""
        if self.logarithmic:
            ratios = np.maximum(values, self.low * 1e-3) / self.low
            return np.asarray(np.log(ratios) / np.log(self.high / self.low))
        return (np.asarray(values) - self.low) / (self.high - self.low)

    def edges(self, bins: int) -> np.ndarray:
        return (np.geomspace if self.logarithmic else np.linspace)(self.low, self.high, bins + 1)


def effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum())


def bin_count(weights: np.ndarray) -> int:
    return int(np.clip(2 * effective_size(weights) ** (1 / 3), 15, 40))


def span_of(
    values: np.ndarray,
    weights: np.ndarray,
    marks: tuple[float | None, ...] = (),
    tail: float = TAIL,
) -> Span:
    """An axis that holds nearly all the mass, and every mark."""
    shares = [tail, 0.05, 0.5, 0.95, 1 - tail]
    first, lower, middle, upper, last = np.quantile(
        values, shares, weights=weights, method="inverted_cdf"
    )
    reach = TAIL_REACH * (upper - lower)
    wanted = [
        max(first, lower - reach),
        min(last, upper + reach),
        *(mark for mark in marks if mark is not None),
    ]
    low, high = float(min(wanted)), float(max(wanted))
    # A flat posterior that reaches down to zero has a large ratio too, but its median is central.
    if low > 0 and high > LOG_RATIO * low and middle - low < (high - low) / LOG_RATIO:
        return Span(low / 1.2, high * 1.2, logarithmic=True)
    size = max(abs(low), abs(high))
    margin = 0.06 * (high - low) if high - low > 1e-11 * size else 0.01 * size or 1.0
    return Span(low - margin, high + margin)


def fill_cells(
    nodes: Mapping[str, np.ndarray], weights: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """A grid's weights spread evenly over its cells: the bare nodes would alias with the bins."""
    rng = np.random.default_rng(0)
    chosen = rng.choice(len(weights), CELL_DRAWS, p=weights / weights.sum())
    draws = {}
    for name, values in nodes.items():
        places, index = np.unique(values, return_inverse=True)
        gaps = np.diff(places) if len(places) > 1 else np.zeros(1)
        # The nearer neighbour: nodes that hold no weight may be missing.
        widths = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])[index[chosen]]
        draws[name] = values[chosen] + widths * rng.uniform(-0.5, 0.5, CELL_DRAWS)
    return draws, np.full(CELL_DRAWS, 1 / CELL_DRAWS)


def enclosing_levels(density: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """For each share of the mass, the height above which that share lies."""
    heights = np.sort(density, axis=None)[::-1]
    mass = np.cumsum(heights)
    return heights[np.searchsorted(mass, np.asarray(shares) * mass[-1])]
