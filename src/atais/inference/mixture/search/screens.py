"""Looking for a narrow mode, whose basin is too small for tempering or a random start to hit."""

from itertools import combinations

import numpy as np
from scipy import special

from atais.inference.even_points import evenly
from atais.inference.matrices import cholesky, invert
from atais.inference.mixture.search.modes import Modes
from atais.inference.normal_space import NormalSpace

Array = np.ndarray

_EXPLAINING_MODES = 24
# Falls in ln L are compared with this added, so that small ones do not give wild ratios.
_CUSHION = 5.0
# A core's draws have between these shares of its mode's width.
_CORE_WIDTHS = (0.35, 0.7)
# The share of the planes' draws that leave all other coordinates as they are.
_IN_PAIRS = 0.8
# So many coordinates of a screen are spread evenly. In more, random draws do as well.
_EVEN_COORDINATES = 5
# An outlier is sought among at least so many points, and lies this many times as far below the
# lowest hundredth of them as that lies below their median.
_LEAST_COMPANY, _STANDING_OUT = 200, 1.0


class Screens:
    """Points to screen. Each kind goes on with its sequence, and so fills the holes it has left."""

    def __init__(self, space: NormalSpace, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._sequences: dict[str, tuple[Array, int]] = {}

    def _next(self, kind: str, count: int, regions: int, dimension: int) -> tuple[Array, Array]:
        """Normal numbers, and the region that each belongs to. The regions take turns."""
        origins, done = self._sequences.get(kind, (np.empty(0), 0))
        if len(origins) != regions:
            origins, done = self._rng.random((regions, min(dimension, _EVEN_COORDINATES))), 0
        self._sequences[kind] = origins, done + count
        turns, owners = np.divmod(done + np.arange(count), regions)
        even = special.ndtri(np.maximum(evenly(turns, origins[owners]), 1e-16))
        rest = self._rng.standard_normal((count, dimension - even.shape[1]))
        return np.hstack([even, rest]), owners

    def in_prior(self, count: int) -> Array:
        return self._next("prior", count, 1, self._space.target.dimension)[0]

    def in_cores(self, modes: Modes, count: int) -> Array:
        """Draws near the summits. In many dimensions, the posterior's own never come there."""
        z, owners = self._next("cores", count, len(modes), self._space.target.dimension)
        # Widths that varied would undo the even spread.
        is_even = z.shape[1] <= _EVEN_COORDINATES
        z *= np.mean(_CORE_WIDTHS) if is_even else self._rng.uniform(*_CORE_WIDTHS, (count, 1))
        for owner, factor in enumerate(cholesky(invert(modes.precisions))[0]):
            z[owners == owner] = modes.points[owner] + z[owners == owner] @ factor.T
        return self._space.confined(z)

    def in_planes(self, modes: Modes, count: int) -> Array:
        """Summits with two or three coordinates redrawn: modes often share most parameters."""
        rng, rows, dimension = self._rng, np.arange(count), self._space.target.dimension
        pairs = np.array([*combinations(range(dimension), 2)] or [(0, 0)])
        z = modes.points[rng.integers(len(modes), size=count)]
        # With three coordinates or fewer, the screen of the prior redraws them all.
        flat = int(_IN_PAIRS * count) if dimension > 3 else count
        redrawn, planes = self._next("planes", flat, len(pairs), 2)
        z[rows[:flat, None], pairs[planes]] = redrawn
        if flat < count:
            triples = rng.random((count - flat, dimension)).argsort(axis=1)[:, :3]
            z[rows[flat:, None], triples] = rng.standard_normal(triples.shape)
        return z


def fall_ratios(
    space: NormalSpace, modes: Modes, theta: Array, log_likelihood: Array
) -> tuple[Array, Array]:
    """Each point's fall from the known summits over what their Gaussians predict; and the latter.

    A ratio well below the others' may lie in the basin of an unknown mode.
    """
    modes = modes.take(slice(_EXPLAINING_MODES))
    centres, pulls = space.parameters(modes.points), space.pulled(modes.points)
    slopes, tops = space.slopes(modes.points, centres), modes.heights + 0.5 * (pulls**2).sum(axis=1)
    ratios, falls = np.full(len(theta), -np.inf), np.full(len(theta), np.inf)
    for k, curvature in enumerate(modes.curvatures):
        offsets = (theta - centres[k]) / slopes[k]
        expected = 0.5 * np.einsum("ni,ni->n", offsets @ curvature, offsets) + _CUSHION
        # At a summit, the likelihood still rises against the prior's pull.
        expected = np.maximum(expected - offsets @ pulls[k], 0.5 * expected)
        ratios = np.fmax(ratios, (tops[k] - log_likelihood + _CUSHION) / expected)
        falls = np.fmin(falls, expected)
    return ratios, falls


def outliers(space: NormalSpace, modes: Modes, theta: Array, log_likelihood: Array) -> Array:
    """The rows that stand out from others as far from the known summits, the clearest first."""
    ratios, falls = fall_ratios(space, modes, theta, log_likelihood)
    rows = np.flatnonzero(np.isfinite(ratios) & np.isfinite(falls))
    shells, found = np.frexp(falls[rows])[1], []
    for shell in np.flatnonzero(np.bincount(shells) >= _LEAST_COMPANY):
        own = rows[shells == shell]
        least, low, middle = np.quantile(ratios[own], [0, 0.01, 0.5])
        if low - least > _STANDING_OUT * (middle - low):
            found.append(((middle - low) / (low - least), own[ratios[own].argmin()]))
    return np.array([row for _, row in sorted(found)], int)
