"""One message of an early warning, whichever service has relayed it."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from adrs.errors import AdrsError

Status = Literal["Actual", "Exercise", "Test"]
Severity = Literal["Extreme", "Severe", "Moderate", "Minor", "Unknown"]
Scale = Literal["jma", "cwa", "csis", "mmi"]  # csis is China's
# JMA numbers its public warnings apart from its forecasts, and ShakeAlert its contours.
Series = Literal["forecast", "warning", "contour", "tsunami"]

MAX_REGIONS = 500  # JMA has 188
MAX_SERIAL = 9999
_NAME = re.compile(r"[^\s,<&\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")
_LONGEST_NAME = 100  # bytes
# The least figures that are extreme, severe and moderate.
_SEVERITIES: dict[Scale, tuple[float, float, float]] = {
    "jma": (6, 5, 4),
    "cwa": (6, 5, 4),
    "csis": (8, 6, 4),
    "mmi": (8, 5, 4),
}


class NotAWarning(AdrsError):
    """A sound message of another kind, such as a heartbeat or a report of what was felt."""


def _check_range(name: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise AdrsError(f"its {name}, {value:g}, is not between {least} and {most}")


def _check_position(latitude: float, longitude: float) -> None:
    _check_range("latitude", latitude, -90, 90)
    _check_range("longitude", longitude, -180, 180)


def severity_of(intensity: float | None, scale: Scale) -> Severity:
    if intensity is None:
        return "Unknown"
    extreme, severe, moderate = _SEVERITIES[scale]
    if intensity >= severe:
        return "Extreme" if intensity >= extreme else "Severe"
    return "Moderate" if intensity >= moderate else "Minor"


@dataclass(frozen=True)
class Hypocentre:
    latitude: float
    longitude: float
    depth_km: float | None

    def __post_init__(self) -> None:
        _check_position(self.latitude, self.longitude)
        _check_range("depth in km", self.depth_km, -10, 800)


@dataclass(frozen=True)
class Region:
    """Where the issuer expects shaking or a tsunami. It has JMA's code, or else a polygon."""

    name: str
    severity: Severity
    intensity: float | None = None  # as rules count it: 5-lower is 5, and 5-upper is 5.5
    code: str | None = None
    polygon: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        _check_range("intensity", self.intensity, 0, 12)
        for latitude, longitude in self.polygon:
            _check_position(latitude, longitude)


@dataclass(frozen=True)
class EarlyWarning:
    """What is unknown is None. So are the hypocentre and magnitude where they are dummies."""

    sender: str
    event_id: str
    serial: int | None  # None where the issuer does not number its updates
    issued: datetime
    series: Series = "forecast"
    status: Status = "Actual"
    cancelled: bool = False
    final: bool = False
    one_station: bool = False
    assumed_hypocentre: bool = False
    origin_time: datetime | None = None
    hypocentre: Hypocentre | None = None
    place: str = ""
    magnitude: float | None = None
    magnitude_type: str | None = None
    scale: Scale = "mmi"
    max_intensity: float | None = None
    regions: tuple[Region, ...] = ()
    first_serial: int = 1

    def __post_init__(self) -> None:
        for name, value in (("sender", self.sender), ("event ID", self.event_id)):
            if not _NAME.fullmatch(value) or len(value.encode()) > _LONGEST_NAME:
                form = f"1 to {_LONGEST_NAME} bytes without spaces or commas"
                raise AdrsError(f"its {name} is not {form}")
        _check_range("serial", self.serial, 0, MAX_SERIAL)
        _check_range("magnitude", self.magnitude, -2, 10.5)
        _check_range("intensity", self.max_intensity, 0, 12)
        if len(self.regions) > MAX_REGIONS:
            raise AdrsError(f"it has more than {MAX_REGIONS} regions")
        says_something = self.hypocentre or self.regions or self.assumed_hypocentre
        if self.status == "Actual" and not (self.cancelled or says_something):
            raise AdrsError("it has neither an epicentre nor a region")

    @property
    def identifier(self) -> str:
        """With `sender`, the same through every relay."""
        if self.cancelled and self.serial is not None:  # which repeats the last update's
            return f"{self.identifier_of(None)}-cancel"
        return self.identifier_of(self.serial)

    def identifier_of(self, serial: int | None) -> str:
        """Of another update in the same series."""
        name = f"{self.event_id}-{self.series}"
        return name if serial is None else f"{name}-{serial}"
