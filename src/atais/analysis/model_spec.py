"""A model as plain data: components, priors and noise. Cheap to import."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from atais.inference.priors import Prior
from atais.models.kinds import KINDS, RED_NOISE

RED_LABEL = "red"


@dataclass(frozen=True)
class ComponentSpec:
    """A built-in kind, or with `function` a user's own: function(time, **parameters) -> flux."""

    kind: str
    parameters: Mapping[str, float | Prior]
    function: Callable[..., Any] | None = None


@dataclass(frozen=True)
class NoiseSpec:
    """`level` is σ, or with `use_errors` the factor on the data's own errors."""

    level: float | Prior
    use_errors: bool = False
    red: Mapping[str, float | Prior] | None = None


@dataclass(frozen=True)
class ModelSpec:
    components: tuple[ComponentSpec, ...]
    noise: NoiseSpec
    exposure: float = 0.0
    exposure_samples: int = 15

    @property
    def labels(self) -> tuple[str, ...]:
        """Each component's kind, numbered where the kind occurs more than once."""
        totals = Counter(component.kind for component in self.components)
        seen: Counter[str] = Counter()
        labels = []
        for kind in (component.kind for component in self.components):
            seen[kind] += 1
            labels.append(f"{kind}{seen[kind]}" if totals[kind] > 1 else kind)
        return tuple(labels)

    @property
    def priors(self) -> dict[str, Prior]:
        """The free parameters by full name, in the order of theta's columns."""
        groups = [
            (label, part.parameters, KINDS[part.kind].parameters if part.function is None else None)
            for label, part in zip(self.labels, self.components, strict=True)
        ]
        groups.append((RED_LABEL, self.noise.red or {}, RED_NOISE.parameters))
        priors: dict[str, Any] = {
            f"{label}.{name}": values[name]
            for label, values, order in groups
            for name in order or values
            if name in values and not isinstance(values[name], Real)
        }
        return priors
