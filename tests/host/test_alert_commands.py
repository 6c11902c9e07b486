"""`adrs alert parse`, `explain` and `compose`, and re-dating for `send --now`."""

import subprocess
import sys
import time

import pytest
from lxml import etree

from adrs.alert import reading
from adrs.alert.replay import Replays, shift_to_now
from adrs.messaging.sender import judge_alert
from adrs.sim.services import free_port
from tests.support.alerts import SENDER, alert, info, parameters
from tests.support.command import adrs, adrs_json

LONG_AGO = 1_700_000_000


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def test_parse_gives_a_line_for_each_file_and_goes_on_after_a_bad_one(save, tmp_path):
    good = save("good.xml", alert(info() + info("Flood", "Minor"), "a", sent=LONG_AGO))
    paths = [
        save("cut.xml", alert()[:200]),
        good,
        tmp_path / "none.xml",
        save("empty.xml", ""),
        tmp_path,
    ]
    results = adrs_json("alert", "parse", *paths, status=1)
    assert [result["file"] for result in results] == list(map(str, paths))
    parsed = results.pop(1)
    assert all(result.keys() == {"file", "error"} for result in results)
    assert [parsed[key] for key in ("identifier", "sender", "sent", "status", "msg_type")] == [
        *("a", SENDER, "2023-11-14T22:13:20-00:00", "Actual", "Alert")
    ]
    assert [
        [i[key] for key in ("event", "urgency", "severity", "certainty")] for i in parsed["infos"]
    ] == [
        ["Earthquake", "Immediate", "Severe", "Observed"],
        ["Flood", "Immediate", "Minor", "Observed"],
    ]


def test_parse_lists_resources_and_areas(save):
    resource = (
        "<resource><resourceDesc>Map</resourceDesc><uri>https://example.org/m</uri></resource>"
    )
    area = "<polygon>0,0 0,1 1,1 0,0</polygon><circle>1,2 3</circle>"
    [block] = reading.parse([save("a.xml", alert(info(more=resource, area=area)))])[0]["infos"]
    assert (block["resources"][0]["description"], block["resources"][0]["uri"]) == (
        "Map",
        "https://example.org/m",
    )
    assert (block["areas"][0]["polygon_points"], block["areas"][0]["circles"]) == ([4], ["1,2 3"])


@pytest.mark.parametrize(
    ("declared", "encoding", "event"),
    [
        ("UTF-16", "utf-16", "地震"),
        ("UTF-16", "utf-16-be", "地震"),
        ("UTF-8", "utf-16", "地震"),
        ("UTF-16", "utf-8", "地震"),
        ("Big5", "big5", "地震"),
        ("Shift_JIS", "shift_jis", "地震"),
        ("windows-1252", "cp1252", "Séisme “fort”"),
        ("ISO-8859-1", "latin-1", "Séisme"),
    ],
)
def test_the_host_takes_other_encodings(save, declared, encoding, event):
    document = f'<?xml version="1.0" encoding="{declared}"?>{alert(info(event))}'
    [result] = reading.parse([save("a.xml", document.encode(encoding))])
    assert result["infos"][0]["event"] == event


def test_what_the_host_refuses_has_a_reason(save):
    contents = [
        '<?xml version="1.0" encoding="rot13"?><a/>',
        b" " * (2 << 20) + b"x",
        "<!DOCTYPE a><a/>",
    ]
    results = reading.parse([save(f"{n}.xml", content) for n, content in enumerate(contents)])
    for result, reason in zip(
        results, ("rot13, is not known", "larger than 2 MiB", "DOCTYPE"), strict=True
    ):
        assert reason in result["error"]


def test_a_file_in_no_format_is_not_called_malformed_xml(save):
    [result] = reading.parse([save("pasted.json", "// copied\n{}")])
    assert result["error"].startswith("it is neither XML nor JSON, since it begins with '// copied")


def test_explain_judges_at_the_time_it_was_sent_and_at_any_position(save, site):
    block = info(more=parameters(Magnitude="6.8", Depth="12 km"), expires=LONG_AGO + 60)
    arguments = (
        "alert",
        "explain",
        save("a.xml", alert(block, sent=LONG_AGO)),
        "--site",
        site.folder,
    )
    [here] = adrs_json(*arguments)
    expected = {"covers_site": True, "hazard": "earthquake", "magnitude": 6.8, "depth_km": 12}
    assert here.items() >= (expected | {"intensity": None, "act": True}).items()
    assert here["set"]["gas"] == "closed"
    [there] = adrs_json(*arguments, "--position", "-33.9,151.2")
    assert (there["covers_site"], there["act"], there["set"]) == (False, False, {})
    assert "does not cover" in there["reason"]
    assert "Severe earthquake, magnitude 6.8, 12 km deep: act now" in adrs(*arguments).stdout
    assert "not a position" in adrs(*arguments, "--position", "121,24", status=1).stderr


def test_an_alerts_text_cannot_steer_the_terminal(save):
    path = save("a.xml", alert(info(more="<headline>a&#x9b;2Jb</headline>")))
    assert "a 2Jb" in adrs("alert", "parse", path).stdout


@pytest.fixture
def composed(site):
    first, cancel = site.folder / "first.xml", site.folder / "cancel.xml"
    common = ("alert", "compose", "--sender", SENDER)
    adrs(
        *(*common, "--site", site.folder, "--magnitude", 6.5, "--depth-km", 10, "--out", first),
        *("--epicentre", "24.1,121.7", "--polygon", "0,0 0,1 1,1", "--geocode", "UGC=X"),
        *("--headline", "<地震> & more", "--response", "shelter", "--parameter", "a=b=c"),
    )
    adrs(*common, "--type", "cancel", "--replaces", first, "--out", cancel)
    return first, cancel


def test_a_composed_alert_acts_and_its_cancel_names_it(composed, site):
    [verdict] = reading.explain(composed[:1], site)
    assert (verdict["act"], verdict["magnitude"], verdict["depth_km"]) == (True, 6.5, 10)
    assert verdict["headline"] == "<地震> & more"
    first, cancel = (judge_alert(site, path.read_bytes()) for path in composed)
    assert cancel.replaces == [first.alert.key]


def test_composed_alerts_are_valid_by_the_oasis_schema(data, composed):
    schema = etree.XMLSchema(file=data / "cap/schema/cap12.xsd")
    for path in composed:
        schema.assertValid(etree.parse(path))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "has no area"),
        (["--circle", "24,121"], "is not a circle"),
        (["--polygon", "0,0 1,1"], "is not a polygon"),
        (["--geocode", "a=b", "--severity", "Huge"], "Use one of: Extreme"),
        (["--geocode", "a=b", "--type", "Cancel"], "--replaces"),
        (["--geocode", "a=b", "--headline", "\x01"], "XML cannot hold"),
        (["--geocode", "a=b", "--minutes", "0"], "lifetime"),
    ],
)
def test_compose_refuses_what_would_be_invalid(flags, message):
    assert message in adrs("alert", "compose", "--sender", SENDER, *flags, status=1).stderr


def test_a_replay_is_new_keeps_its_lifetime_and_can_be_cancelled(site):
    store = site.folder / "replays.json"

    def replay(document):
        replays = Replays(store)
        shifted = shift_to_now(f"<envelope>{document}</envelope>".encode(), replays)
        replays.save()
        return judge_alert(site, shifted)

    began = int(time.time())
    original = alert(info(expires=LONG_AGO + 600), "a", sent=LONG_AGO)
    first, second = replay(original), replay(original)
    assert first.alert.key != second.alert.key
    assert began <= second.alert.sent == second.until - 600
    assert second.orders
    assert replay(alert("", sent=LONG_AGO, kind="Cancel", ends=["a"])).replaces == [
        second.alert.key
    ]


def test_send_names_what_stops_it(save, site):
    send = ("alert", "send", "--site", site.folder)
    good, nobody = save("a.xml", alert()), f"mqtt://me:hunter2@127.0.0.1:{free_port()}"
    assert "no broker is named" in adrs(*send, good, status=1).stderr
    assert "malformed" in adrs(*send, save("b.xml", "<a>"), "--broker", nobody, status=1).stderr
    complaint = adrs(*send, good, "--broker", nobody, status=1).stderr
    assert "cannot reach mqtt://127.0.0.1" in complaint
    assert "hunter2" not in complaint


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "adrs", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"pydantic", "lxml", "cryptography", "paho", "amqtt", "numpy"}
