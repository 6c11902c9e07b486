"""The simulated air in a building, and what a BMP280 in it puts in its registers."""

import math
import struct
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, Literal

# The datasheet's example. The arithmetic below is its integer version, unlike the driver's.
_T1, _T2, _T3, _P1, _P2, _P3, _P4, _P5, _P6, _P7, _P8, _P9 = TRIMMING = (
    27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000,
)  # fmt: skip
BMP280, BME280 = 0x58, 0x60
_COUNTS = range(1 << 20)


@dataclass
class Atmosphere:
    ground_pa: float = 101_325
    celsius: float = 22

    def pressure_pa(self, height_m: float) -> float:
        return self.ground_pa * math.exp(-9.80665 * height_m / (287.05 * (self.celsius + 273.15)))


@dataclass
class Sensor:
    """`counts` overrides the air with the converter's own values, pressure first."""

    sda: int
    scl: int
    height_m: float
    offset_pa: float = 0
    chip: int = BMP280
    address: int = 0x76
    plugged: bool = True
    stuck: bool | Literal["pressure"] = False
    counts: tuple[int, int] | None = None

    def wiring(self, air: Atmosphere) -> list[Any] | None:
        """As `sim_machine.SoftI2C` takes it."""
        if not self.plugged:
            return None
        pressure_pa = air.pressure_pa(self.height_m) + self.offset_pa
        counts = self.counts or _counts(pressure_pa, air.celsius)
        trimming = struct.pack("<HhhHhhhhhhhh", *TRIMMING).hex()
        return [[self.sda, self.scl, self.address], self.chip, trimming, counts, self.stuck]


def _fine(count: int) -> int:
    square = (((count >> 4) - _T1) ** 2 >> 12) * _T3 >> 14
    return (((count >> 3) - 2 * _T1) * _T2 >> 11) + square


def _pascals(count: int, fine: int) -> float:
    v = fine - 128_000
    offset = v * v * _P6 + (v * _P5 << 17) + (_P4 << 35)
    scale = ((1 << 47) + (v * v * _P3 >> 8) + (v * _P2 << 12)) * _P1 >> 33
    q = (((1 << 20) - count << 31) - offset) * 3125 // scale
    return ((q + (_P9 * (q >> 13) ** 2 >> 25) + (_P8 * q >> 19) >> 8) + (_P7 << 4)) / 256


def _counts(pressure_pa: float, celsius: float) -> tuple[int, int]:
    temperature = bisect_left(_COUNTS, celsius * 5120, key=_fine)
    fine = _fine(temperature)
    return bisect_left(_COUNTS, -pressure_pa, key=lambda n: -_pascals(n, fine)), temperature
