"""Buildings' outlines, from GeoJSON."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from adrs.errors import AdrsError
from adrs.files import read_text
from adrs.rss.arrays import Flags, Floats
from adrs.rss.frame import Frame, Positions

MAX_BYTES = 64 << 20


@dataclass(frozen=True)
class Footprints:
    outline: Any  # every building in one geometry, in the map's metres

    def contain(self, points: Floats) -> Flags:
        shapely.prepare(self.outline)
        return np.asarray(shapely.contains_xy(self.outline, *points.T))

    def to_nearest_wall(self, points: Floats) -> Floats:
        """From inside, this is also the direction that the wall faces."""
        walls = shapely.get_parts(self.outline.boundary)
        spots = shapely.points(points)
        paths = shapely.shortest_line(spots, walls[shapely.STRtree(walls).nearest(spots)])
        return np.asarray(shapely.get_coordinates(paths)[1::2] - points)

    def share_of(self, points: Floats) -> float:
        """Of the rectangle around the points."""
        area = shapely.box(*points.min(axis=0) - 1, *points.max(axis=0) + 1)
        return float(self.outline.intersection(area).area / area.area)

    def rings(self) -> list[Floats]:
        return [shapely.get_coordinates(ring) for ring in shapely.get_parts(self.outline.boundary)]


def read_footprints(path: Path, frame: Frame, surveyed: Floats, margin_m: float) -> Footprints:
    """Keeps the buildings that are within the margin of the surveyed rectangle."""
    text = read_text(path, MAX_BYTES)
    try:
        polygons = np.array([shape(geometry) for geometry in _polygons(json.loads(text))])
    except json.JSONDecodeError as error:
        raise AdrsError(f"{path}: line {error.lineno} is not JSON: {error.msg}") from error
    except (
        AttributeError, LookupError, TypeError, ValueError, RecursionError,
        shapely.errors.ShapelyError,
    ) as error:  # fmt: skip
        raise AdrsError(f"{path}: is not GeoJSON with valid polygons") from error
    if not len(polygons):
        raise AdrsError(f"{path}: has no polygon")
    on_earth = frame.origin is not None
    if not (abs(shapely.get_coordinates(polygons)) <= ((180, 90) if on_earth else 1e8)).all():
        raise AdrsError(f"{path}: has a corner that is not longitude, latitude in degrees")
    polygons = shapely.transform(polygons, lambda points: frame.metres(Positions(points, on_earth)))
    polygons = shapely.buffer(shapely.make_valid(polygons), 0)
    area = shapely.box(*surveyed.min(axis=0) - margin_m, *surveyed.max(axis=0) + margin_m)
    near = polygons[shapely.intersects(polygons, area)]
    if not len(near):
        raise AdrsError(f"{path}: has no building near the survey. GeoJSON puts longitude first")
    return Footprints(shapely.union_all(near))


def _polygons(node: Any) -> Iterator[Any]:
    if node["type"] in ("Polygon", "MultiPolygon"):
        yield node
    for child in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
        if child:
            yield from _polygons(child)
