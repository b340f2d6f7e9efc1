"""Small specs and light curves for the tests of the analysis and of the commands."""

from pathlib import Path

import numpy as np

LEVELS = """\
data:
  file: curve.csv
noise:
  sigma: 0.5
models:
  narrow:
    components:
      - kind: constant
        level: {uniform: [-10, 10]}
  wide:
    components:
      - kind: constant
        level: {uniform: [-1000, 1000]}
"""

FLARE = """\
data:
  file: curve.csv
noise:
  sigma: {loguniform: [0.1, 100]}
models:
  one:
    components:
      - kind: flare
        amplitude: {uniform: [0, 100]}
        peak: {uniform: [25, 50]}
        rise: {loguniform: [0.1, 100]}
        decay: 30
"""


def write_curve(path: Path, header: str, *columns: np.ndarray) -> Path:
    np.savetxt(path, np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return path


def flat_curve(folder: Path, seed: int = 0) -> np.ndarray:
    """Write curve.csv: 40 points at level 1 with noise 0.5. Return its fluxes."""
    flux = np.random.default_rng(seed).normal(1.0, 0.5, 40)
    write_curve(folder / "curve.csv", "time,flux", np.arange(40.0), flux)
    return flux


def write_spec(folder: Path, text: str) -> Path:
    """Write spec.yaml, beside a flat curve if there is no curve yet."""
    if not (folder / "curve.csv").exists():
        flat_curve(folder)
    path = folder / "spec.yaml"
    path.write_text(text, encoding="utf-8")
    return path


def constant_log_z(flux: np.ndarray, sigma: np.ndarray | float, prior_width: float) -> float:
    """The Gaussian integral over a level whose uniform prior is far wider than its posterior."""
    weights = np.broadcast_to(np.asarray(sigma) ** -2.0, flux.shape)
    squares = weights @ (flux - np.average(flux, weights=weights)) ** 2
    peak = 0.5 * (np.log(weights / (2 * np.pi)).sum() - squares)
    return float(peak + 0.5 * np.log(2 * np.pi / weights.sum()) - np.log(prior_width))
