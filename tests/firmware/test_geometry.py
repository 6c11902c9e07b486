"""Polygons and distances, on MicroPython, against Shapely."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from adrs_board.alerts import geometry


def text(ring):
    return " ".join(f"{y / 1e6:.6f},{x / 1e6:.6f}" for y, x in [*ring, ring[0]])


def wrapped(point):
    return point[0], (point[1] + 180_000_000) % 360_000_000 - 180_000_000


@st.composite
def rings_and_sites(draw):
    """Star-shaped, so concave, from a metre to a thousand kilometres across. In microdegrees."""
    random = draw(st.randoms(use_true_random=False))
    y = draw(st.sampled_from([0, 24_000_000, -41_300_000, 64_000_000]))
    x = draw(st.sampled_from([0, 139_700_000, -99_100_000, 180_000_000, 179_999_990]))
    reach = draw(st.sampled_from([6, 40, 5000, 5_000_000]))
    count = draw(st.integers(4, 60))
    ring = []
    for n in range(count):
        radius, angle = random.uniform(0.2, 1) * reach, 2 * math.pi * n / count
        ring.append((y + round(radius * math.sin(angle)), x + round(radius * math.cos(angle))))
    site = (y + random.randint(-reach, reach), x + random.randint(-reach, reach))
    site = draw(st.sampled_from([site, site, (site[0], ring[1][1]), ring[2]]))
    shape = shapely.Polygon([point[::-1] for point in ring])
    inside = shape.intersects(shapely.Point(site[::-1]))
    return text([wrapped(point) for point in ring]), wrapped(site), inside


@settings(max_examples=400)
@given(rings_and_sites(), st.sampled_from([1, 13, 1024]))
def test_polygons_agree_with_shapely(probe, case, chunk):
    ring, site, inside = case
    assert probe.stream("polygon_covers", ring, site, chunk=chunk) == inside


@settings(max_examples=400)
@given(rings_and_sites())
def test_polygons_agree_with_shapely_in_single_precision(case):
    # The unix port has doubles, so the ESP32's floats are put into the same code on CPython.
    ring, site, inside = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(geometry, "float", lambda text: np.float32(float(text)), raising=False)
        polygon = geometry.Polygon(site)
        polygon._meridian = np.float32(polygon._meridian)
        polygon.feed(ring.encode(), True)
        assert polygon.covers() == inside


@pytest.mark.parametrize(
    ("ring", "site", "inside"),
    [
        ("-10,170 -10,-170 10,-170 10,170 -10,170", (0, 179), True),
        ("-10,170 -10,-170 10,-170 10,170 -10,170", (0, -179), True),
        ("-10,170 -10,-170 10,-170 10,170 -10,170", (0, 0), False),
        ("-10,170 -10,190 10,190 10,170 -10,170", (0, -175), True),
        ("-90,-180 -90,180 90,180 90,-180 -90,-180", (24, 121), True),
        ("70,0 70,120 70,-120 70,0", (80, 10), True),
        ("70,0 70,120 70,-120 70,0", (60, 10), False),
        ("0,0 0,2 2,2 2,0", (1, 1), True),
        ("0, 0\n0, 2\t2, 2  2, 0 0, 0 ", (1, 1), True),
        ("+0,0 +0,2, +2,2, +2,0 +0,0", (1, 1), True),
        ("0,0,0 0,2,0 2,2,0 2,0,0", (1, 1), False),
        ("0,0 0,2 2,2 2,0 0", (1, 1), False),
        ("", (0, 0), False),
        ("0,0 2,2", (1, 1), False),
        ("0,0 0,2 nan,2 2,0 0,0", (1, 1), False),
        ("0,0 0,2 200,2 2,0 0,0", (1, 1), False),
        ("0,0 0,2 north,2 2,0 0,0", (1, 1), False),
    ],
)
def test_unusual_rings(probe, ring, site, inside):
    assert probe.stream("polygon_covers", ring, [n * 10**6 for n in site]) is inside


@pytest.mark.parametrize(
    ("a", "b", "kilometres"),
    [
        ((0, 0), (1, 0), 111.195),
        ((0, 179.5), (0, -179.5), 111.195),
        ((60, 0), (60, 180), 6671.705),
        ((35, 139), (35.00001, 139), 0.001112),
    ],
)
def test_distances(probe, a, b, kilometres):
    a, b = ([round(n * 1e6) for n in point] for point in (a, b))
    assert probe.call("distance", a, b) == pytest.approx(kilometres, rel=1e-4)
