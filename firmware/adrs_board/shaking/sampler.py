"""Empties the accelerometer's FIFO into the detector, and finds a sensor again that was lost."""

import time

from adrs_board.hardware.accelerometer import MOST_AT_ONCE
from adrs_board.hardware.accelerometers import DRIVERS
from adrs_board.shaking.detector import Detector
from adrs_board.shaking.health import NO_GRAVITY, SATURATED, STUCK, Health

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.hardware.accelerometer import Accelerometer

_TRIES = 10  # polls in a row without a sample, before it is looked for anew
_WARMING_POLLS = 2  # whose samples are dropped, while the chip's own filter fills
_SET_UP_AGAIN_POLLS = 100  # of a fault that a brown-out or a garbled setting may have caused


class Sampler:
    def __init__(
        self, config: "dict[str, Any]", on_samples: "Callable[[list[float], int], None]"
    ) -> None:
        """`on_samples` is also told about how many were lost before them."""
        self._driver = DRIVERS[config["part"]]
        self._pins = config["sda"], config["scl"]
        self._on_samples = on_samples
        self._chip: Accelerometer | None = None
        self._polls = self._empty_polls = 0
        self._read_ms: Any = None  # when samples last came
        self._silence: str | None = None
        self.health = Health()
        self.detector = Detector(self._driver.RATE_HZ, self.health)
        self.overruns = 0
        self.behind = False  # whether the FIFO may hold more

    def problem(self) -> "str | None":
        return self._silence or self.health.problem

    def poll(self) -> None:
        try:
            samples, overrun = self._read()
        except OSError:
            samples, overrun = [], False
        self.behind = len(samples) == 3 * MOST_AT_ONCE
        self._empty_polls = 0 if samples else self._empty_polls + 1
        if samples:
            self._take(samples, overrun)
        elif not self._empty_polls % _TRIES:
            # The first time is no fault: a chip that has browned out is simply set up again.
            if self._empty_polls > _TRIES:
                self._silence = "no " + self._driver.NAME + " answers with samples"
                self.detector = Detector(self._driver.RATE_HZ, self.health)
            self._chip = None

    def _read(self) -> "tuple[list[float], bool]":
        self._polls += 1
        curable = self.health.problem in (STUCK, SATURATED, NO_GRAVITY)
        if not self._chip or (curable and self._polls > _SET_UP_AGAIN_POLLS):
            self._chip, self._polls = self._driver(*self._pins), 0
        samples, overrun = self._chip.read()
        if self._polls < _WARMING_POLLS:
            return [], False
        return samples, overrun or self._polls == _WARMING_POLLS

    def _take(self, samples: "list[float]", after_gap: bool) -> None:
        now_ms, lost = time.ticks_ms(), 0
        if after_gap and self._read_ms is not None:
            overran = self._polls > _WARMING_POLLS  # or else it has been set up again
            self.overruns += overran
            due = time.ticks_diff(now_ms, self._read_ms) * self._driver.RATE_HZ / 1000
            lost = max(1, int(due) - (self._driver.FIFO_SAMPLES if overran else len(samples) // 3))
        self._read_ms, self._silence = now_ms, None
        self.detector.feed(samples)
        self._on_samples(samples, lost)
