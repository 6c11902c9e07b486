"""Which columns hold the time and the axes, as loggers name them."""

import re
from dataclasses import dataclass

EXPECTED = "t, x, y and z, or the columns of a phyphox or Sensor Logger export"

# In order of preference, since some files have two clocks.
_TIMES = ("t", "seconds_elapsed", "uptimenanos", "time", "timestamp", "seconds")
_SECONDS = {None: 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_UNITS = {None: None, "g": "g", "m/s^2": "m/s2", "m/s2": "m/s2", "m/s²": "m/s2"}
_NAME_AND_UNIT = re.compile(r"(.*?)(?:_?[(\[](.*)[)\]]|_(s|sec|ms|us|ns|g))?")
_AXIS = re.compile(r"(linear_)?(?:a|acc|accel|acceleration|accelerometer)?[_.]?([xyz])")


@dataclass(frozen=True)
class Columns:
    time: str
    seconds: float  # in one step of the time column
    axes: tuple[str, str, str]
    unit: str | None
    linear: bool  # the header says that gravity was taken out

    @property
    def from_sensor_logger(self) -> bool:
        return self.time == "seconds_elapsed"


def find_columns(header: list[str]) -> Columns | None:
    clocks: dict[str, tuple[str, float]] = {}
    axes: dict[bool, dict[str, tuple[str, str | None]]] = {False: {}, True: {}}
    # Beside ax, ay and az, a bare x is more likely a position, so those come last.
    for column in sorted(header, key=lambda name: name in ("x", "y", "z")):
        if not (parts := _NAME_AND_UNIT.fullmatch(column)):
            continue
        name, unit = parts[1], parts[2] or parts[3]
        if name in _TIMES and unit in _SECONDS:
            clocks.setdefault(name, (column, 1e-9 if name == "uptimenanos" else _SECONDS[unit]))
        elif (axis := _AXIS.fullmatch(name)) and unit in _UNITS:
            axes[bool(axis[1])].setdefault(axis[2], (column, _UNITS[unit]))
    for linear, found in axes.items():
        if clocks and len(found) == 3 and len({unit for _, unit in found.values()}) == 1:
            (x, unit), (y, _), (z, _) = (found[axis] for axis in "xyz")
            return Columns(*clocks[min(clocks, key=_TIMES.index)], (x, y, z), unit, linear)
    return None
