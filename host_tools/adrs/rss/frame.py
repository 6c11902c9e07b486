"""Between the positions in users' files and the metres that a map works in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyproj import Proj

from adrs.errors import AdrsError
from adrs.rss.arrays import Floats


@dataclass(frozen=True)
class Positions:
    """Longitude and latitude, or metres on a floor plan."""

    points: Floats
    on_earth: bool


@dataclass(frozen=True)
class Frame:
    """Metres east and north of an origin. A floor plan has none, and keeps its own metres."""

    origin: tuple[float, float] | None  # longitude, latitude

    @classmethod
    def around(cls, positions: Positions) -> "Frame":
        if not positions.on_earth:
            return cls(None)
        # A surveyed point, since a mean longitude is wrong across the date line.
        longitude, latitude = np.quantile(positions.points, 0.5, axis=0, method="lower")
        return cls((float(longitude), float(latitude)))

    @cached_property
    def _projection(self) -> Proj:
        longitude, latitude = self.origin or (0, 0)
        return Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84")

    def metres(self, positions: Positions) -> Floats:
        if positions.on_earth != (self.origin is not None):
            raise AdrsError("latitude and longitude cannot be mixed with a floor plan's x and y")
        if self.origin is None:
            return positions.points
        return np.column_stack(self._projection(*positions.points.T))

    def degrees(self, metres: Floats) -> Floats:
        """Longitude and latitude."""
        return np.column_stack(self._projection(metres[:, 0], metres[:, 1], inverse=True))
