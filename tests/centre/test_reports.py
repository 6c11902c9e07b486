"""Entering, finding and exporting reports, and who may."""

import csv
import json
import random
import sqlite3
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from playwright.sync_api import expect

from adrs.centre.store.database import Database
from adrs.centre.store.reports import Arrivals, Position
from adrs.centre.store.schema import metadata
from adrs.centre.web.app import make_server
from adrs.centre.web.guards import COOKIE
from adrs.errors import AdrsError
from adrs.floor.walks import simulate, visit, write_rows
from adrs.rss.locator import Fix
from tests.support.centres import HERE, PASSWORD, at
from tests.support.command import adrs
from tests.support.sites import SITE, make_site

SAMPLES = Path(__file__).parents[2] / "samples"
PUBLIC = {"POST /api/session", "POST /api/witness", "POST /api/volunteer", "POST /api/driver"}


def test_no_route_but_four_answers_a_stranger_or_another_sites_page(serve):
    served = serve()
    routes = served.public.get(f"{served.url}/openapi.json").json()["paths"]
    browser = served.client()
    browser.ask("session", {"name": "Admin", "password": PASSWORD})
    opened = set()
    for path, methods in routes.items():
        url = served.url + path.format(
            number=1, name="a", site="test-site", kind="csv", channel="sms"
        )
        for method in map(str.upper, methods):
            if served.public.request(method, url).status_code != 401:
                opened.add(f"{method} {path}")
            if method != "GET" and f"{method} {path}" not in PUBLIC:
                assert browser.request(method, url).status_code == 401  # it has only the cookie
    assert opened == PUBLIC
    assert browser.ask("session")["role"] == "admin"


def test_roles_and_what_a_viewer_is_not_shown(serve):
    served = serve()
    viewer, dispatcher = served.signed_in("viewer"), served.signed_in("dispatcher")
    served.responder.ask(
        "reports", {"id": "Secret", "text": "Help", "name": "Secret", "contact": "Secret"}
    )
    assert "Secret" not in viewer.get("reports").text + viewer.get("overview").text
    assert (viewer.reports(words="secret"), len(dispatcher.reports(words="secret"))) == ([], 1)
    for client, method, path in [
        (viewer, "GET", "reports.csv"),
        (viewer, "POST", "reports/1/notes"),
        (served.responder, "GET", "volunteers"),
        (served.responder, "POST", "calls/1/approve"),
        (dispatcher, "PUT", "scores"),
        (dispatcher, "GET", "users"),
    ]:
        assert client.request(method, path).status_code == 403
    assert served.admin.delete("users/admin").status_code == 409
    assert served.admin.put("users/admin", json={"role": "viewer"}).status_code == 409
    served.admin.ask("users/viewer", {"role": "viewer", "password": "another password"}, "PUT")
    served.admin.ask("users/dispatcher", method="DELETE")
    assert (viewer.get("reports").status_code, dispatcher.get("reports").status_code) == (401, 401)
    wrong = served.client("wrong")
    assert {wrong.get("reports").status_code for _ in range(45)} == {401, 429}


def test_a_responder_token_opens_only_its_own_building(serve, tmp_path):
    (tmp_path / "other").mkdir()
    other = make_site(tmp_path / "other", SITE.replace("test-site", "other"))
    (other.secrets.folder / "responder-token").write_text("another token")
    served = serve(site=[make_site(tmp_path), other])
    numbers = [
        served.admin.ask("reports", {"text": str(site), "site": site})["number"]
        for site in ("other", "test-site", None)
    ]
    assert [report["text"] for report in served.responder.reports()] == ["test-site", "None"]
    assert served.responder.post(f"reports/{numbers[0]}/notes", json={}).status_code == 404
    assert served.responder.get("sites/other").status_code == 404
    assert [site["id"] for site in served.responder.ask("overview")["sites"]] == ["test-site"]


def test_triage_order_filters_and_exports(serve, database):
    served = serve(database=database)
    for fields in [
        {"text": "=1+1", "status": "safe"},
        {"text": "100% dark\0", "category": "vital_lines", **at(900)},
        {"text": "Leg", "status": "injured", "site": "test-site", "floor": "2", "people": 3},
        {"text": "Cellar", "status": "trapped", "site": "test-site", "floor": "B1"},
        {"text": "Lift", "status": "trapped", "category": "other"},
    ]:
        for _ in range(2):
            number = served.responder.ask("reports", fields | {"id": "same"})["number"]
    served.responder.ask(f"reports/{number}/notes", {"state": "rescued"})

    def found(**wanted):
        return [report["text"][:3] for report in served.responder.reports(**wanted)]

    assert found() == ["Cel", "Leg", "100", "=1+", "Lif"]
    assert found(state="open") == ["Cel", "Leg", "100"]
    assert [found(words="%"), found(words="LEG"), found(floor=2), found(words="\0")] == [
        ["100"],
        ["Leg"],
        ["Leg"],
        ["100"],
    ]
    assert found(category="emergency", status="trapped") == ["Cel", "Lif"]
    assert (found(limit=2, offset=1), served.responder.ask("reports", limit=2)["total"]) == (
        ["Leg", "100"],
        5,
    )
    floors = served.responder.ask("sites/test-site")["floors"]
    assert [(f["label"], f["people"]) for f in floors] == [
        ("2", {"injured": 3}),
        ("1", {}),
        ("B1", {"trapped": 1}),
    ]
    rows = list(
        csv.DictReader(
            served.responder.get("reports.csv?status=safe").content.decode("utf-8-sig").splitlines()
        )
    )
    assert [row["text"] for row in rows] == ["'=1+1"]
    features = served.responder.ask("reports.geojson", site="test-site")["features"]
    assert [feature["geometry"]["coordinates"] for feature in features] == [[121.6, 24.0]] * 2


@pytest.mark.parametrize(
    ("content", "status", "cause"),
    [
        ("{}", 400, "give a text or a status"),
        ("{", 400, "JSON"),
        ('{"text": "a", "latitude": NaN, "longitude": 1}', 400, "latitude"),
        ('{"text": "a", "latitude": 1}', 400, "both"),
        ('{"text": "\\ud800"}', 400, "text"),
        ('{"text": "a", "\\ud800": 1}', 400, ""),
        ('{"text": "a", "site": "test-site"}', 400, "site"),
        (json.dumps({"text": "a" * 70_000}), 413, "64 KiB"),
    ],
    ids=range(8),
)
def test_a_witness_is_told_what_is_wrong(serve, content, status, cause):
    response = serve().public.post(
        "witness", content=content, headers={"Content-Type": "application/json"}
    )
    assert (response.status_code, cause in response.json()["error"]) == (status, True)


def test_witnesses_can_be_turned_away(serve):
    assert serve("witnesses = false").public.post("witness", json={"text": "a"}).status_code == 403


def test_a_trace_gives_a_floor_and_a_useless_one_loses_no_report(serve):
    served, trace = serve(), (SAMPLES / "floor/simulated-visit.csv").read_text()
    report = served.responder.ask("reports", {"text": "a", "trace": trace, **HERE})
    assert (report["floor_source"], report["lowest"] <= 5 <= report["highest"]) == ("trace", True)
    report = served.responder.ask("reports", {"text": "b", "trace": "a,b", "signals": {"a": -70}})
    assert (report["floor"], len(report["problems"])) == (None, 2)


def test_a_sure_floor_by_signals_outlasts_a_long_stay_and_doubts_are_shown(serve, tmp_path, phone):
    floors = "".join(f"[[floor]]\nnumber = {n}\nheight_m = {3.5 * (n - 1)}\n" for n in range(1, 13))
    served = serve(site=make_site(tmp_path, SITE + floors))

    def enter(stay_s, floor, chance, **more):
        fix = asdict(Fix(floor=floor, floor_chance=chance))
        served.centre.models.locate = lambda _: fix
        if stay_s:
            more["trace"] = Path(
                write_rows(tmp_path / "a.csv", simulate(visit(14, stay_s)))
            ).read_text()
        body = {"text": "a", "site": "test-site", "signals": {"a": -70}} | more
        report = served.responder.ask("reports", body)
        return report["floor"], report["floor_source"], report.get("floor_warning", "")

    assert enter(3600, 4, 0.95) == (4, "signals", "")
    assert enter(60, 4, 0.95) == (5, "trace", "signal strength gives floor 4")
    floor, source, warning = enter(3600, 11, 0.95)
    assert (floor, source, warning.endswith("entry; signal strength gives floor 11")) == (
        5,
        "trace",
        True,
    )
    floor, source, warning = enter(3600, 4, 0.5)
    assert (floor, source, warning.startswith("the weather may have")) == (5, "trace", True)
    doubt = "signal strength gives this floor a chance of only 50%"
    assert enter(0, 4, 0.5) == (4, "signals", doubt)

    page = phone(True)
    token = served.centre.accounts.sign_in("admin", PASSWORD)
    page.context.add_cookies([{"name": COOKIE, "value": token, "url": served.url}])
    page.goto(served.url)
    expect(page.get_by_text(doubt)).to_be_visible()


def test_signal_strengths_give_a_position(serve, tmp_path):
    adrs("rss", "build", SAMPLES / "rss/survey.csv", "--out", tmp_path / "town.map")
    rows = list(csv.DictReader((SAMPLES / "rss/survey.csv").read_text().splitlines()))
    signals = {
        row["transmitter"]: float(row["dbm"]) for row in rows if row["report"] == rows[0]["report"]
    }
    served = serve('[map]\nsignals = "town.map"')
    fix, report = (
        served.responder.ask(*call)
        for call in (
            ("locate", {"signals": signals}),
            ("reports", {"text": "a", "signals": signals}),
        )
    )
    assert (report["latitude"], report["radius_m"]) == (fix["latitude"], fix["radius_m"])
    assert fix["latitude"] == pytest.approx(float(rows[0]["latitude"]), abs=0.001)
    raw = signals | {"not heard": 100, "unavailable": 2147483647, "n" * 90: -80, "blank": None}
    assert served.responder.ask("witness", {"text": "b", "signals": raw})["problems"] == []
    assert served.responder.reports()[-1]["latitude"] == fix["latitude"]
    assert "too little signal" in served.responder.ask("locate", {"signals": {"?": -70}})["reason"]


def test_notes_and_reports_come_to_the_same_in_any_order(serve, database):
    served, chance = serve(database=database), random.Random(0)
    for key in map(str, range(12)):
        steps = [("rescued", 3, "b"), ("coming", 3, "a"), ("seen", 2, "c"), None] * 2
        chance.shuffle(steps)
        for step in steps:
            arrivals = Arrivals()
            if step:
                arrivals.add_note(
                    "s", dict(zip(("state", "seq", "origin"), step, strict=True), of=key)
                )
            else:
                odd = {
                    "key": key,
                    "floor": 1 << 70,
                    "people": "x",
                    "pressure_pa": float("inf"),
                    "a\0": ["\ud800"],
                }
                arrivals.add_report("s", odd, Position(), "board")
            with served.centre.database.writing(*arrivals.locks()) as connection:
                arrivals.store(connection)
    assert [(r["state"], len(r["notes"])) for r in served.admin.reports()] == [("rescued", 3)] * 12


def test_the_migrations_make_the_schema(database, tmp_path):
    for _ in range(2):
        with (
            closing(Database(database or tmp_path / "a.sqlite")) as opened,
            opened.reading() as connection,
        ):
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_database_that_cannot_be_used_is_named_and_left_alone(tmp_path):
    newer, junk = tmp_path / "newer.sqlite", tmp_path / "junk.sqlite"
    Database(newer).close()
    with closing(sqlite3.connect(newer)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '99'")
    junk.write_text("not a database" * 100)
    for location, cause in [
        (newer, "newer ADRS"),
        (junk, "not a database"),
        ("mysql://a", "postgresql://"),
        ("postgresql://me:hidden@127.0.0.1:1/a", "cannot be used"),
    ]:
        with pytest.raises(AdrsError, match=cause) as error:
            Database(location)
        assert "hidden" not in str(error.value)
    assert junk.read_text() == "not a database" * 100


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("[map]\ncell = 5", 'Did you mean "cell_m"'),
        ('[map]\nroads = "none.osm"', "none.osm"),
        ('[map]\ndistricts = "centre.toml"', "not GeoJSON"),
        ('[sms]\nurl = "https://sms.example"', "sms.account: missing"),
        ('[sms]\nemergency_numbers = ["call me"]', "and digits"),
        ('[ushahidi]\nurl = "https://u.example"\nsurvey = 1\nusername = "a"', "ushahidi-password"),
    ],
)
def test_wrong_settings_are_refused_at_the_start(serve, settings, cause):
    with pytest.raises((AdrsError, OSError), match=cause):
        serve(settings)


def test_addresses_in_the_settings_work_as_people_copy_them(serve):
    tiles = "https://{s}.tiles.example/{z}/{x}/{y}.png"
    served = serve(f'public_url = "https://centre.example/"\n[map]\ntiles = "{tiles}"')
    answer = served.admin.get("session")
    assert (answer.json()["public_url"], answer.json()["tiles"]) == (
        "https://centre.example",
        tiles,
    )
    assert "data: https://*.tiles.example;" in answer.headers["Content-Security-Policy"]


def test_a_key_without_its_certificate_is_refused(serve, tmp_path):
    with pytest.raises(AdrsError, match="--key needs --certificate"):
        make_server(serve().centre, key=tmp_path / "key.pem")
