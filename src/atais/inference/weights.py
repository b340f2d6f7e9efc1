"""Importance weights: what they say about their own mean, and drawing by them."""

import math

import numpy as np

Array = np.ndarray

# Above this, the mean of the weights converges too slowly to trust (Vehtari et al. 2024).
PARETO_LIMIT = 0.7


def relative_weights(log_weights: Array) -> Array:
    """Weights over the largest; all zero where every weight is."""
    top = np.maximum.reduce(log_weights, None, initial=-np.inf)
    return np.exp(log_weights - top) if math.isfinite(top) else np.zeros(len(log_weights))


def log_sum(log_weights: Array) -> float:
    total = relative_weights(log_weights).sum()
    return float(log_weights.max() + math.log(total)) if total else -math.inf


def log_mean(log_weights: Array) -> float:
    return log_sum(log_weights) - math.log(len(log_weights))


def effective_size(log_weights: Array) -> float:
    weights = relative_weights(log_weights)
    total = weights.sum()
    return float(total**2 / np.square(weights).sum()) if total else 0.0


def log_mean_and_error(log_weights: Array) -> tuple[float, float]:
    """ln of the mean weight, and its standard error."""
    count, effective = len(log_weights), effective_size(log_weights)
    if not effective:
        return -math.inf, math.inf
    variance = max(count / effective - 1, 0.0) / (count - 1) if count > 1 else math.inf
    return log_mean(log_weights), math.sqrt(variance)


def pareto_k(log_weights: Array) -> float:
    """The shape of a generalised Pareto fit to the largest weights (Zhang & Stephens 2009)."""
    weights = relative_weights(log_weights)
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    if size < 5 or np.count_nonzero(weights) <= 5:
        return math.inf
    largest = np.sort(np.partition(weights, -size - 1)[-size - 1 :])
    excess = largest[1:] - largest[0]
    excess = excess[excess > 1e-12 * largest[0]]
    if len(excess) < 5:
        return 0.0  # The largest weights are equal: there is no tail.
    size, candidates = len(excess), 30 + math.isqrt(len(excess))
    quartile = max(excess[int(size / 4 + 0.5) - 1], 1e-200)
    spacing = 1 - np.sqrt(candidates / (np.arange(candidates) + 0.5))
    rates = 1 / excess[-1] + spacing / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    belief = relative_weights(size * (np.log(-rates / shapes) - shapes - 1))
    shape = np.log1p(-(rates * belief).sum() / belief.sum() * excess).mean()
    # The usual weak prior, worth ten draws, at 0.5.
    return float((size * shape + 5) / (size + 10))


def weighted_quantiles(values: Array, weights: Array, levels: Array | list[float]) -> Array:
    order = np.argsort(values)
    sorted_weights = weights[order]
    positions = (np.cumsum(sorted_weights) - 0.5 * sorted_weights) / sorted_weights.sum()
    return np.interp(levels, positions, values[order])


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` indices, each drawn as nearly as can be in proportion to its weight."""
    edges = np.cumsum(weights)
    positions = (np.arange(count) + rng.random()) * (edges[-1] / count)
    return np.minimum(np.searchsorted(edges, positions, side="right"), len(weights) - 1)


def thin(log_weights: Array, size: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Keep about `size` points at most, the light ones by lot; with ln of their odds' inverse."""
    weights = relative_weights(log_weights)
    level = weights.sum() / size
    if not level:
        return np.empty(0, int), np.empty(0)
    rows = np.flatnonzero(weights > level * rng.random(len(weights)))
    return rows, np.log(np.maximum(level / weights[rows], 1.0))
