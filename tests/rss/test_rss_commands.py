import json

import pytest
from PIL import Image
from shapely.geometry import shape

from adrs.errors import AdrsError
from adrs.rss.locator import Locator
from adrs.rss.plots import plot_coverage
from adrs.rss.reading import read_reports
from tests.rss.in_process import rss, rss_json
from tests.support.command import adrs, adrs_json


def test_build_then_locate_ignores_positions_and_labels(sample, tmp_path, write):
    short = write(*(sample / "survey.csv").read_text().splitlines()[:400], name="survey.csv")
    [built] = rss_json("build", short, "--out", tmp_path / "map")
    assert (built["file"], built["level"], built["transmitters"]) == (str(short), 1, 9)

    rows = [line.split(",") for line in (sample / "reports.csv").read_text().splitlines()]
    spoilt = [rows[0], *([*row[:3], "north", "0", "?", *row[6:]] for row in rows[1:])]
    honest = Locator.load(tmp_path / "map").locate_all(read_reports(sample / "reports.csv"))
    blind = adrs_json(
        "rss", "locate", tmp_path / "map", "-", input="\n".join(map(",".join, spoilt))
    )
    assert [fix.latitude for fix in honest] == [line["latitude"] for line in blind]
    assert len(blind) == 60
    assert {"report", "latitude", "longitude", "radius_m", "indoors", "floor"} <= set(blind[0])


def test_sentences_and_geojson(map_file, write, tmp_path):
    reports = write("report,transmitter,dbm", "a,sim-1,-70", "a,sim-5,-80", "b,other,-60")
    out = tmp_path / "answers.geojson"
    found, lost = rss("locate", map_file, reports, "--geojson", out).stdout.splitlines()
    assert found.startswith("a: 30.00")
    assert lost.startswith("b: not located; too little signal")
    point, circle, nothing = (f["geometry"] for f in json.loads(out.read_text())["features"])
    assert shape(circle).contains(shape(point))
    assert (point["coordinates"], nothing) == (pytest.approx([-30, 30], abs=0.01), None)


def test_evaluate_scores_every_method_and_draws_them(map_file, sample, tmp_path):
    options = "--test", sample / "reports.csv", "--plot", tmp_path / "errors.png"
    rows = rss_json("evaluate", map_file, *options)
    kinds = {row["method"].split("-")[0] for row in rows}
    assert kinds == {"weighted", "knn", "absolute", "relative", "hybrid"}
    assert Image.open(tmp_path / "errors.png").width > 600


def test_coverage_is_drawn(map_file, locator, sample, tmp_path):
    rss("plot", map_file, "--out", tmp_path / "a.png", "--reports", sample / "reports.csv")
    plot_coverage(tmp_path / "b.png", locator, "SIM-1", None, True, [])
    assert all(
        len(Image.open(tmp_path / name).getcolors(1 << 20)) > 200 for name in ("a.png", "b.png")
    )
    with pytest.raises(AdrsError, match='no "sim-99"'):
        plot_coverage(tmp_path / "c.png", locator, "sim-99", None, False, [])


def test_failures_name_the_file_and_lose_nothing(write):
    survey = write("report,x,y,transmitter,dbm", "1,0,0,a,-50")
    [line] = rss_json("locate", survey, survey, status=1)
    assert (line["file"], "not a signal map" in line["error"]) == (str(survey), True)
    assert "one of the inputs" in adrs("rss", "build", survey, "--out", survey, status=1).stderr
    assert survey.read_text().startswith("report")
