"""A made-up town around a building: streets every 200 m, and a river with two bridges."""

import json
import math
from collections.abc import Iterator

Point = tuple[float, float]

_SPAN = range(-1000, 1001, 200)
_BRIDGES = (0, 800)  # the avenues, in metres east, that cross the river 400 to 600 m north
_METRES_PER_DEGREE = 111_195


def offset(origin: Point, north_m: float = 0, east_m: float = 0) -> dict[str, float]:
    east = east_m / _METRES_PER_DEGREE / math.cos(math.radians(origin[0]))
    return {"latitude": origin[0] + north_m / _METRES_PER_DEGREE, "longitude": origin[1] + east}


def streets() -> Iterator[tuple[str, str, list[tuple[int, int]]]]:
    """Each one's name, kind and points, as metres north and east."""
    for number, north in enumerate(_SPAN, 1):
        yield f"Street {number}", "residential", [(north, east) for east in _SPAN]
    for letter, east in zip("ABCDEFGHIJK", _SPAN, strict=True):
        points = [(north, east) for north in _SPAN]
        for part in [points] if east in _BRIDGES else [points[:8], points[8:]]:
            yield f"Avenue {letter}", "residential", part
    yield "Expressway", "motorway", [(400, 200), (600, 200)]


def as_geojson(origin: Point) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "highway": kind},
            "geometry": {
                "type": "LineString",
                "coordinates": [[*offset(origin, *point).values()][::-1] for point in points],
            },
        }
        for name, kind, points in streets()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
