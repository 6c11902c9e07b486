"""A height from a pressure and reference readings, and a floor from a height (docs/pressure.md).

*Levels* are text, which takes a tenth of a list's memory: a line for each floor from the lowest
up, with its number, the height of a phone on it, and its label.
"""

import io
import math

from adrs_board.utf8 import ascii_digits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Reading = dict[str, Any]

UNCALIBRATED_PA = 100  # the BMP280's absolute accuracy, and about that of a phone
CALIBRATED_PA = 12  # its relative accuracy
ROOM_C = 21
GUESSED = "?"  # ends the label of a floor that may not exist
_METRES_PER_KELVIN = 29.27  # the gas constant of dry air over gravity
_HELD_WITHIN_M = 0.6  # from the floor to the ear
_GRADIENT_ERROR = 0.04  # a board's thermometer may be 12 K off the stairwell's air
_BEYOND_LEVELS_M = 4


def pascals(typed: "Any") -> "float | None":
    """From a number in Pa, hPa or kPa, whose ranges on Earth do not overlap."""
    try:
        value = float(ascii_digits(typed).lower().rstrip("hkpa ").replace(",", "."))
    except ValueError:
        return None
    for unit in (1, 100, 1000):
        if 30_000 < value * unit < 120_000:
            return round(value * unit, 2)
    return None


def scale_height_m(celsius: float) -> float:
    """A climb is this times the logarithm of the pressures' ratio."""
    return _METRES_PER_KELVIN * (celsius + 273.15)


def estimate_height(
    pressure_pa: float, readings: "list[Reading]", error_pa: float = 0
) -> "tuple[float, float, list[str]]":
    """The height, its uncertainty, and the sources of the one or two nearest readings.

    Between two references it interpolates, which cancels whatever shifts or stretches the
    building's column of air. `error_pa` is how far the phone may be off.
    """
    sides: dict[bool, Any] = {}  # the best reference below the phone, and the best above
    weights = weighted_m = 0.0
    for reading in readings:
        scale_m = scale_height_m(reading["temperature_c"])
        climb_m = scale_m * math.log(reading["pressure_pa"] / pressure_pa)
        error_m = scale_m * reading["error_pa"] / pressure_pa
        # A sensor that may be far off counts as far away.
        view = (abs(climb_m) + error_m, error_m, reading["height_m"] + climb_m, reading["source"])
        sides[climb_m < 0] = min(view, sides.get(climb_m < 0, view))
        weight = 1 / (error_m**2 + (_GRADIENT_ERROR / 2 * climb_m) ** 2)
        weights, weighted_m = weights + weight, weighted_m + weight * view[2]
    used = sorted(sides.values())
    (near_m, near_error_m, near_says_m, _), (far_m, far_error_m, far_says_m, _) = used[0], used[-1]
    near_m, far_m = near_m - near_error_m, far_m - far_error_m
    share = near_m / (near_m + far_m) if len(used) > 1 else 0
    doubts = (
        _HELD_WITHIN_M,
        near_error_m + share * (far_error_m - near_error_m),
        scale_m * error_pa / pressure_pa,
        (far_says_m - near_says_m) * min(share, 1 - share),
        _GRADIENT_ERROR * near_m if len(used) < 2 else 0,
    )
    # All of them together average out the sensors' drift, but the nearest know the local air.
    between_m, leeway_m = near_says_m + share * (far_says_m - near_says_m), near_error_m / 2
    return (
        min(max(weighted_m / weights, between_m - leeway_m), between_m + leeway_m),
        math.sqrt(sum([doubt * doubt for doubt in doubts])),
        sorted([view[3] for view in used]),
    )


def each_level(levels: str) -> "Iterator[tuple[int, float, str]]":
    lines = io.StringIO(levels)
    while line := lines.readline().strip():
        number, height_m, label = line.split(" ", 2)
        yield int(number), float(height_m), label


def find_level(levels: str, floor: "Any") -> "tuple[int, int, float, str] | None":
    """The position, number, height and label of a floor, given by its number or its label."""
    name = ascii_digits(floor).strip().lower()
    for mark in ("f", "樓", "楼", "階"):
        name = name[:-1] if name.endswith(mark) and name[:-1].isdigit() else name
    for position, (number, height_m, label) in enumerate(each_level(levels)):
        if name in (str(number), label.lower(), f"b{-number}"):
            return position, number, height_m, label
    return None


def floor_at(levels: str, height_m: float, uncertainty_m: float) -> "dict[str, Any] | None":
    """None for a height that is outside the building. One pass, as an alert may be waiting."""
    wanted_m = (height_m - uncertainty_m, height_m, height_m + uncertainty_m)
    nearest: list[Any] = []
    for level in each_level(levels):
        if not nearest:
            nearest, bottom_m = [level] * 3, level[1]
        for at in range(3):
            if nearest[at][1] + level[1] < 2 * wanted_m[at]:
                nearest[at] = level
    if wanted_m[2] < bottom_m - _BEYOND_LEVELS_M or wanted_m[0] > level[1] + _BEYOND_LEVELS_M:
        return None
    return {
        "floor": nearest[1][0],
        "label": nearest[1][2],
        "height_m": round(height_m, 1),
        "uncertainty_m": round(uncertainty_m, 1),
        "lowest": nearest[0][0],
        "highest": nearest[2][0],
    }


def direction(floors_up: int) -> str:
    if not floors_up:
        return "this floor"
    count = abs(floors_up)
    return f"{'up' if floors_up > 0 else 'down'} {count} floor{'s' if count > 1 else ''}"
