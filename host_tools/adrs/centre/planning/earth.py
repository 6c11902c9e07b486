"""Distances and directions. Points are (latitude, longitude), in degrees."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

RADIUS_M = 6_371_000
METRES_PER_DEGREE = RADIUS_M * math.pi / 180
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")

Point = tuple[float, float]


def in_space(points: ArrayLike) -> NDArray[np.float64]:
    """Metres from the Earth's centre. Within a city, a straight line there is as long as on it."""
    latitude, longitude = np.radians(np.asarray(points, dtype=np.float64)).T
    ring = np.cos(latitude)
    unit: Any = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], -1)
    return np.asarray(RADIUS_M * unit)


def on_earth(places: NDArray[np.float64]) -> NDArray[np.float64]:
    x, y, z = places.T
    radians = np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return np.asarray(radians * (180 / math.pi))


def distance_m(start: Point, end: Point) -> float:
    chord = float(np.linalg.norm(in_space(start) - in_space(end)))
    return 2 * RADIUS_M * math.asin(min(1, chord / (2 * RADIUS_M)))


def bearing_deg(start: Point, end: Point) -> float:
    first, last, apart = map(math.radians, (start[0], end[0], end[1] - start[1]))
    north = math.cos(first) * math.sin(last) - math.sin(first) * math.cos(last) * math.cos(apart)
    return math.degrees(math.atan2(math.sin(apart) * math.cos(last), north)) % 360


def compass(degrees: float) -> str:
    return COMPASS[round(degrees / 45) % 8]
