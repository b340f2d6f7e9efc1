"""How a run ends when its budget does: an estimate from the reserve, with an honest error."""

import math
from contextlib import suppress
from dataclasses import replace

from atais.inference.mixture.budget import Budget
from atais.inference.mixture.estimate import Estimate
from atais.inference.mixture.posterior.summary import CALLS_TO_CHECK
from atais.inference.mixture.state import State
from atais.inference.target import OutOfBudgetError
from atais.inference.weights import log_sum

# Of the reserve: for a last climb, and for adapting. The rest is for the estimate.
_CLOSING_CLIMB, _CLOSING_ADAPTATION, _CLOSING_ROUNDS = 0.2, 0.4, 4
# In ln Z: what is added to the error where no search has audited the first.
_UNAUDITED_ERROR = 1.0
# With fewer effective draws, an estimate is only a lower limit, and its error is infinite.
_LEAST_EFFECTIVE = 5


def last_estimate(state: State, budget: Budget) -> Estimate:
    """Spend the reserve on an estimate from every mode that has been met."""
    reserve, end = budget.reserve(), budget.used + budget.reserve()
    # Draws that were under way are sound, and the reserve adds to them.
    under_way = state.estimate.parts if state.estimate and budget.stage == "estimate" else ()
    if state.estimate is not None and state.estimate.count >= reserve // 2 and not under_way:
        budget.release(reserve)
        return state.estimate
    if budget.stage != "estimate":
        _adapt_at_last(state, budget, reserve)
    budget.release(end - budget.used)
    count = budget.left - min(CALLS_TO_CHECK, budget.left // 4)
    return Estimate.of((*under_way, state.proposal.draw(count)), state.audits.missed)


def _adapt_at_last(state: State, budget: Budget, reserve: int) -> None:
    search = state.search
    budget.release(int(_CLOSING_CLIMB * reserve))
    with suppress(OutOfBudgetError):
        search.climb_from_best(int(_CLOSING_CLIMB * reserve))
    if len(news := search.take_news() if state.audits.searches else search.modes):
        state.proposal.include(state.heavy(news), is_first=not state.audits.searches)
    calls = int(_CLOSING_ADAPTATION * reserve)
    budget.release(calls)
    rounds = min(_CLOSING_ROUNDS, calls // state.proposal.least_batch)
    with suppress(OutOfBudgetError):
        for _ in range(rounds):
            state.proposal.learn(state.proposal.draw(calls // rounds), may_walk=False)


def with_doubts(state: State, estimate: Estimate) -> Estimate:
    """The error of an unfinished run, widened by what its draws may not have reached."""
    modes, audits = state.search.modes, state.audits
    is_lost = estimate.effective < _LEAST_EFFECTIVE
    if is_lost or not len(modes) or state.search.sets_no_limit(audits.searches):
        return replace(estimate, missed=math.inf)
    shortfall = max(log_sum(modes.log_masses) + state.target.log_orderings - estimate.log_z, 0.0)
    share = min(max(audits.missed, state.search.unseen_share()), 1 - 1 / math.e)
    unseen = -math.log1p(-share) if audits.searches > 1 else _UNAUDITED_ERROR
    return replace(estimate, missed=math.hypot(shortfall, unseen))
