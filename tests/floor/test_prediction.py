import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adrs.errors import AdrsError
from adrs.floor import paper
from adrs.floor.buildings import EvenStoreys, typical_building
from adrs.floor.doorways import DefaultMethod, PaperMethod, likeliest_states
from adrs.floor.prediction import classify, predict
from adrs.floor.walks import Leg, simulate, visit

STREET, LOBBY = visit(0)[:2]


@pytest.mark.parametrize(("height", "floors"), [(0, 0), (-8, -2), (4, 1), (32, 8), (400, 100)])
def test_a_visit_gives_its_height_and_floors(height, floors):
    answer = predict(simulate(visit(height)), EvenStoreys(4))
    assert (answer.indoors, answer.floors_climbed, answer.warnings) == (True, floors, ())
    assert answer.height_m == pytest.approx(height, abs=0.3)
    assert answer.entry_s == pytest.approx(60, abs=4)


@pytest.mark.parametrize(("hertz", "gps_every_s"), [(1, 1), (10, 1), (1, 3), (5, 5)])
def test_each_sensor_may_have_rows_and_a_rate_of_its_own(hertz, gps_every_s):
    rows = []
    for second, row in enumerate(simulate(visit(20))):
        rows += [
            {"time": second + n / hertz, "pressure": row["baro_pressure"]} for n in range(hertz)
        ]
        if second % gps_every_s == 0:
            rows.append({"time": second + 0.3} | {n: v for n, v in row.items() if "gps" in n})
    assert predict(rows).height_m == pytest.approx(20, abs=0.4)


def test_an_unknown_building_widens_the_range():
    rows = simulate(visit(32.4))
    kinds = ("office", "unknown", "residential")
    assert [predict(rows, typical_building(kind)).floors_climbed for kind in kinds] == [8, 9, 10]
    assert predict(rows).floors_range == (8, 10)
    assert predict(rows, EvenStoreys(3.6)).floors_range == (9, 9)


@pytest.mark.parametrize(
    ("legs", "indoors", "reason"),
    [
        ([STREET], False, "no entry"),
        (visit(20)[1:], True, "no entry: it starts indoors"),
        ([*visit(20), Leg(14, 0), LOBBY, STREET], False, "ends outdoors"),
        ([Leg(5, 0), STREET], False, "no entry"),
        ([Leg(120, 150, True, 15)], False, "no entry"),
    ],
    ids=["street", "indoors throughout", "left", "GPS starting", "driving uphill"],
)
def test_without_an_entry_there_is_no_floor(legs, indoors, reason):
    answer = predict(simulate(legs))
    assert (answer.indoors, answer.height_m, answer.floors_climbed) == (indoors, None, None)
    assert reason in answer.reason


def test_the_last_entry_counts():
    uphill = [Leg(14, 0), LOBBY, Leg(150, 15, True, 1.3), Leg(30, 15), Leg(6, 24), Leg(20, 24)]
    assert predict(simulate([*visit(20), *uphill])).height_m == pytest.approx(9, abs=0.5)


@pytest.mark.parametrize("after", [[], [Leg(60, 20)]], ids=["at the window", "back from it"])
def test_gps_at_a_window_is_no_new_ground_level(after):
    answer = predict(simulate([*visit(20), Leg(90, 20, True), *after]))
    assert answer.height_m == pytest.approx(20, abs=0.3)
    assert "window" in answer.warnings[0]


@pytest.mark.parametrize("absent", [(), ("gps_latitude",), ("gps_latitude", "gps_speed")])
def test_leaving_by_a_higher_door_is_leaving(absent):
    rows = simulate([*visit(12), Leg(150, 12, True, 1.3)])
    assert predict([row | dict.fromkeys(absent) for row in rows]).indoors is False


@pytest.mark.parametrize("lag", [0, 12, 40])
def test_a_lift_that_leaves_before_gps_fades(lag):
    rows = simulate([STREET, Leg(lag, 2 * lag, True), Leg(50 - lag, 100), Leg(30, 100)])
    assert predict(rows).height_m == pytest.approx(100, abs=0.3)


def test_a_phone_that_slept_through_the_entry_says_so():
    rows = simulate(visit(20, 300))
    answer = predict(rows[:58] + rows[300:])
    assert answer.height_m == pytest.approx(20, abs=0.3)
    assert "gap at the entry" in answer.unfit_for_learning()


def with_pressure(change):
    rows = simulate(visit(20, 60))
    return [{**row, "baro_pressure": change(n, row["baro_pressure"])} for n, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda n, kpa: -1, "no reading at the entry"),
        (lambda n, kpa: kpa if n > 90 else -1, "no reading at the entry"),
        (lambda n, kpa: kpa if n < 60 else -1, "no reading after the entry"),
        (lambda n, kpa: 100.8, "stuck"),
        (lambda n, kpa: kpa if n < 70 else 101.3, "stuck"),
        (lambda n, kpa: kpa if n < 100 else kpa - 30, "no building spans"),
    ],
)
def test_a_failed_barometer_gives_no_floor(change, reason):
    answer = predict(with_pressure(change))
    assert (answer.indoors, answer.floors_climbed) == (True, None)
    assert reason in answer.reason


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (with_pressure(lambda n, kpa: round(kpa, 1)), "steps of 100 Pa"),
        (with_pressure(lambda n, kpa: kpa if n < 120 else -1), "read 48 s before"),
        (simulate(visit(20)[:3]), "still going up or down"),
        (simulate(visit(20, 3600)), "weather may have moved this by 5 m"),
    ],
)
def test_a_doubtful_answer_says_why(rows, warning):
    assert warning in " ".join(predict(rows).warnings)


def test_without_gps_nothing_is_known():
    rows = [{**row, "gps_horizontal_accuracy": -1} for row in simulate(visit(20))]
    assert predict(rows).indoors is None
    with pytest.raises(AdrsError, match="no GPS"):
        classify(rows)


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.3, 1, 9, 400]),
            st.sampled_from([-1, None, 100.0, 100.01, 100.4, 60]),
            st.sampled_from([-1, 5, 10, 165, 1e300]),
            st.integers(1, 25),
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([DefaultMethod, PaperMethod]),
)
def test_any_readings_give_a_height_or_a_reason(runs, method):
    readings = [run[:3] for run in runs for _ in range(run[3])]
    times = 0.5 + np.cumsum([step for step, _, _ in readings])
    rows = [
        {"time": time, "pressure": kpa, "gps_horizontal_accuracy": error}
        for time, (_, kpa, error) in zip(times, readings, strict=True)
    ]
    answer = predict(rows, method=method())
    assert (answer.height_m is None) == (answer.reason is not None)
    json.dumps(answer.as_json(), allow_nan=False)


@settings(max_examples=40)
@given(st.lists(st.floats(-12, 12), min_size=1, max_size=7))
def test_smoothing_finds_the_best_of_all_paths(odds):
    def score(states):
        return np.dot(odds, states) - 8 * np.abs(np.diff(np.array(states, int))).sum()

    best = max(map(score, np.ndindex(*[2] * len(odds))))
    assert score(likeliest_states(np.array(odds))) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        ("1" * 30, []),
        ("0" * 30, []),
        ("01", []),
        ("0" * 12 + "1" * 12, [(12, True)]),
        ("0" * 12 + "1" * 12 + "0" * 12, [(12, True), (24, False)]),
        ("1" * 12 + "00" + "1" * 12, []),
    ],
)
def test_the_papers_transitions(states, expected):
    assert paper.transitions(np.array([state == "1" for state in states])) == expected


def test_the_papers_height_is_from_the_lowest_pressure_near_the_entry():
    pressure = np.full(60, 100_000.0)
    pressure[[10, 25, 59]] = 99_000, 99_988, 99_868
    heights = paper.heights(np.arange(60.0), pressure, 20)
    assert heights[[25, 59]] == pytest.approx([0, 10.13], abs=0.01)
