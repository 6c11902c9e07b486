"""Made-up earthquake warnings of a given size, for the example site."""

import math
from dataclasses import replace

from adrs.alert.compose import Draft, compose

_PROSE = (
    "Strong shaking is expected within seconds. Drop, cover and hold on. Keep away from glass. "
)


def warning(size: int) -> bytes:
    """Shaped like an agency's: parameters, geocodes of other places, and then a polygon."""
    draft = Draft(
        sender="drill@example.org",
        event="Earthquake",
        headline="Earthquake early warning",
        description=_PROSE * 4,
        instruction=_PROSE * 2,
        parameters=[("Magnitude", "6.8"), ("Depth", "12 km"), ("EventLatLon", "23.8,121.7 0")]
        + [(f"Station{n}", f"{n % 7};station {n};23.{n},121.{n}") for n in range(20)],
        geocodes=[("Taiwan_Geocode_103", f"{9000 + n}") for n in range(30)],
    )
    vertices = (size - len(compose(draft))) // len("23.9769,121.6044 ")
    angles = (2 * math.pi * n / vertices for n in range(vertices))
    ring = " ".join(f"{24 + math.sin(a):.4f},{121.6 + math.cos(a):.4f}" for a in angles)
    return compose(replace(draft, polygons=[ring]))


def small_warning(position: str) -> bytes:
    return compose(Draft("drill@example.org", "Earthquake", circles=[f"{position} 10"]))
