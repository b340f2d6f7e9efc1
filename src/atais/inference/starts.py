"""Where to climb from: the best of many prior draws, and hops away from good points."""

import numpy as np
from scipy import special

from atais.inference.chart import NormalChart

Array = np.ndarray

_DRAWS_PER_START = 24
_CANDIDATES_PER_SCAN = 400
# Random trials for each independent frequency, and the most that one scan may take.
_TRIALS_PER_FREQUENCY = 8
_MAX_SCAN = 40_000
_MAX_ALIAS_ORDER = 30


def from_prior(chart: NormalChart, count: int, rng: np.random.Generator) -> Array:
    """The best draw of each of `count` groups, whose sizes vary so that starts stay diverse."""
    z = rng.standard_normal((count, _DRAWS_PER_START, chart.target.dimension))
    values = chart.target.log_likelihood(chart.parameters(z.reshape(-1, z.shape[2])))
    values = values.reshape(count, -1)
    values[::3, 3:] -= np.where(np.isfinite(values[::3, :1]), np.inf, 0.0)
    return z[np.arange(count), values.argmax(axis=1)]


def hops(chart: NormalChart, parents: Array, rng: np.random.Generator) -> Array:
    """One move away from each parent: redraw, mirror, or swap or split a component."""
    structure, dimension = chart.target.structure, chart.target.dimension
    blocks = [list(block) for block in structure.blocks]
    pairs = [
        (blocks[a], blocks[b])
        for a, tag in enumerate(structure.tags)
        for b, other in enumerate(structure.tags)
        if a != b and tag == other
    ]
    z, theta = parents.copy(), chart.parameters(parents)
    noise = rng.standard_normal(z.shape)
    moves = rng.integers(7 if pairs else 4, size=len(z))
    picks = rng.integers(1 << 30, size=len(z))
    in_parameters = moves >= 4
    for row, (move, pick) in enumerate(zip(moves.tolist(), picks.tolist(), strict=True)):
        block = blocks[pick % len(blocks)]
        if move == 0:
            z[row, block] = noise[row, block]
        elif move == 1:
            chosen = rng.integers(dimension, size=1 + pick % 3)
            z[row, chosen] = noise[row, chosen]
        elif move == 2:
            z[row, block] += noise[row, block] * 10 ** rng.uniform(-1.3, 0)
        elif move == 3:
            wrapping = structure.wrapping
            j = wrapping[pick % len(wrapping)] if wrapping and pick & 64 else pick % dimension
            z[row, j] = -z[row, j] + 0.1 * noise[row, j]
        else:
            _rearrange(theta[row], *pairs[pick % len(pairs)], move, structure.linear, rng)
    if in_parameters.any():
        # A component that lands outside its own prior starts just inside it.
        moved = np.clip(chart.coordinates(theta[in_parameters]), -3.0, 3.0)
        changed = theta[in_parameters] != chart.parameters(parents[in_parameters])
        jitter = noise[in_parameters] * 10 ** rng.uniform(-2, -0.3, (len(moved), 1))
        z[in_parameters] = np.where(changed, moved + jitter, z[in_parameters])
    return z


def _rearrange(
    theta: Array, first: list[int], second: list[int], move: int,
    linear: tuple[int, ...], rng: np.random.Generator,
) -> None:  # fmt: skip
    if move == 4:  # Trade some roles, such as which of the two decays slowly.
        traded = rng.random(len(first)) < 0.6
        one, other = np.array(first)[traded], np.array(second)[traded]
        theta[one], theta[other] = theta[other], theta[one]
        return
    share = rng.uniform(0.15, 0.85)  # Split the first between the two.
    for one, other in zip(first, second, strict=True):
        theta[other] = theta[one] * (1 - share if one in linear else 1.0)
        theta[one] *= share if one in linear else 1.0


def _trial_periods(
    chart: NormalChart, parent: Array, column: int, rng: np.random.Generator
) -> Array:
    """Periods spread evenly in frequency, drawn from the prior, and the parent's aliases."""
    structure, prior = chart.target.structure, chart.target.priors[column]
    longest = max(float(prior.ppf(0.9999)), 1e-300)
    slowest, fastest = 1 / longest, 1 / max(float(prior.ppf(0.001)), 1e-9 * longest)
    aliases = np.empty(0)
    if structure.cadence:
        own = 1 / max(chart.parameters(parent[None])[0, column], 1e-300) % (1 / structure.cadence)
        orders = np.arange(_MAX_ALIAS_ORDER) / structure.cadence
        aliases = np.abs(np.concatenate([orders + own, orders[1:] - own]))
        aliases = np.repeat(aliases[(aliases > slowest) & (aliases < fastest)], 12)
        fastest = min(fastest, slowest + 1 / structure.cadence)
    wanted = _TRIALS_PER_FREQUENCY * structure.span * (fastest - slowest)
    count = int(np.clip(wanted, _CANDIDATES_PER_SCAN, _MAX_SCAN))
    even = slowest + (fastest - slowest) * (np.arange(count) + rng.random(count)) / count
    drawn = prior.ppf(rng.random(_CANDIDATES_PER_SCAN))
    return np.concatenate([1 / even, 1 / aliases, drawn])


def _best_amplitudes(chart: NormalChart, theta: Array, column: int) -> None:
    """The sum of squares is a parabola in an amplitude: set each row's to its lowest point."""
    low, high = chart.target.priors[column].ppf(np.array([1e-4, 1 - 1e-4]))
    absent = theta[:1].copy()
    absent[:, column] = 0.0
    base = chart.target.evaluate(absent).squares
    # Small, so that noise which follows the flare hardly changes.
    probe = 1e-3 * max(abs(low), abs(high))
    theta[:, column] = probe
    plus = chart.target.evaluate(theta).squares
    theta[:, column] = -probe
    minus = chart.target.evaluate(theta).squares
    assert base is not None and plus is not None and minus is not None
    with np.errstate(all="ignore"):
        best = 0.5 * probe * (minus - plus) / (plus + minus - 2 * base)
    theta[:, column] = np.clip(np.nan_to_num(best), low, high)


def scan(
    chart: NormalChart, parent: Array, block: tuple[int, ...], count: int, rng: np.random.Generator
) -> Array:
    """The best of many redraws of one component, each at its best amplitude."""
    structure = chart.target.structure
    period = next((j for j in block if j in structure.periods), None)
    periods = None if period is None else _trial_periods(chart, parent, period, rng)
    z = np.tile(parent, (_CANDIDATES_PER_SCAN if periods is None else len(periods), 1))
    z[:, block] = rng.standard_normal((len(z), len(block)))
    theta = chart.parameters(z)
    if periods is not None:
        theta[:, period] = np.clip(periods, chart.low[period], chart.high[period])
    amplitudes = [j for j in block if j in structure.linear]
    if len(amplitudes) == 1 and chart.target.structure.extendable:
        _best_amplitudes(chart, theta, amplitudes[0])
    values = chart.target.log_likelihood(theta)
    order = np.argsort(-values, kind="stable")
    if periods is not None:
        # One start to a peak of the periodogram.
        peaks = np.rint(structure.span / np.maximum(theta[order, period], 1e-300))
        order = order[np.sort(np.unique(peaks, return_index=True)[1])]
    return np.clip(chart.coordinates(theta[order[:count]]), -5.0, 5.0)


def latin(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Prior draws that cover each coordinate evenly."""
    cells = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return special.ndtri(np.clip((cells + rng.random(cells.shape)) / count, 1e-16, 1 - 1e-16))
