"""The paper's rig: a spring shoots a sled along a track into a padded wall.

The paper's recordings are not public, so the rig's dimensions are this project's own.
"""

import numpy as np
from numpy.random import Generator

from adrs.crash.simulation.motion import EVENT_S, RATE, TIME, at_rest, through_holder, vibration
from adrs.crash.trace import Floats, G

DRAWS_M = (0.43, 0.8, 1.15)  # how far the spring is drawn, at the three strengths
_MASS_KG = 8
_SPRING_N_M = 115
_TRACK_M = 2
_FRICTION = 0.02
_PAD_N_M15 = 7000  # Hunt and Crossley's contact: force = k·depth^1.5·(1 + loss·speed)
_PAD_LOSS_S_M = 0.6


def sled(rng: Generator, strength: int) -> Floats:
    position = -DRAWS_M[strength] * rng.normal(1, 0.03)
    mass, friction, pad, loss = rng.normal(1, [0.02, 0.15, 0.08, 0.08]).tolist()
    speed, contact = 0.0, 0
    history: list[tuple[float, float]] = []
    for step in range(10 * RATE):
        if contact and step == contact + EVENT_S * RATE:
            break
        force = _SPRING_N_M * max(-position, 0)
        if (depth := position - _TRACK_M) > 0:
            contact = contact or step
            force -= max(_PAD_N_M15 * pad * depth**1.5 * (1 + _PAD_LOSS_S_M * loss * speed), 0)
        drag = _FRICTION * friction * G * max(-1, min(1, speed / 0.01))
        acceleration = force / (_MASS_KG * mass) - drag
        speed += acceleration / RATE
        position += speed / RATE
        history.append((acceleration / G, abs(speed)))
    forward, rolling = np.array(history[-len(TIME) :]).T
    motion = at_rest()
    motion[-len(forward) :, 0] = forward
    motion[-len(forward) :] += 0.015 * rolling[:, None] * vibration(rng, 10, 200)[-len(forward) :]
    return through_holder(motion, rng.uniform(50, 70), 0.25)
