"""What the scenes are made of. A motion is the force on a phone in g, each millisecond, z up."""

import numpy as np
from numpy.random import Generator
from scipy import signal
from scipy.spatial.transform import Rotation

from adrs.crash.trace import Floats, G, magnitude

RATE = 1000
EVENT_S = 3.0  # when each scene's main event begins
TIME = np.arange(2 * EVENT_S * RATE) / RATE
UP = np.array([0.0, 0.0, 1.0])


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def any_direction(rng: Generator) -> Floats:
    vector = rng.normal(size=3)
    return vector / magnitude(vector)


def heading(azimuth: float, elevation: float = 0) -> Floats:
    level = np.cos(elevation)
    return np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])


def at_rest() -> Floats:
    return np.tile(UP, (len(TIME), 1))


def phase(start: float, duration: float) -> Floats:
    """0 until the start, then rising evenly to 1."""
    return np.clip((TIME - start) / duration, 0, 1)


def ramp(start: float, duration: float) -> Floats:
    return np.asarray(np.sin(np.pi / 2 * phase(start, duration)) ** 2)


def hump(start: float, duration: float) -> Floats:
    return np.asarray(np.sin(np.pi * phase(start, duration)))


def push(shape: Floats, velocity: Floats) -> Floats:
    """The force of that shape which changes the velocity by so many m/s."""
    area = shape.sum() / RATE
    return np.outer(shape / max(area, 1e-6), velocity / G)


def vibration(rng: Generator, low_hz: float, high_hz: float) -> Floats:
    """Noise in a band, 1 g RMS on each axis."""
    frequency = np.fft.rfftfreq(len(TIME), 1 / RATE)
    band = (frequency >= low_hz) & (frequency <= high_hz)
    spectrum = np.zeros((len(frequency), 3), complex)
    spectrum[band] = np.exp(2j * np.pi * rng.random((band.sum(), 3)))
    noise = np.fft.irfft(spectrum, axis=0)
    return np.asarray(noise / noise.std())


def respond(numerator: Floats, denominator: Floats, drive: Floats) -> Floats:
    """A linear system's answer, given its transfer function in s. It starts settled."""
    zeros, poles = np.roots(numerator), np.roots(denominator)
    digital = signal.bilinear_zpk(zeros, poles, numerator[0] / denominator[0], RATE)
    return np.asarray(signal.lfilter(*signal.zpk2tf(*digital), drive - drive[0], axis=0))


def through_holder(motion: Floats, hertz: float, damping: float) -> Floats:
    """A holder, a pocket or a seat is a spring and a damper between the car and the phone."""
    omega = 2 * np.pi * hertz
    link = np.array([2 * damping * omega, omega**2])
    return np.asarray(motion[0] + respond(link, np.append(1, link), motion))


def turned(motion: Floats, axis: Floats, angle: Floats) -> Floats:
    """As a phone that turns meanwhile feels it."""
    return np.asarray(Rotation.from_rotvec(np.outer(angle, axis)).apply(motion))
