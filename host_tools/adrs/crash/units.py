"""Finds a recording's unit from gravity, the one force whose size is known."""

import numpy as np

from adrs.crash.trace import Floats, G, magnitude
from adrs.errors import AdrsError

ONE_G = {"g": 1.0, "m/s2": G}
_LONGEST_FALL_S = 5


def infer_unit(values: Floats) -> str | None:
    """None if gravity shows in neither, as in an export that has it taken out."""
    resting = {unit: _resting(values, unit) for unit in ONE_G}
    if resting[likelier := max(resting, key=resting.__getitem__)] >= 0.35:
        return likelier
    # Little is at rest in a short or violent recording, but vibration has no median.
    typical, quiet = magnitude(np.median(values, axis=0)), np.quantile(magnitude(values), 0.1)
    for unit, one in ONE_G.items():
        if 0.6 * one < typical < 3 * one and 0.4 * one < quiet < 3 * one:
            return unit
    # A recording that is mostly the fall or the pulse still begins or ends at rest.
    edge = max(3, len(values) // 10)
    for unit in reversed(ONE_G):
        if max(_resting(values[:edge], unit), _resting(values[-edge:], unit)) > 0.9:
            return unit
    return None


def check_level(values: Floats) -> None:
    """In milli-g or feet, say, gravity alone would be a crash that never ends."""
    sizes = magnitude(values)
    level = float(np.median(sizes))
    if level > 1.5 * G and (np.abs(sizes / level - 1) < 0.05).mean() > 0.8:
        raise AdrsError(f"reads {level:.0f} at rest, which is gravity in neither g nor m/s2")


def check_unit(values: Floats, unit: str) -> None:
    """The wrong unit would hide every crash, or turn a pothole into one."""
    for other in ONE_G.keys() - {unit}:
        if _resting(values, other) > 0.6:
            raise AdrsError(f"is said to be in {unit}, but gravity shows that it is in {other}")


def shows_gravity(t: Floats, g: Floats) -> bool:
    sizes = magnitude(g)
    if (sizes < 0.5).mean() <= 2.5 * (np.abs(sizes - 1) < 0.3).mean():
        return True
    landed = np.median(sizes[-max(3, len(t) // 10) :]) > 0.7
    return bool(landed and t[-1] - t[0] < _LONGEST_FALL_S)


def _resting(values: Floats, unit: str) -> float:
    return float((np.abs(magnitude(values) / ONE_G[unit] - 1) < 0.12).mean())
