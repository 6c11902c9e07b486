"""Bosch's BMP280 and BME280 barometers. The chip measures and filters by itself between reads."""

import struct

from machine import Pin, SoftI2C

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESSES = (0x76, 0x77)
_CHIPS = (b"\x58", b"\x60")
_TRIMMING = 0x88
_ID = 0xD0
_RESET = 0xE0
_CONTROL = 0xF4
_CONFIG = 0xF5
_DATA = 0xF7
_RUNNING = b"\x57"  # temperature x2, pressure x16, normal mode
_FILTERED = b"\x30"  # 62.5 ms between measurements, and a filter over 16 of them
_UNMEASURED = b"\x80\0\0"


def compensate(trimming: bytes, data: bytes) -> "tuple[float, float]":
    """Pascals and degrees Celsius, by the datasheet's floating-point formulas."""
    t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9 = struct.unpack("<HhhHhhhhhhhh", trimming)
    raw_p, raw_t = [int.from_bytes(data[at : at + 3], "big") >> 4 for at in (0, 3)]
    d = raw_t / 16384 - t1 / 1024
    fine = d * (t2 + d * t3 / 64)
    v = fine / 2 - 64000
    offset = v * (v * p6 / 131072 + p5 / 2) / 4096 + p4 * 16
    scale = p1 * (1 + v * (v * p3 / 524288 + p2) / 524288 / 32768)
    q = (1048576 - raw_p - offset) * 6250 / scale if scale else 0
    return q + (q * (q * p9 / 65536 + p8) / 32768 + p7) / 16, fine / 5120


class Barometer:
    """It keeps no state, so a sensor that was unplugged or lost its power is simply found again."""

    def __init__(self, sda: int, scl: int) -> None:
        """Raises OSError if there is none, as do the methods when it stops answering."""
        # The time-out bounds how long a line that is held low can block an alert.
        self._bus: Any = SoftI2C(scl=Pin(scl), sda=Pin(sda), freq=100_000, timeout=2000)
        for self._address in _ADDRESSES:
            try:
                if self._read(_ID, 1) in _CHIPS:
                    return
            except OSError:
                pass
        raise OSError

    def _read(self, register: int, count: int) -> bytes:
        data: bytes = self._bus.readfrom_mem(self._address, register, count)
        return data

    def _write(self, register: int, data: bytes) -> None:
        self._bus.writeto_mem(self._address, register, data)

    def restart(self) -> None:
        self._write(_RESET, b"\xb6")

    def measurement(self) -> "tuple[float, float, bytes] | None":
        """Also the raw pressure. None for the first 44 ms after it has been set going."""
        if self._read(_CONTROL, 2) != _RUNNING + _FILTERED:
            self._write(_CONTROL, b"\0")  # the configuration is taken only while it sleeps
            self._write(_CONFIG, _FILTERED)
            self._write(_CONTROL, _RUNNING)
            return None
        data = self._read(_DATA, 6)  # in one burst, or the halves could be of two measurements
        if data[:3] == _UNMEASURED:
            return None
        return compensate(self._read(_TRIMMING, 24), data) + (data[:3],)
