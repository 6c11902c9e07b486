"""The real-time clock, in Unix seconds whichever epoch the port has."""

import time

from machine import RTC

from adrs_board.alerts.timestamps import unix_seconds


class Rtc:
    def __init__(self) -> None:
        self._rtc = RTC()
        self._epoch = unix_seconds(time.gmtime(0)[0], 1, 1, 0, 0, 0)

    def read(self) -> int:
        year, month, day, _, hour, minute, second, _ = self._rtc.datetime()
        return unix_seconds(year, month, day, hour, minute, second)

    def write(self, now: int) -> None:
        year, month, day, hour, minute, second, weekday = time.gmtime(now - self._epoch)[:7]
        self._rtc.datetime((year, month, day, weekday, hour, minute, second, 0))
