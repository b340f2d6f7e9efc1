"""Which of the missions' quality flags mark a useless point.

The masks are lightkurve's defaults, less every flag that the pipelines also raise on a flare:
impulsive outliers and cosmic rays. Each flag's meaning is as in lightkurve's `utils`.
"""

import numpy as np
from numpy.typing import NDArray

from atais.lightcurves.curve import Floats

# These bits mean the same in all three missions, so they serve where a table doesn't name its own.
_SHARED = {1: "attitude tweak", 2: "safe mode", 4: "coarse point", 8: "Earth point"}
_SHARED |= {32: "momentum dump"}
_KEPLER = _SHARED | {256: "manual exclude", 16384: "detector anomaly", 65536: "no data"}
_KEPLER |= {1048576: "thruster firing"}
_TESS = _SHARED | {16: "Argabrightening", 128: "manual exclude", 16384: "bad calibration"}
BAD_FLAGS = {"Kepler": _KEPLER, "K2": _KEPLER, "TESS": _TESS, None: _SHARED}


def flagged_rows(quality: Floats, mission: str | None) -> dict[str, NDArray[np.bool_]] | None:
    """The rows that each bad flag marks; None if the column can't be a mission's flags."""
    values = np.where(np.isfinite(quality), quality, 0.0)
    if np.any(values != np.round(values)) or np.any(np.abs(values) >= 2**32):
        return None
    flags = values.astype(np.int64)
    marked = {f"quality flag: {name}": flags & bit != 0 for bit, name in BAD_FLAGS[mission].items()}
    # Someone's own "quality" may well be 1 for good, or a grade.
    if mission is None and np.any(list(marked.values()), axis=0).mean() > 0.5:
        return None
    return marked
