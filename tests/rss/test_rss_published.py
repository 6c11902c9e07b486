"""The paper's arithmetic, against values worked out separately."""

import numpy as np
import pytest
import shapely

from adrs.rss.footprints import Footprints
from adrs.rss.grid import Grid
from adrs.rss.ground import Ground, Samples, Sources
from adrs.rss.matching import Loudness, fit_loudness, match_published
from adrs.rss.method import Matching, Method
from adrs.rss.published import PublishedMap, propagation_dbm, publish, wall_loss_db
from adrs.rss.reports import level_table

MAST = Sources(np.array([[-1000.0, 0]]), *np.array([[0.0], [40], [90], [850]]))
BUILDING = Footprints(shapely.box(95, -45, 185, 45))


def model(x, y):
    return propagation_dbm(MAST, 0, np.array([[x, y]], float))[0]


def samples(*readings):
    x, y, dbm, inside = np.array(readings, float).T
    levels = level_table(np.arange(len(x)), np.zeros(len(x), int), dbm, (len(x), 1))
    return Samples(levels, np.column_stack([x, y]), np.full(len(x), np.nan), inside == 1)


def corrections(level, *readings):
    """Readings and result are both in dB above the model."""
    surveyed = samples(*((x, y, model(x, y) + db, inside) for x, y, db, inside in readings))
    made = publish(Ground(surveyed, MAST, BUILDING, level))
    above = made.dbm[0] - propagation_dbm(MAST, 0, made.grid.points)
    return dict(zip(map(tuple, made.grid.points), above.astype(float).round(2), strict=True))


def test_the_propagation_model():
    ahead, beside, behind = model(0, 0), model(-1000, 1000), model(-2000, 0)
    assert [ahead, beside, behind] == pytest.approx([-83.04, -90.04, -97.04], abs=0.01)


def test_the_offset_is_fitted_and_measurements_fade_over_a_diamond():
    above = corrections(1, (0, 0, 14, 0), (300, 0, 6, 0))
    assert [above[x, 0] for x in range(0, 50, 10)] == [14, 13, 12, 11, 10]
    assert [above[10, 20], above[20, 20]] == [11, 10]


def test_a_cell_is_averaged_in_linear_power():
    assert corrections(1, (0, 0, 0, 0), (0, 0, 10, 0), (300, 0, 0, 0))[0, 0] == 7.4


def test_wall_losses_by_sector():
    turns = np.radians([0, 22, 23, -45, 90, 135, -157, 158])
    losses = wall_loss_db(np.array([[1.0, 0]]), np.column_stack([np.cos(turns), np.sin(turns)]))
    assert losses.tolist() == [7.5, 7.5, 8.3, 8.3, 8.9, 9.3, 9.3, 9.2]


def test_the_three_levels():
    outside, cells = [(0, 40, 0, 0), (300, 0, 0, 0)], [(90, 0), (100, 0), (140, 40), (180, 0)]
    assert [corrections(1, *outside)[cell] for cell in cells] == [0, 0, 0, 0]
    assert [corrections(2, *outside)[cell] for cell in cells] == [0, -7.5, -8.9, -9.2]
    entered = corrections(3, *outside, (100, 0, -19.5, 1))
    assert [entered[x, 0] for x in (90, 100, 110)] == [0, -19.5, -16.5]


@pytest.mark.parametrize(
    ("matching", "cell"),
    [
        (Matching(Method.ABSOLUTE), 0),
        (Matching(Method.RELATIVE), 1),
        (Matching(Method.HYBRID), 2),
        (Matching(Method.ABSOLUTE, strongest=2), 3),
    ],
)
def test_each_matching_picks_its_own_cell(matching, cell):
    report = np.array([-100.0, -105, -110])
    misses = np.array([[3, 0, -3], [20, 20, 21], [10, 10, 11.5], [0, 0, -30]])
    grid = Grid(10, np.arange(8.0).reshape(4, 2) // 2, np.full(4, np.nan), np.arange(4) == 2)
    found = match_published(
        PublishedMap(grid, (report + misses).T), Loudness(), matching, np.arange(3), report
    )
    assert (found.point[0], found.inside) == (cell, cell == 2)


def test_loudness_is_the_papers_until_both_sides_are_labelled():
    assert Loudness().chances(np.array([-97.8] * 6 + [-120])) == pytest.approx((0.5, 0.1024), 0.01)
    indoors, outdoors = [(0, 0, -92, 1), (0, 0, -88, 1)], [(0, 0, -63, 0), (0, 0, -57, 0)]
    assert fit_loudness(samples(*outdoors * 10)) == Loudness()
    assert fit_loudness(samples(*(indoors + outdoors) * 10)) == Loudness((-90, 2), (-60, 3))
