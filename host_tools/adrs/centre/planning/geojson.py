"""The features of a user's GeoJSON file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from adrs import files
from adrs.errors import AdrsError

MAX_BYTES = 128 << 20
_MISSHAPEN = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


def read_features(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each one's geometry, and its properties with their names in lower case."""
    try:
        content = json.loads(files.read_text(path, MAX_BYTES))
        features = content.get("features", [content])
        numbered = list(enumerate(features, 1))
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise AdrsError(f"{path} is not GeoJSON: {error}") from error
    for number, feature in numbered:
        try:
            if (geometry := feature.get("geometry", feature)) is None:
                continue
            found = shapely.force_2d(shape(geometry))
            properties = {n.lower(): v for n, v in (feature.get("properties") or {}).items()}
        except _MISSHAPEN as error:
            raise AdrsError(f"{path}: feature {number} has no valid geometry") from error
        if found.is_empty:
            continue
        # Point by point, since a geometry's bounds pass over NaN.
        if not (abs(shapely.get_coordinates(found)) <= (180, 90)).all():
            raise AdrsError(
                f"{path}: feature {number} is not in longitude and latitude. Export it as WGS 84."
            )
        yield found, properties
