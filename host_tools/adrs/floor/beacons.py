"""The pressures that a site's boards publish, and a floor from them as a board would tell it."""

import threading
import time
from collections import defaultdict, deque
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from adrs.errors import AdrsError
from adrs.site.floors import levels_text
from adrs.site.model import SiteFile
from adrs_board.pressure.heights import estimate_height, floor_at
from adrs_board.pressure.readings import stale_after_s

HISTORY_COLUMNS = ("time", "board", "pressure_pa", "temperature_c", "height_m")
_KEPT_S = 3600
_MAX_BYTES = 1024


class Beacon(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1]
    source: str
    age_s: int = Field(ge=0)
    pressure_pa: float = Field(gt=20_000, lt=130_000)
    temperature_c: float = Field(ge=-40, le=85)
    height_m: float
    error_pa: int = Field(ge=1)
    offset_pa: float | None  # what has been subtracted; None if another board relayed it
    at: float = 0  # Unix time of the measurement


class Beacons:
    """The last hour of each sensor."""

    def __init__(self, file: SiteFile) -> None:
        self._boards = {board.id for board in file.board}
        self._levels = levels_text(file)
        self._stale_s = stale_after_s(file.pressure.every_s)
        self._history: dict[str, deque[Beacon]] = defaultdict(deque)
        self._lock = threading.Lock()

    def take(self, payload: bytes) -> Beacon | None:
        """Gives it back if it is a new measurement."""
        try:
            beacon = Beacon.model_validate_json(payload[:_MAX_BYTES])
        except ValueError:
            return None
        if beacon.source not in self._boards or beacon.age_s > self._stale_s:
            return None
        beacon.at = time.time() - beacon.age_s
        with self._lock:
            history = self._history[beacon.source]
            # One that is passed on, or repeated, may be the one that is here already.
            if history and beacon.age_s and beacon.at < history[-1].at + 1:
                return None
            history.append(beacon)
            while history[0].at < beacon.at - _KEPT_S:
                history.popleft()
        return beacon

    def history(self) -> dict[str, list[Beacon]]:
        with self._lock:
            return {source: list(beacons) for source, beacons in self._history.items()}

    def locate(self, pressure_pa: float, at: float, error_pa: float = 0) -> dict[str, Any]:
        """The floor of a phone that read this pressure at Unix time `at`."""
        nearest = [min(past, key=lambda b: abs(b.at - at)) for past in self.history().values()]
        readings = [b.model_dump() for b in nearest if abs(b.at - at) <= self._stale_s]
        if not (readings and self._levels):
            raise AdrsError("no board has given a reference pressure for that moment")
        height_m, uncertainty_m, sources = estimate_height(pressure_pa, readings, error_pa)
        found = floor_at(self._levels, height_m, uncertainty_m)
        if found is None:
            raise AdrsError(
                f"that pressure is of a height of {height_m:.0f} m, outside the building"
            )
        return found | {"references": sources}
