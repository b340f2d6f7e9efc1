"""The search of a bare log-likelihood, which has no residuals to follow."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from atais.inference.mixture.search import aliases, screens, starts
from atais.inference.mixture.search.base import MAX_ROUNDS, ModeSearch
from atais.inference.mixture.search.modes import FAMILY
from atais.inference.mixture.search.scans import RUGGED, peaks_along
from atais.inference.mixture.search.tempering import Tempered, temper
from atais.inference.normal_space import NormalSpace
from atais.inference.weights import log_sum, relative_weights

Array = np.ndarray

# Counts at unit effort: so many, and so many more for each dimension.
_PARTICLES = (30, 20)
_STARTS = (12, 1)
# In more dimensions, further starts would cost most of the run and cover no more of the prior.
_MOST_STARTS = 32
# Each screen has so many draws times this power of the dimension, and at least so many for each
# dimension. With every one, a draw comes near a given point of a core less often, and there are
# more planes.
_CORES, _PLANES, _PRIOR = range(3)
_SCREENED = ((18, 3, 700), (150, 2, 1000), (750, 1, 0))
_MOST_AT_ONCE = 60_000
# Spare calls go to the screens, up to what so many whole searches would have given them.
_FURTHER_SCREENS = 2
# The steps of a search that are done once its lines are scanned.
_STEPS_TO_SCAN = 2
_STARTS_PER_SCREEN = 4
# The latest calls are kept for review, up to so many numbers.
_MOST_NOTED = 2_000_000
# Climbs that go first, so that the others can borrow the curvature of their summit.
_FIRST_CLIMBS = 2
# A search that is less thorough than this tempers only once.
_TEMPERS_AGAIN = 0.5
# Lines are scanned through so many points in a round, each with up to so many calls.
_SCANNED_PARENTS, _SCAN_CALLS = 3, 8000
# A rugged line is also scanned through some of so many leading modes, with about so many calls.
_OTHER_PARENTS, _RUGGED_CALLS = 12, 1800
# Of a line's peaks, climbs leave from the best few, and from as many drawn from the next ones.
_BEST_PEAKS, _NEXT_PEAKS = 6, 40
# A climb from a peak ends once it gains less than this share of its gap to the best summit.
_HOPELESS = 0.02
# In ln of the ratio of two modes' widths.
_UNEQUAL_WIDTHS = 0.35
_SCREENS_AMONG_RIVALS = 24
# A screen has power only where most falls are within this factor of each other.
_GAUSSIAN_TAILS = 2.0
# Modes this many e-folds below the whole mass say nothing of how much is unseen.
_COUNTED_DEPTH = 12
# In so few dimensions, the usual screen meets even a narrow mode.
_EASY_DIMENSIONS = 3


class LikelihoodSearch(ModeSearch):
    def __init__(self, space: NormalSpace, rng: np.random.Generator, effort: float) -> None:
        super().__init__(space, rng, effort)
        self._ripples = np.zeros(space.target.dimension, int)
        self._screens = screens.Screens(space, rng)
        self._noted: deque[Array] = deque()
        self._noted_values = 0

    def explore(self, posterior: Array | None = None) -> None:
        steps: list[Callable[[], object]] = [
            lambda: self._climb_from_afar(is_first=posterior is None),
            lambda: self._scan_lines(posterior),
            self._screen_cores,
            self._screen_planes,
            self._screen_prior,
        ]
        while self.steps < len(steps):
            steps[self.steps]()
            self.steps += len(self.modes) > 0
        self.steps = 0

    def note(self, theta: Array, log_likelihood: Array) -> None:
        self._noted.append(np.column_stack([theta, log_likelihood]))
        self._noted_values += self._noted[-1].size
        while self._noted_values > _MOST_NOTED:
            self._noted_values -= self._noted.popleft().size

    def review(self) -> None:
        if not self._noted:
            return
        calls = np.concatenate(self._noted)
        theta = self.space.target.folded(calls[:, :-1])
        rows = screens.outliers(self.space, self.modes, theta, calls[:, -1])[:_STARTS_PER_SCREEN]
        if len(rows):
            self._climb_from(self.space.coordinates(theta[rows]), is_wary=True)

    def screen_further(self, calls: int) -> None:
        usual = np.array(self._usual_screens())
        cores, planes, prior = (usual * min(calls / usual.sum(), _FURTHER_SCREENS)).astype(int) + 1
        self._screen(self._screens.in_planes(self.modes.rivals(), planes))
        self._screen(self._screens.in_cores(self.modes.rivals(), cores))
        self._screen(self._screens.in_prior(prior))

    def sets_no_limit(self, searches: int) -> bool:
        """Until the lines have been scanned; and where one is rugged, until a search confirms."""
        if self._ripples.max() >= RUGGED:
            return searches < 2
        return not searches and self.steps < _STEPS_TO_SCAN

    def unseen_share(self) -> float:
        """Good and Turing's estimate: about as much as lies in the modes reached only once."""
        heavy = self.modes.take(
            self.modes.log_masses > log_sum(self.modes.log_masses) - _COUNTED_DEPTH
        )
        once = [
            (heavy.take(slice(k, k + 1)).distances(self.summits) < FAMILY).sum() < 2
            for k in range(len(heavy))
        ]
        masses = relative_weights(heavy.log_masses)
        return float(masses[once].sum() / masses.sum())

    def _thinned(self, count: float) -> int:
        return max(2, round(count * self.thoroughness**0.5))

    def _temper(self) -> Tempered:
        least = _PARTICLES[1] * self.space.target.dimension
        count = max(self._thinned(self._scaled(_PARTICLES)), least)
        return temper(self.space, count, self.rng, self.thoroughness)

    def _climb_from_afar(self, is_first: bool) -> None:
        """From prior draws, and from the particles of every stage of tempering."""
        rng, count = self.rng, self._thinned(min(self._scaled(_STARTS), self._count(_MOST_STARTS)))
        drawn, self.particles = starts.from_prior(self.space, 2 * count, rng), None
        if not is_first and self.thoroughness < _TEMPERS_AGAIN:
            self._climb_from(drawn)
            return
        tempered = self._temper()
        self.particles = tempered.particles
        self._climb_from(rng.choice(tempered.particles, _FIRST_CLIMBS))
        late = rng.choice(tempered.particles, count // 4)
        self._climb_from(np.concatenate([drawn, rng.choice(tempered.trail, count), late]))
        if len(self.modes):
            self._screen(tempered.tried, tempered.log_likelihoods)

    def _scanned_starts(self, posterior: Array | None) -> Array:
        rng, space = self.rng, self.space
        parents = self._parents(max(1, int(self.thoroughness * self._count(_SCANNED_PARENTS))))
        if posterior is not None:
            parents[-1] = rng.choice(posterior)
        parents[0] = self.modes.points[0]
        hopping = self._parents(self._thinned(self._scaled(_STARTS) // 2))
        chosen = [starts.hops(space, hopping, rng)]
        for block in space.target.structure.blocks:
            for column in block:
                chosen += self._along(parents, block, column)
        return np.concatenate([*chosen, aliases.harmonics(space, parents[0], self._ripples, rng)])

    def _along(self, parents: Array, block: tuple[int, ...], column: int) -> Iterator[Array]:
        """The best peaks along one coordinate, through each parent.

        A line along a period shows only the peaks in its own phase. So a rugged one is scanned
        through other modes too, whose phases differ, while its calls last.
        """
        rng, target = self.rng, self.space.target
        others, end = (
            rng.permutation(self._leaders().points[1:_OTHER_PARENTS]),
            target.evaluations + _RUGGED_CALLS,
        )
        for done, parent in enumerate([*parents, *others]):
            if done >= len(parents) and (
                self._ripples[column] < RUGGED or target.evaluations > end
            ):
                return
            peaks = peaks_along(self.space, self._turned(parent, block), column, _SCAN_CALLS, rng)
            self._ripples[column] = max(self._ripples[column], len(peaks))
            if len(peaks) > 1:
                yield peaks[:_BEST_PEAKS]
            if done < len(parents):
                yield rng.permutation(peaks[_BEST_PEAKS : _BEST_PEAKS + _NEXT_PEAKS])[:_BEST_PEAKS]

    def _turned(self, parent: Array, block: tuple[int, ...]) -> Array:
        """With one of the block's angles redrawn, since another period needs another phase."""
        angles, turned = [j for j in block if self.space.circular[j]], parent.copy()
        if angles:
            turned[self.rng.choice(angles)] += self.rng.standard_normal()
        return turned

    def _scan_lines(self, posterior: Array | None) -> None:
        for done in range(MAX_ROUNDS):
            before = self.modes
            added = self._climb_from(self._scanned_starts(posterior), _HOPELESS)[0]
            if not done:
                peaks = aliases.plane_peaks(
                    self.space, self.modes.points[0], self._ripples, self.rng
                )
                added = added.joined(self._climb_from(peaks, _HOPELESS)[0])
            if not self.is_discovery(before, added):
                return

    def _usual_screens(self) -> list[int]:
        """The draws in the cores, in the planes, and over the prior."""
        dimension = self.space.target.dimension
        sizes = (
            max(size * dimension**power, least * dimension) for size, power, least in _SCREENED
        )
        return [min(size, _MOST_AT_ONCE) for size in sizes]

    def _screen_size(self, which: int) -> int:
        """Draws go as the square of the effort, as the last draws do with the precision."""
        share = min(min(self.effort, 1.0) ** 2, self.thoroughness**1.5)
        size = min(share * self.screening * self._usual_screens()[which], _MOST_AT_ONCE)
        return round(size) + _STARTS_PER_SCREEN

    def _screen_cores(self) -> None:
        self._screen(self._screens.in_cores(self.modes.rivals(), self._screen_size(_CORES)))

    def _screen_planes(self) -> None:
        self._screen(self._screens.in_planes(self.modes.rivals(), self._screen_size(_PLANES)))

    def _screen_prior(self) -> None:
        size = self._screen_size(_PRIOR)
        screened, has_power, usual = 0, False, round(size / self.screening)
        while screened < (self._draws_to_screen(usual) if has_power else size):
            count = size if not screened else min(screened, _MOST_AT_ONCE)
            has_power = self._screen(self._screens.in_prior(count))
            screened += count

    def _draws_to_screen(self, least: int) -> int:
        """More where there are several modes, and most where their widths differ.

        A narrow mode beside a broad one has a basin that shrinks with every dimension.
        """
        dimension, rivals = self.space.target.dimension, self.modes.rivals()
        if len(rivals) < 2:
            return least
        log_width_ratio = np.ptp(rivals.log_masses - rivals.heights) / dimension
        if dimension > _EASY_DIMENSIONS and log_width_ratio > _UNEQUAL_WIDTHS:
            # No budget thins this: one that has no room for it must end unreliable.
            return max(_SCREENS_AMONG_RIVALS * self._usual_screens()[_PRIOR], self.deep_screen)
        return least * min(4 * dimension, _SCREENS_AMONG_RIVALS)

    def _screen(self, z: Array, values: Array | None = None) -> bool:
        """Climb from the points that known modes explain least; whether they explain most."""
        theta = self.space.parameters(z)
        values = self.space.target.log_likelihood(theta) if values is None else values
        for _ in range(MAX_ROUNDS):
            before = self.modes
            ratios = screens.fall_ratios(self.space, before, theta, values)[0]
            chosen = np.argsort(ratios, kind="stable")[: self._thinned(_STARTS_PER_SCREEN)]
            added = self._climb_from(z[chosen])[0]
            if not self.is_discovery(before, added):
                break
        low, high = np.quantile(np.minimum(ratios, 1e300), [0.05, 0.95])
        return bool(high < _GAUSSIAN_TAILS * low)
