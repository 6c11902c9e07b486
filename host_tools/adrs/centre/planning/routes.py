"""A volunteer's way to a region, as directions and as GPX."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from lxml import etree
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from adrs.centre.planning.assignment import FARTHEST_M, WALK_M_PER_MINUTE
from adrs.centre.planning.earth import Point, bearing_deg, compass, distance_m, in_space
from adrs.centre.planning.roads import Block, Roads, Walk
from adrs.errors import AdrsError

_GPX = "http://www.topografix.com/GPX/1/1"
_TURN_DEG = 50
_SHORTEST_STEP_M = 15


@dataclass
class Step:
    heading: str
    road: str | None
    metres: float


@dataclass(frozen=True)
class Route:
    kind: Literal["road", "bearing"]
    reason: str | None  # why it is only a bearing
    metres: int
    minutes: int
    bearing_deg: int
    points: list[Point]
    steps: list[Step]


def distances_m(
    roads: Roads | None, starts: Sequence[Point], ends: Sequence[Point], blocks: Sequence[Block]
) -> NDArray[np.float64]:
    """By road where the map has both ends, and else in a straight line."""
    straight: NDArray[np.float64] = cdist(in_space(starts), in_space(ends))
    if roads is None:
        return straight
    by_road = roads.distances_m(starts, ends, blocks, FARTHEST_M)
    return np.where(np.isnan(by_road), straight, by_road)


def find_route(roads: Roads | None, start: Point, end: Point, blocks: Sequence[Block]) -> Route:
    walk, reason = Walk([start, end], [""]), None
    try:
        if roads is None:
            raise AdrsError("the centre has no road map")
        walk = roads.walk(start, end, blocks)
    except AdrsError as error:
        reason = str(error)
    steps = _steps(walk)
    metres = sum(step.metres for step in steps)
    for step in steps:
        step.metres = round(step.metres, -1)
    minutes, bearing = round(metres / WALK_M_PER_MINUTE), round(bearing_deg(start, end)) % 360
    return Route(
        "bearing" if reason else "road", reason, round(metres), minutes, bearing, walk.points, steps
    )


def _steps(walk: Walk) -> list[Step]:
    steps: list[Step] = []
    began = 0.0
    for (start, end), name in zip(pairwise(walk.points), walk.names, strict=True):
        heading, metres = bearing_deg(start, end), distance_m(start, end)
        turned = abs((heading - began + 180) % 360 - 180) > _TURN_DEG
        if not steps or steps[-1].metres < _SHORTEST_STEP_M:
            metres += steps.pop().metres if steps else 0
        elif metres < _SHORTEST_STEP_M or (steps[-1].road == (name or None) and not turned):
            steps[-1].metres += metres
            continue
        steps.append(Step(compass(heading), name or None, metres))
        began = heading
    return steps


def as_gpx(route: Route, destination: str) -> bytes:
    def add(
        parent: etree._Element, tag: str, text: str | None = None, **more: str
    ) -> etree._Element:
        element = etree.SubElement(parent, f"{{{_GPX}}}{tag}", more)
        element.text = text and "".join(char for char in text if char.isprintable())
        return element

    def at(point: Point) -> dict[str, str]:
        return {"lat": f"{point[0]:.6f}", "lon": f"{point[1]:.6f}"}

    root = etree.Element(f"{{{_GPX}}}gpx", {"version": "1.1", "creator": "ADRS"}, {None: _GPX})  # type: ignore[dict-item]
    add(add(root, "wpt", **at(route.points[-1])), "name", destination)
    track = add(root, "trk")
    add(track, "name", destination + (" (straight line, not a road)" if route.reason else ""))
    segment = add(track, "trkseg")
    for point in route.points:
        add(segment, "trkpt", **at(point))
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)
