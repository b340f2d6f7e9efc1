"""A run's allowance of calls and time."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from atais.inference.target import OutOfBudgetError, Progress, Target

# The calls that the usual search is given room for: so many for each dimension, and for its square.
_USUAL_CALLS = (20_000, 1000)
# However small the budget, the search keeps this share of its size.
_LEAST_THOROUGHNESS = 0.1
# Held back for a run that gives up, so that it can still make an estimate from what it has found.
_RESERVE = 0.1
_MAX_RESERVED_CALLS = 500_000
# However late it is, so many calls are allowed for that.
_LEAST_CLOSING_CALLS = 20
# Batches are cut to about this many seconds, so that the clock is read often enough.
_BATCH_SECONDS = 0.25
# The first batch is small, since nothing is yet known of a call's cost. Later ones are multiples
# of the least, so that the clock has no say in which draws a kernel takes abreast.
_FIRST_BATCH, _LEAST_BATCH = 8, 64


@dataclass
class Budget:
    target: Target
    calls: int
    seconds: float
    progress: Progress | None = None
    stage: str = "search"
    # Called before each batch: there, the run's state is whole.
    between_batches: Callable[[], None] | None = None
    _closing_until: int = 0
    _started: float = field(default_factory=lambda: time.perf_counter())

    def __enter__(self) -> "Budget":
        self._first_call = self.target.evaluations
        self._reserved = max(1, min(int(_RESERVE * self.calls), _MAX_RESERVED_CALLS))
        self.target.guard, self.target.batch_limit = self._check, _FIRST_BATCH
        return self

    def __exit__(self, *_: object) -> None:
        self.target.guard = self.target.batch_limit = None

    @property
    def room(self) -> float:
        """The calls, over those that the usual search is given."""
        dimension = self.target.dimension
        return self.calls / (_USUAL_CALLS[0] * dimension + _USUAL_CALLS[1] * dimension**2)

    @property
    def thoroughness(self) -> float:
        """The share of the usual search, walks and batches that there is room for."""
        return min(max(self.room, _LEAST_THOROUGHNESS), 1.0)

    @property
    def used(self) -> int:
        return self.target.evaluations - self._first_call

    @property
    def _elapsed(self) -> float:
        return max(time.perf_counter() - self._started, 1e-9)

    def _check(self, calls: int) -> None:
        used = self.used
        if used + calls <= self._closing_until:
            return
        if self.between_batches is not None:
            self.between_batches()
        if self._closing_until or used + calls > self.calls - self._reserved:
            raise OutOfBudgetError(f"max_evaluations ({self.calls:,})")
        if (elapsed := self._elapsed) > (1 - _RESERVE) * self.seconds:
            raise OutOfBudgetError(f"max_seconds ({self.seconds:g})")
        batches = int(_BATCH_SECONDS * used / elapsed) // _LEAST_BATCH
        self.target.batch_limit = _LEAST_BATCH * max(batches, 1)
        if self.progress is not None:
            self.progress(self.used, self.stage)

    @property
    def left(self) -> int:
        """The calls that are still allowed."""
        return (self._closing_until or self.calls - self._reserved) - self.used

    def reserve(self) -> int:
        """The calls left for closing: the reserve, or fewer if they would take too long."""
        affordable = int(_RESERVE * self.seconds * self.used / self._elapsed)
        return min(self._reserved, max(affordable, _LEAST_CLOSING_CALLS))

    def open_reserve(self) -> None:
        """A run that has finished may spend those calls on its summary."""
        self._reserved = 0

    def release(self, calls: int) -> None:
        """Allow so many more calls, and no others."""
        self._closing_until = max(self.used + calls, 1)
