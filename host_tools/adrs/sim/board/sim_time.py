"""The real `time`, with an ESP32's epoch and its ticks, which wrap after 12.4 days."""

import time as real

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_YEAR_2000 = 946684800
_MASK = (1 << 30) - 1
_HALF = 1 << 29

ahead_ms = [0]


def ticks_ms() -> int:
    now: Any = real.ticks_ms()
    return int(now + ahead_ms[0] & _MASK)


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return ticks + delta & _MASK


def ticks_diff(end: int, start: int) -> int:
    return (end - start + _HALF & _MASK) - _HALF


def gmtime(seconds: int) -> "Any":
    return real.gmtime(seconds + _YEAR_2000)


def mktime(date: "Any") -> int:
    return real.mktime(date) - _YEAR_2000
