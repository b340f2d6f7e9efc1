"""The models of a verdict, with priors set from the cadence, the window and the flare."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

from atais.analysis.model_spec import ComponentSpec, ModelSpec, NoiseSpec
from atais.analysis.qpp.outline import Outline
from atais.inference.priors import LogUniform, Normal, Prior, Uniform
from atais.models.kinds import KINDS

SHAPES = ("flare", "gaussian_rise_flare", "gaussian_flare", "davenport_flare", "mendoza_flare")
OSCILLATION = "ringing"
MIN_CYCLES = 3.0
# The damping time in periods: from well short of three cycles to hardly damped.
_QUALITY = (0.6, 12.0)
# The period may change by a few percent in each cycle.
_DRIFT = 0.02
# Noise that follows the flare is at most this share of it. More would rescale the flare itself.
_MOST_FLICKER = 0.3


def period_range(look: Outline) -> tuple[float, float]:
    """From the Nyquist limit to the longest that the data after the earliest start can repeat."""
    room = look.span - start_range(look)[0]
    longest = min(room / MIN_CYCLES, max(5 * look.width, 30 * look.cadence))
    return 2 * look.cadence, max(longest, 4 * look.cadence)


def start_range(look: Outline, flares: int = 1) -> tuple[float, float]:
    """Around the peak; and where there are several flares, any of them may set it off."""
    earliest, latest = look.peak - 1.5 * look.width, look.peak + 0.75 * look.width
    if flares > 1:
        earliest, latest = min(earliest, look.first), max(latest, look.last)
    return max(earliest, -look.cadence), min(latest, look.span)


def baseline(look: Outline) -> ComponentSpec:
    wander = 3 * look.scatter + 0.3 * look.height
    middle = look.span / 2
    priors: dict[str, float | Prior] = {"c0": Normal(look.base, wander), "c1": Normal(0, wander)}
    return ComponentSpec("polynomial", {**priors, "origin": middle, "scale": middle})


def noise(look: Outline, follows: bool = True) -> NoiseSpec:
    loudest = max(look.height / look.scatter, 5.0)
    red: dict[str, float | Prior] = {
        "ratio": LogUniform(0.1, loudest),
        "timescale": LogUniform(1.5 * look.cadence, look.span),
    }
    if follows:
        red["follow"] = LogUniform(0.1, _MOST_FLICKER * loudest)
    return NoiseSpec(LogUniform(0.02 * look.scatter, 3 * look.scatter), red=red)


def _flare(
    look: Outline, shape: str, amplitude: Prior, peak: Prior, falls: Sequence[float]
) -> ComponentSpec:
    # Nothing is briefer than a cadence: one point is never a flare.
    fall = LogUniform(max(falls[0], look.cadence), falls[1])
    scales = {"rise": LogUniform(0.3 * fall.low, fall.high / 2), "decay": fall, "width": fall}
    priors = {"amplitude": amplitude, "peak": peak, **scales}
    return ComponentSpec(shape, {name: priors[name] for name in KINDS[shape].required})


def main_flare(look: Outline, shape: str) -> ComponentSpec:
    # Any brighter, and the red noise that follows it would serve to pull it back down.
    amplitude = LogUniform(look.height / 10, 1.5 * look.height)
    peak = Uniform(look.peak - look.width, look.peak + look.width)
    return _flare(look, shape, amplitude, peak, (0.0, max(4 * look.width, look.span / 5)))


def further_flare(look: Outline, shape: str) -> ComponentSpec:
    """Of the main flare's kind, and where the curve is raised. Vaguer, it would be a weak rival."""
    amplitude = LogUniform(max(1.5 * look.scatter, look.height / 50), 1.5 * look.height)
    earliest = max(min(look.first, look.peak - look.width), 0.0)
    latest = min(max(look.last, look.peak + 2 * look.width) + look.width, look.span)
    longest = max(1.5 * look.width, min((look.last - look.first) / 2, 10 * look.width))
    return _flare(look, shape, amplitude, Uniform(earliest, latest), (look.width / 12, longest))


def oscillation(look: Outline, flares: int) -> ComponentSpec:
    # Fainter than this, an oscillation as long as the flare could never be told from noise.
    faintest = look.scatter * min(1.0, 5 * (look.cadence / look.width) ** 0.5)
    priors: dict[str, float | Prior] = {
        "amplitude": LogUniform(faintest, 0.8 * look.height),
        "period": LogUniform(*period_range(look)),
        "start": Uniform(*start_range(look, flares)),
        "quality": LogUniform(*_QUALITY),
        "phase": Uniform(0, 1),
        "drift": Normal(0, _DRIFT),
    }
    return ComponentSpec(OSCILLATION, priors)


def model_name(shape: str, flares: int, oscillates: bool) -> str:
    name = shape if flares == 1 else f"{('two', 'three')[flares - 2]}_{shape}s"
    return f"{name}_with_oscillation" if oscillates else name


def model(look: Outline, shape: str, flares: int, oscillates: bool) -> ModelSpec:
    parts = [baseline(look), main_flare(look, shape), *[further_flare(look, shape)] * (flares - 1)]
    return ModelSpec((*parts, *[oscillation(look, flares)] * oscillates), noise(look))


def _entries(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: {type(value).__name__.lower(): list(astuple(value))}
        if isinstance(value, Uniform | LogUniform | Normal)
        else float(value)
        for name, value in values.items()
    }


def as_spec(models: Mapping[str, ModelSpec], data_file: str) -> dict[str, Any]:
    """An ordinary spec of models that share their noise."""
    shared = next(iter(models.values())).noise
    return {
        "data": {"file": data_file},
        "noise": {**_entries({"sigma": shared.level}), "red": _entries(shared.red or {})},
        "methods": {"mixture": {"precision": 0.3}},
        "models": {
            name: {"components": [{"kind": c.kind, **_entries(c.parameters)} for c in m.components]}
            for name, m in models.items()
        },
    }
