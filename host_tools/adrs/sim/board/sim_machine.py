"""Stands in for the ESP32's `machine`. Pin levels go to the host on standard output."""

import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

inputs: "dict[int, int]" = {}  # levels that the outside world drives

_INPUT_ONLY = range(34, 40)
_YEAR_2000 = 946684800

PWRON_RESET = 1
WDT_RESET = 3
SOFT_RESET = 5
cause = [PWRON_RESET]


def reset_cause() -> int:
    return cause[0]


def reset() -> None:
    print("@reset")
    time.sleep(60)  # the simulator ends the process


class Pin:
    IN = 1
    OUT = 3
    PULL_DOWN = 1
    PULL_UP = 2

    def __init__(
        self, number: int, mode: "Any" = None, pull: "Any" = None, **options: "Any"
    ) -> None:
        self._number = number
        self._mode = self.IN
        self._pull = pull
        self._register = 0
        self._held = False
        self._shown: int | None = None
        self.init(mode, **options)

    def init(self, mode: "Any" = None, value: "Any" = None, hold: "Any" = None) -> None:
        if mode == self.OUT and self._number in _INPUT_ONLY:
            raise ValueError("pin can only be input")
        if value is not None:
            self._register = int(bool(value))
        self._mode = mode or self._mode
        if hold is not None:
            self._held = False  # the port lets go for a moment, to apply the changes
        self._show()
        self._held = self._held if hold is None else hold

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return inputs.get(self._number, int(self._pull == self.PULL_UP))
        self.init(value=level)
        return None

    def _show(self) -> None:
        if self._mode == self.OUT and not self._held and self._register != self._shown:
            self._shown = self._register
            sys.stdout.write(f"@pin {self._number} {self._register} {time.time_ns()}\n")


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, atten: int) -> None:
        self._pin = pin

    def read_uv(self) -> int:
        return self._pin.value() or 0  # an analogue input's level is in microvolts


class WDT:
    """The host keeps the time, so that it also runs out on a board that has frozen."""

    def __init__(self, timeout: int) -> None:
        self._line = f"@watchdog {timeout}\n"
        self.feed()

    def feed(self) -> None:
        sys.stdout.write(self._line)


class RTC:
    """Starts in the year 2000 after a power cut."""

    ahead_ns = _YEAR_2000 * 10**9 - time.time_ns()

    def datetime(self, new: "tuple[int, ...] | None" = None) -> "tuple[int, ...] | None":
        if new is None:
            now = time.gmtime((time.time_ns() + RTC.ahead_ns) // 10**9)
            return now[:3] + (now[6],) + now[3:6] + (0,)
        seconds = time.mktime(new[:3] + new[4:7] + (0, 0))
        RTC.ahead_ns = seconds * 10**9 - time.time_ns()
        print("@rtc", RTC.ahead_ns)
        return None
