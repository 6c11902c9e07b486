"""The real-time clock, in Unix seconds whichever epoch the port has."""

import time

from machine import RTC


class Rtc:
    def __init__(self) -> None:
        self._rtc = RTC()
        self._epoch = 946684800 if time.gmtime(0)[0] == 2000 else 0

    def read(self) -> int:
        year, month, day, _, hour, minute, second, _ = self._rtc.datetime()
        return time.mktime((year, month, day, hour, minute, second, 0, 0)) + self._epoch

    def write(self, now: int) -> None:
        year, month, day, hour, minute, second, weekday = time.gmtime(now - self._epoch)[:7]
        self._rtc.datetime((year, month, day, weekday, hour, minute, second, 0))
