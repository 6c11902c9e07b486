"""Threat, calls, assignment and routes."""

import itertools
import json

import numpy as np
import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from adrs.centre.planning.assignment import Problem, solve
from adrs.centre.planning.earth import distance_m
from adrs.centre.planning.regions import Regions
from adrs.centre.planning.road_files import read_ways
from adrs.centre.planning.roads import Roads
from adrs.centre.planning.routes import find_route
from adrs.errors import AdrsError
from tests.support.centres import HERE, at
from tests.support.live import eventually
from tests.support.services import Receiver
from tests.support.sites import SITE, make_site
from tests.support.towns import write_roads


def point(*metres):
    return tuple(at(*metres).values())


def threats(served):
    return {
        r["name"]: (r["threat"], r["level"])
        for r in served.admin.ask("overview")["regions"]
        if r["threat"]
    }


def write_districts(path, **south_edges):
    features = []
    for name, south in south_edges.items():
        ring = [
            point(south + y, x)[::-1]
            for y, x in ((0, -500), (0, 500), (400, 500), (400, -500), (0, -500))
        ]
        features.append(
            {"properties": {"NAME": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        )
    path.write_text(json.dumps({"features": features}), encoding="utf-8-sig")
    return f'[map]\ndistricts = "{path.name}"\n'


def test_a_draft_follows_the_threat_as_it_is_under_the_lock(serve, monkeypatch):
    served = serve()
    centre, threats = served.centre, served.centre.threats
    centre.chores.stop()
    numbers = [served.admin.ask("reports", HERE | {"status": "trapped"})["number"] for _ in "abc"]

    def rescue_meanwhile():
        found = threats()
        if numbers:
            served.admin.ask(f"cases/{numbers.pop()}/notes", {"state": "rescued"})
            numbers.clear()
        return found

    monkeypatch.setattr(centre, "threats", rescue_meanwhile)
    centre.draft_call()
    monkeypatch.undo()
    assert served.admin.ask("overview")["calls"] == []


def test_a_volunteers_task_fits_their_skills_and_names_nobody(serve):
    served = serve()
    for fields in ({"status": "trapped"}, {"category": "vital_lines"}):
        served.public.ask("witness", {"text": "Private", "name": "Private"} | fields | at(900))
    regions = served.admin.ask("overview")["regions"]
    tasks = []
    for number, (skills, region) in enumerate(
        [(["medical"], 0), (["utilities"], 0), (["logistics"], 0), (["rescue"], -1)], 1
    ):
        volunteer = served.volunteer(skills=skills)
        assert volunteer.ask("volunteer")["task"] is None
        posting = {"region": regions[region]["id"], "instructions": "Meet at the gate"}
        served.admin.ask(f"volunteers/{number}", posting, "PUT")
        tasks.append(volunteer.ask("volunteer"))
    assert [one["task"]["kind"] for one in tasks] == ["emergency", "vital_lines", "find", "survey"]
    assert (tasks[0]["instructions"], "Private" in str(tasks)) == ("Meet at the gate", False)
    volunteer.ask("volunteer/done", {})
    assert volunteer.ask("volunteer")["instructions"] is None


def test_scores_give_a_regions_threat_and_follow_new_districts(serve, tmp_path, database):
    served = serve(database=database)
    for number in range(3):
        last = served.public.ask("witness", {"text": str(number), "status": "trapped", **at(700)})
    served.public.ask("witness", {"text": "a", "category": "vital_lines", **at()})
    served.public.ask("witness", {"status": "safe", **at()})
    assert threats(served) == {"North of test-site": (30, "high"), "Around test-site": (6, "low")}
    served.admin.ask(f"reports/{last['number']}/notes", {"state": "rescued"})
    served.admin.ask("scores", {"scores": {"vital_lines": 50}}, "PUT")
    assert threats(served) == {
        "North of test-site": (20, "raised"),
        "Around test-site": (50, "high"),
    }
    served.close()
    served = serve(write_districts(tmp_path / "d.geojson", Hill=500, Town=-100), database=database)
    assert threats(served) == {"Hill": (20, "raised"), "Town": (50, "high")}


@given(st.floats(-88, 88), st.floats(-180, 180))
def test_a_square_holds_its_points_anywhere(latitude, longitude):
    regions = Regions(500, {}, [])
    region = regions.get(regions.at(latitude, longitude))
    assert distance_m(region.centre, (latitude, longitude)) < 420
    assert len(region.neighbours) >= 6


def test_a_call_is_drafted_once_and_sent_only_on_approval(serve, stack, tmp_path, database):
    hook, site = stack.enter_context(Receiver()), make_site(tmp_path)
    (site.secrets.folder / "volunteer-webhook").write_text(hook.url + "/hook")
    hook.failures["POST /hook"] = ["lost"]
    served = serve('public_url = "https://centre.example"', site, database=database)

    def calls():
        served.centre.draft_call()
        return served.admin.ask("overview")["calls"]

    for number in range(3):
        assert calls() == []
        served.public.ask("witness", {"text": f"Private {number}", "status": "trapped", **at()})
    [draft] = calls()
    assert "Around test-site. Most needed: medical, rescue" in draft["text"]
    assert ("centre.example/volunteer" in draft["text"], hook.requests) == (True, [])
    for status in (200, 409):
        assert (
            served.admin.post(
                f"calls/{draft['number']}/approve", json={"text": "<!all> Come"}
            ).status_code
            == status
        )
    eventually(lambda: [call["delivery"] for call in calls()] == ["sent"])
    first, again = hook.hooks
    assert (first, first["text"]) == (again, "&lt;!all&gt; Come")


@given(st.integers(0, 1 << 30), st.integers(1, 5), st.integers(1, 3))
def test_the_assignment_equals_brute_force(seed, volunteers, regions):
    chance = np.random.default_rng(seed)
    gains = chance.integers(-120, 60, (volunteers, regions)).astype(float)
    gains[chance.random(gains.shape) < 0.2] = -np.inf
    places = [
        sorted(chance.integers(1, 200, chance.integers(4)), reverse=True) for _ in range(regions)
    ]
    problem, everyone = (
        Problem(gains, places),
        itertools.product([None, *range(regions)], repeat=volunteers),
    )
    allowed = [c for c in everyone if all(c.count(r) <= len(places[r]) for r in range(regions))]
    chosen = solve(problem)
    assert tuple(chosen) in allowed
    assert problem.worth(chosen) == max(map(problem.worth, allowed))


def test_volunteers_go_by_skill_to_where_no_board_is_online(live, serve, tmp_path):
    settings = write_districts(tmp_path / "d.geojson", North=700, Middle=-200, South=-1100)
    served = serve(settings, live.site, live.building.broker)
    for north, category in ((900, "public_health"), (0, "emergency"), (-900, "vital_lines")):
        served.public.ask("witness", {"text": "a", "category": category, **at(north)})
    people = [
        served.volunteer("medic", ["medical"], **at(-300)),
        served.volunteer("fitter", ["utilities"], **at(300)),
        served.volunteer("far away", ["rescue"], **at(20_000)),
    ]
    eventually(lambda: served.admin.ask("overview")["sites"][0]["online"])
    assert served.admin.ask("assignments", {}) == {"assigned": 2, "left": 1, "regions": 2}
    people.append(served.volunteer("late", ["medical"], **at(900)))
    live.board.kill()
    eventually(lambda: not served.admin.ask("overview")["sites"][0]["online"])
    served.admin.ask("assignments", {})
    assert [one.ask("volunteer")["destination"] for one in people] == [
        "North",
        "South",
        None,
        "Middle",
    ]
    route = people[0].ask("volunteer/route")
    assert (route["kind"], route["bearing_deg"], route["metres"]) == ("bearing", 0, 1200)
    assert "not a road" in people[0].get("volunteer/route.gpx").text
    people[0].ask("volunteer/reports", {"text": "Clinic is open", "category": "services_available"})
    [report] = served.admin.reports(source="volunteer")
    assert (report["region"], round(report["radius_m"], -1)) == ("district North", 540)
    people[0].ask("volunteer/done", {})
    served.admin.ask("assignments", {})
    assert people[0].ask("volunteer")["destination"] != "North"
    people[0].ask("volunteer", method="DELETE")
    assert (
        people[0].get("volunteer").status_code,
        'medic"' in served.admin.get("volunteers").text,
    ) == (401, False)


@pytest.mark.parametrize("name", ["town.geojson", "town.osm", "town.osm.pbf"])
def test_routes_avoid_blocked_bridges_and_motorways(tmp_path, name):
    write_roads(tmp_path / name.removesuffix(".pbf"))
    if name.endswith(".pbf"):
        with osmium.SimpleWriter(tmp_path / name) as writer:
            for item in osmium.FileProcessor(tmp_path / "town.osm"):
                writer.add(item)
    roads, start, end = Roads(read_ways(tmp_path / name)), point(200, 0), point(800, 0)
    bridges = [(*point(500, 20), 5), (*point(500, 800), 5)]
    direct, around, none = (find_route(roads, start, end, bridges[:count]) for count in range(3))
    assert [(step.heading, step.road, step.metres) for step in direct.steps] == [
        ("north", "Avenue F", 600)
    ]
    assert (around.kind, around.metres) == ("road", pytest.approx(2200, abs=2))
    assert "Avenue J" in [step.road for step in around.steps]
    assert (none.kind, none.reason) == ("bearing", "no open road on the map leads there")
    assert "no road within" in find_route(roads, point(5000, 0), end, []).reason
    distances = [
        roads.distances_m([start, point(5000, 0)], [end], blocks, 1e4)[:, 0]
        for blocks in (bridges[:1], bridges)
    ]
    np.testing.assert_allclose(distances, [[2200, np.nan], [np.inf, np.nan]], atol=2)


def test_neither_end_of_a_route_steps_over_a_block(tmp_path):
    roads = Roads(read_ways(write_roads(tmp_path / "town.osm").rename(tmp_path / "TOWN.OSM")))
    for north in range(410, 600, 10):
        block = [(*point(north), 10)]
        assert "Walk 30 m back" in find_route(roads, point(north), point(800), block).reason
        for start, end in ((north - 20, 800), (200, north + 20)):
            route = find_route(roads, point(start), point(end), block)
            assert (route.kind, route.metres > 1600) == ("road", True)


def test_a_region_that_joins_a_draft_after_it_was_read_gets_its_own(serve):
    served, drafts = serve(), []
    served.admin.ask("scores", {"threshold": 10}, "PUT")
    for north in (0, 5000):
        served.public.ask("witness", {"status": "trapped", **at(north)})
        served.centre.draft_call()
        drafts += served.admin.ask("overview")["calls"]
    served.admin.ask(f"calls/{drafts[0]['number']}/dismiss", {"regions": drafts[0]["regions"]})
    served.centre.draft_call()
    new = served.admin.ask("overview")["calls"][0]
    assert (new["state"], {*drafts[1]["regions"]} - {*drafts[0]["regions"]}) == (
        "draft",
        {*new["regions"]},
    )


def test_a_buildings_reports_move_with_it_and_each_counts_for_someone(serve, tmp_path):
    served = serve()
    for more in ({"people": 0}, at(100), {"status": "safe", "category": "vital_lines"}):
        served.admin.ask("reports", {"status": "trapped", "site": "test-site"} | more)
    assert served.admin.ask("overview")["people"]["trapped"] == 2
    served.close()
    served = serve(site=make_site(tmp_path, SITE.replace("24.0", "24.2")))
    latitudes = [report["latitude"] for report in served.admin.reports(state="open")]
    assert latitudes == [24.2, at(100)["latitude"], 24.2]


def test_a_volunteers_gpx_follows_the_road_that_is_open(serve, tmp_path):
    settings = write_districts(tmp_path / "d.geojson", **{"Hill & <dale>": 600})
    served = serve(f'{settings}roads = "{write_roads(tmp_path / "town.osm").name}"')
    volunteer = served.volunteer(**at(200))
    served.admin.ask("volunteers/1", {"region": "district Hill & <dale>"}, "PUT")
    block = volunteer.ask("volunteer/blocks", at(500))
    gpx = etree.fromstring(volunteer.get("volunteer/route.gpx").content)
    assert gpx.findtext("{*}wpt/{*}name") == "Hill & <dale>"
    assert max(float(p.get("lon")) for p in gpx.iter("{*}trkpt")) == pytest.approx(
        at(0, 800)["longitude"], abs=1e-5
    )
    served.admin.ask(f"blocks/{block['number']}", method="DELETE")
    assert volunteer.ask("volunteer/route")["metres"] == pytest.approx(600, abs=2)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.osm", "<osm", "can be read"),
        ("a.shp", "x", "can be read"),
        ("a.geojson", "[]", "not GeoJSON"),
        ("a.geojson", '{"type": "Point", "coordinates": [1, 2]}', "no road"),
        ("a.geojson", '{"type": "LineString", "coordinates": [[3e5, 2e6], [3e5, 3e6]]}', "WGS 84"),
        ("a.geojson", '{"type": "LineString", "coordinates": [[NaN, 2], [1, 3]]}', "WGS 84"),
        ("a.geojson", '{"type": "Point", "coordinates": [1%s, 2]}' % ("0" * 400), "geometry"),
        ("a.geojson", '{"features": [{"geometry": {"type": "LineString"}}, 1]}', "feature"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value encountered")  # Shapely's, about the NaN
def test_a_road_file_that_is_none_is_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(AdrsError, match=cause):
        read_ways(tmp_path / name)
