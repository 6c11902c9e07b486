import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from adrs.errors import AdrsError
from adrs.rss.arrays import lengths
from adrs.rss.building import Place, build_map, frame_for
from adrs.rss.campus import Campus
from adrs.rss.evaluation import Score, evaluate, fix_points
from adrs.rss.ground import Samples
from adrs.rss.holdouts import hold_out
from adrs.rss.inputs import read_inputs
from adrs.rss.locator import Locator
from adrs.rss.method import Matching, Method
from adrs.rss.reading import read_reports, read_survey
from adrs.rss.reports import level_table


def levels(reports, row):
    return {reports.names[at]: dbm for at, dbm in zip(*reports.heard(row), strict=True)}


def summaries(locator, test, *methods):
    scores = evaluate([(locator, test)], methods, caution=pytest.fail)
    return {score.variant: score.summary() for score in scores}


def test_the_default_beats_the_others_and_its_radius_holds(locator, calls):
    found = summaries(
        locator, calls.take(np.arange(400)), Method.WEIGHTED, Method.HYBRID, Method.KNN
    )
    alone, followed = found["weighted"], found["weighted-followed"]
    assert followed["mean_m"] < alone["mean_m"] < found["hybrid-8"]["mean_m"]
    assert alone["mean_m"] < found["knn"]["mean_m"]
    assert found["hybrid-8-averaged"]["mean_m"] < found["hybrid-8"]["mean_m"]
    assert 0.82 < alone["within_radius"] < 0.97
    assert followed["within_radius"] > 0.8
    assert alone["indoor_rate"] > alone["indoor_chance_rate"] + 0.3
    assert (alone["reports"], followed["reports"]) == (400, 40)


def test_a_survey_alone_is_enough_and_says_nothing_of_indoors(given, calls, quickly):
    outdoors = given.survey.take(~given.survey.inside)
    locator = Locator(build_map(outdoors, Place(given.place.frame)))
    found = summaries(
        locator, calls.take(np.flatnonzero(~calls.inside)[::10]), Method.WEIGHTED, Method.KNN
    )
    assert found["weighted"]["mean_m"] < found["knn"]["mean_m"]
    assert locator.locate(levels(calls.reports, 0)).indoors is None


def test_following_never_looks_ahead_and_recovers_from_a_jump(locator, calls):
    walk = [(levels(calls.reports, row), row) for row in range(20)]  # two callers, joined
    fixes = locator.follow(walk)
    assert fixes[0] == locator.locate(walk[0][0])
    assert fixes[:5] == locator.follow(walk[:5])
    assert locator.follow([walk[0], (walk[10][0], 3600)])[1] == locator.locate(walk[10][0])
    left, arrived = calls.positions.points[[0, 19]] - [fixes[-1].longitude, fixes[-1].latitude]
    assert np.hypot(*arrived) < np.hypot(*left) / 2


def test_a_repeated_report_adds_no_confidence(locator, calls):
    fixes = locator.follow([(levels(calls.reports, 0), 0)] * 20)
    assert fixes[-1].radius_m >= fixes[0].radius_m


@pytest.mark.parametrize("clock", [lambda s: s // 60 * 60, lambda s: 0, lambda s: s / 5000])
def test_a_coarse_clock_does_not_hold_a_walker_back(locator, given, clock):
    walk = given.survey.take(np.arange(48))
    fixes = locator.follow([(levels(walk.reports, row), clock(5 * row)) for row in range(48)])
    frame = locator.map.frame
    errors = lengths(fix_points(frame, fixes) - frame.metres(walk.positions))
    assert errors.mean() < 15
    assert np.mean(errors <= [fix.radius_m for fix in fixes]) > 0.85


def test_milliseconds_are_followed_as_seconds_are(locator, calls):
    call = [(levels(calls.reports, row), 1767603600 + row) for row in range(5)]
    fixes = locator.follow([(heard, time * 1000) for heard, time in call])
    assert fixes == locator.follow(call)
    assert fixes[-1] != locator.locate(call[-1][0])


def test_an_answer_is_on_the_side_of_the_wall_that_it_names(locator, calls):
    fixes = locator.locate_all(calls.reports.take(np.arange(0, 1500, 10)))
    inside = locator.map.ground.footprints.contain(fix_points(locator.map.frame, fixes))
    assert [fix.indoors for fix in fixes] == inside.tolist()


def test_a_floor_does_not_put_a_report_indoors_against_the_footprints(given, quickly):
    survey = given.survey.take(np.arange(0, len(given.survey), 8))
    size = len(survey)
    floored = replace(survey, floors=np.zeros(size), indoors=np.full(size, np.nan))
    samples = build_map(floored, given.place).ground.samples
    assert samples.inside.tolist() == survey.inside.tolist()
    assert np.isnan(samples.floors).tolist() == (~survey.inside).tolist()
    assert floored.sided(None).inside.all()
    assert survey.sided(np.zeros(size, bool)).inside.tolist() == survey.inside.tolist()


def test_a_known_bias_is_removed(locator, calls):
    reports = calls.reports.take(np.arange(0, 200, 10))
    louder = replace(reports, levels=reports.levels.copy())
    louder.levels.data += 9
    expected = locator.locate_all(reports, Matching(Method.ABSOLUTE))
    assert locator.locate_all(louder, Matching(Method.ABSOLUTE, bias_db=9)) == expected
    assert locator.locate_all(louder, Matching(Method.ABSOLUTE)) != expected


@pytest.mark.parametrize(
    "report", [{}, {"x": -60, "y": -70}, {"sim-1": -70, "SIM-1": -71, "x": -6}]
)
def test_too_little_signal_gives_a_reason_and_no_position(locator, report):
    fix = locator.locate(report)
    assert (fix.latitude, fix.longitude, fix.radius_m, fix.indoors, fix.floor) == (None,) * 5
    assert "too little signal" in fix.reason


def test_access_points_give_the_floor_on_a_plan(write, quickly):
    random = np.random.default_rng(0)
    boards = [(x, y, floor) for floor in range(3) for x, y in ((3, 3), (20, 12), (37, 3))]

    def scans(count):
        rows = [",".join([*(f"WAP{at}" for at in range(9)), "x", "y", "floor"])]
        for x, y, floor in zip(*random.uniform(0, (40, 15, 3), (count, 3)).T, strict=True):
            dbm = [
                -40 - 25 * np.log10(2 + np.hypot(x - a, y - b)) - 14 * abs(int(floor) - storey)
                for a, b, storey in boards
            ] + random.normal(0, 3, 9)
            rows.append(",".join(map(str, [*np.where(dbm < -92, 100, dbm), x, y, int(floor)])))
        return read_survey(write(*rows))

    survey, test = scans(240), scans(60)
    locator = Locator(build_map(survey, Place(frame_for(survey))))
    found = summaries(locator, test, *Method)
    assert (found["weighted"]["floor_rate"], found["weighted"]["mean_m"] < 4) == (1, True)
    assert found["absolute-8"]["floor_rate"] > 0.9
    assert found["weighted"]["meets_fcc"] is None
    mislabelled = replace(test, floors=test.floors + (np.arange(60) < 15))
    assert summaries(locator, mislabelled, Method.WEIGHTED)["weighted"]["floor_rate"] == 0.75
    fix = locator.locate(levels(test.reports, 0))
    assert (fix.latitude, fix.indoors, fix.x_m is None) == (None, True, False)


def test_a_tiny_survey_builds_unvalidated(write):
    rows = "1,0,0,a,-50", "1,0,0,b,-90", "2,80,0,a,-90", "2,80,0,b,-50"
    given = read_inputs(write("report,x,y,transmitter,dbm", *rows))
    locator = Locator(build_map(given.survey, given.place))
    assert locator.map.settings.validation is None
    assert locator.locate({"a": -52, "b": -88}).x_m < 30
    with pytest.raises(AdrsError, match="level 2 needs --footprints"):
        build_map(given.survey, given.place, 2)
    with pytest.raises(AdrsError, match="level 3 needs indoor reports"):
        build_map(given.survey, given.place, 3)
    with pytest.raises(AdrsError, match="two places"):
        build_map(given.survey.take(np.array([0])), given.place)


def test_validation_never_learns_from_a_trip_that_it_scores(given, locator):
    samples, trips = locator.map.ground.samples, given.survey.trips
    holdouts = hold_out(samples, trips, given.survey.reports.times)
    assert len(holdouts) == 4
    for held in holdouts:
        same_trips = samples.points[np.isin(trips, trips[held.scored])]
        assert set(map(tuple, same_trips)).isdisjoint(map(tuple, held.kept.points))


def test_an_unanswered_report_is_a_miss():
    summary = Score("weighted", 1, [50, 100, 300, np.inf]).summary()
    keys = "within_100_m", "within_300_m", "mean_m", "unanswered", "meets_fcc"
    assert [summary[key] for key in keys] == [0.5, 0.75, 150, 1, False]


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "problem"),
    [
        ("map.json", lambda old: json.dumps(json.loads(old) | {"version": 2}), "of version 2"),
        ("map.json", lambda old: json.dumps(json.loads(old) | {"cell_m": 0}), "damaged"),
        ("map.json", lambda old: "[]", "damaged"),
        ("heard.npy", lambda old: npy(np.array([{}], object)), "damaged"),
        ("heard.npy", lambda old: old[:-9], "damaged"),
        ("visited.npy", lambda old: npy(np.zeros(3, "f2")), "damaged"),
        ("reading_reports.npy", lambda old: npy(np.load(io.BytesIO(old)) + 9999), "damaged"),
    ],
)
def test_a_map_that_was_changed_is_refused(map_file, tmp_path, member, change, problem):
    with zipfile.ZipFile(map_file) as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    with pytest.raises(AdrsError, match=problem):
        Locator.load(tmp_path / "new")


def test_the_samples_are_what_the_simulator_writes(sample, tmp_path):
    Campus((300, 200), 6, 9, seed=1).write(tmp_path, walks=8, calls=6, steps=48)
    assert (tmp_path / "survey.csv").read_text() == (sample / "survey.csv").read_text()


def test_real_layouts_are_read(data):
    surveys = data / "rss"
    uji = read_reports(surveys / "ujiindoorloc/validationData.csv.gz")
    folder = surveys / "sodindoorloc"
    sod = read_inputs(folder / "Training_CETC331.csv.gz", folder / "access_points.csv")
    assert (len(uji), len(uji.names), len(sod.survey)) == (1111, 520, 955)
    assert set(sod.place.listing.names) == set(sod.survey.reports.names)


def test_a_floor_that_one_trip_alone_surveyed_is_not_scored_without_it():
    trips = np.repeat(np.arange(15), 20)
    floors = np.where(np.arange(300) % 20 < 2, trips + 1.0, 0)  # each trip has a floor to itself
    points = np.random.default_rng(0).uniform(0, 20, (300, 2))
    levels = level_table(np.arange(300), np.zeros(300, int), np.full(300, -70.0), (300, 1))
    holdouts = hold_out(Samples(levels, points, floors, floors >= 0), trips, np.full(300, np.nan))
    assert {floors[row] for held in holdouts for row in held.scored} == {0}
