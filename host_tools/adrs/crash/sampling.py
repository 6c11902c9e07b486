"""The samples that the detector can work with."""

import numpy as np

from adrs.crash.trace import Floats
from adrs.errors import AdrsError

MAX_G = 5000  # past a crash laboratory's sensors
DESIGN_HZ = 45  # 50, less what phones fall short of the rate that they were asked for
_LEAST_HZ, _MOST_HZ = 20, 25_000


def check_rate(t: Floats) -> float:
    """Samples a second, leaving pauses out."""
    if len(t) < 2:
        raise AdrsError("needs samples at two different times at least")
    intervals = np.diff(t)
    hertz = 1 / float(intervals[intervals <= 2 * np.quantile(intervals, 0.9)].mean())
    if not _LEAST_HZ - 0.5 <= hertz <= _MOST_HZ + 1:
        raise AdrsError(
            f"has {hertz:.3g} samples a second, and {_LEAST_HZ} to {_MOST_HZ} are needed; "
            "is the time in seconds?"
        )
    return hertz
