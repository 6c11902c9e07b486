"""The areas that threat is counted in: districts from a file, and squares everywhere else."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import shapely

from adrs.centre.planning.earth import METRES_PER_DEGREE, Point, bearing_deg, compass
from adrs.centre.planning.geojson import read_features
from adrs.errors import AdrsError
from adrs.site.model import Building

MAX_DISTRICTS = 5000
_SQUARE = "square "
_DISTRICT = "district "
_DRAWN_WITHIN_DEG = 0.0001


@dataclass(frozen=True)
class Region:
    id: str
    name: str
    centre: Point
    outline: list[list[Point]]  # the outer ring of each part
    neighbours: tuple[str, ...]


def read_districts(path: Path) -> dict[str, Any]:
    """By name. Features that share a name are one district."""
    parts: dict[str, list[Any]] = {}
    for number, (geometry, properties) in enumerate(read_features(path), 1):
        if geometry.geom_type in ("Polygon", "MultiPolygon") and geometry.area:
            name = " ".join(str(properties.get("name") or f"District {number}").split())[:80]
            parts.setdefault(name.replace("\0", ""), []).append(geometry.buffer(0))
    if not 0 < len(parts) <= MAX_DISTRICTS:
        raise AdrsError(f"{path} has {len(parts)} polygons, and needs 1 to {MAX_DISTRICTS}")
    return {name: shapely.union_all(shapes) for name, shapes in parts.items()}


class Regions:
    def __init__(
        self, cell_m: int, districts: dict[str, Any], buildings: Iterable[Building]
    ) -> None:
        self._cell_m, self._step = cell_m, cell_m / METRES_PER_DEGREE
        self._shapes = {_DISTRICT + name: shape for name, shape in districts.items()}
        self.districts = list(self._shapes)
        self._tree = shapely.STRtree(list(self._shapes.values()))
        self.get = cache(self._describe)
        self._landmarks: dict[str, Building] = {}
        for building in buildings:
            self._landmarks.setdefault(self.at(building.latitude, building.longitude), building)

    def at(self, latitude: float, longitude: float) -> str:
        if self.districts:
            inside = self._tree.query(shapely.Point(longitude, latitude), predicate="intersects")
            if len(inside):
                return self.districts[int(min(inside))]
        row = math.floor(max(-89, min(89, latitude)) / self._step)
        column = math.floor(((longitude + 180) % 360 - 180) / self._width(row))
        return f"{_SQUARE}{self._cell_m} {row} {column}"

    def knows(self, region: str) -> bool:
        """False for one that was stored under other settings."""
        return region in self._shapes or region.startswith(f"{_SQUARE}{self._cell_m} ")

    def _width(self, row: int) -> float:
        """In degrees. It is the same within a degree of latitude, so that columns line up."""
        return self._step / math.cos(math.radians(math.floor(row * self._step) + 0.5))

    def _describe(self, region: str) -> Region:
        if region in self._shapes:
            return self._district(region)
        row, column = map(int, region.split()[-2:])
        step, width = self._step, self._width(row)
        centre = (row + 0.5) * step, (column + 0.5) * width
        corners = [(-1, -1), (-1, 1), (1, 1), (1, -1)]
        ring = [
            (round(centre[0] + y * step / 2, 6), round(centre[1] + x * width / 2, 6))
            for y, x in corners
        ]
        around = (
            self.at(centre[0] + y * step, centre[1] + x * width)
            for y in (0, -1, 1)
            for x in (0, -1, 1)
        )
        near = list(dict.fromkeys([region, *around]))
        centre = round(centre[0], 6), round(centre[1], 6)
        return Region(region, self._square_name(centre, near), centre, [ring], tuple(near[1:]))

    def _square_name(self, centre: Point, near: list[str]) -> str:
        landmark = next((self._landmarks[r] for r in near if r in self._landmarks), None)
        if landmark is None:
            return f"Around {centre[0]:.3f}, {centre[1]:.3f}"
        name = landmark.name or landmark.id
        if near[0] in self._landmarks:
            return f"Around {name}"
        square = self.at(landmark.latitude, landmark.longitude)
        start = (
            (landmark.latitude, landmark.longitude)
            if square in self._shapes
            else self.get(square).centre
        )
        return f"{compass(bearing_deg(start, centre)).capitalize()} of {name}"

    def _district(self, region: str) -> Region:
        shape = self._shapes[region]
        inner = shape.centroid if shape.contains(shape.centroid) else shape.representative_point()
        parts = shapely.get_parts(shape.simplify(_DRAWN_WITHIN_DEG))
        rings = [[(y, x) for x, y in part.exterior.coords] for part in parts]
        touching = self._tree.query(shape, predicate="dwithin", distance=_DRAWN_WITHIN_DEG)
        near = tuple(self.districts[at] for at in sorted(touching) if self.districts[at] != region)
        return Region(region, region.removeprefix(_DISTRICT), (inner.y, inner.x), rings, near)
