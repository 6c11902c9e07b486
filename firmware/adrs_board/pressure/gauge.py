"""The latest pressure readings, this board's and those it hears, while their code is not loaded."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_READINGS = 8
SOURCE_AT = 14  # in a reading (docs/protocol.md), which begins with its age
NEVER = 1 << 29


class Gauge:
    last: "Any" = None  # the sensor's last measurement
    misses = 0  # samples in a row that brought nothing new
    frozen = 0  # and those with the same raw pressure

    def __init__(self, config: "list[Any]") -> None:
        # The sensor is None, or its SDA and SCL pins, its offset and how far it may still be off.
        self.height_m, self.every_s, self.sensor = config
        self.due_s = 0  # the uptime at which to measure and share again
        # By the id of the board that measured it: the uptime at which it did, and the reading.
        self.readings: dict[bytes, tuple[int, bytes]] = {}

    def heard(self, reading: bytes, uptime_s: int) -> None:
        # A second older at each hop, so that passing it back and forth cannot keep it fresh.
        source, taken_s = reading[SOURCE_AT:], uptime_s - reading[0] - 1
        known = self.readings.get(source)
        if taken_s > known[0] if known else len(self.readings) < MAX_READINGS:
            self.readings[source] = (taken_s, reading)
            if not (known or self.sensor):
                self.due_s = 0
