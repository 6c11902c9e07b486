"""A phone's accelerometer, with its faults."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import signal
from scipy.spatial.transform import Rotation

from adrs.crash.simulation.motion import RATE, TIME, log_uniform
from adrs.crash.trace import Floats, Trace

Filtering = Literal["none", "before clipping", "after clipping"]
_FILTERINGS: tuple[Filtering, ...] = ("none", "before clipping", "after clipping")


@dataclass(frozen=True)
class Sensor:
    hertz: float
    range_g: float
    filtering: Filtering = "before clipping"
    jitter: float = 0  # as a share of the interval
    loss: float = 0
    noise_g: float = 0.005
    calibration: float = 0  # the most error in an axis's gain, and in g in its offset

    def record(self, rng: Generator, motion: Floats) -> Trace:
        """At a random orientation. Holders and tables often square a phone with the car."""
        squared = rng.random() < 0.25
        turn = _SQUARE[rng.integers(len(_SQUARE))] if squared else Rotation.random(None, rng)
        felt = motion @ turn.as_matrix()
        if self.filtering == "after clipping":
            felt = felt.clip(-self.range_g, self.range_g)
        if self.filtering != "none":
            low_pass = signal.butter(2, 0.4 * self.hertz, fs=RATE)
            felt = felt[0] + signal.lfilter(*low_pass, felt - felt[0], axis=0)
        ticks = np.arange(int(TIME[-1] * self.hertz) - 1) + rng.uniform(0.5, 1.5)
        t = (ticks + self.jitter * rng.uniform(-1, 1, len(ticks))) / self.hertz
        t = t[rng.random(len(t)) >= self.loss]
        g = felt[np.minimum(np.round(t * RATE).astype(int), len(felt) - 1)]
        g = g + rng.normal(0, self.noise_g, g.shape)
        g = g.clip(-self.range_g, self.range_g)
        if self.calibration:
            gain, offset = rng.uniform(-self.calibration, self.calibration, (2, 3))
            g = g * (1 + gain) + offset + rng.normal(0, self.noise_g, g.shape)
        return Trace(t, g)


_SQUARE = Rotation.create_group("O")
PAPERS_SENSOR = Sensor(100, 3, jitter=0.1)


def any_sensor(rng: Generator) -> Sensor:
    return Sensor(
        hertz=rng.choice([50, 60, 100, 100, 200, log_uniform(rng, 50, 500)]),
        range_g=rng.choice([2, 3, 4, 8, 16, np.inf]),
        filtering=_FILTERINGS[rng.choice(3, p=[0.4, 0.45, 0.15])],
        jitter=rng.choice([0, 0.1, 0.4]),
        loss=rng.choice([0, 0, 0.03]),
        noise_g=log_uniform(rng, 0.001, 0.03),
        calibration=rng.choice([0, 0, 0.035]),
    )
