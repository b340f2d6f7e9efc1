"""What the searches share. Each call of `explore` is a fresh one, and can audit those before."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atais.inference.mixture.search import starts
from atais.inference.mixture.search.folding import relabelled
from atais.inference.mixture.search.modes import FAMILY, Modes, new_modes
from atais.inference.mixture.search.surface import ITERATIONS, calls_per_iteration, summits_from
from atais.inference.normal_space import NormalSpace
from atais.inference.structure import Exchangeable
from atais.inference.weights import log_sum, relative_weights, systematic

Array = np.ndarray

MAX_ROUNDS = 14
_PARENT_MODES = 120
# Measuring a new mode costs about as much as so many iterations of a climb.
_CALLS_OF_A_MODE = 3
# A new family of modes is a discovery if it adds this share to the known mass.
_DISCOVERY = 0.05


class ModeSearch(ABC):
    """`effort` scales the number of starts."""

    def __init__(self, space: NormalSpace, rng: np.random.Generator, effort: float) -> None:
        self.space, self.rng, self.effort = space, rng, effort
        self.modes = self.news = Modes.none(space)
        # How many steps of the present search are done, so that a resumed run need not repeat them.
        self.steps = 0
        # Where each climb so far has ended.
        self.summits = np.empty((0, space.target.dimension))
        # Posterior-like points from the last search, where it tempered.
        self.particles: Array | None = None
        # The prior draws that one search may spend on looking for a narrow mode.
        self.deep_screen = 0
        # How many times their usual size the other screens have.
        self.screening = 1.0
        # The share of a bare likelihood's usual search that the budget has room for.
        self.thoroughness = 1.0

    @abstractmethod
    def explore(self, posterior: Array | None = None) -> None:
        """Add to `modes`. The search also leaves from `posterior` points, if given."""

    def take_news(self) -> Modes:
        """The modes that were added since this was last asked."""
        news, self.news = self.news, Modes.none(self.space)
        return news

    def refold(self, groups: Sequence[Exchangeable]) -> None:
        """Sort identical components as `groups` say, from now on and in all that is known."""
        target = self.space.target
        target.structure = replace(target.structure, exchangeable=tuple(groups))
        self.modes = relabelled(self.modes, target.folding(self.modes.points))
        self.summits = target.folded(self.summits)

    def climb_from_best(self, calls: int) -> None:
        """From the best point of any call so far, which an unfinished climb may have reached."""
        target = self.space.target
        if target.best_point is not None:
            affordable = calls // calls_per_iteration(target) - _CALLS_OF_A_MODE
            start = self.space.coordinates(target.best_point[None])
            self._climb_from(start, iterations=min(affordable, ITERATIONS))

    def climb_from_given(self) -> None:
        """From the user's own starts."""
        given = self.space.target.structure.starts
        if given is not None and len(given):
            self._climb_from(starts.about(self.space, given, self.modes.points[:1], self.rng))

    def note(self, theta: Array, log_likelihood: Array) -> None:
        """Keep a batch of the run's calls, whatever they were for, if `review` can use them."""
        return

    def review(self) -> None:
        """Climb from those of the noted calls that hint at an unknown mode."""
        return

    def screen_further(self, calls: int) -> None:
        """Spend about so many spare calls on what the budget had cut from the search."""
        return

    @abstractmethod
    def sets_no_limit(self, searches: int) -> bool:
        """Whether, after so many whole searches, a mode of any height could still be hiding."""

    def unseen_share(self) -> float:
        """Of the mass, in modes that the search can tell it has probably not met."""
        return 0.0

    def _climb_from(
        self, points: Array, hopeless: float = 0.0, iterations: int = ITERATIONS,
        is_wary: bool = False,
    ) -> tuple[Modes, Array]:  # fmt: skip
        """The new modes, and where each climb ended.

        A wary climb neither borrows a known mode's curvature nor ends for being near its summit.
        """
        folded = self.space.target.folded
        heavy = self.modes.take(slice(0 if is_wary else _PARENT_MODES))
        summits, heights = summits_from(
            self.space,
            points,
            self.modes.best,
            iterations=iterations,
            hopeless=hopeless,
            is_known=lambda points, heights: heavy.hold(folded(points), heights),
            guide=heavy.curvatures[0] if len(heavy) else None,
        )
        found, summits = new_modes(self.space, self.modes, summits, heights), folded(summits)
        self.modes, self.summits = self.modes.joined(found), np.concatenate([self.summits, summits])
        self.news = self.news.joined(found)
        return found, summits

    def _count(self, base: float) -> int:
        return max(2, round(self.effort * base))

    def _scaled(self, counts: tuple[float, float]) -> int:
        return self._count(counts[0] + counts[1] * self.space.target.dimension)

    def _leaders(self) -> Modes:
        heavy = self.modes.take(slice(_PARENT_MODES))
        return heavy.take(heavy.leading())

    def _parents(self, count: int) -> Array:
        """Mostly the heaviest families, but a poorer one may be a hop away from a better."""
        leaders = self._leaders()
        weights = 1 / (2 + np.arange(len(leaders))) + relative_weights(0.5 * leaders.log_masses)
        return self.rng.permutation(leaders.points[systematic(weights, count, self.rng)])

    def is_discovery(self, before: Modes, added: Modes) -> bool:
        """Whether a new family adds to the mass, or a relative of an old one outweighs it all."""
        heavy = before.take(slice(_PARENT_MODES))
        strangers = (heavy.distances(added.points) >= FAMILY).all(axis=0)
        known = log_sum(before.log_masses)
        return bool(np.any(added.log_masses > known + np.where(strangers, np.log(_DISCOVERY), 1.0)))
