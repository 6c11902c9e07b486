"""From a height above the entry to a floor: by even storeys, a survey, or learned levels."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from adrs.errors import AdrsError
from adrs.floor.arrays import Floats
from adrs.floor.pressure import STANDARD_C
from adrs.sheets import read_sheet
from adrs_board.pressure.heights import ROOM_C

STOREYS_M = {"office": 4.02, "residential": 3.24, "unknown": 3.63}  # the paper's
SAME_FLOOR_M = 1.5
MAX_HEIGHT_M = 1000
MAX_FLOORS = 300

_TYPICAL_SPREAD = 0.11  # from the unknown building's storey to an office's or a home's
_TABLE_BYTES = 1 << 20
_SUMS = ("total", "subtotal", "average")


class Building(Protocol):
    """Levels count floors from the entry's, which is 0."""

    @property
    def temperature_c(self) -> float:
        """The air in which a fall of pressure matches this building's metres."""

    @property
    def spread(self) -> float:
        """How far off its storeys may be, as a share."""

    def level(self, height_m: float) -> int: ...

    def label(self, level: int) -> str | None: ...

    def doubt(self, height_m: float) -> str | None: ...


@dataclass(frozen=True)
class EvenStoreys:
    storey_m: float
    spread: float = 0
    temperature_c: float = STANDARD_C

    def __post_init__(self) -> None:
        if not SAME_FLOOR_M <= self.storey_m <= 30:
            raise AdrsError(f"a storey is {SAME_FLOOR_M} to 30 m high, not {self.storey_m:g}")

    def level(self, height_m: float) -> int:
        return round(height_m / self.storey_m)

    def label(self, level: int) -> None:
        return None

    def doubt(self, height_m: float) -> None:
        return None


def typical_building(kind: str = "unknown") -> EvenStoreys:
    if kind not in STOREYS_M:
        raise AdrsError(f'"{kind}" is not one of {", ".join(STOREYS_M)}')
    return EvenStoreys(STOREYS_M[kind], _TYPICAL_SPREAD)


@dataclass(frozen=True)
class Survey:
    """Every floor from the lowest up, with its height above the entry's."""

    labels: tuple[str, ...]
    heights_m: Floats
    spread: float = 0
    temperature_c: float = ROOM_C  # a tape's metres are true ones

    def level(self, height_m: float) -> int:
        return self._nearest(height_m) - self._nearest(0)

    def label(self, level: int) -> str:
        return self.labels[self._nearest(0) + level]

    def doubt(self, height_m: float) -> str | None:
        row = self._nearest(height_m)
        off = height_m - self.heights_m[row]
        if abs(off) <= SAME_FLOOR_M:
            return None
        side = "above" if off > 0 else "below"
        return f"this is {abs(off):.1f} m {side} floor {self.labels[row]}, the nearest in the table"

    def as_json(self) -> dict[str, Any]:
        floors = [
            {"floors_climbed": self.level(height), "height_m": round(height, 2), "floor": label}
            for label, height in zip(self.labels, self.heights_m.tolist(), strict=True)
        ]
        return {"floors": floors}

    def _nearest(self, height_m: float) -> int:
        return int(np.abs(self.heights_m - height_m).argmin())


def read_survey(path: Path, entry_floor: str | None = None) -> Survey:
    """People are taken to have entered at `entry_floor`, or else at the floor at 0 m."""
    sheet = read_sheet(path, ("floor", "height_m"), limit=_TABLE_BYTES)
    if not 2 <= len(sheet) <= MAX_FLOORS:
        raise AdrsError(f"needs 2 to {MAX_FLOORS} floors, and has {len(sheet)}")
    labels, heights = sheet.texts("floor"), sheet.numbers("height_m")
    order = np.argsort(heights, kind="stable").tolist()
    for below, row in pairwise(order):
        if not heights[below] + SAME_FLOOR_M <= heights[row] <= heights[order[0]] + MAX_HEIGHT_M:
            problem = f"is not {SAME_FLOOR_M} to {MAX_HEIGHT_M} m above the floors below it"
            raise sheet.refuse(row, "height_m", problem)
    for row, label in enumerate(labels):
        if label in labels[:row]:
            raise sheet.refuse(row, "floor", "is listed twice")
        if label.lower().startswith(_SUMS):
            raise sheet.refuse(row, "floor", "is not a floor; remove that row")
    if entry_floor is None:
        entry = int(np.abs(heights).argmin())
        if abs(heights[entry]) > SAME_FLOOR_M:
            raise AdrsError("has no floor at 0 m; name the entrance's with --entry-floor")
    elif entry_floor in labels:
        entry = labels.index(entry_floor)
    else:
        raise AdrsError(f'has no floor "{entry_floor}" to enter at')
    return Survey(tuple(labels[row] for row in order), heights[order] - heights[entry])
