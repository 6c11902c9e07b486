import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adrs.errors import AdrsError
from adrs.floor.building_files import load_building, save_building
from adrs.floor.buildings import EvenStoreys
from adrs.floor.clusters import learn_building, paper_clusters
from adrs.floor.prediction import predict
from adrs.floor.walks import simulate, visit

TABLE = "floor,height_m\n14,9.5\n12,6\n011,0\nB1,-4\n"


@pytest.fixture
def building(tmp_path):
    def building(text=TABLE, entry=None):
        (tmp_path / "building").write_text(text)
        return load_building(tmp_path / "building", entry)

    return building


@pytest.mark.parametrize(
    ("height", "entry", "floors", "label"),
    [(9.3, None, 2, "14"), (0, None, 0, "011"), (-4, None, -1, "B1"), (9.8, "B1", 2, "12")],
)
def test_a_table_gives_its_own_labels(building, height, entry, floors, label):
    answer = predict(simulate(visit(height)), building(entry=entry))
    assert (answer.floors_climbed, answer.floor, answer.warnings) == (floors, label, ())


def test_a_height_beyond_the_table_is_doubted(building):
    assert "above floor 14" in predict(simulate(visit(20)), building()).warnings[0]


def test_a_table_is_read_in_room_air(building):
    rows = simulate(visit(100))
    assert predict(rows, building()).height_m == pytest.approx(102.1, abs=0.2)
    assert predict(rows, building(), temperature_c=15).height_m == pytest.approx(100, abs=0.2)


@pytest.mark.parametrize(
    ("text", "entry", "message"),
    [
        (TABLE + "12,30\n", None, 'line 6, floor: "12" is listed twice'),
        (TABLE + "15,9.6\n", None, "line 6, height_m"),
        (TABLE + "15,3500\n", None, "line 6, height_m"),
        (TABLE + "Total,11.5\n", None, "is not a floor"),
        (TABLE, "13", 'no floor "13"'),
        ("floor,height_m\n1,52\n2,56\n", None, "no floor at 0 m"),
        ("floor,height_m\n1,0\n", None, "needs 2 to 300 floors"),
        ('{"format": "adrs-floor-building", "version": 2}', None, "is version 2"),
        ('{"format": "adrs-floor-building", "version": 1, "heights_m": [NaN]}', None, "1000 m"),
        ('{"format": "adrs-floor-building", "version": 1, "heights_m": [{}]}', None, "is not a"),
        ("{", None, "is not a building"),
    ],
)
def test_a_bad_building_is_refused(building, text, entry, message):
    with pytest.raises(AdrsError, match=message):
        building(text, entry)


@pytest.mark.parametrize("storey", [0, -3, 402, float("nan")])
def test_an_impossible_storey_is_refused(storey):
    with pytest.raises(AdrsError, match="a storey is"):
        EvenStoreys(storey)


def visits(*floors):
    return [floor + error for floor in floors for error in (-0.2, -0.1, 0, 0.1, 0.2)]


def floors(building):
    return {floor.floors_climbed: floor.height_m for floor in building.levels}


def test_unvisited_floors_a_tall_lobby_and_a_basement():
    building = learn_building(visits(-4.2, 9, 12.5, 23))
    expected = {-1: -4.2, 0: 0, 1: 5.5, 2: 9, 3: 12.5, 4: 16, 5: 19.5, 6: 23}
    assert floors(building) == pytest.approx(expected, abs=0.05)
    assert [building.level(height) for height in (-7.7, 16.3, 30)] == [-2, 4, 8]
    assert (building.doubt(9.2), "inferred" in building.doubt(16)) == (None, True)


def test_stairs_and_faults_make_no_floors():
    heights = [*visits(3.5, 7, 10.5), 4.7, 5.9, 95]
    building = learn_building(heights)
    assert floors(building) == pytest.approx({0: 0, 1: 3.5, 2: 7, 3: 10.5}, abs=0.1)
    assert building.outliers_m.tolist() == [4.7, 5.9, 95]
    assert paper_clusters(heights) == pytest.approx([5.26, 10.5, 95], abs=0.01)


@settings(max_examples=40)
@given(
    st.floats(2.7, 4.6),
    st.floats(1, 1.6),
    st.sets(st.integers(1, 12), max_size=6),
    st.integers(0, 99),
)
def test_any_regular_building_is_numbered_rightly(storey, lobby, more, seed):
    random = np.random.default_rng(seed)
    true = {n: storey * (lobby + n - 1) for n in {1, 2, 3, 4, *more}}
    building = learn_building([h + random.normal(0, 0.1) for h in true.values() for _ in range(9)])
    assert {n: building.level(height) for n, height in true.items()} == {n: n for n in true}


@settings(max_examples=40)
@given(st.lists(st.floats(-50, 200), min_size=1, max_size=30))
def test_any_heights_give_floors_in_order(heights):
    found = floors(learn_building(heights))
    assert list(found) == list(range(min(found), max(found) + 1))
    assert found[0] == 0
    assert (np.diff(list(found.values())) > 1.5).all()


def test_only_sorted_heights_are_stored(tmp_path):
    path = tmp_path / "hall.json"
    save_building(path, learn_building([7.004, 3.5, 7.1]))
    stored = {"format": "adrs-floor-building", "version": 1, "heights_m": [3.5, 7.0, 7.1]}
    assert json.loads(path.read_text()) == stored
    assert floors(load_building(path)) == {0: 0, 1: 3.5, 2: 7.05}
