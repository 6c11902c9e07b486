"""Driving without a crash, as a quarter-car model rides the road."""

import numpy as np
from numpy.random import Generator

from adrs.crash.simulation.motion import (
    EVENT_S,
    RATE,
    any_direction,
    at_rest,
    heading,
    hump,
    log_uniform,
    push,
    ramp,
    respond,
    through_holder,
    vibration,
)
from adrs.crash.trace import Floats, G

_WHEELBASE_M = 2.7


def cruising(rng: Generator) -> Floats:
    shaking = vibration(rng, 1, 30) * [0.5, 0.5, 1]
    return np.asarray(at_rest() + log_uniform(rng, 0.003, 0.15) * shaking)


def manoeuvre(rng: Generator, start: float, end: float) -> Floats:
    """Braking or swerving, up to the grip of the tyres."""
    level = rng.uniform(0.3, 1.0) * (ramp(start, 0.25) - ramp(end, 0.25))
    return np.outer(level, heading(rng.normal(np.pi, 0.8)))


def pothole(rng: Generator) -> Floats:
    speed = rng.uniform(5, 30)
    hole = hump(EVENT_S, rng.uniform(0.4, 1.5) / speed) ** 0.5
    return _ride(rng, -rng.uniform(0.03, 0.12) * hole, speed)


def bump(rng: Generator) -> Floats:
    speed = rng.uniform(4, 20)
    ridge = hump(EVENT_S, log_uniform(rng, 0.4, 4) / speed)
    return _ride(rng, rng.uniform(0.05, 0.12) * ridge, speed)


def rough_road(rng: Generator) -> Floats:
    stretch = ramp(EVENT_S - rng.uniform(0, 2), 0.2) - ramp(EVENT_S + rng.uniform(0.3, 2), 0.2)
    height = rng.uniform(0.005, 0.025) * vibration(rng, 2, rng.uniform(12, 40))[:, 0]
    return _ride(rng, stretch * height, rng.uniform(5, 20))


def _ride(rng: Generator, height: Floats, speed: float) -> Floats:
    axle = _body_acceleration(rng, height)
    share = rng.uniform(0.3, 1)  # of the front axle, by where the phone is
    vertical = share * axle + (1 - share) * np.roll(axle, int(_WHEELBASE_M / speed * RATE))
    # Pitch and roll reach a phone that is above the car's centre as sideways shaking.
    motion: Floats = cruising(rng) + np.outer(vertical, [*rng.normal(0, 0.3, 2), 1])
    motion += push(hump(EVENT_S, rng.uniform(0.02, 0.08)), heading(np.pi) * rng.uniform(0, 0.5))
    if rng.random() < 0.3:
        motion += manoeuvre(rng, EVENT_S - rng.uniform(0, 2), EVENT_S + rng.uniform(0, 1))
    if rng.random() < 0.3:  # a phone that lies loose rattles
        for start in EVENT_S + rng.uniform(0, 0.5, rng.integers(1, 6)):
            rattle = any_direction(rng) * rng.uniform(0.05, 0.5)
            motion += push(hump(start, rng.uniform(0.003, 0.01)), rattle)
        return motion
    return through_holder(motion, log_uniform(rng, 10, 80), rng.uniform(0.12, 0.4))


def _body_acceleration(rng: Generator, height: Floats) -> Floats:
    body_kg, wheel_kg, tyre_n_m = rng.uniform(250, 450), 40, 200_000
    strut = np.array([rng.uniform(1200, 3500), rng.uniform(18_000, 45_000)])  # damper, spring
    body = np.append(body_kg, strut)
    wheel = np.array([wheel_kg, strut[0], strut[1] + tyre_n_m])
    denominator = np.convolve(body, wheel) - np.append([0, 0], np.convolve(strut, strut))
    return respond(np.append(tyre_n_m * strut, [0, 0]), denominator, height) / G
