"""A building's floors, learned from the heights at which visits ended."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from adrs.errors import AdrsError
from adrs.floor.arrays import Floats
from adrs.floor.buildings import MAX_HEIGHT_M, SAME_FLOOR_M, STOREYS_M
from adrs.floor.pressure import STANDARD_C

MAX_VISITS = 100_000

_LOWEST_STOREY_M = 2.3
_ON_FLOOR_M = 1
_STOREYS_TRIED_M = np.arange(2.5, 6, 0.01)
_STOREY_NOISE_M = 0.3
_STOREY_SPREAD = 0.15  # between buildings, as a share
_LOBBY_EXTRA = 0.75  # of a storey, before it counts as two
_LONE_STOREYS = 4
_CROWD = 10


@dataclass(frozen=True)
class Level:
    floors_climbed: int
    height_m: float
    visits: int  # with none, the floor is inferred from those around it


@dataclass(frozen=True)
class LearnedBuilding:
    levels: tuple[Level, ...]
    storey_m: float
    heights_m: Floats  # of the visits, in order of height
    outliers_m: Floats
    temperature_c: float = STANDARD_C
    spread: float = 0

    def level(self, height_m: float) -> int:
        floor = self._nearest(height_m)
        beyond = not self.levels[0].height_m <= height_m <= self.levels[-1].height_m
        return floor.floors_climbed + (
            round((height_m - floor.height_m) / self.storey_m) if beyond else 0
        )

    def label(self, level: int) -> None:
        return None

    def doubt(self, height_m: float) -> str | None:
        floor = self._nearest(height_m)
        if abs(height_m - floor.height_m) > SAME_FLOOR_M or (
            floor.floors_climbed and not floor.visits
        ):
            return "no earlier visit ended at this height, so the floor is inferred"
        return None

    def as_json(self) -> dict[str, Any]:
        floors = [asdict(floor) for floor in self.levels]
        return {"floors": floors, "outliers_m": self.outliers_m.tolist()}

    def _nearest(self, height_m: float) -> Level:
        return min(self.levels, key=lambda floor: abs(floor.height_m - height_m))


def paper_clusters(heights_m: Sequence[float]) -> list[float]:
    """As published: neighbours within 1.5 m form a group, and each group is the next floor."""
    heights = np.sort(heights_m)
    groups = np.split(heights, np.flatnonzero(np.diff(heights) > SAME_FLOOR_M) + 1)
    return [float(group.mean()) for group in groups if len(group)]


def learn_building(heights_m: Sequence[float]) -> LearnedBuilding:
    if not 1 <= len(heights_m) <= MAX_VISITS:
        raise AdrsError(f"learning takes 1 to {MAX_VISITS:,} visits, not {len(heights_m):,}")
    heights = np.sort(np.round(heights_m, 2))  # the order of the visits is nobody's business
    if not (np.abs(heights) <= MAX_HEIGHT_M).all():
        raise AdrsError(f"a visit's height is more than {MAX_HEIGHT_M} m from the entry")
    visited = _without_loners(_peaks(heights))
    storey = _typical_storey(sorted(visited))
    above = sorted(height for height in visited if height >= 0)
    below = sorted((height for height in visited if height <= 0), reverse=True)
    levels = [
        *reversed(_numbered(below, visited, -storey)),
        Level(0, 0.0, visited[0]),
        *_numbered(above, visited, storey),
    ]
    off = np.min([np.abs(heights - height) for height in visited], axis=0)
    return LearnedBuilding(tuple(levels), storey, heights, heights[off > _ON_FLOOR_M])


def _peaks(heights: Floats) -> dict[float, int]:
    """Visits by floor height, busiest first, so that people on stairs cannot chain two floors."""
    reach = SAME_FLOOR_M / 2
    visited = {0.0: int((np.abs(heights) <= _ON_FLOOR_M).sum())}
    left = heights[np.abs(heights) >= _LOWEST_STOREY_M]
    while len(left):
        ends = np.searchsorted(left, left + SAME_FLOOR_M, side="right")
        start = int((ends - np.arange(len(left))).argmax())
        group = left[start : ends[start]]
        centre = float(np.quantile(group, 0.5, method="lower"))
        centre = round(float(np.median(group[np.abs(group - centre) <= reach])), 2)
        visited[centre] = int((np.abs(heights - centre) <= _ON_FLOOR_M).sum())
        left = left[np.abs(left - centre) >= _LOWEST_STOREY_M]
    return visited


def _without_loners(visited: dict[float, int]) -> dict[float, int]:
    """In a crowd, one visit far beyond all others is more likely a fault than a floor."""
    if sum(visited.values()) < _CROWD:
        return visited
    order = sorted(visited)
    far = _LONE_STOREYS * STOREYS_M["unknown"]
    ends = [(order[0], order[1]), (order[-1], order[-2])] if len(order) > 2 else []
    loners = [end for end, next_ in ends if end and visited[end] == 1 and abs(end - next_) > far]
    return {height: visits for height, visits in visited.items() if height not in loners}


def _typical_storey(floors: list[float]) -> float:
    """The likeliest height of which the gaps are multiples. The lobby's gap says little."""
    gaps = np.array([upper - lower for lower, upper in pairwise(floors) if lower and upper])
    tried = _STOREYS_TRIED_M[:, None]
    misfit = (gaps - np.maximum(1, np.rint(gaps / tried)) * tried) / _STOREY_NOISE_M
    oddness = np.log(_STOREYS_TRIED_M / STOREYS_M["unknown"]) / _STOREY_SPREAD
    # Cauchy's loss, so that one plant floor does not move it.
    cost = np.log1p(misfit**2).sum(axis=1) + oddness**2 / 2
    return round(float(_STOREYS_TRIED_M[cost.argmin()]), 2)


def _numbered(outwards: list[float], visited: dict[float, int], storey: float) -> list[Level]:
    """The floors on one side of the entry, with those that nobody visited filled in."""
    heights: list[float] = []
    for near, far in pairwise(outwards):
        storeys = (far - near) / storey
        lobby = near == 0
        count = max(1, int(storeys + 1 - _LOBBY_EXTRA) if lobby else round(storeys))
        step = storey if lobby else (far - near) / count
        heights += [round(far - back * step, 2) for back in reversed(range(count))]
    side = 1 if storey > 0 else -1
    return [Level(side * n, height, visited.get(height, 0)) for n, height in enumerate(heights, 1)]
