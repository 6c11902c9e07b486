"""Simulated days in an office tower, to compare the boards' references with the paper's method.

The answers come from the firmware's own estimate and from `adrs floor calibrate`'s offsets. The
air and the sensors are made up: docs/pressure.md lists their sizes.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from adrs.floor import paper
from adrs.floor.arrays import Floats
from adrs.floor.beacons import Beacon
from adrs.floor.calibration import measure_offsets
from adrs.floor.figures import Figure
from adrs_board.pressure.heights import CALIBRATED_PA, UNCALIBRATED_PA, estimate_height, floor_at

DAYS = 200
_DAY_S = 8 * 3600
_ASKED = 48  # times a day
_WEATHER_PA = 300
_FLOORS_M = np.array([0, *(5.5 + 3.5 * np.arange(11))])
_LEVELS = "".join(f"{n} {height + 1} {n}\n" for n, height in enumerate(_FLOORS_M, 1))
_WITH_BOARDS = (0, 3, 7, 11)
_BOARD_M = 1.5
_NEUTRAL_M = 20  # where the pressures inside and outside are equal
_AIR = 9.80665 / 287.05  # kelvin per metre

BEACONS = "beacons"
_METHODS = {
    BEACONS: "calibrated beacons, and a phone zeroed at the lobby's",
    "raw phone": "calibrated beacons, and a phone never zeroed",
    "raw sensors": "beacons never calibrated",
    "paper": "the paper's method, given the entry and the floors' heights",
    "station": "the same, less the change at a weather station",
}


class _Day:
    """The air of one day, by the second."""

    def __init__(self, rng: Generator) -> None:
        knots = np.linspace(0, _DAY_S, 49)
        drift = np.linspace(0, rng.choice([-1, 1]) * _WEATHER_PA, 49) + rng.normal(0, 4, 49)
        self._weather = knots, rng.uniform(99_000, 102_500) + drift
        self._outside_k = np.array([0, _DAY_S]), 273.15 + rng.uniform(-10, 30) + np.array([0, 8])
        self.inside_k = 273.15 + rng.uniform(19, 25)
        self._fans_pa = rng.uniform(-20, 20, 9)  # of the whole building, hour by hour
        self._zones_pa = rng.normal(0, 3, (9, len(_FLOORS_M)))

    def outside(self, second: float, height_m: float) -> float:
        ground = np.interp(second, *self._weather)
        return float(ground * np.exp(-_AIR * height_m / np.interp(second, *self._outside_k)))

    def inside(self, second: float, floor: int, above_m: float) -> float:
        """Warm air is lighter, so the column inside has a slope of its own: the stack effect."""
        up_m, hour = _FLOORS_M[floor] + above_m - _NEUTRAL_M, int(second // 3600)
        column = self.outside(second, _NEUTRAL_M) * np.exp(-_AIR * up_m / self.inside_k)
        return float(column + self._fans_pa[hour] + self._zones_pa[hour, floor])


class _Boards:
    """Sensors that were calibrated on another day, and have drifted since."""

    def __init__(self, rng: Generator) -> None:
        self._rng, count = rng, len(_WITH_BOARDS)
        self._offsets = rng.uniform(-UNCALIBRATED_PA, UNCALIBRATED_PA, count)
        self._hung_m = _BOARD_M + rng.normal(0, 0.1, count)
        self._warmer_k = rng.uniform(2, 8, count)
        earlier = _Day(rng)
        samples = [self.read(earlier, second, {}) for second in range(5, 35, 5)]
        history = {
            first["source"]: [Beacon(format=1, age_s=0, offset_pa=0, **s[at]) for s in samples]
            for at, first in enumerate(samples[0])
        }
        heights = {reading["source"]: reading["height_m"] for reading in samples[0]}
        self.calibration = {
            b: m.offset_pa for b, m in measure_offsets(history, heights, {}).items()
        }
        self._offsets += rng.normal(0, 4, count)

    def read(self, day: _Day, second: float, offsets: dict[str, float]) -> list[dict[str, Any]]:
        return [
            {
                "source": str(floor),
                "pressure_pa": day.inside(second - self._rng.uniform(0, 5), floor, self._hung_m[at])
                + self._offsets[at]
                + self._rng.normal(0, 0.5)
                - offsets.get(str(floor), 0),
                "temperature_c": day.inside_k - 273.15 + self._warmer_k[at],
                "height_m": _FLOORS_M[floor] + _BOARD_M,
                "error_pa": CALIBRATED_PA if offsets else UNCALIBRATED_PA,
            }
            for at, floor in enumerate(_WITH_BOARDS)
        ]


def _floor(height_m: float) -> int | None:
    found = floor_at(_LEVELS, height_m, 0)
    return found["floor"] - 1 if found else None


def _one_day(rng: Generator) -> Iterator[tuple[str, bool]]:
    """Whether each method has the floor right, every ten minutes."""
    day, boards = _Day(rng), _Boards(rng)
    offset, drift = rng.uniform(-UNCALIBRATED_PA, UNCALIBRATED_PA), rng.normal(0, 4)

    def phone(second: float, pressure_pa: float) -> float:
        return float(pressure_pa + offset + drift * second / _DAY_S + rng.normal(0, 1.5))

    def error_m(offsets: dict[str, float]) -> float:
        """What the app learns beside the lobby's board."""
        pressure = phone(20, day.inside(20, 0, 1.1))
        return estimate_height(pressure, boards.read(day, 20, offsets))[0] - 1

    entering: Floats = np.arange(15.0)  # the door is passed in the middle
    door = [phone(s, day.outside(s, 1.1) if s < 7 else day.inside(s, 0, 1.1)) for s in entering]
    zeros = error_m(boards.calibration), error_m({})
    for second in np.linspace(30, _DAY_S, _ASKED, endpoint=False) + rng.uniform(0, 590, _ASKED):
        floor = int(rng.integers(len(_FLOORS_M)))
        pressure = phone(second, day.inside(second, floor, rng.uniform(0.3, 1.6)))
        calibrated = estimate_height(pressure, boards.read(day, second, boards.calibration))[0]
        change = day.outside(second, 0) - day.outside(7, 0)
        climbs = paper.heights(
            np.append(entering, [second] * 2), np.array([*door, pressure, pressure - change]), 7
        )
        heights = {
            BEACONS: calibrated - zeros[0],
            "raw phone": calibrated,
            "raw sensors": estimate_height(pressure, boards.read(day, second, {}))[0] - zeros[1],
            "paper": climbs[-2] + 1,
            "station": climbs[-1] + 1,
        }
        yield from ((method, _floor(height_m) == floor) for method, height_m in heights.items())


def shares_right(days: int = DAYS, seed: int = 0) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    right = Counter(method for _ in range(days) for method, hit in _one_day(rng) if hit)
    return {method: right[method] / (days * _ASKED) for method in _METHODS}


def figures() -> Iterator[Figure]:
    for method, share in shares_right().items():
        yield Figure(_METHODS[method], share, "%", least=0.99 if method == BEACONS else None)
