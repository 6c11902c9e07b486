"""Tells whether a sensor ran out of range, which files do not state."""

import numpy as np

from adrs.crash.trace import Floats, Mask

_COMMON_RANGES_G = np.array([2, 3, 4, 6, 8, 16, 32])
_LEAST_RANGE_G = 1.75
_CALIBRATION = 0.06  # how far gain and offset can move a limit


def clipped_samples(g: Floats) -> Mask:
    """Of the samples of one jolt."""
    clipped = np.zeros(len(g), bool)
    size = np.abs(g)
    top = size.max(initial=0)
    if top < _LEAST_RANGE_G:
        return clipped
    off_range = np.abs(top / _COMMON_RANGES_G - 1).min()
    at_top = size >= top * (1 - 1e-5)
    if at_top.sum() > 1 or off_range < 0.002:
        return np.asarray((size >= 0.95 * top).any(axis=1))
    # Calibration gives each end of each axis its own limit, and a filter rounds the plateau.
    sides = np.hstack([g, -g])
    for side, peak in zip(sides.T, sides.max(axis=0), strict=True):
        if peak >= 0.85 * top:
            half = (side >= 0.5 * peak).sum()
            level, nearly = side >= 0.995 * peak, side >= 0.88 * peak
            if level.sum() >= max(3, 0.3 * half) or (
                off_range < 0.12 and nearly.sum() >= max(3, 0.6 * half)
            ):
                clipped |= nearly
    return clipped


def near_a_limit(g: Floats, has_gravity: bool) -> bool:
    """The strongest reading may be a sensor's limit. Taking gravity out moves that by up to 1 g."""
    top, leeway = np.abs(g).max(initial=0), _CALIBRATION * _COMMON_RANGES_G + (not has_gravity)
    return bool((np.abs(top - _COMMON_RANGES_G) <= leeway).any())
