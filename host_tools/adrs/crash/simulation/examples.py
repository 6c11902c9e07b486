"""Simulated recordings in the form that a phone's browser gives them."""

import numpy as np
from numpy.random import Generator

from adrs.crash.simulation import handling, vehicle
from adrs.crash.simulation.sensor import Sensor
from adrs.crash.trace import Floats, G

Samples = tuple[Floats, Floats, Floats, Floats]  # t in seconds; x, y and z in m/s² with gravity


def simulated_crash(
    delta_v_kmh: float = 50, range_g: float = 16, hertz: float = 60, seed: int = 0
) -> Samples:
    """Six seconds, with the crash at three."""
    rng = np.random.default_rng(seed)
    return _record(rng, vehicle.crash(rng, delta_v_kmh), range_g, hertz)


def simulated_drop(range_g: float = 16, hertz: float = 60, seed: int = 0) -> Samples:
    """Six seconds, with the landing at three."""
    rng = np.random.default_rng(seed)
    return _record(rng, handling.drop(rng), range_g, hertz)


def _record(rng: Generator, motion: Floats, range_g: float, hertz: float) -> Samples:
    trace = Sensor(hertz, range_g, jitter=0.1).record(rng, motion)
    x, y, z = trace.g.T * G
    return trace.t, x, y, z
