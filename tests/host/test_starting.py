"""`adrs init` for a country, and the geocodes that alerts suggest. No real source is read."""

import json
import tomllib
from pathlib import Path

import pytest

from adrs.alert.reading import explain
from adrs.errors import AdrsError
from adrs.resources import EXAMPLE_SITE, SOURCES
from adrs.site import checks
from adrs.site.deafness import deafness
from adrs.site.folder import load_site, load_sources
from adrs.site.model import SiteFile
from adrs.site.presets import countries, presets
from adrs.starting import past_alerts
from adrs.starting.answers import check_position, country_code, parse_geocodes
from adrs.starting.suggesting import survey
from adrs.starting.writing import site_id, site_text
from tests.support.agencies import Agency, atom, inline, link
from tests.support.alerts import ELSEWHERE, HERE, alert, info, pair
from tests.support.command import adrs, adrs_json
from tests.support.presets import preset_site, uncommented
from tests.support.sites import make_site

CASES = Path(__file__).parents[1] / "cases/installing"
SAN_FRANCISCO, TOKYO = (37.7793, -122.4193), (35.68, 139.77)
GEOCODES = {
    "TW": {"Taiwan_Geocode_103": ["1001501"]},
    "JP": {"JMA": ["350"], "JMA_TSUNAMI": ["312"]},
    "US": {"UGC": ["CAZ006", "CAC075"], "SAME": ["006075"]},
    "CA": {"UGC": ["BCZ220"]},
}


def preset_text(code):
    south, west, north, east = countries()[code].bounds[0] if code in countries() else [0] * 4
    european = {"EMMA_ID": [f"{code}001"]} if code in presets()["meteoalarm"].countries else {}
    position = (south + north) / 2, (west + east) / 2
    return site_text("here", code, position, GEOCODES.get(code, european))


@pytest.mark.parametrize("edit", [str, uncommented])
def test_every_preset_is_sound_with_or_without_its_comments(edit):
    for code in (*countries(), "CL"):
        text = edit(preset_text(code))
        file = SiteFile.model_validate(tomllib.loads(text))
        problems = [*checks.errors(file), *checks.warnings(file), *deafness(file)]
        assert (code, problems) == (code, [])
        assert bool(file.source) == (code != "CL")
        assert bool(file.broker.url) == (edit is uncommented)
        assert "COUNTRY" not in text


def test_a_preset_has_the_very_sources_of_the_examples():
    file = SiteFile.model_validate(tomllib.loads(preset_text("JP")))
    assert file.source == load_sources(SOURCES / "japan.toml")
    assert "atom-united-kingdom" in preset_text("GB")


def test_the_example_is_wired_safely_and_its_comments_work(tmp_path):
    site = make_site(tmp_path, uncommented(EXAMPLE_SITE.read_text()))
    assert all((site.file.wifi, site.file.broker.url, site.file.alerts.words))
    assert site.file.rule != site.file.alert_rules
    (site.secrets.folder / "wifi-password").write_text("correct horse")
    [result] = adrs_json("check", tmp_path)
    about = [warning.split(":")[0] for warning in result["warnings"] if "calibrate" not in warning]
    assert about == ["source"]
    outputs = [output for board in site.file.board for output in board.outputs]
    assert all(output.fail_safe for output in outputs if output.kind == "door")


def test_san_francisco_hears_the_warnings_that_it_missed(tmp_path):
    folder = tmp_path / "Market Street 1"
    place = "--country", "us", "--position", "37.7793,-122.4193"
    printed = adrs("init", folder, *place, "--geocode", "ugc=caz006,CAC075")
    assert "ShakeAlert, which needs a licence" in printed.stdout
    assert "api.weather.gov/points" in printed.stdout
    checked = adrs("check", folder)
    assert (printed.stderr, checked.stderr) == ("", "")
    assert checked.stdout.startswith("market-street-1 is valid")
    results = explain(sorted(CASES.glob("*.xml")), load_site(folder))
    assert [result["set"]["alarm"] for result in results] == ["on", "on"]
    before = (folder / "site.toml").read_bytes()
    assert "never overwritten" in adrs("init", folder, *place, status=1).stderr
    assert (folder / "site.toml").read_bytes() == before


def test_ask_asks_again_until_it_understands(tmp_path):
    answers = (
        "Nippon\njapan\n139.77,35.68\n35.68, 139.77\nJMA=999\nJMA = 東京都23区 JMA_TSUNAMI=312\n"
    )
    printed = adrs("init", tmp_path, "--ask", "--json", input=answers)
    assert printed.stderr.count("error: ") == 3
    assert json.loads(printed.stdout)["warnings"] == []
    assert load_site(tmp_path).file.site.geocodes == GEOCODES["JP"]
    for short in ("JP\n", "JP\n35.68,139.77\nJMA=999\n"):
        assert "input ended" in adrs("init", tmp_path / "b", "--ask", input=short, status=1).stderr
    assert not (tmp_path / "b").exists()


def test_anywhere_else_gets_only_sensors_and_a_mistyped_code_is_noticed(tmp_path):
    [result] = adrs_json("init", tmp_path, "--country", "JA", "--position", "35.68,139.77")
    assert result["sources"] == []
    assert "Japan (JP)" in result["warnings"][0]
    printed = adrs("check", tmp_path)
    assert ("acts only on shaking that it feels" in printed.stdout, printed.stderr) == (True, "")
    [result] = adrs_json("init", tmp_path / "b", "--country", "JP", status=1)
    assert "give both" in result["error"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: country_code("Chile"), "two letters"),
        (lambda: check_position("US", (37.78, 122.42)), "Did you mean 37.78,-122.42?"),
        (lambda: check_position("NZ", (41.29, 174.78)), "Did you mean -41.29,174.78?"),
        (lambda: check_position("IT", (12.5, 41.9)), "Did you mean 41.9,12.5?"),
        (lambda: check_position("TW", TOKYO), "--country JP"),
        (lambda: parse_geocodes(["CAZ006"], SAN_FRANCISCO), "NAME=VALUE"),
        (lambda: parse_geocodes(["X=a\nb"], SAN_FRANCISCO), "NAME=VALUE"),
        (lambda: parse_geocodes(["UGC=CA006"], SAN_FRANCISCO), "malformed"),
        (lambda: parse_geocodes(["JMA=東京"], TOKYO), "not in adrs/eew/jma_regions.txt"),
        (lambda: parse_geocodes(["JMA=350"], SAN_FRANCISCO), "codes of Japan"),
        (lambda: parse_geocodes([f"X={n}" for n in range(65)], TOKYO), "at most 64"),
    ],
)
def test_a_wrong_answer_is_refused_with_its_cure(call, message):
    with pytest.raises(AdrsError) as refusal:
        call()
    assert message in str(refusal.value)


def test_a_certificate_that_the_service_has_yet_to_make_is_explained(tmp_path):
    tls = '[broker]\nurl = "mqtts://127.0.0.1"\nca = "broker-ca.pem"\n'
    preset_site(tmp_path, "CL", (-33.4, -70.6), {}, {}, tls)
    for command in ("check", "status"):
        assert "or start adrs serve" in adrs(command, "--site", tmp_path, status=1).stderr


def test_names_and_codes_stay_text():
    assert list(map(country_code, ("uk", "USA", "PR", " cl"))) == ["GB", "US", "US", "CL"]
    assert [site_id(Path(name)) for name in ("École 2", "学校")] == ["ecole-2", "building"]
    geocodes = parse_geocodes(['a"] #{{ id }}=b\\"c'], TOKYO)
    assert tomllib.loads(site_text("a", "JP", TOKYO, geocodes))["site"]["geocodes"] == geocodes


def warning_for(*codes, shape=HERE):
    return alert(info(area=shape + "".join(pair("geocode", "UGC", code) for code in codes)))


def test_more_alerts_narrow_the_suggestion_down():
    def suggested(*documents):
        found = survey([document.encode() for document in documents], (24.0, 121.6))
        return [suggestion.codes for suggestion in found.geocodes]

    first, second = warning_for("OKC027", "OKC109"), warning_for("OKC027", "OKC087", "OKZ029")
    assert suggested(first) == [["OKC027", "OKC109"]]
    assert suggested(first, second) == [["OKC027"], ["OKZ029"]]
    epicentre = "<circle>24.0,121.6 0</circle>"
    assert suggested(*(warning_for("OKC001", shape=s) for s in (ELSEWHERE, epicentre, ""))) == []
    ring = "23,121 23,122 25,122 25,121 23,121"
    holed = f"<polygon>{ring}</polygon>" + pair("geocode", "EXCLUDE_POLYGON", ring)
    assert suggested(warning_for("OKC001", shape=holed)) == []


def test_only_the_named_feed_and_files_are_read(tmp_path, monkeypatch):
    (tmp_path / "past").mkdir()
    (tmp_path / "past/a.xml").write_text(warning_for("OKC027", "OKC109"), "utf-16")
    (tmp_path / "past/notes.txt").write_text("from last spring")
    with Agency() as agency, Agency() as other:
        site = preset_site(tmp_path, "US", (24.0, 121.6), {}, {"nws": other.url("/")})
        agency.pages["/1"] = warning_for("OKC027", "OKC087")
        far = inline(warning_for("OKC001", shape=ELSEWHERE))
        agency.pages["/"] = atom(link(agency.url("/1")), link(other.url("/2")), far)
        places = "--alerts", agency.url("/"), "--alerts", tmp_path / "past"
        printed = adrs("check", site.folder, *places)
        assert "Alerts read: 3. With a shape that covers the site: 2." in printed.stdout
        assert "UGC=OKC027 (named by 2 areas" in printed.stdout
        assert "1 of the 2 links" in printed.stderr
        assert "notes.txt" in printed.stderr
        assert other.requests == []
        with pytest.raises(AdrsError, match="HTTP 404") as refusal:
            list(past_alerts.PastAlerts([agency.url("/gone?key=hunter2")]))
        assert "hunter2" not in str(refusal.value)
        monkeypatch.setattr(past_alerts, "MAX_LINKS", 0)
        assert len(list(past_alerts.PastAlerts([agency.url("/")]))) == 1
