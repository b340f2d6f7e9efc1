"""The built-in components: their names and parameters. Their formulas are in shape_kernels."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Kind:
    required: tuple[str, ...]
    # A default is a number, or the name of the parameter whose value is taken.
    optional: Mapping[str, float | str] = field(default_factory=dict)
    positive: tuple[str, ...] = ()
    linear: tuple[str, ...] = ("amplitude",)
    is_flare: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        """Every parameter, in the order that the kernel reads them."""
        return (*self.required, *self.optional)


_COEFFICIENTS = tuple(f"c{power}" for power in range(6))
_TWO_SIDED = Kind(("amplitude", "peak", "rise", "decay"), positive=("rise", "decay"), is_flare=True)
_TEMPLATE = Kind(("amplitude", "peak", "width"), positive=("width",), is_flare=True)

KINDS: Mapping[str, Kind] = {
    "constant": Kind(("level",), linear=("level",)),
    "polynomial": Kind(
        (),
        {**dict.fromkeys(_COEFFICIENTS, 0.0), "origin": 0.0, "scale": 1.0},
        positive=("scale",),
        linear=_COEFFICIENTS,
    ),
    "sinusoid": Kind(("amplitude", "period", "phase"), positive=("period",)),
    "flare": _TWO_SIDED,
    "gaussian_rise_flare": _TWO_SIDED,
    "gaussian_flare": _TWO_SIDED,
    "davenport_flare": _TEMPLATE,
    "mendoza_flare": _TEMPLATE,
    "damped_oscillation": Kind(
        ("amplitude", "period", "start", "damping"),
        {"damping_origin": "start", "phase": 0.0, "drift": 0.0},
        positive=("period", "damping"),
    ),
    "ringing": Kind(
        ("amplitude", "period", "start", "quality"),
        {"phase": 0.0, "drift": 0.0},
        positive=("period", "quality"),
    ),
    "spline_oscillation": Kind(
        ("amplitude", "period", "start", "phase", "knot_time", "knot_value", "end"),
        positive=("period",),
    ),
}

RED_NOISE = Kind(("ratio", "timescale"), {"follow": 0.0}, positive=("timescale",), linear=())
