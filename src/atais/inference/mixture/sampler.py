"""The default method: search for modes, fit a mixture to them, freeze it, and weigh fresh draws."""

import math
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from atais.inference.mixture.adaptive_proposal import AdaptiveProposal, choose_space
from atais.inference.mixture.budget import Budget
from atais.inference.mixture.checkpoint import began_unprobed, checkpointed
from atais.inference.mixture.closing import last_estimate, with_doubts
from atais.inference.mixture.estimate import MIN_EFFECTIVE, Estimate
from atais.inference.mixture.options import MixtureOptions
from atais.inference.mixture.posterior.summary import summarise_draws
from atais.inference.mixture.search.folding import best_fold
from atais.inference.mixture.search.modes import Modes
from atais.inference.mixture.state import State
from atais.inference.mixture.symmetries import probed_structure
from atais.inference.result import Result
from atais.inference.target import OutOfBudgetError, Progress, Target

# The run aims this far below the requested error, so that the request holds with room to spare.
_MARGIN = 0.55
# A search or a walk may find missing mass up to this share of the requested error, and modes that
# have not been met may be expected to hold up to this one.
_TOLERATED_MISS, _TOLERATED_UNSEEN = 0.25, 0.5
# On a small budget they may find this share. All three together still fit beside the draws' error.
_THRIFTY_MISS = 0.45
_GOOD_EFFICIENCY = 0.35
_MAX_ADAPTATIONS = 12
# With fewer effective draws than this, a round's efficiency is itself only a guess.
_SETTLED = MIN_EFFECTIVE / 3
# Posterior points that an audit's search may leave from.
_AUDIT_PARENTS = 200
# A proposal that keeps failing may be a sign of missing modes: search again after so many tries.
_TRIES_PER_AUDIT = 3
# The last draws are all kept, so their number is bounded by memory: this many values.
_MAX_FINAL_VALUES = 6_000_000
_MAX_BATCH = 100_000
# In units of the effective draws that are needed: the first of the last batches, and how many more
# a proposal is given before it must adapt again. That patience grows with every try.
_FIRST_BATCH, _PATIENCE, _PATIENCE_GROWTH, _MAX_GROWTHS = 0.6, 12.0, 1.6, 30
# Batches are this much larger than the errors so far call for, to spare a further one.
_SPARE = 1.1
# But the draws grow by this factor at most: the error from one large weight falls as 1/N, not 1/√N.
_MOST_GROWTH = 2.5
# A search that missed this share of the mass was too thin, and later ones get more starts.
_SURPRISE, _EFFORT_GROWTH, _MAX_EFFORT = 0.1, 1.5, 8.0
# The search of a bare likelihood shrinks as the request loosens from the default, down to this.
_LEAST_EFFORT = 0.4
# Of the budget, for each search of a bare likelihood whose modes differ in width.
_SCREENED_SHARE, _MAX_SCREENED = 0.075, 5_000_000
# The other screens grow with the last draws as the request tightens, up to this factor. Each unit
# of it needs so many times the usual search's room.
_MOST_SCREENING, _ROOM_TO_SCREEN = 4.0, 2.0
# Of the calls that a small budget leaves over, this share goes on further screens.
_SPARE_SCREENED = 0.7


class Sampler(State):
    """One run. `settle` may be called again with a finer precision."""

    @property
    def _most(self) -> int:
        """How many last draws fit in memory."""
        return _MAX_FINAL_VALUES // (self.target.dimension + 2)

    @property
    def _tolerated_miss(self) -> float:
        return _TOLERATED_MISS if self.search.thoroughness == 1 else _THRIFTY_MISS

    def find_modes(self) -> Modes:
        if not self.audits.searches:
            self.search.climb_from_given()
            self.search.explore()
            while not len(self.search.modes):
                self.search.explore()
            self.search.take_news()
            groups = self.target.structure.exchangeable
            self.search.refold([best_fold(self.normal, self.search.modes, each) for each in groups])
            modes = self.heavy(self.search.modes)
            space = choose_space(self.normal, modes, self.rng)
            self.proposal = AdaptiveProposal(
                space, modes.as_mixture(space), self.rng, self.search.thoroughness
            )
            self.audits.searches, self.estimate = 1, None
            self.proposal.cover(self.search.particles)
        return self.search.modes

    def _adapt(self, needed: float) -> None:
        """Until another round would cost more than it saves on `needed` effective draws."""
        spent = 0
        for _ in range(_MAX_ADAPTATIONS):
            draws = self.proposal.draw()
            self.proposal.learn(draws)
            spent, efficiency = spent + draws.count, draws.efficiency
            self.proposal.promised = int(min(MIN_EFFECTIVE / max(efficiency, 1e-9), self._most))
            settled = efficiency * draws.count > _SETTLED
            if efficiency > _GOOD_EFFICIENCY or (settled and 2 * spent * efficiency > needed):
                return

    def _audit(self, precision: float) -> None:
        """Search afresh, and take in the mass that this finds and the proposal had missed."""
        proposal, audits, search = self.proposal, self.audits, self.search
        audits.passed = False
        parents = proposal.space.to_normal(proposal.pool.sample(_AUDIT_PARENTS, self.rng))
        search.climb_from_given()
        search.explore(parents)
        missed = proposal.absorb(self.heavy(search.take_news()))
        audits.by_search = max(missed, proposal.cover(search.particles))
        audits.searches, audits.unseen = audits.searches + 1, search.unseen_share()
        audits.thoroughness = search.thoroughness
        audits.passed = (
            audits.by_search < self._tolerated_miss * precision
            and audits.unseen < _TOLERATED_UNSEEN * precision
        )
        if audits.by_search > _SURPRISE:
            search.effort = min(_EFFORT_GROWTH * search.effort, _MAX_EFFORT)

    def _look_again(self, precision: float, budget: Budget) -> None:
        """For narrow modes: among the calls so far, and with any that a thinned search has left."""
        search, known, best = self.search, self.search.modes, self.target.best_value
        if not self.target.is_black_box or budget.left < self.proposal.least_batch:
            return
        budget.stage = "audit"
        try:
            if search.thoroughness < 1:
                search.screen_further(int(_SPARE_SCREENED * budget.left))
            search.review()
            missed = self.proposal.absorb(self.heavy(search.news))
            is_upset = missed > self._tolerated_miss * precision
        except OutOfBudgetError:
            # With no calls left to weigh what was found, its Gaussians and its height must tell.
            is_upset = search.is_discovery(known, search.news) or self.target.best_value > best + 1
        if is_upset:
            self.estimate, self.audits.passed = None, False
        else:
            search.take_news()

    def _weigh(self, goal: float, needed: float, tries: int) -> None:
        """Draw until the draws' error is below `goal`, or adapting again would be cheaper."""
        least, most = self.proposal.least_batch, self._most
        promised = self.proposal.promised
        patience = max(_PATIENCE * needed, promised) * _PATIENCE_GROWTH ** min(tries, _MAX_GROWTHS)
        patience, wanted = min(patience, most), max(_FIRST_BATCH * needed, promised)
        while True:
            parts, count = (self.estimate.parts, self.estimate.count) if self.estimate else ((), 0)
            with self.target.roughly(False):
                draws = self.proposal.draw(int(np.clip(wanted - count, least, _MAX_BATCH)))
            self.estimate = estimate = Estimate.of((*parts, draws), self.audits.missed)
            too_few = max(MIN_EFFECTIVE / max(estimate.effective, 1), promised / estimate.count)
            shortfall = max(min(estimate.error_of_draws / goal, 1e3) ** 2, too_few)
            wanted = _SPARE * shortfall * estimate.count
            # With all the patience spent, the most that fits may still meet the request.
            hopeless = wanted > patience and (patience < most or _MARGIN**2 * wanted > most)
            if shortfall <= 1 or hopeless or estimate.count >= most:
                return
            wanted = min(wanted, _MOST_GROWTH * estimate.count)

    def faults(self, precision: float) -> list[str]:
        assert self.estimate is not None
        unconfirmed = [] if self.audits.passed else ["no second search has confirmed the modes"]
        return [*self.estimate.faults(precision), *unconfirmed]

    def settle(self, precision: float, budget: Budget) -> Estimate:
        """Work until the estimate has no faults. Only the budget ends this otherwise."""
        with self.target.roughly():
            return self._settle(precision, budget)

    def _settle(self, precision: float, budget: Budget) -> Estimate:
        goal, audits = _MARGIN * precision, self.audits
        needed, tries = max(goal**-2, MIN_EFFECTIVE), 0
        self.search.deep_screen = min(int(_SCREENED_SHARE * budget.calls), _MAX_SCREENED)
        wanted = min(MixtureOptions.precision / precision, _MOST_SCREENING**0.5) ** 2
        self.search.screening = max(min(wanted, budget.room / _ROOM_TO_SCREEN), 1.0)
        self.find_modes()
        # An audit that passed at a looser precision may not do for this one.
        audits.passed &= audits.missed < precision * math.sqrt(1 - _MARGIN**2)
        # A resumed run may have been given new starts.
        starts = self.target.structure.starts
        audits.passed &= starts is None or not len(starts)
        if audits.passed and self.estimate is not None and self.faults(precision):
            self._weigh(goal, needed, 1)
        while self.estimate is None or self.faults(precision):
            budget.stage = "adapt"
            if self.estimate is not None:
                self.proposal.learn(self.estimate.merged())
            self._adapt(needed)
            if not self.proposal.pool.worth:
                continue
            budget.stage = "audit"
            has_failed, self.estimate = self.estimate is not None, None
            if not audits.passed or (has_failed and (tries + 1) % _TRIES_PER_AUDIT == 0):
                self._audit(precision)
            if not audits.passed:
                continue
            audits.by_walks = self.proposal.scout()
            if audits.by_walks < self._tolerated_miss * precision:
                budget.stage, tries = "estimate", tries + 1
                self._weigh(goal, needed, tries)
        return self.estimate

    def conclude(self, precision: float, budget: Budget) -> tuple[Estimate, list[str]]:
        """The best estimate that the budget allows, and why it is unreliable, if it is."""
        try:
            with self.target.watched(self.search.note):
                self.settle(precision, budget)
                self._look_again(precision, budget)
            estimate = self.settle(precision, budget) if self.estimate is None else self.estimate
            budget.open_reserve()
            return estimate, []
        except OutOfBudgetError as limit:
            self.estimate = last_estimate(self, budget)
            if not self.faults(precision):
                return self.estimate, []
            self.estimate = with_doubts(self, self.estimate)
            return self.estimate, [
                f"Unreliable: the run reached {limit}, and {'; '.join(self.faults(precision))}. "
                "Raise that limit, ask for a looser precision, narrow the priors, or drop a "
                "component that the data do not need."
            ]

    def result(self, precision: float, budget: Budget) -> Result:
        estimate, faults = self.conclude(precision, budget)
        search, calls_left = self.search, budget.left
        result = summarise_draws(self.normal, estimate, search.modes, faults, calls_left, self.rng)
        details = {
            "searches": self.audits.searches,
            "climbs": len(search.summits),
            "thoroughness": search.thoroughness,
            "components": len(self.proposal.mixture),
            "draws": estimate.count,
            "unseen": self.audits.unseen,
        }
        warnings = result.warnings
        if search.thoroughness < 1 and self.target.is_black_box:
            warnings = [
                *warnings,
                f"max_evaluations left room for {search.thoroughness:.0%} of the usual search "
                f"({len(search.summits):,} climbs), so a narrow mode is more easily missed.",
            ]
        return replace(result, details=details, warnings=warnings)


def mixture(
    target: Target, rng: np.random.Generator, options: MixtureOptions, progress: Progress | None
) -> Result:
    with ExitStack() as stack:
        budget = Budget(target, options.max_evaluations, options.max_seconds, progress)
        stack.enter_context(budget)
        # The run may choose another order for identical components, or find that there are some.
        stack.enter_context(target.seen_as(target.structure))
        effort = 1.0
        if target.is_black_box:
            looseness = math.sqrt(MixtureOptions.precision / options.precision)
            effort = min(max(looseness, _LEAST_EFFORT), 1.0)
        if target.is_black_box and not began_unprobed(target, options.checkpoint):
            with suppress(OutOfBudgetError):
                target.structure = probed_structure(target)
        sampler = Sampler(target, rng, effort, budget.thoroughness)
        if options.checkpoint is not None:
            stack.enter_context(checkpointed(sampler, budget, options.checkpoint))
        return sampler.result(options.precision, budget)
