"""What people do to phones."""

import numpy as np
from numpy.random import Generator
from scipy.integrate import odeint

from adrs.crash.simulation.motion import (
    EVENT_S,
    RATE,
    TIME,
    UP,
    any_direction,
    at_rest,
    heading,
    hump,
    log_uniform,
    phase,
    push,
    ramp,
    through_holder,
    turned,
    vibration,
)
from adrs.crash.trace import Floats, G, magnitude

_INERTIA = np.array([4.3, 1.0, 5.3])  # of a slab 72 mm by 150 mm, relative
_DRAG_PER_M = 0.035  # deceleration over speed squared, falling flat


def drop(rng: Generator) -> Floats:
    seconds = np.sqrt(2 * log_uniform(rng, 0.1, 8) / G)
    spin = log_uniform(rng, 0.3, 20)
    return _fly(rng, _held(rng), EVENT_S - seconds, np.zeros(3), spin)


def throw(rng: Generator) -> Floats:
    release, swing = EVENT_S - rng.uniform(0.2, 1.2), rng.uniform(0.12, 0.35)
    velocity = heading(0, rng.uniform(-0.3, 1.5)) * rng.uniform(2, 9)
    motion = _held(rng) + push(hump(release - swing, swing) ** rng.uniform(1, 2), velocity)
    if rng.random() < 0.6:  # the arm is drawn back first
        back = np.sin(2 * np.pi * phase(release - swing - 0.5, 0.5))
        motion -= np.outer(back, velocity) * rng.uniform(0.03, 0.12)
    return _fly(rng, motion, release, velocity, log_uniform(rng, 1, 35))


def shake(rng: Generator) -> Floats:
    hertz, seconds = rng.uniform(2, 7), rng.uniform(0.6, 4)
    envelope = hump(EVENT_S - seconds / 2, seconds) ** rng.uniform(0.1, 1)
    stroke = envelope * np.sin(2 * np.pi * hertz * TIME) * rng.uniform(1.5, 6)
    return _arm(rng, stroke)


def swing(rng: Generator) -> Floats:
    """One quick reach, along the path of least jerk."""
    seconds = rng.uniform(0.25, 0.6)
    metres, along = seconds * rng.uniform(1, 2.8), phase(EVENT_S - seconds / 2, seconds)
    return _arm(rng, metres / seconds**2 / G * (60 * along - 180 * along**2 + 120 * along**3))


def knock(rng: Generator) -> Floats:
    """Slapped onto a table or bumped into something: it stops at the speed that a hand gave it."""
    direction = UP if rng.random() < 0.6 else any_direction(rng)
    velocity, reach = direction * rng.uniform(0.3, 2.2), rng.uniform(0.15, 0.5)
    motion = _held(rng) - push(hump(EVENT_S - reach, reach), velocity)
    motion += push(hump(EVENT_S, log_uniform(rng, 0.003, 0.04)), velocity)
    return through_holder(motion, rng.uniform(60, 200), rng.uniform(0.1, 0.5))


def run(rng: Generator) -> Floats:
    """In a pocket. The ground carries the runner for part of each step only."""
    step, stance = rng.uniform(0.3, 0.45), rng.uniform(0.45, 0.85)
    first, motion = rng.uniform(0.5, EVENT_S), at_rest()
    last = rng.uniform(EVENT_S + 0.5, 5.5)
    motion[(first < TIME) & (last > TIME)] = 0
    for start in np.arange(first, last, step):
        motion += push(hump(start, step * stance), UP * G * step)
        heel = (UP + 0.7 * any_direction(rng)) * rng.uniform(0.2, 1)
        motion += push(hump(start, rng.uniform(0.02, 0.05)), heel)
    motion[:, 0] += rng.uniform(0.2, 1.2) * np.sin(np.pi * TIME / step) * ramp(first, step)
    return through_holder(motion, rng.uniform(8, 30), 0.3)


def _held(rng: Generator) -> Floats:
    return at_rest() + log_uniform(rng, 0.005, 0.12) * vibration(rng, 0.5, 8)


def _arm(rng: Generator, stroke: Floats) -> Floats:
    """A hand moves on an arc, so the phone also turns, and is pulled towards the elbow."""
    forward, radius = any_direction(rng), log_uniform(rng, 0.4, 5)
    axis = np.cross(forward, any_direction(rng))
    axis /= magnitude(axis)
    speed = np.cumsum(stroke) * G / RATE
    angle = np.cumsum(speed) / RATE / radius
    felt = np.outer(stroke, forward) + np.outer(speed**2 / radius / G, np.cross(axis, forward))
    return turned(_held(rng), -axis, angle) + felt


def _fly(rng: Generator, motion: Floats, release: float, velocity: Floats, spin: float) -> Floats:
    """From the hand to a landing at the event's time, and its bounces."""
    flying = (release <= TIME) & (TIME < EVENT_S)
    path = velocity - np.outer(TIME[flying] - release, UP * G)
    drag = -rng.uniform(0.1, 1) * _DRAG_PER_M * path * magnitude(path)[:, None] / G
    grip = 1 - ramp(release, rng.uniform(0.005, 0.06))
    motion *= grip[:, None]
    motion[flying] += (1 - grip[flying, None]) * (drag + _tumbling(rng, spin, TIME[flying]))

    contact = log_uniform(rng, 0.003, 0.2)  # from concrete, through a cushion, to a hand
    bounce = rng.uniform(0.05, 0.55) if contact < 0.12 else 0
    moment, speed = EVENT_S, float(magnitude(path[-1]))
    direction = -path[-1] / speed
    if rng.random() < 0.5:
        direction = any_direction(rng)  # it turned on the way
    while speed > 0.3:
        motion += push(hump(moment, contact), direction * speed * (1 + bounce))
        speed *= bounce
        hop = 2 * speed / G
        direction = direction + rng.uniform(0, 1) * any_direction(rng)
        direction /= magnitude(direction)
        spinning = min(rng.exponential(0.2) * speed, 3)  # from a blow on a corner
        motion += np.outer(hump(moment + contact, hop + 0.01), direction * spinning)
        moment += contact + hop
    motion += np.outer(ramp(moment - contact, contact), direction)
    return motion


def _tumbling(rng: Generator, spin: float, times: Floats) -> Floats:
    """The sensor is not at the centre of mass, so a spinning phone does not feel weightless."""
    x, y, z = (np.roll(_INERTIA, -1) - np.roll(_INERTIA, -2)) / _INERTIA

    def euler(w: Floats, _: float) -> list[Floats]:
        return [x * w[1] * w[2], y * w[2] * w[0], z * w[0] * w[1]]

    axis = np.eye(3)[rng.integers(3)] + rng.uniform(0, 0.6) * any_direction(rng)
    omega = odeint(euler, spin * axis / magnitude(axis), times)
    offset = rng.uniform(-1, 1, 3) * [0.025, 0.055, 0.003]
    turning = np.cross(np.transpose(euler(omega.T, 0)), offset)
    return np.asarray((np.cross(omega, np.cross(omega, offset)) + turning) / G)
