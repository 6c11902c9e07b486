"""Finds when a phone was in the air."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from adrs.crash.trace import Floats, Mask, runs

_WEIGHTLESS_G = 0.5  # room for drag, and for a slow spin
_LEAST_FALL_S = 0.12  # 7 cm; a shorter fall cannot give a crash's change of speed
_LEAST_SPIN_S = 0.35  # longer than a crash keeps a sensor at its limit
_MOST_SPIN_G = 10  # six turns a second, 7 cm from the sensor
_DRIVING_G = (0.8, 1.5)


def airborne(size: Floats, step: float) -> Mask:
    """From the magnitude with gravity: weightless, or spinning, which is a steady pull."""
    span = round(0.06 / step)
    steady = minimum_filter1d(size, span) > 0.75 * maximum_filter1d(size, span)
    spinning = steady & ((size < _DRIVING_G[0]) | (size > _DRIVING_G[1])) & (size < _MOST_SPIN_G)
    falling = lasting(size < _WEIGHTLESS_G, _LEAST_FALL_S / step)
    floating = lasting(steady & (size < _DRIVING_G[0]), 2 * _LEAST_FALL_S / step)
    return falling | floating | lasting(spinning, _LEAST_SPIN_S / step)


def airborne_without_gravity(force: Floats, size: Floats, blow: Floats, step: float) -> Mask:
    """With gravity taken out, a fall reads as 1 g. Braking does too, but along the blow."""
    falling = (np.abs(size - 1) < 0.2) & (force @ blow < 0.5)
    return lasting(falling, _LEAST_FALL_S / step)


def lasting(mask: Mask, least: float) -> Mask:
    kept = np.zeros(len(mask), bool)
    for start, end in runs(mask):
        if end - start >= least:
            kept[start:end] = True
    return kept
