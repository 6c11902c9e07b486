"""`evaluate` scores only what a map has not seen, and says when it cannot."""

import pytest

from tests.rss.in_process import rss, rss_json

SURVEY = "report,session,x,y,transmitter,dbm"


def streets(apart_m, transmitters=2):
    """A session per street. Only a map that has seen a street can put a report on it."""
    return [
        f"{street}.{step},{street},{street * apart_m + 5 * step},{street * apart_m},t{at},"
        f"{-60 - 9 * street - (step if at % 2 else 4 - step)}"
        for street in range(2)
        for step in range(4)
        for at in range(transmitters)
    ]


@pytest.mark.parametrize("way", ["--folds", "--splits"])
def test_a_map_never_learns_from_what_it_is_scored_on(write, way):
    marks = (f"{street}.{step},{street}" for street in range(2) for step in range(4))
    value = 2 if way == "--folds" else write("report,test", *marks, name="splits.csv")
    rows = rss_json("evaluate", write(SURVEY, *streets(1000)), way, value)
    assert {row["reports"] for row in rows} == {8 if way == "--folds" else 4}
    assert all(row["within_300_m"] == 0 and row["mean_m"] > 1000 for row in rows)


def test_scoring_on_the_survey_itself_is_warned_of(write):
    survey = write(SURVEY, *streets(1000))
    result = rss("evaluate", survey, "--test", survey, "--method", "knn")
    assert "warning: 8 of 8 test reports repeat surveyed ones" in result.stderr


def test_ground_too_small_to_miss_on_has_no_verdict(write):
    result = rss("evaluate", write(SURVEY, *streets(20)), "--method", "knn")
    assert ("100.0%" in result.stdout, "FCC" in result.stdout, result.stderr) == (True, False, "")


def test_methods_that_refuse_the_size_are_skipped(write):
    survey = write(SURVEY, *streets(20_000, 40))
    test = write(SURVEY, "a,,3,0,t0,-63", "a,,3,0,t1,-61", name="test.csv")
    result = rss("evaluate", survey, "--test", test)
    assert [line.split()[0] for line in result.stdout.splitlines()[1:]] == ["weighted", "knn"]
    assert "warning: skipped absolute, relative, hybrid" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (("evaluate", "absent.csv", "--plot", "e.jpg"), "ends in .png"),
        (("plot", "absent.map", "--out", "e.jpg"), "ends in .png"),
        (("evaluate", "absent.csv", "--test", "t.csv", "--folds", 5), "only one of"),
        (("locate", "absent.map", "r.csv", "--method", "knn", "--strongest", 8), "--strongest is"),
    ],
)
def test_flags_that_cannot_work_are_refused_before_any_file_is_read(arguments, problem):
    [line] = rss_json(*arguments, status=1)
    assert problem in line["error"]
