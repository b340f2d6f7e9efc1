"""Each method's options. Specs are validated with these, so nothing heavy is imported here."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from atais.errors import InputError

# The paper's algorithms keep every draw, so this bounds their memory.
MAX_DRAWS = 2_000_000
MAX_ITERATIONS = 1_000
# UltraNest's own minimum, and a ceiling past which it would run for days.
LIVE_POINTS = (64, 100_000)
# The options that map parameter names to numbers.
BY_PARAMETER = ("start", "steps")


@dataclass(frozen=True)
class MixtureOptions:
    """The error of ln Z to aim for, and the budget within which to reach it."""

    precision: float = 0.02
    max_evaluations: int = 20_000_000
    max_seconds: float = 600.0

    def __post_init__(self) -> None:
        _check_positive("precision", self.precision)
        _settle_count(self, "max_evaluations", 1)
        _check_positive("max_seconds", self.max_seconds)


@dataclass(frozen=True)
class ImportanceOptions:
    """Algorithm 1. By default the proposal is the prior.

    Given a `start` or a number for `initial_sd`, it is a Gaussian. Parameters that `start` leaves
    out start at a random draw from their prior.
    """

    samples: int = 500_000
    start: Mapping[str, float] = field(default_factory=dict)
    initial_sd: float | str = "prior"

    def __post_init__(self) -> None:
        _settle_count(self, "samples", 10, MAX_DRAWS)
        _check_by_parameter("start", self.start)
        for name, value in self.start.items():
            if not _is_number(value):
                raise InputError(f"start: {name}: expected a number, not {value!r}")
        if self.initial_sd != "prior":
            _check_positive("initial_sd", self.initial_sd, ' or "prior"')


@dataclass(frozen=True)
class AtaisOptions(ImportanceOptions):
    """Algorithm 3, with `samples` draws (N) in each of `iterations` (T).

    clip: how many of the largest weights are levelled while adapting; true means √N.
        "auto" is √N while fewer draws than that count, and none after: to go on clipping makes
        the proposal collapse where the best fit lies near a bound.
    schedule: "adaptive" takes the covariance from the weighted draws, as the paper does. "cosine"
        is its authors' code: a diagonal proposal whose width falls from `initial_sd` to a
        thousandth of it and rises again every 20 iterations.
    beta: added to the covariance's diagonal. By default a tiny share of each prior's variance,
        which suits any units.
    """

    samples: int = 10_000
    iterations: int = 100
    clip: bool | int | str = "auto"
    schedule: str = "adaptive"
    beta: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _settle_count(self, "iterations", 1, MAX_ITERATIONS)
        if self.samples * self.iterations > MAX_DRAWS:
            raise InputError(
                f"samples × iterations is {self.samples * self.iterations:,}; "
                f"the limit is {MAX_DRAWS:,}"
            )
        if isinstance(self.clip, str):
            _check_choice("clip", self.clip, ["auto"])
        elif not isinstance(self.clip, bool):
            _settle_count(self, "clip", 1, self.samples)
        _check_choice("schedule", self.schedule, ("adaptive", "cosine"))
        if self.beta is not None:
            _check_positive("beta", self.beta)


@dataclass(frozen=True)
class AdaptiveOptions(AtaisOptions):
    """Algorithm 2, whose proposal follows the weighted "mean" or the "map"."""

    adapt: str = "mean"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_choice("adapt", self.adapt, ("mean", "map"))


@dataclass(frozen=True)
class GridOptions:
    """The step for each parameter (chosen from its prior if left out), and the largest grid."""

    steps: Mapping[str, float] = field(default_factory=dict)
    max_cells: int = 10_000_000_000

    def __post_init__(self) -> None:
        _check_by_parameter("steps", self.steps)
        for name, step in self.steps.items():
            _check_positive(f"steps: {name}", step)
        _settle_count(self, "max_cells", 1)


@dataclass(frozen=True)
class NestedOptions:
    """UltraNest's least number of live points."""

    live_points: int = 400

    def __post_init__(self) -> None:
        _settle_count(self, "live_points", *LIVE_POINTS)


METHOD_OPTIONS: dict[str, type] = {
    "mixture": MixtureOptions,
    "atais": AtaisOptions,
    "ais": AdaptiveOptions,
    "is": ImportanceOptions,
    "grid": GridOptions,
    "ultranest": NestedOptions,
}


def check_options(method: str, options: Mapping[str, Any]) -> Any:
    """The options of `method` as its dataclass, or an InputError that names the bad one."""
    _check_choice("method", method, METHOD_OPTIONS)
    if not isinstance(options, Mapping):
        raise InputError(f"{method}: expected option names with their values, not {options!r}")
    known = [option.name for option in fields(METHOD_OPTIONS[method])]
    for name in options:
        if name not in known:
            raise InputError(f"{method}: unknown option {name!r}; {_suggest(name, known)}")
    try:
        return METHOD_OPTIONS[method](**options)
    except InputError as error:
        raise InputError(f"{method}: {error}") from None


def check_parameter_names(option: str, given: Collection[str], names: Collection[str]) -> None:
    """Refuse a key of `start` or `steps` that is not among the free parameters' `names`."""
    for name in given:
        if name not in names:
            raise InputError(f"{option}: {name!r} is not a free parameter; {_suggest(name, names)}")


def options_for(options: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Options that several models share, cut down to the model with the parameters `names`."""
    return {
        option: {name: number for name, number in value.items() if name in names}
        if option in BY_PARAMETER
        else value
        for option, value in options.items()
    }


def _suggest(word: object, known: Collection[str]) -> str:
    close = get_close_matches(str(word), list(known), n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def _check_positive(name: str, value: Any, alternative: str = "") -> None:
    if not _is_number(value) or value <= 0:
        raise InputError(f"{name}: expected a positive number{alternative}, not {value!r}")


def _settle_count(options: object, name: str, low: int, high: float = math.inf) -> None:
    """Check a whole number, and store it as an int: people write 1e6 for a million."""
    value: Any = getattr(options, name)
    whole = _is_number(value) and (isinstance(value, Integral) or value == int(value))
    if not whole or not low <= value <= high:
        span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise InputError(f"{name}: expected a whole number {span}, not {value!r}")
    object.__setattr__(options, name, int(value))


def _check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}: unknown value {value!r}; {_suggest(value, choices)}")


def _check_by_parameter(name: str, value: object) -> None:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{name}: expected parameter names with numbers, not {value!r}")
